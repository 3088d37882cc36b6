"""Runs an agent through a Gymnasium environment and its wrappers, one episode at a time."""

import math
import warnings
from dataclasses import replace
from typing import Any, cast

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.base import Agent
from techsched_gym.agents.sb3 import ModelFunction, model_of
from techsched_gym.agents.specs import FunctionAgent, attach
from techsched_gym.agents.thesis.myopic import MyopicAgent
from techsched_gym.benchmark.rollout import Rollout, Trace, kind_of
from techsched_gym.envs.base import Decision
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.envs.wrapped import wrappers_of
from techsched_gym.model.action_parts import explicit_action, split_explicit_action
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State

Env = gymnasium.Env[Any, Any]


def search_of(env: TechSchedEnv | TechRouteEnv) -> dict[str, Any]:
    """Returns the options with which an agent plans a day as the environment would."""
    if isinstance(env, TechRouteEnv):
        return {"effort": env.effort, "method": env.method}
    return {"solver": env.solver}


def run_routes(agent: Agent[RouteState], env: TechRouteEnv, seed: int) -> Trace:
    """Runs the routing episode of a reset with this seed, and returns its trace with the tasks."""
    env.reset(seed=seed)
    return Rollout(env.simulator).run(agent)


class EnvRollout(Rollout):
    """One agent in an environment of its own, so that no wrapper remembers another agent.

    A function gets the outermost observation, and gives the outermost action. Any other agent gets
    the state, and its decision is handed down through the wrappers.

    Attributes:
        outer: What is reset, and what a function sees.
        ended_early: Whether a wrapper has ended an episode before its last day.
    """

    def __init__(self, env: Env) -> None:
        self.inner = inner = cast(TechSchedEnv | TechRouteEnv, env.unwrapped)
        super().__init__(inner.simulator)
        self.env = self.outer = env
        self.ended_early, self._horizon = False, inner.horizon
        self.days = min(self.days, getattr(env.spec, "max_episode_steps", None) or self.days)
        self._keeps_action_space = env.action_space == inner.action_space
        self._action_wrappers = [
            one for one in wrappers_of(env) if isinstance(one, gymnasium.ActionWrapper)
        ]
        self._bypass = _without_translation(env)

    def reset(self, seed: int) -> None:
        """Starts the episode that the next `run` finishes."""
        self._observation, _ = self.outer.reset(seed=seed)
        if self.inner.horizon != self._horizon:
            raise ValueError("a wrapper has changed the horizon, which a comparison cannot follow")
        self.simulator = self.inner.simulator
        self._days_done, self._wrapper_cost = 0, np.zeros((1, self.days))

    def run(self, agent: Agent, keep_tasks: bool = False) -> Trace:
        attach(agent, self.inner.fork)
        trace = super().run(self._behind_wrappers(agent), keep_tasks)
        self.ended_early |= self.inner.state.days_left > 0
        return replace(trace, wrapper_cost=self._wrapper_cost)

    def _state(self) -> State | RouteState:
        return self.inner.state

    def _decide(self, agent: Agent, state: State | RouteState) -> ArrayLike:
        if isinstance(agent, FunctionAgent):
            return agent.function(self._observation)
        return agent.act(state)

    def _step(self, agent: Agent, action: ArrayLike, state: State | RouteState) -> bool:
        if isinstance(agent, FunctionAgent):
            _, reward, terminated, truncated, _ = self._step_function(agent, action)
        else:
            _, reward, terminated, truncated, _ = self._hand_down(agent, action, state)
        self._days_done += 1
        if self.inner.simulator.staff.day[0] != self._days_done or not math.isfinite(reward):
            raise ValueError("each step of the wrappers must be one day, with a finite reward")
        self._wrapper_cost[0, self._days_done - 1] = self.simulator.reward(0) - float(reward)
        return terminated or truncated

    def _step_function(self, agent: FunctionAgent, action: ArrayLike) -> tuple[Any, ...]:
        """Works a day for a function, and returns what `env.step` did."""
        self._observation, *rest = self.env.step(action)
        return self._observation, *rest

    def _behind_wrappers(self, agent: Agent) -> Agent:
        """Returns an SB3 model as a function, if it is for what the wrappers show and take."""
        if (model := model_of(agent)) is None:
            return agent
        env = self.env
        spaces = (env.observation_space, env.action_space)
        translating = gymnasium.ObservationWrapper | gymnasium.ActionWrapper
        is_changed = spaces != (self.inner.observation_space, self.inner.action_space) or any(
            isinstance(wrapper, translating) for wrapper in wrappers_of(env)
        )
        fits = (model.observation_space, model.action_space) == spaces
        return FunctionAgent(ModelFunction(model)) if is_changed and fits else agent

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
        if skipped and state.day == 1:
            warnings.warn(
                f"agents with act(state) bypass the action wrapper {skipped[0].class_name()}; "
                "only policies that are given as functions go through it",
                stacklevel=1,
            )
        try:
            return self._bypass.step(Decision(action, kind))
        except (TypeError, AttributeError) as error:  # This is how reading a `Decision` fails.
            takes_counts = inner.action_mode != "preference"
            other = "" if takes_counts else ', or make the id with action_mode="counts"'
            error.add_note(
                "If a wrapper reads the action: this agent's decision is not in the action space; "
                f'have it read info["assignment"]{other}'
            )
            raise


def _without_translation(env: Env) -> Env:
    """Returns a view of the wrappers in which each `ActionWrapper` hands its action on unchanged.

    The view of a wrapper is an instance of a subclass, which shares all of the wrapper's
    attributes. So the wrappers keep count of its steps, and still translate those of `env`.
    """
    if not any(isinstance(one, gymnasium.ActionWrapper) for one in wrappers_of(env)):
        return env
    inside = _without_translation(cast(gymnasium.Wrapper, env).env)
    overrides: dict[str, object] = {"env": property(lambda _: inside)}
    if isinstance(env, gymnasium.ActionWrapper):
        overrides["action"] = lambda _, action: action
    view: Env = object.__new__(type(type(env).__name__, (type(env),), overrides))
    view.__dict__ = env.__dict__
    return view
