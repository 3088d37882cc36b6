"""Approximate dynamic programming (ADP) for routing, which section 5.2 of the thesis asks for.

As in chapter 4, the future cost is linear in the experience that today's plan adds. Each slope is
a weighted sum of the basis functions in `route_features.py`. The weights are fitted to marginal
values, because the luck in a whole episode's cost swamps the effect of one task.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from techsched_gym.agents.frozen.route_features import NUM_BASIS_FUNCTIONS, basis_functions
from techsched_gym.agents.routing import LookaheadRouter
from techsched_gym.agents.routing.route_loads import LoadModel
from techsched_gym.agents.thesis.regression import Regression
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks, memory
from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import task_values
from techsched_gym.model.routing import RouteState
from techsched_gym.model.routing_problem import RoutingProblem
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.route_search import RouteSearch, prices_as_action
from techsched_gym.simulation.routing import RoutingSimulator

KIND, FORMAT_VERSION = "route-adp", 1
SHIPPED = Path(__file__).with_name("route-adp.npz")
ITERATIONS = 100
_TRAINING_STREAM = 4  # This keeps training days different from those of any `reset(seed=...)`.


class RouteAdp(LookaheadRouter):
    """Minimises today's makespan plus a learned linear value of the experience that it builds.

    Its weights serve any workforce and horizon. `train` fits them to one problem.

    Args:
        effort: As for `MyopicRouter`.
        method: As for `MyopicRouter`.
        path: A file that `save` or `techsched train adp --env TechRoute-v0` wrote. The default is
            the package's own weights, which were trained on the default problem.

    Attributes:
        weights: The weight of each basis function.

    Raises:
        ValueError: If the file is damaged, or holds another kind of policy.

    Examples:
        >>> from techsched_gym.agents import make_agent
        >>> make_agent("route-adp", effort="quick").weights.shape
        (5,)
    """

    def __init__(
        self, effort: int | str = "standard", method: str = "ruin", path: PathLike = SHIPPED
    ) -> None:
        super().__init__(effort, method)
        arrays, _ = load_arrays(path, KIND, FORMAT_VERSION)
        try:
            self.weights = checks.floats(
                "weights", arrays["weights"], (NUM_BASIS_FUNCTIONS,), -1e30
            )
        except (KeyError, ValueError) as error:
            raise ValueError(f"{path} is a damaged ADP policy: {error}") from None

    def save(self, path: PathLike, **details: object) -> None:
        """Writes the weights to an `.npz` file, which `make_agent("route-adp", path=...)` loads.

        Args:
            path: The file to write.
            **details: What to record in its header, such as the settings of the training.
        """
        save_arrays(path, KIND, FORMAT_VERSION, {"weights": self.weights}, **details)

    def values(self, state: RouteState) -> Floats:
        slopes = basis_functions(LoadModel.of(state)) @ self.weights
        return task_values(slopes * state.service_time.mean(axis=0), state.effects)

    def train(
        self,
        problem: RoutingProblem,
        iterations: int = ITERATIONS,
        seed: int = 0,
        *,
        effort: int | str = "quick",
        progress: Callable[[], object] = lambda: None,
    ) -> Self:
        """Fits new weights by simulation, starting from the myopic policy.

        Args:
            problem: A routing problem, such as `env.unwrapped.problem`.
            iterations: The number of simulated episodes, each followed by one update.
            seed: The seed of the training episodes.
            effort: The route search's effort in those episodes.
            progress: A function that is called after each iteration.

        Returns:
            This agent, with the new weights.

        Raises:
            ValueError: If the problem is not a routing problem, or an argument is invalid.

        Examples:
            >>> from techsched_gym.agents import make_agent
            >>> from techsched_gym.envs.routing import TechRouteEnv
            >>> env = TechRouteEnv(customers=[10, 10], horizon=4)
            >>> make_agent("route-adp").train(env.problem, iterations=2).weights.shape
            (5,)
        """
        training = RouteAdpTraining(problem, seed, effort)
        for _ in range(checks.integer("iterations", iterations, 0)):
            training.update(training.forward_pass())
            progress()
        return self.use_training(training)

    def use_training(self, training: "RouteAdpTraining") -> Self:
        """Takes the weights that `training` has reached, and returns this agent."""
        self.weights = training.regression.theta[0].copy()
        return self


class _Run(NamedTuple):
    """The observations of one episode, with a row for each day and qualified cell."""

    basis: Floats  # (n, F)
    marginal_values: Floats  # (n,), in the basis functions' units


class RouteAdpTraining:
    """The state of a training run, with the same methods and attributes as `AdpTraining`."""

    def __init__(
        self,
        problem: RoutingProblem,
        seed: int = 0,
        effort: int | str = "quick",
        method: str = "ruin",
    ) -> None:
        if not isinstance(problem, RoutingProblem):
            raise ValueError(
                '"route-adp" is trained on a routing problem; for scheduling use "adp"'
            )
        cells = problem.horizon * problem.shape[0] * problem.shape[1]
        needed = 32 * cells * NUM_BASIS_FUNCTIONS
        memory.require("training the ADP", needed, "horizon, technicians or task types")
        self.rng = np.random.default_rng([checks.integer("seed", seed, 0), _TRAINING_STREAM, 1])
        self._simulator = RoutingSimulator(problem, RouteSearch(effort, method))
        self.regression = Regression(1, NUM_BASIS_FUNCTIONS)  # All days share the weights.
        self.iterations = 0
        self.random_state = self.rng.bit_generator.state

    def forward_pass(self) -> _Run:
        """Simulates an episode under the current weights. It is safe to interrupt."""
        simulator, agent = self._simulator, RouteAdp().use_training(self)
        problem = simulator.problem
        simulator.reset(0, problem, self.rng)
        basis, saved, kept, units = [], [], [], []
        for _ in range(problem.horizon):
            state = simulator.state(0)
            model = LoadModel.of(state)
            action = prices_as_action(state, agent.prices(state))
            simulator.step(action[None], ActionKind.SURCHARGE)
            # One more unit of experience this morning would have saved this much today.
            quicker = model.service_time() - model.service_time(1.0)
            saved.append(model.today().shadow_prices * simulator.info(0)["assignment"] * quicker)
            kept.append(simulator.state(0).tenure[:, None] > 0)  # It is 0 for a new hire.
            basis.append(basis_functions(model))
            units.append(model.service_time().mean(axis=0, keepdims=True))
        values = np.zeros((problem.horizon, *problem.shape))
        for t in reversed(range(problem.horizon - 1)):
            values[t] = kept[t] * (saved[t + 1] + (1 - problem.effects.fade) * values[t + 1])
        qualified = problem.workforce.qualified
        rows = np.array(basis)[:, qualified].reshape(-1, NUM_BASIS_FUNCTIONS)
        return _Run(rows, (values / units)[:, qualified].ravel())

    def update(self, run: _Run) -> None:
        """Updates the regression with the episode that `forward_pass` returned."""
        # These few rows have the same least squares solution as the episode's thousands.
        for row in np.linalg.qr(np.column_stack(run), mode="r"):
            self.regression.update(row[None, :-1], row[-1:])
        self.iterations, self.random_state = self.iterations + 1, self.rng.bit_generator.state
