"""One day's assignment problem, and the functions that measure and compare its plans.

There are K technicians and R task types. A plan is a (K, R) array `counts` of tasks.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.jit import hot_kernel
from techsched_gym.solvers.ties import is_less

# A load may pass capacity by this share and still fit, so that 3 x 0.1 fits into 0.3.
FIT_TOLERANCE = 1e-9


class Day(NamedTuple):
    """The data of a day's assignment problem, as arrays that kernels can take."""

    cost: Floats  # (K, R, 1) per task, or (K, R, J): the cost of taking 0 to J - 1 tasks
    time: Floats  # (K, R)
    allowed: Bools  # (K, R)
    demand: Ints  # (R,)
    capacity: Floats  # (K,)


@hot_kernel
def cell_cost(cost: Floats, k: int, r: int, count: int) -> float:
    """Returns the cost of giving technician k `count` tasks of type r."""
    return cost[k, r, 0] * count if cost.shape[2] == 1 else cost[k, r, count]


@hot_kernel
def plan_cost(cost: Floats, counts: Ints) -> float:
    """Returns the plan's total cost, without any penalty on overtime."""
    total = 0.0
    for k in range(counts.shape[0]):
        for r in range(counts.shape[1]):
            total += cell_cost(cost, k, r, counts[k, r])
    return total


@hot_kernel
def load_of(time: Floats, counts: Ints, k: int) -> float:
    """Returns the time that technician k's tasks take."""
    load = 0.0
    for r in range(counts.shape[1]):
        load += time[k, r] * counts[k, r]
    return load


@hot_kernel
def plan_overtime(time: Floats, capacity: Floats, counts: Ints) -> float:
    """Returns the total work beyond capacity, which is the violation of constraint (3.3)."""
    overtime = 0.0
    for k in range(counts.shape[0]):
        excess = load_of(time, counts, k) - capacity[k]
        if excess > FIT_TOLERANCE * capacity[k]:
            overtime += excess
    return overtime


@hot_kernel
def serves_demand(day: Day, counts: Ints) -> bool:
    """Returns whether the plan meets the demand exactly (3.2), and uses only allowed pairs."""
    for r in range(counts.shape[1]):
        served = 0
        for k in range(counts.shape[0]):
            if counts[k, r] > 0 and not day.allowed[k, r]:
                return False
            served += counts[k, r]
        if served != day.demand[r]:
            return False
    return True


@hot_kernel
def copy_plan(source: Ints, target: Ints) -> None:
    for k in range(source.shape[0]):
        for r in range(source.shape[1]):
            target[k, r] = source[k, r]


@hot_kernel
def is_better(day: Day, counts: Ints, other: Ints) -> bool:
    """Returns whether `counts` has less overtime than `other`, or as much and a lower cost."""
    overtime = plan_overtime(day.time, day.capacity, counts)
    other_overtime = plan_overtime(day.time, day.capacity, other)
    if abs(overtime - other_overtime) > FIT_TOLERANCE * max(overtime, other_overtime):
        return overtime < other_overtime
    return is_less(plan_cost(day.cost, counts), plan_cost(day.cost, other))


@hot_kernel
def priced_cost(day: Day, penalty: float, counts: Ints) -> float:
    """Returns the plan's cost plus `penalty` times its overtime."""
    return plan_cost(day.cost, counts) + penalty * plan_overtime(day.time, day.capacity, counts)


@hot_kernel
def beats(day: Day, penalty: float, counts: Ints, other: Ints) -> bool:
    """Returns whether `counts` has a lower cost plus `penalty` times overtime than `other`.

    With an infinite penalty, plans are compared by overtime first and by cost second.
    """
    if penalty == np.inf:
        return is_better(day, counts, other)
    return is_less(priced_cost(day, penalty, counts), priced_cost(day, penalty, other))


@hot_kernel
def units(day: Day) -> tuple[float, float]:
    """Returns a typical task's time and cost. Dividing by them frees tolerances of units."""
    time = cost = tasks = 0.0
    for r in range(len(day.demand)):
        d = day.demand[r]
        quickest, cheapest, highest = np.inf, np.inf, 0.0
        for k in range(len(day.capacity)):
            if d > 0 and day.allowed[k, r]:
                total = abs(day.cost[k, r, 0] * d if day.cost.shape[2] == 1 else day.cost[k, r, d])
                quickest = min(quickest, day.time[k, r])
                cheapest, highest = min(cheapest, total), max(highest, total)
        if d > 0:
            time, tasks = time + quickest * d, tasks + d
            cost += cheapest if cheapest > 0 else highest * 1e-3
    return time / tasks if time > 0 else 1.0, cost / tasks if cost > 0 else 1.0


@hot_kernel
def least_gain(units: tuple[float, float], penalty: float) -> float:
    """Returns the smallest change in the objective that cannot be a rounding error."""
    return 1e-10 * units[1] + 1e-13 * penalty * units[0]
