"""A heuristic for a day with priced overtime, which takes tens of microseconds.

An auction gives a first plan, and ejection chains improve it to a local optimum.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.auction import auction
from techsched_gym.solvers.assignment.chains import descend, new_chains
from techsched_gym.solvers.assignment.day import Day, least_gain, plan_overtime, units
from techsched_gym.solvers.assignment.greedy import cheapest
from techsched_gym.solvers.assignment.search_state import fill_tables, new_state
from techsched_gym.solvers.jit import hot_kernel, shared_kernel
from techsched_gym.solvers.ties import is_less

ROUNDS, DECAY = 12, 0.8  # of the auction
WORK_PER_ADD, MAX_WORK = 400, 100_000_000  # a typical descent needs an eighth of this
MAX_PENALTY = 1e6  # in typical costs per typical time; above it, rounding would hide the costs


@hot_kernel
def _meets_optimality_conditions(day: Day, counts: Ints, prices: Floats) -> bool:
    """Returns whether every task is with a technician whose cost plus priced time is lowest."""
    K, R = counts.shape
    for r in range(R):
        lowest, highest = np.inf, -np.inf
        for k in range(K):
            cost = day.cost[k, r, 0] + prices[k] * day.time[k, r]
            lowest = min(lowest, cost if day.allowed[k, r] else np.inf)
            highest = max(highest, cost if counts[k, r] else -np.inf)
        if is_less(lowest, highest):
            return False
    return True


@shared_kernel
def solve_priced(day: Day, penalty: float, counts: Ints) -> bool:
    """Writes a plan with a low cost plus `penalty` times overtime into `counts`.

    Returns whether the plan is proved optimal.
    """
    cheapest(day, counts)
    if penalty == 0 or plan_overtime(day.time, day.capacity, counts) == 0:
        return True
    unit, cost_unit = units(day)
    capped = min(penalty, MAX_PENALTY * cost_unit / unit)
    prices = auction(day, counts, capped, (unit, cost_unit), np.int64(ROUNDS), np.float64(DECAY))
    state = new_state(day, counts, np.int64(0))
    for k in range(len(prices)):
        state.team[k]["price"], state.team[k]["penalty"] = prices[k], capped
    fill_tables(day, state)
    work = min(WORK_PER_ADD * state.adds.size, MAX_WORK)
    descend(day, state, new_chains(state), least_gain((unit, cost_unit), capped), work)

    # The plan is optimal if it is the cheapest when the time of those over capacity is priced at
    # the penalty, and all other time is free. These are the complementary slackness conditions.
    for k in range(len(prices)):
        prices[k] = penalty if state.team[k]["excess"] > 0 else 0.0
    return day.cost.shape[2] == 1 and _meets_optimality_conditions(day, counts, prices)
