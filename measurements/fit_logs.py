"""Measures how well `fit` forecasts the held-out days of real logs, against a baseline.

The baseline is the task type's mean duration times a shrunken factor for the technician. Each of
the last four tenths of a log's days is forecast from all the days before it.

Usage: `python measurements/fit_logs.py [TENTH...]`, with `TECHSCHED_DATA` set.
"""

import os
import sys
from pathlib import Path

import numpy as np

from techsched_gym.service.files.job_log import read_jobs
from techsched_gym.service.fitting.held_out import Trial, poisson_deviance, run_trial
from techsched_gym.service.fitting.history import History

CESAW = {
    "date": "task_actual_start_date",
    "technician": "person_key",
    "task_type": "phase_short_name",
    "duration": "task_actual_time_minutes",
}
LOGS = {
    "production": ("production.csv", {}),
    "consulta": ("consulta.csv", {}),
    "bpi2012": ("bpi2012.csv", {}),
    "cesaw615": ("cesaw615.csv", CESAW),
    "cesaw615 with estimates": ("cesaw615.csv", CESAW | {"estimate": "task_plan_time_minutes"}),
}
TENTHS = (6, 7, 8, 9)  # of the days; each is forecast from all before it


def rolling_trials(history: History, tenths: tuple[int, ...]) -> list[Trial]:
    return [
        run_trial(
            history.before(history.days * (tenth + 1) // 10),
            history.days * tenth // 10,
            "hyperbolic",
        )
        for tenth in tenths
    ]


def report(name: str, trials: list[Trial]) -> None:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(trial, field) for trial in trials])

    actual, day = joined("actual"), joined("day") - joined("day").min()
    models = ("curves", "no_learning", "type_times_person")
    ours, flat, plain = (np.bincount(day, poisson_deviance(actual, joined(m))) for m in models)
    resampled = np.random.default_rng(0).integers(len(ours), size=(2000, len(ours)))
    ratios = ours[resampled].sum(axis=1) / plain[resampled].sum(axis=1)
    low, high = np.quantile(ratios, [0.025, 0.975])
    print(
        f"{name}: learning in {sum(trial.learning for trial in trials)} of {len(trials)} fits; "
        f"deviance over the baseline's {ours.sum() / plain.sum():.3f} ({low:.3f} to {high:.3f}), "
        f"without learning {flat.sum() / plain.sum():.3f}; forecast over actual time "
        f"{joined('curves').sum() / actual.sum():.2f}, "
        f"the baseline's {joined('type_times_person').sum() / actual.sum():.2f}"
    )


def main(tenths: tuple[int, ...]) -> None:
    """Reports on each log. Arguments such as `2 3 4 5` choose other tenths of the days."""
    if not os.environ.get("TECHSCHED_DATA"):
        sys.exit("Skipped: set TECHSCHED_DATA to the folder of public data (docs/benchmarks.md).")
    for name, (file, columns) in LOGS.items():
        path = Path(os.environ["TECHSCHED_DATA"], "logs", file)
        log = read_jobs(path, columns=columns, skip_bad_rows=True)
        report(name, rolling_trials(History.of(log), tenths))


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or TENTHS)
