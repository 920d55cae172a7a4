"""Searching for the servers of each period, given a way to try a whole plan.

Periods cannot be staffed one by one: work that one leaves waits for the next. So every trial is
of a whole plan, and all are on the same random numbers. A trial gives each period's lead over the
targets, in half-widths of its interval. As in any search for a smallest value, it is taken for
granted that more servers do no harm.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simq.analysis.period_targets import CLEAR
from simq.core.arrays import Flags, Floats, Ints

Trial = Callable[[Ints], Floats]  # from counts to leads; inf where there is nothing to meet

MOST_MOVES = 16  # of all the periods together; neighbours may push one another back and forth
STRIDE = 3  # periods so far apart give up a server in one trial, and seldom feel one another
WIDE_STRIDE = 12  # around one that was blamed for another's miss, perhaps wrongly
MOST_BLAMES = 2  # for a neighbour's miss, after which a period keeps its count


@dataclass(frozen=True)
class PlanSearch:
    least: Ints
    most: int
    cyclic: bool

    def approach(self, trial: Trial, counts: Ints) -> Ints:
        """Move all the periods at once, until each estimate has crossed its target and back.

        A period's step grows while it goes one way, and is halved when it turns.
        """
        step, way, turned = np.maximum(counts**0.5 / 2, 1), 0 * counts, counts < 0
        for _ in range(MOST_MOVES):
            before, way = way, np.where(trial(counts) >= 0, -1, 1)
            turned |= (way == -before) & (step < 2)
            step = np.where(way == -before, np.maximum(step / 2, 1), step)
            step = np.where((way == before) & ~turned, step * 1.5, step)
            moved = np.clip(counts + way * step.astype(int), self.least, self.most)
            if np.all(turned | (moved == counts)):
                break
            counts = np.where(turned & (way < 0), counts, moved)
        return np.maximum(counts, moved)

    def sensitivity(self, trial: Trial, counts: Ints) -> Floats:
        """What one server less takes from a period's lead, in every other period."""
        lowered = (np.arange(len(counts)) % 2 == counts.argmax() % 2) & (counts > self.least)
        before, after = trial(counts), trial(counts - lowered)
        known = lowered & np.isfinite(before) & np.isfinite(after)
        return before[known] - after[known]

    def repair(self, trial: Trial, counts: Ints) -> Ints | None:
        """Add servers until every period clearly meets the targets. None if the most will not do.

        Where a period's own servers do not help, as when it is served later, neighbours get some.
        """
        misses = 0 * counts
        while (missed := trial(counts) < CLEAR).any():
            misses += missed
            raised = counts.copy()
            for i in np.flatnonzero(missed).tolist():
                reach = 0 if misses[i] < 3 else 2 ** min(misses[i] - 3, 20)
                near = self._distances(i) <= reach
                raised[near] = np.maximum(raised[near], counts[near] + max(reach // 2, 1))
            if np.all(counts >= self.most):
                return None
            counts = np.minimum(raised, self.most)
        return counts

    def prune(self, trial: Trial, counts: Ints) -> Ints:
        """Take servers from a plan that clearly meets the targets, for as long as it still does."""
        step, blames, turn = 0 * counts + 1, 0 * counts, 0
        while (free := (counts > self.least) & (blames < MOST_BLAMES)).any():
            lowered, turn = self._spaced(free, blames, turn), turn + 1
            while lowered.any():
                fewer = np.maximum(counts - step * lowered, self.least)
                if not (missed := trial(fewer) < CLEAR).any():
                    step[lowered & (turn > STRIDE)] *= 2
                    counts = fewer
                    break
                blamed = self._blamed(missed, lowered)
                sure = missed | (lowered.sum() == 1)
                blames += blamed * (step == 1) * np.where(sure, MOST_BLAMES, 1)
                step[blamed], lowered = 1, lowered & ~blamed
        return counts

    def _spaced(self, free: Flags, blames: Ints, turn: int) -> Flags:
        """Free periods that lie a stride apart, starting in another place each turn."""
        chosen, room = np.zeros(len(free), bool), np.where(blames, WIDE_STRIDE, STRIDE)
        for i in np.roll(np.flatnonzero(free), -(turn % STRIDE)).tolist():
            chosen[i] = not chosen[self._distances(i) < np.maximum(room, room[i])].any()
        return chosen

    def _blamed(self, missed: Flags, lowered: Flags) -> Flags:
        """For each miss, the nearest lowered period; of two, the earlier, for its backlog."""
        blamed, among = np.zeros(len(missed), bool), np.flatnonzero(lowered)
        for i in np.flatnonzero(missed):
            blamed[among[self._distances(i - 0.25)[among].argmin()]] = True
        return blamed

    def _distances(self, place: float) -> Floats:
        apart = np.abs(np.arange(len(self.least), dtype=float) - place)
        return np.minimum(apart, len(apart) - apart) if self.cyclic else apart
