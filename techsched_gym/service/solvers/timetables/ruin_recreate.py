"""Searches by removing a few jobs and inserting them again, with simulated annealing.

It follows Christiaens and Vanden Berghe's slack induction by string removals: each round takes
runs of consecutive jobs out of routes that pass near one job. A plan that serves more due jobs of a
higher rank is always better, whatever it costs.
"""

import math

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.service.solvers.timetables.insertion import insert_job
from techsched_gym.service.solvers.timetables.records import NONE, Plan, Problem, Scratch
from techsched_gym.service.solvers.timetables.timing import link, objective, remove_job, unlink
from techsched_gym.solvers.jit import hot_kernel
from techsched_gym.solvers.rng import Rng, below, uniform

MOST_ROUTES, LONGEST_RUN = 4, 8  # that one round takes jobs from, and of the jobs taken from one
MOST_RETRIED = 8  # about how many of the unplanned jobs are tried in one round
SCATTERED = 0.3  # the share of rounds that take jobs from anywhere, and not from near one job
BY_RANK = 0.8  # the share of rounds that insert the higher ranks first
USUAL_WORK = 300  # the jobs that are timed in one round
SKIP, FIRST_SKIP = 0.02, 0.5  # the chance of skipping a place, and that for a round's first job


@hot_kernel
def _copy(source: Plan, target: Plan) -> None:
    for visit in range(len(source.visits)):
        target.visits[visit] = source.visits[visit]
    for k in range(len(source.routes)):
        target.routes[k] = source.routes[k]
    for level in range(len(source.served)):
        target.served[level] = source.served[level]
    target.totals[0] = source.totals[0]


@hot_kernel
def _is_better(problem: Problem, plan: Plan, other: Plan, allowance: float) -> bool:
    """Returns whether the plan serves the ranks better, or as well within an allowance of cost."""
    if plan.totals[0]["broken"]:
        return False
    for level in range(len(plan.served) - 1, 0, -1):
        if plan.served[level] != other.served[level]:
            return plan.served[level] > other.served[level]
    return objective(problem, plan) < objective(problem, other) + allowance


@hot_kernel
def _remove_run(
    problem: Problem, plan: Plan, scratch: Scratch, visit: int, count: int, rng: Rng
) -> int:
    """Removes a run of jobs around the visit, and adds them to the `count` pending jobs."""
    length = 1 + below(rng, min(LONGEST_RUN, plan.routes[plan.visits[visit]["person"]]["count"]))
    for _ in range(below(rng, length)):
        if plan.visits[visit]["previous"] != NONE:
            visit = plan.visits[visit]["previous"]
    while length and visit != NONE:
        job, visit = problem.jobs[visit]["first"], plan.visits[visit]["next"]
        if problem.is_movable[job]:
            remove_job(problem, plan, job)
            scratch.pending[count], count, length = job, count + 1, length - 1
    return count


@hot_kernel
def _ruin(problem: Problem, plan: Plan, scratch: Scratch, rng: Rng) -> int:
    """Removes some jobs, and lists them and some unplanned ones. Returns their number."""
    movable, count, unplanned = problem.movable, 0, 0
    centre = movable[below(rng, len(movable))]
    for job in movable:
        unplanned += plan.visits[job]["person"] == NONE
    for job in movable:
        is_unplanned = plan.visits[job]["person"] == NONE
        if is_unplanned and (job == centre or uniform(rng) * unplanned < MOST_RETRIED):
            scratch.pending[count], count = job, count + 1

    for k in range(len(scratch.ruined)):
        scratch.ruined[k] = False
    routes, scattered = 1 + below(rng, np.int64(MOST_ROUTES)), uniform(rng) < SCATTERED
    for job in problem.neighbours[centre]:
        if scattered:
            job = movable[below(rng, len(movable))]
        visit = job + below(rng, problem.jobs[job]["crew"])
        k = plan.visits[visit]["person"]
        if k != NONE and not scratch.ruined[k]:
            count = _remove_run(problem, plan, scratch, visit, np.int64(count), rng)
            scratch.ruined[k], routes = True, routes - 1
            if not routes:
                break
    return count


