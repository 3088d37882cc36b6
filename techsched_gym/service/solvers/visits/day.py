"""The data of a day with routes and time windows, and the timetable of its routes."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.solvers.priorities import count_by_rank
from techsched_gym.service.working_time import ROUNDING

Routes = list[list[int]]  # for each technician, their jobs in order


@dataclass(frozen=True, eq=False, kw_only=True)
class Travel:
    """The travel times between n jobs and the homes of K technicians."""

    between: Floats  # (n, n), from row to column
    out: Floats  # (K, n), from each technician's home
    back: Floats  # (K, n), to it

    def legs(self, k: int, route: list[int]) -> Floats:
        """Returns the travel time to each job of technician k's route, and then the time home."""
        if not route:
            return np.zeros(1)
        middle = self.between[route[:-1], route[1:]]
        return np.array([self.out[k, route[0]], *middle, self.back[k, route[-1]]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Timetable:
    """A set of routes, with the time of each visit and each technician's totals."""

    routes: Routes
    assignee: Ints  # (n,), a technician, or -1 if unassigned; the next four are then NaN
    stop: Floats  # (n,): the position in the route, from 1
    leg: Floats  # (n,): travel to the job
    arrival: Floats  # (n,)
    start: Floats  # (n,)
    travel: Floats  # (K,)
    load: Floats  # (K,): travel and service, without waiting
    finish: Floats  # (K,): back home
    overtime: Floats  # (K,)
    cost: float  # travel and prices
    breaks: Floats | None = None  # (K, B, 2): when each is taken, if the solver knows of breaks

    @property
    def job_counts(self) -> Ints:
        return np.array([len(route) for route in self.routes])


class VisitsSolution(NamedTuple):
    """The finished routes, and two earlier plans that show what training and balancing cost."""

    plan: Timetable
    uneven: Timetable  # the plan before balancing
    quickest: Timetable  # the same, with service times in place of the prices


@dataclass(frozen=True, eq=False, kw_only=True)
class VisitDay:
    """A routing problem with K technicians and n jobs. A job must start within its window."""

    travel: Travel
    service: Floats  # (K, n)
    price: Floats  # (K, n): what the search counts in place of the service time
    allowed: Bools  # (K, n)
    earliest: Floats  # (n,), 0 if open
    latest: Floats  # (n,), infinite if open
    rank: Ints  # (n,), from 0: the higher are served first
    shift_start: Floats  # (K,)
    hours: Floats  # (K,)
    max_overtime: float  # may be infinite
    most_jobs: Floats  # (K,), infinite for no limit

    @property
    def must_finish(self) -> Floats:
        """The time by which each technician must be home, as a (K,) array."""
        return self.shift_start + self.hours + self.max_overtime

    def served(self, plan: Timetable) -> list[int]:
        """Returns the number of jobs that the plan serves in each rank, the highest first."""
        return count_by_rank(self.rank, plan.assignee >= 0)

    def subproblem(self, people: Ints, jobs: Ints) -> Self:
        """Returns the day with only these people and these jobs."""
        pairs = np.ix_(people, jobs)
        return replace(
            self,
            travel=Travel(
                between=self.travel.between[np.ix_(jobs, jobs)],
                out=self.travel.out[pairs],
                back=self.travel.back[pairs],
            ),
            service=self.service[pairs],
            price=self.price[pairs],
            allowed=self.allowed[pairs],
            earliest=self.earliest[jobs],
            latest=self.latest[jobs],
            rank=self.rank[jobs],
            shift_start=self.shift_start[people],
            hours=self.hours[people],
            most_jobs=self.most_jobs[people],
        )

    def timetable(self, routes: Routes) -> Timetable:
        """Returns the timetable of these routes, in which each job starts as early as it can.

        A technician leaves home just in time for their first job, and does not wait there.
        """
        K, n = self.service.shape
        assignee, (stop, leg, arrival, start) = np.full(n, -1), np.full((4, n), np.nan)
        travel, load, finish = np.zeros((3, K))
        cost = 0.0
        for k, route in enumerate(routes):
            legs, now = self.travel.legs(k, route), self.shift_start[k]
            assignee[route], stop[route], leg[route] = k, 1 + np.arange(len(route)), legs[:-1]
            for job in route:
                start[job] = max(now + leg[job], self.earliest[job])
                arrival[job] = start[job] if job == route[0] else now + leg[job]
                now = start[job] + self.service[k, job]
            travel[k], finish[k] = legs.sum(), now + legs[-1]
            load[k] = travel[k] + self.service[k, route].sum()
            cost += travel[k] + self.price[k, route].sum()
        late = finish - self.shift_start - self.hours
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
            overtime=np.where(late > 1e-9 * (self.shift_start + self.hours), late, 0.0),
            cost=float(cost),
        )

    def directly_reachable(self) -> Bools:
        """Returns (K, n): who could do each job in time, if it were their only job."""
        start = np.maximum(self.shift_start[:, None] + self.travel.out, self.earliest)
        home = start + self.service + self.travel.back
        in_window = start <= self.latest * ROUNDING
        return self.allowed & in_window & (home <= self.must_finish[:, None] * ROUNDING)

    def reachable(self) -> Bools:
        """Returns (K, n): who might do each job in time. False means that no route can.

        In a table of travel times, the way by other jobs can be quicker than the direct one.
        """
        able = self.directly_reachable()
        for k in np.flatnonzero((self.allowed & ~able).any(axis=1)).tolist():
            start = self._earliest_starts(k)
            home = start + self._time_to_home(k, np.isfinite(start))
            able[k] |= np.isfinite(start) & (home <= self.must_finish[k] * ROUNDING)
        return able

    def _earliest_starts(self, k: int) -> Floats:
        """Returns (n,): when technician k can first start each job, by way of any others.

        The time is infinite if it misses the job's window. This is the Bellman-Ford algorithm: each
        round goes on from the jobs that the last round improved.
        """
        start = np.full(len(self.rank), np.inf)
        arrival = self.shift_start[k] + self.travel.out[k]
        while True:
            begin = np.maximum(arrival, self.earliest)
            sooner = self.allowed[k] & (begin <= self.latest * ROUNDING) & (begin < start)
            if not sooner.any():
                return start
            start[sooner] = begin[sooner]
            end = start + self.service[k]
            arrival = (end[sooner, None] + self.travel.between[sooner]).min(axis=0)

    def _time_to_home(self, k: int, stops: Bools) -> Floats:
        """Returns (n,): k's least time from each job's start to home, by way of any `stops`."""
        time = self.service[k] + self.travel.back[k]
        changed = stops
        while changed.any():
            via = self.service[k] + (self.travel.between[:, changed] + time[changed]).min(axis=1)
            changed = stops & (via < time)
            time = np.minimum(time, via)
        return time
