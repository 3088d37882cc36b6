"""Sums by group, and measures of centre and scatter that a few wild durations do not move."""

import numpy as np
import pandas as pd

from techsched_gym.model.checks import Floats, Ints

LEAST_SCATTER = 0.005
USUAL_SCATTER = 0.3  # counts as one job, so that a log of one or two does not seem exact
MAD_TO_SD = 1.4826  # for a normal distribution


def robust_scatter(residual: Floats) -> float:
    """A standard deviation."""
    return max(MAD_TO_SD * float(np.median(np.abs(residual))), LEAST_SCATTER)


def group_sums(group: Ints, values: Floats, size: int = 0) -> Floats:
    return np.bincount(group, values, size).astype(np.float64, copy=False)


def group_medians(group: Ints, values: Floats, size: int) -> Floats:
    """0 for a group without values."""
    medians = pd.Series(values).groupby(group).median()
    return medians.reindex(range(size), fill_value=0.0).to_numpy()


def scatter_by_group(group: Ints, residual: Floats, size: int, pooled_jobs: float = 20) -> Floats:
    """A standard deviation for each group. That of all counts as `pooled_jobs` of its own."""
    count = np.bincount(group, minlength=size)
    own = MAD_TO_SD * group_medians(group, np.abs(residual), size)
    freedom = len(group) - np.count_nonzero(count)
    overall = robust_scatter(residual)
    variance = (count * own**2 + pooled_jobs * overall**2) / (count + pooled_jobs)
    variance = (freedom * variance + USUAL_SCATTER**2) / (freedom + 1)
    return np.sqrt(variance).clip(max(overall / 2, LEAST_SCATTER))
