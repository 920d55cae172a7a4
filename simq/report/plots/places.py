"""Checks of --figure, --plot and --html. They come first, because an analysis may take long."""

from collections.abc import Collection, Sequence
from pathlib import Path

from simq.core.errors import InputError, suggest
from simq.core.files import check_writable

FORMATS = ("png", "svg", "pdf")


def check_places(plot: str | Path | None, plot_format: str, html: str | Path | None) -> None:
    if plot_format not in FORMATS:
        raise InputError(f'--plot-format: unknown "{plot_format}"; {suggest(plot_format, FORMATS)}')
    for flag, place, check in (("--plot", plot, _check_plot), ("--html", html, _check_page)):
        try:
            if place is not None:
                check(Path(place))
        except OSError as error:
            raise InputError(f"{flag} {place}: {error.strerror}; choose another path") from None


def check_figures(asked: Sequence[str], names: Collection[str], has_place: bool) -> None:
    for name in (name for name in asked if name not in (*names, "all")):
        fix = "give --figure once for each of" if "," in name else "choose from"
        raise InputError(f'--figure: unknown "{name}"; {fix} {", ".join(names)}, or all')
    if asked and not has_place:
        raise InputError("--figure: there is no place to draw it; add --plot DIR")


def named_figures(asked: Sequence[str], names: Collection[str]) -> list[str]:
    """The figures asked for, in the order of `names`. Empty if the choice is left to simq."""
    return [name for name in names if name in asked or "all" in asked]


def _check_plot(folder: Path) -> None:
    if not folder.is_dir():
        _refuse_file_name(folder)
    _check_folder(folder)


def _refuse_file_name(plot: Path) -> None:
    kind, cause = plot.suffix.lower().removeprefix("."), f"--plot {plot}: --plot takes a folder"
    if kind in ("html", "htm"):
        raise InputError(f"{cause}; for a page, write --html {plot}")
    if kind in (*FORMATS, "jpg", "jpeg", "eps"):
        form = f" --plot-format {kind}" if kind in FORMATS[1:] else ""
        fix = f"write --plot {plot.with_suffix('')}{form}"
        raise InputError(f"{cause}, in which each figure is a file; {fix}")


def _check_folder(folder: Path) -> None:
    """Check that the folder can be written in, or made, without making it."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists() or path.is_symlink())
    check_writable(nearest)


def _check_page(page: Path) -> None:
    if page.is_dir():
        raise InputError(
            f"--html {page}: it is a folder; name a file, such as {page / 'page.html'}"
        )
    if page.is_file() and page.stat().st_size and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--html {page}: that file would be overwritten; give a name that ends in .html"
        )
    if page.is_file() or not page.exists():  # a pipe is written to as it is
        _check_folder(page.parent)
