"""Prices on the technicians' time, with a plan to go with them, by the method of multipliers.

In each round, every type in turn is taken back and auctioned, task by task. A technician bids its
cost plus its time at a price that rises with its load. After the round, the prices reached are
kept, and they rise less steeply in the next. They tend to the duals of the linear relaxation.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.jit import hot_kernel, kernel

FIRST_STEEPNESS = 1.3  # the rise in price for a day's excess, over what a task's time is worth


@hot_kernel
def _task_cost(cost: Floats, k: int, r: int, count: int, left: int) -> float:
    """What a task adds: the next one's cost or, if that is less, the mean of all that are left."""
    if cost.shape[2] == 1:
        return cost[k, r, 0]
    if left == 0:
        return np.inf
    here = cost[k, r, count]
    return min(cost[k, r, count + 1] - here, (cost[k, r, count + left] - here) / left)


@kernel
def auction(
    day: Day, counts: Ints, penalty: float, units: tuple[float, float], rounds: int, easing: float
) -> Floats:
    """Sets `counts`, and returns (K,) prices from 0 to `penalty`. `units` are the day's."""
    K, R = counts.shape
    cost, time = day.cost, day.time
    price, excess, bid = np.empty(K), np.empty(K), np.empty(K)
    work = spare = 0.0
    for r in range(R):
        work += units[0] * day.demand[r]
    for k in range(K):
        excess[k] = -day.capacity[k]
        spare += day.capacity[k]
        for r in range(R):
            counts[k, r] = 0
    for k in range(K):
        price[k] = penalty if work > spare else 0.0

    steepness = FIRST_STEEPNESS * K / work
    for _ in range(rounds):
        worth = units[1] / units[0]
        for k in range(K):
            worth += price[k] / K
        slope = steepness * worth
        for r in range(R):
            left = day.demand[r]
            at_once = 1 + left // (8 * K)
            for k in range(K if left else 0):
                excess[k] -= time[k, r] * counts[k, r]
                counts[k, r] = 0
                rate = min(penalty, max(0.0, price[k] + slope * (excess[k] + time[k, r] / 2)))
                asked = _task_cost(cost, k, r, np.int64(0), left) + rate * time[k, r]
                bid[k] = asked if day.allowed[k, r] else np.inf
            while left:
                k, lowest = 0, np.inf
                for rival in range(K):
                    k = rival if bid[rival] < lowest else k
                    lowest = min(lowest, bid[rival])
                won = min(at_once, left)
                left, counts[k, r] = left - won, counts[k, r] + won
                excess[k] += time[k, r] * won
                rate = min(penalty, max(0.0, price[k] + slope * (excess[k] + time[k, r] / 2)))
                bid[k] = _task_cost(cost, k, r, counts[k, r], left) + rate * time[k, r]
        for k in range(K):
            price[k] = min(penalty, max(0.0, price[k] + slope * excess[k]))
        steepness *= easing
    return price
