"""The typical duration of every pair's jobs: curves through the logs of the durations.

Log durations scatter around a curve with Student's t, whose heavy tails keep a mistyped duration
from dragging it along. Each round is a Gauss-Newton step under the prior of `Hierarchy`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.fitting.families import Family
from techsched_gym.service.fitting.hierarchy import Hierarchy, Posterior, apply
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.scatter import group_medians, group_sums, scatter_by_group

ROUNDS = 40
SETTLED = 0.002  # the change in a round, as a share of the scatter, at which to stop
TAIL = 5.0  # degrees of freedom
LONGEST_STEP = 0.5  # in any parameter


class Typical(NamedTuple):
    posterior: Posterior  # of theta, for all pairs
    scatter: Floats  # (R,): the standard deviation of a type's log durations


def fit_typical(
    family: Family,
    history: History,
    practice: Floats,
    observed: Floats,
    people_spread: float,
    tick: Callable[[], object],
) -> Typical:
    """From each job's practice and its `observed` log duration. Calls `tick` after each round."""
    seen, num_types = np.flatnonzero(history.jobs), history.shape[1]
    # A pair's jobs on one day share a point on the curve.
    point = history.opens_day.cumsum() - 1
    point_pair = np.searchsorted(seen, history.pair[history.opens_day])
    point_practice = practice[history.opens_day]

    type_level = group_medians(history.task_type, observed, num_types)
    levels, first = type_level[np.unique(history.task_type)], np.eye(len(family.guess))[0]
    prior = Hierarchy(
        history.shape,
        seen,
        centre=family.guess + levels.mean() * first,
        spread=np.array(family.spread),
        type_spread=float(levels.std()),
        people_spread=people_spread,
    )
    theta = family.guess + type_level[seen % num_types, None] * first
    explained, before = 0.0, np.full(len(point_pair), np.inf)
    for _ in range(ROUNDS):
        fitted, slope = family.slopes(theta[point_pair], point_practice)
        residual = observed - fitted[point]
        # Residuals understate the scatter by what the curves have bent to absorb.
        scatter = np.sqrt(scatter_by_group(history.task_type, residual, num_types) ** 2 + explained)
        weight = (TAIL + 1) / (TAIL * scatter[history.task_type] ** 2 + residual**2)
        mass, pull = group_sums(point, weight), group_sums(point, weight * residual)
        precision, gradient = _normal_equations(point_pair, slope, mass, pull)
        posterior = prior.update(precision, gradient + apply(precision, theta))
        explained = float(np.vdot(precision, posterior.covariance) / mass.sum())
        step = posterior.mean - theta
        theta = theta + step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP)
        tick()
        if np.sqrt(np.mean((fitted - before) ** 2)) < SETTLED * scatter.mean():
            break
        before = fitted
    return Typical(prior.with_unseen(Posterior(theta, posterior.covariance)), scatter)


def _normal_equations(
    pair: Ints, slope: Floats, mass: Floats, pull: Floats
) -> tuple[Floats, Floats]:
    """Each pair's (P, P) precision and (P,) gradient, summed over its points."""
    size = slope.shape[1]
    gradient = np.column_stack([group_sums(pair, pull * column) for column in slope.T])
    precision = np.empty((len(gradient), size, size))
    for i, j in zip(*np.tril_indices(size), strict=True):
        precision[:, i, j] = precision[:, j, i] = group_sums(pair, mass * slope[:, i] * slope[:, j])
    return precision, gradient
