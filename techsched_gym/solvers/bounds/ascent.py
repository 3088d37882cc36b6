"""The subgradient method that searches for the multipliers of a Lagrangian bound."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.effects import Effects
from techsched_gym.solvers.bounds.stints import Stint, gained_alone

MOMENTUM = 0.75
FIRST_COURSES = (1, 2, 4, 8)  # The numbers of courses that `first_rewards` tries.


class Multipliers(NamedTuple):
    """The prices that take the place of the demand and capacity constraints."""

    reward: Floats  # for doing a task
    shadow: Floats  # (K, T): the price of a unit of a technician's time


class Evaluation(NamedTuple):
    """A relaxation's value at some multipliers, and its subgradient there."""

    value: float
    unserved: Floats  # for each reward: the demand minus the tasks that the stints chose to do
    excess: Floats  # (K, T): the time that the stints used, minus the capacity


def first_rewards(
    stints: Sequence[Stint], demand: Ints, shadow: Floats, effects: Effects
) -> Floats:
    """Returns the (R, T) task rewards from which to start, at the (K,) prices `shadow`.

    Each is what the task would cost if the best single technician did all tasks of its type, and
    never left. They may begin with courses, whose cost the tasks share by what each one saves.
    """
    reward, least = np.zeros(demand.shape), np.full(len(demand), np.inf)
    gained = gained_alone(demand, effects.fade)
    for stint in stints:
        r, curve = stint.task_type, (stint.max_rate, stint.learning)
        experience = stint.initial_experience + gained[r]
        times = untrained = hyperbolic(*curve, experience)
        for courses in FIRST_COURSES if effects.course_gain else ():
            saved = untrained - hyperbolic(*curve, experience + courses * effects.course_gain)
            all_saved, pay = saved @ demand[r], courses * stint.capacity.max()
            if all_saved - pay > max((untrained - times) @ demand[r], 0):
                times = untrained - saved * (1 - pay / all_saved)
        daily = (1 + shadow[stint.technician]) * times
        if (total := daily @ demand[r]) < least[r]:
            reward[r], least[r] = daily, total
    return reward


def ascend(
    estimate: Callable[[Multipliers], Evaluation],
    start: Multipliers,
    scale: Multipliers,
    steps: Floats,
    penalty: float,
) -> tuple[float, Multipliers]:
    """Runs a subgradient ascent with momentum, and returns the best estimate and its multipliers.

    Each multiplier moves by the step times its `scale`. Shadow prices stay from 0 to `penalty`.
    """
    reward, shadow = start
    reward_trend, shadow_trend = np.zeros_like(reward), np.zeros_like(shadow)
    best, best_multipliers = -np.inf, start
    for step in steps:
        multipliers = Multipliers(reward, shadow)
        evaluation = estimate(multipliers)
        if evaluation.value > best:
            best, best_multipliers = evaluation.value, multipliers
        reward_trend += (1 - MOMENTUM) * (evaluation.unserved - reward_trend)
        shadow_trend += (1 - MOMENTUM) * (evaluation.excess - shadow_trend)
        reward = reward + step * scale.reward * reward_trend
        shadow = np.clip(shadow + step * scale.shadow * shadow_trend, 0, penalty)
    return best, best_multipliers
