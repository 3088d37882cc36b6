"""A scheduling problem: its arguments, checked once, and its random episodes."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks, staffing
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.defaults import NUM_TASK_TYPES, NUM_TECHNICIANS, OVERTIME_PENALTY
from techsched_gym.model.demand import DemandModel, DemandSource, RandomDemand, ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.events import (
    Event,
    NewHire,
    NewTaskType,
    Replacement,
    event_days,
    split_events,
    with_new_types,
)
from techsched_gym.model.observation import INTERFACES, observed_fields
from techsched_gym.model.prior import START, Prior
from techsched_gym.model.staffing import Arrival
from techsched_gym.model.workforce import Workforce, draw_traits

EVENT_DAY = 61
VARIANTS: dict[str | None, tuple[Event, ...]] = {
    None: (),
    "attrition": (Replacement(EVENT_DAY),),
    "new_hire": (NewHire(EVENT_DAY),),
    "new_task": (NewTaskType(EVENT_DAY),),
}


@dataclass(frozen=True, eq=False)
class Episode:
    """All that chance decides in an episode, drawn at its start so that no action can change it."""

    workforce: Workforce  # on the first day
    capacity: Floats  # (K,), on a day at work
    demand: Ints  # (T, R)
    expected_demand: Floats  # (T, R)
    away: Bools | None = None  # (T, K); None if nobody ever is
    arrivals: tuple[Arrival, ...] = ()  # in order of day
    noise_seed: int = 0


class Problem:
    """All that defines an episode except its seed. docs/environments.md has the arguments.

    The keywords not named here are the fields of `Effects`.
    """

    def __init__(
        self,
        *,
        num_technicians: int = NUM_TECHNICIANS,
        num_task_types: int | None = None,
        tasks_per_day: int = 50,
        horizon: int = 120,
        capacity: ArrayLike = 7.0,
        workforce: Workforce | int | None = None,
        demand: DemandModel | Mapping[str, Any] | ArrayLike | None = None,
        events: Iterable[Event] = (),
        overtime_penalty: float = OVERTIME_PENALTY,
        variant: str | None = None,
        interface: str = "thesis",
        **effects: Any,
    ) -> None:
        checks.option("variant", variant, VARIANTS)
        checks.option("interface", interface, INTERFACES)
        self.effects, self.interface = Effects(**effects), interface
        self.observed = observed_fields(interface, self.effects.hidden)
        given_events = split_events(events)
        self.events = (*VARIANTS[variant], *(event for kind in given_events for event in kind))
        replacements, hires, self._new_types = split_events(self.events)
        num_new = len(self._new_types)

        source = _checked_demand(demand)
        num_task_types = NUM_TASK_TYPES if num_task_types is None else num_task_types
        if not isinstance(source, DemandModel):
            horizon, num_task_types = len(source), source.shape[1] - num_new
        if isinstance(workforce, Workforce):
            num_technicians, num_task_types = workforce.experience.shape
        K = checks.integer("num_technicians", num_technicians, 1, checks.MAX_TECHNICIANS)
        R = checks.integer("num_task_types", num_task_types, 1, checks.MAX_TASK_TYPES - num_new)
        volume = checks.integer("tasks_per_day", tasks_per_day, 0, checks.MAX_TASKS_PER_DAY)
        self.horizon = checks.integer("horizon", horizon, 1, checks.MAX_HORIZON)
        self._first_shape, self.shape = (K, R), (K, R + num_new)
        checks.size("horizon times technicians or task types", self.horizon * max(self.shape))
        turnover = self.effects.turnover
        checks.size("hires times task types", turnover * self.horizon * K * self.shape[1])

        self.capacity = checks.capacity(capacity, K)
        self.overtime_penalty = checks.number("overtime_penalty", overtime_penalty)
        self.transfer = self.effects.transfer_table(self.shape[1])
        self._replaced = event_days(replacements, self.horizon, K)
        self._hired = event_days(hires, self.horizon, K)
        self._replacements = staffing.arrivals_on(self._replaced)
        self.has_chance_effects = bool(
            hires or turnover or self.effects.absence or self.effects.noise
        )

        first_day = [1] * R + [event.day for event in self._new_types]
        offered = np.arange(1, self.horizon + 1)[:, None] >= np.array(first_day)
        self.demand: DemandSource
        if isinstance(source, DemandModel):
            self.demand = RandomDemand(source, volume, offered, num_new)
        else:
            self.demand = ReplayedDemand(checks.demand(source, offered.shape), offered)

        self._given = isinstance(workforce, Workforce)  # as opposed to drawn from Table 3.1
        self._posts = Workforce(*np.ones((3, K, R)))  # for a drawn workforce to fill
        self._curves_from_prior = False
        self.workforce = self._fixed_workforce(workforce)
        if self.workforce is not None:
            checks.servable(self.demand.expected.sum(axis=0) > 0, self.workforce.qualified)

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
        drawn = self._posts.redrawn(draw_traits(rng, *self._first_shape))
        return with_new_types(drawn, self._new_types, rng)

    @property
    def prior(self) -> Prior:
        """Where hidden curves' estimates start. A given workforce is guessed to be half busy."""
        table = Prior.of_table(self._first_shape[1], [new.experience for new in self._new_types])
        if not self._given:
            return table
        return table.vague(self.capacity.sum() / 2 / max(self.demand.expected[0].sum(), 1))

    def without_secrets(self) -> Self:
        """A problem to train on: if the curves are hidden, each episode draws its own."""
        blind = copy.copy(self)
        blind._curves_from_prior = self.effects.hidden
        return blind

    def revealed(self) -> Self:
        """The same problem, with the same episodes, for a policy that is told the true curves."""
        told = copy.copy(self)
        told.effects = replace(self.effects, hidden=False)
        told.observed = observed_fields(self.interface)
        return told

    def draw(self, rng: np.random.Generator) -> Episode:
        """Each effect has a random stream of its own, so turning one on leaves the others be."""
        workforce = self.workforce or self._sample(rng)
        if self._curves_from_prior:
            workforce = workforce.redrawn(self.prior.draw(rng, workforce.num_technicians))
        demand, expected = self.demand.draw(rng)
        episode = Episode(workforce, self.capacity, demand, expected, arrivals=self._replacements)
        if not self.has_chance_effects:
            return episode

        for_turnover, for_hires, for_absence, for_noise = rng.integers(2**63, size=4).tolist()
        leaves = np.random.default_rng(for_turnover).random(self._hired.shape)
        hired = self._hired.copy()
        hired[1:] |= leaves[1:] < self.effects.turnover
        away = staffing.draw_absence(np.random.default_rng(for_absence), self.effects, hired)
        hiring = np.random.default_rng(for_hires)
        arrivals = [
            arrival._replace(traits=self._draw_hire(hiring, workforce))
            if hired[arrival.day, arrival.technician]
            else arrival
            for arrival in staffing.arrivals_on(hired | self._replaced)
        ]
        away &= self.capacity > 0  # so that absence can always be told from the two capacities
        return replace(episode, away=away, arrivals=tuple(arrivals), noise_seed=for_noise)

    def _draw_hire(self, rng: np.random.Generator, workforce: Workforce) -> Floats:
        if self._given:
            return staffing.draw_resembling(rng, workforce)
        traits = draw_traits(rng, 1, self.shape[1])[:, 0]
        traits[START, self._first_shape[1] :] = [new.experience for new in self._new_types]
        return traits


def _checked_demand(demand: Any) -> DemandModel | Ints:
    if demand is None or isinstance(demand, Mapping):
        return DemandModel(**demand or {})
    return demand if isinstance(demand, DemandModel) else checks.demand(demand, (None, None))
