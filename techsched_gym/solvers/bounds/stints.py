"""Splits a drawn episode into stints, which are the independent subproblems of the lower bound."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from techsched_gym.model import memory
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Episode
from techsched_gym.model.staffing import may_work

SIZES = "the numbers of days, technicians or task types, or leave the bound out (--bound none)"


class Stint(NamedTuple):
    """One person's work in one task type, from the day they arrive to the day they leave.

    The arrays have one entry for each day of the stint.
    """

    technician: int
    task_type: int
    first_day: int
    max_rate: float
    learning: float
    initial_experience: float
    present: Bools
    capacity: Floats
    max_tasks: Ints  # The most tasks that the person may be given.
    free_gain: Floats  # The most experience that they can gain without doing a task of the type.
    task_gain: Floats  # The further experience from each task of the type that they do.

    @property
    def days(self) -> slice:
        """The stint's days, as a slice of the episode's days."""
        return slice(self.first_day, self.first_day + len(self.max_tasks))


def daily_capacity(episode: Episode) -> Floats:
    """Returns each technician's (K, T) capacity on each day, which is 0 when they are away."""
    return (episode.capacity * _present(episode)).T.copy()


def _present(episode: Episode) -> np.ndarray:
    """Returns a (T, K) mask of who is present on each day."""
    everyone = np.ones((len(episode.demand), len(episode.capacity)), bool)
    return everyone if episode.away is None else ~episode.away


def most_open_tasks(episode: Episode) -> Ints:
    """Returns the (T, R) tasks that are open on each day if each is served on its due day."""
    if episode.new_tasks is None:
        return episode.demand
    most, horizon = episode.demand.copy(), len(episode.demand)
    for wait in range(1, min(episode.new_tasks.shape[2], horizon)):
        most[wait:] += episode.new_tasks[:-wait, :, wait:].sum(axis=2)
    return most


def gained_alone(demand: Ints, fade: float) -> Floats:
    """Returns the experience that doing all the (R, T) `demand` has given by each morning."""
    gained = np.zeros(demand.shape)
    for t in range(1, demand.shape[1]):
        gained[:, t] = (1 - fade) * gained[:, t - 1] + demand[:, t - 1]
    return gained


def stints_of(episode: Episode, effects: Effects) -> list[Stint]:
    """Returns the episode's stints, without those that can never be given a task.

    Under transfer, each is credited with the experience from all technicians' tasks of other types.
    That can only lower its cost, so the bound stays valid.
    """
    demand, present, workforce = most_open_tasks(episode), _present(episode), episode.workforce
    pairs = workforce.qualified[:, demand.any(axis=0)].sum()  # each has three numbers a day
    memory.require("the lower bound", 24.0 * len(demand) * pairs, SIZES)
    allowed = may_work(workforce.qualified, present)  # (T, K, R)
    transferred = demand @ effects.transfer_table(workforce.num_task_types)
    capacity, first_curves, stints = daily_capacity(episode), workforce.traits, []
    for k in range(workforce.num_technicians):
        arrivals = {day: curves for day, position, curves in episode.arrivals if position == k}
        from_peers, curves = effects.peer_learning * present[:, k], first_curves[:, k]
        for first, end in pairwise(sorted({0, *arrivals, len(demand)})):
            curves = curves if (hired := arrivals.get(first)) is None else hired
            days = slice(first, end)
            max_tasks = demand[days] * allowed[days, k]
            stints += [
                Stint(
                    technician=k,
                    task_type=r,
                    first_day=first,
                    max_rate=curves[0, r],
                    learning=curves[1, r],
                    initial_experience=curves[2, r],
                    present=present[days, k].copy(),
                    capacity=capacity[k, days],
                    max_tasks=max_tasks[:, r].copy(),
                    free_gain=from_peers[days] * demand[days, r] + transferred[days, r],
                    task_gain=1 - from_peers[days],
                )
                for r in np.flatnonzero(max_tasks.any(axis=0)).tolist()
            ]
    return stints
