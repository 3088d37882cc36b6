"""The quantities of section 2.5, from the results of the routing study."""

from typing import Any

import numpy as np

from techsched_gym.benchmark.statistics import coefficient_of_variation, percent, saving
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import KINDS, thesis_workforce
from techsched_gym.studies.base import Results, gather

TYPES = (5, 10, 25, 50)
KIND_NAMES = [f"{rate}-{start}" for rate, start in KINDS]
FORECASTS = {"no-learning-0": 0.0, "no-learning": 1.0, "no-learning-3": 3.0}
# Each run's agent, its options, and the environment's objective.
PLANNERS: dict[str, tuple[str, dict[str, Any], str]] = {
    "learning": ("route-myopic", {}, "makespan"),
    "no-traits": ("route-no-traits", {}, "makespan"),
    **{name: ("route-no-learning", {"forecast": x}, "makespan") for name, x in FORECASTS.items()},
    "travel-only": ("route-myopic", {}, "travel"),
    "service-only": ("route-myopic", {}, "service"),
}
# Figure 2.11 by types and kind: true where the thesis says to schedule, and false where to route.
PUBLISHED_RULES = np.array(
    [[c == "S" for c in rules] for rules in ("RRRSRRSSS", "RRRRRRSSS", "SRRSRRSSS", "SRRSRRSSS")]
)


def _by_kind(values: Floats) -> Floats:
    """Averages the two technicians of each kind, on axis 1."""
    return values.reshape(len(values), 2, len(KINDS), *values.shape[2:]).mean(axis=1)


class Measures:
    """Every array has the orderings on its first axis."""

    def __init__(self, results: Results, orderings: int) -> None:
        self._results, self._orderings = results, range(orderings)
        self.horizon = self._daily("learning", "makespan").shape[2]

    def _daily(self, planner: str, key: str) -> Floats:
        return gather(self._results, key, planner, TYPES, self._orderings).swapaxes(0, 1)

    def _experience(self, planner: str, types: int, with_initial: bool = True) -> Floats:
        tasks = gather(self._results, "tasks", planner, types, self._orderings)
        return tasks + with_initial * thesis_workforce(types).experience

    def gaps(self, planner: str) -> Floats:
        """By types and day."""
        return saving(self._daily(planner, "makespan"), self._daily("learning", "makespan"))

    def workload(self, planner: str) -> Floats:
        """By types and day: the tasks of the least busy technician, and of the busiest."""
        tasks = self._daily(planner, "workload")
        return np.stack([tasks.min(axis=-1), tasks.max(axis=-1)], axis=-1)

    def tasks_by_kind(self, planner: str) -> Floats:
        """By types and kind: one technician's tasks over the horizon."""
        totals = self._daily(planner, "workload").sum(axis=2)
        return _by_kind(totals.swapaxes(1, 2)).swapaxes(1, 2)

    def shares(self, planner: str) -> Floats:
        """With 5 types, by kind and type: its percentage of a technician's final experience."""
        experience = self._experience(planner, 5)
        return _by_kind(percent(experience, experience.sum(axis=-1, keepdims=True)))

    def share_error(self, planner: str) -> Floats:
        return np.abs(self.shares(planner) - self.shares("learning"))

    def specialisation(self, planner: str, with_initial: bool = True) -> Floats:
        """By types and kind."""
        experience = (self._experience(planner, types, with_initial) for types in TYPES)
        return np.stack([_by_kind(coefficient_of_variation(q)) for q in experience], axis=1)

    def lean(self) -> Floats:
        """By types and kind: the left side of (2.22) less the right. Below zero means to route."""
        cv, low, high = map(self.specialisation, ("learning", "travel-only", "service-only"))
        return (cv - low) - (high - cv)
