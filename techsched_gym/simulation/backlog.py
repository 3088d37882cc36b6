"""The compiled step under due dates, courses or fatigue. It wraps the step of `dynamics.py`.

The day's problem is first narrowed to the tasks that must be served and the people who are not on a
course. A solver plans it, and may add tasks that could have waited. The day is then worked as
usual, and overnight the open tasks, the courses and fatigue are brought up to date.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.action_parts import NO_COURSE
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.effects import FATIGUE_KEPT
from techsched_gym.model.problem import Problem
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.backlog_rules import read_action
from techsched_gym.simulation.dynamics import (
    Batch,
    advance,
    plan_least_overtime,
    plan_priced_overtime,
    todays_constraints,
    todays_problem,
)
from techsched_gym.simulation.waiting import add_waiting_row, read_waiting_plan
from techsched_gym.solvers.assignment.day import load_of
from techsched_gym.solvers.assignment.exact import search_within
from techsched_gym.solvers.assignment.packing import first_work
from techsched_gym.solvers.assignment.priced import solve_priced
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel, kernel


class Backlog(NamedTuple):
    """What a `Batch` of n episodes needs besides. D is the number of possible due days."""

    new_tasks: NDArray[np.int32]  # (n, T + 1, R, D): each day's arrivals, by days until due
    open_tasks: Ints  # (n, R, D), by days until due
    fatigue: Floats  # (n, K): f, from 0 to 1
    fatigue_weight: float  # Service times are multiplied by exp(fatigue_weight * f).
    course_gain: float
    waiting_cost: float
    # The latest day:
    who: Floats  # (n, K, R): that part of a preference action, or the counts of an explicit one
    fill: Floats  # (n, R): that part of a preference action
    courses: Ints  # (n, K): the type studied, or `NO_COURSE`
    cancelled: Bools  # (n,): whether a course was cancelled
    waiting: Ints  # (n,): the tasks left for the next day
    cost: Floats  # (n,), of waiting and courses


def empty_backlog(problem: Problem, size: int) -> Backlog:
    """Allocates the arrays for `size` episodes of the problem, none of which has begun."""
    (K, R), effects = problem.shape, problem.effects
    return Backlog(
        new_tasks=np.zeros((size, problem.horizon + 1, R, effects.num_due_days), np.int32),
        open_tasks=np.zeros((size, R, effects.num_due_days), np.int64),
        fatigue=np.zeros((size, K)),
        fatigue_weight=effects.fatigue,
        course_gain=effects.course_gain,
        waiting_cost=effects.waiting_cost,
        who=np.zeros((size, K, R)),
        fill=np.zeros((size, R)),
        courses=np.full((size, K), NO_COURSE),
        cancelled=np.zeros(size, bool),
        waiting=np.zeros(size, np.int64),
        cost=np.zeros(size),
    )


def start_backlog(backlog: Backlog, i: int) -> None:
    """Puts episode i on its first morning. Its arrivals must be in `new_tasks` already."""
    backlog.open_tasks[i], backlog.courses[i] = backlog.new_tasks[i, 0], NO_COURSE
    backlog.fatigue[i] = backlog.waiting[i] = backlog.cost[i] = 0


@hot_kernel
def solver_decides_waiting(backlog: Backlog, kind: int) -> bool:
    """Returns whether tasks can wait, and the action leaves it to a solver which of them do."""
    return kind != ActionKind.EXPLICIT and backlog.open_tasks.shape[2] > 1


@kernel
def _begin_day(batch: Batch, backlog: Backlog, i: int, action: Floats, kind: int) -> None:
    """Books the courses, and leaves in the batch the problem of the tasks that must be served."""
    staff = batch.staff
    _, K, R = staff.experience.shape
    may_study = np.empty(K, np.bool_)
    for k in range(K):
        may_study[k] = backlog.course_gain > 0 and not staff.away[i, staff.day[i], k]
        for r in range(R):
            backlog.who[i, k, r] = action[k * R + r]
    has_all_parts = kind == ActionKind.PREFERENCE and len(action) > K * R
    for r in range(R):
        backlog.fill[i, r] = action[K * R + R + r] if has_all_parts else 0.0
    day, open_tasks = todays_constraints(batch, i), backlog.open_tasks[i]
    backlog.cancelled[i] = read_action(
        day, open_tasks, staff.qualified[i], may_study, action, kind, backlog.courses[i]
    )


@inlined_kernel
def _update_open_tasks(batch: Batch, backlog: Backlog, i: int) -> None:
    """Removes the tasks served, soonest due first. The rest age a day, and new tasks arrive."""
    open_tasks, today = backlog.open_tasks[i], batch.staff.day[i]
    R, D = open_tasks.shape
    backlog.waiting[i] = 0
    for r in range(R):
        served = 0
        for k in range(batch.capacity.shape[1]):
            served += batch.staff.assignment[i, k, r]
        for d in range(D):
            taken = min(served, open_tasks[r, d])
            open_tasks[r, d], served = open_tasks[r, d] - taken, served - taken
            backlog.waiting[i] += open_tasks[r, d]
        batch.demand[i, today, r] = 0
        for d in range(D):
            aged = open_tasks[r, d + 1] if d + 1 < D else 0
            open_tasks[r, d] = aged + backlog.new_tasks[i, today, r, d]
            batch.demand[i, today, r] += open_tasks[r, d]
    backlog.cost[i] = backlog.waiting_cost * backlog.waiting[i]


@inlined_kernel
def _update_technician(batch: Batch, backlog: Backlog, i: int, k: int, capacity: float) -> None:
    """Applies a course and the day's overtime, which is the work past that day's `capacity`."""
    staff, usual, course = batch.staff, batch.usual_capacity[i, k], backlog.courses[i, k]
    if course != NO_COURSE:
        staff.experience[i, k, course] += backlog.course_gain
        staff.initial_experience[i, k, course] += backlog.course_gain
        backlog.cost[i] += usual
    overtime = load_of(batch.observed_time[i], staff.assignment[i], k) - capacity
    added = overtime / usual if overtime > 0 else 0.0  # It is infinite without any capacity.
    backlog.fatigue[i, k] = min(1.0, FATIGUE_KEPT * backlog.fatigue[i, k] + added)
    slowdown = math.exp(backlog.fatigue_weight * backlog.fatigue[i, k])
    for r in range(staff.experience.shape[2]):
        batch.service_time[i, k, r] = slowdown * hyperbolic(
            batch.max_rate[i, k, r], batch.learning[i, k, r], staff.experience[i, k, r]
        )
        if not staff.has_absence:  # Under absence, `advance` has lifted the course's bar already.
            staff.allowed[i, k, r] = staff.qualified[i, k, r]


@kernel
def finish_day(batch: Batch, backlog: Backlog, i: int, kind: int) -> bool:
    """Works the plan in `staff.assignment`, and moves episode i to the next morning.

    Returns whether someone arrives that morning. The simulator applies arrivals next.
    """
    capacity = batch.capacity[i].copy()
    arriving = advance(batch, i, backlog.who[i], kind)
    batch.repaired[i] |= backlog.cancelled[i]
    _update_open_tasks(batch, backlog, i)
    for k in range(len(capacity)):
        _update_technician(batch, backlog, i, k, capacity[k])
    return arriving


@kernel
def _plan_least_overtime(batch: Batch, backlog: Backlog, i: int, kind: int, nodes: int) -> bool:
    """Writes today's plan with the least overtime, and returns whether the solver proved it."""
    counts, who = batch.staff.assignment[i], backlog.who[i]
    if not solver_decides_waiting(backlog, kind):
        return plan_least_overtime(todays_constraints(batch, i), counts, who, kind, nodes)
    day = todays_problem(batch, i, who, kind, np.float64(0.0))
    wide, columns = add_waiting_row(day, backlog.open_tasks[i], backlog.fill[i])
    by_column = np.zeros(wide.time.shape, np.int64)
    proved = search_within(wide, by_column, nodes, first_work(wide))
    read_waiting_plan(day, backlog.open_tasks[i], backlog.fill[i], columns, by_column, counts)
    return proved


