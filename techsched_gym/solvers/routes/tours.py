"""A day's routing problem and its routes as the kernels see them."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.jit import hot_kernel, kernel


class Trip(NamedTuple):
    travel: Floats  # (n, n), node 0 is the depot
    arrive: Floats  # (n, n), its transpose, so that both directions are read along a row
    service: Floats  # (n, K), as an insertion reads it; infinite where the technician may not go
    bias: Floats  # (n, K), an extra cost that takes no time
    start: Floats  # (K,), when each technician sets out
    nearest: Ints  # (n, m), customers in order of distance from each customer, itself first
    bias_weight: float  # how much the bias counts against the makespan


class Tours(NamedTuple):
    stops: Ints  # (K, n + 1): the depot, the customers, the depot
    legs: Floats  # (K, n + 1): the travel time to each stop; current after `measure`
    length: Ints  # (K,), customers
    duration: Floats  # (K,)
    bias: Floats  # (K,)


@kernel
def empty_tours(trip: Trip) -> Tours:
    n, K = trip.service.shape
    stops, legs = np.zeros((K, n + 1), np.int64), np.zeros((K, n + 1))
    return Tours(stops, legs, np.zeros(K, np.int64), trip.start.copy(), np.zeros(K))


@hot_kernel
def measure(trip: Trip, tours: Tours, k: int) -> None:
    """Works out the route's duration, with the trip home, and its bias."""
    stops, duration, bias = tours.stops[k], trip.start[k], 0.0
    for i in range(tours.length[k] + 1):
        here, there = np.uint64(stops[i]), np.uint64(stops[i + 1])
        leg = tours.legs[k, i + 1] = trip.travel[here, there]
        duration += leg + trip.service[here, k]
        bias += trip.bias[here, k]
    tours.duration[k], tours.bias[k] = duration, bias


@hot_kernel
def copy_route(source: Tours, target: Tours, k: int) -> None:
    for i in range(source.length[k] + 2):
        target.stops[k, i], target.legs[k, i] = source.stops[k, i], source.legs[k, i]
    target.length[k] = source.length[k]
    target.duration[k], target.bias[k] = source.duration[k], source.bias[k]


@hot_kernel
def copy_tours(source: Tours, target: Tours) -> None:
    for k in range(len(source.length)):
        copy_route(source, target, k)


@hot_kernel
def insert(trip: Trip, tours: Tours, k: int, position: int, customer: int) -> None:
    """Keeps the legs current, but not the duration."""
    stops, legs = tours.stops[k], tours.legs[k]
    for i in range(tours.length[k] + 1, position - 1, -1):
        stops[np.uint64(i + 1)], legs[np.uint64(i + 1)] = stops[np.uint64(i)], legs[np.uint64(i)]
    stops[position] = customer
    legs[position] = trip.travel[stops[position - 1], customer]
    legs[position + 1] = trip.travel[customer, stops[position + 1]]
    tours.length[k] += 1


@hot_kernel
def cut(tours: Tours, k: int, position: int, count: int) -> None:
    stops = tours.stops[k]
    for i in range(position, tours.length[k] + 2 - count):
        stops[i] = stops[i + count]
    tours.length[k] -= count


@hot_kernel
def position_of(tours: Tours, k: int, customer: int) -> int:
    position = 1
    while tours.stops[k, position] != customer:
        position += 1
    return position


@hot_kernel
def cheapest_place(trip: Trip, tours: Tours, k: int, customer: int, skip: int) -> tuple[int, float]:
    """Where in the route the customer adds least travel, leaving out position `skip`."""
    stops, arrive, leave = tours.stops[k], trip.arrive[customer], trip.travel[customer]
    legs = tours.legs[k]
    best, least, before = 1, np.inf, np.uint64(0)
    for position in range(1, tours.length[k] + 2):
        after = np.uint64(stops[np.uint64(position)])
        added = arrive[before] + leave[after] - legs[np.uint64(position)]
        added = np.inf if position == skip else added
        best = position if added < least else best
        least = min(least, added)
        before = after
    return best, least


@hot_kernel
def makespan(tours: Tours) -> float:
    longest = 0.0
    for duration in tours.duration:
        longest = max(longest, duration)
    return longest


@hot_kernel
def score(trip: Trip, tours: Tours) -> float:
    """What the searches minimise: makespan plus weighted mean bias. Total duration breaks ties."""
    rest = 0.0
    for k in range(len(tours.bias)):
        rest += trip.bias_weight * tours.bias[k] + 1e-9 * tours.duration[k]
    return makespan(tours) + rest / len(tours.bias)


@hot_kernel
def reverse(tours: Tours, k: int, first: int, last: int) -> None:
    stops = tours.stops[k]
    for step in range((last - first + 1) // 2):
        stops[first + step], stops[last - step] = stops[last - step], stops[first + step]


@hot_kernel
def two_opt(tours: Tours, a: int, i: int, b: int, j: int) -> None:
    """Makes stop i of route a and stop j of route b neighbours.

    Within a route it reverses the stretch between them; two routes exchange their tails.
    """
    if a == b:
        reverse(tours, a, min(i, j) + 1, max(i, j))
        return
    first, second = tours.stops[a], tours.stops[b]
    tail_a, tail_b = tours.length[a] - i, tours.length[b] - j + 1
    for step in range(max(tail_a, tail_b) + 1):
        from_a = first[i + 1 + step] if step <= tail_a else 0
        if step <= tail_b:
            first[i + 1 + step] = second[j + step]
        if step <= tail_a:
            second[j + step] = from_a
    tours.length[a], tours.length[b] = i + tail_b, j - 1 + tail_a


@hot_kernel
def claim(tours: Tours, k: int, owner: Ints) -> None:
    """Notes in `owner` that the route's customers are its."""
    for position in range(1, tours.length[k] + 1):
        owner[tours.stops[k, position]] = k
