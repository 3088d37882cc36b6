"""Random days with breaks, crews and due dates, and a judge of their plans.

The judge sees only the input tables and the plan's table, and shares no code with the package.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from planning_cases import day, workforce

MONDAY = "2025-03-10"
DUE = ["", MONDAY, "2025-03-07", "2025-03-11", "2025-03-14"]
TYPES = ["pump", "valve", "meter"]
SLACK = 1e-6


@dataclass(frozen=True)
class RandomDay:
    """Times are plain numbers of hours since midnight, so that nothing is rounded."""

    times: dict  # by person and type
    shifts: dict  # by person: the start, the end and the breaks
    homes: dict | None
    tasks: pd.DataFrame
    max_overtime: float | None

    def plan(self, **options):
        rows = [
            {"technician": name, "start": start, "end": end}
            | {"break": "; ".join(f"{a}-{b}" for a, b in breaks)}
            | (dict(zip("xy", self.homes[name], strict=True)) if self.homes else {})
            for name, (start, end, breaks) in self.shifts.items()
        ]
        defaults = {"team": pd.DataFrame(rows), "max_overtime": self.max_overtime, "date": MONDAY}
        defaults |= {"effort": 40, "time_format": "number", "skip_bad_rows": True}
        return day(workforce(self.times), self.tasks, **defaults | options)

    def with_tasks(self, tasks):
        return replace(self, tasks=tasks.reset_index(drop=True))

    def trip(self, name, origin, end):
        """The travel time between two tasks' rows. None is the person's home."""
        if not self.homes:
            return 0.0
        a, b = (self.homes[name] if row is None else (row["x"], row["y"]) for row in (origin, end))
        return math.dist(a, b)

    def worked(self, name, start, end):
        return (
            end - start - sum(max(min(end, b) - max(start, a), 0) for a, b in self.shifts[name][2])
        )

    def first_fit(self, name, time, length):
        """The first start from `time` on of work that no break interrupts."""
        starts = [time, *(b for _, b in self.shifts[name][2] if b > time)]
        return next(t for t in starts if self.worked(name, t, t + length) > length - 1e-9)

    def after(self, name, time, length):
        """The end of a trip or a job that pauses for each break."""
        for a, b in self.shifts[name][2]:
            if time < b and time + length > a + 1e-9:
                time, length = b, length - max(a - time, 0)
        return time + length

    def start_of(self, name, task, time, length):
        """The first start from `time` on. It may be before a break if none after it will do."""
        unbroken = self.first_fit(name, time, length)
        too_late = unbroken + length + self.trip(name, task, None) > self.shifts[name][1] + 1e-9
        if too_late or unbroken > task.get("latest", 99):
            return self.first_fit(name, time, SLACK)
        return unbroken

    def overtime(self, name, finish):
        return max(self.worked(name, self.shifts[name][1], finish), 0.0)


def random_tasks(rng, count, *, places, windows, crews, due, first_id=0):
    tasks = pd.DataFrame({"task_id": [f"J{first_id + i}" for i in range(count)]})
    tasks["task_type"] = rng.choice(TYPES, count)
    tasks["priority"] = rng.choice([0, 0, 1, 2], count)
    tasks["crew"] = rng.choice([1, 1, 1, 2, 2, 3] if crews else [1], count)
    tasks["due"] = rng.choice(DUE if due else [""], count)
    if places:
        tasks["x"], tasks["y"] = rng.uniform(0, 0.7, (2, count))
    if windows:
        opens = np.where(rng.random(count) < 0.5, rng.integers(8, 17, count), np.nan)
        tasks["earliest"], tasks["latest"] = opens, opens + rng.integers(1, 4, count)
    return tasks


def random_day(seed, people, count, *, places, windows=False, crews=False, due=False):
    rng = np.random.default_rng(seed)
    names = [f"P{k}" for k in range(people)]
    times = {(name, kind): rng.uniform(0.5, 2.2) for name in names for kind in TYPES}
    times = {pair: t for pair, t in times.items() if pair[0] == "P0" or rng.random() < 0.8}
    times |= {(name, "pump"): rng.uniform(0.5, 2.2) for name in names}
    choices = [[], [(12, 13)], [(11, 12)], [(10, 11), (13, 14)], [(11, 14)]]
    return RandomDay(
        times=times,
        shifts={
            n: (rng.integers(7, 10), rng.integers(15, 18), choices[rng.integers(5)]) for n in names
        },
        homes={name: tuple(rng.uniform(0, 0.7, 2)) for name in names} if places else None,
        tasks=random_tasks(rng, count, places=places, windows=windows, crews=crews, due=due),
        max_overtime=[None, 0, 1][seed % 3],
    )


def judge(case, result, now=0.0):
    """Asserts every rule of a plan with times, for its jobs from `now` on. Returns the overtime."""
    tasks, rows = case.tasks.set_index("task_id"), result.assignments.dropna(subset="technician")
    for task_id, crew in rows[rows.start >= now].groupby("task_id"):
        task = tasks.loc[task_id]
        assert crew.technician.nunique() == len(crew) == task.crew
        assert np.ptp(crew.start) < SLACK
        slowest = max(case.times[name, task.task_type] for name in crew.technician)
        assert np.allclose(crew.expected_duration, slowest)
        assert not crew.start.min() < task.get("earliest", 0) - SLACK
        assert not crew.start.min() > task.get("latest", 99) + SLACK
    total = 0.0
    for name, route in rows.sort_values("stop").groupby("technician"):
        free, here = case.shifts[name][0], None
        for row in route.to_dict("records"):
            trip = case.trip(name, here, row)
            if row["start"] >= now:
                assert abs(row["travel"] - trip) < SLACK
                assert free + trip - SLACK <= row["arrival"] <= row["start"] + SLACK
                assert case.worked(name, free, row["arrival"]) > trip - SLACK
                task, length = tasks.loc[row["task_id"]], row["expected_duration"]
                assert case.start_of(name, task, row["start"], length) < row["start"] + SLACK
            free, here = case.after(name, row["start"], row["expected_duration"]), row
        overtime = case.overtime(name, case.after(name, free, case.trip(name, here, None)))
        if here["start"] >= now and case.max_overtime is not None:
            assert overtime <= case.max_overtime + SLACK
        total += overtime
    return total


def timed(case, tasks, routes):
    """Returns the overtime, the pauses and the travel plus work, or None if routes break a rule.

    A pause counts only if the job, done first, would have ended before the break.
    """
    crews = {j: [name for name in routes if j in routes[name]] for j in range(len(tasks))}
    state = {name: (case.shifts[name][0], None, list(route)) for name, route in routes.items()}
    work, pauses = 0.0, 0
    while heads := {left[0] for _, _, left in state.values() if left}:
        ready = [j for j in heads if all(state[name][2][0] == j for name in crews[j])]
        if not ready:
            return None  # The crews wait for each other.
        task, crew = tasks[ready[0]], crews[ready[0]]
        length = max(case.times[name, task["task_type"]] for name in crew)
        start = max(0, task.get("earliest", 0))
        for name in crew:
            trip = case.trip(name, state[name][1], task)
            start = max(start, case.after(name, state[name][0], trip))
            work += trip + length
        while start < (later := max(case.start_of(name, task, start, length) for name in crew)):
            start = later
        if start > task.get("latest", 99):
            return None
        for name in crew:
            state[name] = (case.after(name, start, length), task, state[name][2][1:])
            first = max(case.shifts[name][0] + case.trip(name, None, task), task.get("earliest", 0))
            met = [a for a, _ in case.shifts[name][2] if start < a < start + length - 1e-9]
            pauses += bool(met) and first + length <= met[0]
    overtimes = []
    for name, (free, here, _) in state.items():
        trip = case.trip(name, here, None)
        overtimes.append(case.overtime(name, case.after(name, free, trip)))
        work += trip
    limit = np.inf if case.max_overtime is None else case.max_overtime
    return (sum(overtimes), pauses, work) if max(overtimes) <= limit + 1e-9 else None


def brute_force(case):
    """Returns the most jobs by priority, highest first, and then the least overtime and work."""
    names, tasks = list(case.shifts), case.tasks
    options = [
        [(), *itertools.combinations([n for n in names if (n, kind) in case.times], crew)]
        for kind, crew in zip(tasks.task_type, tasks.crew, strict=True)
    ]
    best, rows = ([0, 0, 0], 0.0, 0, 0.0), tasks.to_dict("records")
    for crews in itertools.product(*options):
        served = np.bincount(tasks.priority, list(map(bool, crews)), 3)[::-1].tolist()
        if served < best[0]:
            continue
        own = [[j for j, crew in enumerate(crews) if name in crew] for name in names]
        for orders in itertools.product(*map(itertools.permutations, own)):
            if found := timed(case, rows, dict(zip(names, orders, strict=True))):
                best = max(best, (served, -round(found[0], 9), -found[1], -found[2]))
    return best[0], -best[1], -best[3]
