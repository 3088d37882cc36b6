"""Means with their 95% intervals, for the benchmark and for the fit."""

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