@kernel
def _plan_priced_overtime(
    batch: Batch, backlog: Backlog, i: int, kind: int, penalty: float, exact: bool
) -> bool:
    """Writes today's plan with overtime priced, and returns whether the solver proved it."""
    counts, who = batch.staff.assignment[i], backlog.who[i]
    if not solver_decides_waiting(backlog, kind):
        return plan_priced_overtime(todays_constraints(batch, i), counts, who, kind, penalty, exact)
    day = todays_problem(batch, i, who, kind, penalty)
    wide, columns = add_waiting_row(day, backlog.open_tasks[i], backlog.fill[i])
    by_column = np.zeros(wide.time.shape, np.int64)
    proved = solve_priced(wide, penalty, by_column)
    read_waiting_plan(day, backlog.open_tasks[i], backlog.fill[i], columns, by_column, counts)
    return proved and not exact


@hot_kernel
def step_least_overtime(
    batch: Batch, backlog: Backlog, chosen: Ints, actions: Floats, kind: int, nodes: int
) -> int:
    """Does what `dynamics.step_least_overtime` does, for flat actions."""
    pending = 0
    for i in chosen:
        _begin_day(batch, backlog, i, actions[i], kind)
        batch.optimal[i] = _plan_least_overtime(batch, backlog, i, kind, nodes)
        pending += not batch.optimal[i] or finish_day(batch, backlog, i, kind)
    return pending


@hot_kernel
def step_priced_overtime(
    batch: Batch,
    backlog: Backlog,
    chosen: Ints,
    actions: Floats,
    kind: int,
    penalty: float,
    exact: bool,
) -> int:
    """Does what `dynamics.step_priced_overtime` does, for flat actions."""
    pending = 0
    for i in chosen:
        _begin_day(batch, backlog, i, actions[i], kind)
        batch.optimal[i] = _plan_priced_overtime(batch, backlog, i, kind, penalty, exact)
        pending += (exact and not batch.optimal[i]) or finish_day(batch, backlog, i, kind)
    return pending
