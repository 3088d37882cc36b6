"""Defines the families of curves that can be fitted, in terms of unconstrained parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.model.checks import Floats
from techsched_gym.model.workforce import DeJongWorkforce, Workforce
from techsched_gym.service.files.workforces import FORMULAS

Curve = tuple[Floats, ...]  # The arrays are in the order of a workforce's `parameters`.
STEP = 1e-6  # The step of the numerical derivatives.


@dataclass(frozen=True)
class Family:
    """A family of curves whose P parameters, `theta`, are logarithms and so may take any value.

    The first parameter is the logarithm of a time, which scales the whole curve.

    Attributes:
        workforce: The workforce class that holds such curves.
        curve: Maps the (P, ...) values `exp(theta)` and the practice to that class's parameters.
        guess: The starting value of theta. Its first entry is relative to the median duration.
        spread: The starting value of theta's standard deviation between pairs.
    """

    workforce: type[AnyWorkforce]
    curve: Callable[[Floats, Floats], Curve]
    guess: tuple[float, ...]
    spread: tuple[float, ...]

    def parameters(self, theta: Floats, practice: Floats) -> Curve:
        """Returns the workforce's parameters for (..., P) theta, after that much practice."""
        return self.curve(np.moveaxis(np.exp(theta), -1, 0), practice)

    def time(self, theta: Floats, practice: Floats) -> Floats:
        """Returns the service times for (..., P) theta, after that much practice."""
        return FORMULAS[self.workforce](*self.parameters(theta, practice))

    def slopes(self, theta: Floats, practice: Floats) -> tuple[Floats, Floats]:
        """Returns the log service times, and their (..., P) derivatives with respect to theta."""
        base = np.log(self.time(theta, practice))
        slopes = np.ones(theta.shape)
        for i, step in enumerate(STEP * np.eye(theta.shape[-1])[1:], 1):
            slopes[..., i] = (np.log(self.time(theta + step, practice)) - base) / STEP
        return base, slopes


def _hyperbolic(values: Floats, practice: Floats) -> Curve:
    least_time, learning, start = values
    return 1 / least_time, learning, start + practice


def _flat_hyperbolic(values: Floats, practice: Floats) -> Curve:
    (time,) = values
    return 1 / time, np.zeros_like(time), 1 + practice


def _de_jong(values: Floats, practice: Floats) -> Curve:
    least_time, ratio, learning, start = values
    return least_time, least_time * ratio, learning, 1 + start + practice


def _flat_de_jong(values: Floats, practice: Floats) -> Curve:
    (time,) = values
    return time, np.zeros_like(time), np.zeros_like(time), 1 + practice


LEARNING = {
    "hyperbolic": Family(Workforce, _hyperbolic, guess=(-0.2, 2.0, 2.0), spread=(0.1, 0.4, 0.4)),
    "de-jong": Family(
        DeJongWorkforce, _de_jong, guess=(-1.5, 2.5, -1.1, 2.0), spread=(0.1, 0.2, 0.2, 0.7)
    ),
}
FLAT = {
    "hyperbolic": Family(Workforce, _flat_hyperbolic, guess=(0.0,), spread=(0.15,)),
    "de-jong": Family(DeJongWorkforce, _flat_de_jong, guess=(0.0,), spread=(0.15,)),
}
