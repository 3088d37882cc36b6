"""Reward shaping for open tasks. Without it, putting a task off looks like saving its cost."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorWrapper
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Floats

MARKUP = 2.0  # An open task is expected to cost this many times its shortest service time.


def open_work(observation: Any) -> Floats:
    """Returns the expected cost of the open tasks, for each of a batch's dict observations."""
    return MARKUP * (observation["demand"] * observation["service_time"].min(axis=1)).sum(axis=1)


class ChargeOpenTasks(VectorWrapper):
    """Takes the day's rise in `open_work` off the reward, in environments from `make_vector_env`.

    No task is open at the end, so this changes an episode's return only by a constant.
    """

    def reset(self, **options: Any) -> Any:  # type: ignore[override]
        observation, info = self.env.reset(**options)
        self._open = open_work(observation)
        return observation, info

    def step(self, actions: ArrayLike) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(actions)
        before, self._open = self._open, open_work(observation)
        after = np.where(terminated, 0.0, self._open)
        return observation, reward + before - after, terminated, truncated, info
