"""A stint's best path of counts when experience is a whole number of tasks done: an exact program.

On a day with rent u and pay v, x tasks of service time s cost
`x ((1 + u) s - v) + (penalty - u) max(0, x s - capacity)`.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.curves import hyperbolic
from techsched_gym.solvers.horizon.stints import Stint
from techsched_gym.solvers.jit import hot_kernel, kernel


class Prices(NamedTuple):
    pay: Floats  # (R, T), for a task
    rent: Floats  # (K, T), on a unit of time
    penalty: float  # on a unit of overtime


class Terms(NamedTuple):
    """A day's prices as one stint meets them."""

    weight: float  # on all service time
    pay: float
    surcharge: float  # on service time past capacity
    capacity: float


@hot_kernel
def terms_on(stint: Stint, prices: Prices, t: int) -> Terms:
    day = stint.first_day + t
    rent = prices.rent[stint.technician, day]
    return Terms(
        1 + rent, prices.pay[stint.task_type, day], prices.penalty - rent, stint.capacity[t]
    )


@hot_kernel
def day_cost(terms: Terms, count: float, time: float) -> float:
    load = count * time
    overtime = max(0.0, load - terms.capacity)
    return terms.weight * load - terms.pay * count + terms.surcharge * overtime


@hot_kernel
def note_day(stint: Stint, t: int, count: int, time: float, served: Floats, rented: Floats) -> None:
    """Adds a day of the best path to the (R, T) tasks served and the (K, T) time rented."""
    day = stint.first_day + t
    served[stint.task_type, day] += count
    rented[stint.technician, day] += min(count * time, stint.capacity[t])


@hot_kernel
def _try_count(here: Floats, time: Floats, ahead: Floats, terms: Terms, count: float) -> None:
    for done in range(len(here)):
        option = day_cost(terms, count, time[done]) + ahead[done]
        here[done] = option if option < here[done] else here[done]


@kernel
def best_whole_path(
    stint: Stint, prices: Prices, value: Floats, served: Floats, rented: Floats
) -> float:
    """The least total over the stint's days. `value` is scratch, by day and by tasks done."""
    T = len(stint.most)
    most_done: Ints = np.zeros(T + 1, np.int64)  # by each morning
    tempting = False
    for t in range(T):
        quickest = hyperbolic(
            stint.max_rate, stint.learning, stint.initial_experience + most_done[t]
        )
        tempting |= stint.most[t] > 0 and day_cost(terms_on(stint, prices, t), 1.0, quickest) < 0
        most_done[t + 1] = most_done[t] + stint.most[t]
    if not tempting:
        return 0.0

    time = np.empty(most_done[T] + 1)
    for done in range(len(time)):
        time[done] = hyperbolic(stint.max_rate, stint.learning, stint.initial_experience + done)
        value[T, done] = 0.0
    for t in range(T - 1, -1, -1):
        terms, here, ahead = terms_on(stint, prices, t), value[t, : most_done[t] + 1], value[t + 1]
        for done in range(len(here)):
            here[done] = ahead[done]
        for count in range(1, stint.most[t] + 1):
            _try_count(here, time, ahead[count:], terms, float(count))

    done = 0
    for t in range(T):
        terms, best, least = terms_on(stint, prices, t), 0, np.inf
        for count in range(stint.most[t] + 1):
            option = day_cost(terms, float(count), time[done]) + value[t + 1, done + count]
            if option < least:
                best, least = count, option
        note_day(stint, t, best, time[done], served, rented)
        done += best
    return value[0, 0]
