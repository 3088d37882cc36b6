"""The compiled solver for a day: least overtime first, then least cost."""

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.branch import LEAST_OVERTIME, branch_and_bound
from techsched_gym.solvers.day import Day, copy_plan, plan_overtime, serves_demand
from techsched_gym.solvers.greedy import cheapest_linear, cheapest_tabled, fill
from techsched_gym.solvers.jit import kernel


@kernel
def exact_search(day: Day, counts: Ints, nodes: int) -> bool:
    found, proved = branch_and_bound(day, counts, np.float64(0.0), nodes)
    if found:
        return proved
    if not serves_demand(day, counts):
        fill(day, counts)
    _, least = branch_and_bound(day, counts, np.float64(LEAST_OVERTIME), nodes)
    overtime = plan_overtime(day.time, day.capacity, counts)
    _, cheapest = branch_and_bound(day, counts, overtime, nodes)
    return least and cheapest


@kernel
def search(day: Day, counts: Ints, nodes: int) -> bool:
    if day.cost.shape[2] == 1:
        cheapest_linear(day, counts)
    else:
        cheapest_tabled(day, counts)
    if plan_overtime(day.time, day.capacity, counts) == 0:
        return True
    return exact_search(day, counts, nodes)
