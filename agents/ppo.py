"""A trained shared-cell policy, run on NumPy alone."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from techsched_gym.agents import residual
from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.features import cell_features
from techsched_gym.agents.network import preferences, weight_shapes
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import preferred
from techsched_gym.model.state import State

FORMAT_VERSION = 1  # covers the features and the network too; `residual` has version 2
SHIPPED = Path(__file__).with_name("ppo.npz")


def save_weights(path: PathLike, weights: Mapping[str, Any], **details: Any) -> None:
    save_arrays(path, "cell-policy", FORMAT_VERSION, weights, **details)


class PpoAgent(PricedAgent):
    """The package's own weights, or those at `path`, from `export_policy`."""

    def __init__(self, path: PathLike = SHIPPED, solver: str = "auto") -> None:
        super().__init__(solver)
        arrays, self.details = load_arrays(path, "cell-policy", residual.FORMAT_VERSION)
        if int(self.details["version"]) != FORMAT_VERSION:
            raise ValueError(
                f"{path} is from `train ars`, and serves scheduling only: "
                'use the agent "ppo-field" or "ppo-hidden"'
            )
        try:
            self._weights = {
                name: checks.floats(name, arrays[name], shape, low=-1e30)
                for name, shape in weight_shapes(arrays["head"].size).items()
            }
        except (KeyError, ValueError) as error:
            raise ValueError(f"{path} is damaged: missing or bad weights: {error}") from None

    def predict(self, observation: Mapping[str, Any]) -> Floats:
        """The (K * R,) preference action for an observation, or actions for a batch of them."""
        action = preferences(self._weights, cell_features(observation), np.tanh)
        return np.clip(action, -1, 1).reshape(*action.shape[:-2], -1)

    def prices(self, state: State) -> Floats:
        action = self.predict(state.observation())
        return preferred(state.service_time, action.reshape(state.service_time.shape))
