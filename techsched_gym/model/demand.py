"""The sources of each day's tasks: a random model, a replayed history, or a user's function."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints

MAX_DRIFT = MAX_SKEW = 10.0
MAX_SURGE = 2.0
# It is called with a generator and the number of days, and returns (days, R) numbers of tasks.
DemandFunction = Callable[[np.random.Generator, int], ArrayLike]


@dataclass(frozen=True)
class DemandModel:
    """Describes random demand: `tasks_per_day` tasks a day, each of a randomly drawn type.

    Pass it to an environment as `demand=`. The number `tasks_per_day` is the environment's
    argument.

    Args:
        mix: The relative frequency of each task type. A type that a `NewTaskType` event adds gets
            the mean weight, unless `mix` has an entry for it.
        poisson: Whether the day's number of tasks is a Poisson draw with mean `tasks_per_day`.
            Otherwise it is exactly that number.
        drift: The standard deviation with which each type's log weight varies over time, from 0 to
            10.
        drift_days: The half-life, in days, of a change that the drift makes.
        skew: How uneven the types are when no `mix` is given, from 0 to 10. The weight of the n-th
            type is `n ** -skew`, so the default makes all types equally frequent.
        surge: Each day's mean volume is multiplied by a lognormal of mean 1. This is the standard
            deviation with which its log varies over time, from 0 to 2.
        surge_days: The half-life, in days, of a surge.

    Raises:
        ValueError: If a number is out of range, or no type has a positive weight.

    Examples:
        >>> from techsched_gym import DemandModel
        >>> DemandModel(mix=[3, 1], poisson=True)
        DemandModel(mix=(3.0, 1.0), poisson=True)
    """

    mix: Sequence[float] | None = None
    poisson: bool = False
    drift: float = 0.0
    drift_days: float = 40.0
    skew: float = 0.0
    surge: float = 0.0
    surge_days: float = 3.0

    def __post_init__(self) -> None:
        checks.number("drift", self.drift, high=MAX_DRIFT)
        checks.number("drift_days", self.drift_days, low=checks.SMALLEST)
        checks.number("skew", self.skew, high=MAX_SKEW)
        checks.number("surge", self.surge, high=MAX_SURGE)
        checks.number("surge_days", self.surge_days, low=checks.SMALLEST)
        if self.mix is not None:
            mix = checks.floats("mix", self.mix, (None,))
            if not mix.any():
                raise ValueError("mix must give some task type a positive weight")
            object.__setattr__(self, "mix", tuple(mix.tolist()))

    def changed(self, settings: Mapping[str, Any]) -> Self:
        """Returns a copy with the fields in `settings` changed. A new `skew` replaces a `mix`."""
        for name in settings:
            checks.option("demand setting", name, [field.name for field in fields(self)])
        without_mix: dict[str, Any] = {"mix": None} if "skew" in settings else {}
        return replace(self, **{**without_mix, **settings})

    def __repr__(self) -> str:
        """Shows `mix`, `poisson`, and those other fields that differ from their defaults.

        A stored training run is resumed only if this text is the same, so it must stay stable.
        """
        shown = [
            f
            for f in fields(self)
            if f.name in ("mix", "poisson") or getattr(self, f.name) != f.default
        ]
        return f"DemandModel({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in shown)})"


GivenDemand = DemandModel | Ints | DemandFunction


class Demand(NamedTuple):
    """The tasks of each day of an episode, and what was expected on each day."""

    counts: Ints  # (T, R)
    expected: Floats  # (T, R): the mean daily demand, as far as a policy knows it on each day


class DemandSource(Protocol):
    """The interface through which a `Problem` draws demand, of whichever kind."""

    given: GivenDemand  # The model, table of days or function that the source was made from.
    expected: Floats  # (T, R): the expected demand before any drift.
    max_tasks: int  # No task type has more tasks than this on any day.
    varies: bool  # Whether the expected demand differs between episodes.

    def draw(self, rng: np.random.Generator) -> Demand:
        """Returns the demand of one episode."""

    def continued(self, seen: Demand, rng: np.random.Generator) -> tuple[Self, Demand]:
        """Draws an episode's demand that begins with the days already `seen`.

        It is returned together with a source that holds no information on the true later days.
        """


class RandomDemand:
    """Draws demand from a `DemandModel`.

    Args:
        model: The distribution of the tasks.
        volume: The number of tasks on a day, or its mean.
        offered: (T, R) whether each task type exists on each day.
        num_new: How many of the types, the last ones, are added by events.
    """

    def __init__(self, model: DemandModel, volume: int, offered: Bools, num_new: int) -> None:
        num_types = offered.shape[1]
        ranks = np.arange(1.0, num_types - num_new + 1)
        mix = ranks**-model.skew if model.mix is None else np.array(model.mix)
        if len(mix) == num_types - num_new:
            mix = np.append(mix, np.full(num_new, mix.mean()))
        weights = checks.floats("mix", mix, (num_types,)) * offered
        if not weights[0].any():
            raise ValueError("mix must give a positive weight to a type that exists on day 1")
        self.model, self._volume, self._shares = model, volume, _shares(weights)
        self.given: GivenDemand = model
        self.expected, self.varies = volume * self._shares, model.drift > 0 or model.surge > 0
        # A surge's factor is cut off so far out that its mean falls by less than 1e-4.
        self._max_factor = math.exp(4 * model.surge + model.surge**2 / 2)
        peak = math.ceil(volume * self._max_factor)
        # The counts action needs a largest value. A Poisson draw passes this one with a
        # probability below 1e-20, and is then cut back to it.
        self.max_tasks = peak + model.poisson * int(10 * peak**0.5 + 20)

    def draw(self, rng: np.random.Generator) -> Demand:
        if not self.varies:
            return self._count(rng, self._shares, self.expected)
        return self._count_drifted(rng, self._shares, self._shocks(rng, self._shares.shape))

    def continued(self, seen: Demand, rng: np.random.Generator) -> tuple[Self, Demand]:
        today = len(seen.counts) - 1
        later = self.later_days(slice(today + 1, None), seen.expected[today], rng)
        return self, Demand._make(map(np.vstack, zip(seen, later, strict=True)))

    def later_days(self, days: slice, expected: Floats, rng: np.random.Generator) -> Demand:
        """Draws these days, given the (..., R) expected demand of the day before in each episode.

        The results have the days as their first axis.
        """
        span = (slice(days.start - 1, days.stop), *[None] * (expected.ndim - 1))
        shares = np.broadcast_to(self._shares[span], (len(self._shares[span]), *expected.shape))
        shocks = self._shocks(rng, shares.shape)
        # That day's shares reveal the differences between the log weights, but not their common
        # level, so that level stays random.
        if self.varies and (known := (expected > 0).reshape(-1, shares.shape[-1]).all(0)).any():
            moved, first = np.log(expected[..., known] / shares[0][..., known]), shocks[0]
            level = first[..., known].mean(axis=-1, keepdims=True)
            first[..., known] = moved - moved.mean(axis=-1, keepdims=True) + level
        volume = expected.sum(axis=-1, keepdims=True)
        counts, drifted = self._count_drifted(rng, shares, shocks, volume)
        if not self.varies:
            drifted = np.broadcast_to(self.expected[span], shares.shape)
        return Demand(counts[1:], drifted[1:])

    def _shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draws independent normal changes to the log weights."""
        return self.model.drift * rng.standard_normal(shape)

    def _count_drifted(
        self,
        rng: np.random.Generator,
        shares: Floats,
        shocks: Floats,
        first_volume: Floats | float = 0.0,
    ) -> Demand:
        """Draws each day's tasks after applying the drift to the shares and surges to the volume.

        `first_volume` is the mean volume of the first day, if that is known already.
        """
        shares = _shares(shares * np.exp(_autoregression(shocks, self.model.drift_days)))
        if not (surge := self.model.surge):
            return self._count(rng, shares, self._volume * shares)
        surges = surge * rng.standard_normal((*shares.shape[:-1], 1))
        if np.all(first_volume):
            surges[0] = np.log(first_volume / self._volume) + surge**2 / 2
        factor = np.exp(_autoregression(surges, self.model.surge_days) - surge**2 / 2)
        return self._count(rng, shares, self._volume * factor.clip(max=self._max_factor) * shares)

    def _count(self, rng: np.random.Generator, shares: Floats, expected: Floats) -> Demand:
        """Draws each day's tasks from that day's shares and expected demand."""
        if self.model.poisson:
            return Demand(np.minimum(rng.poisson(expected), self.max_tasks), expected)
        if not self.model.surge:
            return Demand(rng.multinomial(self._volume, shares), expected)
        rounded_at_random = (expected.sum(axis=-1) + rng.random(shares.shape[:-1])).astype(np.int64)
        return Demand(rng.multinomial(rounded_at_random.clip(max=self.max_tasks), shares), expected)


