"""Ruin and recreate for min-max routes, with simulated annealing.

Each iteration removes strings of customers from a few routes that pass near one customer, and puts
them back one by one where they cost least (after Christiaens and Vanden Berghe's SISR, 2020). The
makespan alone gives a search nothing to follow, as most moves leave it unchanged. So the cost is
total duration plus a steep charge on whatever passes a target just under the best makespan so far.
"""

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.rng import Rng, below, uniform
from techsched_gym.solvers.tours import (
    Tours,
    Trip,
    cheapest_place,
    copy_route,
    copy_tours,
    cut,
    empty_tours,
    insert,
    measure,
    position_of,
    score,
)

OVER_TARGET = 30.0  # the charge for each unit of time past the target
TARGET_MARGIN = 0.005
FIRST_HEAT, LAST_HEAT = 1.0, 0.05  # in units of the time that a mean customer takes
LONGEST_STRING, MEAN_REMOVED = 10.0, 10.0
SCATTER = 0.1  # how often the strings are taken from anywhere, to trade work between far routes
FEW_ROUTES = 4  # with fewer, a route may lose several strings
BLINK = 0.2
SMALL_DAY = 30  # customers; up to here every route is tried for every insertion


@hot_kernel
def _charge(duration: float, target: float) -> float:
    return duration + OVER_TARGET * max(0.0, duration - target)


@hot_kernel
def _cost(tours: Tours, target: float) -> float:
    total = 0.0
    for k in range(len(tours.length)):
        total += _charge(tours.duration[k], target) + tours.bias[k]
    return total


@hot_kernel
def _ruin(trip: Trip, tours: Tours, owner: Ints, touched: Bools, removed: Ints, rng: Rng) -> int:
    """Cuts the strings out and lists their customers in `removed`. Returns how many there are."""
    customers, K = len(owner) - 1, len(touched)
    longest = min(LONGEST_STRING, max(customers / K, 2.0))
    strings = 1 + int(uniform(rng) * (4 * MEAN_REMOVED / (1 + longest) - 1))
    centre = 1 + below(rng, customers)
    count, scattered = 0, uniform(rng) < SCATTER
    for i in range(trip.nearest.shape[1]):
        customer = 1 + below(rng, customers) if scattered and i else trip.nearest[centre, i]
        k = owner[customer]
        if k < 0 or (touched[k] and (K >= FEW_ROUTES or uniform(rng) < 0.8)):
            continue
        size = 1 + below(rng, int(min(longest, tours.length[k])))
        first = position_of(tours, k, customer) - below(rng, size)
        first = max(1, min(first, tours.length[k] + 1 - size))
        for position in range(first, first + size):
            removed[count] = tours.stops[k, position]
            owner[removed[count]] = -1
            count += 1
        cut(tours, k, first, size)
        measure(trip, tours, k)
        touched[k] = True
        strings -= 1
        if strings == 0:
            break
    return count


@hot_kernel
def _order(trip: Trip, customers: Ints, work: Floats, keys: Floats, rng: Rng) -> None:
    """Sorts the customers longest job first, at random, furthest first or nearest first."""
    rule = uniform(rng)
    for i in range(len(customers)):
        customer = customers[i]
        if rule < 0.4:
            key = -work[customer] * (1 + 0.2 * uniform(rng))
        elif rule < 0.76:
            key = uniform(rng)
        else:
            key = trip.travel[0, customer] * (1 if rule > 0.92 else -1)
        j = i
        while j > 0 and keys[j - 1] > key:
            keys[j], customers[j] = keys[j - 1], customers[j - 1]
            j -= 1
        keys[j], customers[j] = key, customer


@hot_kernel
def _recreate(
    trip: Trip, tours: Tours, customers: Ints, target: float, owner: Ints, touched: Bools, rng: Rng
) -> None:
    """Inserts each customer where it costs least, now and then overlooking one place."""
    K = len(touched)
    for customer in customers:
        blink = below(rng, K) if uniform(rng) < BLINK else -1
        best, least, place, extra = -1, np.inf, 1, 0.0
        for k in range(K):
            service, before = trip.service[k, customer], tours.duration[k]
            base = trip.bias[k, customer] - _charge(before, target)
            if len(owner) > SMALL_DAY and base + _charge(before + service, target) >= least:
                continue  # hopeless, unless a detour saves time, which real distances rule out
            position, detour = cheapest_place(trip, tours, k, customer, np.int64(0))
            if k == blink and tours.length[k]:
                position, detour = cheapest_place(trip, tours, k, customer, position)
            added = base + _charge(before + service + detour, target)
            if added < least:
                best, least, place, extra = k, added, position, service + detour
        insert(tours, best, place, customer)
        tours.duration[best] += extra
        owner[customer], touched[best] = best, True


@kernel
def ruin_and_recreate(trip: Trip, iterations: int, rng: Rng) -> Tours:
    """The best routes met. Iteration 0 builds the first ones by inserting every customer."""
    K, n = trip.service.shape
    trial, current, best = empty_tours(trip), empty_tours(trip), empty_tours(trip)
    owner, removed, keys = np.zeros(n, np.int64), np.arange(1, n), np.zeros(n)
    touched, work = np.zeros(K, np.bool_), np.zeros(n)
    for customer in range(1, n):
        work[customer] = trip.service[:, customer].min()
    record, target, cost, count, scale = np.inf, work.sum() / K, np.inf, n - 1, 0.0

    for iteration in range(iterations + 1):
        if iteration:
            count = _ruin(trip, trial, owner, touched, removed, rng)
        _order(trip, removed[:count], work, keys, rng)
        _recreate(trip, trial, removed[:count], target, owner, touched, rng)
        for k in range(K):
            if touched[k]:
                measure(trip, trial, k)
        if score(trial) < record:
            record, target = score(trial), trial.duration.max() * (1 - TARGET_MARGIN)
            scale = trial.duration.sum() / (n - 1)
            copy_tours(trial, best)
            cost = _cost(current, target) if iteration else np.inf
        heat = scale * FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** (iteration / max(iterations, 1))
        new = _cost(trial, target)
        accepted = new <= cost - heat * np.log(1 - uniform(rng))
        for k in range(K):
            if touched[k] and accepted:
                copy_route(trial, current, k)
            elif touched[k]:
                copy_route(current, trial, k)
                for customer in trial.stops[k, 1 : trial.length[k] + 1]:
                    owner[customer] = k
            touched[k] = False
        cost = new if accepted else cost
    return best
