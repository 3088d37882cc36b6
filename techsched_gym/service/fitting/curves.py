"""The whole estimate, step by step: sizes, evidence of learning, typical curves, then means."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.fitting.evidence import Evidence, weigh_evidence
from techsched_gym.service.fitting.families import FLAT, LEARNING, Family
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.means import Expected, find_slips, mean_durations
from techsched_gym.service.fitting.pooling import fit_typical
from techsched_gym.service.fitting.sizes import Sizes

# The most that people's log times are believed to differ, as a standard deviation. Without
# estimates, a wider spread is more likely a difference in the jobs that they were given.
PEOPLE_SPREAD, PEOPLE_SPREAD_WITH_SIZES = 0.25, 0.4
MOST_VARIANCE = 0.3  # that a mean is raised for


@dataclass(frozen=True, eq=False)
class Curves:
    """Every pair's mean duration, for a job of its type's mean size."""

    family: Family
    theta: Floats  # (pairs, P)
    uncertainty: Floats  # (pairs,): the standard error of tomorrow's log duration
    evidence: Evidence
    sizes: Sizes
    slips: Bools  # (n,): the jobs that were too long to be true

    def forecast(self, history: History) -> Floats:
        """Each job's duration, given its estimate and the jobs done before it."""
        practice = history.practice(self.evidence.half_life)
        return self.family.time(self.theta[history.pair], practice) * self.sizes.of_jobs(history)

    def gains(self, history: History) -> Floats:
        """For each pair, the fall in log duration from its first job to its last."""
        last = np.zeros(history.num_pairs)
        last[history.pair] = history.practice(self.evidence.half_life)  # later jobs overwrite
        first = self.family.time(self.theta, np.zeros_like(last))
        return np.log(first / self.family.time(self.theta, last))


def estimate_curves(
    history: History, curve: str, tick: Callable[[], object] = lambda: None, learning: bool = True
) -> Curves:
    """Flat curves, unless `learning` is allowed and the log shows it. `tick` counts the rounds."""
    sizes = Sizes.of(history)
    evidence = weigh_evidence(history, np.log(sizes.of_jobs(history)))
    if not learning:
        evidence = replace(evidence, learning=False, forgetting=None)
    sizes = sizes.with_elasticity(evidence.elasticity, history)
    family = (LEARNING if evidence.learning else FLAT)[curve]

    size = sizes.of_jobs(history)
    practice, final = (
        history.practice(evidence.half_life),
        history.final_practice(evidence.half_life),
    )
    spread = PEOPLE_SPREAD_WITH_SIZES if history.has_estimates else PEOPLE_SPREAD
    (theta, covariance), scatter = fit_typical(
        family, history, practice, np.log(history.duration / size), spread, tick
    )

    def expected(theta: Floats) -> Expected:
        return Expected(
            size * family.time(theta[history.pair], practice), family.time(theta, final)
        )

    residual = np.log(history.duration / expected(theta).jobs)
    slips = find_slips(residual, scatter[history.task_type])
    slope = family.slopes(theta, final)[1]
    variance = np.einsum("pi,pij,pj->p", slope, covariance, slope).clip(0)
    theta[:, 0] += np.minimum(variance, MOST_VARIANCE) / 2  # an uncertain log has a larger mean
    means = mean_durations(
        history, ~slips, expected(theta), expected(_type_curves(theta, history)), variance
    )
    theta[:, 0] += np.log(means.pairs / family.time(theta, final))
    return Curves(
        family=family,
        theta=theta,
        uncertainty=np.sqrt(means.variance),
        evidence=evidence,
        sizes=sizes,
        slips=slips,
    )


def _type_curves(theta: Floats, history: History) -> Floats:
    """For each pair, the mean theta of its type's jobs."""
    by_type = theta.reshape(*history.shape, -1)
    weight = (history.jobs.reshape(*history.shape, 1) + 1e-6) * np.ones_like(by_type)
    return np.tile(np.average(by_type, axis=0, weights=weight), (history.shape[0], 1))
