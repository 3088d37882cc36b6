"""Plans the held-out days of real logs, and checks the plans against what the logs show.

The curves are fitted to the days before a cut-off date. Each of the next ten days is then planned
for everyone whom the fit considers active. A person's record is the most jobs that they have done
in a day. Jobs beyond a record count as forced if HiGHS cannot plan fewer of them without adding to
someone's overtime.

Usage: `python measurements/plan_logs.py`, with `TECHSCHED_DATA` set.
"""

import datetime
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from fit_logs import LOGS
from scipy import optimize, sparse

from techsched_gym.service import DayPlan, fit, plan
from techsched_gym.service.files.job_log import read_jobs

CUTS, DAYS, CAPACITY = (0.6, 0.75, 0.9), 10, 8.0
GONE = 90  # days without a job, after which someone has left whatever the fit says


def log_frame(file: str, columns: dict[str, str]) -> pd.DataFrame:
    path = Path(os.environ["TECHSCHED_DATA"], "logs", file)
    log = read_jobs(path, columns=columns, skip_bad_rows=True, time_unit="hours")
    technician, task_type = np.divmod(log.pair, log.shape[1])
    frame = {
        "date": [datetime.date.fromordinal(day) for day in log.dates[log.day].tolist()],
        "technician": np.take(log.technicians, technician),
        "task_type": np.take(log.task_types, task_type),
        "duration": log.duration,
    }
    return pd.DataFrame(frame | ({"estimate": log.estimate} if "estimate" in columns else {}))


def least_excess(result: DayPlan, workforce: pd.DataFrame, record: pd.Series) -> int:
    """Returns the fewest possible jobs beyond people's records, on the pairs open to the plan."""
    active = workforce[workforce.active]
    usable = active[(active.jobs > 0) | (active.groupby("task_type").jobs.transform("sum") == 0)]
    done = result.assignments.dropna(subset="technician")
    usual = done.merge(workforce, on=["technician", "task_type"], suffixes=("", "_usual"))
    usual["size"] = (usual.expected_duration / usual.expected_duration_usual).round(9)
    kinds = usual.groupby(["task_type", "size"]).size().rename("tasks").reset_index()
    pairs = kinds.reset_index(names="kind").merge(usable, on="task_type")
    person, people = pd.factorize(pairs.technician)
    loads = result.loads.set_index("technician").load[people]

    def sums(rows: np.ndarray, weights: np.ndarray) -> sparse.coo_array:
        shape = (rows.max() + 1, len(pairs) + len(people))  # a count for each pair, then excesses
        return sparse.coo_array((weights, (rows, np.arange(len(pairs)))), shape)

    ones, time = np.ones(len(pairs)), (pairs.expected_duration * pairs["size"]).to_numpy()
    excess = sparse.eye_array(len(people), len(pairs) + len(people), k=len(pairs))
    best = optimize.milp(
        excess.sum(axis=0),
        integrality=1,
        constraints=[
            (sums(pairs.kind.to_numpy(), ones), kinds.tasks, kinds.tasks),
            (sums(person, time), 0, np.maximum(loads, CAPACITY) + 1e-6),
            (sums(person, ones) - excess, -np.inf, record[people]),
        ],
        options={"time_limit": 10},
    )
    return round(best.fun)


def judge(past: pd.DataFrame, workforce: pd.DataFrame, jobs: pd.DataFrame) -> Counter:
    tasks = jobs.drop(columns=["date", "technician", "duration"]).assign(task_id=range(len(jobs)))
    result = plan(workforce, tasks, CAPACITY, demand=past, futures=0, skip_bad_rows=True)
    done = result.assignments.dropna(subset="technician")
    away = (past.date.max() - past.groupby("technician").date.max()).map(lambda gap: gap.days)
    leavers = {*away.index[away > GONE], *workforce.technician[~workforce.active]}
    tried = set(zip(past.technician, past.task_type, strict=True))
    new = np.array(
        [p not in tried for p in zip(done.technician, done.task_type, strict=True)], bool
    )
    record = past.groupby(["technician", "date"]).size().groupby("technician").max()
    excess = int((done.technician.value_counts() - record).clip(lower=0).sum())
    return Counter(
        {
            "days": 1,
            "tasks": len(tasks),
            "unassigned, of a new type": len(result.left_over),
            "for leavers": int(done.technician.isin(leavers).sum()),
            "untried": int(new.sum()),
            "untried and not flagged": int((~done.note[new].str.contains("untried")).sum()),
            "past a record": excess,
            "past a record, unforced": excess and excess - least_excess(result, workforce, record),
            "people given work": done.technician.nunique(),
            "people who really worked": jobs.technician.nunique(),
            "unproved days": int(not result.optimal),
        }
    )


if __name__ == "__main__":
    for name, (file, columns) in LOGS.items():
        log, totals = log_frame(file, columns), Counter()
        dates = np.sort(log.date.unique())
        for first in (int(cut * len(dates)) for cut in CUTS):
            past = log[log.date < dates[first]]
            workforce = fit(past).table
            for date in dates[first : first + DAYS]:
                totals.update(judge(past, workforce, log[log.date == date]))
        print(name, dict(totals), flush=True)
