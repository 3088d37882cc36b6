"""Potential-based reward shaping, which makes learning quicker and leaves the best policy as it is.

The potential is minus the service time still to come if each type had its best single owner. The
shaped reward is the reward plus the day's rise in potential. It ends at zero, so an episode's
shaped return is its true return plus a constant. That holds for undiscounted returns: use gamma 1.
"""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import VectorWrapper

from techsched_gym.envs.base import Observation
from techsched_gym.model.curves import hyperbolic_total


def potential(observation: Observation) -> Any:
    if "max_rate" not in observation:
        raise ValueError("reward shaping is for the scheduling environments only")
    volume = observation["expected_demand"].astype(np.float64) * observation["days_left"]
    D, L, q = (observation[name] for name in ("max_rate", "learning", "experience"))
    return -hyperbolic_total(D, L, q, volume[..., None, :]).min(axis=-2).sum(axis=-1)


class ShapeReward(
    gymnasium.Wrapper[Observation, Any, Observation, Any], gymnasium.utils.RecordConstructorArgs
):
    """Shapes one environment's reward. `info["true_reward"]` keeps the original."""

    def __init__(self, env: gymnasium.Env[Observation, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def reset(self, **kwargs: Any) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(**kwargs)
        self._potential = potential(observation)
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._potential = self._potential, potential(observation)
        shaped = float(reward) + float(self._potential - before)
        return observation, shaped, terminated, truncated, info | {"true_reward": reward}


class ShapeVectorReward(VectorWrapper):
    """`ShapeReward` for a vector environment, in any autoreset mode."""

    def reset(self, **kwargs: Any) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(**kwargs)
        self._potential, self._over = potential(observation), observation["days_left"][:, 0] == 0
        return observation, info

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(actions)
        before, self._potential = self._potential, potential(observation)
        rise = np.where(terminated, 0.0, self._potential) - before
        shaped = reward + np.where(self._over, 0.0, rise)  # a step that only resets earns nothing
        self._over = observation["days_left"][:, 0] == 0
        info = info | {"true_reward": reward, "_true_reward": np.ones(self.num_envs, bool)}
        return observation, shaped, terminated, truncated, info
