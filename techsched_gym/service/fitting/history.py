"""Holds a log's jobs as arrays, and counts the practice that preceded each job."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.job_log import JobLog, SharedJobs
from techsched_gym.service.fitting.scatter import group_sums

HALF_LIVES_TO_FORGET = 60  # After this many half-lives, no practice is left.
NOTHING_SHARED = SharedJobs()


@dataclass(frozen=True, eq=False)
class History:
    """A log's n jobs, sorted by pair and then by day. A pair is a technician and a task type."""

    shape: tuple[int, int]
    days: int
    pair: Ints  # (n,): technician times R, plus type
    day: Ints  # (n,)
    duration: Floats  # (n,)
    estimate: Floats  # (n,), NaN where there is none
    shared: SharedJobs = NOTHING_SHARED  # further jobs, which count only as practice

    @classmethod
    def of(cls, log: JobLog) -> Self:
        """Returns the history of all jobs in the log."""
        per_job = log.pair, log.day, log.duration, log.estimate
        return cls(log.shape, len(log.dates), *per_job, log.shared)

    def before(self, day: int) -> Self:
        """Returns the history of the jobs before that day."""
        kept = self.day < day
        per_job = ("pair", "day", "duration", "estimate")
        earlier = {name: getattr(self, name)[kept] for name in per_job}
        shared = SharedJobs._make(array[self.shared.day < day] for array in self.shared)
        return replace(self, days=day, shared=shared, **earlier)

    @cached_property
    def _with_shared(self) -> tuple[Self, Ints]:
        """The history with the shared jobs among the others, and each other job's index in it."""
        pair, day = np.append(self.pair, self.shared.pair), np.append(self.day, self.shared.day)
        order, unknown = np.lexsort((day, pair)), np.full(len(pair), np.nan)
        merged = type(self)(self.shape, self.days, pair[order], day[order], unknown, unknown)
        return merged, np.argsort(order)[: len(self.pair)]

    @property
    def num_pairs(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def has_estimates(self) -> bool:
        """Whether most jobs have an estimated duration."""
        return bool(np.isnan(self.estimate).mean() < 0.5)

    @cached_property
    def task_type(self) -> Ints:
        return self.pair % self.shape[1]

    @cached_property
    def jobs(self) -> Ints:
        """The number of jobs of each pair."""
        return np.bincount(self.pair, minlength=self.num_pairs)

    @property
    def all_jobs(self) -> Ints:
        """The same, with the shared jobs."""
        return self.jobs + np.bincount(self.shared.pair, minlength=self.num_pairs)

    @cached_property
    def first_of_day(self) -> Bools:
        """Whether each job is its pair's first of the day."""
        return np.append(True, (np.diff(self.pair) != 0) | (np.diff(self.day) != 0))

    def practice(self, half_life: float | None = None) -> Floats:
        """Returns, for each job, its pair's number of jobs on earlier days, shared ones included.

        With a `half_life`, a job counts half as much after that many days.
        """
        if len(self.shared.pair):
            merged, own = self._with_shared
            return merged.practice(half_life)[own]
        first = np.flatnonzero(self.first_of_day)
        pair, day = self.pair[first], self.day[first]
        count = np.diff(first, append=len(self.pair))
        if half_life is None:
            return (first - np.searchsorted(self.pair, pair)).repeat(count).astype(np.float64)
        # One running sum, in logs, serves all pairs: each starts long after the one before it.
        new_pair = np.append(True, np.diff(pair) != 0)
        rate = np.log(2) / half_life
        clock = rate * (day + new_pair.cumsum() * (self.days + HALF_LIVES_TO_FORGET * half_life))
        total = np.logaddexp.accumulate(clock + np.log(count))
        earlier = np.exp(np.append(-np.inf, total[:-1]) - clock + rate)
        return np.where(new_pair, 0.0, earlier).repeat(count)

    def final_practice(self, half_life: float | None = None) -> Floats:
        """Returns each pair's practice on the morning after the last day."""
        if len(self.shared.pair):
            return self._with_shared[0].final_practice(half_life)
        return group_sums(self.pair, self.recency(half_life or np.inf), self.num_pairs)

    def recency(self, half_life: float) -> Floats:
        """Returns a weight for each job, which is 1 on the last day and halves with its age."""
        return 0.5 ** ((self.days - 1 - self.day) / half_life)
