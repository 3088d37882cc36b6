"""Runs an agent through a Gymnasium environment and its wrappers, one episode at a time."""

import math
import warnings
from dataclasses import replace
from typing import Any, cast

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.base import Agent
from techsched_gym.agents.function import FunctionAgent
from techsched_gym.agents.sb3 import Sb3Agent
from techsched_gym.agents.thesis.myopic import MyopicAgent
from techsched_gym.benchmark.rollout import RoutingLog, SchedulingLog, Trace, kind_of
from techsched_gym.envs.base import Decision
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.envs.wrapped import wrappers_of
from techsched_gym.model.action_parts import explicit_action, split_explicit_action
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.solvers.jit import working_clock

Env = gymnasium.Env[Any, Any]


class EnvRollout:
    """One agent in an environment of its own, so that no wrapper remembers another agent.

    A function gets the outermost observation, and gives the outermost action. Any other agent gets
    the state, and its decision is handed down through the wrappers.

    Attributes:
        ended_early: Whether a wrapper has ended an episode before its last day.
    """

    def __init__(self, env: Env) -> None:
        self.inner = inner = cast(TechSchedEnv | TechRouteEnv, env.unwrapped)
        self.env, self.ended_early, self._horizon = env, False, inner.horizon
        self._keeps_action_space = env.action_space == inner.action_space
        self._action_wrappers = [
            one for one in wrappers_of(env) if isinstance(one, gymnasium.ActionWrapper)
        ]
        self._days = min(
            inner.horizon, getattr(env.spec, "max_episode_steps", None) or inner.horizon
        )

    def reset(self, seed: int) -> None:
        """Starts the episode that the next `run` finishes."""
        self._observation, _ = self.env.reset(seed=seed)
        if self.inner.horizon != self._horizon:
            raise ValueError("a wrapper has changed the horizon, which a comparison cannot follow")

    def run(self, agent: Agent) -> Trace:
        """Runs the agent to the end of the episode. Days that a wrapper cuts off cost nothing."""
        inner, days, agent = self.inner, self._days, self._behind_wrappers(agent)
        if isinstance(inner, TechRouteEnv):
            log: RoutingLog | SchedulingLog = RoutingLog(inner.simulator, days)
        else:
            log = SchedulingLog(inner.simulator, days)
        wrapper_cost, seconds = np.zeros((1, days)), 0.0
        for t in range(days):
            state, started = inner.state, working_clock()
            if t == 0:
                agent.reset(state)
            if isinstance(agent, FunctionAgent):
                action = agent.function(self._observation)
            else:
                action = agent.act(state)
            seconds += working_clock() - started
            log.before_day(t)
            if isinstance(agent, FunctionAgent):
                self._observation, reward, terminated, truncated, _ = self.env.step(action)
            else:
                _, reward, terminated, truncated, _ = self._hand_down(agent, action, state)
            if inner.simulator.staff.day[0] != t + 1 or not math.isfinite(reward):
                raise ValueError("each step of the wrappers must be one day, with a finite reward")
            log.after_day(t, agent)
            wrapper_cost[0, t] = inner.simulator.reward(0) - float(reward)
            if terminated or truncated:
                break
        self.ended_early |= inner.state.days_left > 0
        return replace(log.trace(seconds), wrapper_cost=wrapper_cost)

    def _behind_wrappers(self, agent: Agent) -> Agent:
        """Returns an SB3 model as a function, if it is for what the wrappers show and take."""
        model_agent, env = getattr(agent, "agent", agent), self.env  # A router holds the model's.
        if not isinstance(model_agent, Sb3Agent):
            return agent
        spaces = (env.observation_space, env.action_space)
        translating = gymnasium.ObservationWrapper | gymnasium.ActionWrapper
        is_changed = spaces != (self.inner.observation_space, self.inner.action_space) or any(
            isinstance(wrapper, translating) for wrapper in wrappers_of(env)
        )
        fits = (model_agent.model.observation_space, model_agent.model.action_space) == spaces
        return FunctionAgent(_ModelFunction(model_agent.model)) if is_changed and fits else agent

    def _hand_down(self, agent: Agent, action: ArrayLike, state: State | RouteState) -> tuple:
        """Steps the environment with an agent's plan or preference, whatever its action mode is."""
        inner, kind = self.inner, kind_of(agent, action, state)
        skipped = self._action_wrappers
        if type(agent) is MyopicAgent and inner.action_mode == "preference" and not skipped:
            # The baseline has an exact action, which even a wrapper that reads actions can take.
            action, kind = np.zeros(inner.action_space.shape or ()), inner.action_kind
        if kind is inner.action_kind and self._keeps_action_space:
            checked = inner.simulator.checked(action, kind, 0)[0]
            if isinstance(state, State) and checked.size < np.prod(inner.action_space.shape or ()):
                checked = explicit_action(*split_explicit_action(checked, state.experience.shape))
            is_plan = isinstance(inner.action_space, gymnasium.spaces.MultiDiscrete)
            return self.env.step(checked.ravel().astype(np.int64 if is_plan else np.float64))
        for wrapper in skipped:
            vars(wrapper)["action"] = lambda decision: decision
        if skipped and state.day == 1:
            warnings.warn(
                f"agents with act(state) bypass the action wrapper {skipped[0].class_name()}; "
                "only policies that are given as functions go through it",
                stacklevel=1,
            )
        try:
            return self.env.step(Decision(action, kind))
        except (TypeError, AttributeError) as error:
            if Decision.__name__ not in str(error):
                raise
            raise ValueError(
                "a wrapper reads the action, but this agent's decision is not in the action space; "
                'have it read info["assignment"], or make the id with action_mode="counts"'
            ) from error
        finally:
            for wrapper in skipped:
                del vars(wrapper)["action"]


class _ModelFunction:
    """An SB3 model as a function. A recurrent one keeps its memory through an episode."""

    def __init__(self, model: Any) -> None:
        self._model, self._memory = model, None

    def reset(self) -> None:
        self._memory = None

    def __call__(self, observation: object) -> np.ndarray:
        action, self._memory = self._model.predict(observation, self._memory, deterministic=True)
        return action
