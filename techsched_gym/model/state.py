"""What a policy may know on the morning of a day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.defaults import OVERTIME_PENALTY
from techsched_gym.model.effects import Effects
from techsched_gym.model.observation import FIELDS, observed_fields
from techsched_gym.model.staffing import may_work

_AS_ON_A_FIRST_DAY: Any = None  # stands for a default that follows from the other fields


@dataclass(frozen=True, eq=False)
class State:
    """A read-only float64 snapshot of today, with nothing of future demand or events.

    For an agent that declares `batched`, the arrays have one more axis in front, over episodes that
    are all on the same day. Those marked * have it only under the effect that makes them differ,
    or if reset options have done so.
    """

    experience: Floats  # (K, R)
    service_time: Floats  # (K, R), per task
    max_rate: Floats  # (K, R)
    learning: Floats  # (K, R)
    demand: Floats  # (R,), today's tasks
    expected_demand: Floats  # (R,), a day's mean as far as it is known today; * drift
    capacity: Floats  # (K,), today's: 0 for someone who is away; * absence
    qualified: Bools  # (K, R), who may be given which type; * none
    day: int  # 1 on the first day
    days_left: int  # today included
    usual_capacity: Floats = _AS_ON_A_FIRST_DAY  # (K,); * none
    initial_experience: Floats = _AS_ON_A_FIRST_DAY  # (K, R), which is never forgotten
    tenure: Floats = _AS_ON_A_FIRST_DAY  # (K,), days since hiring
    recent_tasks: Floats = _AS_ON_A_FIRST_DAY  # (K, R), a fading mean of the daily counts
    uncertainty: Floats = _AS_ON_A_FIRST_DAY  # (K, R), relative standard error of `service_time`
    observed_time: Floats = _AS_ON_A_FIRST_DAY  # (K, R), yesterday's mean durations; 0 if no job
    effects: Effects = field(default_factory=Effects)
    overtime_penalty: float = OVERTIME_PENALTY
    observed: tuple[str, ...] = observed_fields()  # the keys of the environment's observation

    def __post_init__(self) -> None:
        like = {"usual_capacity": self.capacity, "initial_experience": self.experience}
        for name in ("initial_experience", *FIELDS):
            if getattr(self, name) is None:
                value = like[name] if name in like else np.zeros(self._shape(name))
                object.__setattr__(self, name, value)

    def _shape(self, name: str) -> tuple[int, ...]:
        *episodes, num_technicians, num_task_types = self.experience.shape
        return (*episodes, *FIELDS[name].shape(num_technicians, num_task_types))

    @property
    def present(self) -> Bools:
        """(K,): not away today."""
        return (self.capacity > 0) | (self.usual_capacity == 0)

    @property
    def allowed(self) -> Bools:
        """(K, R): who may be given which type today."""
        present = self.present
        return self.qualified if present.all() else may_work(self.qualified, present)

    def action_masks(self, choices: int) -> Bools:
        """(K R choices,): whether each pair may be given each number of tasks today, from 0."""
        most = np.where(self.allowed, self.demand[..., None, :], 0)
        return (np.arange(choices) <= most[..., None]).reshape(*most.shape[:-2], -1)

    def observation(self) -> dict[str, NDArray[np.float32]]:
        """The same day as the environment's observation shows it."""
        return {
            name: np.full(self._shape(name), getattr(self, name), np.float32)
            for name in self.observed
        }
