"""The marginal values of experience in simulated episodes, found by a backward pass.

A marginal value is the derivative of the remaining cost by one technician's experience in one type,
with the episode's plans and luck held fixed. It is the limit of comparing two runs that differ only
in that experience, so the luck that they share cancels.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.effects import FATIGUE_KEPT
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.solvers.assignment.day import FIT_TOLERANCE


class WorkedDay(NamedTuple):
    """What the backward pass needs to know of one day of n episodes."""

    time_saved: Floats  # (n, K, R): by how much a unit of experience would have shortened the work
    load: Floats  # (n, K): the time that each technician worked
    on_overtime: Bools  # (n, K)
    stays: Bools  # (n, K): whether the same person has the position the next morning
    tires: Floats  # (n, K): the next morning's fatigue per unit of overtime, or 0 at its limit of 1


def work_day(simulator: Simulator, surcharges: Floats) -> WorkedDay:
    """Steps every episode by one day, with (n, K, R) surcharges on the tasks' service times."""
    batch, experience = simulator.batch, simulator.staff.experience
    relative_saving = batch.learning / (experience * (experience + batch.learning))  # -d log t / dq
    capacity = batch.capacity.copy()
    simulator.step(surcharges, ActionKind.SURCHARGE)
    work = simulator.staff.assignment * batch.observed_time
    load, tires = work.sum(axis=2), np.zeros(capacity.shape)
    if simulator.backlog:
        below_limit = (simulator.backlog.fatigue < 1) & (batch.usual_capacity > 0)
        np.divide(1, batch.usual_capacity, out=tires, where=below_limit)
    return WorkedDay(
        time_saved=work * relative_saving,
        load=load,
        on_overtime=load > capacity * (1 + FIT_TOLERANCE),
        stays=simulator.state().tenure > 0,
        tires=tires,
    )


def marginal_values(days: list[WorkedDay], simulator: Simulator) -> Floats:
    """Returns the (T, n, K, R) cost that a unit more experience on each morning would have saved.

    The `days` are all those that the simulator has worked. The cost includes the penalty on
    overtime, and the later work that the fatigue from overtime slows down.
    """
    effects, penalty = simulator.problem.effects, simulator.problem.overtime_penalty
    values = np.zeros((len(days) + 1, *simulator.staff.experience.shape))
    fatigue_cost = np.zeros(values.shape[1:3])  # The cost of a unit more fatigue the next morning.
    for t, day in reversed(list(enumerate(days))):
        fatigue_cost = fatigue_cost * day.stays * (day.tires > 0)
        time_cost = 1 + day.on_overtime * (penalty + day.tires * fatigue_cost)
        later = (1 - effects.fade) * day.stays[..., None] * values[t + 1]
        values[t] = time_cost[..., None] * day.time_saved + later
        fatigue_cost = time_cost * effects.fatigue * day.load + FATIGUE_KEPT * fatigue_cost
    return values[:-1]