def _autoregression(shocks: Floats, half_life: float) -> Floats:
    """Returns a first-order autoregression over the first axis, with this half-life in days.

    It starts at the first shock, and has the shocks' standard deviation on every day.
    """
    kept = 2 ** (-1 / half_life)
    path = shocks.copy()
    path[1:] *= np.sqrt(1 - kept**2)
    lag = 1
    while lag < len(path):  # Each pass doubles the number of shocks summed into each day.
        path[lag:] += kept**lag * path[:-lag]
        lag *= 2
    return path


def _shares(weights: Floats) -> Floats:
    """Returns each day's weights scaled to add up to 1."""
    return weights / weights.sum(axis=-1, keepdims=True)


class ReplayedDemand:
    """Replays the same recorded days in every episode.

    The expected demand is the mean of the days so far, so it reveals nothing about later days.
    """

    def __init__(self, days: Ints, offered: Bools) -> None:
        if (early := np.argwhere((days > 0) & ~offered)).size:
            day, task_type = early[0]
            raise ValueError(
                f"demand has tasks of type {task_type} on day {day + 1}, before it exists"
            )
        self._days, self._offered, self.varies = days, offered, False
        self.expected = self._mean_so_far(days)
        self.max_tasks = int(days.max())
        self.given: GivenDemand = checks.frozen(days)

    def _mean_so_far(self, days: Ints) -> Floats:
        """Returns each type's mean demand up to each day, over the days on which it existed."""
        return days.cumsum(axis=0) / np.maximum(self._offered.cumsum(axis=0), 1)

    def draw(self, rng: np.random.Generator) -> Demand:
        if not self.varies:
            return Demand(self._days, self.expected)
        days = rng.choice(self._days, len(self._days)) * self._offered
        return Demand(days, self._mean_so_far(days))

    def continued(self, seen: Demand, rng: np.random.Generator) -> tuple[Self, Demand]:
        """Draws the later days from the days already seen, with replacement."""
        later = rng.choice(seen.counts, len(self._days) - len(seen.counts))
        days = np.vstack([seen.counts, later])
        other = copy.copy(self)
        other._days, other.given = days, checks.frozen(days)
        other.expected = self._mean_so_far(days)
        return other, Demand(days, other.expected)

    def resampled(self) -> "ReplayedDemand":
        """Returns a source that draws each episode's days from these, with replacement."""
        other = ReplayedDemand(self._days, self._offered)
        other.varies = True
        return other


