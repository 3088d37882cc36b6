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
from techsched_gym.solvers.routes.tours import (
    Tours,
    Trip,
    cheapest_place,
    claim,
    copy_route,
    copy_tours,
    cut,
    empty_tours,
    insert,
    makespan,
    measure,
    position_of,
    reverse,
    score,
    two_opt,
)

# The charge for each unit of time past the target. It starts low, so that long routes can change
# shape before they are held in balance.
FIRST_WEIGHT, LAST_WEIGHT, RAMP = 3.0, 30.0, 0.7
TARGET_MARGIN = 0.005
FIRST_HEAT, LAST_HEAT = 3.0, 0.05  # in units of the time that a mean customer takes
SCHEDULE_STEPS = 200
LONGEST_STRING, MEAN_REMOVED = 10.0, 10.0
# How often an iteration...
RECONNECT = 0.2  # starts with a two-opt move
SCATTER = 0.1  # takes strings from anywhere, to trade work between distant routes
SPLIT = 0.5  # spares the middle of a string
BLINK = 0.2  # overlooks a customer's best place in one route
FEW_ROUTES = 4  # with fewer, a route may lose several strings
# On a day of few nodes, greedy insertion cannot reach every plan. There no route is dismissed
# unseen, and a blink may also pass over a whole route.
SMALL_DAY = 30


@hot_kernel
def _charge(duration: float, target: float, weight: float) -> float:
    return duration + weight * max(0.0, duration - target)


@hot_kernel
def _cost(tours: Tours, target: float, weight: float) -> float:
    total = 0.0
    for k in range(len(tours.length)):
        total += _charge(tours.duration[k], target, weight) + tours.bias[k]
    return total


@hot_kernel
def _remove_string(
    tours: Tours, k: int, customer: int, longest: float, into: Ints, rng: Rng
) -> int:
    """Cuts a string at the customer out of the route, and returns how many it put `into`."""
    length = tours.length[k]
    size = 1 + below(rng, int(min(longest, length)))
    spared = 1 + below(rng, length - size) if 1 < size < length and uniform(rng) < SPLIT else 0
    first = position_of(tours, k, customer) - below(rng, size + spared)
    first = max(1, min(first, length + 1 - size - spared))
    head = 1 + below(rng, size - 1) if spared else size
    for i in range(size):
        into[i] = tours.stops[k, first + i + spared * (i >= head)]
    if spared:
        cut(tours, k, first + head + spared, size - head)
    cut(tours, k, first, head)
    return size


@hot_kernel
def _ruin(
    trip: Trip, tours: Tours, centre: int, owner: Ints, touched: Bools, removed: Ints, rng: Rng
) -> int:
    """Cuts strings out around the centre. Returns how many customers it put in `removed`."""
    customers, K = len(owner) - 1, len(touched)
    longest = min(LONGEST_STRING, max(customers / K, 2.0))
    strings = 1 + int(uniform(rng) * (4 * MEAN_REMOVED / (1 + longest) - 1))
    count, scattered = 0, uniform(rng) < SCATTER
    for i in range(trip.nearest.shape[1]):
        customer = 1 + below(rng, customers) if scattered and i else trip.nearest[centre, i]
        k = owner[customer]
        if k < 0 or (touched[k] and (K >= FEW_ROUTES or uniform(rng) < 0.8)):
            continue
        for _ in range(_remove_string(tours, k, customer, longest, removed[count:], rng)):
            owner[removed[count]] = -1
            count += 1
        measure(trip, tours, k)
        touched[k] = True
        strings -= 1
        if strings == 0:
            break
    return count


