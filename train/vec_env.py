"""Adapts a Gymnasium vector environment to the `VecEnv` interface of Stable-Baselines3 (SB3)."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.env_util import is_wrapped
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from techsched_gym.envs.base_vector import DailyVectorEnv
from techsched_gym.model.defaults import ENV_ID

Info = dict[str, Any]


def make_vector_env(env_id: str, num_envs: int, **env_kwargs: Any) -> VectorEnv:
    """Makes a vector environment that resets within an episode's last step, as SB3 expects.

    Args:
        env_id: The id of any Gymnasium environment.
        num_envs: The number of episodes that run side by side.
        **env_kwargs: That environment's keyword arguments.

    Returns:
        The id's native vector environment if it has one, and otherwise a `SyncVectorEnv`. A
        scheduling id with a `render_mode` also gets the latter, as its native one cannot draw.

    Raises:
        ValueError: If the environment refuses an argument's value.

    Examples:
        >>> make_vector_env("TechSched-v0", 4, horizon=10).num_envs
        4
    """
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    native = gymnasium.spec(env_id).vector_entry_point
    cannot_draw = native == gymnasium.spec(ENV_ID).vector_entry_point
    if native is None or (cannot_draw and env_kwargs.get("render_mode")):
        return gymnasium.make_vec(env_id, num_envs, "sync", vector_kwargs=mode, **env_kwargs)
    env_kwargs = mode | env_kwargs
    return gymnasium.make_vec(env_id, num_envs, "vector_entry_point", **env_kwargs)


class Sb3VecEnv(VecEnv):
    """An SB3 `VecEnv` around a vector environment, which behaves as `DummyVecEnv` does.

    For SB3's episode statistics, put `VecMonitor` around it. `set_attr` can change a native batch's
    `workforce`, `demand` or `capacity`, from the next reset on. The environments of such a batch
    can only step together, and their episodes must have the same length.

    Args:
        env: The result of `make_vector_env`, with or without vector wrappers.

    Raises:
        ValueError: If the environment does not reset within an episode's last step.

    Examples:
        >>> env = Sb3VecEnv(make_vector_env("TechSched-v0", 4))
        >>> env.reset()["experience"].shape
        (4, 5, 5)
    """

    def __init__(self, env: VectorEnv) -> None:
        if env.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise ValueError(
                "SB3 resets within the last step: use make_vector_env, "
                'or pass autoreset_mode="SameStep" to make_vec'
            )
        self.env = env
        self._batch: Any = env.unwrapped  # `VectorEnv` does not declare `call` or `envs`.
        self._is_native = isinstance(env.unwrapped, DailyVectorEnv)
        # The single environments, or none if they are in other processes.
        self._envs: Sequence[Any] = getattr(self._batch, "envs", ())
        self._fixed_attributes: set[str] = set()
        if isinstance(env.unwrapped, DailyVectorEnv):
            self._envs = env.unwrapped.get_attr("unwrapped")
            self._fixed_attributes = {*dir(self._envs[0])} - {*self._envs[0].reset_options}
        self._has_been_reset = False
        self._reset_keys: set[str] = set()
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self.metadata = dict(self.get_attr("metadata", 0)[0])

    def reset(self) -> VecEnvObs:
        """Resets all environments, with the seeds and options that were set since the last time."""
        seeds: Any = self._seeds  # `VectorEnv` declares one seed, but takes a list too.
        is_shared = not any(self._options) or all(one is self._options[0] for one in self._options)
        if is_shared or not self._has_been_reset:  # A batch's first reset cannot be of a part.
            options = dict(self._options[0]) if is_shared else {}
            observation, info = self.env.reset(seed=seeds, options=options or None)
            self.reset_infos, self._has_been_reset = _split(info, self.num_envs), True
        if not is_shared:
            try:
                for i, own in enumerate(self._options):
                    observation, self.reset_infos[i] = self._reset_one(i, seeds[i], own)
            except ResetNeeded:  # Nor can the reset after a step that was interrupted.
                self._has_been_reset = False
                return self.reset()
        self._reset_keys.update(*self.reset_infos)
        self._reset_seeds()
        self._reset_options()
        return observation

    def _reset_one(
        self, i: int, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Any, Info]:
        """Resets environment `i`. Returns the whole batch's observation, and that one's `info`."""
        seeds: Any = self.num_envs * [seed]
        only = {**(options or {}), "reset_mask": np.arange(self.num_envs) == i}
        observation, info = self.env.reset(seed=seeds, options=only)
        return observation, _split(info, self.num_envs)[i]

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, terminated, truncated, info = self.env.step(self._actions)
        infos, dones = _split(info, self.num_envs), terminated | truncated
        for i in np.flatnonzero(dones).tolist():
            infos[i], self.reset_infos[i] = self._last_step_and_reset(infos[i])
        for one, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            one["TimeLimit.truncated"] = is_cut
        return observation, rewards.astype(np.float32), dones, infos

    def _last_step_and_reset(self, info: Info) -> tuple[Info, Info]:
        """Divides the `info` of an environment that has just ended an episode and begun the next.

        Gymnasium puts the last step's entries under `final_info`. Beside that are the reset's
        entries, mixed with those that vector wrappers have added about the step.
        """
        last_step = info.pop("final_info", {}) | {"terminal_observation": info.pop("final_obs")}
        reset = {key: value for key, value in info.items() if key in self._reset_keys}
        # A native reset has no key that a step lacks.
        added = {key: value for key, value in info.items() if self._is_native or key not in reset}
        return added | last_step, reset

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        if self.render_mode != "rgb_array":
            warnings.warn(
                f"images need render_mode='rgb_array', not {self.render_mode!r}", stacklevel=2
            )
            return self.num_envs * [None]
        return list(self._batch.render())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        chosen = self._get_indices(indices)
        try:
            if self._envs:
                return [self._envs[i].get_wrapper_attr(attr_name) for i in chosen]
            # An error in another process would end that process.
            if hasattr(self._batch, "call") and all(
                self._batch.call("has_wrapper_attr", attr_name)
            ):
                values = self._batch.call("get_wrapper_attr", attr_name)
                return [values[i] for i in chosen]
        except AttributeError:
            pass  # It may be an attribute of the vector environment itself.
        return [getattr(self._batch, attr_name) for _ in chosen]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        if attr_name in self._fixed_attributes:
            raise ValueError(f"a batch's {attr_name} cannot be set; give it to make_vector_env")
        self.env_method("set_wrapper_attr", attr_name, value, indices=indices)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Calls the method of the chosen environments only, and returns their results."""
        chosen = [range(self.num_envs)[i] for i in self._get_indices(indices)]
        if method_name == "reset":
            resets = [(i, *self._reset_one(i, *args, **kwargs)) for i in chosen]
            space = self.env.observation_space
            return [([*iterate(space, batch)][i], info) for i, batch, info in resets]
        if method_name == "step" and self._is_native:
            raise AttributeError("the environments of a native batch can only step together")
        if self._envs:
            with self._keeping_horizon():
                methods = [self._envs[i].get_wrapper_attr(method_name) for i in chosen]
                return [method(*args, **kwargs) for method in methods]
        if len(set(chosen)) < self.num_envs:
            raise ValueError("this calls all environments or none; for some, use SubprocVecEnv")
        results = self._batch.call(method_name, *args, **kwargs)
        return [results[i] for i in chosen]

    @contextmanager
    def _keeping_horizon(self) -> Iterator[None]:
        """Undoes and refuses a change that gives a native environment another number of days."""
        before = [(env, env.problem) for env in self._envs] if self._is_native else []
        yield
        for env, problem in before:
            if (days := env.problem.horizon) != problem.horizon:
                for changed, earlier in before:
                    changed.problem = earlier
                raise ValueError(f"demand must have the batch's {problem.horizon} days, got {days}")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        chosen = self._get_indices(indices)
        if self._envs:
            return [is_wrapped(self._envs[i], wrapper_class) for i in chosen]
        # Other processes can only say which wrappers their specs record.
        specs = self.get_attr("spec", chosen)
        recorded = [getattr(spec, "additional_wrappers", ()) for spec in specs]
        return [any(one.name == wrapper_class.__name__ for one in each) for each in recorded]


def _split(info: Info, num_envs: int) -> list[Info]:
    """Returns each environment's `info`, from Gymnasium's arrays and masks at any depth.

    Gymnasium's `DictInfoToList` does this more slowly, and gives NumPy's numbers for Python's.
    """
    infos: list[Info] = [{} for _ in range(num_envs)]
    for key, values in info.items():
        if isinstance(key, str) and key.startswith("_") and key[1:] in info:
            continue  # It is a mask.
        if isinstance(values, dict):
            values = _split(values, num_envs)
        elif isinstance(values, np.ndarray) and values.ndim == 1:
            values = values.tolist()
        mask = info.get(f"_{key}")
        for i in range(num_envs) if mask is None else np.flatnonzero(mask).tolist():
            infos[i][key] = values[i]
    return infos
