"""The tight lower bound, by Lagrangian relaxation of each day's demand and capacity constraints.

A task then earns a reward, and a unit of a technician's time costs a shadow price. With those
multipliers in place of the constraints, each stint can be solved on its own. All multipliers give a
valid bound, and a subgradient method searches for good ones. docs/bound.md has the proof.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Episode
from techsched_gym.solvers.bounds.grid_path import best_grid_path
from techsched_gym.solvers.bounds.stints import Stint, daily_capacity, gained_alone
from techsched_gym.solvers.bounds.whole_path import Duals, best_whole_path

MAX_WORK = 1e11  # The limit on dynamic programming steps in one iteration, about a minute's worth.
TOO_LARGE = "past the limit of the tight bound; use iterations=0 (--bound simple)"
GRID_STEP_WORK = 2_000  # Trying one count on one day of the fine grid costs this many steps.
# The subgradient method's first and last step sizes are shares of a multiplier's typical size.
FIRST_STEP, LAST_STEP = 0.05, 0.0015
SHADOW_STEP = 4.0  # The shadow multipliers take steps this many times as large.
# The grid's spacing is coarse during the search for multipliers, and fine for the final value.
COARSE, FINE = 0.1, 0.005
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


def daily_bound(
    stints: Sequence[Stint],
    episode: Episode,
    effects: Effects,
    first_shadow: Floats,
    penalty: float,
    iterations: int,
) -> float:
    """Returns the bound after a search that starts from the (K,) shadow prices `first_shadow`.

    Raises:
        ValueError: If an iteration would take too much time or memory.
    """
    demand, capacity = episode.demand.T.copy(), daily_capacity(episode)
    horizon, fade = len(episode.demand), effects.fade
    volumes = np.array([stint.max_tasks.sum() for stint in stints])
    if on_grid := bool(fade) or effects.spills_over:
        table, work = (1, 1), GRID_STEP_WORK * (volumes.sum() + len(stints) * horizon)
    else:
        table, work = (horizon + 1, volumes.max() + 1), (volumes**2.0).sum() / 2
    if table[0] * table[1] > checks.MAX_ENTRIES or work > MAX_WORK:
        raise ValueError(TOO_LARGE)
    scratch = np.zeros(table)

    def evaluate(multipliers: Multipliers, rigorous: bool = False) -> Evaluation:
        """On a grid, the value is only a quick estimate of the bound, unless `rigorous` is true."""
        duals, spacing = Duals(*multipliers, penalty), FINE if rigorous else COARSE
        value = (multipliers.reward * demand).sum() - (multipliers.shadow * capacity).sum()
        served, used = np.zeros(demand.shape), np.zeros(capacity.shape)
        for stint in stints:
            if on_grid:
                value += best_grid_path(stint, duals, fade, spacing, rigorous, served, used)
            else:
                value += best_whole_path(stint, duals, scratch, served, used)
        return Evaluation(float(value), demand - served, used - capacity)

    reward = first_rewards(stints, demand, first_shadow, effects)
    start = Multipliers(reward, first_shadow[:, None].repeat(horizon, axis=1))
    mean_load = (reward * demand).sum() / capacity.size / (1 + first_shadow.mean())
    scale = Multipliers(
        reward.mean(axis=1, keepdims=True) / np.maximum(demand.mean(axis=1, keepdims=True), 1.0),
        SHADOW_STEP / np.maximum(capacity, mean_load),
    )
    steps = np.geomspace(FIRST_STEP, LAST_STEP, iterations)
    value, best = ascend(evaluate, start, scale, steps, penalty)
    return evaluate(best, rigorous=True).value if on_grid else value
