"""Chooses the jobs of a small day exactly, by dynamic programming over sets of jobs.

The search can miss a job that fits only if several others move at once. A set of jobs is a whole
number here, whose bit j says whether job j is in it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from techsched_gym.service.solvers.priorities import count_by_rank
from techsched_gym.service.solvers.visits.day import Routes, VisitDay
from techsched_gym.service.working_time import ROUNDING

MOST_STEPS = 600_000  # technicians times 3 to the power of the jobs: 10 people with 10 jobs


class _PartialPlan(NamedTuple):
    """Routes for the first few technicians. A lesser tuple is better."""

    overtime: float
    jobs_past_limits: float
    time: float
    routes: Routes


def is_small(day: VisitDay) -> bool:
    """Returns whether the day is small enough for `best_by_rank`."""
    people, jobs = day.service.shape
    return people * 3**jobs <= MOST_STEPS


def best_by_rank(day: VisitDay) -> Routes:
    """Returns routes that serve the ranks as well as any can, with the least overtime."""
    n = len(day.rank)
    plans = {0: _PartialPlan(0.0, 0.0, 0.0, [])}
    for k in range(len(day.hours)):
        routes, before, plans = _quickest_routes(day, k), plans, {}
        for done, plan in before.items():
            for jobs in _subsets(2**n - 1 - done):
                if (own := routes.get(jobs)) is not None:
                    longer = _PartialPlan(
                        plan.overtime + own.overtime,
                        plan.jobs_past_limits + own.jobs_past_limits,
                        plan.time + own.time,
                        plan.routes + own.routes,
                    )
                    plans[done | jobs] = min(longer, plans.get(done | jobs, longer))

    def unassigned(done: int) -> list[int]:
        return count_by_rank(day.rank, ~done >> np.arange(n) & 1)

    return plans[min(plans, key=lambda done: (unassigned(done), plans[done]))].routes


def _subsets(jobs: int) -> Iterator[int]:
    """Yields every subset of a set of jobs."""
    subset = jobs
    while subset:
        yield subset
        subset = (subset - 1) & jobs
    yield 0


def _quickest_routes(day: VisitDay, k: int) -> dict[int, _PartialPlan]:
    """Returns the quickest route for each set of jobs that technician k can do in a day."""
    best = {0: _PartialPlan(0.0, 0.0, 0.0, [[]])}
    must_finish = day.must_finish[k] * ROUNDING
    # For each set of jobs and the last of them: the earliest time that it is done, and the order.
    paths: dict[tuple[int, int], tuple[float, list[int]]] = {(0, -1): (day.shift_start[k], [])}
    while paths:
        shorter, paths = paths, {}
        for (jobs, last), (now, route) in shorter.items():
            legs = day.travel.between[last] if route else day.travel.out[k]
            start = np.maximum(now + legs, day.earliest)
            end = start + day.service[k]
            fits = day.allowed[k] & (start <= day.latest * ROUNDING) & (end <= must_finish)
            for job in set(np.flatnonzero(fits).tolist()) - set(route):
                key, path = (jobs | 1 << job, job), (end[job], [*route, job])
                paths[key] = min(path, paths.get(key, path))
        for (jobs, last), (now, route) in paths.items():
            if (home := now + day.travel.back[k, last]) <= must_finish:
                time, excess = home - day.shift_start[k], len(route) - day.most_jobs[k]
                plan = _PartialPlan(max(time - day.hours[k], 0.0), max(excess, 0.0), time, [route])
                best[jobs] = min(plan, best.get(jobs, plan))
    return best
