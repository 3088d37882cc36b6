"""Whether a log shows learning and forgetting, and how durations follow the estimates.

Each is read from how log durations move within pairs. Comparing pairs would mislead: those who are
quick, or who get the small jobs, also get through more of them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.scatter import (
    LEAST_SCATTER,
    group_medians,
    group_sums,
    robust_scatter,
)

# Learning is looked for as a fall in log(1 + practice / start), quick or slow. The best of the
# three must be this many standard errors, which noise alone reaches in about one log of 300.
STARTS = (2.0, 10.0, 50.0)
CONVINCING = 2.75
CALENDAR = 2.33  # standard errors, for the date to explain a fall that practice does not
# In days. A shorter one cannot be told from a run of small jobs, of which more fit in a day.
HALF_LIVES = (10.0, 14.0, 20.0, 30.0, 40.0, 60.0, 85.0, 120.0, 170.0, 250.0)
CLIP = 2.5  # in units of the scatter
MANY_GROUPS = 8


class Forgetting(NamedTuple):
    """In the log's days. The ends are those of `HALF_LIVES` that a 95% interval holds."""

    half_life: float
    low: float
    high: float


@dataclass(frozen=True)
class Evidence:
    learning: bool
    gain: float  # the fall in log duration from a pair's first job to its last; a mean over jobs
    gain_error: float  # its standard error; infinite if the log cannot show it
    forgetting: Forgetting | None
    calendar: bool  # jobs got shorter with the date, and not with practice
    elasticity: float  # of the duration to the estimate

    @property
    def half_life(self) -> float | None:
        return self.forgetting.half_life if self.forgetting else None


class _Slope(NamedTuple):
    value: float
    error: float
    explained: float  # the fall in the sum of squares

    @property
    def score(self) -> float:
        return self.value / self.error


def weigh_evidence(history: History, log_size: Floats) -> Evidence:
    """`log_size` is each job's log estimate, or 0."""
    jobs = _WithinPairs(history, log_size)
    practice = history.practice()
    steady = [_progress(practice, start) for start in STARTS]
    slopes = [jobs.slope(each) for each in steady]
    best = int(np.argmax([each.explained * np.sign(each.value) for each in slopes]))
    progress, slope = steady[best], slopes[best]
    learning = max(each.score for each in slopes) > CONVINCING

    # Where people practise at different rates, a season or a change of method can be told apart.
    date = -history.day / history.days
    calendar = learning and jobs.slope(date, beside=steady).score > CALENDAR
    calendar = calendar and all(jobs.slope(each, beside=[date]).score < 2 for each in steady)
    if calendar:
        learning, slope = False, jobs.slope(progress, beside=[date])

    forgetting = None
    if not calendar and (fading := _forgetting(history, jobs, slope, learning)):
        forgetting, progress = fading
        learning, slope = True, jobs.slope(progress)
    last_job = np.searchsorted(history.pair, history.pair, side="right") - 1
    reach = -float(progress[last_job].mean())
    return Evidence(
        learning=learning,
        gain=slope.value * reach,
        gain_error=slope.error * reach if reach else np.inf,
        forgetting=forgetting,
        calendar=calendar,
        elasticity=jobs.elasticity,
    )


def _progress(practice: Floats, start: float) -> Floats:
    return -np.log1p(practice / start)


def _forgetting(
    history: History, jobs: "_WithinPairs", steady_slope: _Slope, learning: bool
) -> tuple[Forgetting, Floats] | None:
    """With each job's progress under it, if faded practice explains what steady learning cannot."""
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
    # A steady curve of any shape must fail, or its misfit would pass for forgetting.
    practice, slope = history.practice(), jobs.slope(faded)
    steady = [_progress(practice, start) for start in (0.5, *STARTS, 250.0)]
    needed = CONVINCING if learning else CONVINCING + 0.75  # a second chance must be a slim one
    if min(slope.score, jobs.slope(faded, beside=steady).score) <= needed:
        return None
    near = explained.max(axis=1) >= explained.max() * (1 - (1.96 / slope.score) ** 2)
    plausible = np.array(half_lives)[near].tolist()
    return Forgetting(half_lives[best], low=plausible[0], high=plausible[-1]), faded


