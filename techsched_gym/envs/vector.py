"""The scheduling environments as a native Gymnasium `VectorEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from techsched_gym.envs import spaces
from techsched_gym.envs.base import Observation
from techsched_gym.envs.inputs import load_inputs
from techsched_gym.envs.simulator import Simulator
from techsched_gym.envs.threads import available_cores
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.problem import Problem

MAX_ENVS = 100_000
CELLS_PER_THREAD = 20_000  # a much smaller share is done sooner than a thread wakes


class TechSchedVectorEnv(VectorEnv[Observation, Any, Any]):
    """Gives the same results as `SyncVectorEnv` over `TechSchedEnv`, but draws nothing.

    Each of `num_threads` threads steps its share of the batch in one compiled call. By default
    there are as many as the batch can keep busy. Other keywords are the single environment's.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        num_threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        action_mode: str = "preference",
        solver: str = "auto",
        render_mode: str | None = None,
        **problem: Any,
    ) -> None:
        if render_mode is not None:
            raise ValueError('to use a render_mode, pass vectorization_mode="sync" to make_vec')
        self.num_envs = checks.integer("num_envs", num_envs, 1, MAX_ENVS)
        self.problem = Problem(**load_inputs(problem))
        worthwhile = num_envs * self.problem.shape[0] * self.problem.shape[1] // CELLS_PER_THREAD
        threads = max(1, min(available_cores(), worthwhile)) if num_threads is None else num_threads
        self._simulator = Simulator(
            self.problem, num_envs, solver, checks.integer("num_threads", threads, 1)
        )
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.single_observation_space = spaces.observation_space(self.problem)
        self.single_action_space = spaces.action_space(self.problem, action_mode)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._meaning = spaces.ACTION_MODES[action_mode]
        self._rngs: dict[int, np.random.Generator] = {}

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """An int seeds environment i with `seed + i`. `options["reset_mask"]` resets only some."""
        spaces.check_reset_options(options, ("reset_mask",))
        chosen = checks.mask("reset_mask", (options or {}).get("reset_mask"), (self.num_envs,))
        if not self._rngs and not chosen.all():
            raise ResetNeeded("the first reset must be of all environments, without a reset_mask")
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"seed must be an int or {self.num_envs} seeds, got {len(seed)}")
        self._rngs |= {
            i: seeding.np_random(one)[0]
            for i, one in enumerate(seed)
            if chosen[i] and (one is not None or i not in self._rngs)
        }
        self._restart(chosen)
        return self._simulator.observe(), self._info(stepped=np.zeros_like(chosen), reset=chosen)

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, dict[str, Any]]:
        if not self._rngs:
            raise ResetNeeded("there is no episode yet; call reset() first")
        simulator, day = self._simulator, self._simulator.episodes.day
        actions = spaces.checked_action(
            actions, (self.num_envs, *self.problem.shape), self._meaning
        )
        running = day < self.problem.horizon
        if self.autoreset_mode is AutoresetMode.DISABLED and not running.all():
            raise ResetNeeded(f"environment {running.argmin()} is past its last day; call reset()")

        simulator.step(actions, self._meaning, np.flatnonzero(running))
        rewards = np.where(running, simulator.reward(), 0.0)
        terminated = running & (day == self.problem.horizon)
        restarting, final = np.zeros_like(running), {}
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            restarting = ~running
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and terminated.any():
            restarting, final = terminated, self._final_info(terminated)
        self._restart(restarting)
        info = self._info(stepped=~restarting, reset=restarting) | final
        return simulator.observe(), rewards, terminated, np.zeros_like(terminated), info

    def _restart(self, chosen: Bools) -> None:
        for i in np.flatnonzero(chosen).tolist():
            self._simulator.start(i, self.problem.draw(self._rngs[i]))

    def _info(self, stepped: Bools, reset: Bools) -> dict[str, Any]:
        """The thesis's ids have no `info` at a reset."""
        present = stepped if self.problem.interface == "thesis" else stepped | reset
        return _masked(self._simulator.outcome(), present)

    def _final_info(self, ended: Bools) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for i in np.flatnonzero(ended).tolist():
            observations[i] = self._simulator.observe(i)
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": _masked(self._simulator.outcome(), ended),
            "_final_info": ended.copy(),
        }


def _masked(info: dict[str, Any], present: Bools) -> dict[str, Any]:
    """Gymnasium's layout: zeros where an environment has no entry, and a mask beside each key."""
    if not present.all():
        if not present.any():
            return {}
        for values in info.values():
            values[~present] = 0
    return info | {f"_{key}": present.copy() for key in info}
