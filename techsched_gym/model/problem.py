"""The scheduling problem of chapter 3: its arguments, checked once, and its random episodes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Ints
from techsched_gym.model.demand import DemandModel, DemandSource, RandomDemand, ReplayedDemand
from techsched_gym.model.events import (
    Event,
    NewTaskType,
    Replacement,
    replacement_days,
    split_events,
    with_new_types,
)
from techsched_gym.model.workforce import Workforce, sample_workforce

EVENT_DAY = 61
VARIANTS: dict[str | None, tuple[Event, ...]] = {
    None: (),
    "attrition": (Replacement(EVENT_DAY),),
    "new_task": (NewTaskType(EVENT_DAY),),
}


class Problem:
    """All that defines an episode except its seed. docs/environments.md has the arguments."""

    def __init__(
        self,
        *,
        num_technicians: int = 5,
        num_task_types: int | None = None,
        tasks_per_day: int = 50,
        horizon: int = 120,
        capacity: ArrayLike = 7.0,
        workforce: Workforce | int | None = None,
        demand: DemandModel | ArrayLike | None = None,
        events: Iterable[Event] = (),
        overtime_penalty: float = 1.0,
        variant: str | None = None,
    ) -> None:
        checks.option("variant", variant, VARIANTS)
        replacements, new_types = split_events(events)
        self.events = (*VARIANTS[variant], *replacements, *new_types)
        replacements, self._new_types = split_events(self.events)
        num_new = len(self._new_types)

        model = DemandModel() if demand is None else demand
        days = None if isinstance(model, DemandModel) else checks.demand(model, (None, None))
        if isinstance(workforce, Workforce):
            num_technicians, num_task_types = workforce.experience.shape
        elif num_task_types is None:
            num_task_types = 5 if days is None else days.shape[1] - num_new
        if days is not None:
            horizon = len(days)
        checks.integer("num_technicians", num_technicians, 1, checks.MAX_TECHNICIANS)
        checks.integer("num_task_types", num_task_types, 1, checks.MAX_TASK_TYPES - num_new)
        checks.integer("tasks_per_day", tasks_per_day, 0, checks.MAX_TASKS_PER_DAY)
        self.horizon = checks.integer("horizon", horizon, 1, checks.MAX_HORIZON)
        self._first_shape = (int(num_technicians), int(num_task_types))
        self.shape = (int(num_technicians), int(num_task_types) + num_new)
        checks.size("horizon times technicians or task types", self.horizon * max(self.shape))

        self.capacity = checks.capacity(capacity, num_technicians)
        self.overtime_penalty = checks.number("overtime_penalty", overtime_penalty)
        self.replaced = replacement_days(replacements, horizon, num_technicians)

        first_day = [1] * num_task_types + [event.day for event in self._new_types]
        offered = np.arange(1, horizon + 1)[:, None] >= np.array(first_day)
        self.demand: DemandSource
        if isinstance(model, DemandModel):
            self.demand = RandomDemand(model, int(tasks_per_day), offered, num_new)
        else:
            self.demand = ReplayedDemand(checks.demand(model, offered.shape), offered)

        self.workforce = self._fixed_workforce(workforce)
        if self.workforce is not None:
            checks.servable(self.demand.expected.any(axis=0), self.workforce.qualified)

    def _fixed_workforce(self, workforce: Workforce | int | None) -> Workforce | None:
        if workforce is None:
            return None
        if isinstance(workforce, Workforce):
            return with_new_types(workforce, self._new_types)
        if not isinstance(workforce, int | np.integer):
            raise ValueError(
                f"workforce must be None, a seed or a Workforce, got a {type(workforce).__name__}"
            )
        return self._sample(np.random.default_rng(checks.integer("workforce", workforce, 0)))

    def _sample(self, rng: np.random.Generator) -> Workforce:
        return with_new_types(sample_workforce(*self._first_shape, rng), self._new_types, rng)

    def draw(self, rng: np.random.Generator) -> tuple[Workforce, Ints]:
        """An episode's workforce and all its (T, R) demand, so that no action can change them."""
        return self.workforce or self._sample(rng), self.demand.draw(rng)
