"""Any Stable-Baselines3 model as an agent."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from techsched_gym.agents.base import Agent, PricedAgent
from techsched_gym.agents.routing import AssignmentRouter, PreferenceRouter
from techsched_gym.extras import require
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import preferred


class WrongSizeError(ValueError):
    """The model was trained for other numbers of technicians, task types or customers."""


def load_policy(path: PathLike) -> Any:
    """The policy in an SB3 .zip of any algorithm. The file is a pickle: it can run any code."""
    require("train", "loading a Stable-Baselines3 model")
    from stable_baselines3.common.save_util import load_from_zip_file

    with Path(path).open("rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a zip file")
            data: Any
            data, parameters, _ = load_from_zip_file(file, device="cpu")
            options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
            policy = data["policy_class"](
                data["observation_space"], data["action_space"], lambda _: 0.0, **options
            )
            policy.load_state_dict(parameters["policy"])
        except Exception as error:  # unpickling can raise anything
            raise ValueError(f"{path} is not a readable Stable-Baselines3 model: {error}") from None
    return policy


class Sb3Agent(PricedAgent):
    """Acts as `model.predict(observation, deterministic=True)` does in the environment."""

    def __init__(self, model: Any, solver: str = "auto") -> None:
        super().__init__(solver)
        self.model = model

    def predict(self, observation: Any) -> Any:
        space = self.model.observation_space
        if not isinstance(space, spaces.Dict) or set(space) != set(observation):
            raise ValueError("the model was not trained on this environment's observation")
        for name, box in space.items():
            if (shape := observation[name].shape[-len(box.shape or ()) :]) != box.shape:
                raise WrongSizeError(
                    f"the model was trained with {name} of shape {box.shape}, not {shape}; "
                    "only an exported shared-cell policy serves any size"
                )
        return self.model.predict(observation, deterministic=True)[0]

    def for_routing(self, **search: Any) -> Agent:
        if isinstance(self.model.action_space, spaces.MultiDiscrete):
            return AssignmentRouter(self.predict)
        return PreferenceRouter(self.predict, **search)

    def _action(self, state: Any) -> Any:
        return np.reshape(self.predict(state.observation()), state.service_time.shape)

    def prices(self, state: Any) -> Floats:
        return preferred(state.service_time, self._action(state).astype(np.float64))

    def act(self, state: Any) -> Any:
        if isinstance(self.model.action_space, spaces.MultiDiscrete):
            return self._action(state)
        return super().act(state)
