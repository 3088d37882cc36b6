"""Turns an agent into a policy for one environment, to imitate, record or compare with."""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from gymnasium import Env, spaces
from gymnasium.error import ResetNeeded
from gymnasium.vector import VectorEnv

from techsched_gym.agents.base import Agent
from techsched_gym.agents.own_curve import check_curve
from techsched_gym.agents.preferences import routing_action, scheduling_preference
from techsched_gym.agents.returned import is_preference
from techsched_gym.agents.sb3 import ModelFunction, model_of, takes_single_steps
from techsched_gym.agents.specs import AgentMaker, FunctionAgent, Spec, attach, problem_kind
from techsched_gym.envs.base import NO_EPISODE
from techsched_gym.envs.open_day import OpenDay
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.action_parts import explicit_action, split_explicit_action
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State


def make_policy(agent: Spec | PathLike, env: Env | VectorEnv, **options: object) -> "Policy":
    """Returns a function that gives the agent's action for today in the environment's action space.

    Args:
        agent: An agent in any form that `compare` takes. Unless it is given a `path`, an ADP for
            scheduling is first trained on the environment's problem. A function from observation
            to action must be for this environment, and its policy needs the observation.
        env: A single or vector environment, for scheduling or routing, with any kind of action.
            Behind `OneTaskAtATime`, the agent plans each day whole, and gives it out step by step.
        **options: The options of a named agent, as for `make_agent`.

    Returns:
        A function to call before each step. It reads the environment's state by itself, and resets
            the agent when a new episode has begun.

    Raises:
        ValueError: If the environment is not one of this package's, another wrapper has changed its
            action space, or the agent is unknown or does not suit the environment.

    Examples:
        >>> import gymnasium as gym
        >>> from techsched_gym.agents import make_policy
        >>> env = gym.make("TechSched-v0")
        >>> policy = make_policy("myopic", env)
        >>> observation, _ = env.reset(seed=0)
        >>> policy(observation) in env.action_space
        True
    """
    return Policy(agent, env, options)


