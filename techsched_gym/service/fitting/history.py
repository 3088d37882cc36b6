"""A log's jobs as the fit sees them, and the experience that each was done with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from techsched_gym.files.jobs import JobLog
from techsched_gym.model.checks import Bools, Floats, Ints

FORGOTTEN = 60  # half-lives after which nothing is left


@dataclass(frozen=True, eq=False)
class History:
    """Jobs in order of pair and day. A pair is a technician and a task type."""

    shape: tuple[int, int]
    days: int
    pair: Ints  # (n,): technician times R, plus type
    day: Ints  # (n,)
    duration: Floats  # (n,)
    estimate: Floats  # (n,), NaN where there is none

    @classmethod
    def of(cls, log: JobLog) -> Self:
        return cls(
            shape=log.shape,
            days=len(log.dates),
            pair=log.pair,
            day=log.day,
            duration=log.duration,
            estimate=log.estimate,
        )

    def before(self, day: int) -> "History":
        kept = self.day < day
        return History(
            shape=self.shape,
            days=day,
            pair=self.pair[kept],
            day=self.day[kept],
            duration=self.duration[kept],
            estimate=self.estimate[kept],
        )

    @property
    def num_pairs(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def has_estimates(self) -> bool:
        """For most of the jobs."""
        return bool(np.isnan(self.estimate).mean() < 0.5)

    @cached_property
    def technician(self) -> Ints:
        return self.pair // self.shape[1]

    @cached_property
    def task_type(self) -> Ints:
        return self.pair % self.shape[1]

    @cached_property
    def jobs(self) -> Ints:
        """For each pair."""
        return np.bincount(self.pair, minlength=self.num_pairs)

    @cached_property
    def opens_day(self) -> Bools:
        """Whether each job is its pair's first of the day."""
        return np.append(True, (np.diff(self.pair) != 0) | (np.diff(self.day) != 0))

    def practice(self, half_life: float | None = None) -> Floats:
        """For each job, its pair's jobs on earlier days, faded if there is a half-life."""
        first = np.flatnonzero(self.opens_day)
        pair, day = self.pair[first], self.day[first]
        count = np.diff(first, append=len(self.pair))
        if half_life is None:
            return (first - np.searchsorted(self.pair, pair)).repeat(count).astype(np.float64)
        # One running sum, in logs, serves all pairs: each starts long after the one before it.
        new_pair = np.append(True, np.diff(pair) != 0)
        rate = np.log(2) / half_life
        clock = rate * (day + new_pair.cumsum() * (self.days + FORGOTTEN * half_life))
        total = np.logaddexp.accumulate(clock + np.log(count))
        earlier = np.exp(np.append(-np.inf, total[:-1]) - clock + rate)
        return np.where(new_pair, 0.0, earlier).repeat(count)

    def final_practice(self, half_life: float | None = None) -> Floats:
        """For each pair, on the morning after the last day."""
        left = 0.5 ** ((self.days - 1 - self.day) / (half_life or np.inf))
        return np.bincount(self.pair, left, self.num_pairs).astype(np.float64)
