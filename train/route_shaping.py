"""Reward shaping for routing, which removes most of a day's luck and brings its lessons forward.

A day's makespan depends mostly on how many customers came, and its experience pays off only later.
So the shaped reward compares the day with the myopic plan of the smooth model in `route_loads.py`,
for the same customers. It is the makespan saved today, plus the makespan that the model expects to
save on the later days, from the difference in experience.
"""

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from numpy.typing import ArrayLike

from techsched_gym.agents.frozen.route_features import STRAY_SHARE
from techsched_gym.agents.routing.route_loads import LoadModel
from techsched_gym.envs.base import Observation, Options
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.simulation.interface import Info

STAGES = 6


def later_makespans(model: LoadModel, tasks: Floats) -> Floats:
    """Estimates the later days' total makespan under the myopic policy, after today's tasks."""
    total = np.zeros(tasks.shape[:-2])
    stray = STRAY_SHARE * model.expected_demand / tasks.shape[-2]
    for share in np.diff(np.linspace(0, 1, STAGES + 1) ** 2):
        day, days = model.usual_day(tasks), share * model.later_days
        total += day.makespan * days[..., 0, 0]
        tasks = tasks + (day.tasks + stray) * days
    return total


class ShapeRouteReward(VectorWrapper):
    """Gives the shaped reward, for routing environments from `make_vector_env`.

    They must have the dictionary observation. `info["true_reward"]` keeps the original.
    """

    def __init__(self, env: VectorEnv[Observation, ArrayLike, np.ndarray]) -> None:
        super().__init__(env)
        if env.metadata.get("autoreset_mode") is not AutoresetMode.SAME_STEP:
            raise ValueError("this wrapper needs an environment from make_vector_env")

    def reset(
        self, *, seed: int | None = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._model = LoadModel(observation)
        return observation, info

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Bools, Bools, Info]:
        observation, reward, terminated, truncated, info = self.env.step(actions)
        model, self._model = self._model, LoadModel(observation)
        myopic = model.today()
        tasks = np.zeros_like(myopic.tasks)
        for source in (info, info.get("final_info", {})):  # The last step's entry beats a reset's.
            if "assignment" in source:
                tasks[source["_assignment"]] = source["assignment"][source["_assignment"]]
        saved_later = later_makespans(model, myopic.tasks) - later_makespans(model, tasks)
        info = info | {"true_reward": reward, "_true_reward": np.ones(self.num_envs, bool)}
        return observation, reward + myopic.makespan + saved_later, terminated, truncated, info
