"""A Gymnasium vector environment as a Stable-Baselines3 `VecEnv`."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices


def make_vector_env(env_id: str, num_envs: int, **env_kwargs: Any) -> VectorEnv[Any, Any, Any]:
    """The native vector environment where the id has one, with the autoreset that SB3 expects."""
    mode: dict[str, Any] = {"autoreset_mode": AutoresetMode.SAME_STEP}
    if gymnasium.spec(env_id).vector_entry_point is None:
        return gymnasium.make_vec(env_id, num_envs, "sync", vector_kwargs=mode, **env_kwargs)
    return gymnasium.make_vec(env_id, num_envs, "vector_entry_point", **(mode | env_kwargs))


class Sb3VecEnv(VecEnv):
    """Agrees with `DummyVecEnv` step for step. Give it the result of `make_vector_env`."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if env.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise ValueError(
                "SB3 resets within the last step: use make_vector_env, "
                'or pass autoreset_mode="SameStep" to make_vec'
            )
        self.env = env
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Any:
        seeds: Any = self._seeds
        observation, _ = self.env.reset(seed=seeds, options=self._options[0] or None)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observation, rewards, terminated, truncated, info = self.env.step(self._actions)
        infos = [{"TimeLimit.truncated": cut} for cut in (truncated & ~terminated).tolist()]
        for source in (info.get("final_info", {}), info):
            for key, values in source.items():
                if not key.startswith("_") and key != "final_info":
                    name = "terminal_observation" if key == "final_obs" else key
                    for i in np.flatnonzero(source[f"_{key}"]).tolist():
                        infos[i][name] = values[i]
        return observation, rewards.astype(np.float32), terminated | truncated, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise NotImplementedError("the batch has no separate environments; use make_vec_env")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise NotImplementedError("the batch has no separate environments; use make_vec_env")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
