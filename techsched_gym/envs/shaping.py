"""Potential-based reward shaping, which makes learning quicker and leaves the best policy as it is.

The potential is minus the service time still to come if each type had its best single owner. The
shaped reward is the reward plus the day's rise in potential. It ends at zero, so an episode's
shaped return is its true return plus a constant. That holds for undiscounted returns: use gamma 1.
"""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorWrapper

from techsched_gym.envs.base import DailyEnv, Observation
from techsched_gym.envs.vector import TechSchedVectorEnv
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.curves import hyperbolic_total


def potential(observation: Mapping[str, Any]) -> Any:
    if "max_rate" not in observation:
        raise ValueError("reward shaping is for the scheduling environments only")
    volume = observation["expected_demand"].astype(np.float64) * observation["days_left"]
    D, L, q = (observation[name] for name in ("max_rate", "learning", "experience"))
    return -hyperbolic_total(D, L, q, volume[..., None, :]).min(axis=-2).sum(axis=-1)


def _potential_in(env: object, observation: Observation) -> Any:
    """Of the observation that the unwrapped `env` has just given, in any mode."""
    if isinstance(observation, Mapping):
        return potential(observation)
    if isinstance(env, DailyEnv | TechSchedVectorEnv):
        return potential(env.unscaled_observation())
    raise ValueError(
        "only the native vector environment can be shaped as a whole without the dict "
        "observation; pass wrappers=[ShapeReward] to make_vec instead"
    )


class ShapeReward(
    gymnasium.Wrapper[Observation, Any, Observation, Any], gymnasium.utils.RecordConstructorArgs
):
    """Shapes one environment's reward. `info["true_reward"]` keeps the original."""

    def __init__(self, env: gymnasium.Env[Observation, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def reset(self, **kwargs: Any) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(**kwargs)
        self._potential = _potential_in(self.unwrapped, observation)
        return observation, (info | {"true_reward": 0.0}) if info else info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._potential = self._potential, _potential_in(self.unwrapped, observation)
        shaped = float(reward) + float(self._potential - before)
        return observation, shaped, terminated, truncated, info | {"true_reward": reward}


class ShapeVectorReward(VectorWrapper):
    """`ShapeReward` for a vector environment, in any autoreset mode and under a time limit."""

    def __init__(self, env: gymnasium.vector.VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._same_step = env.metadata.get("autoreset_mode") is AutoresetMode.SAME_STEP
        self._over = np.zeros(self.num_envs, bool)  # those whose next step only resets

    def reset(self, **kwargs: Any) -> tuple[Observation, dict[str, Any]]:
        chosen = (kwargs.get("options") or {}).get("reset_mask", True)
        observation, info = self.env.reset(**kwargs)
        self._potential = _potential_in(self.unwrapped, observation)
        self._over &= np.logical_not(chosen)
        return observation, info

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(actions)
        before, self._potential = self._potential, _potential_in(self.unwrapped, observation)
        after = np.where(terminated, 0.0, self._potential)
        if self._same_step and truncated.any():  # the observation is of the next episode
            after[truncated] = self._final_potential(info, truncated)
        shaped = reward + np.where(self._over, 0.0, after - before)
        if not self._same_step:
            self._over = terminated | truncated
        info = info | {"true_reward": reward, "_true_reward": np.ones(self.num_envs, bool)}
        return observation, shaped, terminated, truncated, info

    def _final_potential(self, info: dict[str, Any], ended: Bools) -> Floats:
        if isinstance(self.unwrapped, TechSchedVectorEnv):
            return potential(self.unwrapped.unscaled_final_observation)[ended]
        return np.array([potential(observation) for observation in info["final_obs"][ended]])
