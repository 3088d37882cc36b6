"""The quantities of section 2.5, from the results of the routing study."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from techsched_gym.benchmark.statistics import coefficient_of_variation, percent, saving
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import KINDS, thesis_workforce
from techsched_gym.studies.base import Results, gather

TYPES = (5, 10, 25, 50)
KIND_NAMES = [f"{rate}-{start}" for rate, start in KINDS]
FORECASTS = {"no-learning-0": 0.0, "no-learning": 1.0, "no-learning-3": 3.0}
SEARCHES = {"ruin": "ruin and recreate", "rtr": "record-to-record travel"}


class Planner(NamedTuple):
    agent: str
    options: Mapping[str, float] = {}
    objective: str = "makespan"  # the environment's


PLANNERS = {
    "learning": Planner("route-myopic"),
    "no-traits": Planner("route-no-traits"),
    **{name: Planner("route-no-learning", {"forecast": x}) for name, x in FORECASTS.items()},
    "travel-only": Planner("route-myopic", objective="travel"),
    "service-only": Planner("route-myopic", objective="service"),
}
GAP_PLANNERS = ("learning", "no-traits", *FORECASTS)
OBJECTIVE_PLANNERS = ("learning", "travel-only", "service-only")
# Figure 2.11 by types and kind: true where the thesis says to schedule, and false where to route.
PUBLISHED_RULES = np.array(
    [[c == "S" for c in rules] for rules in ("RRRSRRSSS", "RRRRRRSSS", "SRRSRRSSS", "SRRSRRSSS")]
)


def run_name(planner: str, search: str) -> str:
    """The first field of its pieces."""
    return planner if search == "ruin" else f"{search}-{planner}"


def _by_kind(values: Floats) -> Floats:
    """Averages the two technicians of each kind, on axis 1."""
    return values.reshape(len(values), 2, len(KINDS), *values.shape[2:]).mean(axis=1)


class Measures:
    """Of the runs under one search. Every array has the orderings on its first axis."""

    def __init__(self, results: Results, orderings: int, search: str) -> None:
        self._results, self._orderings, self._search = results, range(orderings), search

    @property
    def days(self) -> range:
        return range(1, self.makespans("learning").shape[-1] + 1)

    def _daily(self, planner: str, key: str) -> Floats:
        name = run_name(planner, self._search)
        return gather(self._results, key, name, TYPES, self._orderings).swapaxes(0, 1)

    def _tasks(self, planner: str, types: int) -> Floats:
        name = run_name(planner, self._search)
        return gather(self._results, "tasks", name, types, self._orderings)

    def _experience(self, planner: str, types: int) -> Floats:
        return self._tasks(planner, types) + thesis_workforce(types).experience

    def makespans(self, planner: str) -> Floats:
        """By types and day."""
        return self._daily(planner, "makespan")

    def gaps(self, planner: str) -> Floats:
        """By types and day."""
        return saving(self.makespans(planner), self.makespans("learning"))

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

    def specialisation(self, planner: str, of_tasks: bool = False) -> Floats:
        """By types and kind: the CV of final experience, or of the tasks done."""
        counts = self._tasks if of_tasks else self._experience
        cvs = [coefficient_of_variation(counts(planner, types)) for types in TYPES]
        return np.stack([_by_kind(cv) for cv in cvs], axis=1)

    def lean(self, of_tasks: bool = False) -> Floats:
        """By types and kind: the left side of (2.22) less the right. Below zero means to route."""
        cv, low, high = (self.specialisation(planner, of_tasks) for planner in OBJECTIVE_PLANNERS)
        return (cv - low) - (high - cv)
