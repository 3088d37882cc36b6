"""Inserts a job at its cheapest place in a plan.

Each place gets a quick estimate, which is seldom above its true cost. The places are then tried in
the order of their estimates, until no other can beat the best. A few places are skipped at random,
so that the same jobs do not always lead to the same routes.
"""

import math

import numpy as np

from techsched_gym.service.solvers.timetables.breaks import first_open, first_slot, pause_cost
from techsched_gym.service.solvers.timetables.records import (
    CHANGE_COST,
    EXTRA_JOB_COST,
    FINISH_COST,
    NONE,
    OVERTIME_COST,
    Plan,
    Problem,
    Scratch,
)
from techsched_gym.service.solvers.timetables.timing import (
    NEW_PERSON,
    leg,
    link,
    objective,
    remove_job,
    unlink,
)
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel
from techsched_gym.solvers.rng import Rng, uniform

CREW_ATTEMPTS = 3
CREW_SKIP = 0.6  # the chance of skipping a place for a crew's first person, after the first attempt


@inlined_kernel
def _cost_of_person(problem: Problem, plan: Plan, visit: int, k: int) -> float:
    """Returns what it costs to give technician k the visit, wherever in their route it goes."""
    data = problem.jobs[visit]
    if not problem.pairs[visit, k]["allowed"]:
        return math.inf
    for other in range(data["first"], visit):
        if plan.visits[other]["person"] == k:
            return math.inf
    days = 0.0
    if plan.routes[k]["count"] + 1 > problem.people[k]["most_jobs"]:
        # A job that can wait is no reason to exceed a job limit, unless it was already planned.
        days = EXTRA_JOB_COST if data["level"] or data["kept_person"] == k else math.inf
    if data["kept_person"] != NONE and data["kept_person"] != k:
        days += CHANGE_COST * NEW_PERSON
    return problem.pairs[visit, k]["price"] + problem.day_length * days


@hot_kernel
def _list_positions(problem: Problem, plan: Plan, scratch: Scratch, visit: int) -> int:
    """Lists the places that pass a quick test, with their estimates. Returns their number."""
    data, count = problem.jobs[visit], 0
    earliest, latest = data["earliest"], data["latest"] * ROUNDING
    if visit != data["first"]:
        earliest = plan.visits[data["first"]]["start"]
    for k in range(len(problem.people)):
        cost = _cost_of_person(problem, plan, visit, k)
        if cost == math.inf:
            continue
        person, route = problem.people[k], plan.routes[k]
        service = problem.pairs[visit, k]["service"]
        previous, following, free = np.int64(NONE), route["first"], person["shift_start"]
        while free <= latest:
            there, onward = leg(problem, k, previous, visit), leg(problem, k, visit, following)
            start, added = first_open(problem, visit, max(free + there, earliest)), there + onward
            added -= leg(problem, k, previous, following)
            load, limit = route["load"] + added + service, person["must_finish"]
            if following != NONE:
                has_begun = not math.isnan(problem.jobs[following]["begun_end"])
                limit = -1.0 if has_begun else problem.jobs[following]["latest"]
            latest_here = min(latest, limit * ROUNDING - service - onward)
            fits, pause = start <= latest_here and load <= person["max_load"] * ROUNDING, 0.0
            if fits and (previous == NONE or plan.visits[previous]["rested_end"] == math.inf):
                owed = np.int64(0) if previous == NONE else plan.visits[previous]["owed"]
                slot = first_slot(problem, visit, k, (free, there, owed), service, earliest, owed)
                fits = slot[0] <= latest and slot[1] + onward <= limit * ROUNDING
                pause = pause_cost(problem, visit, k, service, slot[3])
            if fits:
                overtime = max(load - person["hours"] - route["overtime"], 0.0)
                position = scratch.positions[count]
                next_start = (
                    route["finish"] if following == NONE else plan.visits[following]["start"]
                )
                delay = max(start + service + onward - next_start, 0.0)
                position["cost"] = cost + added + OVERTIME_COST * overtime + FINISH_COST * delay
                position["cost"] += pause
                position["person"], position["after"] = k, previous
                count += 1
            if following == NONE:
                break
            previous, free = following, plan.visits[following]["end"]
            following = plan.visits[previous]["next"]
    return count


@hot_kernel
def _insert_visit(
    problem: Problem, plan: Plan, scratch: Scratch, visit: int, skip: float, rng: Rng
) -> bool:
    """Links the visit at its cheapest place that keeps the rules. Returns whether there is one."""
    positions, count = scratch.positions, _list_positions(problem, plan, scratch, visit)
    before = objective(problem, plan) - problem.jobs[visit]["if_waiting"]
    best, best_person, best_after = math.inf, np.int64(NONE), np.int64(NONE)
    linked = linked_is_best = False
    tie = (ROUNDING - 1) * problem.day_length
    while count:
        cheapest = 0
        for i in range(1, count):
            if positions[i]["cost"] <= positions[cheapest]["cost"] + tie:  # The later place wins.
                cheapest = i
        if positions[cheapest]["cost"] + 2 * tie >= best:
            break
        k, after = positions[cheapest]["person"], positions[cheapest]["after"]
        count -= 1
        positions[cheapest] = positions[count]
        if uniform(rng) < skip:
            continue
        if linked:
            unlink(problem, plan, visit)
        linked, linked_is_best = True, False
        if link(problem, plan, visit, k, after) and not plan.totals[0]["broken"]:
            cost = objective(problem, plan) - before
            if cost < best:
                best, best_person, best_after, linked_is_best = cost, k, after, True
    if linked and not linked_is_best:
        unlink(problem, plan, visit)
        if best_person != NONE:
            link(problem, plan, visit, best_person, best_after)
    return best_person != NONE


@hot_kernel
def _insert_crew(
    problem: Problem, plan: Plan, scratch: Scratch, job: int, skip: float, rng: Rng
) -> None:
    """Inserts a job's visits one by one, from a few places for the first, and keeps the best.

    In a search, the first attempt that adds no overtime is enough, since later rounds try others.
    """
    crew, best, overtime = problem.jobs[job]["crew"], math.inf, plan.totals[0]["overtime"]
    for attempt in range(CREW_ATTEMPTS):
        whole = _insert_visit(problem, plan, scratch, job, CREW_SKIP if attempt else skip, rng)
        if not (whole or attempt):
            return
        for visit in range(job + 1, job + crew):
            whole = whole and _insert_visit(problem, plan, scratch, visit, skip, rng)
        if whole and skip and plan.totals[0]["overtime"] <= overtime:
            return
        if whole and objective(problem, plan) < best:
            best = objective(problem, plan)
            for i in range(crew):
                scratch.chosen[i]["person"] = plan.visits[job + i]["person"]
                scratch.chosen[i]["after"] = plan.visits[job + i]["previous"]
        remove_job(problem, plan, job)
    for i in range(crew if best < math.inf else 0):
        link(problem, plan, job + i, scratch.chosen[i]["person"], scratch.chosen[i]["after"])


@hot_kernel
def insert_job(
    problem: Problem, plan: Plan, scratch: Scratch, job: int, skip: float, rng: Rng
) -> None:
    """Inserts the job if it fits. One that can wait must also cost less than its waiting does."""
    before = objective(problem, plan)
    if problem.jobs[job]["crew"] == 1:
        _insert_visit(problem, plan, scratch, job, skip, rng)
    else:
        _insert_crew(problem, plan, scratch, job, skip, rng)
    if problem.jobs[job]["level"] == 0 and objective(problem, plan) > before:
        remove_job(problem, plan, job)
