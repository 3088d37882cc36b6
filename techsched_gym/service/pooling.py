"""Estimating many learning curves at once, so that each borrows strength from the others.

A pair's parameters, in logs, are a common mean plus a technician's effect, a type's effect and a
part of its own, each normal with a covariance that is learned from the log (empirical Bayes, by EM
on a Gauss-Newton approximation). Log durations scatter around the curve with Student's t, whose
heavy tails keep a mistyped duration from dragging the curve along.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints

ITERATIONS = 40
TAIL = 5.0  # degrees of freedom
OUTLIER = 4.0  # in units of the scatter
LEAST_SCATTER = 0.005
PRIOR_WEIGHT = 3.0  # the first guess at a covariance counts as this many curves


@dataclass(frozen=True)
class Family:
    """A kind of curve. Its first parameter is the log of a time, and scales the whole curve."""

    time: Callable[[Floats, Floats | Ints], Floats]  # from (..., P) parameters and the tasks done
    guess: tuple[float, ...]  # the first is relative to the log's median duration
    spread: tuple[float, ...]  # a first guess at how much curves differ

    def slopes(self, theta: Floats, done: Floats | Ints) -> tuple[Floats, Floats]:
        """Log times, and their (..., P) derivatives."""
        base = np.log(self.time(theta, done))
        moved = [np.log(self.time(theta + 1e-6 * step, done)) for step in np.eye(theta.shape[-1])]
        return base, (np.stack(moved, axis=-1) - base[..., None]) / 1e-6


class Estimates(NamedTuple):
    theta: Floats  # (pairs, P)
    covariance: Floats  # (pairs, P, P), of the error in theta
    outliers: int


def estimate_curves(
    family: Family, shape: tuple[int, int], pair: Ints, done: Ints, duration: Floats
) -> Estimates:
    """From jobs sorted by pair and day; `done` counts the pair's jobs on earlier days."""
    pairs, P, observed = shape[0] * shape[1], len(family.guess), np.log(duration)
    # A pair's jobs on one day share a point on the curve.
    first = np.append(True, (np.diff(pair) != 0) | (np.diff(done) != 0))
    point, point_pair, point_done = first.cumsum() - 1, pair[first], done[first]
    prior = _Hierarchy(
        family, shape, float(np.median(observed)), np.bincount(pair, minlength=pairs) > 0
    )
    theta = np.tile(prior.centre, (pairs, 1))

    for _ in range(ITERATIONS):
        fitted, slope = family.slopes(theta[point_pair], point_done)
        residual = observed - fitted[point]
        scatter = _scatter(residual)
        weight = (TAIL + 1) / (TAIL * scatter**2 + residual**2)
        mass, pull = np.bincount(point, weight), np.bincount(point, weight * residual)
        precision, shift = np.empty((pairs, P, P)), np.empty((pairs, P))
        for i in range(P):
            shift[:, i] = np.bincount(point_pair, pull * slope[:, i], pairs)
            for j in range(i + 1):
                cross = np.bincount(point_pair, mass * slope[:, i] * slope[:, j], pairs)
                precision[:, i, j] = precision[:, j, i] = cross
        step = prior.update(precision, shift + _apply(precision, theta)) - theta
        theta += step / np.maximum(
            1.0, 2 * np.abs(step).max(axis=1, keepdims=True)
        )  # half a unit at most

    residual = observed - np.log(family.time(theta[point_pair], point_done))[point]
    usual = np.abs(residual) <= OUTLIER * _scatter(residual)
    theta[:, 0] += np.log(np.exp(residual[usual]).mean())  # from the typical duration to the mean
    return Estimates(theta, prior.covariance, int((~usual).sum()))


def _scatter(residual: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return max(1.4826 * float(np.median(np.abs(residual))), LEAST_SCATTER)


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


class _Hierarchy:
    """The effects: the common mean, then one for each technician, then one for each type."""

    def __init__(
        self, family: Family, shape: tuple[int, int], level: float, seen: np.ndarray
    ) -> None:
        K, R = shape
        self.centre = np.array(family.guess) + level * np.eye(len(family.guess))[0]
        self._seen, self._groups = seen, (slice(1, 1 + K), slice(1 + K, None))
        k, r = np.divmod(np.arange(K * R), R)
        self._effects = np.stack([0 * k, 1 + k, 1 + K + r], axis=1)  # (pairs, 3)
        self._guess = np.diag(np.square(family.spread))
        self._own, self._shared = self._guess, [self._guess, self._guess]
        self._size = 1 + K + R

    def update(self, precision: Floats, shift: Floats) -> Floats:
        """One EM step, given each pair's likelihood as a precision and a precision times a mean.

        Returns the pairs' posterior means, and leaves their `covariance`.
        """
        identity, own = np.eye(len(self.centre)), self._own
        shrink = np.linalg.inv(identity + precision @ own)
        # What each pair says of the sum of its effects, once its own part is integrated out.
        says, weight = _apply(shrink, shift - precision @ self.centre), shrink @ precision
        effects, errors = self._solve(says, weight)

        mean, pairs = effects[self._effects].sum(axis=1), self._effects
        mean_error = sum(errors[pairs[:, a], :, pairs[:, b]] for a in range(3) for b in range(3))
        part, gain = (says - _apply(weight, mean)) @ own, own @ weight
        part_error, kept = own @ shrink, identity - gain
        self.covariance = part_error + kept @ mean_error @ kept.mT

        self._own = self._pooled(
            part[self._seen], (part_error + gain @ mean_error @ gain.mT)[self._seen]
        )
        own_errors = np.einsum("iaib->iab", errors)
        self._shared = [self._pooled(effects[group], own_errors[group]) for group in self._groups]
        return self.centre + mean + part

    def _solve(self, says: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """The effects' posterior mean (n, P) and covariance (n, P, n, P)."""
        n, P = self._size, len(self.centre)
        system, right = np.zeros((n, P, n, P)), np.zeros((n, P))
        for a in self._effects.T:
            np.add.at(right, a, says)
            for b in self._effects.T:
                np.add.at(system.swapaxes(1, 2), (a, b), weight)
        system[0, :, 0] += np.eye(P) / 1.5**2  # the common mean is known only roughly
        for group, covariance in zip(self._groups, self._shared, strict=True):
            members = np.arange(n)[group]
            system[members, :, members] += np.linalg.inv(covariance)
        errors = np.linalg.inv(system.reshape(n * P, n * P)).astype(np.float64)
        return (errors @ right.ravel()).reshape(n, P), errors.reshape(n, P, n, P)

    def _pooled(self, values: Floats, errors: Floats) -> Floats:
        total = values.T @ values + errors.sum(axis=0) + PRIOR_WEIGHT * self._guess
        return (total + total.T) / 2 / (len(values) + PRIOR_WEIGHT)
