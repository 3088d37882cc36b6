"""The native vector environment of the scheduling ids."""

from collections.abc import Sequence
from typing import Any, Unpack, cast

import numpy as np
from gymnasium.vector import AutoresetMode

from techsched_gym.envs.base import DailyEnv
from techsched_gym.envs.base_vector import DailyVectorEnv
from techsched_gym.envs.inputs import ProblemArguments
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.envs.specs import Setting
from techsched_gym.keywords import show_keywords
from techsched_gym.model import footprint, memory
from techsched_gym.model.checks import Floats
from techsched_gym.model.demand import GivenDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce
from techsched_gym.simulation.copies import Copies
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.simulation.threads import available_cores

CELLS_PER_THREAD = 3_000  # A smaller share of work is done sooner than a thread wakes.
PRICED_CELL = 2  # With priced overtime, a cell counts so many times, as it takes longer.


class TechSchedVectorEnv(DailyVectorEnv):
    """Many scheduling environments, with the same results as `SyncVectorEnv` and far less overhead.

    Args:
        num_envs: The number of environments.
        num_threads: Each thread steps its share of the batch in one compiled call. By default there
            are as many as the batch can keep busy, up to the number of cores.
        autoreset_mode: Gymnasium's `AutoresetMode`, or its value, such as `"SameStep"`.
        max_episode_steps: Truncates episodes after this many days.
        action_mode: `"preference"` or `"counts"`.
        observation_mode: `"dict"`, `"flat"` or `"cells"`.
        solver: `"auto"` or `"pulp"`.
        render_mode: Must be None, since the batch draws nothing.
        **arguments: The keyword arguments of `TechSchedEnv`, which describes them.

    Attributes:
        workforce: A tuple over the environments. A value that is set holds for all of them, from
            their next reset. `demand` and `capacity` work in the same way.
        unscaled_final_observation: The dict observations before the latest reset within a step.

    Raises:
        ValueError: If an argument is out of range, or the batch would not fit in memory.

    Examples:
        >>> import gymnasium as gym
        >>> import techsched_gym
        >>> envs = gym.make_vec("TechSched-v0", num_envs=4)
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, _, _, info = envs.step(envs.action_space.sample())
        >>> rewards.shape
        (4,)
    """

    _simulator: Simulator
    workforce = Setting[tuple[Workforce, ...]]()
    demand = Setting[tuple[GivenDemand, ...]]()
    capacity = Setting[tuple[Floats, ...]]()

    @show_keywords(Problem, Effects)
    @memory.naming_sizes(footprint.BATCH_SIZES)
    def __init__(
        self,
        num_envs: int = 1,
        *,
        num_threads: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        action_mode: str = "preference",
        observation_mode: str = "dict",
        solver: str = "auto",
        render_mode: str | None = None,
        **arguments: Unpack[ProblemArguments],
    ) -> None:
        if render_mode is not None:
            raise ValueError('to use a render_mode, pass vectorization_mode="sync" to make_vec')
        single = TechSchedEnv(
            action_mode=action_mode, observation_mode=observation_mode, solver=solver, **arguments
        )
        super().__init__(single, num_envs, num_threads, autoreset_mode, max_episode_steps)

    def _copy_simulator(self, env: Any, rngs: Sequence[np.random.Generator]) -> Any:
        if not Copies.supports(env.simulator, env.index):
            return super()._copy_simulator(env, rngs)
        return Copies(env.simulator, env.index, len(rngs), rngs[0].spawn(1)[0], self._threads)

    @staticmethod
    def _default_threads(single: DailyEnv, num_envs: int) -> int:
        (K, R), effects = single.problem.shape, single.problem.effects
        cells = num_envs * K * R * (PRICED_CELL if effects.priced else 1)
        return max(1, min(available_cores(), cells // CELLS_PER_THREAD))

    @property
    def problem(self) -> Problem:
        """What the first environment's episodes are drawn from. It is not for policies."""
        return cast(Problem, self._members[0].problem)

    @property
    def state(self) -> State:
        """Today in all environments, for a `batched` agent. They must all be on the same day."""
        if np.ptp(self._days()):
            raise ValueError(
                "the environments are on different days, so they have no state in common; "
                'use get_attr("state"), or make_policy'
            )
        return self._simulator.state()
