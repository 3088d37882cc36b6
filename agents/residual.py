"""A small trained network that corrects the planner's prices, run on NumPy alone."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.field_plan import FieldPlan
from techsched_gym.agents.residual_inputs import SIZES, Inputs, Singles, advised_inputs, raw_inputs
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State

FORMAT_VERSION = 2  # of the cell-policy file; covers the inputs and the network too
FIELD = Path(__file__).with_name("ppo-field.npz")
HIDDEN = Path(__file__).with_name("ppo-hidden.npz")
MOST_WEIGHT = 1e6
# The most by which the price of overtime, in logs, and the noise are misjudged on purpose
MOST_THRIFT, MOST_CAUTION = 2.0, 4.0


class Network(NamedTuple):
    """Every cell goes through the same weights. A first axis gives each episode its own."""

    hidden: Singles  # (width, features)
    head: Singles  # (levers, features + width)
    caution: Singles  # (1,): a further share of the durations' scatter that plans allow for
    thrift: Singles  # (1,): log factor on the price of overtime

    @staticmethod
    def shapes(inputs: str, width: int) -> dict[str, tuple[int, ...]]:
        features, levers = SIZES[inputs]
        return {
            "hidden": (width, features),
            "head": (levers, features + width),
            "caution": (1,),
            "thrift": (1,),
        }

    def units(self, inputs: Inputs) -> Singles:
        """(n, features + width, K * R): what the head reads."""
        features = inputs.features.reshape(*inputs.features.shape[:2], -1)
        return np.concatenate([features, np.tanh(self.hidden @ features)], axis=1)

    def prices(self, inputs: Inputs) -> Floats:
        """(n, K, R). Making all tasks cheaper is the same as making overtime dearer."""
        outputs = (self.head @ self.units(inputs)).reshape(inputs.levers.shape)
        prices = inputs.prices + (outputs * inputs.levers).sum(axis=1)
        return prices / np.exp(self.thrift.clip(-MOST_THRIFT, MOST_THRIFT))[..., None]


class ResidualAgent(PricedAgent):
    """With a head of zeros it is the planner, or on "raw" `inputs` the myopic policy."""

    def __init__(self, network: Network, inputs: str = "advice", solver: str = "auto") -> None:
        super().__init__(solver)
        self.network, self.inputs = network, inputs
        self._plan = FieldPlan()

    def reset(self, state: State) -> None:
        self._plan = FieldPlan()

    def look(self, state: State) -> Inputs:
        """Once a day, since the planner remembers."""
        if self.inputs == "raw":
            return raw_inputs(state)
        return advised_inputs(state, self._plan.advise(state))

    def prices(self, state: State) -> Floats:
        return self.network.prices(self.look(state)).reshape(state.service_time.shape)

    def scatter(self, state: State) -> Floats:
        given = float(self.inputs == "advice")
        return state.effects.scatter * (given + self.network.caution[..., 0]).clip(0, MOST_CAUTION)

    def save(self, path: PathLike, **details: object) -> None:
        arrays = self.network._asdict()
        save_arrays(path, "cell-policy", FORMAT_VERSION, arrays, inputs=self.inputs, **details)


def load_agent(path: PathLike, solver: str = "auto") -> ResidualAgent:
    arrays, header = load_arrays(path, "cell-policy", FORMAT_VERSION)
    if int(header["version"]) < FORMAT_VERSION:
        raise ValueError(f'{path} is from `train ppo` or `train td3`: use the agent "ppo"')
    try:
        inputs = str(header["inputs"])
        checks.option("inputs", inputs, SIZES)
        weights = {
            name: checks.floats(name, arrays[name], shape, low=-MOST_WEIGHT, high=MOST_WEIGHT)
            for name, shape in Network.shapes(inputs, len(arrays["hidden"])).items()
        }
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: missing or bad weights: {error}") from None
    network = Network(**{name: array.astype(np.float32) for name, array in weights.items()})
    return ResidualAgent(network, inputs, solver)


def field_agent(path: PathLike = FIELD, solver: str = "auto") -> ResidualAgent:
    """The package's weights for `TechSchedField-v0`, or those at `path`, from `train ars`."""
    return load_agent(path, solver)


def hidden_agent(path: PathLike = HIDDEN, solver: str = "auto") -> ResidualAgent:
    """The package's weights for `TechSchedHidden-v0`, or those at `path`, from `train ars`."""
    return load_agent(path, solver)
