"""Recursive least squares, by which the ADPs of scheduling and routing fit their weights."""

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats

PRIOR = 0.9  # The lambda of the regression's initial matrix, B0 = lambda I.


class Regression:
    """Holds one recursive least squares regression for each day, equations (4.6) to (4.10)."""

    def __init__(self, days: int, features: int) -> None:
        checks.size("days times features (technicians, or cells) squared", days * features**2)
        self.theta = np.zeros((days, features))
        self.b = np.tile(PRIOR * np.eye(features), (days, 1, 1))

    @property
    def slopes(self) -> Floats:
        """The coefficients of each day, without the intercept."""
        return self.theta[:, 1:]

    def fit(self, features: Floats, values: Floats) -> None:
        """Sets the coefficients by ordinary least squares on (T, runs, F) features.

        The features are collinear, so the solution of least norm is taken.
        """
        for t in range(len(self.theta)):
            self.theta[t] = np.linalg.lstsq(features[t], values[t], rcond=1e-10)[0]

    def update(self, features: Floats, values: Floats) -> None:
        """Does one step of recursive least squares for each day, with (T, F) features."""
        direction = (self.b @ features[..., None])[..., 0]
        gain = direction / (1 + (features * direction).sum(axis=1, keepdims=True))
        self.theta -= gain * ((self.theta * features).sum(axis=1) - values)[:, None]
        self.b -= gain[:, :, None] * direction[:, None, :]
