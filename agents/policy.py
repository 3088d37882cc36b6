"""An agent as the policy of one environment: an expert to imitate, record or compare with."""

import copy
import os
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from numpy.typing import NDArray

from techsched_gym.agents import ROUTING, Agent, make_agent
from techsched_gym.agents.preferences import routing_preference, scheduling_preference
from techsched_gym.agents.sb3 import Sb3Agent, load_policy
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.hindsight import without_hindsight
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State

AnyEnv = gymnasium.Env[Any, Any] | VectorEnv[Any, Any, Any]


def make_policy(agent: PathLike | Agent[Any], env: AnyEnv, **options: Any) -> "Policy":
    """A function that gives today's action of the agent, in the environment's own action space.

    Args:
        agent: A shipped agent's name, an SB3 .zip, or any object with `reset` and `act`.
            Without a `path`, "adp" is first trained for the environment's workforce.
        env: A single or vector environment, with either kind of action.
        options: For `make_agent`.
    """
    return Policy(agent, env, options)


class Policy:
    """Reads the environment's state, and resets its agent when a new episode has begun.

    A second call on one day gives the same action. After the last day the action is zeros.
    """

    def __init__(self, agent: PathLike | Agent[Any], env: AnyEnv, options: dict[str, Any]) -> None:
        self._env: Any = env.unwrapped
        self._is_vector = isinstance(env, VectorEnv)
        try:
            own_spaces = self._read("action_space")
            self._read("episode_count")
        except AttributeError:
            raise ValueError(f"make_policy needs a TechSched environment, got {env}") from None
        if getattr(env, "single_action_space", env.action_space) != own_spaces[0]:
            raise ValueError("a wrapper has changed the action space; give the environment within")
        built = self._build(agent, options)
        agents = [built, *(copy.deepcopy(built) for _ in own_spaces[1:])]
        if agent == "random":  # copies would all make the same draws
            seeds = np.random.SeedSequence(options.get("seed", 0)).generate_state(len(agents))
            agents[1:] = [self._build(agent, options | {"seed": int(seed)}) for seed in seeds[1:]]
        self._players = [_Player(one, own_spaces[0]) for one in agents]

    def __call__(self, observation: object = None) -> NDArray[Any]:
        """The observation is not needed. It is accepted for libraries that pass one."""
        today = zip(self._players, self._read("episode_count"), self._read("state"), strict=True)
        actions = np.stack([player.action(episode, state) for player, episode, state in today])
        return actions if self._is_vector else actions[0]

    def _read(self, name: str) -> tuple[Any, ...]:
        """The attribute of each environment."""
        return self._env.get_attr(name) if self._is_vector else (getattr(self._env, name),)

    def _build(self, agent: PathLike | Agent[Any], options: dict[str, Any]) -> Agent[Any]:
        if not isinstance(agent, str | os.PathLike):
            if options:
                raise ValueError("options are for an agent that is given by its name")
            if not all(callable(getattr(agent, method, None)) for method in ("reset", "act")):
                raise ValueError("agent must be a name, or have reset(state) and act(state)")
            return agent
        name, routes = os.fspath(agent), self._read("has_routes")[0]
        if routes:
            options = {key: self._read(key)[0] for key in ("effort", "method")} | options
        if name.endswith(".zip"):
            model = load_policy(name)
            return Sb3Agent(model).for_routing(**options) if routes else Sb3Agent(model, **options)
        if name in ROUTING and not routes:
            raise ValueError(f"{name} is an agent for the routing environment")
        if name == "adp" and not routes and "path" not in options:
            return make_agent("adp", **options).train(without_hindsight(self._read("problem")[0]))
        return make_agent("route-" + name.removeprefix("route-") if routes else name, **options)


class _Player:
    """One environment's agent."""

    def __init__(self, agent: Agent[Any], space: spaces.Space[Any]) -> None:
        self._agent, self._space = agent, space
        self._episode = self._day = 0
        self._action = np.zeros(space.shape or (), space.dtype)

    def action(self, episode: int, state: State | RouteState) -> NDArray[Any]:
        if not state.days_left:  # a vector environment's next step only resets it
            return np.zeros_like(self._action)
        if episode != self._episode:
            self._agent.reset(state)
        if (episode, state.day) != (self._episode, self._day):
            self._action = np.asarray(self._decide(state), self._space.dtype).ravel()
            self._episode, self._day = episode, state.day
        return self._action

    def _decide(self, state: State | RouteState) -> NDArray[Any]:
        steers = isinstance(self._space, spaces.Box)
        if isinstance(state, State):
            return scheduling_preference(self._agent, state) if steers else self._agent.act(state)
        if steers:
            return routing_preference(self._agent, state)
        technician = self._agent.act(state)[: len(state.task_type)]
        return np.pad(technician, (0, state.max_customers - len(technician)))
