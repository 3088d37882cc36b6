"""Plans a day with routes."""

from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.planning.reasons import reasons_with_routes
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.planning.waiting import Waiting
from techsched_gym.service.solvers.timetables.day import Commitments, TimetableDay
from techsched_gym.service.solvers.timetables.solve import add_waiting_jobs, solve_timetable
from techsched_gym.service.solvers.visits.day import Routes, Timetable, VisitDay, VisitsSolution
from techsched_gym.solvers.routes import solve_routes

ITERATIONS_PER_TASK, MOST_ITERATIONS = 50, 3_000


def min_max_routes(today: Today, prices: Floats | None, waiting: Waiting | None) -> Solution:
    """Plans routes from one depot that leave the busiest person the most time to spare.

    Shorter hours count as a late start, so that the least makespan gives the most spare time.
    """
    whole, people = _visit_day(today, None), np.flatnonzero(today.roster.present)
    day, routes = whole.subproblem(people, today.plannable), []
    if len(today.plannable):
        travel = np.pad(day.travel.between, (1, 0))  # The depot is node 0.
        travel[0, 1:], travel[1:, 0] = day.travel.out[0], day.travel.back[0]
        found = solve_routes(
            travel,
            np.pad(day.service, ((0, 0), (1, 0))),
            today.rules.seed,
            iterations=today.rules.effort,
            allowed=np.pad(day.allowed, ((0, 0), (1, 0))),
            start=day.hours.max() - day.hours,
        )
        routes = [[node - 1 for node in route] for route in found.routes]
    plan = _whole_timetable(whole, people, today.plannable, routes)
    return Solution(
        assignee=plan.assignee,
        myopic_assignee=plan.assignee,
        timetable=plan,
        overtime_gap=float(plan.overtime[people].sum()),
    )


def pyvrp_routes(today: Today, prices: Floats | None, waiting: Waiting | None) -> Solution:
    """Plans the routes with the least travel plus (K, R) `prices`, or else service time."""
    from techsched_gym.service.solvers.visits.solve import solve_visits  # This loads PyVRP.

    day, rules = timetable_day(today, prices, waiting), today.rules
    whole, people = day.visits, np.flatnonzero(today.roster.present)
    able = whole.subproblem(people, np.flatnonzero(today.is_due)).reachable()
    possible = able.any(axis=0)
    routes: list[Routes] = [[], [], []]
    if len(tasks := np.flatnonzero(today.is_due)[possible]):
        part = replace(whole.subproblem(people, tasks), allowed=able[:, possible])
        found = solve_visits(part, route_effort(today), rules.seed, rules.balance)
        routes = [plan.routes for plan in found]
    due = VisitsSolution(*(_whole_timetable(whole, people, tasks, each) for each in routes))
    return _completed(today, day, due, prices, waiting)


def timetable_routes(today: Today, prices: Floats | None, waiting: Waiting | None) -> Solution:
    """Plans such routes with our own search, which keeps the rules that PyVRP cannot state."""
    day, rules = timetable_day(today, prices, waiting), today.rules
    due = solve_timetable(day, route_effort(today), rules.seed, rules.balance)
    return _completed(today, day, due, prices, waiting)


def route_effort(today: Today) -> int:
    """Returns the iterations that the user asked for, or else those that suit the day's size."""
    usual = min(ITERATIONS_PER_TASK * len(today.plannable), MOST_ITERATIONS)
    return usual if today.rules.effort is None else today.rules.effort


def _completed(
    today: Today,
    day: TimetableDay,
    due: VisitsSolution,
    prices: Floats | None,
    waiting: Waiting | None,
) -> Solution:
    """Adds the tasks that can wait to the routes of those that are `due`."""
    visits = due
    if waiting:
        effort, seed, balance = route_effort(today), today.rules.seed, today.rules.balance
        visits = add_waiting_jobs(day, due.plan, waiting.fillings, effort, seed, balance)
    plan = visits.plan
    return Solution(
        assignee=plan.assignee,
        myopic_assignee=plan.assignee if prices is None else visits.quickest.assignee,
        reasons=reasons_with_routes(today, day, plan.assignee),
        timetable=plan,
        breaks=plan.breaks,
        training_cost=float(visits.uneven.load.sum() - visits.quickest.load.sum()),
        balance_cost=float(plan.load.sum() - visits.uneven.load.sum()),
        longest_uneven=float(visits.uneven.load.max()) if (plan.assignee >= 0).any() else None,
        overtime_gap=float(plan.overtime.sum()),  # The search proves no bound.
        due_overtime=due.plan.overtime if waiting else None,
    )


def timetable_day(today: Today, prices: Floats | None, waiting: Waiting | None) -> TimetableDay:
    """Returns the routing problem with its breaks, its crews and the tasks that can wait.

    An overdue task starts as soon as it can, unless that might delay one of a higher priority.
    """
    whole, times = _visit_day(today, prices), today.times
    (K, n), rank = whole.service.shape, today.tasks.rank
    return TimetableDay(
        visits=whole,
        breaks=times.breaks,
        break_opens=times.break_opens.clip(today.now).clip(max=times.breaks[..., 0]),
        gaps=times.gaps,
        pauses_freely=today.pauses_freely,
        first_visit=today.tasks.first_row,
        if_waiting=waiting.if_waiting if waiting else np.full(n, np.nan),
        hurry=today.is_overdue & (rank >= rank[today.is_due & ~today.has_begun].max(initial=0)),
        free_overtime=np.zeros(K),
        max_overtime=np.full(K, today.rules.max_overtime),
        earlier=Commitments(  # Nothing is settled yet.
            person=np.full(n, -1),
            stop=np.zeros(n, np.int64),
            start=np.full(n, np.nan),
            end=np.full(n, np.nan),
            leave_after=np.full((K, n), today.now),
        ),
    )


def _visit_day(today: Today, prices: Floats | None) -> VisitDay:
    """Returns the routing problem over all tasks and technicians, even those to be left out."""
    assert today.places is not None
    tasks = np.arange(len(today.tasks))
    return VisitDay(
        travel=today.places.travel,
        service=today.sized(today.time, tasks),
        price=today.sized(today.time if prices is None else prices, tasks),
        allowed=today.allowed(tasks) & today.is_plannable,
        earliest=today.times.earliest,
        latest=today.times.latest,
        rank=today.rank,
        shift_start=today.times.shift_start,
        hours=today.roster.hours,
        max_overtime=today.rules.max_overtime,
        most_jobs=today.most_jobs,
    )


def _whole_timetable(whole: VisitDay, people: Ints, tasks: Ints, routes: Routes) -> Timetable:
    """Returns the whole day's timetable, given routes for a subproblem of its people and tasks."""
    renumbered: Routes = [[] for _ in whole.hours]
    for k, route in enumerate(routes):
        renumbered[people[k]] = tasks[route].tolist()
    return whole.timetable(renumbered)
