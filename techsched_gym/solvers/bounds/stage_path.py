"""Solves one stint of the relaxation with waiting or courses, by dynamic programming over stages.

The state is the experience gained from work, which fades, and that from courses, which does not.
Both lie on grids. With I the initial experience, the cost of any fixed sequence of decisions is a
concave function of 1 / (I + either one), and so is the least such cost. Interpolating linearly in
that reciprocal therefore never gives too much. docs/bound.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.solvers.bounds.stages import Stages
from techsched_gym.solvers.bounds.stints import Stint
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.jit import hot_kernel, kernel

LEVELS = 8  # The number of points in the grid of courses.
UNLIMITED = 1e100  # The last point of each grid stands for this much experience.


class Grids(NamedTuple):
    """The experience at a stint's grid points. Both grids rise from I to `UNLIMITED`."""

    worked: Floats  # (n,): I plus the experience gained from work
    studied: Floats  # (LEVELS,): I plus the experience gained from courses
    rigorous: bool  # Whether to interpolate for a lower bound, or for a close estimate.


class Prices(NamedTuple):
    """What one stint earns and pays."""

    task_reward: Floats  # for a task of each stage
    weight: Floats  # (T,): the cost of a unit of the technician's time, 1 + u
    waiting_cost: float
    course_gain: float


@hot_kernel
def _locate(
    points: Floats, experience: float, below: np.int64, rigorous: bool
) -> tuple[np.int64, float]:
    """Returns the last point not above `experience`, from `below` on, and the next one's weight."""
    while below < len(points) - 2 and points[below + 1] <= experience:
        below += 1
    low, high = points[below], points[below + 1]
    # The first factor gives the weight that is linear in 1 / experience. The second averages that
    # with the weight that is linear in experience, whose error has the other sign.
    factor = high if rigorous else (high + experience) / 2
    return below, (experience - low) * factor / ((high - low) * experience)


@hot_kernel
def _may_serve(stint: Stint, day: int) -> bool:
    """Returns whether the stint may be given a task on this day of the episode."""
    t = day - stint.first_day
    return 0 <= t < len(stint.max_tasks) and stint.max_tasks[t] > 0


@hot_kernel
def _best_day(
    stint: Stint, stages: Stages, prices: Prices, j: int, time: float
) -> tuple[int, float]:
    """Returns the cheapest day for a task of stage j, and its cost. Without any, the day is -1."""
    best, least = -1, np.inf
    for day in range(stages.earliest[j], stages.latest[j] + 1):
        cost = prices.weight[day] * time + prices.waiting_cost * (day - stages.earliest[j])
        if _may_serve(stint, day) and cost < least:
            best, least = day, cost
    return best, least


@hot_kernel
def _course_cost(stint: Stint, prices: Prices, day: int) -> float:
    """Returns the day's pay plus the price of the time lost, or infinity if the person is away."""
    t = day - stint.first_day
    if not (0 <= t < len(stint.present) and stint.present[t]):
        return np.inf
    return prices.weight[day] * stint.capacity[t]


@hot_kernel
def _offer_course(grids: Grids, gain: float, cost: float, ahead: Floats, here: Floats) -> None:
    """Writes into `here` the values before a course that the person may take or leave."""
    level = np.int64(0)
    for c in range(LEVELS):
        level, share = _locate(grids.studied, grids.studied[c] + gain, level, grids.rigorous)
        for n in range(len(grids.worked)):
            after = ahead[n, level] + share * (ahead[n, level + 1] - ahead[n, level])
            here[n, c] = min(ahead[n, c], cost + after)


