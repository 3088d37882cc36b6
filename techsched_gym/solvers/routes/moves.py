"""The steps of an iteration of ruin and recreate, and the cost that guides them.

An iteration removes strings of consecutive customers from a few routes that pass near one customer,
and reinserts them one by one where they cost least. This follows Christiaens and Vanden Berghe's
SISR (2020).

The makespan alone cannot guide a search, because most moves leave it unchanged. So the cost is the
total duration, plus a penalty on the time by which each route passes a target.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.rng import Rng, below, uniform
from techsched_gym.solvers.routes.tours import (
    DayData,
    Tours,
    cheapest_insertion,
    copy_route,
    evaluate,
    index_route,
    insert,
    position_of,
    remove_stops,
    reverse,
    two_opt,
)
from techsched_gym.solvers.ties import TIE

MEAN_REMOVED = 10.0  # customers removed in one iteration
JOIN_NEIGHBOURS = 10  # A 2-opt move joins a customer to one of this many nearest.
# These three are probabilities.
SCATTER = 0.1  # An iteration takes strings from anywhere, to trade work between distant routes.
SPLIT = 0.5  # The middle of a string stays on its route.
BLINK = 0.2  # An insertion skips the best position in one route, which SISR calls a blink.
FEW_ROUTES = 4  # With fewer routes than this, one route may lose several strings.
# On a day with at most this many nodes, greedy insertion cannot reach every plan. So every route
# is examined there, and a blink may also skip a whole route.
SMALL_DAY = 30


class Penalty(NamedTuple):
    """What turns the routes' durations into the cost that annealing minimises."""

    price: Floats  # (K,), of each technician's time
    target: float
    weight: float
    smooth: np.bool_  # whether the time past the target is raised to the fourth power


@hot_kernel
def _penalise(penalty: Penalty, k: int, duration: float) -> float:
    """Returns the price of route k's duration, plus the penalty for its time past the target."""
    excess = max(0.0, duration - penalty.target)
    if penalty.smooth:
        excess = (excess * excess) ** 2
    return penalty.price[k] * duration + penalty.weight * excess


@hot_kernel
def penalised_cost(tours: Tours, penalty: Penalty) -> float:
    """Returns the cost that annealing minimises: the routes' penalised durations and biases."""
    total = 0.0
    for k in range(len(tours.length)):
        total += _penalise(penalty, k, tours.duration[k]) + penalty.price[k] * tours.bias[k]
    return total


@hot_kernel
def _remove_string(
    tours: Tours, k: int, customer: int, longest: float, into: Ints, rng: Rng
) -> int:
    """Removes a string around the customer from route k, and returns its number of customers.

    The removed customers are written to the start of `into`.
    """
    length = tours.length[k]
    size = 1 + below(rng, int(min(longest, length)))
    kept = 1 + below(rng, length - size) if 1 < size < length and uniform(rng) < SPLIT else 0
    first = position_of(tours, k, customer) - below(rng, size + kept)
    first = max(1, min(first, length + 1 - size - kept))
    head = 1 + below(rng, size - 1) if kept else size
    for i in range(size):
        into[i] = tours.stops[k, first + i + kept * (i >= head)]
    if kept:
        remove_stops(tours, k, first + head + kept, size - head)
    remove_stops(tours, k, first, head)
    return size


@hot_kernel
def ruin(
    data: DayData,
    tours: Tours,
    centre: int,
    max_string: float,
    route_of: Ints,
    touched: Bools,
    removed: Ints,
    rng: Rng,
) -> int:
    """Removes strings from routes near the customer `centre`, and counts the customers removed.

    It writes those customers to `removed`, and marks their routes in `touched`.
    """
    customers, K = len(route_of) - 1, len(touched)
    longest = min(max_string, max(customers / K, 2.0))
    strings = 1 + int(uniform(rng) * (4 * MEAN_REMOVED / (1 + longest) - 1))
    count, scattered = 0, uniform(rng) < SCATTER
    for i in range(data.nearest.shape[1]):
        customer = 1 + below(rng, customers) if scattered and i else data.nearest[centre, i]
        k = route_of[customer]
        if k < 0 or (touched[k] and (K >= FEW_ROUTES or uniform(rng) < 0.8)):
            continue
        for _ in range(_remove_string(tours, k, customer, longest, removed[count:], rng)):
            route_of[removed[count]] = -1
            count += 1
        evaluate(data, tours, k)
        touched[k] = True
        strings -= 1
        if strings == 0:
            break
    return count


