"""Shadow prices for the technicians' time, and a plan, by an augmented Lagrangian method.

In each round, the tasks of each type in turn are unassigned and then auctioned one by one. A
technician bids the task's cost plus its time at a price that rises with their load, and the lowest
bid wins. After the round, the prices are updated by a subgradient step, and the step size shrinks.
The prices tend to the dual values of the capacity constraints in the linear relaxation.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import Day, least_gain
from techsched_gym.solvers.jit import hot_kernel, kernel

FIRST_STEP = 1.3  # the relative rise in a price when a load is a whole day too long


@hot_kernel
def _task_cost(cost: Floats, k: int, r: int, count: int, left: int) -> float:
    """Returns the cost of one more task to a technician who has `count`, with `left` unassigned.

    With a cost table, it is the lower of the marginal cost and the mean cost of taking all that are
    left. A technician whose costs fall with volume can thus win the first task.
    """
    if cost.shape[2] == 1:
        return cost[k, r, 0]
    if left == 0:
        return np.inf
    here = cost[k, r, count]
    return min(cost[k, r, count + 1] - here, (cost[k, r, count + left] - here) / left)


@hot_kernel
def _lowest_bid(bid: Floats, tie: float) -> tuple[np.uint64, float]:
    """Returns who bids lowest, the first in a tie, and a bid that is no higher than any other's."""
    winner, lowest, runner_up = np.uint64(0), np.inf, np.inf
    for k in range(len(bid)):
        winner = np.uint64(k) if bid[k] < lowest - tie else winner
        runner_up, lowest = min(runner_up, max(lowest, bid[k])), min(lowest, bid[k])
    return winner, runner_up if bid[winner] == lowest else lowest


@kernel
def auction(
    day: Day, counts: Ints, penalty: float, units: tuple[float, float], rounds: int, decay: float
) -> Floats:
    """Writes a plan into `counts`, and returns (K,) prices of time between 0 and `penalty`.

    `units` are a typical task's time and cost. The step size is multiplied by `decay` in each
    round.
    """
    K, R = counts.shape
    cost, time = day.cost, day.time
    price, excess, bid = np.empty(K), np.empty(K), np.empty(K)
    work = hours = 0.0
    for r in range(R):
        work += units[0] * day.demand[r]
    for k in range(K):
        excess[k] = -day.capacity[k]
        hours += day.capacity[k]
        for r in range(R):
            counts[k, r] = 0
    for k in range(K):
        price[k] = penalty if work > hours else 0.0

    step, tie = FIRST_STEP * K / work, least_gain(units, penalty)
    for _ in range(rounds):
        time_value = units[1] / units[0]
        for k in range(K):
            time_value += price[k] / K
        slope = step * time_value
        for r in range(R):
            left = day.demand[r]
            at_once = 1 + left // (8 * K) if left >= 8 * K else 1  # Dividing is slow.
            for k in range(K if left else 0):
                excess[k] -= time[k, r] * counts[k, r]
                counts[k, r] = 0
                rate = min(penalty, max(0.0, price[k] + slope * (excess[k] + time[k, r] / 2)))
                priced = _task_cost(cost, k, r, np.int64(0), left) + rate * time[k, r]
                bid[k] = priced if day.allowed[k, r] else np.inf
            winner, runner_up = np.uint64(0), -np.inf
            while left:
                if not bid[winner] < runner_up - tie:  # Mostly, the same person wins again.
                    winner, runner_up = _lowest_bid(bid, tie)
                won = min(at_once, left)
                left, counts[winner, r] = left - won, counts[winner, r] + won
                task, own = time[winner, r], counts[winner, r]
                excess[winner] += task * won
                rate = min(penalty, max(0.0, price[winner] + slope * (excess[winner] + task / 2)))
                bid[winner] = _task_cost(cost, winner, r, own, left) + rate * task
        for k in range(K):
            price[k] = min(penalty, max(0.0, price[k] + slope * excess[k]))
        step *= decay
    return price
