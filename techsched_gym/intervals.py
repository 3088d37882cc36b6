"""Means with their 95% confidence intervals, as the benchmark and the fit report them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Floats


class Estimate(NamedTuple):
    """A sample mean with its 95% confidence interval.

    Formatting it gives the mean and half the interval's width, with two decimals by default.

    Attributes:
        mean: The mean of the samples.
        low: The lower end of the interval, or NaN if there was only one sample.
        high: The upper end of the interval, or NaN if there was only one sample.

    Examples:
        >>> from techsched_gym.intervals import Estimate
        >>> f"{Estimate(mean=2.0, low=1.5, high=2.5):.1f}"
        '2.0 ± 0.5'
    """

    mean: float
    low: float
    high: float

    def as_json(self) -> dict[str, float | None]:
        """Returns the three numbers by name, with `None` in place of NaN."""
        return {key: None if np.isnan(value) else value for key, value in self._asdict().items()}

    def __format__(self, spec: str) -> str:
        spec = spec or ".2f"
        if np.isnan(self.low):
            return format(self.mean, spec)
        return f"{self.mean:{spec}} ± {(self.high - self.low) / 2:{spec}}"


def half_width(samples: Floats) -> Floats:
    """Returns half the width of Student's 95% interval for the mean along the first axis.

    The samples must be independent. With fewer than two, the result is NaN.
    """
    from scipy.special import stdtrit  # It is slow to import, and most plans never need it.

    if (n := len(samples)) < 2:
        return np.full(samples.shape[1:], np.nan)
    return stdtrit(n - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(n)


def estimate(samples: ArrayLike) -> Estimate:
    """Returns the mean of independent samples, with its 95% confidence interval."""
    values = np.asarray(samples, np.float64)
    mean, half = float(values.mean()), float(half_width(values))
    return Estimate(mean, mean - half, mean + half)