@hot_kernel
def join(
    data: DayData, tours: Tours, pair: tuple[int, int], flip: tuple[bool, bool], route_of: Ints
) -> tuple[int, int]:
    """Makes two customers neighbours by a 2-opt move, and returns their two routes.

    Each one's route is first reversed if `flip` says so, which decides the legs that are removed.
    """
    a, b = route_of[pair[0]], route_of[pair[1]]
    for side, k in enumerate((a, b)):
        if flip[side]:
            reverse(tours, k, np.int64(1), tours.length[k])
    i, j = position_of(tours, a, pair[0]), position_of(tours, b, pair[1])
    for _ in range(2):  # If the move gives someone a forbidden customer, a repeat undoes it.
        two_opt(tours, a, i, b, j)
        evaluate(data, tours, a)
        evaluate(data, tours, b)
        if tours.duration[a] + tours.duration[b] < np.inf:
            break
    index_route(tours, a, route_of)
    index_route(tours, b, route_of)
    return a, b


@kernel
def least_service(data: DayData) -> Floats:
    """Returns the (n,) service time of the quickest technician at each node."""
    work = np.zeros(len(data.service))
    for customer in range(1, len(work)):
        work[customer] = data.service[customer].min()
    return work


@hot_kernel
def sort_for_insertion(
    data: DayData, customers: Ints, work: Floats, keys: Floats, rng: Rng
) -> None:
    """Sorts the customers for reinsertion, by a rule that is drawn at random.

    The rules are longest job first, random order, furthest from the depot first and nearest first.
    """
    rule = uniform(rng)
    for i in range(len(customers)):
        customer = customers[i]
        if rule < 0.4:
            key = -work[customer] * (1 + 0.2 * uniform(rng))
        elif rule < 0.76:
            key = uniform(rng)
        else:
            key = data.travel[0, customer] * (1 if rule > 0.92 else -1)
        j = i
        while j > 0 and keys[j - 1] > key:
            keys[j], customers[j] = keys[j - 1], customers[j - 1]
            j -= 1
        keys[j], customers[j] = key, customer


@hot_kernel
def recreate(
    data: DayData,
    tours: Tours,
    customers: Ints,
    penalty: Penalty,
    route_of: Ints,
    touched: Bools,
    rng: Rng,
) -> None:
    """Inserts each customer where it costs least, except that a blink skips one option."""
    K, small = len(touched), len(route_of) <= SMALL_DAY
    tie = TIE if penalty.smooth else TIE * penalty.weight  # The weight magnifies rounding errors.
    for customer in customers:
        blink = below(rng, K) if uniform(rng) < BLINK else -1
        avoided = below(rng, K) if small and uniform(rng) < BLINK else -1
        best, least, place, extra = -1, np.inf, 1, 0.0
        for k in range(K):
            service, before = data.service[customer, k], tours.duration[k]
            base = penalty.price[k] * data.bias[customer, k] - _penalise(penalty, k, before)
            if not small and base + _penalise(penalty, k, before + service) >= least:
                continue  # It cannot win: with real distances, a detour never saves time.
            position, detour = cheapest_insertion(data, tours, k, customer, np.int64(0))
            if k == blink and tours.length[k]:
                position, detour = cheapest_insertion(data, tours, k, customer, position)
            after = _penalise(penalty, k, before + service + detour)
            added = base + after
            if k == avoided:
                added += 1e100  # The route is still used if no other is allowed.
            if added < least - tie * after:
                best, least, place, extra = k, added, position, service + detour
        insert(data, tours, best, place, customer)
        tours.duration[best] += extra
        tours.bias[best] += data.bias[customer, best]
        route_of[customer], touched[best] = best, True


@hot_kernel
def evaluate_touched(data: DayData, tours: Tours, touched: Bools) -> None:
    """Recomputes the routes that an iteration has changed."""
    for k in range(len(touched)):
        if touched[k]:
            evaluate(data, tours, k)


@hot_kernel
def keep_or_undo(trial: Tours, current: Tours, keep: bool, route_of: Ints, touched: Bools) -> None:
    """Ends an iteration by making `trial` and `current` equal again, and clears `touched`."""
    for k in range(len(touched)):
        if touched[k] and keep:
            copy_route(trial, current, k)
        elif touched[k]:
            copy_route(current, trial, k)
            index_route(trial, k, route_of)
        touched[k] = False
