"""Comparisons that do not hang on rounding, so that every processor makes the same plan.

Processors differ in the last bits of `exp`, of powers and of matrix products. Two choices that cost
the same on paper can therefore come out in either order. A solver goes through its choices in a
fixed order, and takes a later one only if it is better by more than rounding can explain.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.jit import hot_kernel

TIE = 1e-12  # Numbers that differ by less than this share count as equal.


@hot_kernel
def is_less(one: float, other: float) -> bool:
    """Returns whether `one` is below `other` by more than a rounding error."""
    return one < other - TIE * abs(one)


def tied_ranks(values: Floats) -> Ints:
    """Returns each value's rank along the first axis, from 0 for the least. Ties share a rank.

    `argmin` and a stable `argsort` of the ranks therefore take the first of several equal values.
    """
    order = values.argsort(axis=0)
    rising = np.take_along_axis(values, order, axis=0)
    is_step = ~np.isclose(rising[:-1], rising[1:], rtol=TIE, atol=0)
    ranks = np.zeros(values.shape, np.int64)
    np.put_along_axis(ranks, order[1:], is_step.cumsum(axis=0), axis=0)
    return ranks
