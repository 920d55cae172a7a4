"""The style of every figure, and how one is saved. It needs no display and no home folder."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simq.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666"]

STYLE: dict[str, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 11,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.hashsalt": "simq",
    "text.parse_math": False,  # a user's name with two $ in it stays text
    "text.usetex": False,
}


def figure(width: float = 6.4, height: float = 4.0) -> "Figure":
    """A new figure in simq's style; the size is in inches."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it complains of an unwritable home
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update(STYLE)  # type: ignore[arg-type]
    matplotlib.rcParams["axes.prop_cycle"] = matplotlib.rcsetup.cycler(color=COLOURS)
    return Figure(figsize=(width, height))


def render(drawn: "Figure", file_format: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(buffer, format=file_format)
    return buffer.getvalue()


def save(drawn: "Figure", folder: Path, name: str, file_format: str = "png") -> Path:
    """Write the figure into the folder, which no user's text in the name can lead out of."""
    stem = re.sub(r"[^\w=.+-]+", "_", name).strip("._")[:150]
    path = folder / f"{stem}.{file_format}"
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(path, render(drawn, file_format))
    return path
