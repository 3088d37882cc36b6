"""Finds the cheapest plan of all tasks, or chooses among them if they do not all fit."""

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Ints
from techsched_gym.service.solvers.loads.exchanges import local_search
from techsched_gym.service.solvers.loads.workload import PlanState, Workload
from techsched_gym.service.solvers.priorities import rank_weights, weights_are_strict
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.assignment import Plan, solve_assignment

WEIGHT_RANGE = 1e5  # the largest weight; a larger one would lose the prices in rounding errors


def cheapest(work: Workload, effort: str) -> Plan:
    """Returns the plan of all tasks with the least overtime, and then the least price.

    It has the solver's bounds, and ignores maximum loads, ranks and job limits.
    """
    groups = len(work.demand)
    if groups <= checks.MAX_TASK_TYPES:
        return solve_assignment(
            work.price, work.time, work.demand, work.hours, allowed=work.allowed, effort=effort
        )

    # The solver cannot take this many groups, so each batch gets an equal part of the hours left.
    batches = -(-groups // checks.MAX_TASK_TYPES)
    counts = np.zeros(work.time.shape, np.int64)
    for batch in range(batches):
        room = (work.hours - (counts * work.time).sum(axis=1)).clip(0) / (batches - batch)
        part = np.s_[..., batch::batches]
        data = (work.price[part], work.time[part], work.demand[part], room)
        counts[part] = solve_assignment(*data, allowed=work.allowed[part], effort="quick").counts
    local_search(work, plan := work.state(counts))
    return Plan(counts, work.total_price(plan), work.total_overtime(plan), optimal=False)


def choose_tasks(work: Workload, effort: str) -> PlanState:
    """Returns a good plan within the maximum loads.

    The plan is not proved optimal, because weights only approximate the order of the ranks.
    """
    starts = [cheapest(_with_dummy(work), effort).counts[:-1].copy()]
    if not weights_are_strict(work.rank.repeat(work.demand), WEIGHT_RANGE):
        starts.append(_highest_ranks_that_fit(work))
    plans = [work.state(counts) for counts in starts]
    for plan in plans:
        insert_tasks(work, plan)
        local_search(work, plan)
    best = min(plans, key=work.objective)

    # So far only the maximum loads counted. The same tasks may fit with less overtime.
    if (best.load > work.hours * ROUNDING).any():
        same_tasks = work._replace(demand=best.counts.sum(axis=0))
        other = work.state(cheapest(same_tasks, effort).counts)
        if work.is_feasible(other) and work.objective(other) < work.objective(best):
            return other
    return best


def feasible_counts(work: Workload, demand: Ints) -> Ints | None:
    """Returns counts that serve `demand` within the maximum loads, if a quick search finds any."""
    counts = cheapest(work._replace(demand=demand, hours=work.max_load), "quick").counts
    return counts if work.is_feasible(work.state(counts)) else None


def _highest_ranks_that_fit(work: Workload) -> Ints:
    """Returns counts that serve as many whole ranks as fit, from the highest down, by bisection."""
    ranks = np.unique(work.rank)[::-1]
    by_time = work._replace(price=work.time)
    possible = (work.allowed & (work.time <= work.max_load[:, None] * ROUNDING)).any(axis=0)
    best, fitting, too_many = np.zeros(work.time.shape, np.int64), 0, len(ranks) + 1
    while too_many - fitting > 1:
        middle = (fitting + too_many) // 2
        wanted = possible & (work.rank >= ranks[middle - 1])
        counts = feasible_counts(by_time, work.demand * wanted)
        if counts is None:
            too_many = middle
        else:
            best, fitting = counts, middle
    return best


def _with_dummy(work: Workload) -> Workload:
    """Returns the day with a dummy technician, whose price is a penalty for an unassigned task."""
    ends = work.demand.cumsum() - 1
    weight = rank_weights(work.rank.repeat(work.demand), WEIGHT_RANGE)[ends]
    max_price, longest = work.price[work.allowed].max(), work.time[work.allowed].max()
    hours = np.append(work.max_load, 2 * longest * work.demand.sum())
    return work._replace(
        price=np.vstack([work.price, 10 * max_price * weight]),
        time=np.vstack([work.time, np.full(len(weight), longest)]),
        allowed=np.vstack([work.allowed, np.ones(len(weight), bool)]),
        hours=hours,
        max_load=hours,
        most_jobs=np.full(len(hours), np.inf),
    )


def insert_tasks(work: Workload, plan: PlanState) -> None:
    """Inserts every unassigned task that fits, and drops tasks of lower ranks to make room."""
    lowest_first = np.argsort(work.rank, kind="stable")
    for k in np.flatnonzero(plan.load > work.max_load * ROUNDING):
        _drop_lowest_ranks(work, plan, k, lowest_first)
    for rank in np.unique(work.rank)[::-1]:
        groups = np.flatnonzero(work.rank == rank)
        left = work.demand[groups] - plan.counts[:, groups].sum(axis=0)
        if not left.any():
            continue
        staying = (plan.counts * work.time)[:, work.rank >= rank].sum(axis=1)
        for group in groups.repeat(left):
            time = work.time[:, group]
            able = work.allowed[:, group] & (staying + time <= work.max_load * ROUNDING)
            if able.any():
                k = np.where(able, plan.load + time - work.max_load, np.inf).argmin()
                work.add(plan, k, group, 1)
                staying[k] += time[k]
                _drop_lowest_ranks(work, plan, k, lowest_first)


def _drop_lowest_ranks(work: Workload, plan: PlanState, k: np.intp, lowest_first: Ints) -> None:
    """Removes person k's tasks, from the lowest rank up, until their load is within its maximum."""
    for group in lowest_first.repeat(plan.counts[k, lowest_first]):
        if plan.load[k] <= work.max_load[k] * ROUNDING:
            return
        work.add(plan, k, group, -1)
