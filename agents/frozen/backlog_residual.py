"""The agent "ars-backlog": the planner, with learned corrections to its estimates.

A correction is a weighted sum of features from `backlog_features.py`. With all weights at zero,
the agent is the planner.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from techsched_gym.agents.frozen.backlog_features import NUM_FEATURES, Features
from techsched_gym.agents.planner import PlannerAgent
from techsched_gym.agents.planner.backlog_plan import Estimates
from techsched_gym.files.arrays import load_weights, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.fluid import FluidPlan

KIND, FORMAT_VERSION = "backlog-policy", 1  # The version also stands for the features.
SHIPPED = Path(__file__).with_name("ars-backlog.npz")
SHAPES = {name: (size,) for name, size in NUM_FEATURES.items()}
MAX_LOG_FACTOR = 2.0  # This limits the correction to the price of overtime.


class BacklogResidualAgent(PlannerAgent):
    """The planner, with corrections that apply under due dates, courses or fatigue.

    Args:
        weights: The weights of each estimate's features, with the names and shapes of `SHAPES`.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.
    """

    def __init__(self, weights: Mapping[str, Floats], solver: str = "auto") -> None:
        super().__init__(solver=solver)
        self.weights, self._correction = weights, self._corrected

    def _corrected(self, state: State, plan: FluidPlan, usual: Estimates) -> Estimates:
        features, weights = Features(state, plan, usual), self.weights
        overtime = np.clip(
            features.overtime() @ weights["overtime"], -MAX_LOG_FACTOR, MAX_LOG_FACTOR
        )
        return Estimates(
            task_value=usual.task_value + features.tasks() @ weights["tasks"],
            course_value=usual.course_value + features.courses() @ weights["courses"],
            if_waiting=usual.if_waiting + features.waiting() @ weights["waiting"],
            overtime_price=usual.overtime_price * float(np.exp(overtime)),
        )

    def save(self, path: PathLike, **details: object) -> None:
        """Writes the weights to a policy file, with the `details` in its header."""
        save_arrays(path, KIND, FORMAT_VERSION, self.weights, **details)


def load_agent(path: PathLike = SHIPPED, solver: str = "auto") -> BacklogResidualAgent:
    """Loads the agent "ars-backlog", by default with the package's weights."""
    return BacklogResidualAgent(load_weights(path, KIND, FORMAT_VERSION, SHAPES)[0], solver)
