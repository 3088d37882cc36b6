"""Runs a shared-cell network that gives routing prices as an agent, without torch."""

from pathlib import Path

import numpy as np

from techsched_gym.agents.frozen.network import cell_outputs
from techsched_gym.agents.frozen.ppo import PpoAgent, checked_weights
from techsched_gym.agents.frozen.route_features import route_features
from techsched_gym.agents.routing import (
    MyopicRouter,
    PreferenceRouter,
    PricedRouter,
    experience_matters,
)
from techsched_gym.agents.routing.route_loads import LoadModel
from techsched_gym.files.arrays import load_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import RouteState
from techsched_gym.simulation.route_search import action_as_prices

KIND, FORMAT_VERSION = "route-policy", 1  # The version also stands for the features and network.
SHIPPED = Path(__file__).with_name("route-ppo.npz")


class RoutePpo(PricedRouter):
    """Prices visits with a network that was trained on `TechRoute-v0` with `action_mode="price"`.

    Args:
        effort: As for `MyopicRouter`.
        method: As for `MyopicRouter`.
        path: A file from `export_policy`. The default is the package's own weights.

    Attributes:
        details: The file's header.

    Raises:
        ValueError: If the file is damaged, or holds another kind of policy.
    """

    def __init__(
        self, effort: int | str = "standard", method: str = "ruin", path: PathLike = SHIPPED
    ) -> None:
        super().__init__(effort, method)
        arrays, self.details = load_arrays(path, KIND, FORMAT_VERSION)
        self._weights = checked_weights(arrays, path)

    def prices(self, state: RouteState) -> Floats:
        if not experience_matters(state):
            return np.zeros_like(state.service_time)
        features = route_features(LoadModel.of(state))
        return action_as_prices(state, cell_outputs(self._weights, features, np.tanh))


def load_agent(
    effort: int | str = "standard", method: str = "ruin", path: PathLike = SHIPPED
) -> MyopicRouter:
    """Loads the agent "route-ppo", from a network that gives either prices or preferences."""
    if load_arrays(path, None)[1]["format"] == "techsched-cell-policy":
        return PreferenceRouter(PpoAgent(path).predict, effort, method)
    return RoutePpo(effort, method, path)
