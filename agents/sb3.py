"""Any Stable-Baselines3 model as an agent."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from techsched_gym.agents.base import PricedAgent
from techsched_gym.extras import require
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import preferred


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

    def reset(self, state: Any) -> None:
        space = self.model.observation_space
        if not isinstance(space, spaces.Dict) or set(space) != set(state.observation()):
            raise ValueError("the model was not trained on this environment's observation")
        if (trained := space["experience"].shape) != state.qualified.shape:
            raise ValueError(
                f"the model was trained for (technicians, types) = {trained}, "
                f"not {state.qualified.shape}; only an exported shared-cell policy serves any size"
            )

    def predict(self, observation: Any) -> Any:
        return self.model.predict(observation, deterministic=True)[0]

    def _action(self, state: Any) -> Any:
        return np.reshape(self.predict(state.observation()), state.service_time.shape)

    def prices(self, state: Any) -> Floats:
        return preferred(state.service_time, self._action(state).astype(np.float64))

    def act(self, state: Any) -> Any:
        if isinstance(self.model.action_space, spaces.MultiDiscrete):
            return self._action(state)
        return super().act(state)
