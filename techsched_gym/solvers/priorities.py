"""Priorities as weights, for solvers that have a single objective."""

import numpy as np

from techsched_gym.model.checks import Floats, Ints


def rank_weights(rank: Ints, widest: float) -> Floats:
    """For each task, a weight from 1 up that outweighs all the tasks of lower ranks together.

    Where that would pass `widest`, the ranks are spread evenly, in ratio, from 1 to `widest`.
    """
    _, level, tasks = np.unique(rank, return_inverse=True, return_counts=True)
    logs = np.append(0.0, np.log1p(tasks[:-1]).cumsum())
    if logs[-1] > np.log(widest):
        logs = np.linspace(0, np.log(widest), len(logs))
    return np.exp(logs)[level]
