"""Estimates of hidden curves from the durations seen so far, by an extended Kalman filter.

The unknowns of a technician-type pair are the logs of its three curve parameters. They are normal
with mean `own + link @ shared`, where `shared` is the unknown level of the whole task type. Keeping
the two parts apart (Friedland's two-stage filter) lets one person's jobs inform the others' curves
without a covariance matrix over all pairs. Nothing here reads the true curves.
"""

import math
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import LARGEST, SMALLEST, Floats, Ints
from techsched_gym.model.prior import LEARNING, RATE, START, Prior
from techsched_gym.simulation.staff import Staff
from techsched_gym.solvers.curves import hyperbolic, overnight
from techsched_gym.solvers.jit import hot_kernel

MODEL_ERROR = 0.01  # Allows for linearising, or durations without noise would be trusted too far.
LOG_LIMIT = 25.0  # Keeps an estimate finite, whatever the durations are.


class Beliefs(NamedTuple):
    """The filter's state in n episodes, with K technicians and R task types."""

    own: Floats  # (n, K, R, 3)
    own_covariance: Floats  # (n, K, R, 3, 3)
    link: Floats  # (n, K, R, 3, 3)
    shared: Floats  # (n, R, 3)
    shared_covariance: Floats  # (n, R, 3, 3)
    gained: Floats  # (n, K, R): experience above the initial, which follows from the counts
    trained: Floats  # (n, K, R): the part of `gained` that is from courses, and does not fade
    slowdown: Floats  # (n, K): the known factor by which fatigue lengthens today's jobs
    # What policies are shown, all (n, K, R):
    max_rate: Floats
    learning: Floats
    initial_experience: Floats
    experience: Floats
    service_time: Floats
    uncertainty: Floats


def empty_beliefs(service_time: Floats) -> Beliefs:
    """Allocates beliefs that write their estimated service times into the given (n, K, R) array."""
    cells = n, _, R = service_time.shape
    return Beliefs(
        own=np.zeros((*cells, 3)),
        own_covariance=np.zeros((*cells, 3, 3)),
        link=np.zeros((*cells, 3, 3)),
        shared=np.zeros((n, R, 3)),
        shared_covariance=np.zeros((n, R, 3, 3)),
        gained=np.zeros(cells),
        trained=np.zeros(cells),
        slowdown=np.ones(cells[:2]),
        max_rate=np.zeros(cells),
        learning=np.zeros(cells),
        initial_experience=np.zeros(cells),
        experience=np.zeros(cells),
        service_time=service_time,
        uncertainty=np.zeros(cells),
    )


def reset_episode(beliefs: Beliefs, i: int, prior: Prior) -> None:
    """Sets all beliefs of episode i to the prior."""
    beliefs.shared[i], beliefs.shared_covariance[i] = 0.0, prior.shared
    reset_technician(beliefs, i, slice(None), prior)


def reset_technician(beliefs: Beliefs, i: int, k: int | slice, prior: Prior | None) -> None:
    """Starts a technician afresh: a new person from the `prior`, or without one the same person.

    What has been learned about the level of each task type is kept.
    """
    if prior is not None:
        beliefs.own[i, k], beliefs.own_covariance[i, k] = prior.mean, prior.own
        beliefs.link[i, k], beliefs.trained[i, k] = np.eye(3), 0.0
    beliefs.gained[i, k], beliefs.slowdown[i, k] = beliefs.trained[i, k], 1.0
    _write_estimates(beliefs, i)


def draw_curves(beliefs: Beliefs, i: int, rng: np.random.Generator) -> Floats:
    """Draws (3, K, R) curve parameters from the beliefs of episode i."""

    def normal(mean: Floats, covariance: Floats) -> Floats:
        variances, axes = np.linalg.eigh(covariance)  # Cholesky's method refuses variances of 0.
        along_axes = np.sqrt(variances.clip(0)) * rng.standard_normal(mean.shape)
        return mean + np.einsum("...ab,...b->...a", axes, along_axes)

    shared = normal(beliefs.shared[i], beliefs.shared_covariance[i])
    own = normal(beliefs.own[i], beliefs.own_covariance[i])
    logs = own + np.einsum("krab,rb->kra", beliefs.link[i], shared)
    return np.exp(logs.clip(math.log(SMALLEST), math.log(LARGEST))).transpose(2, 0, 1)


def curve_covariance(beliefs: Beliefs, i: int | slice) -> Floats:
    """Returns the (..., K, R, 3, 3) covariance of each pair's logs, with its type's shared part."""
    own, link, shared = beliefs.own_covariance[i], beliefs.link[i], beliefs.shared_covariance[i]
    if shared.any():  # A drawn workforce has no shared part.
        own = own + link @ shared[..., None, :, :, :] @ link.swapaxes(-1, -2)
    return own


class _Linearised(NamedTuple):
    """A pair's curve at the present estimate, with the gradient of its log service time."""

    max_rate: float
    learning: float
    initial_experience: float
    experience: float
    slope: tuple[float, float, float]  # by the log of each of the pair's parameters
    shared_slope: tuple[float, float, float]  # by each of the type's unknowns


@hot_kernel
def _dot(row: Floats, vector: tuple[float, float, float]) -> float:
    return row[0] * vector[0] + row[1] * vector[1] + row[2] * vector[2]


@hot_kernel
def _matrix_product(
    matrix: Floats, vector: tuple[float, float, float]
) -> tuple[float, float, float]:
    return _dot(matrix[0], vector), _dot(matrix[1], vector), _dot(matrix[2], vector)


