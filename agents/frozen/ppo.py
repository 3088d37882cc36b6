"""Runs a trained shared-cell network (see `network.py`) as an agent, without torch."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.frozen import residual, rule_agent
from techsched_gym.agents.frozen.features import cell_features
from techsched_gym.agents.frozen.network import preferences, weight_shapes
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import preferred
from techsched_gym.model.state import State

# The version also stands for the features and the network. `residual.py` writes version 2.
FORMAT_VERSION = 1
SHIPPED = Path(__file__).with_name("ppo.npz")


def save_weights(path: PathLike, weights: Mapping[str, ArrayLike], **details: object) -> None:
    """Writes a network's weights to a policy file, with the `details` in its header."""
    save_arrays(path, "cell-policy", FORMAT_VERSION, weights, **details)


def checked_weights(arrays: Mapping[str, np.ndarray], path: PathLike) -> dict[str, Floats]:
    """Returns a network's weights from the arrays of the file at `path`, after checking them."""
    try:
        return {
            name: checks.floats(name, arrays[name], shape, low=-1e30)
            for name, shape in weight_shapes(arrays["head"].size).items()
        }
    except (KeyError, ValueError) as error:
        raise ValueError(f"{path} is damaged: missing or bad weights: {error}") from None


class PpoAgent(PricedAgent):
    """Prices tasks by the preferences of a trained shared-cell network.

    Args:
        path: A file from `export_policy`. The default is the package's own weights.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.

    Attributes:
        details: The file's header.

    Raises:
        ValueError: If the file is damaged, or holds another kind of policy.
    """

    def __init__(self, path: PathLike = SHIPPED, solver: str = "auto") -> None:
        super().__init__(solver)
        self.assumes_curve = path == SHIPPED  # Other weights may be trained on any curve.
        arrays, self.details = load_arrays(path, "cell-policy", residual.FORMAT_VERSION)
        if int(self.details["version"]) != FORMAT_VERSION:
            raise ValueError(
                f"{path} is from `train ars`, and serves scheduling only: "
                'use the agent "ars-field" or "ars-hidden"'
            )
        self._weights = checked_weights(arrays, path)

    def predict(self, observation: Mapping[str, ArrayLike]) -> Floats:
        """Returns the network's preference action.

        Args:
            observation: A dictionary observation of scheduling or routing, or a batch of them.

        Returns:
            An action of `K * R` numbers from -1 to 1, or a batch of them.
        """
        action = preferences(self._weights, cell_features(observation), np.tanh)
        return np.clip(action, -1, 1).reshape(*action.shape[:-2], -1)

    def prices(self, state: State) -> Floats:
        action = self.predict(state.observation())
        return preferred(state.service_time, action.reshape(state.service_time.shape))


def load_agent(path: PathLike = SHIPPED, solver: str = "auto") -> PpoAgent | rule_agent.RuleAgent:
    """Loads the agent "ppo", from either kind of policy file that `train ppo` writes."""
    is_rule = load_arrays(path, None)[1]["format"] == f"techsched-{rule_agent.KIND}"
    return (rule_agent.RuleAgent if is_rule else PpoAgent)(path, solver)
