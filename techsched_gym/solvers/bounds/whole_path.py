"""Solves one stint of the Lagrangian relaxation exactly, when experience is a whole number.

This is the case without forgetting, transfer or peer learning. A dynamic program over the day and
the number of tasks done so far finds the cheapest sequence of daily counts. On a day with shadow
price u and task reward v, doing x tasks of service time s costs `x ((1 + u) s - v) + (penalty - u)
max(0, x s - capacity)`.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.bounds.stints import Stint
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.jit import hot_kernel, kernel


class Duals(NamedTuple):
    """The dual values (Lagrange multipliers) of the relaxation, and the overtime penalty."""

    task_reward: Floats  # (R, T): v, the multiplier of the demand constraint, earned for each task
    shadow_price: Floats  # (K, T): u, the multiplier of the capacity constraint, per unit of time
    penalty: float  # The cost of a unit of overtime.


class Terms(NamedTuple):
    """The coefficients of one stint's cost on one day."""

    weight: float  # The cost of a unit of service time, 1 + u.
    task_reward: float
    surcharge: float  # The further cost of a unit of service time above the capacity.
    capacity: float


@hot_kernel
def terms_on(stint: Stint, duals: Duals, t: int) -> Terms:
    """Returns the coefficients of the cost on day `t` of the stint."""
    day = stint.first_day + t
    shadow_price = duals.shadow_price[stint.technician, day]
    reward = duals.task_reward[stint.task_type, day]
    return Terms(1 + shadow_price, reward, duals.penalty - shadow_price, stint.capacity[t])


@hot_kernel
def day_cost(terms: Terms, count: float, time: float) -> float:
    """Returns the relaxed cost of doing `count` tasks that each take `time`."""
    load = count * time
    overtime = max(0.0, load - terms.capacity)
    return terms.weight * load - terms.task_reward * count + terms.surcharge * overtime


@hot_kernel
def record_day(stint: Stint, t: int, count: int, time: float, served: Floats, used: Floats) -> None:
    """Adds a day of the best path to the (R, T) tasks served and the (K, T) capacity used."""
    day = stint.first_day + t
    served[stint.task_type, day] += count
    used[stint.technician, day] += min(count * time, stint.capacity[t])


@hot_kernel
def can_pay(stint: Stint, duals: Duals, fade: float) -> bool:
    """Returns whether any task could earn more than it costs. If not, doing none is the best."""
    most = 0.0  # No path has gained more experience.
    for t in range(len(stint.max_tasks)):
        quickest = hyperbolic(stint.max_rate, stint.learning, stint.initial_experience + most)
        terms = terms_on(stint, duals, t)
        if stint.max_tasks[t] and day_cost(terms, 1.0, quickest) < 0:
            return True
        most += stint.free_gain[t] + max(0.0, stint.task_gain[t]) * stint.max_tasks[t] - fade * most
    return False


@hot_kernel
def _try_count(here: Floats, time: Floats, ahead: Floats, terms: Terms, count: float) -> None:
    """Lowers each value in `here` to the cost of doing `count` tasks today, if that is less.

    The arrays are indexed by the number of tasks done before today.
    """
    for done in range(len(here)):
        option = day_cost(terms, count, time[done]) + ahead[done]
        here[done] = option if option < here[done] else here[done]


@kernel
def best_whole_path(
    stint: Stint, duals: Duals, value: Floats, served: Floats, used: Floats
) -> float:
    """Returns the stint's least relaxed cost, and adds its path to `served` and `used`.

    `value` is working space, indexed by day and by the number of tasks done.
    """
    if not can_pay(stint, duals, np.float64(0.0)):
        return 0.0
    T = len(stint.max_tasks)
    max_done: Ints = np.zeros(T + 1, np.int64)  # The most tasks done by each morning.
    for t in range(T):
        max_done[t + 1] = max_done[t] + stint.max_tasks[t]

    time = np.empty(max_done[T] + 1)
    for done in range(len(time)):
        time[done] = hyperbolic(stint.max_rate, stint.learning, stint.initial_experience + done)
        value[T, done] = 0.0
    for t in range(T - 1, -1, -1):
        terms, here, ahead = (terms_on(stint, duals, t), value[t, : max_done[t] + 1], value[t + 1])
        for done in range(len(here)):
            here[done] = ahead[done]
        for count in range(1, stint.max_tasks[t] + 1):
            _try_count(here, time, ahead[count:], terms, float(count))

    done = 0
    for t in range(T):
        terms, best, least = terms_on(stint, duals, t), 0, np.inf
        for count in range(stint.max_tasks[t] + 1):
            option = day_cost(terms, float(count), time[done]) + value[t + 1, done + count]
            if option < least:
                best, least = count, option
        record_day(stint, t, best, time[done], served, used)
        done += best
    return value[0, 0]
