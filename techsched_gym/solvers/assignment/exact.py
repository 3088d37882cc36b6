"""The compiled exact solver for a day: least overtime first, then least cost."""

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.branch_and_bound import LEAST_OVERTIME, branch_and_bound
from techsched_gym.solvers.assignment.day import Day, plan_overtime
from techsched_gym.solvers.assignment.greedy import cheapest
from techsched_gym.solvers.jit import hot_kernel, kernel

NODES = 20_000  # for each of the three searches in `improve`
LARGE_DAY, LARGE_TEAM = 600, 100  # technicians times task types; technicians


@hot_kernel
def is_large(day: Day) -> bool:
    return day.time.size > LARGE_DAY or len(day.capacity) > LARGE_TEAM


@kernel
def improve(day: Day, counts: Ints, nodes: int) -> bool:
    """Searches for a better plan than `counts`. Returns whether the result is proved optimal."""
    found, proved = branch_and_bound(day, counts, np.float64(0.0), np.float64(0.0), nodes)
    if found:
        return proved
    _, least = branch_and_bound(day, counts, np.float64(LEAST_OVERTIME), np.float64(0.0), nodes)
    overtime = plan_overtime(day.time, day.capacity, counts)
    return branch_and_bound(day, counts, overtime, np.float64(0.0), nodes)[1] and least


@kernel
def search(day: Day, counts: Ints, nodes: int) -> bool:
    """Leaves a plan that serves all demand in `counts`. Returns whether it is proved optimal.

    A large day is only tried for the case that the cheapest plan fits. With no `nodes`, nothing
    counts as proved, which sends every day on to the PuLP model.
    """
    cheapest(day, counts)
    if nodes == 0:
        return False
    if plan_overtime(day.time, day.capacity, counts) == 0:
        return True
    return not is_large(day) and improve(day, counts, nodes)
