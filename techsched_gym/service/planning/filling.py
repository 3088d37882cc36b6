"""Fills the regular time of a day without routes, with the tasks that are most worth doing today.

The backlog planner's `plan_today` makes the choice: it weighs each task's price today against its
cost of waiting. A dispatcher's rules then finish the plan.
"""

from collections.abc import Sequence

import numpy as np

from techsched_gym.agents.planner.waiting_rule import plan_today
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.solvers.loads.exchanges import balance_loads, local_search
from techsched_gym.service.solvers.loads.job_limits import keep_job_limits
from techsched_gym.service.solvers.loads.workload import PlanState, Workload
from techsched_gym.service.solvers.priorities import Filling
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.assignment.day import Day

OVERTIME_PRICE = 1e5  # so high that no task which can wait is worth any overtime


def fill_loads(
    work: Workload, due: Ints, if_waiting: Floats, fillings: Sequence[Filling], balance: float
) -> tuple[Ints, Floats]:
    """Returns the (K, G) counts with tasks that can wait added, and the loads before balancing.

    Args:
        work: All open tasks, in G groups.
        due: The counts of the plan for the tasks that are due. They all stay in the plan.
        if_waiting: (G,) The cost of each task that waits, or NaN if it cannot.
        fillings: The steps in which to add tasks, by group.
        balance: The percentage of the time that may be spent on balancing the loads.
    """
    counts, uneven = due, work.state(due).load
    quickest = np.where(work.allowed, work.time, np.inf).min(axis=0)
    by_worth = np.argsort(-if_waiting / quickest, kind="stable")
    for filling in fillings:
        # Someone who already has more overtime keeps their tasks, and gets no other.
        limit = work.hours + filling.overtime
        has_room = (work.state(counts).load <= limit * ROUNDING)[:, None]
        part = work._replace(allowed=work.allowed & has_room, hours=limit, max_load=limit)
        required, others = (counts * has_room).sum(axis=0), counts * ~has_room
        wanted = required + (work.demand - counts.sum(axis=0)) * filling.tasks
        order = by_worth[((wanted > required) & part.allowed.any(axis=0))[by_worth]]

        plan = _choose(part, part.state(counts * has_room), wanted, if_waiting, order)
        _add_what_fits(part, plan, wanted, order)
        uneven = work.state(plan.counts + others).load
        balance_loads(part, plan, balance)
        _add_what_fits(part, plan, wanted, order)
        counts = plan.counts + others
    return counts, uneven


def _choose(
    work: Workload, before: PlanState, wanted: Ints, if_waiting: Floats, order: Ints
) -> PlanState:
    """Returns a plan with all tasks of `before`, and those of the groups in `order` that pay."""
    required = before.counts.sum(axis=0)
    groups = np.union1d(np.flatnonzero(required), order[: checks.MAX_TASK_TYPES])
    if not len(order) or len(groups) > 2 * checks.MAX_TASK_TYPES:
        return before
    part = work.of_groups(groups)
    day = Day(part.price[..., None].copy(), part.time, part.allowed, required[groups], work.hours)
    backlog = np.column_stack([required, wanted - required])[groups]
    prices = np.nan_to_num(np.column_stack([if_waiting, if_waiting])[groups])
    chosen, counts = np.zeros(part.time.shape, np.int64), np.zeros_like(before.counts)
    plan_today(day, backlog, prices, OVERTIME_PRICE, chosen)
    counts[:, groups] = chosen

    plan = work.state(counts)
    keep_job_limits(work, plan)
    for group in order[::-1].tolist():  # The least valuable go, where hours or job limits say so.
        for _ in range(counts[:, group].sum() - required[group]):
            too_full = (plan.load > work.hours * ROUNDING) | (plan.jobs > work.most_jobs)
            if len(givers := np.flatnonzero(too_full & (counts[:, group] > 0))):
                work.add(plan, givers[0], group, -1)
    local_search(work, plan)
    within_limits = (plan.jobs <= np.maximum(work.most_jobs, before.jobs)).all()
    return plan if within_limits and work.is_feasible(plan) else before


def _add_what_fits(work: Workload, plan: PlanState, wanted: Ints, order: Ints) -> None:
    """Gives each open task of the groups in `order` to the cheapest person who has room for it."""
    for group in order.repeat((wanted - plan.counts.sum(axis=0))[order]).tolist():
        fits = plan.load + work.time[:, group] <= work.hours * ROUNDING
        able = fits & work.allowed[:, group] & (plan.jobs + 1 <= work.most_jobs)
        if able.any():
            work.add(plan, np.where(able, work.price[:, group], np.inf).argmin(), group, 1)
