"""Searches a very large day one district at a time.

PyVRP keeps two matrices of all the jobs for each technician, which for 200 people and 1,000 jobs
would be 3 GB. A district is some of the technicians, with their jobs and those that nobody has yet.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.solvers.visits.day import Routes, VisitDay
from techsched_gym.service.solvers.visits.search import search_routes

MOST_ENTRIES = 8_000_000  # the limit on technicians times jobs squared, in one search


def search_in_districts(
    day: VisitDay,
    iterations: int,
    seed: int,
    start_from: Routes | None = None,
    max_cost: Floats | None = None,
) -> Routes:
    """Runs `search_routes` on each district, or on the whole day if it is small enough."""
    K, n = day.service.shape
    count = min(int(np.ceil((K * n**2 / MOST_ENTRIES) ** (1 / 3))), K)
    if count <= 1:
        return search_routes(day, iterations, seed, start_from, max_cost)

    routes = [list(route) for route in start_from or [[]] * K]
    assignee = day.timetable(routes).assignee if start_from else _greedy_assignees(day)
    districts = _districts(day, assignee, count)
    for people in districts * 2:  # In the second pass, each can take jobs that later ones dropped.
        own = np.isin(assignee, people)
        spare = np.flatnonzero((assignee < 0) & day.allowed[people].any(axis=0))
        spare = spare[np.lexsort((day.travel.out[people].min(axis=0)[spare], -day.rank[spare]))]
        jobs = np.union1d(np.flatnonzero(own), spare[: n // (2 * count)])
        if not len(jobs):
            continue
        found = search_routes(
            day.subproblem(people, jobs),
            iterations // (2 * count),
            seed,
            [np.searchsorted(jobs, routes[k]).tolist() for k in people],
            None if max_cost is None else max_cost[people],
        )
        assignee[jobs] = -1
        for k, route in zip(people, found, strict=True):
            routes[k] = jobs[route].tolist()
            assignee[routes[k]] = k
    return routes


def _greedy_assignees(day: VisitDay) -> Ints:
    """Gives each job to the cheapest person with room, starting with the jobs that few can do."""
    cost = np.where(day.allowed, day.travel.out + day.price, np.inf)
    share, load = day.hours / max(day.hours.sum(), 1e-9), np.zeros(len(day.hours))
    fair = 1.1 * share * day.service.mean(axis=0).sum()
    full_price, assignee = 2 * cost[day.allowed].max(), np.zeros(len(day.rank), np.int64)
    for job in np.argsort(day.allowed.sum(axis=0), kind="stable"):
        k = assignee[job] = (cost[:, job] + full_price * (load >= fair)).argmin()
        load[k] += day.service[k, job]
    return assignee


def _districts(day: VisitDay, assignee: Ints, count: int) -> list[Ints]:
    """Splits the people into equal groups, each of those who live nearest to an outlying job."""
    remaining, districts = np.arange(len(day.hours)), []
    for left in range(count, 0, -1):
        out = day.travel.out[remaining]
        outlying = np.where(np.isin(assignee, remaining), out.mean(axis=0), -1).argmax()
        nearest = np.argsort(out[:, outlying], kind="stable")[: len(remaining) // left]
        districts.append(remaining[nearest])
        remaining = np.delete(remaining, nearest)
    return districts
