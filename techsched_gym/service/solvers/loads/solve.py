"""Assigns a day's tasks under a dispatcher's rules.

The rules are in order of priority. Nobody exceeds their maximum load, the highest ranks are served,
overtime is least, nobody exceeds their job limit, and the price is least. A set share of the time
may then be spent on balancing the loads.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.solvers.loads.exchanges import balance_loads, local_search
from techsched_gym.service.solvers.loads.job_limits import keep_job_limits
from techsched_gym.service.solvers.loads.selection import (
    cheapest,
    choose_tasks,
    feasible_counts,
    insert_tasks,
)
from techsched_gym.service.solvers.loads.workload import PlanState, Workload
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.assignment import Plan

MOST_PAIRS = 1_500  # HiGHS chooses tasks only up to this many pairs of a person and a group.


@dataclass(frozen=True, eq=False, kw_only=True)
class LoadsSolution:
    """A finished plan, with what is proved about it and what its rules cost."""

    counts: Ints  # (K, G); a group's may sum to less than its demand
    # It is proved that no plan serves the ranks better, or as well with less overtime; and that the
    # price was the least before the job limits and the balancing were applied.
    optimal: bool
    # How far above the least that price can be, as a share of the least. None if another plan might
    # serve the ranks better.
    gap: float | None
    overtime_gap: float  # how much of the overtime of `counts` might be avoidable
    limits_cost: float  # the time added to keep people within their most jobs
    uneven_loads: Floats  # (K,), before balancing


class _Optimum(NamedTuple):
    """The plan before job limits and balancing, with its bounds."""

    plan: PlanState
    optimal: bool = False
    gap: float | None = None
    overtime_bound: float = 0.0  # no plan that serves the ranks as well has less overtime


def solve_loads(work: Workload, balance: float, effort: str = "standard") -> LoadsSolution:
    """Returns a plan that keeps the rules, and spends up to `balance` percent on balanced loads.

    Every group must have some demand, and someone who is allowed to do it.
    """
    first = _optimise(work, effort)
    plan, unlimited = first.plan, first.plan.load.sum()
    if (plan.jobs > work.most_jobs).any():
        from techsched_gym.service.solvers.loads import limits_model  # This loads HiGHS.

        keep_job_limits(work, plan)
        plan = limits_model.reassign_within_limits(work, plan)
        local_search(work, plan)
        keep_job_limits(work, plan)
    uneven_loads = plan.load.copy()
    balance_loads(work, plan, balance)
    if np.isfinite(work.max_load).any():
        insert_tasks(work, plan)  # The moves may have made room.
    # Sharing overtime out evenly can add to its total, so the gap is that of the finished plan.
    avoidable = work.total_overtime(plan) - first.overtime_bound
    overtime_gap = avoidable if avoidable > (ROUNDING - 1) * plan.load.sum() else 0.0
    return LoadsSolution(
        counts=plan.counts,
        optimal=first.optimal and overtime_gap == 0,
        gap=first.gap,
        overtime_gap=overtime_gap,
        limits_cost=float(uneven_loads.sum() - unlimited),
        uneven_loads=uneven_loads,
    )


def approximate_loads(work: Workload, balance: float, swaps: bool) -> Ints:
    """Returns nearly the counts of `solve_loads`, much more quickly, for use in simulations.

    The day must have no maximum loads. Without `swaps`, the search only moves single tasks.
    """
    counts = np.zeros(work.time.shape, np.int64)
    takers = np.where(work.allowed, work.price, np.inf).argmin(axis=0)
    counts[takers, np.arange(len(takers))] = work.demand
    plan = work.state(counts)
    keep_job_limits(work, plan)
    if (plan.load > work.hours).any():
        local_search(work, plan, swaps)
    balance_loads(work, plan, balance, swaps)
    return counts


def _optimise(work: Workload, effort: str) -> _Optimum:
    """Returns the best plan found by ranks, overtime and price. It ignores the job limits."""
    if not len(work.demand):
        return _Optimum(work.state(np.zeros(work.time.shape, np.int64)), optimal=True, gap=0.0)
    if np.isinf(work.max_load).any() or feasible_counts(work, work.demand) is not None:
        solved = cheapest(work, effort)
        plan = work.state(solved.counts)
        if work.is_feasible(plan):
            return _with_bounds(work, plan, solved)

    plan = choose_tasks(work, effort)
    if work.allowed.sum() > MOST_PAIRS or effort == "quick":
        return _Optimum(plan)
    from techsched_gym.service.solvers.loads import ranks_model  # This loads HiGHS.

    plan, bounds = ranks_model.solve_in_stages(work, plan)
    return _Optimum(plan) if bounds is None else _with_bounds(work, plan, bounds)


def _with_bounds(work: Workload, plan: PlanState, solved: Plan) -> _Optimum:
    """Adds the optimality gap to a plan that is known to serve the ranks as well as any can."""
    if solved.optimal:
        return _Optimum(plan, optimal=True, gap=0.0, overtime_bound=work.total_overtime(plan))
    cheapest_each = np.where(work.allowed, work.price, np.inf).min(axis=0)
    bound = max(solved.bound, work.least_total(plan, cheapest_each))
    gap = max(work.total_price(plan) / bound - 1, 0.0) if bound > 0 else None
    return _Optimum(plan, gap=gap, overtime_bound=solved.overtime_bound)
