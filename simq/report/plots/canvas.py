"""The style of every figure, and how one is saved. It needs no display and no home folder."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simq.core.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666"]

# With no date in it, a figure of the same results is the same file.
UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

STYLE: dict[str, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "figure.dpi": 150,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": "figure",
    "svg.hashsalt": "simq",
    "text.parse_math": False,  # a user's name with two $ in it stays text
    "text.usetex": False,
}


def figure(width: float = 6.4, height: float = 4.0) -> "Figure":
    """A new figure in simq's style; the size is in inches."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of an unwritable home
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    matplotlib.rcParams.update(STYLE)  # type: ignore[arg-type]
    matplotlib.rcParams["axes.prop_cycle"] = cycler(color=COLOURS)
    return Figure(figsize=(width, height))


def render(drawn: "Figure", file_format: str) -> bytes:
    for axis in (axis for axes in drawn.axes for axis in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "log":
            _label_decades(axis)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(buffer, format=file_format, metadata=UNDATED.get(file_format))
    return buffer.getvalue()


def _label_decades(axis: "Axis") -> None:
    """Label a logarithmic axis in plain text. Matplotlib would use formulas, which are off."""
    low, high = sorted(axis.get_view_interval())
    steps = "" if high > 40 * low else "25" if high > 4 * low else "23456789"

    def text(x: float, position: float) -> str:
        digit, exponent = f"{x:.0e}".split("e")
        if digit not in "1" + steps:
            return ""
        if steps or (low > 1e-4 and high < 1e5):
            return f"{x:g}"
        return "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))

    axis.set_major_formatter(text)
    axis.set_minor_formatter(text if steps else "")


def file_stem(name: str) -> str:
    """Users' text as a short file name, which cannot lead out of its folder."""
    return re.sub(r"[^\w=.+-]+", "_", name).strip("._-").encode()[:150].decode(errors="ignore")


def save(drawn: "Figure", folder: Path, name: str, file_format: str = "png") -> Path:
    path = folder / f"{file_stem(name)}.{file_format}"
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(path, render(drawn, file_format))
    return path
