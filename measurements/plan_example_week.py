"""Writes the week of the planners' tutorial, by living it: each day's plan leaves the next's jobs.

Usage: `python measurements/plan_example_week.py techsched_gym/service/example/week`
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from plan_example import NOISE, STREETS, TYPES, WINDOWS

from techsched_gym.cli import read_settings
from techsched_gym.service import DayPlan, fit, plan

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
DATES = pd.date_range("2025-05-12", periods=len(DAYS)).strftime("%Y-%m-%d").tolist()
# Each person's shifts, break and home, and the days on which they work.
PEOPLE = {
    "Ana": (["08:00-17:00"], "12:00-13:00", (-6, 4), range(5)),
    "Bo": (["08:00-16:30"], "12:30-13:00", (7, -5), range(5)),
    "Dana": (["08:00-11:00", "15:00-18:00"], "", (-4, -8), range(5)),
    "Farah": (["08:00-17:00"], "12:00-13:00", (5, 8), range(5)),
    "Gus": (["08:00-17:00"], "12:00-13:00", (-9, -1), range(1, 5)),
}
# The jobs that the tutorial talks about, by day.
SPECIAL = {
    1: {"Job Type": "ev charger", "Estimate": "2h", "Due": DATES[1]},
    2: {"Job Type": "heat pump", "Crew": 2, "Due": DATES[2]},
    4: {"Job Type": "boiler service", "Due": DATES[3]},  # It was forgotten, and is overdue.
}
COLUMNS = [
    "Job #",
    "Job Type",
    "Address",
    "x",
    "y",
    "Window",
    "Priority",
    "Due",
    "Crew",
    "Estimate",
]


class Bookings:
    """Draws the firm's new jobs. Repairs and appointments are for the day. Others can wait."""

    def __init__(self) -> None:
        self.rng, self.last_id = np.random.default_rng(0), 6000

    def job(self, **cells: object) -> dict[str, object]:
        self.last_id += 1
        x, y = self.rng.uniform(-11, 11, 2).round(1)
        address = f"{self.rng.integers(1, 90)} {self.rng.choice(STREETS)}"
        return {"Job #": self.last_id, "Address": address, "x": x, "y": y, **cells}

    def new_jobs(self, day: int, volume: float) -> list[dict[str, object]]:
        jobs = []
        for task_type, (_, daily) in TYPES.items():
            for _ in range(round(volume * daily)):
                window = "-".join(filter(None, WINDOWS[self.rng.integers(len(WINDOWS))]))
                is_repair = task_type == "boiler repair"
                spare = 0 if is_repair or self.rng.random() < 0.2 else self.rng.integers(1, 6)
                cells = {"Job Type": task_type, "Due": str(np.busday_offset(DATES[day], spare))}
                cells |= {"Window": "" if spare else window, "Priority": "high" * is_repair}
                jobs.append(self.job(**cells))
        return jobs + ([self.job(**SPECIAL[day])] if day in SPECIAL else [])


def roster() -> pd.DataFrame:
    rows = [
        (DATES[day], name, shift, pause, *home)
        for day in range(len(DAYS))
        for name, (shifts, pause, home, days) in PEOPLE.items()
        for shift in shifts * (day in days)
    ]
    return pd.DataFrame(rows, columns=["date", "technician", "shift", "break", "x", "y"])


def at_eleven(tasks: pd.DataFrame, morning: DayPlan, bookings: Bookings) -> pd.DataFrame:
    """Returns the tasks once Farah's last job is cancelled and an urgent repair has come in."""
    rows = morning.assignments
    cancelled = rows[rows.technician == "Farah"].sort_values("stop").task_id.iloc[-1]
    urgent = {"Job Type": "boiler repair", "Window": "before 14:00", "Priority": "urgent"}
    tasks = pd.concat([tasks, pd.DataFrame([bookings.job(**urgent, Due=DATES[3])])])
    return tasks.assign(Status=np.where(tasks["Job #"] == int(cancelled), "cancelled", ""))


def log_rows(result: DayPlan, rng: np.random.Generator) -> list[list[object]]:
    """Returns the plan's jobs as the firm's export has them once they are done."""
    rows = []
    for task_id, crew in result.assignments.dropna(subset="technician").groupby("task_id"):
        minutes = round(60 * crew.expected_duration.max() * rng.lognormal(-(NOISE**2) / 2, NOISE))
        people, time = ", ".join(crew.technician), f"{minutes // 60}:{minutes % 60:02}:00"
        rows.append([task_id, f"{result.date:%d/%m/%Y}", people, crew.task_type.iloc[0], time])
    return rows


def main(folder: Path) -> None:
    log = folder.parent / "jobs.csv"
    roster().to_csv(folder / "roster.csv", index=False)
    options = read_settings("plan", folder / "techsched.toml") | {"demand": log}
    workforce, bookings, done = fit(log).table, Bookings(), []
    tasks = pd.DataFrame(columns=COLUMNS)
    for day, name in enumerate(DAYS):
        new = pd.DataFrame(
            bookings.new_jobs(day, 1.25 if day else 1.7), columns=COLUMNS, dtype=object
        )
        tasks = pd.concat([tasks, new])
        tasks.to_csv(folder / f"{name}.csv", index=False)
        options |= {"date": DATES[day], "new": ["Gus"] * (day > 0)}
        result = plan(workforce, folder / f"{name}.csv", **options)
        if name == "thursday":
            tasks = at_eleven(tasks, result, bookings)
            tasks.to_csv(later := folder / "thursday-11.csv", index=False)
            result = plan(workforce, later, keep=result, now="11:00", absent=["Bo"], **options)
        done += log_rows(result, bookings.rng)
        tasks = tasks[tasks["Job #"].astype(str).isin(result.left_over.task_id)][COLUMNS]
    pd.DataFrame(done, columns=pd.read_csv(log).columns).to_csv(folder / "done.csv", index=False)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
