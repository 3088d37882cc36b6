"""How a day is decided and what it changes, compiled. Every scheduling environment runs on this."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.assignment.day import (
    Day,
    copy_plan,
    is_better,
    plan_overtime,
    serves_demand,
)
from techsched_gym.solvers.assignment.exact import search
from techsched_gym.solvers.curves import hyperbolic, preferred
from techsched_gym.solvers.jit import hot_kernel, kernel

PREFERENCE, COUNTS, SURCHARGE = 0, 1, 2  # what an action means


class Episodes(NamedTuple):
    """n episodes of T days, with K technicians and R task types. Days count from 0 here."""

    max_rate: Floats  # (n, K, R)
    learning: Floats  # (n, K, R)
    initial: Floats  # (n, K, R), experience on the first day
    experience: Floats  # (n, K, R)
    service_time: Floats  # (n, K, R)
    demand: Ints  # (n, T + 1, R); the last day, after the end, is empty
    day: Ints  # (n,)
    qualified: Bools  # (K, R)
    capacity: Floats  # (K,)
    replaced: Bools  # (T + 1, K)
    # The latest day's outcome:
    assignment: Ints  # (n, K, R)
    worked: Floats  # (n,), total service time
    overtime: Floats  # (n,)
    repaired: Bools  # (n,)
    optimal: Bools  # (n,)


@kernel
def _repair_costs(time: Floats, demand: Ints, wanted: Floats) -> Floats:
    """A table whose minimum is the least L1 change from `wanted`, then the least service time."""
    K, R = time.shape
    per_change = 1e-30  # more than any plan's service time, so that one change outweighs it
    for r in range(R):
        per_change += time[:, r].max() * demand[r]
    cost = np.empty((K, R, max(demand.max(), 1) + 1))
    for k in range(K):
        for r in range(R):
            for j in range(cost.shape[2]):
                cost[k, r, j] = per_change * abs(j - min(wanted[k, r], demand[r])) + time[k, r] * j
    return cost


@kernel
def todays_problem(e: Episodes, i: int, action: Floats, mode: int) -> Day:
    """The assignment problem that a (K, R) action stands for."""
    time, demand = e.service_time[i], e.demand[i, e.day[i]]
    if mode == COUNTS:
        return Day(_repair_costs(time, demand, action), time, e.qualified, demand, e.capacity)
    K, R = time.shape
    cost = np.empty((K, R, 1))
    for k in range(K):
        for r in range(R):
            a = action[k, r]
            if mode == SURCHARGE:
                cost[k, r, 0] = time[k, r] + a
            else:
                cost[k, r, 0] = preferred(time[k, r], a) if a else time[k, r]
    return Day(cost, time, e.qualified, demand, e.capacity)


@hot_kernel
def _as_counts(action: Floats, counts: Ints) -> None:
    for k in range(action.shape[0]):
        for r in range(action.shape[1]):
            counts[k, r] = int(action[k, r])


@kernel
def decide(e: Episodes, i: int, action: Floats, mode: int, nodes: int) -> None:
    """Sets `assignment` and `optimal`. An unproved plan has to be finished outside the kernel."""
    counts = e.assignment[i]
    if mode == COUNTS:
        _as_counts(action, counts)
        time = e.service_time[i]
        rules = Day(e.max_rate[:0], time, e.qualified, e.demand[i, e.day[i]], e.capacity)  # no cost
        if serves_demand(rules, counts) and plan_overtime(time, e.capacity, counts) == 0:
            e.optimal[i] = True
            return
    e.optimal[i] = search(todays_problem(e, i, action, mode), counts, nodes)


@kernel
def keep_if_no_worse(e: Episodes, i: int, action: Floats) -> None:
    """A repair that ran out of effort must not replace counts that were as good."""
    day, given = todays_problem(e, i, action, np.int64(COUNTS)), np.empty_like(e.assignment[i])
    _as_counts(action, given)
    if serves_demand(day, given) and not is_better(day, e.assignment[i], given):
        copy_plan(given, e.assignment[i])


@hot_kernel
def advance(e: Episodes, i: int, action: Floats, mode: int) -> None:
    """Carries out `assignment`: its cost (3.6), the experience gained (3.5), the next morning."""
    counts, time, experience = e.assignment[i], e.service_time[i], e.experience[i]
    e.overtime[i] = plan_overtime(time, e.capacity, counts)
    e.day[i] += 1
    worked, changed = 0.0, False
    for k in range(counts.shape[0]):
        replaced = e.replaced[e.day[i], k]
        for r in range(counts.shape[1]):
            changed |= counts[k, r] != action[k, r]
            if counts[k, r] or replaced:
                worked += time[k, r] * counts[k, r]
                experience[k, r] = (
                    e.initial[i, k, r] if replaced else experience[k, r] + counts[k, r]
                )
                time[k, r] = hyperbolic(e.max_rate[i, k, r], e.learning[i, k, r], experience[k, r])
    e.worked[i], e.repaired[i] = worked, changed and mode == COUNTS


@kernel
def step_all(e: Episodes, chosen: Ints, actions: Floats, mode: int, nodes: int) -> int:
    """Steps the chosen episodes, except those whose plan is unproved, and counts those."""
    unproved = 0
    for i in chosen:
        decide(e, i, actions[i], mode, nodes)
        if e.optimal[i]:
            advance(e, i, actions[i], mode)
        else:
            unproved += 1
    return unproved


@hot_kernel
def record(e: Episodes, i: int, nights: Floats) -> None:
    """Notes in (T, K, R) `nights` the experience that `assignment` leads to, before any event."""
    for k in range(nights.shape[1]):
        for r in range(nights.shape[2]):
            nights[e.day[i], k, r] = e.experience[i, k, r] + e.assignment[i, k, r]


@kernel
def run_on(
    e: Episodes, i: int, surcharges: Floats, nodes: int, nights: Floats, worked: Floats
) -> None:
    """Steps one episode under (T, K, R) surcharges, to its end or to a plan that is unproved."""
    mode = np.int64(SURCHARGE)
    for t in range(e.day[i], len(surcharges)):
        decide(e, i, surcharges[t], mode, nodes)
        if not e.optimal[i]:
            return
        record(e, i, nights)
        advance(e, i, surcharges[t], mode)
        worked[t] = e.worked[i]
