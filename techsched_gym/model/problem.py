"""A scheduling problem: its arguments, checked once, and its random episodes."""

import copy
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks, staffing
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.defaults import NUM_TASK_TYPES, NUM_TECHNICIANS, OVERTIME_PENALTY
from techsched_gym.model.demand import (
    Demand,
    DemandFunction,
    DemandModel,
    DemandSource,
    GeneratedDemand,
    GivenDemand,
    RandomDemand,
    ReplayedDemand,
    generated_task_types,
)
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
from techsched_gym.model.workforce import Workforce, draw_curve_parameters

CHANGEABLE = ("workforce", "demand", "capacity")  # from one episode to the next
EVENT_DAY = 61
VARIANTS: dict[str | None, tuple[Event, ...]] = {
    None: (),
    "attrition": (Replacement(EVENT_DAY),),
    "new_hire": (NewHire(EVENT_DAY),),
    "new_task": (NewTaskType(EVENT_DAY),),
}


@dataclass(frozen=True, eq=False)
class Episode:
    """Everything random in an episode. It is drawn at the start, so no action can change it."""

    workforce: Workforce  # on the first day
    capacity: Floats  # (K,), on a day at work
    demand: Ints  # (T, R)
    expected_demand: Floats  # (T, R)
    away: Bools | None = None  # (T, K); None if nobody ever is
    arrivals: tuple[Arrival, ...] = ()  # in order of day
    noise_seed: int = 0
    new_tasks: Ints | None = None  # (T, R, D): `demand` by days until due, if tasks can wait


class Stretch(NamedTuple):
    """Some days of n episodes. The arrays are those of `Episode`, with the episodes as axis 1."""

    demand: Ints
    expected_demand: Floats
    away: Bools | None
    new_tasks: Ints | None
    arrivals: list[tuple[int, Arrival]]  # each with the number of its episode