@hot_kernel
def _fill_values(
    stint: Stint, stages: Stages, grids: Grids, prices: Prices, time: Floats, value: Floats
) -> None:
    """Works back from the last stage. `time` is the service time at each pair of grid points."""
    size, start, rows = len(grids.worked), stint.initial_experience, len(value)
    shortest, longest = 1 / stint.max_rate, time[0, 0] * (1 + 1e-3)
    for j in range(len(stages.tasks) - 1, -1, -1):
        here, ahead = value[j % rows], value[(j + 1) % rows]
        if stages.tasks[j] == 0:
            pay = _course_cost(stint, prices, stages.latest[j])
            _offer_course(grids, prices.course_gain, pay, ahead, here)
            continue
        # The cost on the cheapest day is concave in the service time, so its chord lies below it.
        day, low = _best_day(stint, stages, prices, j, shortest)
        kept, slope, base = stages.kept[j], 0.0, 0.0
        if day >= 0:
            slope = (_best_day(stint, stages, prices, j, longest)[1] - low) / (longest - shortest)
            base = low - slope * shortest - prices.task_reward[j]
        for count in range(stages.tasks[j] + 1 if day >= 0 else 1):
            gain, below = stages.free_gain[j] + stages.task_gain[j] * count, np.int64(0)
            for n in range(size):
                worked = start + kept * (grids.worked[n] - start) + gain
                below, share = _locate(grids.worked, worked, below, grids.rigorous)
                for c in range(LEVELS):
                    after = ahead[below, c] + share * (ahead[below + 1, c] - ahead[below, c])
                    option = count * (base + slope * time[n, c]) + after
                    here[n, c] = option if count == 0 or option < here[n, c] else here[n, c]


@kernel
def least_cost(stint: Stint, stages: Stages, grids: Grids, prices: Prices, value: Floats) -> float:
    """Returns the stint's least relaxed cost over its stages.

    It leaves the least cost from stage j onwards in `value[j % len(value)]`, which has an entry
    for each pair of grid points. Two rows are enough if no path is wanted.
    """
    size, start, rows = len(grids.worked), stint.initial_experience, len(value)
    time = np.empty((size, LEVELS))
    for n in range(size):
        for c in range(LEVELS):
            experience = grids.worked[n] + (grids.studied[c] - start)
            time[n, c] = hyperbolic(stint.max_rate, stint.learning, experience)
            value[len(stages.tasks) % rows, n, c] = 0.0
    _fill_values(stint, stages, grids, prices, time, value)
    return _value_at(grids, value[0], start + stages.transferred[0], start)


@hot_kernel
def _value_at(grids: Grids, value: Floats, worked: float, studied: float) -> float:
    """Interpolates one stage's (n, LEVELS) values."""
    n, up = _locate(grids.worked, worked, np.int64(0), grids.rigorous)
    c, across = _locate(grids.studied, studied, np.int64(0), grids.rigorous)
    low = value[n, c] + across * (value[n, c + 1] - value[n, c])
    high = value[n + 1, c] + across * (value[n + 1, c + 1] - value[n + 1, c])
    return low + up * (high - low)


@hot_kernel
def record_path(
    stint: Stint,
    stages: Stages,
    grids: Grids,
    prices: Prices,
    value: Floats,
    served: Floats,
    used: Floats,
) -> None:
    """Follows the values of `least_cost`, and adds up each stage's tasks and each day's time."""
    start = stint.initial_experience
    worked, studied = start + stages.transferred[0], start
    for j in range(len(stages.tasks)):
        ahead = value[j + 1]
        if stages.tasks[j] == 0:
            day, trained = stages.latest[j], studied + prices.course_gain
            cost = _course_cost(stint, prices, day) + _value_at(grids, ahead, worked, trained)
            if cost < _value_at(grids, ahead, worked, studied):
                studied = trained
                used[day] += stint.capacity[day - stint.first_day]
            continue
        time = hyperbolic(stint.max_rate, stint.learning, worked + studied - start)
        day, cost = _best_day(stint, stages, prices, j, time)
        worked = start + stages.kept[j] * (worked - start) + stages.free_gain[j]
        if day < 0:
            continue
        best, least = 0, np.inf
        for count in range(stages.tasks[j] + 1):
            option = count * (cost - prices.task_reward[j])
            option += _value_at(grids, ahead, worked + stages.task_gain[j] * count, studied)
            if option < least:
                best, least = count, option
        served[j] += best
        used[day] += best * time
        worked += stages.task_gain[j] * best
