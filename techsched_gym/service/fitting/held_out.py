"""Scores a trial fit on days that it has not seen, and compares it with simple baselines."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from techsched_gym.intervals import estimate
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.fitting.curves import estimate_curves
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.means import type_times_person

HELD_OUT = 0.2  # The share of the days that is held out, at the end of the log.


class Trial(NamedTuple):
    """The days and durations of the held-out jobs, and each model's forecast of them."""

    day: Ints
    actual: Floats
    curves: Floats
    no_learning: Floats
    type_times_person: Floats
    learning: bool  # Whether the earlier days show learning. If not, two forecasts are the same.


@dataclass(frozen=True)
class Score:
    """How well one model forecast the held-out jobs.

    Attributes:
        time: The forecast of their total time.
        deviance: The mean Poisson deviance of a job. It is lowest for a forecast of the true mean.
    """

    time: float
    deviance: float


@dataclass(frozen=True)
class HeldOut:
    """How well a trial fit to the earlier days forecast the last fifth of the log's days.

    Judge by the deviances. The four absolute errors favour a forecast of the median duration, while
    a plan needs the mean.

    Attributes:
        days: The number of held-out days.
        jobs: The number of jobs on those days.
        curve_error: The curves' median absolute error, as a percentage of the duration.
        average_error: The same for each pair's plain average duration.
        curve_mean_error: The curves' mean absolute error, in the log's unit of time.
        average_mean_error: The same for each pair's plain average duration.
        actual_time: The total time that the held-out jobs took.
        curves: The curves' forecast of that total (`time`), and their mean Poisson `deviance`.
        no_learning: The same for a fit with flat curves.
        type_times_person: The same for the type's mean duration times a factor for the person.
        learning: Whether the earlier days show learning. If not, `curves` equals `no_learning`.
        against_no_learning: `"better"`, `"worse"` or `"level"`: how the curves compare with the
            flat ones, by a paired 95% interval over days.
        against_type_times_person: The same comparison with the other baseline.

    Examples:
        >>> from techsched_gym.service import fit
        >>> from techsched_gym.service.synthetic import log_without_learning
        >>> held_out = fit(log_without_learning(rows=200, noise=0.2)).held_out
        >>> held_out.days, held_out.jobs, held_out.against_no_learning
        (4, 40, 'level')
    """

    days: int
    jobs: int
    curve_error: float
    average_error: float
    curve_mean_error: float
    average_mean_error: float
    actual_time: float
    curves: Score
    no_learning: Score
    type_times_person: Score
    learning: bool
    against_no_learning: str
    against_type_times_person: str

    @property
    def learning_forecast_worse(self) -> bool:
        """Whether the deviance is higher with learning than without, by however little."""
        return self.curves.deviance > self.no_learning.deviance


def poisson_deviance(actual: Floats, forecast: Floats) -> Floats:
    """Returns the Poisson deviance of each forecast, which is 0 if it is exact."""
    return 2 * (actual * np.log(actual / forecast) - actual + forecast)


def run_trial(
    history: History, first_day: int, curve: str, on_round: Callable[[], object] = lambda: None
) -> Trial:
    """Fits curves to the days before `first_day`, and forecasts the remaining jobs."""
    known, later = history.before(first_day), history.day >= first_day
    curves = estimate_curves(known, curve, on_round)
    learning = curves.evidence.learning
    flat = estimate_curves(known, curve, learning=False) if learning else curves
    return Trial(
        day=history.day[later],
        actual=history.duration[later],
        curves=curves.forecast(history)[later],
        no_learning=flat.forecast(history)[later],
        type_times_person=type_times_person(known)[history.pair[later]],
        learning=learning,
    )


def hold_out(history: History, curve: str, on_round: Callable[[], object]) -> HeldOut | None:
    """Scores a trial fit on the log's last days, or returns `None` if the log has only one."""
    timed_days = np.unique(history.day)  # A day may have only shared jobs.
    if len(timed_days) < 2:
        return None
    days = max(1, round(HELD_OUT * len(timed_days)))
    first_day = int(timed_days[-days])
    trial = run_trial(history, first_day, curve, on_round)

    def score(forecast: Floats) -> Score:
        deviance = poisson_deviance(trial.actual, forecast).mean()
        return Score(time=float(forecast.sum()), deviance=max(float(deviance), 0.0))

    curve_error = np.abs(trial.curves - trial.actual)
    average_error = np.abs(_plain_averages(history, first_day) - trial.actual)
    return HeldOut(
        days=days,
        jobs=len(trial.actual),
        curve_error=float(np.median(100 * curve_error / trial.actual)),
        average_error=float(np.median(100 * average_error / trial.actual)),
        curve_mean_error=float(curve_error.mean()),
        average_mean_error=float(average_error.mean()),
        actual_time=float(trial.actual.sum()),
        curves=score(trial.curves),
        no_learning=score(trial.no_learning),
        type_times_person=score(trial.type_times_person),
        learning=trial.learning,
        against_no_learning=_verdict(trial, trial.no_learning),
        against_type_times_person=_verdict(trial, trial.type_times_person),
    )


def _verdict(trial: Trial, baseline: Floats) -> str:
    """Returns whether the curves are better than the baseline, worse, or level with it."""
    lead = poisson_deviance(trial.actual, baseline) - poisson_deviance(trial.actual, trial.curves)
    by_day = estimate(np.bincount(trial.day - trial.day.min(), lead.round(12)))
    if by_day.low > 0:
        return "better"
    return "worse" if by_day.high < 0 else "level"


def _plain_averages(history: History, first_day: int) -> Floats:
    """Returns each later job's forecast: the average of its pair, or else its type, or the log."""
    known, later = history.day < first_day, history.day >= first_day
    durations = pd.Series(history.duration[known])
    average = np.full(later.sum(), durations.mean())
    for key in (history.task_type, history.pair):
        means = durations.groupby(key[known]).mean().reindex(key[later]).to_numpy()
        average = np.where(np.isnan(means), average, means)
    return average
