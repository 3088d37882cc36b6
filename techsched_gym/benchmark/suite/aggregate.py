"""Intervals over training seeds and test samples, and means over ids.

The interquartile mean (IQM) and the stratified bootstrap are those of Agarwal and others (2021),
"Deep reinforcement learning at the edge of the statistical precipice", and their package rliable.
"""

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from techsched_gym.intervals import Estimate, half_width
from techsched_gym.model.checks import Floats, Ints

RESAMPLES, BOOTSTRAP_SEED = 10_000, 0
Summary = Callable[[Sequence[Floats]], Floats]


class Scores(NamedTuple):
    """One method's scores on one id."""

    values: Floats  # (training seeds, samples)
    stratum: Hashable  # Ids that were run with the same policies have the same stratum.


def mean_estimate(values: Floats, minus: Floats | None = None) -> Estimate:
    """Returns the mean of (training seeds, samples) values, or its paired lead over `minus`.

    The samples and each method's training seeds are independent sources of error, so the half
    widths of their Student intervals add in squares. A single training seed adds nothing.
    """
    methods = [values] if minus is None else [values, minus]
    by_sample = values.mean(axis=0) - (0 if minus is None else minus.mean(axis=0))
    by_seed = [method.mean(axis=1) for method in methods if len(method) > 1]
    half = math.hypot(*(float(half_width(means)) for means in (by_sample, *by_seed)))
    mean = float(by_sample.mean())
    return Estimate(mean, mean - half, mean + half)


def interquartile_mean(scores: Sequence[Floats]) -> Floats:
    """Returns the mean of the middle half of all scores, given (..., training seeds) for each id.

    It cuts whole scores from each end: a quarter of them, rounded down. Each id has the same
    weight, as if the scores of those with fewer seeds were repeated.
    """
    count = len(scores) * math.lcm(*(one.shape[-1] for one in scores))
    cut = count // 4 / count
    weights = np.concatenate([np.full(one.shape[-1], 1 / one.shape[-1]) for one in scores])
    pooled = np.concatenate(scores, axis=-1)
    order = pooled.argsort(axis=-1)
    ends = (weights[order].cumsum(axis=-1) / len(scores)).clip(cut, 1 - cut)
    shares = np.diff(ends, axis=-1, prepend=cut) / (1 - 2 * cut)
    return (shares * np.take_along_axis(pooled, order, axis=-1)).sum(axis=-1)


def mean_over_ids(scores: Sequence[Floats]) -> Floats:
    """Returns the mean of the ids' means, given (..., training seeds) for each id."""
    return np.mean([one.mean(axis=-1) for one in scores], axis=0)


def normalised(savings: Floats, planner: Floats) -> Floats:
    """Returns a value for each of (training seeds, samples) savings, given the planner's savings.

    A seed's mean value is its mean saving over the planner's. The values vary as that ratio does to
    first order, so a workforce on which both save much adds no error. This is the delta method.
    """
    ratio = savings.mean(axis=1, keepdims=True) / planner.mean()
    return ratio + (savings - ratio * planner) / planner.mean()


@lru_cache(4)
def _resampled(sizes: tuple[int, ...], count: int) -> tuple[dict[int, Floats], np.random.Generator]:
    """Returns (count, n) bootstrap weights for each size n, and the generator that drew them.

    They are cached, because each cell of a table needs the same ones.
    """
    rng = np.random.default_rng(BOOTSTRAP_SEED)
    return {n: rng.multinomial(n, np.full(n, 1 / n), count) / n for n in sizes}, rng


def iqm_estimate(
    scores: Sequence[Scores],
    minus: Sequence[Scores] = (),
    fixed_samples: bool = False,
    summary: Summary = interquartile_mean,
) -> Estimate:
    """Returns the IQM or another `summary`, or its lead over that of `minus`, with an interval.

    The bootstrap draws the training seeds again within each stratum. Unless `fixed_samples` is
    true, it also draws the samples again. That draw is the same for all ids, because they share
    their workforces, and for both methods, because they met the same episodes.
    """
    sizes = sorted({one.values.shape[1] for one in (*scores, *minus)})
    sample_weights, rng = _resampled(() if fixed_samples else tuple(sizes), RESAMPLES)
    rng = copy.deepcopy(rng)

    def observed_and_resampled(method: Sequence[Scores]) -> Floats:
        drawn: dict[Hashable, Ints] = {}
        means = []
        for values, stratum in method:
            seeds, samples = values.shape
            if stratum not in drawn:
                drawn[stratum] = rng.integers(seeds, size=(RESAMPLES, seeds))
            by_seed = (
                values.mean(axis=1)[None] if fixed_samples else sample_weights[samples] @ values.T
            )
            resampled = np.take_along_axis(by_seed, drawn[stratum], 1)
            means.append(np.vstack([values.mean(axis=1), resampled]))
        return summary(means)

    found = observed_and_resampled(scores) - (observed_and_resampled(minus) if minus else 0)
    low, high = np.quantile(found[1:], [0.025, 0.975]).tolist()
    return Estimate(float(found[0]), low, high)
