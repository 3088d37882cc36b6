"""From typical durations to mean ones. A day's hours are a sum, so the long jobs must count.

Where durations scatter little, a pair's mean is its typical duration times its type's factor. Where
they scatter widely, that ratio differs from person to person, and the typical duration says less.
The forecast then leans on plain means too, shrunken by credibility weighting.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.scatter import group_sums

IMPOSSIBLE = np.log(10_000)
HABIT = 0.04  # a share of long jobs at which they are how the work goes, and not slips
TYPE_JOBS = 2.0  # the weight of the log's mean against a type's own jobs
# The same for a type's mean against a person's jobs, and for a person's against a pair's. They are
# per unit of relative variance, since noisy jobs say less.
PERSON_JOBS, MOST_PERSON_JOBS, PAIR_JOBS = 15.0, 15.0, 15.0
MOST_PLAIN = 0.7  # the weight of the plain means in the noisiest logs
RECENT = 0.5  # of the log's days: the age at which a job counts half in the plain means


class Expected(NamedTuple):
    """Durations that are right up to factors for the type, the person and the pair."""

    jobs: Floats  # (n,)
    pairs: Floats  # (pairs,), on the morning after the log


class Means(NamedTuple):
    pairs: Floats  # (pairs,), on the morning after the log
    variance: Floats  # of their logs


def find_slips(residual: Floats, scatter: Floats) -> Bools:
    """Jobs too long to be true, from their log residuals and the scatter of each one's type.

    The limit is 7 times the typical duration at a scatter of 0.2, 22 times at 0.5 and 700 times at
    1: the wider the scatter, the more of the hours lie far out in the tail. Slips stand apart from
    the other jobs, so a tail that thins out steadily through the limit is real.
    """
    limit = np.minimum(np.log(5) + scatter + 4 * scatter**2, IMPOSSIBLE)
    far, farther, beyond = np.histogram(residual / limit, [0.5, 0.75, 1, np.inf])[0]
    if far >= farther >= max(beyond / 2, 3):
        return residual > IMPOSSIBLE
    if beyond > HABIT * len(residual):
        limit = np.maximum(limit, np.log(30))
    return residual > limit


def mean_durations(
    history: History, counted: Bools, pooled: Expected, plain: Expected, variance: Floats
) -> Means:
    """Scales and blends two forecasts, so that they add up to the `counted` jobs' time.

    Args:
        pooled: From each pair's own typical curve.
        plain: From its type's curve alone.
        variance: Of the logs of `pooled.pairs`.
    """
    pairs = np.arange(history.num_pairs)
    technician, task_type = np.divmod(pairs, history.shape[1])
    everyone = np.zeros_like(pairs)

    def scaled(expected: Expected, group: Ints, prior_jobs: float, weight: Floats) -> Expected:
        factor = _credible_factors(
            group[history.pair],
            history.duration,
            expected.jobs,
            weight,
            prior_jobs,
            group.max() + 1,
        )[group]
        return Expected(expected.jobs * factor[history.pair], expected.pairs * factor)

    weight = counted.astype(np.float64)
    pooled = scaled(scaled(pooled, everyone, 0.0, weight), task_type, TYPE_JOBS, weight)
    noise = float(np.mean((history.duration / pooled.jobs - 1)[counted] ** 2))

    recent = weight * 0.5 ** ((history.days - 1 - history.day) / (RECENT * history.days))
    plain = scaled(scaled(plain, everyone, 0.0, recent), task_type, TYPE_JOBS / 2, recent)
    plain = scaled(plain, technician, min(PERSON_JOBS * noise, MOST_PERSON_JOBS), recent)
    plain = scaled(plain, pairs, PAIR_JOBS * noise, recent)
    plain_variance = noise / (history.jobs + PAIR_JOBS * noise + 1e-9)

    width = np.log1p(noise) ** 2  # the fourth power of a lognormal's scatter
    share = MOST_PLAIN * width / (width + 0.1)
    return Means(
        pairs=(1 - share) * pooled.pairs + share * plain.pairs,
        variance=(1 - share) * variance + share * plain_variance,
    )


def _credible_factors(
    group: Ints, actual: Floats, expected: Floats, weight: Floats, prior_jobs: float, size: int
) -> Floats:
    """Each group's actual over expected time, as if `prior_jobs` more had gone as expected."""
    jobs = group_sums(group, weight, size)
    actual, expected = (group_sums(group, weight * time, size) for time in (actual, expected))
    ratio = np.divide(actual, expected, out=np.ones(size), where=jobs > 0)
    return 1 + (ratio - 1) * jobs / np.maximum(jobs + prior_jobs, 1e-300)


def type_times_person(history: History, prior_jobs: float = 10.0) -> Floats:
    """For each pair, the type's mean times a shrunken factor for the person: the plain baseline."""
    every = np.ones(len(history.pair))
    overall = history.duration.mean()
    by_type = overall * _credible_factors(
        history.task_type, history.duration, overall * every, every, 1.0, history.shape[1]
    )
    by_person = _credible_factors(
        history.technician,
        history.duration,
        by_type[history.task_type],
        every,
        prior_jobs,
        history.shape[0],
    )
    return np.outer(by_person, by_type).ravel()
