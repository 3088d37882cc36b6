"""A local search for who should become the main technician of each task type.

A plan is a target: the experience that each technician will have in each type at the end of the
horizon. Under a target, the price of one more task is the service time at the target experience.
This is because doing a task now makes every later one quicker, and those savings telescope, so that
the net cost is that of the last task. A target is evaluated by a rollout, which is a coarse
simulation of the remaining days at its prices.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.curves import hyperbolic, hyperbolic_total
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel, kernel
from techsched_gym.solvers.ties import is_less

HELPER_SHARE = 0.2  # A new helper is first tried with this share of a type's tasks.


class Future(NamedTuple):
    """The rest of the horizon as B stages, in each of which one sampled day is repeated."""

    max_rate: Floats  # (K, R)
    learning: Floats  # (K, R)
    experience: Floats  # (K, R), as it is today
    qualified: Bools  # (K, R)
    capacity: Floats  # (K,)
    demand: Floats  # (B, R), on the sampled day of each stage
    days: Floats  # (B,), the length of each stage


@inlined_kernel
def _cheapest_handover(
    price: Floats, time: Floats, spare: Floats, tasks: Floats, k: int
) -> tuple[int, int]:
    """Finds the cheapest way to move work from technician k to someone with spare capacity.

    Returns the receiver and the task type with the least extra price per unit of k's time that is
    freed, or (-1, -1) if there is none.
    """
    least, receiver, task_type = np.inf, -1, -1
    for r in range(price.shape[1]):
        if tasks[k, r] > 0:
            for other in range(price.shape[0]):
                to_beat = price[k, r] + least * time[k, r]
                if spare[other] > 1e-9 and is_less(price[other, r], to_beat):
                    extra = price[other, r] - price[k, r]
                    least, receiver, task_type = extra / time[k, r], other, r
    return receiver, task_type


@hot_kernel
def _plan_day(price: Floats, time: Floats, demand: Floats, spare: Floats, tasks: Floats) -> float:
    """Fills the (K, R) `tasks` with a fractional plan for one day, and returns its overtime.

    Each type first goes to its cheapest technician. Whoever is then over capacity passes work to
    those with `spare` capacity, starting with what costs least to move per unit of time freed.
    """
    K, R = price.shape
    for r in range(R):
        best = 0
        for k in range(K):
            tasks[k, r] = 0.0
            if is_less(price[k, r], price[best, r]):
                best = k
        tasks[best, r] = demand[r]
        spare[best] -= demand[r] * time[best, r]
    overtime = 0.0
    for k in range(K):
        while spare[k] < -1e-9:
            receiver, r = _cheapest_handover(price, time, spare, tasks, k)
            if receiver < 0:
                overtime -= spare[k]
                break
            moved = min(tasks[k, r], -spare[k] / time[k, r], spare[receiver] / time[receiver, r])
            tasks[k, r] -= moved
            tasks[receiver, r] += moved
            spare[k] += moved * time[k, r]
            spare[receiver] -= moved * time[receiver, r]
    return overtime


@inlined_kernel
def _time_at(future: Future, k: int, r: int, experience: float) -> float:
    """Returns the service time of technician k in task type r at this experience."""
    return hyperbolic(future.max_rate[k, r], future.learning[k, r], experience)


@kernel
def rollout(future: Future, target: Floats) -> tuple[float, Floats]:
    """Returns the cost of following the target's prices, and the experience that this leads to."""
    K, R = target.shape
    reached, spare = future.experience.copy(), np.empty(K)
    price, time, tasks = np.empty((K, R)), np.empty((K, R)), np.empty((K, R))
    for k in range(K):
        for r in range(R):
            time[k, r] = _time_at(future, k, r, reached[k, r])
            planned = min(time[k, r], _time_at(future, k, r, target[k, r]))
            price[k, r] = planned if future.qualified[k, r] else np.inf
    cost = 0.0
    for stage, days in enumerate(future.days):
        for k in range(K):
            spare[k] = future.capacity[k]
        cost += days * _plan_day(price, time, future.demand[stage], spare, tasks)
        for k in range(K):
            for r in range(R):
                if tasks[k, r] > 0:
                    reached[k, r] += tasks[k, r] * days
                    later = _time_at(future, k, r, reached[k, r])
                    # This corrects the integral below, because learning counts only overnight.
                    cost += tasks[k, r] * (time[k, r] - later) / 2
                    time[k, r], price[k, r] = later, min(price[k, r], later)
    for k in range(K):
        for r in range(R):
            if reached[k, r] > future.experience[k, r]:
                rate, learning = future.max_rate[k, r], future.learning[k, r]
                today = future.experience[k, r]
                cost += hyperbolic_total(rate, learning, today, reached[k, r] - today)
    return cost, reached


@kernel
def _neighbour(future: Future, reached: Floats, k: int, r: int, make_main: bool) -> Floats:
    """Returns a target that differs from `reached` in task type r.

    With `make_main`, technician k takes over the whole type. Otherwise k gives the type up, or, if
    k does none of it yet, starts to help with it.
    """
    target, volume = reached.copy(), 0.0
    for stage, days in enumerate(future.days):
        volume += future.demand[stage, r] * days
    if not make_main and reached[k, r] == future.experience[k, r]:
        target[k, r] += HELPER_SHARE * volume
        return target
    for other in range(len(target)):
        is_candidate = other == k if make_main else other != k
        target[other, r] = future.experience[other, r] + volume * is_candidate
    return target


@kernel
def improve_target(
    future: Future, target: Floats, cells: Ints, trials: int
) -> tuple[float, Floats]:
    """Improves a target by local search, and returns its cost and the experience that it reaches.

    The search cycles through both moves of `_neighbour` at each of the (n, 2) `cells`, which are
    pairs of technician and task type. It stops when no move helps, or after `trials` moves.
    """
    best, reached = rollout(future, target)
    failures, moves = 0, 2 * len(cells)
    for trial in range(trials):
        if failures == moves:
            break
        failures += 1
        k, r = cells[trial % len(cells)]
        make_main = trial % moves < len(cells)
        candidate = _neighbour(future, reached, k, r, make_main)
        # The experience that a rollout reaches is a more realistic target, so that is tried too.
        for _ in range(2):
            cost, candidate = rollout(future, candidate)
            if cost < best * (1 - 1e-6):
                best, reached, failures = cost, candidate, 0
            elif cost > 1.01 * best or abs(cost - best) < 1e-9 * best:
                break
    return best, reached
