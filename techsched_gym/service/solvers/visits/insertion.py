"""Inserts unassigned jobs into routes, if necessary in place of jobs of lower ranks."""

import numpy as np

from techsched_gym.service.solvers.visits.day import Timetable, VisitDay
from techsched_gym.service.working_time import ROUNDING


def insert_jobs(day: VisitDay, plan: Timetable) -> Timetable:
    """Returns the plan with each unassigned job inserted that fits once lower ranks are removed.

    The highest ranks go first, so a job that is removed is tried again later. Ranks come before the
    job limits, which are exceeded if a job has no other place.
    """
    routes, assignee = [list(route) for route in plan.routes], plan.assignee.copy()
    for job in np.argsort(-day.rank, kind="stable").tolist():
        if assignee[job] >= 0:
            continue
        staying = np.flatnonzero((assignee >= 0) & (day.rank >= day.rank[job]))
        busy = np.bincount(assignee[staying], day.service[assignee[staying], staying], len(routes))
        has_time = busy + day.service[:, job] <= (day.hours + day.max_overtime) * ROUNDING
        options = [
            (_insertion_cost(day, k, routes[k], route), k, route)
            for k in np.flatnonzero(day.allowed[:, job] & has_time).tolist()
            if (route := _inserted_by_rank(day, k, routes[k], job))
        ]
        if options:
            _, k, route = min(options)
            assignee[routes[k]] = -1
            assignee[route], routes[k] = k, route
    return day.timetable(routes)


def _inserted_by_rank(day: VisitDay, k: int, route: list[int], job: int) -> list[int] | None:
    """Returns the route with the job and as many lower-ranked jobs as still fit, or None."""
    if whole := _inserted(day, k, route, job):
        return whole
    lower = [other for other in route if day.rank[other] < day.rank[job]]
    if not lower:
        return None
    changed = _inserted(day, k, [other for other in route if other not in lower], job)
    if changed:
        for other in sorted(lower, key=lambda other: -day.rank[other]):
            changed = _inserted(day, k, changed, other) or changed
    return changed


def _insertion_cost(
    day: VisitDay, k: int, old: list[int], new: list[int]
) -> tuple[list[int], bool, float]:
    """Returns the ranks that are dropped, whether the job limit is exceeded, and the time added."""
    dropped = sorted((day.rank[job] for job in old if job not in new), reverse=True)
    return dropped, len(new) > day.most_jobs[k], _finish(day, k, new) - _finish(day, k, old)


def _inserted(day: VisitDay, k: int, route: list[int], job: int) -> list[int] | None:
    """Returns the route with the job where it gets k home soonest, or None if it fits nowhere."""
    options = ([*route[:place], job, *route[place:]] for place in range(len(route) + 1))
    finish, best = min((_finish(day, k, new), new) for new in options)
    return best if np.isfinite(finish) and finish <= day.must_finish[k] * ROUNDING else None


def _finish(day: VisitDay, k: int, route: list[int]) -> float:
    """Returns when technician k gets home, or infinity if the route misses a window."""
    now, legs = day.shift_start[k], day.travel.out[k]
    for job in route:
        start = max(now + legs[job], day.earliest[job])
        if start > day.latest[job] * ROUNDING:
            return np.inf
        now, legs = start + day.service[k, job], day.travel.between[job]
    return float(now + day.travel.back[k, route[-1]] if route else now)
