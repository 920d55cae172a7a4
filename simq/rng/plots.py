"""Pictures of a generator's numbers: their tuples in two and three dimensions, and a Q-Q plot."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from simq.core.arrays import Floats
from simq.core.text import counted
from simq.report.plots.canvas import COLOURS, figure, save
from simq.report.plots.places import named_figures
from simq.rng.planes import planes_of
from simq.rng.subjects import Subject
from simq.variates.generators.base import Generator, Seed
from simq.variates.generators.linear import Linear
from simq.variates.generators.spectral import spectral_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = 10_000  # more dots would cover the lattice
OF_TESTS, OF_SPECTRUM = ("qq", "pairs", "triples"), ("pairs", "triples")


def save_tests(
    subject: Subject, title: str, folder: Path, file_format: str, figures: Sequence[str] = ()
) -> None:
    """Plots of the numbers of the first repetition."""
    uniforms = next(subject.samples())
    drawings = {"qq": quantiles, "pairs": pairs, "triples": triples}
    for name in named_figures(figures, OF_TESTS) or OF_TESTS:
        save(drawings[name](uniforms, title), folder, name, file_format)


def save_spectrum(
    generator: Generator,
    seed: Seed,
    title: str,
    folder: Path,
    file_format: str,
    figures: Sequence[str] = (),
) -> None:
    cycle = generator.cycle(seed, POINTS)
    count = min(POINTS + 1, cycle.tail + cycle.period + 2 if cycle else math.inf)
    uniforms = generator.scaled(generator.integers(seed)(int(count)))
    normal = spectral_figure(generator, 3).vector if isinstance(generator, Linear) else None
    names = named_figures(figures, OF_SPECTRUM) or OF_SPECTRUM
    if "pairs" in names:
        save(pairs(uniforms, title), folder, "spectral-2d", file_format)
    if "triples" in names:
        save(triples(uniforms, title, normal), folder, "spectral-3d", file_format)


def _dots(count: int) -> dict[str, Any]:
    size = float(np.clip(120 / math.sqrt(max(count, 1)), 1.2, 6))
    return {"ls": "", "marker": "o", "ms": size, "mew": 0, "rasterized": count > 2000}


def pairs(uniforms: Floats, title: str) -> "Figure":
    u = uniforms[: POINTS + 1]
    drawn = figure(5.4, 5.4)
    axes = drawn.subplots()
    axes.plot(u[:-1], u[1:], clip_on=False, **_dots(len(u)))
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="u[n]", ylabel="u[n+1]", aspect=1)
    axes.set_title(f"{title}\n{len(u) - 1:,} overlapping pairs", wrap=True)
    axes.grid(False)
    return drawn


def triples(uniforms: Floats, title: str, normal: Sequence[int] | None = None) -> "Figure":
    """Overlapping triples. If their planes are given or can be found, the view is along them."""
    u = uniforms[: POINTS // 2 + 2]
    seen = ", seen along their planes" if normal is not None else ""
    if planes := planes_of(u):
        normal = planes.normal
        seen = f", on {counted(planes.number, 'plane')}\n{planes.equation}"
    drawn = figure(5.8, 5.8)
    axes = drawn.add_subplot(projection="3d", proj_type="ortho")
    axes.plot(u[:-2], u[1:-1], u[2:], **_dots(len(u)))
    axes.set(xlim=(0, 1), ylim=(0, 1), zlim=(0, 1), xlabel="u[n]", ylabel="u[n+1]", zlabel="u[n+2]")
    axes.set(xticks=[0, 0.5, 1], yticks=[0.5, 1], zticks=[0.5, 1])
    axes.set_box_aspect((1, 1, 1), zoom=0.88)
    if normal is not None:
        axes.view_init(*_along(*normal))
    axes.set_title(f"{title}\n{max(len(u) - 2, 0):,} overlapping triples{seen}", wrap=True)
    return drawn


def _along(x: int, y: int, z: int) -> tuple[float, float]:
    """Elevation and azimuth of a view at right angles to (x, y, z), from a little above."""
    level = math.hypot(x, y)
    elevation = min(math.radians(20), math.atan2(level, abs(z)))
    turn = math.acos(max(-1, min(1, -z * math.tan(elevation) / level))) if level else 0
    return math.degrees(elevation), math.degrees(math.atan2(y, x) - turn)


def quantiles(uniforms: Floats, title: str) -> "Figure":
    """The Q-Q plot, and below it the distance from the diagonal, which shows faults better."""
    n = len(uniforms)
    ranks = np.unique(np.linspace(0, n - 1, 1000).astype(int))
    expected, seen = (ranks + 0.5) / n, np.sort(uniforms)[ranks]
    drawn = figure(5.4, 6.6)
    top, bottom = drawn.subplots(2, sharex=True, height_ratios=(5, 2))
    top.plot([0, 1], [0, 1], color=COLOURS[-1], lw=0.8)
    top.plot(expected, seen, **_dots(n))
    top.set_ylabel("quantile of the numbers")
    top.set_title(f"{title}\nQ-Q plot of {n:,} numbers", wrap=True)
    band = special.kolmogi(0.05) / math.sqrt(n)
    bottom.axhspan(-band, band, color=COLOURS[-1], alpha=0.15, lw=0)
    bottom.plot(expected, seen - expected)
    bottom.margins(y=0.2)
    bottom.set(xlabel="quantile of the uniform distribution", ylabel="difference")
    bottom.set_title("Random numbers stay within the band in 95% of samples", fontsize=9)
    return drawn
