"""Runs the kernels of the search, and turns their plan into a timetable."""

from copy import deepcopy
from itertools import pairwise

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.solvers.timetables import ruin_recreate
from techsched_gym.service.solvers.timetables.day import TimetableDay
from techsched_gym.service.solvers.timetables.records import (
    NONE,
    OVERTIME_COST,
    Plan,
    Problem,
    empty_plan,
    make_problem,
    new_scratch,
)
from techsched_gym.service.solvers.visits.day import Routes, Timetable
from techsched_gym.service.working_time import ROUNDING, working_time
from techsched_gym.solvers.jit import QuickStart

HOT, COLD = 0.7, 0.003  # the first and last temperatures, as shares of a job's travel and work
ROUNDS_AT_ONCE = 2_000  # Ctrl-C is noticed between calls of the kernel.
FEW_ROUNDS = 200  # On an empty cache, a search this short ends sooner than the compiler would.

_KERNELS = (ruin_recreate.load_routes, ruin_recreate.insert_unplanned, ruin_recreate.anneal)
_QUICK_STARTS = tuple(map(QuickStart, _KERNELS))


def search_timetable(
    day: TimetableDay,
    rounds: int,
    seed: int,
    start_from: Routes | None = None,
    movable: Bools | None = None,
    max_cost: Floats | None = None,
    heat: float = 1.0,
) -> Timetable:
    """Returns the best routes found, which keep every rule of the day.

    Args:
        day: The problem.
        rounds: The length of the search. With 0, it only inserts the jobs that fit.
        seed: The same seed gives the same routes.
        start_from: The first routes. Jobs that break a rule are taken out of them.
        movable: (n,) The visits that may be inserted and moved. By default, all may.
        max_cost: (K,) A limit on each route's travel and prices.
        heat: A factor on the first temperature. A small one keeps more of the first routes.
    """
    if movable is None:
        movable = np.ones(len(day.first_visit), bool)
    problem = make_problem(day, movable, max_cost, seed)
    rounds *= len(problem.movable) > 0
    is_short = rounds <= FEW_ROUNDS
    load, insert, anneal = (quick.run for quick in _QUICK_STARTS) if is_short else _KERNELS
    plan, scratch, rng = empty_plan(problem), new_scratch(problem), np.array([seed % 2**64], "u8")

    allowed = day.visits.allowed
    given = [(v, k) for k, route in enumerate(start_from or ()) for v in route if allowed[k, v]]
    visits, people = np.array(given, np.int64).reshape(-1, 2).T
    load(problem, plan, visits.copy(), people.copy())
    insert(problem, plan, scratch, rng)
    if rounds:
        plans, calls = (deepcopy(plan), deepcopy(plan), plan), -(-rounds // ROUNDS_AT_ONCE)
        for temperatures in pairwise(_temperatures(problem, plan, heat, calls + 1)):
            anneal(problem, plans, scratch, rounds // calls, temperatures, rng)
        insert(problem, plan, scratch, rng)
    return _timetable(day, plan)


def time_routes(day: TimetableDay, routes: Routes) -> Timetable:
    """Returns the timetable of these routes, without the jobs that break a rule."""
    return search_timetable(day, 0, 0, routes, movable=np.zeros(len(day.first_visit), bool))


def _temperatures(problem: Problem, plan: Plan, heat: float, count: int) -> list[float]:
    """Returns falling temperatures. They start higher if there is overtime, which costs more."""
    planned = plan.visits["person"] != NONE
    usual = plan.visits["load"][planned].mean() if planned.any() else problem.day_length
    hot = heat * HOT * (OVERTIME_COST / 2 if plan.routes["overtime"].any() else 1.0)
    return (usual * np.geomspace(hot, COLD, count)).tolist()


def _timetable(day: TimetableDay, plan: Plan) -> Timetable:
    """Returns the plan's timetable, with its sums added up afresh."""
    visits, found = day.visits, plan.visits
    K, n = visits.service.shape
    assignee = found["person"].copy()
    planned = assignee != NONE
    start, arrival = (np.where(planned, found[name], np.nan) for name in ("start", "arrival"))
    service, length = visits.service[assignee, np.arange(n)], np.zeros(n)
    np.maximum.at(length, day.first_visit[planned], service[planned])
    length = length[day.first_visit]
    price = visits.price[assignee, np.arange(n)] + length - service

    routes: Routes = [[] for _ in range(K)]
    (stop, leg), (travel, load) = np.full((2, n), np.nan), np.zeros((2, K))
    for k, route in enumerate(routes):
        visit = int(plan.routes[k]["first"])
        while visit != NONE:
            route.append(visit)
            visit = int(found[visit]["next"])
        legs = visits.travel.legs(k, route)
        stop[route], leg[route] = 1 + np.arange(len(route)), legs[:-1]
        travel[k], load[k] = legs.sum(), legs.sum() + length[route].sum()
        for visit in route:
            # People leave home just in time, and do not travel before a break if they can after it.
            latest = _just_in_time(day.breaks[k], start[visit], leg[visit])
            waits_out_break = ((arrival[visit] < day.breaks[k]) & (day.breaks[k] <= latest))[:, 1]
            if visit == route[0] or waits_out_break.any():
                arrival[visit] = latest
    finish, shift_end = plan.routes["finish"].copy(), day.time_after(visits.hours)
    overtime = working_time(day.breaks, shift_end, finish)
    return Timetable(
        routes=routes,
        assignee=assignee,
        stop=stop,
        leg=leg,
        arrival=arrival,
        start=start,
        travel=travel,
        load=load,
        finish=finish,
        overtime=np.where(finish > shift_end * ROUNDING, overtime, 0.0),
        cost=float(travel.sum() + price[planned].sum()),
    )


def _just_in_time(breaks: Floats, start: float, trip: float) -> float:
    """Returns the last arrival by `start`, after a trip that no break interrupts."""
    for begins, ends in breaks[::-1]:
        if trip and start > begins * ROUNDING and (start - trip) * ROUNDING < ends:
            start = begins
    return start
