"""Tests whether a log shows learning and forgetting, and how durations follow the estimates.

Each test uses only the changes of log durations within pairs. Comparing pairs would mislead,
because people who are quick, or who get the small jobs, also complete more jobs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.scatter import (
    LEAST_SCATTER,
    group_means,
    group_medians,
    robust_scatter,
)

# Log durations are regressed on log(1 + practice / start), for quick, medium and slow learning.
STARTS = (2.0, 10.0, 50.0)
# The best slope must be this many standard errors. Noise reaches that in about one log of 300.
MIN_SCORE = 2.75
MIN_DATE_SCORE = 2.33  # The same for the date, to explain a fall that practice does not.
# These are in days. A shorter one looks like a run of small jobs, of which more fit in a day.
HALF_LIVES = (10.0, 14.0, 20.0, 30.0, 40.0, 60.0, 85.0, 120.0, 170.0, 250.0)
CLIP = 2.5  # Log durations are clipped at this many standard deviations from their pair's median.
MIN_GROUPS = 8  # A clustered standard error needs at least this many groups.


class Forgetting(NamedTuple):
    """The half-life of practice in the log's days, with a 95% interval among `HALF_LIVES`."""

    half_life: float
    low: float
    high: float


@dataclass(frozen=True)
class Evidence:
    """The outcome of the tests on a log."""

    learning: bool  # whether the log shows learning
    gain: float  # the fall in log duration from a pair's first job to its last, as a mean over jobs
    gain_error: float  # its standard error, which is infinite if the log cannot show a gain
    # The half-life of practice, or `None` if the log shows no forgetting.
    forgetting: Forgetting | None
    calendar: bool  # whether jobs got shorter with the date, and not with practice
    elasticity: float  # the power of its estimate to which a job's duration is proportional

    @property
    def half_life(self) -> float | None:
        return self.forgetting.half_life if self.forgetting else None


class _Slope(NamedTuple):
    """A regression coefficient with its standard error."""

    value: float
    error: float
    explained: float  # the fall in the sum of squares

    @property
    def score(self) -> float:
        return self.value / self.error


def find_evidence(history: History, log_size: Floats) -> Evidence:
    """Runs the tests. `log_size` is the logarithm of each job's size, or 0 without an estimate."""
    jobs = _WithinPairs(history, log_size)
    practice = history.practice()
    steady = [_progress(practice, start) for start in STARTS]
    slopes = [jobs.slope(each) for each in steady]
    best = int(np.argmax([each.explained * np.sign(each.value) for each in slopes]))
    progress, slope = steady[best], slopes[best]
    learning = max(each.score for each in slopes) > MIN_SCORE

    # Where people practise at different rates, a season or a change of method can be told apart.
    date = -history.day / history.days
    calendar = learning and jobs.slope(date, controls=steady).score > MIN_DATE_SCORE
    calendar = calendar and all(jobs.slope(each, controls=[date]).score < 2 for each in steady)
    if calendar:
        learning, slope = False, jobs.slope(progress, controls=[date])

    forgetting = None
    if not calendar and (fading := _forgetting(history, jobs, slope, learning)):
        forgetting, progress = fading
        learning, slope = True, jobs.slope(progress)
    last_job = np.searchsorted(history.pair, history.pair, side="right") - 1
    total_progress = -float(progress[last_job].mean())
    return Evidence(
        learning=learning,
        gain=slope.value * total_progress,
        gain_error=slope.error * total_progress if total_progress else np.inf,
        forgetting=forgetting,
        calendar=calendar,
        elasticity=jobs.elasticity,
    )


def _progress(practice: Floats, start: float) -> Floats:
    """Returns the regressor for learning, which starts at 0 and falls with practice."""
    return -np.log1p(practice / start)


