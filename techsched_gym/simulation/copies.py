"""Many copies of one episode, whose later days are drawn together and only as they are reached.

A search mostly looks a few days ahead, and drawing all the others would take longer than that.
Demand and absence depend only on the day before, so each stretch of days continues from the last.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.demand import RandomDemand
from techsched_gym.model.problem import Episode, Stretch
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.solvers.interrupt import HeldSignals

FIRST_DAYS, GROWTH = 4, 1.5  # the length of the first stretch, and the factor on each later one


class Copies(Simulator):
    """Does what `source.fork([i] * size, ...)` does, with other random numbers."""

    def __init__(
        self, source: Simulator, i: int, size: int, rng: np.random.Generator, threads: int
    ) -> None:
        source.progress.check_whole(i)
        super().__init__(source.problem_of(i), size, source._solver, threads)
        morning, self._past, self._rng = int(source.staff.day[i]), source.episodes[i], rng
        self._last_seen = self._last_drawn = min(morning, self.problem.horizon - 1)
        self._stretches: list[Stretch] = []
        for given, own in zip(source._arrays(), self._arrays(), strict=True):
            own[:] = given[i]
        for given, own in zip(source._calendars(), self._calendars(), strict=True):
            own[:, morning] = given[i, morning]
        self.batch.noise_state[:] = rng.integers(2**63, size=self.batch.noise_state.shape)
        arrived = tuple(one for one in self._past.arrivals if one.day <= self._last_seen)
        self._arrivals = dict.fromkeys(range(size), arrived)
        if i in source._own_curves:
            self._own_curves = dict.fromkeys(range(size), source._own_curves[i])

    @staticmethod
    def supports(source: Simulator, i: int) -> bool:
        """Returns whether the episode's curves are known, and its demand is a `DemandModel`'s."""
        return not source.beliefs and isinstance(source.problem_of(i).demand, RandomDemand)

    @property
    def episodes(self) -> dict[int, Episode]:
        self._complete()
        return self._episodes

    def start(self, i: int, episode: Episode) -> None:
        self._complete()
        super().start(i, episode)

    def step(self, actions: Floats, kind: ActionKind, chosen: Ints | None = None) -> None:
        self._draw_until(self.staff.day.max() + 1)
        super().step(actions, kind, chosen)

    def _draw_until(self, day: int) -> None:
        while self._last_drawn < min(day, self.problem.horizon - 1):
            with HeldSignals():  # Days that were drawn but not copied would have no tasks.
                self._draw_stretch()

    def _draw_stretch(self) -> None:
        last, length = self._last_drawn, int(FIRST_DAYS * GROWTH ** len(self._stretches))
        days = slice(last + 1, min(last + 1 + length, self.problem.horizon))
        expected = self._by_day["expected_demand"]
        away = None if self._past.away is None else self.staff.away[:, last]
        new = self.problem.stretch(days, expected[:, last], away, self._past, self._rng)
        self.batch.demand[:, days] = new.demand.swapaxes(0, 1)
        expected[:, days] = new.expected_demand.swapaxes(0, 1)
        if new.away is not None:
            self.staff.away[:, days] = new.away.swapaxes(0, 1)
        if self.backlog:
            tasks = new.demand[..., None] if new.new_tasks is None else new.new_tasks
            self.backlog.new_tasks[:, days] = tasks.swapaxes(0, 1)
        for i, arrival in new.arrivals:
            self._arrivals[i] += (arrival,)
            self.batch.has_arrivals[i, arrival.day] = True
        self._stretches.append(new)
        self._last_drawn = days.stop - 1

    def _complete(self) -> None:
        """Draws all days that are left, after which each copy is an episode like any other."""
        if not self._episodes:
            self._draw_until(self.problem.horizon)
            self._episodes = {i: self._episode(i) for i in self._arrivals}
            self._stretches.clear()

    def _episode(self, i: int) -> Episode:
        joined: dict[str, Any] = {
            name: np.concatenate(
                [
                    seen[: self._last_seen + 1],
                    *(getattr(one, name)[:, i] for one in self._stretches),
                ]
            )
            for name in ("demand", "expected_demand", "away", "new_tasks")
            if (seen := getattr(self._past, name)) is not None
        }
        return replace(self._past, arrivals=self._arrivals[i], **joined)
