"""Where each day's tasks come from: a random model, or a history that is replayed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints


@dataclass(frozen=True)
class DemandModel:
    """Random demand of `tasks_per_day` tasks, each with a type drawn from `mix`.

    `mix` has a weight per type, and is uniform by default. A new type without a weight of its own
    gets the mean weight. With `poisson`, `tasks_per_day` is the mean of a Poisson volume.
    """

    mix: Sequence[float] | None = None
    poisson: bool = False

    def __post_init__(self) -> None:
        if self.mix is not None:
            mix = checks.floats("mix", self.mix, (None,))
            if not mix.any():
                raise ValueError("mix must give some task type a positive weight")
            object.__setattr__(self, "mix", tuple(mix.tolist()))


class DemandSource(Protocol):
    expected: Floats  # (T, R): what a policy may take a day's mean demand to be, on each day
    most: int  # no type has more tasks than this on any day

    def draw(self, rng: np.random.Generator) -> Ints:
        """(T, R) counts for one episode."""


class RandomDemand:
    """A `DemandModel` on a calendar. `offered` (T, R) says which types exist on which day."""

    def __init__(self, model: DemandModel, volume: int, offered: Bools, num_new: int) -> None:
        num_types = offered.shape[1]
        mix = np.ones(num_types) if model.mix is None else np.array(model.mix)
        if len(mix) == num_types - num_new:
            mix = np.append(mix, np.full(num_new, mix.mean()))
        weights = checks.floats("mix", mix, (num_types,)) * offered
        if not weights[0].any():
            raise ValueError("mix must give a positive weight to a type that exists on day 1")
        self._shares = weights / weights.sum(axis=1, keepdims=True)
        self._volume, self._poisson = volume, model.poisson
        self.expected = volume * self._shares
        # The counts action needs a largest value. A Poisson draw passes this one with a
        # probability below 1e-20, and is then cut back to it.
        self.most = volume + model.poisson * int(10 * volume**0.5 + 20)

    def draw(self, rng: np.random.Generator) -> Ints:
        if self._poisson:
            return np.minimum(rng.poisson(self.expected), self.most)
        return rng.multinomial(self._volume, self._shares)


class ReplayedDemand:
    """The same days in every episode. The expectation is the mean so far, which leaks nothing."""

    def __init__(self, days: Ints, offered: Bools) -> None:
        if (early := np.argwhere((days > 0) & ~offered)).size:
            day, task_type = early[0]
            raise ValueError(
                f"demand has tasks of type {task_type} on day {day + 1}, before it exists"
            )
        self._days, self._offered, self._resample = days, offered, False
        self.expected = days.cumsum(axis=0) / np.maximum(offered.cumsum(axis=0), 1)
        self.most = int(days.max())

    def draw(self, rng: np.random.Generator) -> Ints:
        if not self._resample:
            return self._days
        return rng.choice(self._days, len(self._days)) * self._offered

    def resampled(self) -> "ReplayedDemand":
        """Demand whose days are drawn from these, with replacement."""
        other = ReplayedDemand(self._days, self._offered)
        other._resample = True
        return other
