"""Turns estimates of the later days into today's plan, with its waiting tasks and its courses.

The planner and the network make their estimates in different ways, and share this last step.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.agents.base import stacked_days
from techsched_gym.model.action_parts import NO_COURSE
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.state import State
from techsched_gym.simulation.waiting import counts_by_type, day_with_waiting
from techsched_gym.solvers.assignment.day import Day, plan_overtime
from techsched_gym.solvers.assignment.priced import solve_priced
from techsched_gym.solvers.jit import kernel
from techsched_gym.solvers.ties import tied_ranks

NEIGHBOURHOOD = 10  # In a larger team, only so many are planned again for each student.
CROWDING = 0.25  # A full colleague can mostly let a task wait, so their overtime counts in part.


class Estimates(NamedTuple):
    """What an agent expects of the later days. For a batch, each has one more axis in front."""

    task_value: Floats  # (K, R): the later cost that a task's experience saves
    course_value: Floats  # (K, R): the same for a course
    if_waiting: Floats  # (R, D): the cost of a task that waits, by days until due
    overtime_price: float | Floats  # the extra cost of a unit of overtime, with that of its fatigue


class Decision(NamedTuple):
    """What follows from the estimates. The day's assignment problem does the rest."""

    prices: Floats  # (K, R)
    counts: Ints  # (K, R): a cheap plan, which says how many tasks of each type to serve
    courses: Ints  # (K,): the type studied, or `NO_COURSE`
    estimates: Estimates

    @property
    def served(self) -> Floats:
        """The (R,) number of tasks to serve."""
        return self.counts.sum(axis=-2, dtype=np.float64)


def decide(state: State, estimates: Estimates) -> Decision:
    """Returns today's decision, for one episode or a batch.

    A task waits if that is cheaper. A course is booked if its value exceeds its pay plus the cost
    of a day without that person.
    """
    prices = state.service_time - estimates.task_value
    days = stacked_days(state, prices, state.due)
    n, _, R = days.time.shape
    backlog = state.backlog.reshape(n, R, -1).astype(np.int64)
    if_waiting = np.array(estimates.if_waiting, np.float64, order="C").reshape(backlog.shape)
    overtime_prices = np.full(n, estimates.overtime_price, np.float64)
    worth = estimates.course_value.reshape(days.time.shape)
    profits = (worth.max(axis=2) - state.usual_capacity) * state.may_study
    counts, courses = np.empty(days.time.shape, np.int64), np.full(profits.shape, NO_COURSE)
    for i, day in enumerate(map(Day._make, zip(*days, strict=True))):
        later = backlog[i], if_waiting[i], overtime_prices[i]
        for k in _students(day, later, profits[i], counts[i]):
            courses[i, k] = tied_ranks(worth[i, k]).argmax()
    if state.overtime_penalty:
        # The day is solved at the environment's penalty. This makes that weigh as ours does.
        prices = (
            prices * state.overtime_penalty / np.expand_dims(estimates.overtime_price, (-2, -1))
        )
    shape = prices.shape
    return Decision(prices, counts.reshape(shape), courses.reshape(shape[:-1]), estimates)


def _students(
    day: Day, later: tuple[Ints, Floats, float], profit: Floats, counts: Ints
) -> list[int]:
    """Tries the day without each person whose course has a `profit`, and returns those who go.

    It writes the plan for the others into `counts`. `later` has the arguments of `plan_today`.
    """
    cost, students = plan_today(day, *later, counts), list[int]()
    if not (candidates := np.count_nonzero(profit > 0)):
        return students
    is_large = len(counts) > NEIGHBOURHOOD
    for k in tied_ranks(-profit).argsort(kind="stable")[:candidates]:
        without, trial = day._replace(allowed=day.allowed.copy()), counts.copy()
        without.allowed[k] = False
        if day.demand[~without.allowed.any(axis=0)].any():
            continue
        if is_large:
            trial_cost = cost + _replan_without(day, *later, k, trial)
        else:
            trial_cost = plan_today(without, *later, trial)
        if trial_cost - cost < profit[k]:
            day, counts[:], cost = without, trial, trial_cost
            students.append(k)
    if is_large and students:
        plan_today(day, *later, counts)
    return students


def _replan_without(
    day: Day, backlog: Ints, if_waiting: Floats, overtime_price: float, k: int, counts: Ints
) -> float:
    """Shares out technician k's tasks in `counts` among a few colleagues, and returns the cost.

    Solving the whole day again for each student would be far too slow in a large team.
    """
    if not (own := counts[k] > 0).any():
        return 0.0
    spare = day.capacity - (counts * day.time).sum(axis=1)
    overrun = (day.time - spare[:, None]).clip(0, day.time)
    prices = np.where(day.allowed, day.cost[..., 0] + CROWDING * overtime_price * overrun, np.inf)
    prices[k] = np.inf
    # A colleague ranks by their best place in any of k's types, so that each type has its cheapest.
    places = np.where(prices < np.inf, tied_ranks(prices), len(counts))[:, own].min(axis=1)
    places[k] = -1
    size = max(NEIGHBOURHOOD, np.count_nonzero(places <= 0))
    team = places.argsort(kind="stable")[:size]
    # Of the tasks that are served, the rest of the team keeps those that are due soonest.
    served, held = counts.sum(axis=0)[:, None], counts[team].sum(axis=0)[:, None]
    tasks = np.diff(backlog.cumsum(axis=1).clip(served - held, served), prepend=served - held)
    cost, time, allowed = day.cost[team], day.time[team], day.allowed[team]
    part, plan = Day(cost, time, allowed, tasks[:, 0].copy(), day.capacity[team]), counts[team]
    before = plan_today(part, tasks, if_waiting, overtime_price, plan)
    allowed[0] = False
    after = plan_today(part, tasks, if_waiting, overtime_price, plan)
    counts[team] = plan
    return after - before


@kernel
def plan_today(
    day: Day, backlog: Ints, if_waiting: Floats, overtime_price: float, counts: Ints
) -> float:
    """Finds a cheap plan for today, in which each task that is not due may wait at its price.

    Args:
        day: Today's prices per task, times and capacities. Its demand is the tasks that are due.
        backlog: (R, D) All open tasks, by days until due.
        if_waiting: (R, D) The price of each of them if it waits.
        overtime_price: The extra cost of a unit of overtime.
        counts: (K, R) The plan is written here.

    Returns:
        The cost of the tasks served and of overtime, minus the price of waiting for those of them
            that could have waited.
    """
    wide, columns = day_with_waiting(day, backlog, if_waiting)
    by_column = np.zeros(wide.time.shape, np.int64)
    solve_priced(wide, overtime_price, by_column)
    counts_by_type(columns, by_column, counts)
    cost = overtime_price * plan_overtime(day.time, day.capacity, counts)
    for k in range(len(counts)):
        for c in range(len(columns)):
            cost += by_column[k, c] * (wide.cost[k, c, 0] - wide.cost[-1, c, 0])
    return cost
