"""The random policy, which any useful policy should beat."""

import numpy as np

from techsched_gym.agents.base import PricedAgent
from techsched_gym.agents.memo import MorningMemo
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import preferred
from techsched_gym.model.state import State


class RandomAgent(PricedAgent):
    """Acts like a uniform random preference action, so its plans fit the capacity if any plan can.

    Args:
        seed: The seed of its random preferences.
        solver: The solver of each day's plan, `"auto"` or `"pulp"`.
    """

    remembers_episodes = True  # Its draws go on from one episode to the next.

    def __init__(self, seed: int = 0, solver: str = "auto") -> None:
        super().__init__(solver)
        self._rng = np.random.default_rng(seed)
        self._preferences = MorningMemo(self._draw)

    def reset(self, state: State) -> None:
        self._preferences = MorningMemo(self._draw)

    def _draw(self, state: State) -> Floats:
        shape = state.service_time.shape
        return self._rng.uniform(-1, 1, shape) if state.days_left else np.zeros(shape)

    def prices(self, state: State) -> Floats:
        return preferred(state.service_time, self._preferences(state))
