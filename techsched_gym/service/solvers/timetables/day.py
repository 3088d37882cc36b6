"""The data of a day whose routes must keep breaks, crews or an earlier plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.solvers.visits.day import Routes, VisitDay
from techsched_gym.service.working_time import moved, time_after_work


@dataclass(frozen=True, eq=False, kw_only=True)
class Commitments:
    """What an earlier plan of the same day has settled, for K technicians and n visits."""

    person: Ints  # (n,): who had the visit, or -1
    stop: Ints  # (n,): its position in that person's route
    start: Floats  # (n,): when it was to start, or NaN
    end: Floats  # (n,): when it ends if it has begun, and otherwise NaN
    leave_after: Floats  # (K, n): when the trip can begin, if the visit is the person's next

    @property
    def has_begun(self) -> Bools:
        return ~np.isnan(self.end)

    @cached_property
    def routes(self) -> Routes:
        """Each person's visits, in the order of the earlier plan."""
        order = np.argsort(self.stop, kind="stable")
        return [order[self.person[order] == k].tolist() for k in range(len(self.leave_after))]


@dataclass(frozen=True, eq=False, kw_only=True)
class TimetableDay:
    """A routing problem with further rules.

    A *visit* is one person's part in a job. A job for a crew has several visits, which are next to
    each other in the arrays. They go to different people, start together, and all last as long as
    the slowest of those people needs. The hours in `visits` are working time, without the breaks.
    """

    visits: VisitDay
    breaks: Floats  # (K, B, 2), each at its latest; see `service.working_time`
    break_opens: Floats  # (K, B): the earliest start of each break
    gaps: Floats  # (n, G, 2): the times between a visit's windows, padded with infinity
    pauses_freely: Bools  # (n,): the job may pause for a break even if it would fit after it
    first_visit: Ints  # (n,): the first visit of the same job
    if_waiting: Floats  # (n,): the cost of putting the visit off, or NaN if it is due
    hurry: Bools  # (n,): whether the visit should start as soon as possible
    free_overtime: Floats  # (K,): overtime that is already accepted, and so is not avoided
    max_overtime: Floats  # (K,), in place of the one limit in `visits`
    earlier: Commitments
    prefers_even_loads: bool = False  # for a search that no balancing follows

    @property
    def can_wait(self) -> Bools:
        return ~np.isnan(self.if_waiting)

    def with_visits(self, **changes: Floats | Bools | Ints) -> Self:
        """Returns the day with other arrays in `visits`."""
        return replace(self, visits=replace(self.visits, **changes))  # type: ignore[arg-type]

    def only(self, wanted: Bools) -> Self:
        """Returns the day in which nobody is allowed any visit but these."""
        return self.with_visits(allowed=self.visits.allowed & wanted)

    def time_after(self, work: Floats) -> Floats:
        """Returns (K,): the time of day at which each person has worked this long."""
        return time_after_work(moved(self.breaks, self.break_opens), self.visits.shift_start, work)
