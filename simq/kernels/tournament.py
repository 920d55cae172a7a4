"""Which instant is the earliest: a knock-out tournament between them.

Node 1 is the final, and node n is played between nodes 2n and 2n + 1. The players are the leaves.
When a player gets a new instant, only its own matches are played again. Unlike a heap's, that
path is known beforehand, so the processor has no branch to guess and no load to wait for.

Matches are played between the bits of the instants, which are in the same order as the instants.
"""

from typing import Any

import numpy as np

from simq.kernels.clock import TIE_BITS, precedes
from simq.kernels.jit import inline

MATCH = np.dtype((np.record, [("time", np.int64), ("winner", np.int64)]))
NEVER = np.float64(np.inf).view(np.int64) + 1  # the time of an empty leaf
APART = 4 * TIE_BITS  # between the times of empty leaves, so that they never tie

Node = np.uint64  # unsigned, which spares each access a test for a negative index
ONE = Node(1)


def empty_tournament(players: int, earlier: Any = None) -> Any:
    """It has a leaf for so many. The first of them are those of an `earlier`, smaller one."""
    width = 1 << (players - 1).bit_length()
    matches, leaves = np.zeros(2 * width, MATCH), width
    while width:  # round by round
        times = NEVER + APART * (leaves // width) * np.arange(1, width + 1)
        matches["time"][width : 2 * width] = times
        if earlier is not None and (kept := width * len(earlier) // (2 * leaves)):
            matches[width : width + kept] = earlier[kept : 2 * kept]
        width //= 2
    return matches


def tied_at_zero(players: int) -> Any:
    """A tournament in which so many have the instant 0. A player is known by its leaf's node."""
    matches = empty_tournament(players)
    width = len(matches) // 2
    matches["time"][width : width + players] = 0
    matches["winner"] = np.arange(len(matches))
    while width := width // 2:
        matches[width : 2 * width] = matches[2 * width : 4 * width : 2]
    return matches


@inline
def replay(
    matches: Any, node: Node, final: Node, time: Any, winner: Any, players: Any
) -> tuple[Any, Any]:
    """Put a time and a player in a leaf, and play up to the final. Returns what wins there.

    The records of the `players` decide a tie. If they are None, it does not matter who wins one.
    """
    matches[node].time, matches[node].winner = time, winner
    while node > final:
        rival = matches[node ^ ONE]
        lead = rival.time - time
        beaten = lead >> 63  # all ones if the rival is earlier, with no branch to guess
        if players is not None:  # noqa: SIM102 (Numba drops a test for None only if it is alone)
            if Node(lead + 2 * TIE_BITS) < Node(APART):
                beaten = -np.int64(precedes(players, rival.winner, winner))
        time += lead & beaten
        winner ^= (winner ^ rival.winner) & beaten
        node >>= ONE
        matches[node].time, matches[node].winner = time, winner
    return time, winner
