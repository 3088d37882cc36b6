"""Runs an agent's episodes in the form that a Minari data set stores."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from minari.data_collector import EpisodeBuffer

from techsched_gym.agents import make_policy
from techsched_gym.agents.specs import AgentMaker, PolicyFunction, problem_kind
from techsched_gym.benchmark.env_rollout import Env, search_of
from techsched_gym.envs.inputs import load_inputs
from techsched_gym.envs.registered import find_env
from techsched_gym.files.routing import read_instances
from techsched_gym.model import memory


def make_recorded_env(
    env_id: str, action_mode: str | None, observation_mode: str, env_kwargs: Mapping[str, object]
) -> Env:
    """Returns the environment with its files read in, so that the data set needs no other file."""
    registered, arguments = find_env(env_id), load_inputs(env_kwargs)
    if "instances" in arguments:
        rounded = arguments.pop("rounded", False)
        arguments["instances"] = read_instances(arguments["instances"], rounded=rounded)
    action_mode = action_mode or ("assignment" if registered.has_routes else "preference")
    env = gymnasium.make(
        registered.spec, action_mode=action_mode, observation_mode=observation_mode, **arguments
    )
    observed = env.get_wrapper_attr("horizon") * gymnasium.spaces.flatdim(env.observation_space)
    # An episode's float32 observations are held three times over while they are written.
    memory.require("recording an episode", 12 * observed, "horizon, technicians or task types")
    return env


def recorded_policy(spec: str, env: Env) -> PolicyFunction:
    """Returns a function from observation to action. `spec` names an agent as in `compare`."""
    inner: Any = env.unwrapped
    make = AgentMaker(spec, problem_kind(inner.problem), search=search_of(inner))
    return make_policy(make(inner.problem), env)


def play_episode(env: Env, policy: PolicyFunction, seed: int) -> EpisodeBuffer:
    """Runs one whole episode from a reset with this seed, and returns it for Minari to store."""
    first_observation, first_info = env.reset(seed=seed)
    actions, steps, observation, ended = [], [], first_observation, False
    while not ended:
        actions.append(policy(observation))
        steps.append(env.step(actions[-1]))
        observation, ended = steps[-1][0], steps[-1][2] or steps[-1][3]
    observations, rewards, terminations, truncations, infos = map(list, zip(*steps, strict=True))
    # Minari needs an info for the reset too, with the same keys.
    first_info = first_info or {key: np.zeros_like(value) for key, value in infos[0].items()}
    return EpisodeBuffer(
        seed=seed,
        observations=_stacked([first_observation, *observations]),
        actions=_stacked(actions),
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
        infos=_stacked([first_info, *infos]),
    )


def _stacked(days: list[Any]) -> object:
    """Returns the days' values as one array or, if they are dicts, as a dict of arrays."""
    if isinstance(days[0], dict):
        return {key: np.array([day[key] for day in days]) for key in days[0]}
    return np.array(days)
