"""What a policy may know on the morning of a day."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Bools, Floats


@dataclass(frozen=True, eq=False)
class State:
    """A read-only float64 snapshot of today, with nothing of future demand or events.

    For an agent that declares `batched`, the arrays marked * have one more axis in front, over
    episodes that are all on the same day.
    """

    experience: Floats  # * (K, R)
    service_time: Floats  # * (K, R), per task
    max_rate: Floats  # * (K, R)
    learning: Floats  # * (K, R)
    demand: Floats  # * (R,), today's tasks
    expected_demand: Floats  # (R,), a day's mean as far as it is known today
    capacity: Floats  # (K,)
    qualified: Bools  # (K, R), who may be given which type
    day: int  # 1 on the first day
    days_left: int  # today included

    def observation(self) -> dict[str, NDArray[np.float32]]:
        """The same day as the environment's observation shows it."""
        lead = self.demand.shape[:-1]
        parts = {name: getattr(self, name) for name in _AS_OBSERVED}
        shared = {
            "expected_demand": self.expected_demand,
            "capacity": self.capacity,
            "days_left": np.array([self.days_left]),
        }
        parts |= {name: np.broadcast_to(a, (*lead, len(a))) for name, a in shared.items()}
        return {name: array.astype(np.float32) for name, array in parts.items()}


_AS_OBSERVED = ("experience", "service_time", "max_rate", "learning", "demand")
