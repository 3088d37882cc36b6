"""Tiny random days, and their best plans by trying every one. Nothing here uses the package."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

NAMES, TYPES, EPSILON = ["Ana", "Bo", "Cy"], ["pump", "boiler"], 1e-7


@dataclass
class Job:
    id: str
    type: str
    estimate: float
    priority: int
    pin: str | None
    earliest: float = 0.0
    latest: float = math.inf


@dataclass
class TinyDay:
    hours: dict  # by name
    usual: dict  # the time for a job of the usual size, by name and type
    jobs: list
    max_overtime: float
    most_jobs: int
    travel: dict | None = None  # by the names of two places

    def duration(self, name, job):
        """An estimate is the mean time of those who do the type."""
        times = [time for (_, kind), time in self.usual.items() if kind == job.type]
        return job.estimate * self.usual[name, job.type] * len(times) / sum(times)

    def may(self, name, job):
        return (name, job.type) in self.usual and job.pin in (None, name)

    def length(self, name, route):
        """The time from the start of the shift until home; infinite if a window is missed."""
        now, here = 0.0, "depot"
        for job in route:
            now = max(now + (self.travel[here, job.id] if self.travel else 0), job.earliest)
            if now > job.latest + EPSILON or not self.may(name, job):
                return math.inf
            now, here = now + self.duration(name, job), job.id
        return now + (self.travel[here, "depot"] if self.travel else 0)

    def fits(self, name, length):
        return length < math.inf and length <= self.hours[name] + self.max_overtime + EPSILON

    def shortest_days(self, name):
        """The length of the best order of each set of jobs that has one, by the jobs' ids."""
        orders = itertools.permutations if self.travel else itertools.combinations
        best = {}
        for count in range(len(self.jobs) + 1):
            for route in orders(self.jobs, count):
                ids, length = frozenset(job.id for job in route), self.length(name, route)
                if length < best.get(ids, math.inf):
                    best[ids] = length
        return best

    def left_over(self, served):
        """By priority, the highest first, and within one the pinned first. Less is better."""
        ranks = sorted({(job.priority, bool(job.pin)) for job in self.jobs}, reverse=True)
        left = [(job.priority, bool(job.pin)) for job in self.jobs if job.id not in served]
        return [left.count(rank) for rank in ranks]

    def best(self):
        """The jobs left over by rank, the overtime, and the time, of the best plan."""
        plans = {frozenset(): (0.0, 0.0)}
        for name, hours in self.hours.items():
            days = [day for day in self.shortest_days(name).items() if self.fits(name, day[1])]
            before, plans = plans, {}
            for (done, (overtime, time)), (ids, length) in itertools.product(before.items(), days):
                if not done & ids:
                    figures = (round(overtime + max(length - hours, 0), 9), time + length)
                    plans[done | ids] = min(figures, plans.get(done | ids, figures))
        return min((self.left_over(served), *figures) for served, figures in plans.items())

    def arguments(self):
        """The keyword arguments of `plan`."""
        people = pd.DataFrame(
            [(*pair, 1 / time, 0.0, 1.0, self.most_jobs) for pair, time in self.usual.items()],
            columns=[
                "technician",
                "task_type",
                "max_rate",
                "learning",
                "experience",
                "most_jobs_in_a_day",
            ],
        )
        jobs = pd.DataFrame(
            [(job.id, job.type, job.estimate, job.priority, job.pin) for job in self.jobs],
            columns=["task_id", "task_type", "estimate", "priority", "technician"],
        )
        arguments = {"workforce": people, "tasks": jobs, "capacity": 8, "hours": self.hours}
        if self.max_overtime < math.inf:
            arguments["max_overtime"] = self.max_overtime
        if self.travel:
            jobs["earliest"] = [job.earliest for job in self.jobs]
            jobs["latest"] = [job.latest if job.latest < math.inf else None for job in self.jobs]
            arguments["travel"] = pd.Series(self.travel).unstack()
        return arguments


def tiny_day(seed, routes=False):
    """Half of the days have round figures, on which plans tie and loads meet their limits."""
    rng = np.random.default_rng([seed, routes])
    is_round = rng.random() < 0.5

    def draw(low, high):
        value = rng.uniform(low, high)
        return max(round(2 * value), 1) / 2 if is_round else value

    names = NAMES[: rng.integers(1, 4)]
    usual = {
        (name, kind): 1.0 if is_round else rng.uniform(1, 2)
        for name in names
        for kind in TYPES
        if name == "Ana" or kind == "pump" or rng.random() < 0.7
    }
    ranks = rng.choice([1, 3, 20])
    jobs = [
        Job(
            id=f"J{i}",
            type=str(rng.choice(TYPES)),
            estimate=draw(0.5, 2.5 if routes else 5.5),
            priority=int(rng.integers(ranks)),
            pin=str(rng.choice(names)) if rng.random() < 0.15 else None,
        )
        for i in range(rng.integers(2, 7 if routes else 9))
    ]
    day = TinyDay(
        hours={name: draw(4, 8) for name in names},
        usual=usual,
        jobs=jobs,
        max_overtime=float(rng.choice([0, 0, 0.5, 1, 2, math.inf])),
        most_jobs=int(rng.choice([2, 99])),
    )
    if routes:  # Some legs are far longer than the way by another job.
        places, far = ["depot", *(job.id for job in jobs)], rng.choice([3, 3, 999])
        day.travel = {
            (a, b): 0.0 if a == b else draw(0.1, 0.6) + far * (rng.random() < 0.35)
            for a in places
            for b in places
        }
        for job in jobs:
            if rng.random() < 0.5:
                job.earliest = draw(0, 4) * (rng.random() < 0.5)
                job.latest = job.earliest + draw(0.5, 3)
    return day
