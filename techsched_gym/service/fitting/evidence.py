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
# In days. A shorter one cannot be told from a run of small jobs, of which more fit in a day.
HALF_LIVES = (10.0, 14.0, 20.0, 30.0, 40.0, 60.0, 85.0, 120.0, 170.0, 250.0)
CLIP = 2.5  # in units of the scatter
MANY_GROUPS = 8


@dataclass(frozen=True)
class Evidence:
    learning: bool
    gain: float  # the fall in log duration from a pair's first job to its last; a mean over jobs
    gain_error: float  # its standard error; infinite if the log cannot show it
    half_life: float | None  # of experience, in the log's days
    elasticity: float  # of the duration to the estimate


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
    slopes = {start: jobs.slope(_progress(practice, start)) for start in STARTS}
    start = max(slopes, key=lambda start: slopes[start].explained * np.sign(slopes[start].value))
    slope, half_life = slopes[start], None
    learning = max(each.score for each in slopes.values()) > CONVINCING
    if fading := _forgetting(history, jobs, practice, learning):
        half_life, start = fading
        learning, practice = True, history.practice(half_life)
        slope = jobs.slope(_progress(practice, start))
    last = np.searchsorted(history.pair, history.pair, side="right") - 1
    reach = -float(_progress(practice[last], start).mean())
    return Evidence(
        learning=learning,
        gain=slope.value * reach,
        gain_error=slope.error * reach if reach else np.inf,
        half_life=half_life,
        elasticity=jobs.elasticity,
    )


def _progress(practice: Floats, start: float) -> Floats:
    return -np.log1p(practice / start)


def _forgetting(
    history: History, jobs: "_WithinPairs", practice: Floats, learning: bool
) -> tuple[float, float] | None:
    """The best half-life and start, if faded practice explains what no steady learning can."""
    best, most = None, max(jobs.explained(_progress(practice, start)) for start in STARTS)
    for half_life in (h for h in HALF_LIVES if h <= history.days):
        faded = history.practice(half_life)
        for start in STARTS:
            if (explained := jobs.explained(_progress(faded, start))) > most:
                best, most = (half_life, start), explained
    if best is None:
        return None
    faded = _progress(history.practice(best[0]), best[1])
    # A curve of any shape must fail, or its misfit would pass for forgetting.
    steady = [_progress(practice, start) for start in (0.5, *STARTS, 250.0)]
    needed = CONVINCING if learning else CONVINCING + 0.75  # a second chance must be a slim one
    shown = jobs.slope(faded, beside=steady).score > needed and jobs.slope(faded).score > needed
    return best if shown else None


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
