"""Says which tasks come first: weights for ranks, and the steps in which spare time is filled."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints

WAITING_RANGE = 1e3  # the most by which its rank can multiply a task's cost of waiting


class Filling(NamedTuple):
    """One step in filling a day with tasks that can wait."""

    tasks: Bools  # (n,): those that may be added
    overtime: Floats  # (K,): the overtime that they may cause


def rank_weights(rank: Ints, max_weight: float) -> Floats:
    """Returns each task's weight, which exceeds that of all the tasks of lower ranks together.

    The lowest weight is 1. If the highest would exceed `max_weight`, the ranks get a geometric
    series from 1 to `max_weight` instead.
    """
    _, level, tasks = np.unique(rank, return_inverse=True, return_counts=True)
    logs = np.append(0.0, np.log1p(tasks[:-1]).cumsum())
    if not weights_are_strict(rank, max_weight):
        logs = np.linspace(0, np.log(max_weight), len(logs))
    return np.exp(logs)[level]


def weighted_by_rank(if_waiting: Floats, rank: Ints) -> Floats:
    """Returns the tasks' costs of waiting, raised so that the higher ranks are served first.

    The cost is NaN for a task that cannot wait.
    """
    weighted, can_wait = if_waiting.copy(), ~np.isnan(if_waiting)
    if can_wait.any():
        weighted[can_wait] *= rank_weights(rank[can_wait], WAITING_RANGE)
    return weighted


def weights_are_strict(rank: Ints, max_weight: float) -> bool:
    """Returns whether `rank_weights` makes each task outweigh all the lower ranks together."""
    tasks = np.unique(rank, return_counts=True)[1]
    return bool(np.log1p(tasks[:-1]).sum() <= np.log(max_weight))


def count_by_rank(rank: Ints, served: Ints | Bools) -> list[int]:
    """Returns the number of tasks served in each rank, highest first. A greater list is better."""
    return np.bincount(rank, served)[::-1].astype(np.int64).tolist()