@hot_kernel
def _sort_pending(problem: Problem, scratch: Scratch, count: int, order: int, rng: Rng) -> None:
    """Sorts the pending jobs in one of four orders, and mostly by rank before that.

    Order 0 has the long jobs first, or of those that can wait the ones worth most for their time.
    Order 1 has the early deadlines first, and the others are at random.
    """
    by_rank = order == 0 or uniform(rng) < BY_RANK
    for i in range(count):
        job, place = scratch.pending[i], i
        data, key = problem.jobs[job], uniform(rng)
        if order == 0:
            key = data["length"] * data["crew"] / problem.day_length
            if not data["level"]:
                key = data["if_waiting"] / (data["length"] * data["crew"])
        elif order == 1 and data["latest"] < math.inf:
            key = 1 + 1 / (1 + data["latest"] / problem.day_length)
        key = key / (1 + key) + (data["level"] if by_rank else 0)
        while place and scratch.keys[place - 1] < key:
            scratch.keys[place] = scratch.keys[place - 1]
            scratch.pending[place], place = scratch.pending[place - 1], place - 1
        scratch.keys[place], scratch.pending[place] = key, job


@hot_kernel
def anneal(
    problem: Problem,
    plans: tuple[Plan, Plan, Plan],
    scratch: Scratch,
    rounds: int,
    temperatures: tuple[float, float],
    rng: Rng,
) -> None:
    """Improves the plans, which are a working copy, the current plan and the best so far.

    The temperature falls from the first of `temperatures` to the second. A round that is much more
    work than usual, as on a full day with many crews, counts as several.
    """
    (plan, current, best), (hot, cold) = plans, temperatures
    done = 0.0
    while done < rounds:
        plan.retimed[0] = 0
        count = _ruin(problem, plan, scratch, rng)
        _sort_pending(problem, scratch, count, below(rng, np.int64(4)), rng)
        for i in range(0 if plan.totals[0]["broken"] else count):
            insert_job(problem, plan, scratch, scratch.pending[i], SKIP if i else FIRST_SKIP, rng)
        temperature = hot * (cold / hot) ** (done / rounds)
        if _is_better(problem, plan, current, -temperature * math.log(1 - uniform(rng))):
            _copy(plan, current)
            if _is_better(problem, plan, best, -1e-7 * problem.day_length):
                _copy(plan, best)
        else:
            _copy(current, plan)
        done += max(1.0, plan.retimed[0] / USUAL_WORK)


@hot_kernel
def _first_to_remove(problem: Problem, plan: Plan) -> int:
    """Returns the first job that is late, or else the last job of a route that is past a limit."""
    found = NONE
    for visit in range(len(plan.visits)):
        own = plan.visits[visit]
        if own["late"] and (found == NONE or own["start"] < plan.visits[found]["start"]):
            found = visit
    for k in range(len(plan.routes)):
        if found == NONE and plan.routes[k]["broken"]:
            found = plan.routes[k]["last"]
    return problem.jobs[found]["first"]


@hot_kernel
def load_routes(problem: Problem, plan: Plan, visits: Ints, people: Ints) -> None:
    """Appends each visit to its person's route, and then removes the jobs that break a rule."""
    for i in range(len(visits)):
        if not link(problem, plan, visits[i], people[i], plan.routes[people[i]]["last"]):
            unlink(problem, plan, visits[i])
    for visit in range(len(plan.visits)):
        data = problem.jobs[visit]
        if plan.visits[visit]["person"] == NONE and math.isnan(data["begun_end"]):
            remove_job(problem, plan, data["first"])
    while plan.totals[0]["broken"]:
        remove_job(problem, plan, _first_to_remove(problem, plan))


@hot_kernel
def insert_unplanned(problem: Problem, plan: Plan, scratch: Scratch, rng: Rng) -> None:
    """Inserts every movable job that is not in the plan and fits, the highest ranks first."""
    count = np.int64(0)
    for job in problem.movable:
        if plan.visits[job]["person"] == NONE:
            scratch.pending[count], count = job, count + 1
    _sort_pending(problem, scratch, count, np.int64(0), rng)
    for i in range(count):
        insert_job(problem, plan, scratch, scratch.pending[i], 0.0, rng)