class Problem:
    """A scheduling problem, from which episodes are drawn.

    `TechSchedEnv` documents the arguments. The keywords not named here are the fields of `Effects`.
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
        demand: DemandModel | Mapping[str, object] | ArrayLike | DemandFunction | None = None,
        demand_defaults: Mapping[str, object] | None = None,
        events: Iterable[Event] = (),
        overtime_penalty: float = OVERTIME_PENALTY,
        variant: str | None = None,
        interface: str = "thesis",
        **effects: Any,
    ) -> None:
        checks.option("variant", variant, VARIANTS)
        checks.option("interface", interface, INTERFACES)
        _refuse_unknown_keywords(effects)
        self.effects, self.interface = Effects(**effects), interface
        self.observed = observed_fields(interface, self.effects.hidden, self.effects.has_backlog)
        given_events = split_events(events)
        self.events = (*VARIANTS[variant], *(event for kind in given_events for event in kind))
        _, hires, self._new_types = split_events(self.events)
        num_new = len(self._new_types)

        self._default_model = DemandModel().changed(demand_defaults or {})
        source = _checked_demand(demand, self._default_model)
        num_task_types = NUM_TASK_TYPES if num_task_types is None else num_task_types
        if callable(source):
            num_task_types = generated_task_types(source, horizon) - num_new
        elif not isinstance(source, DemandModel):
            horizon, num_task_types = len(source), source.shape[1] - num_new
        if isinstance(workforce, Workforce):
            num_technicians, num_task_types = workforce.experience.shape
        K = checks.integer("num_technicians", num_technicians, 1, checks.MAX_TECHNICIANS)
        R = checks.integer("num_task_types", num_task_types, 1, checks.MAX_TASK_TYPES - num_new)
        self._volume = checks.integer("tasks_per_day", tasks_per_day, 0, checks.MAX_TASKS_PER_DAY)
        self._first_shape, self.shape = (K, R), (K, R + num_new)
        self.capacity = checks.capacity(capacity, K)
        self.overtime_penalty = checks.number("overtime_penalty", overtime_penalty)
        self.transfer = self.effects.transfer_table(self.shape[1])
        self.has_chance_effects = bool(
            hires or self.effects.turnover or self.effects.absence or self.effects.noise
        )
        self._template = Workforce(*np.ones((3, K, R)))  # A drawn workforce replaces its curves.
        self._curves_from_prior = False
        self._set_calendar(horizon, source)
        self._set_workforce(workforce)
        self._check_servable()

    def _set_calendar(self, horizon: int, source: GivenDemand) -> None:
        (K, R), num_new = self.shape, len(self._new_types)
        self.horizon = checks.integer("horizon", horizon, 1, checks.MAX_HORIZON)
        checks.size("horizon times technicians or task types", self.horizon * max(K, R))
        checks.size(
            "horizon times task types times the length of due_days",
            self.horizon * R * self.effects.num_due_days,
        )
        checks.size("hires times task types", self.effects.turnover * self.horizon * K * R)
        replacements, hires, _ = split_events(self.events)
        self._replaced = event_days(replacements, self.horizon, K)
        self._hired = event_days(hires, self.horizon, K)
        self._replacements = staffing.arrivals_on(self._replaced)

        first_day = [1] * (R - num_new) + [event.day for event in self._new_types]
        offered = np.arange(1, self.horizon + 1)[:, None] >= np.array(first_day)
        self.demand: DemandSource
        if isinstance(source, DemandModel):
            self.demand = RandomDemand(source, self._volume, offered, num_new)
        elif callable(source):
            self.demand = GeneratedDemand(source, self._volume, offered)
        else:
            self.demand = ReplayedDemand(checks.demand(source, offered.shape), offered)

    def _set_workforce(self, workforce: Workforce | int | None) -> None:
        self._given = isinstance(workforce, Workforce)  # as opposed to drawn from Table 3.1
        self.workforce: Workforce | None
        if workforce is None:
            self.workforce = None
        elif isinstance(workforce, int | np.integer):
            seed = checks.integer("workforce", workforce, 0)
            self.workforce = self._sample(np.random.default_rng(seed))
        elif not isinstance(workforce, Workforce):
            raise ValueError(
                f"workforce must be None, a seed or a Workforce, got a {type(workforce).__name__}"
            )
        elif workforce.experience.shape == self.shape:  # it has any new types already
            self.workforce = workforce
        else:
            checks.same_size(self._first_shape, workforce.experience.shape)
            self.workforce = with_new_types(workforce, self._new_types)
        if self.effects.hidden and self.has_own_curve:
            warnings.warn(
                "jobs take the times of this workforce's own service_time, but the estimates of "
                "hidden curves that policies see are fits of the hyperbolic curve",
                stacklevel=2,
            )

    def _check_servable(self) -> None:
        if self.workforce is not None:
            wanted = (self.demand.expected.sum(axis=0) > 0) | callable(self.demand.given)
            checks.servable(wanted, self.workforce.qualified)

    @property
    def has_own_curve(self) -> bool:
        """Whether the workforce is of a subclass with its own `service_time`."""
        return self.workforce is not None and self.workforce.has_own_curve

    @property
    def has_users_code(self) -> bool:
        """Whether a reset calls a demand function or a curve of the user's own."""
        return self.has_own_curve or callable(self.demand.given)

    def check_curves_can_be_drawn(self, purpose: str) -> None:
        """Refuses to draw hidden curves of the user's own form, as the estimates are hyperbolic."""
        if self.effects.hidden and self.has_own_curve:
            raise ValueError(
                f"{purpose} has to draw the hidden curves, which is not possible for a workforce "
                "with its own service_time; use hidden=False"
            )

    @property
    def max_open_tasks(self) -> int:
        """No task type has more open tasks than this on any day."""
        return self.demand.max_tasks * self.effects.num_due_days

    @property
    def open_task_sizes(self) -> str:
        """The arguments on which `max_open_tasks` depends, for a message that refuses it."""
        has_surge = isinstance(self.demand.given, DemandModel) and self.demand.given.surge > 0
        sizes = ["tasks_per_day", *["the demand's surge"] * has_surge]
        return " and ".join(sizes + ["the length of due_days"] * (self.effects.num_due_days > 1))

    @property
    def task_types(self) -> Sequence[str] | None:
        """The names of the task types, if the user's workforce has any."""
        return self.workforce.task_types if self.workforce and self._given else None

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Returns a copy with other values for any of `CHANGEABLE`.

        If the new demand is an array, its length becomes the horizon.
        """
        other = copy.copy(self)
        if "capacity" in changes:
            other.capacity = checks.capacity(changes["capacity"], self.shape[0])
        if "demand" in changes:
            given = self.demand.given
            model = given if isinstance(given, DemandModel) else self._default_model
            source = _checked_demand(changes["demand"], model)
            horizon = len(source) if isinstance(source, np.ndarray) else self.horizon
            other._set_calendar(horizon, source)
        if "workforce" in changes:
            other._set_workforce(changes["workforce"])
        was, now = self.task_types or (), other.task_types or ()
        if "demand" not in changes and was != now and set(was) == set(now):
            raise ValueError(f"workforce must have its task types in the demand's order, {was}")
        other._check_servable()
        return other

    def _sample(self, rng: np.random.Generator) -> Workforce:
        drawn = self._template.redrawn(draw_curve_parameters(rng, *self._first_shape))
        drawn = with_new_types(drawn, self._new_types, rng)
        if self.effects.learning_scale == 1:
            return drawn
        return drawn.redrawn(drawn.traits * self._curve_scale()[:, None])

    def _curve_scale(self) -> Floats:
        """Returns (3, R) factors on drawn curves. A new type's experience is its event's own."""
        factor = self.effects.learning_scale
        scale = np.repeat([[1.0], [factor], [np.sqrt(factor)]], self.shape[1], axis=1)
        scale[START, self._first_shape[1] :] = 1.0
        return scale

    @property
    def prior(self) -> Prior:
        """The distribution from which the estimates of hidden curves start.

        For a user's workforce, its scale comes from assuming that half of the capacity is used.
        """
        table = Prior.from_thesis_table(
            self._first_shape[1], [new.experience for new in self._new_types]
        )
        if not self._given:
            return table._replace(mean=table.mean + np.log(self._curve_scale().T))
        return table.widened(self.capacity.sum() / 2 / max(self.demand.expected[0].sum(), 1))

    def without_secrets(self) -> Self:
        """Returns a copy that an agent may train on without learning the hidden curves.

        If the curves are hidden, each of its episodes draws new ones from the prior.
        """
        self.check_curves_can_be_drawn("training")
        blind = copy.copy(self)
        blind._curves_from_prior = self.effects.hidden
        return blind

    def revealed(self) -> Self:
        """Returns a copy with the same episodes, in which a policy observes the true curves."""
        told = copy.copy(self)
        told.effects = replace(self.effects, hidden=False)
        told.observed = observed_fields(self.interface, backlog=self.effects.has_backlog)
        return told

    def draw(self, rng: np.random.Generator) -> Episode:
        """Draws an episode.

        Each effect has its own random stream, so turning one on does not change the others.
        """
        workforce = self.workforce or self._sample(rng)
        if self._curves_from_prior:
            workforce = workforce.redrawn(self.prior.draw(rng, workforce.num_technicians))
        demand, expected = self.demand.draw(rng)
        episode = Episode(workforce, self.capacity, demand, expected, arrivals=self._replacements)
        if self.has_chance_effects:
            episode = self._with_chance_effects(episode, rng)
        return self._with_due_days(episode, rng)

    def _with_due_days(self, episode: Episode, rng: np.random.Generator) -> Episode:
        tasks = self._by_due_day(episode.demand, 0, rng)
        return episode if tasks is None else replace(episode, new_tasks=tasks)

    def _by_due_day(self, demand: Ints, later_days: int, rng: np.random.Generator) -> Ints | None:
        """Draws how long each task may wait. None may wait past the `later_days` that follow."""
        if self.effects.due_days is None:
            return None
        chances = np.array(self.effects.due_days)
        tasks = rng.multinomial(demand, chances / chances.sum())
        for days_left in range(later_days + 1, min(len(chances), later_days + len(tasks) + 1)):
            day = tasks[later_days - days_left]
            day[..., days_left - 1] += day[..., days_left:].sum(axis=-1)
            day[..., days_left:] = 0
        return tasks

    def stretch(
        self,
        days: slice,
        expected: Floats,
        away: Bools | None,
        past: Episode,
        rng: np.random.Generator,
    ) -> Stretch:
        """Draws some days of n copies of `past`, whose demand must be from a `DemandModel`.

        `expected` (n, R) and `away` (n, K) are those of the day before.
        """
        assert isinstance(self.demand, RandomDemand)
        demand, later_expected = self.demand.later_days(days, expected, rng)
        new_tasks = self._by_due_day(demand, self.horizon - days.stop, rng)
        hired = np.zeros((len(demand), len(expected), self.shape[0]), bool)
        if away is not None:  # The copies are drawn as one large team.
            planned = np.tile(self._hired[days.start - 1 : days.stop], len(expected))
            seeds = rng.integers(2**63, size=2).tolist()
            drawn = staffing.draw_turnover_and_absence(
                seeds[0], seeds[1], self.effects, planned, away.reshape(1, -1)
            )
            hired, away = (mask[1:].reshape(hired.shape) for mask in drawn)
            away &= self.capacity > 0
        arrivals = []
        for day, i, k in np.argwhere(hired | self._replaced[days, None]).tolist():
            traits = self._draw_hire(rng, past.workforce) if hired[day, i, k] else None
            arrivals.append((i, Arrival(days.start + day, k, traits)))
        return Stretch(demand, later_expected, away, new_tasks, arrivals)

    def continued(
        self, past: Episode, today: int, rng: np.random.Generator, curves: Floats | None = None
    ) -> tuple[Self, Episode]:
        """Draws an episode that equals `past` up to the morning of `today`, counted from 0.

        The (3, K, R) `curves` replace the hidden ones. It also returns the episode's problem, which
        holds neither the hidden curves nor the remaining days of a replayed log.
        """
        self.check_curves_can_be_drawn("a fork")
        blind, days = copy.copy(self), today + 1
        workforce, arrived = past.workforce, [one for one in past.arrivals if one.day <= today]
        if curves is not None:
            workforce = workforce.redrawn(curves)
            blind.workforce = workforce if self.workforce else None
            arrived = [arrival._replace(traits=None) for arrival in arrived]
        seen = Demand(past.demand[:days], past.expected_demand[:days])
        blind.demand, (demand, expected) = self.demand.continued(seen, rng)
        episode = Episode(workforce, past.capacity, demand, expected, arrivals=self._replacements)
        if past.away is not None:
            episode = self._with_chance_effects(episode, rng, past.away[:days])
        episode = self._with_due_days(episode, rng)
        if episode.new_tasks is not None and past.new_tasks is not None:
            episode.new_tasks[:days] = past.new_tasks[:days]
        to_come = [arrival for arrival in episode.arrivals if arrival.day > today]
        return blind, replace(episode, arrivals=(*arrived, *to_come))

    def _with_chance_effects(
        self, episode: Episode, rng: np.random.Generator, away_so_far: Bools | None = None
    ) -> Episode:
        """Draws turnover, hires, absence and noise: for the days after those given, or for all."""
        for_turnover, for_hires, for_absence, for_noise = rng.integers(2**63, size=4).tolist()
        hired, away = staffing.draw_turnover_and_absence(
            for_turnover, for_absence, self.effects, self._hired, away_so_far
        )
        hiring = np.random.default_rng(for_hires)
        arrivals = [
            arrival._replace(traits=self._draw_hire(hiring, episode.workforce))
            if hired[arrival.day, arrival.technician]
            else arrival
            for arrival in staffing.arrivals_on(hired | self._replaced)
        ]
        away &= self.capacity > 0  # so that absence can always be told from the two capacities
        return replace(episode, away=away, arrivals=tuple(arrivals), noise_seed=for_noise)

    def _draw_hire(self, rng: np.random.Generator, workforce: Workforce) -> Floats:
        if self._given:
            return staffing.draw_similar_hire(rng, workforce)
        traits = draw_curve_parameters(rng, 1, self.shape[1])[:, 0] * self._curve_scale()
        traits[START, self._first_shape[1] :] = [new.experience for new in self._new_types]
        return traits


def _refuse_unknown_keywords(effects: Mapping[str, object]) -> None:
    """Refuses the keywords that are no effects, and says where a setting of the demand goes."""
    for name in effects:
        if name in {field.name for field in fields(DemandModel)}:
            as_demand = f"demand={ {name: effects[name]} }"
            raise ValueError(f"{name} is a setting of the demand; give it as {as_demand}")
        if name not in {field.name for field in fields(Effects)}:
            raise TypeError(f"the environment got an unexpected keyword argument {name!r}")


def _checked_demand(demand: Any, model: DemandModel) -> GivenDemand:
    """Returns the demand as a model, array or function. A mapping changes only some of `model`."""
    if demand is None:
        return DemandModel()
    if isinstance(demand, Mapping):
        return model.changed(demand)
    if isinstance(demand, DemandModel) or callable(demand):
        return demand
    return checks.demand(demand, (None, None))
