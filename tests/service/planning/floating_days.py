"""Small days with floating breaks, skills and several windows, and their best plans.

All times are whole numbers and all places lie on a line, so trying every whole start of every break
is exact. Nothing here shares code with the package.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from planning_cases import day, workforce

END = 32  # of every shift, which starts at 0


@dataclass(frozen=True)
class Job:
    id: str
    x: int
    length: int
    windows: tuple
    skills: frozenset
    priority: int


@dataclass(frozen=True)
class Person:
    name: str
    x: int
    ranges: tuple  # within each of which there is a break
    length: int  # of each break
    skills: frozenset

    def after(self, breaks, time, work):
        """The end of work that is done one unit at a time, outside the breaks."""
        while work:
            work -= not any(begins <= time < begins + self.length for begins in breaks)
            time += 1
        return time

    def placings(self):
        return itertools.product(*(range(a, b - self.length + 1) for a, b in self.ranges))

    def starts(self, job, breaks, arrival):
        starts = [t for a, b in job.windows for t in range(max(a, arrival), b + 1)]
        return [t for t in starts if self.after(breaks, t, 1) == t + 1]

    def fits(self, job, breaks, arrival):
        """The starts from which the job can be done unbroken, and within the shift."""
        starts = self.starts(job, breaks, arrival)
        whole = [t for t in starts if self.after(breaks, t, job.length) == t + job.length]
        return [t for t in whole if t + job.length + abs(job.x - self.x) <= END]

    def pauses(self, route, breaks):
        """The pauses of jobs that could come before the break, or None if the route fails."""
        time, x, pauses = 0, self.x, 0
        for job in route:
            arrival = self.after(breaks, time, abs(job.x - x))
            starts = self.fits(job, breaks, arrival) or self.starts(job, breaks, arrival)
            if not (starts and job.skills <= self.skills):
                return None
            start = starts[0]
            time, x = self.after(breaks, start, job.length), job.x
            if time > start + job.length:
                met = next(i for i, begins in enumerate(breaks) if begins > start)
                others = [other for other in self.placings() if other[:met] == breaks[:met]]
                others = [other for other in others if other[met] >= arrival]
                could_wait = breaks[met] < self.ranges[met][1] - self.length
                if could_wait or any(self.fits(job, other, arrival) for other in others):
                    return None  # The job need not pause here.
                first = max(abs(job.x - self.x), job.windows[0][0])
                pauses += first + job.length <= breaks[met]
        return pauses if self.after(breaks, time, abs(x - self.x)) <= END else None

    def cost(self, route):
        """The least pauses, and the travel and work, or None if the route fails."""
        found = {self.pauses(route, breaks) for breaks in self.placings()} - {None}
        travel = abs(np.diff([self.x, *(job.x for job in route), self.x])).sum()
        return (min(found), travel + sum(job.length for job in route)) if found else None


def floating_day(seed, people=2, count=5):
    rng = np.random.default_rng(seed)

    def skills(chance):
        return frozenset(name for name in ("gas", "ladder") if rng.random() < chance)

    def windows():
        opens = np.sort(rng.choice(np.arange(0, 26, 5), rng.integers(1, 3), replace=False))
        return tuple((int(t), int(t + rng.integers(3))) for t in opens + rng.integers(3))

    ranges = [((10, 20),), ((12, 18),), ((6, 11), (17, 23))]
    team = [
        Person(f"P{k}", rng.integers(4), ranges[rng.integers(3)], rng.integers(2, 5), skills(0.8))
        for k in range(people)
    ]
    jobs = [
        Job(
            id=f"J{i}",
            x=rng.integers(4),
            length=rng.choice([2, 3, 4, 5, 6, 14]),
            windows=windows() if rng.random() < 0.8 else ((0, END),),
            skills=skills(0.2),
            priority=rng.integers(2),
        )
        for i in range(count)
    ]
    return team, jobs


def plan_of(team, jobs, **options):
    def listed(ranges):
        return "; ".join(f"{a}-{b}" for a, b in ranges)

    people = pd.DataFrame(
        [(p.name, p.x, listed(p.ranges), p.length, ",".join(p.skills)) for p in team],
        columns=["technician", "x", "break", "break_length", "skills"],
    ).assign(y=0, start=0, end=END)
    tasks = pd.DataFrame(
        [(j.id, j.x, j.length, listed(j.windows), ",".join(j.skills), j.priority) for j in jobs],
        columns=["task_id", "x", "estimate", "window", "skills", "priority"],
    ).assign(y=0, task_type="pump")
    defaults = {"max_overtime": 0, "balance": 0, "effort": 40, "time_format": "number"}
    times = workforce({(person.name, "pump"): 4 for person in team})
    return day(times, tasks, END, team=people, **defaults | options)


def score(routes, costs):
    """Less is better: the jobs served by priority as negative numbers, the pauses, the time."""
    priorities = [job.priority for route in routes for job in route]
    return (-priorities.count(1), -priorities.count(0), *map(sum, zip(*costs, strict=True)))


def best_score(team, jobs):
    options = []
    for person in team:
        routes, best = [()], {}
        for route in routes:  # A route that fails cannot be mended by a further job.
            if (cost := person.cost(route)) is not None:
                best[frozenset(route)] = min(cost, best.get(frozenset(route), cost))
                routes += [(*route, job) for job in jobs if job not in route]
        options.append(best.items())
    plans = (tuple(zip(*choice, strict=True)) for choice in itertools.product(*options))
    return min(
        score(routes, costs)
        for routes, costs in plans
        if sum(map(len, routes)) == len(frozenset().union(*routes))
    )


def score_of(result, team, jobs):
    """The score of a plan's routes, each of which must be possible."""
    rows, by_id = result.assignments.sort_values("stop"), {job.id: job for job in jobs}
    routes = [[by_id[i] for i in rows.task_id[rows.technician == person.name]] for person in team]
    costs = [person.cost(route) for person, route in zip(team, routes, strict=True)]
    assert None not in costs
    return score(routes, costs)
