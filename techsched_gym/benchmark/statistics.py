"""Means with intervals, and the two ways in which policies are set against each other."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from techsched_gym.model.checks import Floats


class Estimate(NamedTuple):
    """A mean and its 95% interval, whose ends are NaN if there was a single sample."""

    mean: float
    low: float
    high: float

    def as_json(self) -> dict[str, float | None]:
        return {key: None if np.isnan(value) else value for key, value in self._asdict().items()}

    def __format__(self, spec: str) -> str:
        spec = spec or ".2f"
        if np.isnan(self.low):
            return format(self.mean, spec)
        return f"{self.mean:{spec}} ± {(self.high - self.low) / 2:{spec}}"


def half_width(samples: Floats) -> Floats:
    """Of Student's 95% interval for the mean of independent samples along the first axis."""
    if (n := len(samples)) < 2:
        return np.full(samples.shape[1:], np.nan)
    return stdtrit(n - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(n)


def estimate(samples: ArrayLike) -> Estimate:
    values = np.asarray(samples, np.float64)
    mean, half = float(values.mean()), float(half_width(values))
    return Estimate(mean, mean - half, mean + half)


def percent(part: Floats, whole: Floats) -> Floats:
    """100 part / whole, and 0 where there is no whole, as on a day without tasks."""
    return 100 * part / np.where(whole == 0, np.inf, whole)


def saving(baseline: Floats, policy: Floats) -> Floats:
    """As a percentage of the baseline's cost."""
    return percent(baseline - policy, baseline)


def daily_gap(baseline: Floats, policy: Floats) -> Floats:
    """The thesis's measure (section 3.5.1): the saving as a percentage of the policy's cost."""
    return percent(baseline - policy, policy)


def coefficient_of_variation(counts: ArrayLike) -> Floats:
    """Specialisation (section 2.5.2), over the last axis."""
    values = np.asarray(counts, np.float64)
    return percent(values.std(axis=-1), values.mean(axis=-1)) / 100
