"""How large each job is beside the mean job of its type, going by its estimate."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.scatter import group_medians, robust_scatter

FURTHEST = 4.0  # in units of the scatter; an estimate can be mistyped too


@dataclass(frozen=True)
class Sizes:
    """A job's size is its estimate to the power `elasticity`, over its type's mean of that."""

    centre: Floats  # (R,): the median log estimate; NaN for a type that has none
    reach: float  # how far from it a log estimate is believed
    elasticity: float = 1.0
    mean: Floats | float = 1.0  # (R,)

    @classmethod
    def of(cls, history: History) -> Self:
        given = ~np.isnan(history.estimate)
        logs, task_type = np.log(history.estimate[given]), history.task_type[given]
        centre = group_medians(task_type, logs, history.shape[1])
        scatter = robust_scatter(logs - centre[task_type]) if given.any() else 0.0
        return cls(
            centre=np.where(np.bincount(task_type, minlength=len(centre)) > 0, centre, np.nan),
            reach=max(FURTHEST * scatter, np.log(20)),
        )

    def with_elasticity(self, elasticity: float, history: History) -> Self:
        sizes = replace(self, elasticity=elasticity, mean=1.0)
        given = ~np.isnan(history.estimate)
        task_type, size = history.task_type[given], sizes.of_jobs(history)[given]
        jobs, total = (np.bincount(task_type, w, history.shape[1]) for w in (None, size))
        return replace(sizes, mean=np.where(jobs > 0, total / np.maximum(jobs, 1), 1.0))

    def of_jobs(self, history: History) -> Floats:
        """A job without an estimate is taken to be of the mean size, 1."""
        away = np.log(history.estimate) - self.centre[history.task_type]
        size = np.exp(self.elasticity * away.clip(-self.reach, self.reach))
        mean = np.broadcast_to(self.mean, self.centre.shape)
        return np.nan_to_num(size / mean[history.task_type], nan=1.0)
