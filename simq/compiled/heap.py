"""A binary heap in an array, least key first, with a second array that moves along with it."""

import numpy as np

from simq.arrays import Floats
from simq.compiled.jit import inline

ONE = np.uint64(1)  # indices are unsigned, which spares each access a test for a negative one


@inline
def replace_least(keys: Floats, loads: Floats, key: float, load: float) -> None:
    """Replace the least entry of a full heap. Entry 1 is the root; the last is an inf sentinel.

    The hole sinks to a leaf and the new entry rises from there (Floyd). Sinking then has no
    branch to mispredict, and a new key, being late, seldom rises far.
    """
    size = np.uint64(len(keys) - 1)
    hole, child = ONE, ONE + ONE
    while child < size:
        child += np.uint64(keys[child + ONE] < keys[child])
        keys[hole], loads[hole] = keys[child], loads[child]
        hole, child = child, child + child
    while hole > ONE and keys[hole >> ONE] > key:
        keys[hole], loads[hole] = keys[hole >> ONE], loads[hole >> ONE]
        hole >>= ONE
    keys[hole], loads[hole] = key, load


def level_heap(size: int) -> tuple[Floats, Floats]:
    """A full heap in which every key and load is 0."""
    keys = np.zeros(size + 2)
    keys[-1] = np.inf
    return keys, np.zeros(size + 2)
