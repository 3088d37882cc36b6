"""Runs the kernels of the search."""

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
from techsched_gym.service.solvers.timetables.timetable import make_timetable
from techsched_gym.service.solvers.timetables.timing import objective
from techsched_gym.service.solvers.visits.day import Routes, Timetable
from techsched_gym.solvers.jit import QuickStart

HOT, COLD = 0.7, 0.003  # the first and last temperatures, as shares of a job's travel and work
ROUNDS_AT_ONCE = 2_000  # Ctrl-C is noticed between calls of the kernel.
FEW_ROUNDS = 200  # On an empty cache, a search this short ends sooner than the compiler would.

# A search is a series of runs, each of which reheats the best plan and cools it again. It stops
# after a run that gains less than this share of the routes' time.
LEAST_GAIN = 0.002
MOST_RUNS, SHORTEST_RUN = 12, 2_000  # The second is in rounds.
ONE_RUN_JOBS = 200  # A day with half as many jobs has four runs.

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
        rounds: The most rounds of the search. With 0, it only inserts the jobs that fit.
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
        runs = _number_of_runs(problem, rounds)
        calls = -(-rounds // (runs * ROUNDS_AT_ONCE))
        for _ in range(runs):
            before, plans = deepcopy(plan), (deepcopy(plan), deepcopy(plan), plan)
            for temperatures in pairwise(_temperatures(problem, plan, heat, calls + 1)):
                anneal(problem, plans, scratch, rounds // (runs * calls), temperatures, rng)
            if not _has_improved(problem, plan, before):
                break
        insert(problem, plan, scratch, rng)
    return make_timetable(day, plan)


def time_routes(day: TimetableDay, routes: Routes) -> Timetable:
    """Returns the timetable of these routes, without the jobs that break a rule."""
    return search_timetable(day, 0, 0, routes, movable=np.zeros(len(day.first_visit), bool))


def _number_of_runs(problem: Problem, rounds: int) -> int:
    """Returns into how many runs to split the rounds. A large day needs them all for one run."""
    enough = (ONE_RUN_JOBS / len(problem.movable)) ** 2
    return max(int(min(enough, MOST_RUNS, rounds / SHORTEST_RUN)), 1)


def _has_improved(problem: Problem, plan: Plan, before: Plan) -> bool:
    """Returns whether the plan serves more than the one before, or costs noticeably less."""
    gain = objective(problem, before) - objective(problem, plan)
    serves_more = (plan.served[1:] != before.served[1:]).any()
    return bool(serves_more or gain > LEAST_GAIN * plan.routes["load"].sum())


def _temperatures(problem: Problem, plan: Plan, heat: float, count: int) -> list[float]:
    """Returns falling temperatures. They start higher if there is overtime, which costs more."""
    planned = plan.visits["person"] != NONE
    usual = plan.visits["load"][planned].mean() if planned.any() else problem.day_length
    hot = heat * HOT * (OVERTIME_COST / 2 if plan.routes["overtime"].any() else 1.0)
    return (usual * np.geomspace(hot, COLD, count)).tolist()
