"""An ADP policy whose linear value of experience is fitted to marginal values, and its training.

The thesis's ADP regresses the whole remaining cost on experience, and the luck in that cost swamps
the effect of one task. This one regresses the derivative of that cost, in which the luck cancels.
"""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.own_curve import check_curve
from techsched_gym.agents.thesis.adp_basis import NUM_BASIS_FUNCTIONS, basis_functions
from techsched_gym.agents.thesis.marginal_values import WorkedDay, marginal_values, work_day
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks, footprint, memory
from techsched_gym.model.checks import Floats
from techsched_gym.model.defaults import MARGINAL_ITERATIONS
from techsched_gym.model.effects import task_values
from techsched_gym.model.hindsight import without_hindsight
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.state import State
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.scheduling import Simulator

KIND, FORMAT_VERSION = "adp-marginal", 1
EPISODES_PER_ITERATION = 4
OLD_WEIGHT, RIDGE = 0.5, 1e-3
FACTORS = (0.0, 0.25, 0.5, 0.75, 1.0)  # These multiples of the fitted weights are compared.
PAIRED_EPISODES = 8
STANDARD_ERRORS = 2.0  # A saving in those episodes counts only if it is this far above zero.
_TRAINING_STREAM = 5  # This keeps training demand different from that of any `reset(seed=...)`.


class MarginalAdpAgent(PricedAgent):
    """Prices a task at its service time, minus a learned linear value of the experience it gives.

    Call `train`, or load a saved agent. The weights suit the problem that they were trained on, but
    run at any size and with any workforce.

    Args:
        path: A file that `save` or `techsched train adp-marginal` wrote.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`. Training always uses `"auto"`.

    Attributes:
        weights: The weight of each basis function, or `None` before training.

    Raises:
        ValueError: If the file is damaged, or holds another kind of policy.
    """

    assumes_curve = True
    training_episodes = (
        MARGINAL_ITERATIONS * EPISODES_PER_ITERATION + len(FACTORS) * PAIRED_EPISODES
    )

    def __init__(self, path: PathLike | None = None, solver: str = "auto") -> None:
        super().__init__(solver)
        self.weights: Floats | None = None
        if path is not None:
            arrays, _ = load_arrays(path, KIND, FORMAT_VERSION)
            try:
                self.weights = checks.floats("weights", arrays["weights"], (NUM_BASIS_FUNCTIONS,))
            except (KeyError, ValueError) as error:
                raise ValueError(f"{path} is a damaged ADP policy: {error}") from None

    def _trained_weights(self) -> Floats:
        if self.weights is None:
            raise ValueError(
                "adp-marginal must be trained first: call its train(), "
                "or run `techsched train adp-marginal` and pass the file as path="
            )
        return self.weights

    def save(self, path: PathLike, **details: object) -> None:
        """Writes the weights to an `.npz` file, which `make_agent("adp-marginal", path=...)` loads.

        Args:
            path: The file to write.
            **details: What to record in its header, such as the settings of the training.

        Raises:
            ValueError: If the agent has not been trained.
        """
        save_arrays(path, KIND, FORMAT_VERSION, {"weights": self._trained_weights()}, **details)

    def prices(self, state: State) -> Floats:
        """Returns each task's service time, minus the later cost that its experience saves."""
        values = basis_functions(state) @ self._trained_weights()
        return state.service_time - task_values(values, state.effects)

    @memory.naming_sizes(footprint.SIZES)
    def train(
        self,
        problem: Problem,
        iterations: int = MARGINAL_ITERATIONS,
        seed: int = 0,
        *,
        episodes: int = EPISODES_PER_ITERATION,
        old_weight: float = OLD_WEIGHT,
        ridge: float = RIDGE,
        progress: Callable[[], object] = lambda: None,
    ) -> Self:
        """Fits the weights to marginal values, starting from the myopic policy, and scales them.

        A derivative overrates a step of several tasks, because learning slows down. So training
        ends by running several multiples of the weights on the same new episodes, and keeps the
        cheapest. If none is clearly cheaper than the myopic policy, the weights become zero.

        Args:
            problem: A scheduling problem, such as `env.unwrapped.problem`. If it has no fixed
                workforce, or its curves are hidden, each training episode draws its own curves.
            iterations: The number of times that it simulates episodes and fits the weights.
            seed: The seed of the training episodes.
            episodes: The number of episodes in each iteration.
            old_weight: The factor on the earlier iterations' observations, in each iteration.
            ridge: The penalty on squared weights, as a share of a basis function's sum of squares.
            progress: A function that is called after each iteration.

        Returns:
            This agent, now trained.

        Raises:
            ValueError: If the problem is not a scheduling problem, its workforce has its own
                `service_time`, or an argument is invalid.

        Examples:
            >>> from techsched_gym.agents import make_agent
            >>> from techsched_gym.envs.scheduling import TechSchedEnv
            >>> env = TechSchedEnv(workforce=3, horizon=20)
            >>> make_agent("adp-marginal").train(env.problem).weights.shape
            (5,)
        """
        if not isinstance(problem, Problem):
            raise ValueError(
                "adp-marginal is trained on a scheduling environment's `unwrapped.problem`, "
                f"got a {type(problem).__name__}"
            )
        check_curve(self, problem)
        checks.integer("iterations", iterations, 0)
        checks.integer("episodes", episodes, 1, 10**6)
        checks.number("old_weight", old_weight, high=1)
        checks.number("ridge", ridge, checks.SMALLEST)
        rng = np.random.default_rng([checks.integer("seed", seed, 0), _TRAINING_STREAM, 1])
        cells = episodes * problem.horizon * problem.shape[0] * problem.shape[1]
        memory.require("training the ADP", 16 * cells, "horizon, technicians or task types")
        problem = without_hindsight(problem).without_secrets()

        weights = np.zeros(NUM_BASIS_FUNCTIONS)
        moments = np.zeros((NUM_BASIS_FUNCTIONS + 1, NUM_BASIS_FUNCTIONS + 1))
        for _ in range(iterations):
            drawn = [problem.draw(rng) for _ in range(episodes)]
            moments = old_weight * moments + _observed_moments(problem, drawn, weights)
            weights = _least_squares(moments, ridge)
            progress()
        drawn = [problem.draw(rng) for _ in range(PAIRED_EPISODES)]
        self.weights = _best_factor(problem, drawn, weights) * weights
        return self


