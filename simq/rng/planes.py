"""A few parallel planes that hold all the triples, found from the numbers alone.

If a x + b y + c z has the same fractional part for all triples (x, y, z), then the mean of
exp(2 pi i (a x + b y + c z)) has size 1. For random numbers it is near 0. The Fourier transform of
the triples' histogram gives that mean for all small a, b and c at once.
"""

from typing import NamedTuple

import numpy as np

from simq.core.arrays import Floats

CELLS = 64  # on each axis. This finds a, b and c below 32; closer planes could hardly be seen
ON_THE_PLANES = 0.9  # the least size of the mean; under 1, since a file's numbers are rounded
FEWEST = 50  # triples; fewer could lie near some planes by chance


class Planes(NamedTuple):
    normal: tuple[int, ...]
    number: int

    @property
    def equation(self) -> str:
        names = ("u[n]", "u[n+1]", "u[n+2]")
        terms = [f"{k:+d} {name}" for k, name in zip(self.normal, names, strict=True) if k]
        text = " ".join(f"{term[0]} {term[1:].removeprefix('1 ')}" for term in terms)
        return f"{text.removeprefix('+ ')} is constant on each"


def planes_of(uniforms: Floats) -> Planes | None:
    triples = np.column_stack([uniforms[:-2], uniforms[1:-1], uniforms[2:]])
    if len(triples) < FEWEST:
        return None
    sizes = np.abs(np.fft.fftn(np.histogramdd(triples, CELLS, [(0, 1)] * 3)[0]))
    sizes[0, 0, 0] = 0
    # The cells blur close planes most, so the strongest are also those furthest apart.
    index = np.array(np.unravel_index(sizes.argmax(), sizes.shape))
    normal = (index + CELLS // 2) % CELLS - CELLS // 2
    normal *= np.sign(normal[np.flatnonzero(normal)[0]])
    heights = triples @ normal
    mean = np.exp(2j * np.pi * heights).mean()
    if abs(mean) < ON_THE_PLANES:
        return None
    levels = np.round(heights - np.angle(mean) / (2 * np.pi))
    return Planes(tuple(normal.tolist()), len(np.unique(levels)))
