"""From a job log to a workforce."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from techsched_gym.files.jobs import JobLog, read_jobs
from techsched_gym.files.tables import Source
from techsched_gym.files.text import plot_label
from techsched_gym.files.workforces import AnyWorkforce, workforce_table
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import de_jong, hyperbolic
from techsched_gym.model.workforce import DeJongWorkforce, Workforce
from techsched_gym.service.pooling import Family, estimate_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELD_OUT = 0.2  # of the days, from the end
FEW_JOBS, UNCERTAIN = 10, 0.1
MAX_PAIRS = 100_000
PLOTTED_PAIRS, PLOTTED_JOBS = 30, 1_500


def _hyperbolic(theta: Floats, done: Floats | Ints) -> tuple[Floats, ...]:
    least_time, learning, start = np.moveaxis(np.exp(theta), -1, 0)
    return 1 / least_time, learning, start + done


def _de_jong(theta: Floats, done: Floats | Ints) -> tuple[Floats, ...]:
    least_time, ratio, learning, start = np.moveaxis(np.exp(theta), -1, 0)
    return least_time, least_time * ratio, learning, 1 + start + done


# For each curve: the workforce, its parameters from those that are estimated, and the family.
CURVES: dict[str, tuple[Any, Any, Family]] = {
    "hyperbolic": (
        Workforce,
        _hyperbolic,
        Family(lambda *at: hyperbolic(*_hyperbolic(*at)), (-0.2, 2.0, 2.0), (0.1, 0.4, 0.4)),
    ),
    "de-jong": (
        DeJongWorkforce,
        _de_jong,
        Family(lambda *at: de_jong(*_de_jong(*at)), (-1.5, 2.5, -1.1, 2.0), (0.1, 0.2, 0.2, 0.7)),
    ),
}


@dataclass(frozen=True)
class HeldOut:
    """Errors on the log's last days, of the curves and of plain averages fitted to those before."""

    days: int
    jobs: int
    curve_error: float  # median, as a percentage of the duration
    average_error: float
    curve_mean_error: float  # mean, in the log's unit
    average_mean_error: float


@dataclass(frozen=True, eq=False)
class Fit:
    workforce: AnyWorkforce  # as of the end of the log
    table: pd.DataFrame  # the workforce file
    held_out: HeldOut | None  # None if the log has a single day
    outliers: int
    notes: list[str]
    log: JobLog

    def plot(self) -> "Figure":
        """The curves over the jobs, for the pairs that have the most."""
        from techsched_gym.presentation import style

        log, w = self.log, self.workforce
        jobs, done = _job_counts(log), _done_before(log)
        shown = np.sort(
            np.argsort(-jobs, kind="stable")[: min(PLOTTED_PAIRS, np.count_nonzero(jobs))]
        )
        figure, panels = style.panels(len(shown), 5)
        figure.set_size_inches(12, 2.2 * -(-len(shown) // 5) + 0.8)
        formula: Any = hyperbolic if isinstance(w, Workforce) else de_jong
        for axes, pair in zip(panels, shown, strict=True):
            mine = np.flatnonzero(log.pair == pair)[:: 1 + jobs[pair] // PLOTTED_JOBS]
            *curve, experience = (getattr(w, name).flat[pair] for name in w.parameters)
            tasks = np.linspace(0, jobs[pair], 200)
            time = formula(*curve, experience - jobs[pair] + tasks)
            top = 1.8 * time[0]
            axes.scatter(
                done[mine], log.duration[mine].clip(max=top), s=6, alpha=0.4, color=style.COLOURS[0]
            )
            axes.plot(tasks, time, color=style.COLOURS[3])
            k, r = divmod(pair, w.num_task_types)
            axes.set_title(plot_label(f"{w.technicians[k]}: {w.task_types[r]}"), fontsize=10)
            axes.set_ylim(0, 1.04 * top)
        figure.supxlabel("Jobs of the type done earlier in the log")
        figure.supylabel("Duration (longer ones are drawn at the top)")
        figure.suptitle(
            f"Jobs and fitted curves: {len(shown)} of {np.count_nonzero(jobs)} pairs with jobs"
        )
        return figure


def fit(
    jobs: Source, *, curve: str = "hyperbolic", seen_only: bool = False, **table_options: Any
) -> Fit:
    """Learning curves for every technician and task type in a log.

    Args:
        jobs: A file or data frame with `date`, `technician`, `task_type` and `duration`.
        curve: "hyperbolic" for scheduling, or "de-jong" for `TechRoute-v0`.
        seen_only: Leaves out the pairs without jobs, so that no plan will use them.
    """
    checks.option("curve", curve, CURVES)
    kind, parameters, family = CURVES[curve]
    log = read_jobs(jobs, **table_options)
    checks.integer("technicians times task types", log.shape[0] * log.shape[1], 1, MAX_PAIRS)
    counts, done = _job_counts(log), _done_before(log)
    theta, covariance, outliers = estimate_curves(family, log.shape, log.pair, done, log.duration)
    slope = family.slopes(theta, counts)[1]
    uncertainty = np.sqrt(np.einsum("pi,pij,pj->p", slope, covariance, slope).clip(0)).reshape(
        log.shape
    )
    curves = np.clip(parameters(theta, counts), checks.SMALLEST, checks.LARGEST).reshape(
        -1, *log.shape
    )
    counts = counts.reshape(log.shape)
    workforce = kind(
        *curves,
        qualified=counts > 0 if seen_only else None,
        technicians=log.technicians,
        task_types=log.task_types,
    )
    table = workforce_table(
        workforce,
        jobs=counts,
        expected_duration=workforce.service_time(),
        uncertainty_percent=(100 * uncertainty).round(1),
        little_data=(counts < FEW_JOBS) | (uncertainty > UNCERTAIN),
    )
    return Fit(workforce, table, _held_out(family, log, done), outliers, log.notes, log)


def _job_counts(log: JobLog) -> Ints:
    return np.bincount(log.pair, minlength=log.shape[0] * log.shape[1])


def _done_before(log: JobLog) -> Ints:
    """For each job, how many its pair had on earlier days: learning counts overnight."""
    moment = log.pair * (log.day.max() + 1) + log.day
    return np.searchsorted(moment, moment) - np.searchsorted(log.pair, log.pair)


def _held_out(family: Family, log: JobLog, done: Ints) -> HeldOut | None:
    days = int(log.day.max()) + 1
    if days < 2:
        return None
    held = max(1, round(HELD_OUT * days))
    known, later = log.day < days - held, log.day >= days - held
    theta = estimate_curves(
        family, log.shape, log.pair[known], done[known], log.duration[known]
    ).theta
    # The plain average is the pair's; failing that, the type's; failing that, the log's.
    average = np.full(later.sum(), log.duration[known].mean())
    for key in (log.pair % log.shape[1], log.pair):
        means = (
            pd.Series(log.duration[known]).groupby(key[known]).mean().reindex(key[later]).to_numpy()
        )
        average = np.where(np.isnan(means), average, means)
    actual = log.duration[later]
    errors = np.abs([family.time(theta[log.pair[later]], done[later]) - actual, average - actual])
    return HeldOut(
        held,
        len(actual),
        *np.median(100 * errors / actual, axis=1).tolist(),
        *errors.mean(axis=1).tolist(),
    )
