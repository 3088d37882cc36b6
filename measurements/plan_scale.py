"""Measures the processor time and peak memory of `techsched plan` on large days.

Usage: `python measurements/plan_scale.py [CASE...]`. The cases are the keys of `CASES`.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from techsched_gym import sample_workforce
from techsched_gym.service.files.workforces import workforce_table


class Case(NamedTuple):
    people: int
    types: int
    tasks: int
    booked: float  # the share of the hours that the tasks would take at an average pace
    routes: bool = False
    estimates: bool = False
    options: str = ""
    breaks: bool = False
    crews: float = 0.0  # the share of the tasks that need two people
    due: bool = False


CASES = {
    "warm-up": Case(40, 20, 200, 1.3),  # compiles the kernels
    "plain": Case(200, 50, 1000, 0.8),
    "tight": Case(200, 100, 1000, 1.15),
    "leftovers": Case(200, 50, 1000, 1.8, estimates=True, options="--max-overtime 1"),
    "routes": Case(50, 20, 300, 0.7, routes=True),
    "districts": Case(200, 50, 1000, 0.7, routes=True),
    "breaks": Case(50, 20, 300, 0.7, routes=True, breaks=True, crews=0.1),
    "large-breaks": Case(200, 50, 1000, 0.7, routes=True, breaks=True, crews=0.1),
    "backlog": Case(200, 50, 3000, 2.8, estimates=True, due=True),
    "routed-backlog": Case(50, 20, 600, 1.6, routes=True, breaks=True, due=True),
}


def write_files(case: Case, folder: Path) -> str:
    """Writes a case's input files, and returns the command-line options that they need."""
    rng = np.random.default_rng(1_000_000)
    people = sample_workforce(case.people, case.types, rng)
    jobs = rng.poisson(8, (case.people, case.types)) * (rng.random((case.people, case.types)) < 0.6)
    workforce = workforce_table(
        people,
        jobs=jobs,
        active=True,
        uncertainty_percent=8,
        most_jobs_in_a_day=8,
        absence_share=0.05,
    )
    workforce["max_rate"] *= (
        people.service_time().mean() * case.tasks / (case.booked * 8 * case.people)
    )
    workforce.to_csv(folder / "workforce.csv", index=False)

    n = case.tasks
    tasks = pd.DataFrame({"task_id": range(n), "task_type": rng.integers(case.types, size=n)})
    tasks["priority"] = rng.choice(["high", "medium", "low"], n)
    if case.estimates:
        tasks["estimate"] = case.booked * 8 * case.people / n * rng.lognormal(-0.08, 0.4, n)
    if case.routes:
        opens = rng.integers(8, 14, n)
        tasks["earliest"], tasks["latest"] = ([f"{h}:00" for h in t] for t in (opens, opens + 2))
        tasks["x"], tasks["y"] = rng.uniform(0, 40, (2, n))
        x, y = rng.uniform(0, 40, (2, case.people))
        team = pd.DataFrame({"technician": people.technicians, "x": x, "y": y})
        if case.breaks:
            team["break"] = rng.choice(["11:30-12:00", "12:00-12:30", "12:30-13:00"], case.people)
        team.to_csv(folder / "team.csv", index=False)
    if case.crews:
        tasks["crew"] = 1 + (rng.random(n) < case.crews)
    if case.due:
        tasks["due"] = np.busday_offset("2025-03-10", rng.integers(5, size=n))
    tasks.to_csv(folder / "tasks.csv", index=False)
    return (
        case.options + " --team team.csv --speed 40" * case.routes + " --date 2025-03-10" * case.due
    )


def measure(name: str, folder: Path) -> None:
    options = "--capacity 8 -o plan.xlsx --report day.html --json " + write_files(
        CASES[name], folder
    )
    command = [sys.executable, "-m", "techsched_gym", "plan", "workforce.csv", "tasks.csv"]
    with subprocess.Popen(
        command + options.split(), cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        result, (*_, usage) = json.load(process.stdout), os.wait4(process.pid, 0)
    loads = pd.DataFrame(result["loads"]).load
    print(
        f"{name}: {usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MB; "
        f"{result['left_over'] - result['can_wait']} unassigned, {result['can_wait']} wait, "
        f"overtime {result['overtime']:.1f}, "
        f"loads {loads.min():.1f} to {loads.max():.1f}, in all {loads.sum():.0f}, "
        f"gap {result['gap_percent']}, saving {result['saving_percent']}",
        flush=True,
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            measure(name, Path(folder))
