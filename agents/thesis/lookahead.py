"""The one-day lookahead policy of chapter 3: model (R) and Algorithm 3.1."""

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.state import State


class LookaheadAgent(PricedAgent):
    """Minimises today's service time plus a forecast of tomorrow's.

    Tomorrow's tasks are forecast by exponential smoothing of the agent's own plans, equation
    (3.10).

    Args:
        alpha: The weight of the old forecast in the smoothing, from 0 to 1.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.
    """

    assumes_curve = True

    def __init__(self, alpha: float = 0.9, solver: str = "auto") -> None:
        super().__init__(solver)
        self.alpha = checks.number("alpha", alpha, high=1.0)
        self._forecast: Floats | None = None  # (K, R, 1): the forecast F of tomorrow's counts

    def reset(self, state: State) -> None:
        self._forecast = None

    def _smoothed(self, counts: Floats | Ints) -> Floats:
        """Returns the forecast of tomorrow's counts that would follow from these counts today."""
        if self._forecast is None:
            return counts.astype(np.float64)
        return self.alpha * self._forecast + (1 - self.alpha) * counts

    def prices(self, state: State) -> Floats:
        """Returns a (K, R, J) table of today's plus tomorrow's time for each number of tasks."""
        counts = np.arange(max(state.demand.max(), 1) + 1.0)
        checks.size("the lookahead's table of costs", state.experience.size * len(counts))
        tomorrow = hyperbolic(
            state.max_rate[..., None],
            state.learning[..., None],
            state.experience[..., None] + counts,
        )
        return state.service_time[..., None] * counts + self._smoothed(counts) * tomorrow

    def act(self, state: State) -> Ints:
        counts = super().act(state)
        self._forecast = self._smoothed(counts[..., None])
        return counts