@hot_kernel
def _variance(covariance: Floats, slope: tuple[float, float, float]) -> float:
    spread = _matrix_product(covariance, slope)
    return max(0.0, spread[0] * slope[0] + spread[1] * slope[1] + spread[2] * slope[2])


@hot_kernel
def _bounded_exp(log: float) -> float:
    return math.exp(min(max(log, -LOG_LIMIT), LOG_LIMIT))


@hot_kernel
def _linearise(own: Floats, link: Floats, shared: Floats, gained: float) -> _Linearised:
    shift = _matrix_product(link, (shared[0], shared[1], shared[2]))
    learning = _bounded_exp(own[LEARNING] + shift[LEARNING])
    start = _bounded_exp(own[START] + shift[START])
    experience = start + gained
    still_to_learn = learning / (experience + learning)  # as a share of the service time
    slope = (-1.0, still_to_learn, -still_to_learn * start / experience)
    shared_slope = _dot(link[:, 0], slope), _dot(link[:, 1], slope), _dot(link[:, 2], slope)
    max_rate = _bounded_exp(own[RATE] + shift[RATE])
    return _Linearised(max_rate, learning, start, experience, slope, shared_slope)


@hot_kernel
def _kalman_update(
    beliefs: Beliefs, i: int, k: int, r: int, mean_duration: float, noise: float
) -> None:
    """Updates one pair from its mean duration, whose log errs with variance `noise`.

    The error of a lognormal of mean 1 has the mean `-noise / 2` in logs, which is corrected for.
    """
    own, covariance = beliefs.own[i, k, r], beliefs.own_covariance[i, k, r]
    link, shared = beliefs.link[i, k, r], beliefs.shared[i, r]
    shared_covariance = beliefs.shared_covariance[i, r]
    point = _linearise(own, link, shared, beliefs.gained[i, k, r])
    expected = hyperbolic(point.max_rate, point.learning, point.experience)
    innovation = math.log(mean_duration / expected) + noise / 2
    own_innovation = innovation + _dot(shared, point.shared_slope)

    own_spread = _matrix_product(covariance, point.slope)
    shared_spread = _matrix_product(shared_covariance, point.shared_slope)
    own_variance = _variance(covariance, point.slope) + noise + MODEL_ERROR**2
    variance = own_variance + _variance(shared_covariance, point.shared_slope)
    for a in range(3):
        own_gain, shared_gain = own_spread[a] / own_variance, shared_spread[a] / variance
        own[a] += own_gain * own_innovation
        shared[a] += shared_gain * innovation
        for b in range(3):
            covariance[a, b] -= own_gain * own_spread[b]
            link[a, b] -= own_gain * point.shared_slope[b]
            shared_covariance[a, b] -= shared_gain * shared_spread[b]


@hot_kernel
def _write_estimates(beliefs: Beliefs, i: int) -> None:
    """Writes what policies are shown. `max_rate` is adjusted to give mean times, not medians."""
    _, K, R = beliefs.gained.shape
    for k in range(K):
        for r in range(R):
            cell = (i, k, r)
            point = _linearise(
                beliefs.own[cell], beliefs.link[cell], beliefs.shared[i, r], beliefs.gained[cell]
            )
            own_variance = _variance(beliefs.own_covariance[cell], point.slope)
            shared_variance = _variance(beliefs.shared_covariance[i, r], point.shared_slope)
            max_rate = point.max_rate * math.exp(-own_variance / 2)
            beliefs.max_rate[cell], beliefs.learning[cell] = max_rate, point.learning
            beliefs.initial_experience[cell] = point.initial_experience + beliefs.trained[cell]
            beliefs.experience[cell] = point.experience
            rested = hyperbolic(max_rate, point.learning, point.experience)
            beliefs.service_time[cell] = beliefs.slowdown[i, k] * rested
            beliefs.uncertainty[cell] = math.sqrt(own_variance + shared_variance)


@hot_kernel
def update(
    beliefs: Beliefs, chosen: Ints, staff: Staff, mean_durations: Floats, noise: float
) -> None:
    """Updates the chosen episodes from the (n, K, R) mean durations of their latest day.

    Of the staff, it reads only the tasks done and the experience that follows from them.
    """
    _, K, R = mean_durations.shape
    job_variance = math.expm1(noise**2)
    for i in chosen:
        for k in range(K):
            for r in range(R):
                cell = (i, k, r)
                if staff.assignment[cell]:  # A mean of lognormals is very nearly lognormal.
                    log_variance = math.log1p(job_variance / staff.assignment[cell])
                    rested = mean_durations[cell] / beliefs.slowdown[i, k]
                    _kalman_update(beliefs, i, k, r, rested, log_variance)
                gained, trained = beliefs.gained[cell], beliefs.trained[cell]
                beliefs.gained[cell] = overnight(gained, trained, staff.fade, staff.gain[cell])
        _write_estimates(beliefs, i)


@hot_kernel
def add_courses_and_fatigue(
    beliefs: Beliefs, chosen: Ints, courses: Ints, course_gain: float, slowdown: Floats
) -> None:
    """Follows `update` with the day's (n, K) courses, and the chosen episodes' new slowdown."""
    for j, i in enumerate(chosen):
        for k in range(courses.shape[1]):
            beliefs.slowdown[i, k] = slowdown[j, k]
            if courses[i, k] >= 0:
                beliefs.gained[i, k, courses[i, k]] += course_gain
                beliefs.trained[i, k, courses[i, k]] += course_gain
        _write_estimates(beliefs, i)
