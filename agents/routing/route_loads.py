"""A smooth model of a routing day, which gives the shadow price of each technician's time.

The model lets tasks be divided, and charges each task a fixed travel time. It allocates the demand
so that all loads are equal. A technician's shadow price says how much one unit of their time adds
to that common load, relative to the team's mean. Quick technicians have high shadow prices.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.curves import de_jong
from techsched_gym.model.routing import OBJECTIVES, THESIS_FIELDS, RouteState
from techsched_gym.model.workforce import checked_service_time

# Geography sends some tasks to technicians who are not the cheapest. In the model, a technician's
# share of a type falls by a factor of e when their cost rises by this fraction of the lowest cost.
TEMPERATURE = 0.06
ROUNDS = 10
TINY = 1e-12


class Loads(NamedTuple):
    """An allocation of a day's demand. Leading axes are separate days."""

    tasks: Floats  # (..., K, R)
    shadow_prices: Floats  # (..., K, 1), with a mean of 1 over those who can work, and else near 0
    makespan: Floats  # (...,): the common load


class LoadModel:
    """The numbers of the smooth model, from a dictionary observation or from a batch of them.

    Arrays over technicians and types have the shape (..., K, R), and the others broadcast to it.
    """

    def __init__(self, observation: Mapping[str, ArrayLike]) -> None:
        def read(name: str) -> Floats:
            return np.asarray(observation.get(name, [1.0]), np.float64)

        self.experience = read("experience")
        parameters = read("min_time") + TINY, read("novice_time"), read("learning")
        self._curve: Callable[[Floats], Floats] = partial(de_jong, *parameters)
        self.later_days = np.maximum(read("days_left")[..., None] - 1, 0)
        self.demand = read("demand")[..., None, :]
        self.expected_demand = read("expected_demand")[..., None, :]
        self.qualified = np.broadcast_to(read("qualified") > 0, self.experience.shape)
        at_work = self.qualified & (read("present")[..., None] > 0)
        self.allowed = np.where(at_work.any(axis=-2, keepdims=True), at_work, self.qualified)
        # A customer adds a share of the trips from and to the depot, and a hop from a neighbour.
        n, K = np.maximum(self.demand.sum(axis=-1, keepdims=True), 1), self.experience.shape[-2]
        depot_time = read("depot_time").sum(axis=-1)[..., None, None] / n
        self.travel = depot_time * (2 * np.minimum(K / n, 1) + 1.5 / np.sqrt(n))

    @classmethod
    def of(cls, state: RouteState) -> Self:
        """Returns the model of a state, whatever its environment observes."""
        model = cls(replace(state, observed=(*THESIS_FIELDS, "qualified", "present")).observation())
        model.travel *= OBJECTIVES[state.objective][0]
        if state.has_own_curve:  # A user's curve takes one (K, R) table at a time.
            model._curve = np.vectorize(
                lambda experience: checked_service_time(state.workforce, experience) + TINY,
                signature="(k,r)->(k,r)",
            )
        return model

    def service_time(self, more_tasks: Floats | float = 0.0) -> Floats:
        """Returns the service times after so many more tasks."""
        return self._curve(self.experience + more_tasks)

    def today(self) -> Loads:
        """Returns the allocation of today's customers."""
        return balance_loads(self.service_time() + self.travel, self.demand, self.allowed)

    def usual_day(self, more_tasks: Floats | float = 0.0) -> Loads:
        """Returns the allocation of the expected demand to everyone, after so many more tasks."""
        time = self.service_time(more_tasks) + self.travel
        return balance_loads(time, self.expected_demand, self.qualified)


def balance_loads(
    time: Floats,
    demand: Floats,
    allowed: Bools,
    shadow_prices: Floats | None = None,
    appeal: Floats | float = 0.0,
    spread: Floats | None = None,
    rounds: int = ROUNDS,
) -> Loads:
    """Allocates a day's demand so that the loads are equal. Leading axes are separate days.

    Each round divides every type among the technicians, in proportion to
    `exp(appeal - shadow_price * time / spread)`. It then raises the shadow prices of those whose
    loads are above the mean, and lowers the others.

    Args:
        time: The (..., K, R) positive time of one task, including its travel.
        demand: The (..., 1, R) numbers of tasks.
        allowed: The (..., K, R) mask of who may do what. Each type needs someone.
        shadow_prices: The (..., K, 1) prices to start from. The default is everyone's speed.
        appeal: The (..., K, R) logs of the shares at equal costs.
        spread: The (..., 1, R) rise in cost that divides a share by e. The default is `TEMPERATURE`
            times the type's lowest cost.
        rounds: The number of rounds.
    """
    works, barred = allowed.any(axis=-1, keepdims=True), np.where(allowed, 0.0, np.inf)
    workers = works.sum(axis=-2, keepdims=True)
    if shadow_prices is None:
        shadow_prices = 1 / (time / time.mean(axis=-2, keepdims=True)).mean(axis=-1, keepdims=True)
    # The first rounds are at a higher temperature, where the prices settle sooner.
    for temperature in np.maximum(np.linspace(4, 0.3, rounds), 1) * TEMPERATURE:
        cost = shadow_prices * time
        cost /= temperature * (cost + barred).min(-2, keepdims=True) if spread is None else spread
        logits = appeal - cost - barred
        weights = np.exp(np.maximum(logits - logits.max(axis=-2, keepdims=True), -50)) * allowed
        tasks = weights * (demand / weights.sum(axis=-2, keepdims=True))
        work = tasks * time + TINY**5
        loads = work.sum(axis=-1, keepdims=True)
        # This is a Newton step for the log of each load, as in Sinkhorn's matrix scaling.
        excess = np.log(loads * workers / loads.sum(axis=-2, keepdims=True))
        step = excess * loads / (work * cost).sum(axis=-1, keepdims=True)
        shadow_prices = shadow_prices * np.exp(np.clip(step, -0.5, 0.5)) * works + TINY
        shadow_prices *= workers / shadow_prices.sum(axis=-2, keepdims=True)
    makespan = (shadow_prices * loads / workers).sum(axis=(-2, -1))
    return Loads(tasks, shadow_prices, makespan)
