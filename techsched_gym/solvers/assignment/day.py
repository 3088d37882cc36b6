"""One day's assignment problem as the kernels see it, and how a plan for it is measured."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.jit import hot_kernel

# A load may pass capacity by this share and still fit, so that 3 x 0.1 fits into 0.3.
FIT_TOLERANCE = 1e-9


class Day(NamedTuple):
    cost: Floats  # (K, R, 1) per task, or (K, R, J): the cost of taking 0 to J - 1 tasks
    time: Floats  # (K, R)
    allowed: Bools  # (K, R)
    demand: Ints  # (R,)
    capacity: Floats  # (K,)


@hot_kernel
def cell_cost(cost: Floats, k: int, r: int, count: int) -> float:
    return cost[k, r, 0] * count if cost.shape[2] == 1 else cost[k, r, count]


@hot_kernel
def plan_cost(cost: Floats, counts: Ints) -> float:
    total = 0.0
    for k in range(counts.shape[0]):
        for r in range(counts.shape[1]):
            total += cell_cost(cost, k, r, counts[k, r])
    return total


@hot_kernel
def load_of(time: Floats, counts: Ints, k: int) -> float:
    load = 0.0
    for r in range(counts.shape[1]):
        load += time[k, r] * counts[k, r]
    return load


@hot_kernel
def plan_overtime(time: Floats, capacity: Floats, counts: Ints) -> float:
    """Total work past capacity: how far the plan breaks (3.3)."""
    overtime = 0.0
    for k in range(counts.shape[0]):
        excess = load_of(time, counts, k) - capacity[k]
        if excess > FIT_TOLERANCE * capacity[k]:
            overtime += excess
    return overtime


@hot_kernel
def serves_demand(day: Day, counts: Ints) -> bool:
    """Whether the plan meets (3.2), with allowed pairs only."""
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
    """Less overtime; or the same, within rounding, and a lower cost."""
    mine = plan_overtime(day.time, day.capacity, counts)
    theirs = plan_overtime(day.time, day.capacity, other)
    if abs(mine - theirs) > FIT_TOLERANCE * max(mine, theirs):
        return mine < theirs
    return plan_cost(day.cost, counts) < plan_cost(day.cost, other)


@hot_kernel
def priced_cost(day: Day, penalty: float, counts: Ints) -> float:
    return plan_cost(day.cost, counts) + penalty * plan_overtime(day.time, day.capacity, counts)


@hot_kernel
def beats(day: Day, penalty: float, counts: Ints, other: Ints) -> bool:
    """Whether a plan is better at a penalty on overtime. An infinite one puts overtime first."""
    if penalty == np.inf:
        return is_better(day, counts, other)
    return priced_cost(day, penalty, counts) < priced_cost(day, penalty, other)


@hot_kernel
def units(day: Day) -> tuple[float, float]:
    """A typical task's time and cost. Dividing by them makes the tolerances free of units."""
    time = cost = tasks = 0.0
    for r in range(len(day.demand)):
        d = day.demand[r]
        quickest, cheapest, dearest = np.inf, np.inf, 0.0
        for k in range(len(day.capacity)):
            if d > 0 and day.allowed[k, r]:
                whole = abs(day.cost[k, r, 0] * d if day.cost.shape[2] == 1 else day.cost[k, r, d])
                quickest = min(quickest, day.time[k, r])
                cheapest, dearest = min(cheapest, whole), max(dearest, whole)
        if d > 0:
            time, tasks = time + quickest * d, tasks + d
            cost += cheapest if cheapest > 0 else dearest * 1e-3
    return time / tasks if time > 0 else 1.0, cost / tasks if cost > 0 else 1.0
