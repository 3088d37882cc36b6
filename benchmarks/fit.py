"""How well `fit` predicts tomorrow's service times, and how it scales with the log."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from techsched_gym import Workforce
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.problem import Problem
from techsched_gym.service import fit
from techsched_gym.service.synthetic import simulate_log

SEEDS = range(1_000_000, 1_000_020)


def errors(log: pd.DataFrame, truth: Workforce) -> pd.DataFrame:
    table = fit(log).table.astype({"technician": int, "task_type": int})
    table["truth"] = truth.service_time()[table.technician, table.task_type]
    return table.assign(error=100 * abs(table.expected_duration / table.truth - 1))


def fitted_alone(jobs: pd.DataFrame) -> float:
    """Tomorrow's time from one pair's jobs: least squares on logs, from Table 3.1's medians."""
    done = jobs.date.rank(method="min").to_numpy() - 1
    found = least_squares(
        lambda p: np.log(hyperbolic(p[0], p[1], p[2] + done) / jobs.duration.to_numpy()),
        (4.3, 7.7, 7.1),
        bounds=(0.1, 100),
    ).x
    return hyperbolic(*found[:2], found[2] + len(jobs))


def accuracy() -> None:
    for agent in ("random", "myopic"):
        tables = [errors(*simulate_log(Problem(), agent, seed=seed)) for seed in SEEDS]
        by_pair = estimate([table.error.median() for table in tables])
        by_job = estimate([table.error.repeat(table.jobs).median() for table in tables])
        print(
            f"120 days under the {agent} agent: median error {by_pair}% over all pairs, "
            f"{by_job}% weighted by jobs"
        )
    pooled, alone = [], []
    for seed in SEEDS:
        log, truth = simulate_log(Problem(horizon=15, tasks_per_day=10), seed=seed)
        table = errors(log, truth).query("jobs > 0")
        separate = [fitted_alone(jobs) for _, jobs in log.groupby(["technician", "task_type"])]
        pooled.append(table.error.median())
        alone.append((100 * abs(separate / table.truth - 1)).median())
    print(f"150 jobs: pooled {estimate(pooled)}%, each pair alone {estimate(alone)}%")


def scale() -> None:
    """Logs of 100 technicians, 20 types and 1,000 jobs a day. The peak includes making them."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for rows in (250_000, 500_000, 1_000_000):
            day, path = np.arange(rows) // 1000, Path(folder, "jobs.csv")
            pd.DataFrame(
                {
                    "date": np.datetime64("2020-01-01") + day,
                    "technician": rng.integers(100, size=rows),
                    "task_type": rng.integers(20, size=rows),
                    "duration": hyperbolic(1, 8, 7 + day / 2) * rng.lognormal(0, 0.2, rows),
                }
            ).to_csv(path, index=False)
            started = time.perf_counter()
            fit(path)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{rows:,} rows: {time.perf_counter() - started:.1f} s, peak {peak:.0f} MB")


if __name__ == "__main__":
    scale()
    accuracy()
