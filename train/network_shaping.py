"""The reward on which PPO trains the network: the day's cost, and what the day did for later ones.

`ShapeVectorReward` ignores forgetting and open tasks, and its potential jumps with each change in
the expected demand. On the harder ids those jumps are far larger than the effect of an action.
"""

from typing import Any

import numpy as np
from gymnasium.vector import VectorWrapper
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from techsched_gym.agents.network.inputs import practice, scheduling_team
from techsched_gym.model.checks import Floats

MARKUP = 2.0  # An open task is expected to cost this many times its shortest service time.
SOFTNESS = 0.05  # A colleague who would be slower by about this share still gets some of the tasks.
LEARNED = ("experience", "initial_experience")


class CreditLaterDays(VectorWrapper):
    """Adds the day's fall in the expected later cost, in environments from `make_vector_env`.

    Both estimates are for the morning's team and demand, so luck moves neither. This may change the
    best policy, so validation uses the true cost.
    """

    def reset(self, **options: Any) -> Any:  # type: ignore[override]
        self._seen, info = self.env.reset(**options)
        return self._seen, info

    def step(self, actions: ArrayLike) -> Any:
        morning = self._seen
        self._seen, reward, terminated, truncated, info = self.env.step(actions)
        has_stayed = self._seen.get("tenure", 1 - terminated[:, None])[..., None] > 0
        night = morning | {
            name: np.where(has_stayed, self._seen[name], morning[name])
            for name in LEARNED
            if name in morning
        }
        night["days_left"] = morning["days_left"] - 1
        credit = self._later_cost(morning) - self._later_cost(night)
        if "backlog" in morning:
            fewer = morning["demand"] - self._seen["demand"] * ~terminated[:, None]
            credit += MARKUP * (fewer * morning["service_time"].min(axis=1)).sum(axis=1)
        return self._seen, reward + credit, terminated, truncated, info

    def _later_cost(self, seen: Any) -> Floats:
        """Returns the later service time, if each type went to whoever would take least over it."""
        problem = self.env.unwrapped.problem  # type: ignore[attr-defined]
        seen = {name: array.astype(np.float64) for name, array in seen.items()}
        team = scheduling_team(seen, problem.effects, problem.overtime_penalty)
        tasks = np.minimum(team.expected_demand, team.capacity / team.time)
        times = np.log(practice(team, tasks).time)
        able = team.qualified | ~team.qualified.any(axis=1, keepdims=True)
        lowest = np.exp(-SOFTNESS * logsumexp(-times / SOFTNESS, axis=1, b=able, keepdims=True))
        return (team.later_days * team.expected_demand * lowest).sum(axis=(1, 2))
