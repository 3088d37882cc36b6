"""A day's routing problem and its routes as the kernels see them."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.jit import hot_kernel, kernel


class Trip(NamedTuple):
    travel: Floats  # (n, n), node 0 is the depot
    arrive: Floats  # (n, n), its transpose, so that both directions are read along a row
    service: Floats  # (K, n); infinite where the technician may not go
    bias: Floats  # (K, n), an extra cost that takes no time
    start: Floats  # (K,), when each technician sets out
    nearest: Ints  # (n, m), customers in order of distance from each customer, itself first


class Tours(NamedTuple):
    stops: Ints  # (K, n + 1): the depot, the customers, the depot
    length: Ints  # (K,), customers
    duration: Floats  # (K,)
    bias: Floats  # (K,)


@kernel
def empty_tours(trip: Trip) -> Tours:
    K, n = trip.service.shape
    return Tours(np.zeros((K, n + 1), np.int64), np.zeros(K, np.int64), trip.start.copy(), np.zeros(K))


@hot_kernel
def measure(trip: Trip, tours: Tours, k: int) -> None:
    """Works out the route's duration, with the trip home, and its bias."""
    stops, duration, bias = tours.stops[k], trip.start[k], 0.0
    for i in range(tours.length[k] + 1):
        duration += trip.travel[stops[i], stops[i + 1]] + trip.service[k, stops[i]]
        bias += trip.bias[k, stops[i]]
    tours.duration[k], tours.bias[k] = duration, bias


@hot_kernel
def copy_route(source: Tours, target: Tours, k: int) -> None:
    for i in range(source.length[k] + 2):
        target.stops[k, i] = source.stops[k, i]
    target.length[k] = source.length[k]
    target.duration[k], target.bias[k] = source.duration[k], source.bias[k]


@hot_kernel
def copy_tours(source: Tours, target: Tours) -> None:
    for k in range(len(source.length)):
        copy_route(source, target, k)


@hot_kernel
def insert(tours: Tours, k: int, position: int, customer: int) -> None:
    stops = tours.stops[k]
    for i in range(tours.length[k] + 1, position - 1, -1):
        stops[i + 1] = stops[i]
    stops[position] = customer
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
    best, least, before = 1, np.inf, np.uint64(0)
    for position in range(1, tours.length[k] + 2):
        after = np.uint64(stops[position])
        added = arrive[before] + leave[after] - trip.travel[before, after]
        if added < least and position != skip:
            best, least = position, added
        before = after
    return best, least


@hot_kernel
def score(tours: Tours) -> float:
    """What the searches minimise: makespan plus mean bias. Total duration breaks ties."""
    return tours.duration.max() + (tours.bias.sum() + 1e-9 * tours.duration.sum()) / len(tours.bias)
