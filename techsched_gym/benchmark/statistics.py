"""The measures by which policies are set against each other."""

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.intervals import Estimate, estimate, half_width
from techsched_gym.model.checks import Floats

__all__ = [
    "Estimate",
    "coefficient_of_variation",
    "daily_gap",
    "estimate",
    "half_width",
    "percent",
    "saving",
]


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
