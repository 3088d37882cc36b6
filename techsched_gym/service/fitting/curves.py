"""Runs the steps of the estimate: job sizes, evidence of learning, typical curves, and means."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.fitting.evidence import Evidence, find_evidence
from techsched_gym.service.fitting.families import FLAT, LEARNING, Family
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.means import Expected, find_outliers, mean_durations
from techsched_gym.service.fitting.pooling import fit_typical
from techsched_gym.service.fitting.scatter import group_means, group_medians, robust_scatter

# The largest standard deviation that people's log times may have. Without estimates, a wider
# spread is more likely to be a difference in the jobs that they were given.
PEOPLE_SPREAD, PEOPLE_SPREAD_WITH_SIZES = 0.25, 0.4
MOST_VARIANCE = 0.3  # The correction from a median to a mean uses at most this variance.
MAX_DEVIATIONS = 4.0  # Estimates can be mistyped too, so they are clipped at this many scatters.


@dataclass(frozen=True)
class Sizes:
    """A job's size is its estimate to the power `elasticity`, over its type's mean of that."""

    centre: Floats  # (R,): the median log estimate; NaN for a type that has none
    max_deviation: float  # A log estimate is clipped at this distance from the centre.
    elasticity: float = 1.0
    mean: Floats | float = 1.0  # (R,)

    @classmethod
    def of(cls, history: History) -> Self:
        """Returns sizes that are proportional to the estimates, and are 1 at each type's median."""
        given = ~np.isnan(history.estimate)
        logs, task_type = np.log(history.estimate[given]), history.task_type[given]
        centre = group_medians(task_type, logs, history.shape[1], default=np.nan)
        scatter = robust_scatter(logs - centre[task_type]) if given.any() else 0.0
        return cls(centre, max_deviation=max(MAX_DEVIATIONS * scatter, np.log(20)))

    def with_elasticity(self, elasticity: float, history: History) -> Self:
        """Returns sizes with that elasticity, whose mean is 1 within each type."""
        sizes = replace(self, elasticity=elasticity, mean=1.0)
        given = ~np.isnan(history.estimate)
        task_type, size = history.task_type[given], sizes.of_jobs(history)[given]
        return replace(sizes, mean=group_means(task_type, size, history.shape[1], default=1.0))

    def of_jobs(self, history: History) -> Floats:
        """Returns each job's size. A job without an estimate has the mean size, which is 1."""
        deviation = np.log(history.estimate) - self.centre[history.task_type]
        size = np.exp(self.elasticity * deviation.clip(-self.max_deviation, self.max_deviation))
        mean = np.broadcast_to(self.mean, self.centre.shape)
        return np.nan_to_num(size / mean[history.task_type], nan=1.0)


@dataclass(frozen=True, eq=False)
class Curves:
    """The fitted curve of every pair's mean duration, for a job of its type's mean size."""

    family: Family
    theta: Floats  # (pairs, P)
    uncertainty: Floats  # (pairs,): the standard error of tomorrow's log duration
    evidence: Evidence
    sizes: Sizes
    outliers: Bools  # (n,): the jobs whose durations were taken for typing errors

    def forecast(self, history: History) -> Floats:
        """Returns each job's expected duration, given its estimate and the jobs done before it."""
        practice = history.practice(self.evidence.half_life)
        return self.family.time(self.theta[history.pair], practice) * self.sizes.of_jobs(history)

    def gains(self, history: History) -> Floats:
        """Returns, for each pair, the fall in log duration from its first job to its last."""
        last = np.zeros(history.num_pairs)
        last[history.pair] = history.practice(self.evidence.half_life)  # The last job's stays.
        first = self.family.time(self.theta, np.zeros_like(last))
        return np.log(first / self.family.time(self.theta, last))


def estimate_curves(
    history: History,
    curve: str,
    on_round: Callable[[], object] = lambda: None,
    learning: bool = True,
) -> Curves:
    """Estimates every pair's curve. The curves are flat unless the jobs show learning.

    Args:
        history: The jobs.
        curve: `"hyperbolic"` or `"de-jong"`.
        on_round: A function that is called after each round of the fit.
        learning: If false, the curves are flat whatever the jobs show.
    """
    sizes = Sizes.of(history)
    evidence = find_evidence(history, np.log(sizes.of_jobs(history)))
    if not learning:
        evidence = replace(evidence, learning=False, forgetting=None)
    sizes = sizes.with_elasticity(evidence.elasticity, history)
    family = (LEARNING if evidence.learning else FLAT)[curve]

    size = sizes.of_jobs(history)
    practice = history.practice(evidence.half_life)
    final = history.final_practice(evidence.half_life)
    spread = PEOPLE_SPREAD_WITH_SIZES if history.has_estimates else PEOPLE_SPREAD
    (theta, covariance), scatter = fit_typical(
        family, history, practice, np.log(history.duration / size), spread, on_round
    )

    def expected(theta: Floats) -> Expected:
        jobs = size * family.time(theta[history.pair], practice)
        return Expected(jobs, pairs=family.time(theta, final))

    residual = np.log(history.duration / expected(theta).jobs)
    outliers = find_outliers(residual, scatter[history.task_type])
    slope = family.slopes(theta, final)[1]
    variance = np.einsum("pi,pij,pj->p", slope, covariance, slope).clip(0)
    # The mean of a lognormal rises with the variance of its logarithm.
    theta[:, 0] += np.minimum(variance, MOST_VARIANCE) / 2
    pooled, plain = expected(theta), expected(_type_curves(theta, history))
    means, variance = mean_durations(history, ~outliers, pooled, plain, variance)
    theta[:, 0] += np.log(means / pooled.pairs)
    return Curves(family, theta, np.sqrt(variance), evidence, sizes, outliers)


def _type_curves(theta: Floats, history: History) -> Floats:
    """Returns, for each pair, its type's mean theta, weighted by the numbers of jobs."""
    by_type = theta.reshape(*history.shape, -1)
    weight = (history.jobs.reshape(*history.shape, 1) + 1e-6) * np.ones_like(by_type)
    return np.tile(np.average(by_type, axis=0, weights=weight), (history.shape[0], 1))
