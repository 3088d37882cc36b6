"""Planning who should come to own which task types over the rest of the horizon.

A plan is a target: the experience that each technician will have in each type at the end. Its
price for one more task is the service time at that target, because doing a task now makes every
later one cheaper, and the savings telescope to what the last one costs. A plan is judged by a
coarse rollout at those prices, and improved by local search.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.curves import hyperbolic, hyperbolic_total
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel, kernel

HELPER_SHARE = 0.2  # of a type's volume, when a technician is first tried as a helper


class Future(NamedTuple):
    """The rest of the horizon as B stages, each one sampled day that is repeated."""

    max_rate: Floats  # (K, R)
    learning: Floats  # (K, R)
    experience: Floats  # (K, R), today's
    qualified: Bools  # (K, R)
    capacity: Floats  # (K,)
    demand: Floats  # (B, R)
    days: Floats  # (B,)


@inlined_kernel
def _cheapest_handover(
    price: Floats, time: Floats, room: Floats, share: Floats, k: int
) -> tuple[int, int]:
    """Who has room to take which of k's types, at the least cost per unit of k's time; or -1."""
    least, taker, task_type = np.inf, -1, -1
    for r in range(price.shape[1]):
        if share[k, r] > 0:
            for other in range(price.shape[0]):
                extra = price[other, r] - price[k, r]
                if room[other] > 1e-9 and extra < least * time[k, r]:
                    least, taker, task_type = extra / time[k, r], other, r
    return taker, task_type


@hot_kernel
def _plan_day(price: Floats, time: Floats, demand: Floats, room: Floats, share: Floats) -> float:
    """Fills `share` with a fractional plan for a day, and returns its overtime.

    Each type goes to its cheapest technician. Whoever is then over capacity passes on the work that
    costs least to move, per unit of time freed, to someone with room.
    """
    K, R = price.shape
    for r in range(R):
        best = 0
        for k in range(K):
            share[k, r] = 0.0
            if price[k, r] < price[best, r]:
                best = k
        share[best, r] = demand[r]
        room[best] -= demand[r] * time[best, r]
    overtime = 0.0
    for k in range(K):
        while room[k] < -1e-9:
            taker, r = _cheapest_handover(price, time, room, share, k)
            if taker < 0:
                overtime -= room[k]
                break
            moved = min(share[k, r], -room[k] / time[k, r], room[taker] / time[taker, r])
            share[k, r] -= moved
            share[taker, r] += moved
            room[k] += moved * time[k, r]
            room[taker] -= moved * time[taker, r]
    return overtime


@inlined_kernel
def _time_at(future: Future, k: int, r: int, experience: float) -> float:
    return hyperbolic(future.max_rate[k, r], future.learning[k, r], experience)


@kernel
def rollout(future: Future, target: Floats) -> tuple[float, Floats]:
    """The cost of following the target's prices, and the experience that it really leads to."""
    K, R = target.shape
    reached, room = future.experience.copy(), np.empty(K)
    price, time, share = np.empty((K, R)), np.empty((K, R)), np.empty((K, R))
    for k in range(K):
        for r in range(R):
            time[k, r] = _time_at(future, k, r, reached[k, r])
            planned = min(time[k, r], _time_at(future, k, r, target[k, r]))
            price[k, r] = planned if future.qualified[k, r] else np.inf
    cost = 0.0
    for stage, days in enumerate(future.days):
        for k in range(K):
            room[k] = future.capacity[k]
        cost += days * _plan_day(price, time, future.demand[stage], room, share)
        for k in range(K):
            for r in range(R):
                if share[k, r] > 0:
                    reached[k, r] += share[k, r] * days
                    later = _time_at(future, k, r, reached[k, r])
                    cost += share[k, r] * (time[k, r] - later) / 2  # learning counts only overnight
                    time[k, r], price[k, r] = later, min(price[k, r], later)
    for k in range(K):
        for r in range(R):
            if reached[k, r] > future.experience[k, r]:
                rate, learning = future.max_rate[k, r], future.learning[k, r]
                today = future.experience[k, r]
                cost += hyperbolic_total(rate, learning, today, reached[k, r] - today)
    return cost, reached


@kernel
def _moved(future: Future, reached: Floats, k: int, r: int, take_over: bool) -> Floats:
    """A neighbouring target: k takes the whole type; or else gives it up, or starts to help."""
    target, volume = reached.copy(), 0.0
    for stage, days in enumerate(future.days):
        volume += future.demand[stage, r] * days
    if not take_over and reached[k, r] == future.experience[k, r]:
        target[k, r] += HELPER_SHARE * volume
        return target
    for other in range(len(target)):
        in_the_running = other == k if take_over else other != k
        target[other, r] = future.experience[other, r] + volume * in_the_running
    return target


@kernel
def improve_target(
    future: Future, target: Floats, cells: Ints, trials: int
) -> tuple[float, Floats]:
    """Tries both moves at each of the (n, 2) `cells`, round and round, until none helps.

    Returns the best cost found, and the experience that its rollout reaches.
    """
    best, reached = rollout(future, target)
    failures, moves = 0, 2 * len(cells)
    for trial in range(trials):
        if failures == moves:
            break
        failures += 1
        k, r = cells[trial % len(cells)]
        take_over = trial % moves < len(cells)
        candidate = _moved(future, reached, k, r, take_over)
        for _ in range(2):  # what a rollout reaches is a truer target, so it gets a second try
            cost, candidate = rollout(future, candidate)
            if cost < best * (1 - 1e-6):
                best, reached, failures = cost, candidate, 0
            elif cost > 1.01 * best or abs(cost - best) < 1e-9 * best:
                break
    return best, reached
