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
from techsched_gym.solvers.jit import hot_kernel, kernel

HELPER_SHARE = 0.2  # of a type's volume, when a technician is first tried as a helper


class Outlook(NamedTuple):
    """The rest of the horizon as B stages, each one sampled day that is repeated."""

    max_rate: Floats  # (K, R)
    learning: Floats  # (K, R)
    experience: Floats  # (K, R), today's
    qualified: Bools  # (K, R)
    capacity: Floats  # (K,)
    demand: Floats  # (B, R)
    days: Floats  # (B,)


@hot_kernel
def _share_out(price: Floats, time: Floats, demand: Floats, room: Floats, share: Floats) -> float:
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
            least, to, what = np.inf, -1, -1
            for r in range(R):
                if share[k, r] > 0:
                    for j in range(K):
                        if room[j] > 1e-9 and price[j, r] - price[k, r] < least * time[k, r]:
                            least, to, what = (price[j, r] - price[k, r]) / time[k, r], j, r
            if to < 0:
                overtime -= room[k]
                break
            moved = min(share[k, what], -room[k] / time[k, what], room[to] / time[to, what])
            share[k, what] -= moved
            share[to, what] += moved
            room[k] += moved * time[k, what]
            room[to] -= moved * time[to, what]
    return overtime


@kernel
def rollout(o: Outlook, target: Floats) -> tuple[float, Floats]:
    """The cost of following the target's prices, and the experience that it really leads to."""
    K, R = target.shape
    reached, room = o.experience.copy(), np.empty(K)
    price, time, share = np.empty((K, R)), np.empty((K, R)), np.empty((K, R))
    for k in range(K):
        for r in range(R):
            D, L = o.max_rate[k, r], o.learning[k, r]
            time[k, r] = hyperbolic(D, L, reached[k, r])
            price[k, r] = (
                min(time[k, r], hyperbolic(D, L, target[k, r])) if o.qualified[k, r] else np.inf
            )
    cost = 0.0
    for b, days in enumerate(o.days):
        for k in range(K):
            room[k] = o.capacity[k]
        cost += days * _share_out(price, time, o.demand[b], room, share)
        for k in range(K):
            for r in range(R):
                if share[k, r] > 0:
                    reached[k, r] += share[k, r] * days
                    later = hyperbolic(o.max_rate[k, r], o.learning[k, r], reached[k, r])
                    cost += share[k, r] * (time[k, r] - later) / 2  # learning counts only overnight
                    time[k, r], price[k, r] = later, min(price[k, r], later)
    for k in range(K):
        for r in range(R):
            if reached[k, r] > o.experience[k, r]:
                q = o.experience[k, r]
                cost += hyperbolic_total(o.max_rate[k, r], o.learning[k, r], q, reached[k, r] - q)
    return cost, reached


@kernel
def _moved(o: Outlook, reached: Floats, k: int, r: int, take_over: bool) -> Floats:
    """A neighbouring target: k takes the whole type; or else gives it up, or starts to help."""
    target, volume = reached.copy(), 0.0
    for b, days in enumerate(o.days):
        volume += o.demand[b, r] * days
    if not take_over and reached[k, r] == o.experience[k, r]:
        target[k, r] += HELPER_SHARE * volume
        return target
    for j in range(len(target)):
        target[j, r] = o.experience[j, r] + volume * ((j == k) == take_over)
    return target


@kernel
def improve_target(o: Outlook, target: Floats, cells: Ints, trials: int) -> tuple[float, Floats]:
    """Tries both moves at each of the (n, 2) `cells`, round and round, until none helps.

    Returns the best cost found, and the experience that its rollout reaches.
    """
    best, reached = rollout(o, target)
    failures, moves = 0, 2 * len(cells)
    for trial in range(trials):
        if failures == moves:
            break
        failures += 1
        cell = cells[trial % len(cells)]
        candidate = _moved(o, reached, cell[0], cell[1], trial % moves < len(cells))
        for _ in range(2):  # what a rollout reaches is a truer target, so it gets a second try
            cost, candidate = rollout(o, candidate)
            if cost < best * (1 - 1e-6):
                best, reached, failures = cost, candidate, 0
            elif cost > 1.01 * best or abs(cost - best) < 1e-9 * best:
                break
    return best, reached
