"""Runs a trained policy over the rule of `rule.py` as an agent, without torch."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.action_agent import ActionAgent
from techsched_gym.agents.frozen.outlook import Rates
from techsched_gym.agents.frozen.rule import NUM_COEFFICIENTS, SUMMARY_SIZE, rule_action, summary
from techsched_gym.files.arrays import load_weights, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import Effects
from techsched_gym.model.state import State

KIND, FORMAT_VERSION = "rule-policy", 1  # The version also stands for the summary and the rule.
SHAPES = {
    "weights": (NUM_COEFFICIENTS, SUMMARY_SIZE),
    "bias": (NUM_COEFFICIENTS,),
    "rates": (len(Rates._fields),),
}


def shipped_weights(effects: Effects) -> Path:
    """Returns the package's policy file for the id that is most like these effects."""
    name = "backlog" if effects.extends_action else "hidden" if effects.hidden else "field"
    return Path(__file__).with_name(f"ppo-effects-{name}.npz")


def save_rule(
    path: PathLike, weights: ArrayLike, bias: ArrayLike, rates: Rates, **details: object
) -> None:
    """Writes a policy file, with the `details` in its header."""
    arrays = {"weights": weights, "bias": bias, "rates": np.array(rates, np.float64)}
    save_arrays(path, KIND, FORMAT_VERSION, arrays, **details)


class RuleAgent(ActionAgent):
    """Follows the rule, with coefficients that are linear in the summary of the observation.

    Args:
        path: A file from `techsched train ppo`. By default, each reset loads the package's file
            that suits the problem.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.

    Attributes:
        details: The file's header.

    Raises:
        ValueError: If the file is damaged, or holds another kind of policy.
    """

    assumes_curve = True

    def __init__(self, path: PathLike | None = None, solver: str = "auto") -> None:
        super().__init__(solver)
        self._is_shipped = path is None
        self._load(shipped_weights(Effects()) if path is None else path)

    def _load(self, path: PathLike) -> None:
        self._arrays, self.details = load_weights(path, KIND, FORMAT_VERSION, SHAPES)
        self._rates = Rates(*self._arrays["rates"].tolist())

    def reset(self, state: State) -> None:
        if self._is_shipped:
            self._load(shipped_weights(state.effects))

    def predict(self, observation: Mapping[str, ArrayLike]) -> Floats:
        """Returns the preference action for the environment that the policy was trained on.

        Args:
            observation: A dictionary observation of scheduling, or a batch of them.
        """
        return self._action(observation, self._rates)

    def action(self, state: State) -> Floats:
        """Returns today's preference. Waiting and courses are myopic unless it trained on them."""
        decides_all = state.effects.extends_action and bool(self._rates.extends_action)
        rates = Rates.of(state.effects)._replace(extends_action=decides_all)
        return self._action(state.observation(), rates)

    def _action(self, observation: Mapping[str, ArrayLike], rates: Rates) -> Floats:
        coefficients = summary(observation) @ self._arrays["weights"].T + self._arrays["bias"]
        return rule_action(observation, rates, coefficients)