def _forgetting(
    history: History, jobs: "_WithinPairs", steady_slope: _Slope, learning: bool
) -> tuple[Forgetting, Floats] | None:
    """Returns the half-life and each job's regressor under it, or `None` if nothing is forgotten.

    A log shows forgetting if fading practice explains what lasting practice cannot.
    """
    half_lives = [half_life for half_life in HALF_LIVES if half_life <= history.days]
    explained = np.array(
        [
            [jobs.explained(_progress(practice, start)) for start in STARTS]
            for practice in map(history.practice, half_lives)
        ]
    )
    if explained.max(initial=0) <= steady_slope.explained * (steady_slope.value > 0):
        return None
    best, start = np.unravel_index(explained.argmax(), explained.shape)
    faded = _progress(history.practice(half_lives[best]), STARTS[start])
    # Curves without forgetting must fail at every shape, or a misfit would look like forgetting.
    practice, slope = history.practice(), jobs.slope(faded)
    steady = [_progress(practice, start) for start in (0.5, *STARTS, 250.0)]
    needed = MIN_SCORE if learning else MIN_SCORE + 0.75  # A second test is stricter.
    if min(slope.score, jobs.slope(faded, controls=steady).score) <= needed:
        return None
    near = explained.max(axis=1) >= explained.max() * (1 - (1.96 / slope.score) ** 2)
    plausible = np.array(half_lives)[near].tolist()
    return Forgetting(half_lives[best], low=plausible[0], high=plausible[-1]), faded


class _WithinPairs:
    """Regressions of clipped log durations, with a fixed effect for each pair."""

    def __init__(self, history: History, log_size: Floats) -> None:
        self._history = history
        self._freedom = len(history.pair) - int(np.count_nonzero(history.jobs))
        size, observed = self._centred(log_size), np.log(history.duration)
        # The prior, which is worth one job, is that durations are proportional to estimates.
        self.elasticity = 1.0
        for _ in range(3 if size.any() else 0):
            rest = self._clipped(observed - self.elasticity * log_size)
            step = (size @ rest + 0.1 * (1 - self.elasticity)) / (size @ size + 0.1)
            self.elasticity = float(np.clip(self.elasticity + step, 0, 1))
        self._outcome = self._clipped(observed - self.elasticity * log_size)

    def _centred(self, values: Floats) -> Floats:
        pair = self._history.pair
        return values - group_means(pair, values, self._history.num_pairs)[pair]

    def _clipped(self, values: Floats) -> Floats:
        history = self._history
        deviation = values - group_medians(history.pair, values, history.num_pairs)[history.pair]
        nonzero = deviation[deviation != 0]
        # A limit below a factor of 2 would cut off the first jobs of a steep curve.
        limit = max(CLIP * robust_scatter(nonzero), np.log(2)) if len(nonzero) else 0.0
        return self._centred(deviation.clip(-limit, limit))

    def explained(self, regressor: Floats) -> float:
        """Returns the fall in the sum of squares, or 0 if the slope is negative."""
        regressor = self._centred(regressor)
        along, spread = float(regressor @ self._outcome), float(regressor @ regressor)
        return max(along, 0.0) ** 2 / (spread + 1e-12)

    def slope(self, regressor: Floats, controls: list[Floats] | None = None) -> _Slope:
        """Returns the regressor's coefficient in a regression that also has the `controls`."""
        regressor, outcome = self._centred(regressor), self._outcome
        if controls:
            others = np.column_stack([self._centred(other) for other in controls])
            both = np.column_stack([regressor, outcome])
            fitted = np.linalg.lstsq(others.T @ others, others.T @ both, rcond=1e-12)[0]
            regressor, outcome = (both - others @ fitted).T
        spread, freedom = float(regressor @ regressor), self._freedom - 1 - len(controls or ())
        if spread < 1e-9 or freedom < 2:
            return _Slope(value=0.0, error=np.inf, explained=0.0)
        value = float(regressor @ outcome) / spread
        residual = outcome - value * regressor
        scatter = max(np.sqrt(residual @ residual / freedom), LEAST_SCATTER)
        # Errors may be correlated within a day or a pair, so the largest of three errors counts.
        errors = [_t_adjusted(scatter / np.sqrt(spread), freedom)]
        for group in (self._history.day, self._history.pair):
            errors.append(_clustered_error(group, regressor, residual) / spread)
        return _Slope(value=value, error=max(errors), explained=value**2 * spread)


def _clustered_error(group: Ints, regressor: Floats, residual: Floats) -> float:
    """Returns the cluster-robust standard error of a sum of products, or 0 if groups are few."""
    groups = int(np.count_nonzero(np.bincount(group, np.abs(regressor)) > 1e-9))
    if groups < MIN_GROUPS:
        return 0.0
    sums = np.bincount(group, regressor * residual)
    return float(np.sqrt(sums @ sums * groups / (groups - 1)))


def _t_adjusted(error: float, freedom: int) -> float:
    """Widens a standard error, so that `MIN_SCORE` is as rare under Student's t as if normal."""
    return float(error * special.stdtrit(freedom, special.ndtr(MIN_SCORE)) / MIN_SCORE)
