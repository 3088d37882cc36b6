"""Sharing a day's work out.

In order of importance: nobody passes their ceiling; the highest ranks are served; overtime is
least; nobody has more than their most jobs; the price is least. Then a set share of the time may be
spent on evening out the loads.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment import solve_assignment
from techsched_gym.solvers.loads.exchanges import even_out, polish
from techsched_gym.solvers.loads.job_limits import keep_job_limits
from techsched_gym.solvers.loads.leftovers import admit_by_rank, with_nobody
from techsched_gym.solvers.loads.workload import SLACK, Tally, Workload, overtime, tally


@dataclass(frozen=True, eq=False, kw_only=True)
class Sharing:
    counts: Ints  # (K, G); a kind's may sum to less than its demand
    optimal: bool  # the plan that the limits and the evening out began from is proved best
    gap: float | None  # how far above the best that plan's price can be, as a share of the best
    overtime_gap: float  # how much of that plan's overtime might be avoidable
    limits_cost: float  # the time added to keep people within their most jobs
    uneven_loads: Floats  # (K,), before evening out


class _Solved(NamedTuple):
    counts: Ints
    optimal: bool
    bound: float  # on the price of a plan with no more overtime
    overtime_bound: float


class _First(NamedTuple):
    plan: Tally
    optimal: bool
    gap: float | None = 0.0
    overtime_gap: float = 0.0


def share_out(work: Workload, balance: float, effort: str = "standard") -> Sharing:
    """`balance` is the percentage of the time that may be spent on even loads.

    Every kind must have some demand, and someone who is allowed to do it.
    """
    first = _first_plan(work, effort)
    plan, unlimited = first.plan, first.plan.load.sum()
    if (plan.jobs > work.most_jobs).any():
        from techsched_gym.solvers.loads.limits_model import repack  # this loads HiGHS

        keep_job_limits(work, plan)
        plan = repack(work, plan)
        polish(work, plan)
        keep_job_limits(work, plan)
    uneven_loads = plan.load.copy()
    even_out(work, plan, balance)
    if np.isfinite(work.ceiling).any():
        admit_by_rank(work, plan)  # the moves may have made room
    return Sharing(
        counts=plan.counts,
        optimal=first.optimal,
        gap=first.gap,
        overtime_gap=first.overtime_gap,
        limits_cost=float(uneven_loads.sum() - unlimited),
        uneven_loads=uneven_loads,
    )


def share_out_roughly(work: Workload, balance: float, swaps: bool) -> Ints:
    """Much the same counts, in a small part of the time, for simulations. It has no ceilings."""
    counts = np.zeros(work.time.shape, np.int64)
    cheapest = np.where(work.allowed, work.price, np.inf).argmin(axis=0)
    counts[cheapest, np.arange(len(cheapest))] = work.demand
    plan = tally(work, counts)
    keep_job_limits(work, plan)
    if (plan.load > work.hours).any():
        polish(work, plan, swaps)
    even_out(work, plan, balance, swaps)
    return counts


def _first_plan(work: Workload, effort: str) -> _First:
    if not len(work.demand):
        return _First(tally(work, np.zeros(work.time.shape, np.int64)), optimal=True)
    if _may_all_fit(work):
        solved = _cheapest(work, effort)
        plan = tally(work, solved.counts)
        if (plan.load <= work.ceiling * SLACK).all():
            return _First(plan, optimal=True) if solved.optimal else _unproved(work, plan, solved)

    solved = _cheapest(with_nobody(work), effort)
    plan = tally(work, solved.counts[:-1].copy())
    admit_by_rank(work, plan)
    polish(work, plan)
    return _First(plan, optimal=solved.optimal, gap=0.0 if solved.optimal else None)


def _may_all_fit(work: Workload) -> bool:
    """A quick look, which spares an overfull day a search for the least overtime."""
    if np.isinf(work.ceiling).any():
        return True
    counts = _cheapest(work._replace(hours=work.ceiling), "quick").counts
    return bool((tally(work, counts).load <= work.ceiling * SLACK).all())


def _unproved(work: Workload, plan: Tally, solved: _Solved) -> _First:
    least_price = np.where(work.allowed, work.price, np.inf).min(axis=0) @ work.demand
    gap = (plan.counts * work.price).sum() / max(solved.bound, least_price) - 1
    spare = overtime(plan.load, work.hours).sum() - solved.overtime_bound
    return _First(
        plan, optimal=False, gap=max(float(gap), 0.0), overtime_gap=max(float(spare), 0.0)
    )


def _cheapest(work: Workload, effort: str) -> _Solved:
    """The least overtime, and then the least price."""
    kinds = len(work.demand)
    if kinds <= checks.MAX_TASK_TYPES:
        plan = solve_assignment(
            work.price, work.time, work.demand, work.hours, allowed=work.allowed, effort=effort
        )
        return _Solved(plan.counts, plan.optimal, plan.bound, plan.overtime_bound)

    # More kinds than the solver takes: each batch of them gets an equal part of the hours left.
    batches = -(-kinds // checks.MAX_TASK_TYPES)
    counts = np.zeros(work.time.shape, np.int64)
    for batch in range(batches):
        room = (work.hours - (counts * work.time).sum(axis=1)).clip(0) / (batches - batch)
        part = np.s_[..., batch::batches]
        counts[part] = solve_assignment(
            work.price[part],
            work.time[part],
            work.demand[part],
            room,
            allowed=work.allowed[part],
            effort="quick",
        ).counts
    polish(work, tally(work, counts))
    return _Solved(counts, optimal=False, bound=-np.inf, overtime_bound=0.0)
