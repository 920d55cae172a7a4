"""Hypothesis strategies that several property tests draw from."""

from events_support import exponential
from hypothesis import strategies as st


def one_of(*choices):
    return st.sampled_from(choices)


def times(mean):
    """Constants and lattices make ties, some of them only up to rounding."""
    lattice = {"dist": "discrete", "values": [0, mean, 2 * mean], "probabilities": [0.2, 0.6, 0.2]}
    return one_of(mean, lattice, exponential(mean))
