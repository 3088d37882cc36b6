"""Any Stable-Baselines3 model as an agent."""

import inspect
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from techsched_gym.agents.base import Agent, PricedAgent
from techsched_gym.agents.routing import MyopicRouter
from techsched_gym.extras import require
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import routing
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import preferred
from techsched_gym.model.observation import FIELDS, INTERFACES, observed_fields
from techsched_gym.model.routing import RouteState
from techsched_gym.model.scaling import scaled
from techsched_gym.model.state import State


class WrongSizeError(ValueError):
    """The model was trained for other numbers of technicians, task types or customers."""


def load_policy(path: PathLike) -> Any:
    """The policy in an SB3 .zip of any algorithm. The file is a pickle: it can run any code."""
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
        except Exception as error:  # unpickling can raise anything
            raise ValueError(f"{path} is not a readable Stable-Baselines3 model: {error}") from None
    return policy


def _takes_schedule(policy_class: type) -> bool:
    """All policies but those of random search have a learning rate. A subclass may not name it."""
    parameters = inspect.signature(policy_class).parameters.values()
    return any(p.name == "lr_schedule" or p.kind is p.VAR_POSITIONAL for p in parameters)


def _is_from_contrib(archive: zipfile.ZipFile) -> bool:
    return "data" in archive.namelist() and b'"sb3_contrib.' in archive.read("data")


class Sb3Agent(PricedAgent):
    """Acts as `model.predict(observation, deterministic=True)` does in the environment.

    The model is shown the observation that it was trained on, in any mode. A recurrent one keeps
    its memory through an episode, and a maskable one is given the action masks.
    """

    def __init__(self, model: Any, solver: str = "auto") -> None:
        super().__init__(solver)
        self.model = model
        self.steers = not isinstance(model.action_space, spaces.MultiDiscrete)
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters
        self._memory: object = None

    def reset(self, state: State | RouteState) -> None:
        self._memory = None

    def action(self, state: State | RouteState) -> NDArray[Any]:
        """Today's action, in the model's own space."""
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

    def predict(self, observation: Any) -> NDArray[Any]:
        """The action for an observation that is already in the model's space, without memory."""
        return self.model.predict(observation, deterministic=True)[0]

    def for_routing(self, **search: Any) -> Agent:
        return Sb3Router(self, **search)

    def prices(self, state: State) -> Floats:
        preference = self.action(state).reshape(state.service_time.shape)
        return preferred(state.service_time, preference.astype(np.float64))

    def act(self, state: State) -> Ints:
        if self.steers:
            return super().act(state)
        return self.action(state).reshape(state.service_time.shape)


class Sb3Router(MyopicRouter):
    """A model that was trained on the routing environment, with either kind of action."""

    def __init__(self, agent: Sb3Agent, **search: Any) -> None:
        super().__init__(**search)
        self.agent = agent

    def reset(self, state: RouteState) -> None:
        self.agent.reset(state)

    def act(self, state: RouteState) -> Ints:
        action = self.agent.action(state)
        if not self.agent.steers:
            return action
        preference = action.reshape(state.experience.shape).astype(np.float64)
        technician = self._dispatcher.steer(state, preference).technician
        return np.pad(technician, (0, state.max_customers - len(technician)))


def _observation(state: State | RouteState, space: spaces.Space[Any]) -> Any:
    """Today in the model's space, which may have fewer or more fields than the environment's."""
    if isinstance(space, spaces.Dict):
        return _as_dict(state, space)
    wanted = space.shape or ()
    mode, horizon = "flat" if len(wanted) == 1 else "cells", state.day + state.days_left - 1
    shapes = []
    for fields in _sets_of_fields(state):
        seen = replace(state, observed=fields).observation()
        observation = scaled(seen, state.qualified, horizon, mode)
        shapes.append(observation.shape[state.experience.ndim - 2 :])
        if shapes[-1] == wanted:
            return observation
    raise WrongSizeError(
        f"the model was trained with an observation of shape {wanted}, but this problem's {mode} "
        f"one has {shapes[0]}; a model serves one size, and no wrapper's observation"
    )


def _sets_of_fields(state: State | RouteState) -> Iterator[tuple[str, ...]]:
    yield state.observed
    if isinstance(state, RouteState):
        yield from (routing.THESIS_FIELDS, routing.ALL_FIELDS)
    else:
        yield from (observed_fields(one, hidden) for one in INTERFACES for hidden in (False, True))


def _as_dict(state: State | RouteState, space: spaces.Dict) -> dict[str, NDArray[np.float32]]:
    known = FIELDS if isinstance(state, State) else routing.ALL_FIELDS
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
