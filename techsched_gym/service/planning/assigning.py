"""Plans a day without routes."""

from dataclasses import replace

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.planning import flags
from techsched_gym.service.planning.filling import fill_loads
from techsched_gym.service.planning.reasons import reasons_without_routes
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.planning.waiting import Waiting
from techsched_gym.service.solvers.loads.exchanges import balance_loads, local_search
from techsched_gym.service.solvers.loads.selection import feasible_counts
from techsched_gym.service.solvers.loads.solve import LoadsSolution, solve_loads
from techsched_gym.service.solvers.loads.workload import Workload
from techsched_gym.service.solvers.priorities import weighted_by_rank
from techsched_gym.service.working_time import breaks_between_jobs

MANY_PAIRS = 5_000  # Beyond this, a standard search takes seconds and seldom beats a quick one.


def assign(today: Today, prices: Floats | None, waiting: Waiting | None) -> Solution:
    """Assigns the tasks at the (K, R) `prices`, or else myopically."""
    groups = _TaskGroups(today)
    for_today = groups.workload(today.time)
    work = for_today if prices is None else groups.workload(prices)
    if waiting is None:
        chosen = solve_loads(work, today.rules.balance)
    else:
        chosen = _all_in_time(today, work) or _with_waiting(today, groups, work, waiting)
    myopic_counts = chosen.counts
    if prices is not None and waiting is None:
        search = "quick" if for_today.time.size > MANY_PAIRS else "standard"
        myopic_counts = solve_loads(for_today, today.rules.balance, search).counts
    elif prices is not None:  # The myopic plan is of the same tasks, so that the two compare.
        myopic = for_today.state(myopic_counts := chosen.counts.copy())
        local_search(for_today, myopic)
        balance_loads(for_today, myopic, today.rules.balance)
    assignee, myopic_assignee = groups.assignees(chosen.counts), groups.assignees(myopic_counts)
    total = today.service_time(assignee)
    return Solution(
        assignee=assignee,
        myopic_assignee=myopic_assignee,
        reasons=reasons_without_routes(today, assignee),
        training_cost=total - today.service_time(myopic_assignee),
        limits_cost=chosen.limits_cost,
        balance_cost=round(total - float(chosen.uneven_loads.sum()), 9),
        longest_uneven=float(chosen.uneven_loads.max()),
        optimal=chosen.optimal,
        gap=chosen.gap,
        overtime_gap=chosen.overtime_gap,
        breaks=_breaks(today, assignee),
    )


def _breaks(today: Today, assignee: Ints) -> Floats:
    """Returns when the breaks are taken, if each person does their tasks one after another."""
    times, durations = today.times, today.durations(assignee)
    order = flags.working_order(today.tasks.rank, today.is_overdue, today.days_left > 0)
    return breaks_between_jobs(
        times.breaks, times.break_opens, times.shift_start, assignee, durations, order
    )


def _all_in_time(today: Today, work: Workload) -> LoadsSolution | None:
    """Returns a plan that serves every task within the hours and job limits, if one is found."""
    least = np.where(work.allowed, work.time, np.inf).min(axis=0) @ work.demand
    regular = work._replace(max_load=work.hours)
    if least > work.hours.sum() or feasible_counts(regular, work.demand) is None:
        return None
    solved = solve_loads(regular, today.rules.balance)
    within_limits = (solved.counts.sum(axis=1) <= work.most_jobs).all()
    return solved if within_limits and solved.counts.sum() == work.demand.sum() else None


def _with_waiting(
    today: Today, groups: "_TaskGroups", work: Workload, waiting: Waiting
) -> LoadsSolution:
    """Plans the tasks that are due, and adds others. Nothing is proved about that choice."""
    if_waiting = weighted_by_rank(waiting.if_waiting, today.rank)[groups.examples]
    is_due, counts = np.isnan(if_waiting), np.zeros(work.time.shape, np.int64)
    due = solve_loads(work.of_groups(is_due), today.rules.balance)
    counts[:, is_due] = due.counts
    fillings = [step._replace(tasks=step.tasks[groups.examples]) for step in waiting.fillings]
    counts, uneven = fill_loads(work, counts, if_waiting, fillings, today.rules.balance)
    return replace(due, counts=counts, uneven_loads=uneven, optimal=False, gap=None)


class _TaskGroups:
    """The plannable tasks, grouped by type, size, pin, skills, rank and days to spare."""

    def __init__(self, today: Today) -> None:
        self._today, tasks = today, today.tasks
        # Ranks only decide which tasks stay unassigned, so they matter only if overtime is limited.
        self._rank = today.rank * np.isfinite(today.rules.max_overtime)
        spare = today.can_wait * np.array([today.days_left, today.rank])
        skilled = np.unique(today.has_skills, axis=1, return_inverse=True)[1].ravel()
        traits = np.column_stack(
            [tasks.task_type, today.size, tasks.pinned, self._rank, *spare, skilled]
        )
        _, first, self._group, self._demand = np.unique(
            traits[today.plannable],
            axis=0,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        self.examples = today.plannable[first]
        checks.size("technicians times tasks that differ", len(today.time) * len(first))

    def workload(self, prices: Floats) -> Workload:
        """Returns the solver's problem at these (K, R) prices."""
        today = self._today
        return Workload(
            price=today.sized(prices, self.examples),
            time=today.sized(today.time, self.examples),
            allowed=np.ascontiguousarray(today.allowed(self.examples)),
            demand=self._demand,
            rank=self._rank[self.examples],
            hours=today.roster.hours,
            max_load=today.max_load,
            most_jobs=today.most_jobs,
        )

    def assignees(self, planned: Ints) -> Ints:
        """Returns each task's technician, or -1. A group's last tasks are the unassigned ones."""
        counts = np.vstack([planned, self._demand - planned.sum(axis=0)])
        people = np.append(np.arange(len(planned)), -1)
        assignee = np.full(len(self._today.tasks), -1)
        by_group = self._today.plannable[np.argsort(self._group.ravel(), kind="stable")]
        assignee[by_group] = np.tile(people, len(self._demand)).repeat(counts.T.ravel())
        return assignee
