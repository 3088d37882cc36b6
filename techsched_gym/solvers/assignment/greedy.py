"""The cheapest plan when capacity is ignored, which needs no search."""

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.ties import is_less


@hot_kernel
def cheapest_linear(day: Day, counts: Ints) -> None:
    """Gives all tasks of a type to its cheapest technician, or to the first of them in a tie."""
    K, R = counts.shape
    for r in range(R):
        best, least = 0, np.inf
        for k in range(K):
            counts[k, r] = 0
            if day.allowed[k, r] and is_less(day.cost[k, r, 0], least):
                best, least = k, day.cost[k, r, 0]
        counts[best, r] = day.demand[r]


@kernel
def cheapest_tabled(day: Day, counts: Ints) -> None:
    """Splits each type's tasks by dynamic programming, for costs that are a table by count.

    `least[k, n]` is the least cost of serving n tasks with the first k technicians.
    """
    K, R = counts.shape
    least = np.empty((K + 1, day.cost.shape[2]))
    taken = np.zeros(least.shape, np.int64)
    for r in range(R):
        d = day.demand[r]
        for n in range(d + 1):
            least[0, n] = np.inf if n else 0.0
        for k in range(K):
            for n in range(d + 1):
                best, share = np.inf, 0
                for j in range(n + 1 if day.allowed[k, r] else 1):
                    total = least[k, n - j] + day.cost[k, r, j]
                    if is_less(total, best):
                        best, share = total, j
                least[k + 1, n], taken[k, n] = best, share
        for k in range(K - 1, -1, -1):
            counts[k, r] = taken[k, d]
            d -= taken[k, d]


@kernel
def cheapest(day: Day, counts: Ints) -> None:
    """Writes the cheapest plan that ignores capacity into `counts`."""
    if day.cost.shape[2] == 1:
        cheapest_linear(day, counts)
    else:
        cheapest_tabled(day, counts)
