"""Runs any Stable-Baselines3 (SB3) model as an agent, for scheduling or for routing."""

import inspect
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import Env, spaces

from techsched_gym.agents.action_agent import ActionAgent
from techsched_gym.agents.base import Agent
from techsched_gym.agents.routing import MyopicRouter
from techsched_gym.extras import require
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import routing
from techsched_gym.model.checks import Ints
from techsched_gym.model.observation import FIELDS, INTERFACES, observed_fields
from techsched_gym.model.routing import RouteState
from techsched_gym.model.scaling import scaled
from techsched_gym.model.state import State
from techsched_gym.simulation.route_search import SearchInputs, action_as_prices


class WrongSizeError(ValueError):
    """The model was trained for other numbers of technicians, task types or customers."""


def load_policy(path: PathLike) -> Any:
    """Loads the policy from an SB3 `.zip` of any algorithm.

    The file is a pickle, so loading it can run any code. Load only files that you trust.
    """
    require("train", "loading a Stable-Baselines3 model")
    from stable_baselines3.common.save_util import load_from_zip_file

    with Path(path).open("rb") as file:
        if zipfile.is_zipfile(file) and _is_from_contrib(zipfile.ZipFile(file)):
            require("contrib", "loading a model of sb3-contrib")
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a zip file")
            data: Any
            data, parameters, _ = load_from_zip_file(file, device="cpu")
            options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
            arguments = [data["observation_space"], data["action_space"]]
            if _takes_schedule(data["policy_class"]):
                arguments.append(lambda _: 0.0)
            policy = data["policy_class"](*arguments, **options)
            policy.load_state_dict(parameters["policy"])
        except Exception as error:  # Unpickling can raise any exception.
            raise ValueError(f"{path} is not a readable Stable-Baselines3 model: {error}") from None
    return policy


def load_agent(path: PathLike, solver: str = "auto") -> "Sb3Agent":
    """Loads an SB3 `.zip` as an agent."""
    return Sb3Agent(load_policy(path), solver)


def load_router(path: PathLike, effort: int | str = "standard", method: str = "ruin") -> Agent:
    """Loads an SB3 `.zip` as a routing agent, with the arguments of `MyopicRouter`."""
    return load_agent(path).for_routing(effort, method)


def _takes_schedule(policy_class: type) -> bool:
    """Returns whether the policy's constructor takes a learning rate schedule.

    All do except those of random search. A subclass may accept it through `*args`, without a name.
    """
    parameters = inspect.signature(policy_class).parameters.values()
    return any(p.name == "lr_schedule" or p.kind is p.VAR_POSITIONAL for p in parameters)


def _is_from_contrib(archive: zipfile.ZipFile) -> bool:
    """Returns whether a saved model refers to classes of the sb3-contrib package."""
    return "data" in archive.namelist() and b'"sb3_contrib.' in archive.read("data")


class Sb3Agent(ActionAgent):
    """Acts as `model.predict(observation, deterministic=True)` would in the environment.

    The model is shown the kind of observation that it was trained on, in any mode. A recurrent
    model keeps its memory through an episode, and a maskable one is given the action masks.

    Args:
        model: An SB3 algorithm or policy, such as the result of `load_policy`.
        solver: The solver that turns a preference action into a plan, `"auto"` or `"pulp"`.
    """

    def __init__(self, model: Any, solver: str = "auto") -> None:
        super().__init__(solver)
        self.model = model
        self.gives_preferences = not isinstance(model.action_space, spaces.MultiDiscrete)
        self._takes_masks = _takes_masks(model)
        self._memory: object = None

    def reset(self, state: State | RouteState) -> None:
        self._memory = None

    def action(self, state: State | RouteState) -> np.ndarray:
        """Returns today's action in the model's own action space."""
        if isinstance(self.model.action_space, spaces.Discrete):
            raise ValueError(
                "this model takes several steps for a day, so it needs its wrapper, such as "
                "OneTaskAtATime; compare and make_policy can run it"
            )
        observation, masks = _observation(state, self.model.observation_space), {}
        if self._takes_masks:
            masks["action_masks"] = (
                state.action_masks(self.model.action_space.nvec[0])
                if isinstance(state, State)
                else state.action_masks()
            )
        action, self._memory = self.model.predict(
            observation, state=self._memory, deterministic=True, **masks
        )
        return action

    def act(self, state: State | RouteState) -> Ints:
        if isinstance(state, State):
            return super().act(state)
        return self.for_routing().act(state) if self.gives_preferences else self.action(state)

    def for_routing(self, effort: int | str = "standard", method: str = "ruin") -> Agent:
        """Returns the model as a routing agent. The arguments are those of `MyopicRouter`."""
        return Sb3Router(self, effort, method) if self.gives_preferences else self


