"""Compares routed plans with VROOM's, on the technician days of Pillac, Guéret and Medaglia.

Tools and spare parts are left out. A job's type is its skill, and each technician takes 70 to 130%
of the file's service time, drawn for each skill. Both solvers minimise travel plus service.

Each day is planned with each of `BREAKS`. Both solvers may pause a trip for a break.
Only ours may pause a job, and the number of such pauses is printed.

Usage: `python measurements/plan_routes.py [SEED [BREAK...]]`, with pyvroom and `TECHSCHED_DATA`.
"""

import json
import os
import re
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import vroom

from techsched_gym.service import plan

PEOPLE = 25
BREAKS = {  # the start and end of the range, and the length, as shares of the day
    "none": (0, 0, 0),
    "short": (15 / 32, 17 / 32, 1 / 16),
    "long": (7 / 16, 9 / 16, 1 / 8),
    "floating": (5 / 12, 3 / 4, 1 / 16),  # like 30 minutes between 11:20 and 14:00, from 8 to 16
}
TICKS = 1_000  # to a unit of time, for VROOM


class Day:
    def __init__(self, path: Path, seed: int, kind: str = "none") -> None:
        rows = [line for line in path.read_text().splitlines() if "[" in line][1:]  # less the depot
        self.nodes = pd.DataFrame(
            [map(float, row.split()[1:6]) for row in rows],
            columns=["x", "y", "earliest", "latest", "service"],
        )
        skills = [json.loads(re.search(r"\[.*?\]", row)[0]) for row in rows]
        self.homes, self.jobs = self.nodes[:PEOPLE], self.nodes[PEOPLE:].reset_index(drop=True)
        self.skills, self.needs = skills[:PEOPLE], [skill for (skill,) in skills[PEOPLE:]]
        (usual,) = set(self.jobs.service)
        self.pace = usual * np.random.default_rng(seed).uniform(0.7, 1.3, (PEOPLE, 5))
        self.opens, self.closes, self.rest = (
            round(self.homes.latest.max() * s) for s in BREAKS[kind]
        )
        if kind != "floating":
            self.rest = self.closes - self.opens
        points = self.nodes[["x", "y"]].to_numpy()
        self.travel = np.linalg.norm(points[:, None] - points, axis=2)

    def fits(self, k: int, route: list[int], step: int) -> bool:
        """Returns whether a route keeps its times, with the break in one of its steps.

        The even steps are trips, with any wait after them, and the odd ones are jobs.
        """
        now, here, last = self.homes.earliest[k], k, self.closes - self.rest + 1e-9
        for i, job in enumerate([*route, None]):
            if step in (2 * i, 2 * i + 1) and now > last:
                return False
            there = k if job is None else PEOPLE + job
            now, here = now + self.travel[here, there], there
            if step == 2 * i:
                now = max(now, self.opens) + self.rest
            if job is not None:
                now = max(now, self.jobs.earliest[job])
                if now > self.jobs.latest[job] + 1e-9 or (step == 2 * i + 1 and now > last):
                    return False
                now += self.pace[k, self.needs[job]]
                if step == 2 * i + 1:
                    now = max(now, self.opens) + self.rest
        return now <= self.homes.latest[k] + 1e-9

    def judge(self, routes: list[list[int]]) -> tuple[int, int, float]:
        """Checks every rule. Returns the jobs served, those paused, and the travel plus service."""
        served, paused, work = [job for route in routes for job in route], 0, 0.0
        assert len(set(served)) == len(served)
        for k, route in enumerate(routes):
            assert all(self.needs[job] in self.skills[k] for job in route)
            steps = [step for step in range(2 * len(route) + 1) if self.fits(k, route, step)]
            assert steps
            paused += all(step % 2 for step in steps)
            nodes = [k, *(PEOPLE + job for job in route), k]
            work += self.travel[nodes[:-1], nodes[1:]].sum()
            work += sum(self.pace[k, self.needs[job]] for job in route)
        return len(served), paused, work


def ours(day: Day, balance: float = 0) -> list[list[int]]:
    pairs = [(k, skill, 1 / day.pace[k, skill]) for k in range(PEOPLE) for skill in day.skills[k]]
    workforce = pd.DataFrame(pairs, columns=["technician", "task_type", "max_rate"])
    tasks = day.jobs.drop(columns="service").assign(task_id=day.jobs.index, task_type=day.needs)
    team = day.homes[["x", "y"]].assign(technician=range(PEOPLE))
    if day.rest:
        team = team.assign(start=0, end=day.homes.latest, break_length=day.rest)
        team["break"] = f"{day.opens}-{day.closes}"
    result = plan(
        workforce.assign(learning=0, experience=1),
        tasks,
        day.homes.latest.max(),
        team=team,
        max_overtime=0,
        balance=balance,
    )
    stops = result.assignments.sort_values("stop")
    return [stops.index[stops.technician == str(k)].tolist() for k in range(PEOPLE)]


def peer(day: Day) -> list[list[int]]:
    """Returns VROOM's routes at its highest level of exploration.

    Each technician's cost matrix includes their service times.
    """

    def ticks(times: np.ndarray) -> np.ndarray:
        return np.ceil(np.multiply(times, TICKS)).astype(np.uint32)

    def window(node: pd.Series) -> vroom.TimeWindow:
        return vroom.TimeWindow(int(ticks(node.earliest)), int(ticks(node.latest)))

    problem = vroom.Input()
    for k, home in day.homes.iterrows():
        cost = day.travel + np.append(np.zeros(PEOPLE), day.pace[k, day.needs])[:, None]
        np.fill_diagonal(cost, 0)
        problem.set_durations_matrix(str(k), ticks(day.travel))
        problem.set_costs_matrix(str(k), ticks(cost))
        own = {"profile": str(k), "type": str(k), "skills": set(day.skills[k])}
        if day.rest:
            starts = vroom.TimeWindow(day.opens * TICKS, (day.closes - day.rest) * TICKS)
            own["breaks"] = [vroom.Break(k, [starts], day.rest * TICKS)]
        problem.add_vehicle(vroom.Vehicle(k, start=k, end=k, time_window=window(home), **own))
    for j, job in day.jobs.iterrows():
        service = {str(k): int(ticks(day.pace[k, day.needs[j]])) for k in range(PEOPLE)}
        own = {"skills": {day.needs[j]}, "time_windows": [window(job)], "service_per_type": service}
        problem.add_job(vroom.Job(j, location=PEOPLE + j, **own))
    steps = problem.solve(exploration_level=5, nb_threads=1).routes.query("type == 'job'")
    return [steps.id[steps.vehicle_id == k].astype(int).tolist() for k in range(PEOPLE)]


def main(seed: str = "1000000", *kinds: str) -> None:
    paths = sorted(Path(os.environ["TECHSCHED_DATA"], "trsp").glob("*.txt"))
    for kind, path in product(kinds or BREAKS, paths):
        day, results = Day(path, int(seed), kind), []
        for solver in (ours, peer):
            started = time.process_time()
            results.append(
                (solver.__name__, *day.judge(solver(day)), time.process_time() - started)
            )
        said = "; ".join("{} {} jobs ({} paused), {:.1f} in {:.1f} s".format(*r) for r in results)
        lead = results[0][3] / results[1][3] - 1
        print(f"{path.stem}, break {kind}: {said}; {lead:+.2%}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
