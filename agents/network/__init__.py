"""The agents that run the network, for scheduling and for routing. They need only NumPy.

`inputs.py` turns an observation into ratios, `layers.py` turns those into outputs, and `outputs.py`
turns these into the estimates from which the day's solver makes a plan.
"""

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.day_plan import Decision, Estimates, decide
from techsched_gym.agents.memo import MorningMemo
from techsched_gym.agents.network.file import Network, shipped_file
from techsched_gym.agents.network.inputs import Inputs, network_inputs, team_of
from techsched_gym.agents.network.layers import network_outputs
from techsched_gym.agents.network.outputs import Outputs, as_estimates
from techsched_gym.agents.routing import PricedRouter, experience_matters
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.effects import Effects
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State

__all__ = ["Network", "NetworkAgent", "NetworkRouter", "load_agent"]


class _Source:
    """Runs a given network, or the shipped one of a method that suits the problem."""

    def __init__(self, network: Network | str) -> None:
        self._given, self._shipped = network, dict[Effects | None, Network]()

    def run(self, state: State | RouteState) -> tuple[Inputs, Outputs]:
        network, effects = self._given, state.effects if isinstance(state, State) else None
        if isinstance(network, str):
            if effects not in self._shipped:
                self._shipped[effects] = Network.load(shipped_file(network, effects))
            network = self._shipped[effects]
        inputs = network_inputs(team_of(state, network.observed), network.weights["first"].dtype)
        flat = network_outputs(network.weights, inputs)
        return inputs, Outputs.of(flat, *state.experience.shape[-2:])


class NetworkAgent(PricedAgent):
    """Plans each day from the network's estimates. It has no memory, and runs at any size.

    Args:
        network: A network, or the name of the method whose shipped weights it uses.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.
    """

    assumes_curve = True

    def __init__(self, network: Network | str, solver: str = "auto") -> None:
        super().__init__(solver)
        self.network, self._source = network, _Source(network)
        self._router = NetworkRouter(network)
        self.reset(None)

    def reset(self, state: State | RouteState | None) -> None:
        self.todays_decision = MorningMemo(self._decide)

    def estimates(self, state: State) -> Estimates:
        """Returns the values of a task and of a course, and the prices of waiting and overtime."""
        inputs, outputs = self._source.run(state)
        return as_estimates(outputs, inputs.unit, state)

    def _decide(self, state: State) -> Decision:
        return decide(state, self.estimates(state))

    def prices(self, state: State) -> Floats:
        if state.effects.extends_action:
            return self.todays_decision(state).prices.copy()
        return state.service_time - self.estimates(state).task_value

    def scatter(self, state: State) -> float:
        return state.effects.scatter

    def timing(self, state: State) -> tuple[Floats, float | Floats]:
        if state.effects.due_days:
            return self.todays_decision(state).served, -1.0
        return super().timing(state)

    def courses(self, state: State) -> Ints | None:
        return self.todays_decision(state).courses.copy() if state.effects.course_gain else None

    def act(self, state: State | RouteState) -> Ints:
        return super().act(state) if isinstance(state, State) else self._router.act(state)


class NetworkRouter(PricedRouter):
    """Prices each visit at minus the network's value of its experience.

    It takes a network as `NetworkAgent` does, and then the arguments of `MyopicRouter`.
    """

    def __init__(
        self, network: Network | str, effort: int | str = "standard", method: str = "ruin"
    ) -> None:
        super().__init__(effort, method)
        self.network, self._source = network, _Source(network)

    def prices(self, state: RouteState) -> Floats:
        if not experience_matters(state):
            return np.zeros_like(state.service_time)
        inputs, outputs = self._source.run(state)
        return -(outputs.task * inputs.unit)[0]


def load_agent(
    trained_by: str, path: PathLike | None = None, solver: str = "auto", **search: int | str
) -> NetworkAgent | NetworkRouter:
    """Returns the agent of a file, or of a method's shipped weights. `search` asks for a router."""
    network = trained_by if path is None else Network.load(path)
    return NetworkRouter(network, **search) if search else NetworkAgent(network, solver)  # type: ignore[arg-type]