class Sb3Router(MyopicRouter):
    """Runs a model that was trained on the routing environment, to give prices or preferences."""

    def __init__(self, agent: Sb3Agent, effort: int | str, method: str) -> None:
        super().__init__(effort, method)
        self.agent = agent

    def reset(self, state: RouteState) -> None:
        self.agent.reset(state)

    def search_inputs(self, state: RouteState) -> SearchInputs:
        action = self.agent.action(state).astype(np.float64)
        if action.shape != state.experience.shape:  # Prices come as a table, and preferences flat.
            return SearchInputs.of_preference(state, action)
        return SearchInputs.of_prices(state, action_as_prices(state, action))


def model_of(agent: object) -> Any:
    """Returns the SB3 model of an agent or of a router, or None if it has none."""
    held = getattr(agent, "agent", agent)
    return held.model if isinstance(held, Sb3Agent) else None


def takes_single_steps(agent: object) -> bool:
    """Returns whether the agent is an SB3 model with a `Discrete` action, which no id has."""
    return isinstance(getattr(model_of(agent), "action_space", None), spaces.Discrete)


def _takes_masks(model: Any) -> bool:
    return "action_masks" in inspect.signature(model.predict).parameters


class ModelFunction:
    """An SB3 model as a function of the observation.

    A recurrent one keeps its memory through an episode. A maskable one gets the masks of `env`.
    """

    def __init__(self, model: Any, env: Env | None = None) -> None:
        self._model, self._memory = model, None
        self._masks = env.get_wrapper_attr("action_masks") if env and _takes_masks(model) else None

    def reset(self) -> None:
        self._memory = None

    def __call__(self, observation: object) -> np.ndarray:
        masks = {"action_masks": self._masks()} if self._masks else {}
        action, self._memory = self._model.predict(
            observation, self._memory, deterministic=True, **masks
        )
        return action


def _observation(state: State | RouteState, space: spaces.Space) -> object:
    """Returns today's observation in the model's space.

    That space may have fewer or more fields than the environment's own.
    """
    if isinstance(space, spaces.Dict):
        return _as_dict(state, space)
    wanted = space.shape or ()
    mode, horizon = "flat" if len(wanted) == 1 else "cells", state.day + state.days_left - 1
    shapes = []
    for fields in _sets_of_fields(state):
        arrays = replace(state, observed=fields).observation()
        observation = scaled(arrays, state.qualified, horizon, mode)
        shapes.append(observation.shape[state.experience.ndim - 2 :])
        if shapes[-1] == wanted:
            return observation
    raise WrongSizeError(
        f"the model was trained with an observation of shape {wanted}, but this problem's {mode} "
        f"one has {shapes[0]}; a model works only at the size that it was trained for, and "
        "not if a wrapper changed its observation"
    )


def _sets_of_fields(state: State | RouteState) -> Iterator[tuple[str, ...]]:
    """Yields each set of fields that a model may have been trained on, the environment's first."""
    yield state.observed
    if isinstance(state, RouteState):
        yield from (
            routing.THESIS_FIELDS,
            routing.ALL_FIELDS,
            routing.ALL_FIELDS + routing.EFFECT_FIELDS,
        )
    else:
        for interface, hidden, backlog in product(INTERFACES, (False, True), (False, True)):
            yield observed_fields(interface, hidden, backlog)


def _as_dict(state: State | RouteState, space: spaces.Dict) -> dict[str, np.ndarray]:
    """Returns the dictionary observation with the model's keys, after checking their shapes."""
    known = FIELDS if isinstance(state, State) else routing.ALL_FIELDS + routing.EFFECT_FIELDS
    if unknown := [name for name in space if name not in known]:
        raise ValueError(
            f"the model was not trained on this environment's observation: it wants {unknown[0]}"
        )
    observation = replace(state, observed=tuple(space)).observation()
    for name, box in space.items():
        if (shape := observation[name].shape[-len(box.shape or ()) :]) != box.shape:
            raise WrongSizeError(
                f"the model was trained with {name} of shape {box.shape}, not {shape}; "
                "only an exported shared-cell policy serves any size"
            )
    return observation