class _WithinPairs:
    """Regressions of log duration with a level for each pair. Outliers are clipped."""

    def __init__(self, history: History, log_size: Floats) -> None:
        self._history = history
        self._freedom = len(history.pair) - int(np.count_nonzero(history.jobs))
        size, observed = self._centred(log_size), np.log(history.duration)
        # One job's worth of belief that durations are in proportion to their estimates.
        self.elasticity = 1.0
        for _ in range(3 if size.any() else 0):
            rest = self._clipped(observed - self.elasticity * log_size)
            step = (size @ rest + 0.1 * (1 - self.elasticity)) / (size @ size + 0.1)
            self.elasticity = float(np.clip(self.elasticity + step, 0, 1))
        self._outcome = self._clipped(observed - self.elasticity * log_size)

    def _centred(self, values: Floats) -> Floats:
        history = self._history
        sums = group_sums(history.pair, values, history.num_pairs)
        return values - (sums / np.maximum(history.jobs, 1))[history.pair]

    def _clipped(self, values: Floats) -> Floats:
        history = self._history
        away = values - group_medians(history.pair, values, history.num_pairs)[history.pair]
        moved = away[away != 0]
        # Never so tight that it would cut off the first jobs of a steep curve.
        limit = max(CLIP * robust_scatter(moved), np.log(2)) if len(moved) else 0.0
        return self._centred(away.clip(-limit, limit))

    def explained(self, regressor: Floats) -> float:
        """The fall in the sum of squares, or 0 if the slope is negative."""
        regressor = self._centred(regressor)
        along, spread = float(regressor @ self._outcome), float(regressor @ regressor)
        return max(along, 0.0) ** 2 / (spread + 1e-12)

    def slope(self, regressor: Floats, beside: list[Floats] | None = None) -> _Slope:
        regressor, outcome = self._centred(regressor), self._outcome
        if beside:
            others = np.column_stack([self._centred(other) for other in beside])
            both = np.column_stack([regressor, outcome])
            fitted = np.linalg.lstsq(others.T @ others, others.T @ both, rcond=1e-12)[0]
            regressor, outcome = (both - others @ fitted).T
        spread, freedom = float(regressor @ regressor), self._freedom - 1 - len(beside or ())
        if spread < 1e-9 or freedom < 2:
            return _Slope(value=0.0, error=np.inf, explained=0.0)
        value = float(regressor @ outcome) / spread
        residual = outcome - value * regressor
        scatter = max(np.sqrt(residual @ residual / freedom), LEAST_SCATTER)
        # Jobs of one day, or of one pair, may err together. The widest error of the three counts.
        errors = [_widened(scatter / np.sqrt(spread), freedom)]
        for group in (self._history.day, self._history.pair):
            errors.append(_grouped_error(group, regressor, residual) / spread)
        return _Slope(value=value, error=max(errors), explained=value**2 * spread)


def _grouped_error(group: Ints, regressor: Floats, residual: Floats) -> float:
    """The standard error of a sum of products over independent groups; 0 if they are few."""
    groups = int(np.count_nonzero(np.bincount(group, np.abs(regressor)) > 1e-9))
    if groups < MANY_GROUPS:
        return 0.0
    sums = np.bincount(group, regressor * residual)
    return float(np.sqrt(sums @ sums * groups / (groups - 1)))


def _widened(error: float, freedom: int) -> float:
    """So that `CONVINCING` errors are as rare under Student's t as under the normal."""
    return float(error * special.stdtrit(freedom, special.ndtr(CONVINCING)) / CONVINCING)
