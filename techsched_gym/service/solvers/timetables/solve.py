"""Plans timed routes: first the jobs that are due, and then those that can wait.

The rules and their order are those of `visits.solve`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.solvers.priorities import Filling, weighted_by_rank
from techsched_gym.service.solvers.timetables.day import TimetableDay
from techsched_gym.service.solvers.timetables.search import search_timetable
from techsched_gym.service.solvers.visits.balancing import balance_routes
from techsched_gym.service.solvers.visits.day import Timetable, VisitsSolution

ROUNDS_PER_ITERATION = 80
LARGE_DAY = 400  # visits; beyond this a round takes longer, and an iteration has fewer of them
REVISION = 8  # a run that revises a plan gets this many times fewer rounds than the first
REVISION_HEAT = 0.2
SURELY_WORTH = 10  # working days: a cost of waiting that any job which fits will beat


def rounds_for(day: TimetableDay, iterations: int) -> int:
    """Returns the number of rounds that take about as long as these iterations of PyVRP."""
    return iterations * ROUNDS_PER_ITERATION * LARGE_DAY // max(len(day.first_visit), LARGE_DAY)


def solve_timetable(
    day: TimetableDay, iterations: int, seed: int, balance: float
) -> VisitsSolution:
    """Returns routes for the jobs that are due. The arguments are those of `solve_visits`."""
    day, rounds = day.only(~day.can_wait), rounds_for(day, iterations)
    plan = quickest = search_timetable(day.with_visits(price=day.visits.service), rounds, seed)
    if not np.array_equal(day.visits.price, day.visits.service):
        plan = search_timetable(day, 3 * rounds // REVISION, seed, plan.routes, heat=REVISION_HEAT)
    balanced = _balanced(day, plan, rounds, seed, balance)
    return VisitsSolution(plan=balanced, uneven=plan, quickest=quickest)


def add_waiting_jobs(
    day: TimetableDay,
    due: Timetable,
    fillings: Sequence[Filling],
    iterations: int,
    seed: int,
    balance: float,
) -> VisitsSolution:
    """Returns the routes of the `due` jobs, filled up with jobs that can wait."""
    plan, rounds = due, rounds_for(day, iterations)
    for filling in fillings:
        plan = fill_routes(day, plan, filling, 3 * rounds // REVISION, seed)
    # Balancing and the myopic plan keep the jobs that were chosen, and add no overtime.
    chosen = _holding(day, plan, np.zeros(len(plan.overtime))).only(plan.assignee >= 0)
    quickest = plan
    if not np.array_equal(day.visits.price, day.visits.service):
        myopic = chosen.with_visits(price=day.visits.service)
        quickest = search_timetable(
            myopic, rounds // REVISION, seed, plan.routes, heat=REVISION_HEAT
        )
    balanced = _balanced(chosen, plan, rounds, seed, balance)
    balanced = fill_routes(day, balanced, fillings[-1], 0, seed)  # Balancing may have made room.
    return VisitsSolution(plan=balanced, uneven=plan, quickest=quickest)


def fill_routes(
    day: TimetableDay,
    plan: Timetable,
    filling: Filling,
    rounds: int,
    seed: int,
    movable: Bools | None = None,
) -> Timetable:
    """Adds the jobs of `filling` that are most worth doing, until no other fits.

    The plan's own jobs stay in it. Those that are `movable`, by default all, may change places.
    """
    day = _holding(day, plan, filling.overtime).only(filling.tasks | (plan.assignee >= 0))
    day = replace(day, if_waiting=weighted_by_rank(day.if_waiting, day.visits.rank))
    plan = search_timetable(day, rounds, seed, plan.routes, movable, heat=REVISION_HEAT)
    surely = replace(day, if_waiting=day.if_waiting + SURELY_WORTH * day.visits.hours.max())
    return search_timetable(surely, 0, seed, plan.routes, movable)


def _holding(day: TimetableDay, plan: Timetable, allowance: Floats) -> TimetableDay:
    """Returns the day on which the plan's jobs are due, and overtime is at most as in the plan.

    Overtime within the (K,) `allowance` is allowed too, and is free.
    """
    return replace(
        day,
        if_waiting=np.where(plan.assignee >= 0, np.nan, day.if_waiting),
        free_overtime=allowance,
        max_overtime=np.maximum(plan.overtime, allowance),
    )


def _balanced(
    day: TimetableDay, plan: Timetable, rounds: int, seed: int, percent: float
) -> Timetable:
    def within(start: Timetable, max_cost: Floats) -> Timetable:
        return search_timetable(
            day, rounds // REVISION, seed, start.routes, max_cost=max_cost, heat=REVISION_HEAT
        )

    return balance_routes(day.visits, plan, percent, within)
