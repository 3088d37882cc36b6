"""Writes the synthetic job log, tasks file and team file of `techsched example`.

Usage: `python measurements/plan_example.py FOLDER`
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from techsched_gym.model.curves import hyperbolic

DAYS, NOISE = 90, 0.18
# The hours that each type takes with long practice, and its jobs a day.
TYPES = {
    "boiler service": (0.9, 7.0),
    "boiler repair": (1.4, 3.5),
    "smart meter": (0.7, 5.0),
    "thermostat": (0.5, 3.0),
    "heat pump": (1.9, 1.0),
}
# Each person's first and last days, pace, jobs of each type before the log, and the types they do.
PEOPLE = {
    "Ana": (0, DAYS, 1.00, 25, [0, 1, 3, 4]),
    "Bo": (0, DAYS, 1.04, 10, [0, 1, 2]),
    "Chidi": (0, DAYS, 1.00, 6, [0, 2, 3]),
    "Dana": (0, DAYS, 0.98, 8, [0, 1, 2, 3]),
    "Eli": (0, 35, 0.85, 40, [0, 1, 2, 3, 4]),  # the quickest, who has left
    "Farah": (78, DAYS, 0.82, 3, [0, 2, 3]),  # new, and promising
}
LEARNING = 4.0
TEAM = """technician,hours,start,x,y
Ana,8,8:00,-6,4
Bo,8,8:00,7,-5
Dana,6,9:00,-4,-8
Farah,8,8:00,5,8
"""
STREETS = ["Mill Lane", "Station Road", "Orchard Way", "High Street", "Quarry Close", "Elm Grove"]
WINDOWS = [("8:00", "12:00"), ("12:00", "16:00"), ("", ""), ("", "")]


def job_log(rng: np.random.Generator) -> pd.DataFrame:
    """Returns a log in which each job goes to the least busy of those who do its type."""
    done = {name: np.full(len(TYPES), float(person[3])) for name, person in PEOPLE.items()}
    rows = []
    for day in range(DAYS):
        date = np.busday_offset("2025-01-06", day).item().strftime("%d/%m/%Y")
        here = [name for name, (first, last, *_) in PEOPLE.items() if first <= day < last]
        load = {name: 0.0 for name in here if rng.random() > 0.06}
        experience = {name: counts.copy() for name, counts in done.items()}
        for r, (task_type, (hours, volume)) in reversed(list(enumerate(TYPES.items()))):
            able = [name for name in load if r in PEOPLE[name][4]]
            for _ in range(rng.poisson(volume) if able else 0):
                name = min(able, key=lambda name: load[name] + rng.random())
                usual = hyperbolic(1 / (hours * PEOPLE[name][2]), LEARNING, experience[name][r])
                minutes = round(60 * usual * rng.lognormal(-(NOISE**2) / 2, NOISE))
                load[name] += minutes / 60
                done[name][r] += 1
                duration = f"{minutes // 60}:{minutes % 60:02}:00"
                rows.append([4001 + len(rows), date, name, task_type, duration])
    return pd.DataFrame(rows, columns=["Job #", "Visit Date", "Engineer", "Job Type", "Time Spent"])


def tasks(rng: np.random.Generator) -> pd.DataFrame:
    types = rng.permutation(np.repeat(list(TYPES), [7, 3, 6, 3, 2]))
    n = len(types)
    windows = [WINDOWS[i] for i in rng.integers(len(WINDOWS), size=n)]
    table = pd.DataFrame(
        {
            "Job #": 6001 + np.arange(n),
            "Job Type": types,
            "Address": [f"{rng.integers(1, 90)} {rng.choice(STREETS)}" for _ in types],
            "x": rng.uniform(-11, 11, n).round(1),
            "y": rng.uniform(-11, 11, n).round(1),
            "Earliest": [opens for opens, _ in windows],
            "Latest": [closes for _, closes in windows],
            "Priority": np.select(
                [types == "boiler repair", types == "smart meter"], ["high", "low"], ""
            ),
            "Technician": "",
            "Estimate": "",
        }
    )
    repairs = np.flatnonzero(types == "boiler repair")
    table.loc[repairs[0], "Technician"], table.loc[repairs[1], "Estimate"] = "Bo", "2h 30m"
    return table


if __name__ == "__main__":
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    job_log(rng).to_csv(folder / "jobs.csv", index=False)
    tasks(rng).to_csv(folder / "tasks.csv", index=False)
    (folder / "team.csv").write_text(TEAM)
