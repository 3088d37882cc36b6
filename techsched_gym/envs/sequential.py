"""Poses a scheduling id as most scheduling environments are posed: one task at a time."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from techsched_gym.envs.base import NO_EPISODE, Decision, Observation, Options
from techsched_gym.envs.open_day import OpenDay, num_actions
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.envs.spaces import in_mode, observation_space
from techsched_gym.model.action_parts import NO_COURSE
from techsched_gym.model.checks import Bools
from techsched_gym.model.scaling import relative_difference, scaled
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.interface import Arrays, Info


class OneTaskAtATime(
    gymnasium.Wrapper[Observation, Any, Observation, Any], gymnasium.utils.RecordConstructorArgs
):
    """Settles one course or one task in each step, and works the day when all are settled.

    The actions 0 to K - 1 give the task to that technician. With due dates or courses, action K
    lets the task wait or books no course, and K + 1 + r books a course in type r.

    A step's reward is minus the cost that it adds at this morning's times. A day's last step also
    has the rest of the day's reward, and its `info`. An action outside the mask is no error: it is
    repaired, and `info["repaired"]` then says so. docs/research.md lists the observation.

    Args:
        env: A scheduling environment, in any mode and with any wrappers that leave actions alone.

    Attributes:
        open_day: The decisions of today so far.

    Raises:
        ValueError: If the environment is of another kind.

    Examples:
        >>> import gymnasium as gym
        >>> from techsched_gym.envs.sequential import OneTaskAtATime
        >>> env = OneTaskAtATime(gym.make("TechSched-v0", tasks_per_day=3))
        >>> observation, info = env.reset(seed=0)
        >>> for _ in range(3):
        ...     observation, reward, _, _, info = env.step(env.action_masks().argmax())
        >>> info["assignment"].sum(axis=1).tolist()
        [3, 0, 0, 0, 0]
    """

    def __init__(self, env: gymnasium.Env[Observation, Any]) -> None:
        if not isinstance(env.unwrapped, TechSchedEnv):
            raise ValueError(f"OneTaskAtATime needs a scheduling environment, got {env.unwrapped}")
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.open_day: OpenDay | None = None
        self._inner, problem = env.unwrapped, env.unwrapped.problem
        (K, R), effects = problem.shape, problem.effects
        choices = num_actions(problem.shape, effects)
        self.action_space = spaces.Discrete(choices)
        features = (in_mode(observation_space(problem), "cells").shape or ())[-1]
        shapes = {"task_type": (R,), "candidates": (K, features), "assigned": (K, R)}
        shapes |= {"load": (K,), "unsettled": (R,)}
        if effects.due_days:
            shapes["days_until_due"] = (effects.num_due_days,)
        if effects.course_gain:
            shapes |= {"student": (K,), "subjects": (R, features)}
        self._shapes = shapes | {"action_mask": (choices,)}
        added = {name: spaces.Box(-1.0, 1.0, shape) for name, shape in self._shapes.items()}
        if isinstance(own := env.observation_space, spaces.Dict):
            self.observation_space = spaces.Dict({**own.spaces, **added})
        else:
            self.observation_space = spaces.flatten_space(spaces.Tuple([own, *added.values()]))

    def reset(
        self, *, seed: int | None = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        """Starts an episode, with the wrapped environment's `seed` and `options`."""
        observation, info = self.env.reset(seed=seed, options=options)
        self._begin_day(observation)
        return self._observe(), info

    def _begin_day(self, observation: Observation) -> None:
        state = self._inner.state
        self.open_day, self._morning, self._paid = OpenDay(state), observation, 0.0
        self._cells = scaled(state.observation(), state.qualified, self._inner.horizon, "cells")
        self._was_repaired = False

    def _today(self) -> OpenDay:
        if self.open_day is None:
            raise ResetNeeded(NO_EPISODE)
        return self.open_day

    def action_masks(self) -> Bools:
        """Returns whether each action is feasible now, for MaskablePPO. At least one always is."""
        return self._today().mask.copy()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Settles the next course or task.

        Args:
            action: A member of `action_space`.

        Raises:
            ValueError: If the action is not in the action space. The state is then unchanged.
            ResetNeeded: Before the first reset, or after the last day.
        """
        today, number = self._today(), np.asarray(action)
        if number.dtype.kind not in "iu" or number.size != 1 or not 0 <= number < len(today.mask):
            raise ValueError(
                f"action must be an integer from 0 to {len(today.mask) - 1}, got {action!r:.40}"
            )
        self._was_repaired |= today.settle(number.item())
        if not today.is_settled:
            before, self._paid = self._paid, today.cost()
            return self._observe(), before - self._paid, False, False, {}
        plan = today.as_action()
        takes_counts = self._inner.action_kind is ActionKind.EXPLICIT
        observation, reward, terminated, truncated, info = self.env.step(
            plan if takes_counts else Decision(plan, ActionKind.EXPLICIT)
        )
        rest = float(reward) + self._paid
        info = info | {"repaired": info.get("repaired", False) or self._was_repaired}
        self._begin_day(observation)
        return self._observe(), rest, terminated, truncated, info

    def _observe(self) -> Observation:
        added = self._decision()
        if isinstance(self._morning, Mapping):
            return {name: array.copy() for name, array in self._morning.items()} | added
        parts = [np.ravel(part) for part in (self._morning, *added.values())]
        return np.concatenate(parts, dtype=self.observation_space.dtype)

    def _decision(self) -> Arrays:
        """Returns what the wrapper adds to the morning's observation."""
        today = self._today()
        added = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        if today.task:
            days, r = today.task
            added["task_type"][r], added["candidates"][:] = 1, self._cells[:, r]
            if "days_until_due" in added:
                added["days_until_due"][days] = 1
        elif today.student is not None:
            added["student"][today.student], added["subjects"][:] = 1, self._cells[today.student]
        state, demand = today.state, np.maximum(today.state.demand, 1)
        load = (today.counts * state.service_time).sum(axis=1)
        is_busy = (today.courses != NO_COURSE) | (state.capacity == 0)
        added["load"][:] = np.where(is_busy, 1, relative_difference(load, state.capacity))
        added["assigned"][:] = today.counts / demand
        added["unsettled"][:] = today.unsettled.sum(axis=1) / demand
        added["action_mask"][:] = today.mask
        return added
