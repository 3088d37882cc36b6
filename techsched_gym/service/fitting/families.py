"""The kinds of curve that can be fitted, in terms of parameters that may take any value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import de_jong, hyperbolic
from techsched_gym.model.workforce import DeJongWorkforce, Workforce

Curve = tuple[Floats, ...]  # in the order of a workforce's `parameters`
STEP = 1e-6  # of the numerical derivatives


@dataclass(frozen=True)
class Family:
    """`theta` is (..., P) logs. The first is that of a time, which scales the whole curve."""

    workforce: type[AnyWorkforce]
    formula: Callable[..., Floats]
    curve: Callable[[Floats, Floats], Curve]  # from exp(theta), parameters first, and the practice
    guess: tuple[float, ...]  # at theta; the first is relative to the log's median duration
    spread: tuple[float, ...]  # a first guess at how much theta differs between pairs

    def parameters(self, theta: Floats, practice: Floats) -> Curve:
        return self.curve(np.moveaxis(np.exp(theta), -1, 0), practice)

    def time(self, theta: Floats, practice: Floats) -> Floats:
        return self.formula(*self.parameters(theta, practice))

    def slopes(self, theta: Floats, practice: Floats) -> tuple[Floats, Floats]:
        """Log times, and their (..., P) derivatives."""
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
    "hyperbolic": Family(
        Workforce, hyperbolic, _hyperbolic, guess=(-0.2, 2.0, 2.0), spread=(0.1, 0.4, 0.4)
    ),
    "de-jong": Family(
        DeJongWorkforce,
        de_jong,
        _de_jong,
        guess=(-1.5, 2.5, -1.1, 2.0),
        spread=(0.1, 0.2, 0.2, 0.7),
    ),
}
FLAT = {
    "hyperbolic": Family(Workforce, hyperbolic, _flat_hyperbolic, guess=(0.0,), spread=(0.15,)),
    "de-jong": Family(DeJongWorkforce, de_jong, _flat_de_jong, guess=(0.0,), spread=(0.15,)),
}