class Policy:
    """The function that `make_policy` returns, which documents the arguments.

    It keeps one copy of the agent for each environment, and resets it when a new episode has begun.
    A second call on the same day gives the same action. After the last day the action is all zeros.
    """

    def __init__(
        self, agent: Spec | PathLike, env: Env | VectorEnv, options: dict[str, Any]
    ) -> None:
        self._env: Any = env.unwrapped
        self._outer: Any = env
        self._is_vector = isinstance(env, VectorEnv)
        try:
            self._read("episode_count")
            own_spaces = self._read("action_space")
        except AttributeError:
            raise ValueError(f"make_policy needs a TechSched environment, got {env}") from None
        built = self._build(agent, options)
        space = getattr(env, "single_action_space", env.action_space)
        if (
            takes_single_steps(built)
            and isinstance(env, Env)
            and space == model_of(built).action_space
        ):
            built = FunctionAgent(ModelFunction(model_of(built), env))
        self._function = built if isinstance(built, FunctionAgent) else None
        if self._function and self._is_vector:
            raise ValueError("a function from observation to action needs a single environment")
        self._is_stepwise = False
        with suppress(AttributeError):
            self._is_stepwise = isinstance(space, spaces.Discrete) and bool(self._open_days())
        is_changed = space != own_spaces[0] or isinstance(space, spaces.Discrete)
        if is_changed and not (self._function or self._is_stepwise):
            raise ValueError("a wrapper has changed the action space; pass env.unwrapped instead")
        self._episode = 0
        agents = [built, *(copy.deepcopy(built) for _ in own_spaces[1:])]
        if agent == "random":  # Plain copies would all make the same random draws.
            seeds = np.random.SeedSequence(options.get("seed", 0)).generate_state(len(agents))
            agents[1:] = [self._build(agent, options | {"seed": int(seed)}) for seed in seeds[1:]]
        self._env_agents = [
            _EnvAgent(one, space, partial(self._fork, i)) for i, one in enumerate(agents)
        ]

    def __call__(self, observation: object = None) -> np.ndarray:
        """Returns today's action, or the batch of actions for a vector environment.

        Args:
            observation: Today's observation. Only an agent that is a function reads it.
        """
        if self._function:
            if self._episode != self._env.episode_count:
                self._episode = self._env.episode_count
                attach(self._function, self._env.fork)
                self._function.reset(self._env.state)
            return self._function.function(observation)
        states = self._open_days() if self._is_stepwise else self._read("state")
        today = zip(self._env_agents, self._read("episode_count"), states, strict=True)
        actions = np.stack([agent.action(episode, state) for agent, episode, state in today])
        return actions if self._is_vector else actions[0]

    def _open_days(self) -> tuple[OpenDay | None, ...]:
        """Returns the day that `OneTaskAtATime` is settling in each environment."""
        name = "open_day"
        return self._read(name) if self._is_vector else (self._outer.get_wrapper_attr(name),)

    def _fork(self, i: int, seed: int | None, copies: int | None) -> Any:
        """Forks environment i. Where that is in another process, all have to be asked."""
        if not self._is_vector:
            return self._env.fork(seed, copies=copies)
        if hasattr(self._env, "envs"):
            return self._env.envs[i].unwrapped.fork(seed, copies=copies)
        if hasattr(self._env, "fork_member"):
            return self._env.fork_member(i, seed, copies)
        return self._env.call("fork", seed, copies=copies)[i]

    def _read(self, name: str) -> tuple[Any, ...]:
        """Returns a tuple of the attribute's value in each environment, even if there is one."""
        return self._env.get_attr(name) if self._is_vector else (getattr(self._env, name),)

    def _build(self, agent: Spec | PathLike, options: dict[str, Any]) -> Agent:
        """Returns the spec's agent. A router searches as the environment does, unless told."""
        problem, routes = self._read("problem")[0], self._read("has_routes")[0]
        search = {key: self._read(key)[0] for key in ("effort", "method") if routes}
        return AgentMaker(agent, problem_kind(problem), options, search)(problem)


class _EnvAgent:
    """Runs an agent in one environment, and remembers its action for the current day."""

    def __init__(self, agent: Agent, space: spaces.Space, fork: Callable[..., Any]) -> None:
        self._agent, self._space, self._fork = agent, space, fork
        self._episode = self._day = 0

    def action(self, episode: int, today: State | RouteState | OpenDay | None) -> np.ndarray:
        if today is None:
            raise ResetNeeded(NO_EPISODE)
        state = today.state if isinstance(today, OpenDay) else today
        if not state.days_left:  # A vector environment's next step only resets it.
            return np.zeros(self._space.shape or (), self._space.dtype)
        if episode != self._episode:
            check_curve(self._agent, state)
            attach(self._agent, self._fork)
            self._agent.reset(state)
        if (episode, state.day) != (self._episode, self._day):
            self._decided = np.asarray(self._decide(state), self._space.dtype)
            self._episode, self._day = episode, state.day
        if isinstance(today, OpenDay):
            plan = split_explicit_action(self._decided, today.counts.shape)
            return np.array(today.action_towards(*plan))
        return self._decided.reshape(self._space.shape or ())

    def _decide(self, state: State | RouteState) -> np.ndarray:
        """Returns the agent's decision for today as the environment's kind of action."""
        if isinstance(self._space, spaces.Box):
            if isinstance(state, State):
                return scheduling_preference(self._agent, state)
            return routing_action(self._agent, state, self._space.shape == state.service_time.shape)
        if is_preference(self._agent, plan := self._agent.act(state), state):
            raise ValueError(
                'this agent returns preferences; make the environment with action_mode="preference"'
            )
        if isinstance(state, RouteState):
            technician = plan[: len(state.task_type)]
            return np.pad(technician, (0, state.max_customers - len(technician)))
        if state.effects.extends_action:
            return explicit_action(*split_explicit_action(plan, state.service_time.shape))
        return plan
