"""Choosing the levels and their factors, by a pilot run whose results are then thrown away.

Splitting does best if equally many paths start from each level. Call a level's rarity the number
of times less often that it is reached than the commonest level. The product of the factors up to a
level should then equal its rarity. The pilot measures the rarity as far up as it gets, and splits
accordingly, so that it gets further in its next round. Poor factors cost time, but cannot bias an
estimate.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from simq.core.arrays import Floats, Ints
from simq.models.splitting.paths import Paths

STRETCHES = 8  # of a round. A level counts as measured if each of them got there
FIRST_STRETCH = 1000  # customers
LEAST_GAIN = 4  # a round that gets less far, as a factor of probability, was too short
MOST_WORK = 10**8  # variates, which is about a second or two
MOST_SPLITTING = 1e60  # a diagnosis needs cubes of probabilities, and rarer ones would underflow


class Levels(NamedTuple):
    factors: Ints  # for each number present, from 0
    work: float  # variates for each customer of the main path


def choose_levels(paths: Paths, top: int) -> Generator[None, None, Levels]:
    """For arrivals that find `top` present. It yields now and then, so that it can be stopped."""
    rarity, work, stretch, rarest = np.ones(1), 2.0, FIRST_STRETCH, 1.0
    while len(rarity) <= top + 1 and rarest < MOST_SPLITTING:
        paths.split_by(whole_factors(rarity))
        before = paths.work
        found = np.zeros((STRETCHES, top + 1))  # arrivals, by the number that they found
        for rows in paths.follow(np.arange(STRETCHES + 1.0) * stretch):
            where = rows["slice"], np.minimum(rows["present"], top)
            np.add.at(found, where, rows["arrivals"])
            if paths.work > MOST_WORK:
                return Levels(whole_factors(_extended(rarity, top)), work * top / len(rarity))
            yield
        measured = np.flatnonzero(found.all(axis=0))
        rarity = _rarity(found.sum(axis=0), measured.max(initial=0))
        work = (paths.work - before) / (STRETCHES * stretch)
        stretch *= 2 if rarity[-1] < LEAST_GAIN * rarest else 1
        rarest = max(rarest, rarity[-1])
    return Levels(whole_factors(rarity[: top + 1]), work)


def _extended(rarity: Floats, top: int) -> Floats:
    """Up to the top, at the rate at which its later half rises: a queue's tail is geometric."""
    logs = np.log(rarity)
    middle = max(int(logs.searchsorted(logs[-1] / 2)) - 1, 0)
    slope = (logs[-1] - logs[middle]) / max(len(logs) - 1 - middle, 1)
    beyond = logs[-1] + slope * np.arange(1, top + 2 - len(logs))
    return np.concatenate([rarity, np.exp(np.minimum(beyond, np.log(MOST_SPLITTING)))])


def _rarity(found: Floats, highest: int) -> Floats:
    """The rarity of each number present. Up to the commonest number it is 1.

    An arrival that finds n customers reaches the level n + 1.
    """
    reached = np.maximum.accumulate(found[highest::-1])[::-1]
    if not reached[0]:
        return np.ones(1)
    return np.minimum([1, *(reached[0] / reached)], MOST_SPLITTING)


def whole_factors(rarity: Floats) -> Ints:
    """Whole numbers whose running product follows the rarity. Where it rises slowly, most are 1."""
    factors, product = np.ones(len(rarity), np.int64), 1.0
    for level, wanted in enumerate(rarity.tolist()):
        factors[level] = factor = max(round(wanted / product), 1)
        product *= factor
    return factors
