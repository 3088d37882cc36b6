"""Runs a policy behind a wrapper that has actions of its own, and may take many steps for a day.

Other agents cannot act through such a wrapper. They step the environment beneath it, so every
agent is scored on that environment's reward.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium
from numpy.typing import ArrayLike

from techsched_gym.agents.base import Agent
from techsched_gym.agents.sb3 import ModelFunction, WrongSizeError, model_of
from techsched_gym.agents.specs import FunctionAgent
from techsched_gym.benchmark.env_rollout import Env, EnvRollout
from techsched_gym.envs.wrapped import wrappers_of
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.solvers.jit import working_clock

Wrap = Callable[[Env], Env]
MAX_STEPS = 100  # for each of a day's tasks, technicians and types; a policy may never end a day


class _Days(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Lies beneath the wrapper, and keeps the outcome of the latest day."""

    latest: tuple[Any, ...]

    def step(self, action: Any) -> Any:
        self.latest = self.env.step(action)
        return self.latest


def rollout_in(env: Env, wrap: Wrap | None = None) -> EnvRollout:
    """Returns the rollout that suits an environment, around which it puts any further wrapper."""
    own = [one for one in wrappers_of(env) if _has_own_actions(one)]
    if own:
        days = own[-1].env = _Days(own[-1].env)  # type: ignore[arg-type]
    elif wrap:
        days = env = _Days(env)
    else:
        return EnvRollout(env)
    if wrap and not isinstance(env := wrap(env), gymnasium.Wrapper):
        raise ValueError(f"wrapper must return the wrapped environment, got {env!r:.40}")
    return StepwiseRollout(days, env)


def _has_own_actions(wrapper: Any) -> bool:
    """Returns whether it has another action space, and does more than translate each action."""
    translates = type(wrapper).step is gymnasium.ActionWrapper.step
    return wrapper.action_space != wrapper.env.action_space and not translates


class StepwiseRollout(EnvRollout):
    """A function steps `outer` until it has worked a day of `days`. Other agents step that."""

    def __init__(self, days: _Days, outer: Env) -> None:
        super().__init__(days)
        self._days, self.outer = days, outer

    def _behind_wrappers(self, agent: Agent) -> Agent:
        if (model := model_of(agent)) is None:
            return agent
        given = (self.outer.observation_space, self.outer.action_space)
        if (model.observation_space, model.action_space) == given:
            return FunctionAgent(ModelFunction(model, self.outer))
        if isinstance(model.action_space, gymnasium.spaces.Discrete):
            raise WrongSizeError(
                f"the model was trained with other spaces than those of {self.outer}; give the "
                "wrapper, the observation mode and the sizes that it was trained with"
            )
        return agent

    def _decide(self, agent: Agent, state: State | RouteState) -> ArrayLike:
        return [] if isinstance(agent, FunctionAgent) else agent.act(state)

    def _step_function(self, agent: FunctionAgent, action: ArrayLike) -> tuple[Any, ...]:
        state, rewards = self._state(), 0.0
        limit = MAX_STEPS * int(state.demand.sum() + sum(state.experience.shape))
        for _ in range(limit):
            started = working_clock()
            action = agent.function(self._observation)
            self.seconds += working_clock() - started
            self._observation, reward, terminated, truncated, _ = self.outer.step(action)
            rewards += float(reward)
            has_worked = self.simulator.staff.day[0] != self._days_done
            if (terminated or truncated) and not (has_worked and any(self._days.latest[2:4])):
                raise ValueError(
                    "a wrapper ended the episode for this policy alone, so its cost cannot be "
                    "compared; a limit on steps must lie beneath the wrapper, and count days"
                )
            if has_worked:
                break
        else:
            raise ValueError(f"the policy took {limit:,} steps without finishing day {state.day}")
        self._uncounted += rewards - float(self._days.latest[1])
        return self._days.latest

    def run(self, agent: Agent, keep_tasks: bool = False) -> Any:
        self._uncounted = 0.0
        trace = super().run(agent, keep_tasks)
        if not math.isclose(self._uncounted, 0, abs_tol=1e-5 * trace.time.sum() + 1e-9):
            warnings.warn(
                "the policy's wrapper changes the reward, which is not counted: all agents are "
                "scored on the reward beneath it",
                stacklevel=1,
            )
        return trace
