"""The residual policy: a small trained network that corrects the planner's prices.

The agents "ars-field" and "ars-hidden" are of this kind, and run without torch. The network's
inputs are computed in `residual_inputs.py`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.frozen.residual_inputs import SIZES, Inputs, advised_inputs, raw_inputs
from techsched_gym.agents.memo import MorningMemo
from techsched_gym.agents.planner.allocation_plan import AllocationPlan
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State

FORMAT_VERSION = 2  # The version of the policy file, which also stands for the inputs and network.
FIELD_WEIGHTS = Path(__file__).with_name("ars-field.npz")
HIDDEN_WEIGHTS = Path(__file__).with_name("ars-hidden.npz")
MAX_WEIGHT = 1e6
# These limit the log factor on the price of overtime, and the multiple of the noise allowed for.
MAX_THRIFT, MAX_CAUTION = 2.0, 4.0


class Network(NamedTuple):
    """The weights of a network with one hidden layer, which is applied to every cell alike.

    If the arrays have an extra first axis, each episode of a batch has its own weights. The field
    names are the keys of the policy file.
    """

    hidden: Floats  # (width, features)
    head: Floats  # (outputs, features + width)
    caution: Floats  # (1,): the extra share of the noise in durations that plans allow for
    thrift: Floats  # (1,): the logarithm of a factor on the price of overtime

    @staticmethod
    def shapes(inputs: str, width: int) -> dict[str, tuple[int, ...]]:
        """Returns the shape of each array, for this kind of inputs and this many hidden units."""
        features, outputs = SIZES[inputs]
        return {
            "hidden": (width, features),
            "head": (outputs, features + width),
            "caution": (1,),
            "thrift": (1,),
        }

    def units(self, inputs: Inputs) -> Floats:
        """Returns the head's (n, features + width, K * R) input: features and hidden units."""
        features = inputs.features.reshape(*inputs.features.shape[:2], -1)
        return np.concatenate([features, np.tanh(self.hidden @ features)], axis=1)

    def prices(self, inputs: Inputs) -> Floats:
        """Returns the corrected (n, K, R) prices.

        `thrift` divides all prices by one factor, which is the same as making overtime dearer.
        """
        outputs = (self.head @ self.units(inputs)).reshape(inputs.output_scales.shape)
        prices = inputs.prices + (outputs * inputs.output_scales).sum(axis=1)
        return prices / np.exp(self.thrift.clip(-MAX_THRIFT, MAX_THRIFT))[..., None]


class ResidualAgent(PricedAgent):
    """Prices tasks by adding a network's corrections to the prices of a simpler policy.

    Args:
        network: The weights. With a head of zeros, the agent is the simpler policy.
        inputs: With `"advice"` the network corrects the planner's prices and sees what they come
            from. With `"raw"` it corrects the myopic prices and sees only the observation.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.
    """

    assumes_curve = True

    def __init__(self, network: Network, inputs: str = "advice", solver: str = "auto") -> None:
        super().__init__(solver)
        self.network, self.inputs = network, inputs
        self._advice = MorningMemo(AllocationPlan().advise)

    def reset(self, state: State) -> None:
        self._advice = MorningMemo(AllocationPlan().advise)

    def network_inputs(self, state: State) -> Inputs:
        """Returns today's network inputs."""
        if self.inputs == "raw":
            return raw_inputs(state)
        return advised_inputs(state, self._advice(state))

    def prices(self, state: State) -> Floats:
        return self.network.prices(self.network_inputs(state)).reshape(state.service_time.shape)

    def scatter(self, state: State) -> Floats:
        base = float(self.inputs == "advice")
        return state.effects.scatter * (base + self.network.caution[..., 0]).clip(0, MAX_CAUTION)

    def save(self, path: PathLike, **details: object) -> None:
        """Writes the network to a policy file, with the `details` in its header."""
        arrays = self.network._asdict()
        save_arrays(path, "cell-policy", FORMAT_VERSION, arrays, inputs=self.inputs, **details)


def load_agent(path: PathLike, solver: str = "auto") -> ResidualAgent:
    """Loads a residual agent from a policy file that `techsched train ars` wrote."""
    arrays, header = load_arrays(path, "cell-policy", FORMAT_VERSION)
    if int(header["version"]) < FORMAT_VERSION:
        raise ValueError(f'{path} is from `train ppo` or `train td3`: use the agent "ppo"')
    try:
        inputs = str(header["inputs"])
        checks.option("inputs", inputs, SIZES)
        weights = {
            name: checks.floats(name, arrays[name], shape, low=-MAX_WEIGHT, high=MAX_WEIGHT)
            for name, shape in Network.shapes(inputs, len(arrays["hidden"])).items()
        }
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: missing or bad weights: {error}") from None
    return ResidualAgent(Network(**weights), inputs, solver)


def field_agent(path: PathLike = FIELD_WEIGHTS, solver: str = "auto") -> ResidualAgent:
    """Loads the agent "ars-field", by default with the weights trained on `TechSchedField-v0`."""
    return load_agent(path, solver)


def hidden_agent(path: PathLike = HIDDEN_WEIGHTS, solver: str = "auto") -> ResidualAgent:
    """Loads the agent "ars-hidden", by default with the weights trained on `TechSchedHidden-v0`."""
    return load_agent(path, solver)
