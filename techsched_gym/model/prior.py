"""What is believed of the curves, when they are hidden, before any job has been timed.

It rests on the problem's public arguments alone, never on the workforce's own numbers.
"""

from typing import NamedTuple, Self

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.workforce import LOG_COVARIANCE_TRAITS, LOG_MEAN_TRAITS

RATE, LEARNING, START = range(3)  # the order of a curve's traits
# For a user's own workforce, as standard deviations of the three logs:
TYPE_SPREAD = (3.0, 1.0, 0.5)  # of a type as a whole, whose very unit of time is unknown
EXTRA_SPREAD = (0.1, 0.0, 0.0)  # of one person, beyond Table 3.1's


class Prior(NamedTuple):
    """Log traits are normal: a part for the whole type, plus a part of each technician's own."""

    mean: Floats  # (R, 3)
    own: Floats  # (R, 3, 3), covariance
    shared: Floats  # (3, 3), covariance

    @classmethod
    def of_table(cls, num_first_types: int, new_type_experience: list[float]) -> Self:
        """Table 3.1, from which a drawn workforce really comes. A new type's start is known."""
        num_types = num_first_types + len(new_type_experience)
        mean = np.tile(LOG_MEAN_TRAITS, (num_types, 1))
        own = np.tile(LOG_COVARIANCE_TRAITS, (num_types, 1, 1))
        mean[num_first_types:, START] = np.log(new_type_experience)
        own[num_first_types:, START, :] = own[num_first_types:, :, START] = 0.0
        return cls(mean, own, np.zeros((3, 3)))

    def vague(self, task_time: float) -> "Prior":
        """For a given workforce: centred on `task_time`, and ready to learn each type's level."""
        mean = self.mean.copy()
        task_time = np.clip(task_time, checks.SMALLEST, checks.LARGEST)
        mean[:, RATE] += np.log(hyperbolic(*np.exp(LOG_MEAN_TRAITS)) / task_time)
        return Prior(mean, self.own + np.diag(EXTRA_SPREAD) ** 2, np.diag(TYPE_SPREAD) ** 2)

    def draw(self, rng: np.random.Generator, num_technicians: int) -> Floats:
        """(3, K, R) traits, with each type at its central level."""
        by_type = [
            rng.multivariate_normal(mean, own, num_technicians, method="eigh")
            for mean, own in zip(self.mean, self.own, strict=True)
        ]
        return np.exp(by_type).transpose(2, 1, 0).clip(checks.SMALLEST, checks.LARGEST)
