"""The approximate dynamic programming (ADP) policy of chapter 4.

The policy estimates future cost with a function that is linear in experience. `adp_training.py`
fits that function.
"""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.thesis.adp_training import AdpTraining
from techsched_gym.agents.thesis.regression import Regression as Regression  # Releases had it here.
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks, footprint, memory
from techsched_gym.model.checks import Floats
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.model.problem import Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce

FORMAT_VERSION = 1


class AdpAgent(PricedAgent):
    """Minimises today's service time plus the estimated future cost, which is model (P).

    The agent serves one workforce and one horizon. Call `train`, or load a saved agent.

    Args:
        path: A file that `save` or `techsched train adp` wrote.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.

    Attributes:
        slopes: (T, K, R) the change in future cost per unit of experience on each day, or `None`
            before training.
        settled_day: The last day with coefficients if training was `aggregated`, or else `None`.

    Raises:
        ValueError: If the file is not an ADP policy, or is damaged.
    """

    def __init__(self, path: PathLike | None = None, solver: str = "auto") -> None:
        super().__init__(solver)
        self._solver = solver
        self.slopes: Floats | None = None
        self.settled_day: int | None = None
        if path is not None:
            arrays, header = load_arrays(path, "adp", FORMAT_VERSION)
            try:
                max_rate, learning, experience = arrays["workforce"]
                self._workforce = Workforce(max_rate, learning, experience)
                self.settled_day = header.get("settled_day")
                shape = (None, *self._workforce.experience.shape)
                self.slopes = checks.floats("slopes", arrays["slopes"], shape, low=-1e30)
            except (KeyError, TypeError, ValueError) as error:
                raise ValueError(f"{path} is a damaged ADP policy: {error}") from None

    def _trained_slopes(self) -> Floats:
        if self.slopes is None:
            raise ValueError(
                "the ADP must be trained for an instance first: call its train(), "
                "or run `techsched train adp` and pass the file as path="
            )
        return self.slopes

    def save(self, path: PathLike, **details: object) -> None:
        """Writes the trained policy to an `.npz` file, which `make_agent("adp", path=...)` loads.

        Args:
            path: The file to write.
            **details: What to record in its header, such as the settings of the training.

        Raises:
            ValueError: If the agent has not been trained.
        """
        slopes, workforce = self._trained_slopes(), self._workforce
        curves = [workforce.max_rate, workforce.learning, workforce.experience]
        arrays = {"slopes": slopes, "workforce": curves}
        save_arrays(path, "adp", FORMAT_VERSION, arrays, settled_day=self.settled_day, **details)

    def reset(self, state: State) -> None:
        """Checks that the agent was trained for this episode's workforce and horizon.

        Args:
            state: The state on the first morning.

        Raises:
            ValueError: If it is untrained, or was trained for another workforce or horizon.
        """
        slopes = self._trained_slopes()
        horizon = state.day + state.days_left - 1
        if (horizon, *state.qualified.shape) != slopes.shape:
            raise ValueError(
                f"this ADP was trained for (days, technicians, types) = {slopes.shape}, "
                f"not {(horizon, *state.qualified.shape)}"
            )
        same_curves = np.allclose(state.max_rate, self._workforce.max_rate, atol=0)
        if not (same_curves or state.effects.hidden):
            raise ValueError("this ADP was trained for another workforce; use that, or train again")

    def prices(self, state: State) -> Floats:
        """Returns each task's service time plus the change in future cost that it causes."""
        return state.service_time + self._trained_slopes()[state.day - 1]

    @memory.naming_sizes(footprint.SIZES)
    def train(
        self,
        problem: Problem,
        iterations: int = ADP_ITERATIONS,
        seed: int = 0,
        *,
        basis: str = "technician",
        start: str = "myopic",
        centred: bool = False,
        exploration: float = 0.0,
        aggregated: bool = False,
        progress: Callable[[], object] = lambda: None,
    ) -> Self:
        """Trains the agent with Algorithm 4.1.

        The defaults are the thesis's version. The other values give variants that interpret the
        thesis differently or go beyond it.

        Args:
            problem: A problem with a fixed workforce, such as `env.unwrapped.problem`.
            iterations: The number of simulated episodes, each followed by one update.
            seed: The seed of the training episodes.
            basis: With `"technician"` there is one feature for each technician, as in equation
                (4.3). With `"cell"` there is one for each pair of technician and task type.
            start: With `"myopic"` the first coefficients come from a regression on myopic episodes.
                With `"zero"` they are zero.
            centred: Whether features and costs are measured from their means under the myopic
                policy.
            exploration: The standard deviation, as a share of the mean service time, of a random
                amount that each training episode adds to the price of each feature's tasks.
            aggregated: Whether all days after the cost per task has settled count as one last
                period (section 5.2). Nothing follows that period, so its days are planned
                myopically.
            progress: A function that is called after each iteration.

        Returns:
            This agent, now trained.

        Raises:
            ValueError: If the problem has no fixed workforce, or an argument is invalid.

        Examples:
            >>> from techsched_gym.agents import make_agent
            >>> from techsched_gym.envs.scheduling import TechSchedEnv
            >>> env = TechSchedEnv(workforce=3, horizon=4)
            >>> make_agent("adp").train(env.problem, iterations=10).slopes.shape
            (4, 5, 5)
        """
        checks.integer("iterations", iterations, 0)
        training = AdpTraining(
            problem,
            seed,
            self._solver,
            basis=basis,
            start=start,
            centred=centred,
            exploration=exploration,
            aggregated=aggregated,
        )
        for _ in range(iterations):
            training.update(training.forward_pass())
            progress()
        return self.use_training(training)

    def use_training(self, training: AdpTraining) -> Self:
        """Takes the policy that a training run has reached."""
        self._workforce, self.slopes = training.workforce, training.slopes()
        self.settled_day = training.settled_day
        return self


class AdpVariant(AdpAgent):
    """The ADP, with the keywords in `training` as the defaults of its `train`."""

    def __init__(self, training: Mapping[str, Any], **options: Any) -> None:
        super().__init__(**options)
        self._defaults = training

    def train(self, *arguments: Any, **options: Any) -> Self:
        return super().train(*arguments, **{**self._defaults, **options})