def _best_factor(problem: Problem, episodes: Sequence[Episode], weights: Floats) -> float:
    """Returns the factor on the weights that saves most, or 0 if none clearly saves."""
    costs = np.array([_costs(problem, episodes, factor * weights) for factor in FACTORS])
    savings = costs[0] - costs
    mean, error = savings.mean(axis=1), savings.std(axis=1, ddof=1) / np.sqrt(len(episodes))
    return FACTORS[np.where(mean > STANDARD_ERRORS * error, mean, 0.0).argmax()]


def _costs(problem: Problem, episodes: Sequence[Episode], weights: Floats) -> Floats:
    """Returns each episode's cost under the policy with these weights."""
    simulator, costs = Simulator.started(problem, episodes), np.zeros(len(episodes))
    for _ in range(problem.horizon):
        values = basis_functions(simulator.state()) @ weights
        simulator.step(-task_values(values, problem.effects), ActionKind.SURCHARGE)
        costs -= simulator.reward()
    return costs


def _observed_moments(problem: Problem, episodes: Sequence[Episode], weights: Floats) -> Floats:
    """Runs the episodes under the weights, and returns the sums of products of the observations.

    Each task gives one observation: the next morning's basis functions for its technician and type,
    and then their marginal value. Pairs without tasks are left out. Their values are near zero only
    because the policy passes them over, and a fit to those would keep it from ever changing.
    """
    simulator, observed = Simulator.started(problem, episodes), []
    days: list[WorkedDay] = []
    for _ in range(problem.horizon):
        basis = basis_functions(simulator.state())
        yesterday = simulator.staff.assignment
        if days:
            pairs = np.nonzero(yesterday * days[-1].stays[..., None])
            observed.append((pairs, yesterday[pairs], basis[pairs]))
        days.append(work_day(simulator, -task_values(basis @ weights, problem.effects)))
    moments = np.zeros((NUM_BASIS_FUNCTIONS + 1, NUM_BASIS_FUNCTIONS + 1))
    values = marginal_values(days, simulator)
    for (pairs, tasks, basis), value in zip(observed, values[1:], strict=True):
        rows = np.column_stack([basis, value[pairs]])
        moments += rows.T @ (tasks[:, None] * rows)
    return moments


def _least_squares(moments: Floats, ridge: float) -> Floats:
    """Returns the ridge regression's weights. None is negative, since experience never costs."""
    from scipy.optimize import nnls  # It is slow to import, and only training needs it.

    if not (size := moments.diagonal()[:-1].mean()):
        # Nobody who got a task had anything to learn. Equal weights give the others a trial.
        return np.full(NUM_BASIS_FUNCTIONS, 1 / NUM_BASIS_FUNCTIONS)
    factor = np.linalg.cholesky(moments[:-1, :-1] / size + ridge * np.eye(NUM_BASIS_FUNCTIONS))
    return nnls(factor.T, np.linalg.solve(factor, moments[:-1, -1] / size))[0]