class GeneratedDemand:
    """Draws each episode's days from a user's function.

    As for replayed demand, the expected demand is the mean of the days so far.

    Args:
        function: The user's function.
        volume: The least value of `max_tasks`, which is otherwise guessed from one draw.
        offered: (T, R) whether each task type exists on each day.
    """

    varies = True

    def __init__(self, function: DemandFunction, volume: int, offered: Bools) -> None:
        self.given: GivenDemand = function
        self._function, self._offered, self._is_limited = function, offered, False
        example = self.draw(np.random.default_rng(0))
        self.expected, self.max_tasks = example.expected, max(volume, 4 * int(example.counts.max()))

    def limited_to(self, max_tasks: int) -> Self:
        """Returns a copy that refuses a draw with more tasks of a type on one day."""
        other = copy.copy(self)
        other.max_tasks, other._is_limited = max_tasks, True
        return other

    def _days(self, rng: np.random.Generator) -> Ints:
        days = generated_days(self._function, rng, *self._offered.shape)
        if self._is_limited and days.max() > self.max_tasks:
            raise ValueError(
                f"the demand function gave {days.max()} tasks of a type, but the counts action "
                f"allows for {self.max_tasks}; make the environment with a larger tasks_per_day"
            )
        return days

    def draw(self, rng: np.random.Generator) -> Demand:
        return ReplayedDemand(self._days(rng), self._offered).draw(rng)

    def continued(self, seen: Demand, rng: np.random.Generator) -> tuple[Self, Demand]:
        """Takes the later days from a new draw, since the function cannot be told the past."""
        days = np.vstack([seen.counts, self._days(rng)[len(seen.counts) :]])
        return self, ReplayedDemand(days, self._offered).draw(rng)


def generated_days(
    function: DemandFunction, rng: np.random.Generator, days: int, num_types: int | None
) -> Ints:
    """Calls a user's demand function, and returns its checked (days, R) numbers of tasks."""
    try:
        return checks.demand(function(rng, days), (days, num_types))
    except (TypeError, ValueError) as error:
        raise ValueError(f"the demand function, called as demand(rng, {days}): {error}") from error


def generated_task_types(function: DemandFunction, days: int) -> int:
    """Returns the number of task types for which a user's demand function draws tasks."""
    days = checks.integer("horizon", days, 1, checks.MAX_HORIZON)
    return generated_days(function, np.random.default_rng(0), days, None).shape[1]
