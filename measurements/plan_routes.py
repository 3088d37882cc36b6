"""Compares routed plans with VROOM's, on the technician days of Pillac, Guéret and Medaglia.

Tools and spare parts are left out. A job's type is its skill, and each technician takes 70 to 130%
of the file's service time, drawn for each skill. Both solvers minimise travel plus service.

Each day is planned three times: without a break, and with a break for everyone in the middle of the
day, of a sixteenth and of an eighth of its length. VROOM may stop for the break in the middle of a
trip, and our plans never do.

Usage: `python measurements/plan_routes.py [SEED]`, with pyvroom and with `TECHSCHED_DATA` set.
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
BREAKS = (0, 1 / 16, 1 / 8)  # as shares of the day
TICKS = 1_000  # to a unit of time, for VROOM


class Day:
    def __init__(self, path: Path, seed: int, break_share: float = 0.0) -> None:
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
        length = self.homes.latest.max()
        self.pause = tuple(round(length * (1 + sign * break_share) / 2) for sign in (-1, 1))
        points = self.nodes[["x", "y"]].to_numpy()
        self.travel = np.linalg.norm(points[:, None] - points, axis=2)

    def after_trip(self, now: float, leg: float) -> float:
        """Returns the end of a trip, which stops for the break."""
        begins, ends = self.pause
        return now + leg + (ends - max(now, begins) if now < ends and now + leg > begins else 0)

    def judge(self, routes: list[list[int]]) -> tuple[int, float]:
        """Checks every rule, and returns the number of jobs served and the travel plus service."""
        served, work = [job for route in routes for job in route], 0.0
        assert len(set(served)) == len(served)
        for k, route in enumerate(routes):
            now, here = self.homes.earliest[k], k
            for job in route:
                leg, service = self.travel[here, PEOPLE + job], self.pace[k, self.needs[job]]
                now = max(self.after_trip(now, leg), self.jobs.earliest[job])
                if self.pause[0] < self.pause[1] and self.pause[0] - service + 1e-9 < now:
                    now = max(now, self.pause[1])
                assert self.needs[job] in self.skills[k]
                assert now <= self.jobs.latest[job] + 1e-9
                now, here, work = now + service, PEOPLE + job, work + leg + service
            assert self.after_trip(now, self.travel[here, k]) <= self.homes.latest[k] + 1e-9
            work += self.travel[here, k]
        return len(served), work


def ours(day: Day, balance: float = 0) -> list[list[int]]:
    pairs = [(k, skill, 1 / day.pace[k, skill]) for k in range(PEOPLE) for skill in day.skills[k]]
    workforce = pd.DataFrame(pairs, columns=["technician", "task_type", "max_rate"])
    tasks = day.jobs.drop(columns="service").assign(task_id=day.jobs.index, task_type=day.needs)
    team = day.homes[["x", "y"]].assign(technician=range(PEOPLE))
    if day.pause[0] < day.pause[1]:
        team = team.assign(start=0, end=day.homes.latest, **{"break": "{}-{}".format(*day.pause)})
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
        if day.pause[0] < day.pause[1]:
            begins, ends = (int(ticks(time)) for time in day.pause)
            own["breaks"] = [vroom.Break(k, [vroom.TimeWindow(begins, begins)], ends - begins)]
        problem.add_vehicle(vroom.Vehicle(k, start=k, end=k, time_window=window(home), **own))
    for j, job in day.jobs.iterrows():
        service = {str(k): int(ticks(day.pace[k, day.needs[j]])) for k in range(PEOPLE)}
        own = {"skills": {day.needs[j]}, "time_windows": [window(job)], "service_per_type": service}
        problem.add_job(vroom.Job(j, location=PEOPLE + j, **own))
    steps = problem.solve(exploration_level=5, nb_threads=1).routes.query("type == 'job'")
    return [steps.id[steps.vehicle_id == k].astype(int).tolist() for k in range(PEOPLE)]


def main(seed: int = 1_000_000) -> None:
    paths = sorted(Path(os.environ["TECHSCHED_DATA"], "trsp").glob("*.txt"))
    for share, path in product(BREAKS, paths):
        day, results = Day(path, seed, share), []
        for solver in (ours, peer):
            started = time.process_time()
            served, work = day.judge(solver(day))
            results.append((solver.__name__, served, work, time.process_time() - started))
        said = "; ".join("{} {} jobs, {:.1f} in {:.1f} s".format(*result) for result in results)
        lead = results[0][2] / results[1][2] - 1
        print(f"{path.stem}, break {share:.3f}: {said}; {lead:+.2%}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
