"""Decides what it costs to put each task off, and whether the coming days justify overtime today.

The cost is the backlog planner's: `waiting_prices` finds what a task is expected to cost on a later
day, given the chance that each person will have room for it. This module supplies those chances,
from the open tasks and from the new ones that the log leads us to expect.
"""

from dataclasses import dataclass

import numpy as np

from techsched_gym.agents.planner.backlog_settings import Settings
from techsched_gym.agents.planner.waiting_rule import waiting_prices
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.defaults import OVERTIME_PENALTY
from techsched_gym.service.planning.forecast import usable_pairs
from techsched_gym.service.planning.today import Today
from techsched_gym.service.solvers.loads.solve import approximate_loads
from techsched_gym.service.solvers.loads.workload import Workload
from techsched_gym.service.solvers.priorities import Filling
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.simulation.waiting import URGENCY_DECAY

DAYS_AHEAD = 10  # working days; a task that is due later is priced as if it were due then
MOST_OVERTIME = 0.5  # of a person's hours, for tasks that can wait, if the user sets no limit
NEAREST = 4  # A task's trip is taken to be the mean of those from this many nearest places.
EVENNESS = 5.0  # the percentage that the forecast may spend on sharing the coming work out evenly


@dataclass(frozen=True, eq=False, kw_only=True)
class Waiting:
    """What is known about the tasks that can wait, before today is planned."""

    if_waiting: Floats  # (n,): the expected cost of a task that waits, or NaN if it cannot
    pressing: Bools  # (n,): the days up to its due date, or beyond, are fuller than regular time
    overtime: Floats  # (K,): the overtime for pressing tasks, which makes today as full as those

    @property
    def fillings(self) -> list[Filling]:
        """The steps that fill the day: with pressing tasks, if there are any, and then with all."""
        in_regular_time = Filling(~np.isnan(self.if_waiting), np.zeros_like(self.overtime))
        if not self.pressing.any():
            return [in_regular_time]
        return [Filling(self.pressing, self.overtime), in_regular_time]


def price_waiting(today: Today, prices: Floats | None) -> Waiting | None:
    """Returns the costs of waiting at these (K, R) prices, or None if no task can wait."""
    can_wait = today.can_wait & today.is_plannable
    if not can_wait.any():
        return None
    types, usable, settings = today.tasks.task_type, usable_pairs(today), Settings()
    days, trips = today.days_left.clip(0, DAYS_AHEAD), _trips(today)
    fullness, takers_fullness = _fullness(today, usable, days, trips)

    time, price = today.time, today.time if prices is None else prices
    soon = np.where(usable, price + (settings.waiting_markup - 1) * time, np.inf)
    on_overtime = price + OVERTIME_PENALTY * time
    last_resort = np.where(usable, on_overtime, on_overtime.max()).min(axis=0)
    room = settings.room * (1 - fullness).clip(0, 1)
    later = waiting_prices(np.ascontiguousarray(soon), room, last_resort, 0.0)[types, days]
    # Regular time that goes unused is lost. As in the simulator, a premium for serving today fills
    # it, and is highest for the tasks that are due soonest.
    work = today.size * np.where(usable, time, time.max()).min(axis=0)[types] + trips
    premium = work * URGENCY_DECAY ** (today.days_left.clip(1) - 1)

    # Doing a task today relieves every stretch of days that reaches its due date.
    fullest = np.maximum.accumulate(takers_fullness[:, ::-1], axis=1)[:, ::-1]
    limit, hours = today.rules.max_overtime, today.roster.hours
    overtime = hours * (fullness[:, 1:].max(axis=1) - 1).clip(0)
    overtime = np.minimum(overtime, MOST_OVERTIME * hours if np.isinf(limit) else limit)
    pressing = can_wait & (fullest[np.arange(len(days)), days] > ROUNDING) & overtime.any()
    return Waiting(
        if_waiting=np.where(can_wait, today.size * later + trips + premium, np.nan),
        pressing=pressing,
        overtime=overtime,
    )


def _trips(today: Today) -> Floats:
    """Returns (n,): the travel that each task is likely to add to a route."""
    if today.places is None:
        return np.zeros(len(today.tasks))
    travel, present = today.places.travel, today.roster.present
    others = today.is_plannable & (today.tasks.place_in_crew == 0)
    same = today.tasks.first_row[:, None] == np.flatnonzero(others)
    from_home = (travel.out + travel.back)[present].min(axis=0)
    trips = np.where(same, np.inf, travel.between[others].T)
    nearest = np.sort(np.pad(trips, ((0, 0), (0, NEAREST)), constant_values=np.inf))[:, :NEAREST]
    return np.minimum(nearest, from_home[:, None]).mean(axis=1)


def _fullness(today: Today, usable: Bools, days: Ints, trips: Floats) -> tuple[Floats, Floats]:
    """Returns how full each stretch of days is, from today to 0, 1, 2 and more days ahead.

    A stretch's work is all that falls due in it, shared out as if the stretch were one long day.
    Its fullness is that work over the regular time.

    Returns:
        The (K, D) fullness for each technician, and the (n, D) mean fullness of the people who do
            tasks like each one.
    """
    tasks, (K, R) = today.tasks, today.time.shape
    is_open = (today.is_plannable | today.can_wait) & usable[:, tasks.task_type].any(axis=0)
    # The tasks are grouped by type, and those that are pinned by their person too.
    keys, group = np.unique(
        np.append(np.arange(R), np.where(is_open, (tasks.pinned + 1) * R + tasks.task_type, 0)),
        return_inverse=True,
    )
    group, (pinned, task_type) = group[R:], np.divmod(keys, R)
    allowed = np.where(pinned > 0, np.arange(K)[:, None] == pinned - 1, usable[:, task_type])
    daily = np.zeros(len(keys))
    if today.history is not None:
        daily[:R] = today.history.mean(axis=0) * usable.any(axis=0)
    later_hours = today.roster.usual_hours * (1 - (today.file.absence or 0.0))
    trip = trips[is_open].mean()

    D = int(days[is_open].max()) + 1
    fullness, by_group, new_days = np.zeros((K, D)), np.zeros((len(keys), D)), 0.0
    for ahead in range(1, D):
        # New tasks are taken to come with as many days to spare as the open ones have.
        new_days += np.mean(today.days_left[is_open] < ahead)
        due = is_open & (today.days_left <= ahead)
        count, size, travel = (
            np.bincount(group[due], weights[due], len(keys)) + daily * new_days * usual
            for weights, usual in ((np.ones(len(due)), 1.0), (today.size, 1.0), (trips, trip))
        )
        demand = np.ceil(count).astype(np.int64)
        time = (today.time[:, task_type] * size + travel) / demand.clip(1)
        hours = today.roster.hours + ahead * later_hours
        work = Workload.unranked(time, time, allowed, demand, hours, most_jobs=np.full(K, np.inf))
        loads = approximate_loads(work, EVENNESS, swaps=False) * time
        fullness[:, ahead] = np.divide(loads.sum(axis=1), hours, out=np.ones(K), where=hours > 0)
        by_group[:, ahead] = fullness[:, ahead] @ loads / loads.sum(axis=0).clip(1e-300)
    return fullness, by_group[group]