@hot_kernel
def _reconnect(trip: Trip, tours: Tours, centre: int, owner: Ints, rng: Rng) -> tuple[int, int]:
    """Joins the centre to a near customer by a two-opt move. Returns the routes that it changed."""
    other = trip.nearest[centre, below(rng, min(10, trip.nearest.shape[1]))]
    a, b = owner[centre], owner[other]
    for k in (a, b):
        if uniform(rng) < 0.5:
            reverse(tours, k, np.int64(1), tours.length[k])
    i, j = position_of(tours, a, centre), position_of(tours, b, other)
    for _ in range(2):  # a second time undoes it, if it has sent someone where they may not go
        two_opt(tours, a, i, b, j)
        measure(trip, tours, a)
        measure(trip, tours, b)
        if tours.duration[a] + tours.duration[b] < np.inf:
            break
    claim(tours, a, owner)
    claim(tours, b, owner)
    return a, b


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
    trip: Trip,
    tours: Tours,
    customers: Ints,
    target: float,
    weight: float,
    owner: Ints,
    touched: Bools,
    rng: Rng,
) -> None:
    """Inserts each customer where it costs least, now and then overlooking one place."""
    K = len(touched)
    for customer in customers:
        blink = below(rng, K) if uniform(rng) < BLINK else -1
        shunned = below(rng, K) if len(owner) <= SMALL_DAY and uniform(rng) < BLINK else -1
        best, least, place, extra = -1, np.inf, 1, 0.0
        for k in range(K):
            service, before = trip.service[customer, k], tours.duration[k]
            base = trip.bias[customer, k] - _charge(before, target, weight)
            if len(owner) > SMALL_DAY and base + _charge(before + service, target, weight) >= least:
                continue  # hopeless, unless a detour saves time, which real distances rule out
            position, detour = cheapest_place(trip, tours, k, customer, np.int64(0))
            if k == blink and tours.length[k]:
                position, detour = cheapest_place(trip, tours, k, customer, position)
            added = base + _charge(before + service + detour, target, weight)
            if k == shunned:
                added += 1e100  # it stays the last resort
            if added < least:
                best, least, place, extra = k, added, position, service + detour
        insert(trip, tours, best, place, customer)
        tours.duration[best] += extra
        owner[customer], touched[best] = best, True


@kernel
def ruin_and_recreate(trip: Trip, iterations: int, rng: Rng, stop: Bools) -> Tours:
    """The best routes met. Iteration 0 builds the first ones by inserting every customer.

    Another thread can end the search by setting `stop[0]`.
    """
    n, K = trip.service.shape
    trial, current, best = empty_tours(trip), empty_tours(trip), empty_tours(trip)
    owner, removed, keys = np.zeros(n, np.int64), np.arange(1, n), np.zeros(n)
    touched, work = np.zeros(K, np.bool_), np.zeros(n)
    for customer in range(1, n):
        work[customer] = trip.service[customer].min()
    record, target, cost, scale = np.inf, work.sum() / K, np.inf, 0.0
    count, weight, heat, stage = n - 1, LAST_WEIGHT, FIRST_HEAT, 1 + iterations // SCHEDULE_STEPS

    for iteration in range(iterations + 1):
        if iteration:
            if (iteration - 1) % stage == 0:
                progress = iteration / iterations
                weight = FIRST_WEIGHT * (LAST_WEIGHT / FIRST_WEIGHT) ** min(1.0, progress / RAMP)
                heat = FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** progress
                cost = _cost(current, target, weight)
            centre, a, b = 1 + below(rng, n - 1), -1, -1
            if uniform(rng) < RECONNECT:
                a, b = _reconnect(trip, trial, centre, owner, rng)
            count = _ruin(trip, trial, centre, owner, touched, removed, rng)
            if a >= 0:
                touched[a] = touched[b] = True
        _order(trip, removed[:count], work, keys, rng)
        _recreate(trip, trial, removed[:count], target, weight, owner, touched, rng)
        for k in range(K):
            if touched[k]:
                measure(trip, trial, k)
        if score(trip, trial) < record:
            record, target = score(trip, trial), makespan(trial) * (1 - TARGET_MARGIN)
            scale = (trial.duration.sum() - trip.start.sum()) / (n - 1)
            copy_tours(trial, best)
            cost = _cost(current, target, weight) if iteration else np.inf
        new = _cost(trial, target, weight)
        accepted = new <= cost - heat * scale * np.log(1 - uniform(rng))
        for k in range(K):
            if touched[k] and accepted:
                copy_route(trial, current, k)
            elif touched[k]:
                copy_route(current, trial, k)
                claim(trial, k, owner)
            touched[k] = False
        cost = new if accepted else cost
        if stop[0]:
            break
    return best
