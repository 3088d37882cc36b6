"""Record-to-record travel (Li, Golden and Wasil, 2005), as section 2.3 of the thesis describes it.

A cycle is 30 sweeps that accept any move within 1% of the record, sweeps of improving moves down to
a local minimum, and a perturbation. It stops after 5 cycles in a row without a new record.
The thesis does not list the moves; these are the usual one-point, two-point and two-opt.
"""

import numpy as np

from techsched_gym.model.checks import Bools, Ints
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.rng import Rng, below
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
    score,
    two_opt,
)

DEVIATION, UPHILL_SWEEPS, EPSILON, ATTEMPTS = 0.01, 30, 1e-5, 5
NEIGHBOURS = 25
BEFORE, AFTER, SWAP, TWO_OPT, TO_IDLE = range(5)  # where a customer goes, relative to another


@hot_kernel
def _move(trip: Trip, tours: Tours, kind: int, a: int, i: int, b: int, j: int) -> None:
    """Changes the routes around stop i of route a and stop j of route b."""
    customer = tours.stops[a, i]
    if kind == SWAP:
        tours.stops[a, i], tours.stops[b, j] = tours.stops[b, j], customer
    elif kind == TWO_OPT:
        two_opt(tours, a, i, b, j)
    else:
        cut(tours, a, i, np.int64(1))
        insert(trip, tours, b, j + (kind == AFTER) - (a == b and i < j), customer)


@hot_kernel
def _least_busy(tours: Tours) -> int:
    idle = 0
    for k, duration in enumerate(tours.duration):
        idle = k if duration < tours.duration[idle] else idle
    return idle


@hot_kernel
def _sweep(
    trip: Trip, tours: Tours, trial: Tours, owner: Ints, threshold: float, best: Tours, stop: Bools
) -> bool:
    """Makes each customer's best move, if it improves or stays under the threshold.

    Moves are ranked by score and then by total duration. Returns whether any was made.
    """
    moved, now, biased = False, score(trip, tours), False
    for bias in trip.bias.flat:
        biased |= bias != 0
    for customer in range(1, len(owner)):
        if stop[0]:
            return False
        a, limit = owner[customer], max(threshold, now - 1e-14 * abs(now))
        i, chosen, idle = (
            position_of(tours, a, customer),
            (-1, 0, 0),
            _least_busy(tours),
        )
        ceiling = np.inf if biased else limit  # on a changed route's duration
        for rank in range(min(NEIGHBOURS + 1, trip.nearest.shape[1])):
            other = trip.nearest[customer, rank]
            b = owner[other] if rank else idle
            j = position_of(tours, b, other) if rank else 1
            for kind in range(TO_IDLE) if rank else range(TO_IDLE, TO_IDLE + (a != b)):
                _move(trip, trial, kind, a, i, b, j)
                measure(trip, trial, b)
                if trial.duration[b] <= ceiling:
                    measure(trip, trial, a)
                    if trial.duration[a] <= ceiling and score(trip, trial) < limit:
                        limit, chosen = score(trip, trial), (kind, b, j)
                copy_route(tours, trial, a)
                copy_route(tours, trial, b)
        kind, b, j = chosen
        if kind >= 0:
            _move(trip, trial, kind, a, i, b, j)
            for k in (a, b):
                measure(trip, trial, k)
                copy_route(trial, tours, k)
                claim(tours, k, owner)
            moved, now = True, score(trip, tours)
            if now < score(trip, best):
                copy_tours(tours, best)
    return moved


@hot_kernel
def _place(trip: Trip, tours: Tours, owner: Ints, customer: int) -> None:
    """Inserts the customer where the makespan grows least, and then the total duration."""
    longest, least, chosen = makespan(tours), (np.inf, np.inf), (0, 0)
    for k in range(len(tours.length)):
        position, detour = cheapest_place(trip, tours, k, customer, np.int64(0))
        added = detour + trip.service[customer, k]
        option = (max(longest, tours.duration[k] + added), added)
        if option < least:
            least, chosen = option, (k, position)
    insert(trip, tours, chosen[0], chosen[1], customer)
    measure(trip, tours, chosen[0])
    owner[customer] = chosen[0]


@kernel
def _perturb(trip: Trip, tours: Tours, owner: Ints, rng: Rng) -> None:
    """Takes out a tenth of the customers, those on the longest detours, and puts them back."""
    detour = np.zeros(len(owner))
    for k, stops in enumerate(tours.stops):
        for i in range(1, tours.length[k] + 1):
            before, here, after = stops[i - 1], stops[i], stops[i + 1]
            direct = trip.travel[before, after]
            detour[here] = trip.travel[before, here] + trip.travel[here, after] - direct
    removed = np.empty(1 + len(owner) // 10, np.int64)
    for i in range(len(removed)):
        customer = removed[i] = 1 + np.argmax(detour[1:])
        detour[customer] = -np.inf
        cut(tours, owner[customer], position_of(tours, owner[customer], customer), np.int64(1))
        measure(trip, tours, owner[customer])
    _place_all(trip, tours, owner, removed, rng)


@hot_kernel
def _place_all(trip: Trip, tours: Tours, owner: Ints, customers: Ints, rng: Rng) -> None:
    for left in range(len(customers), 0, -1):  # in random order
        pick = below(rng, left)
        _place(trip, tours, owner, customers[pick])
        customers[pick] = customers[left - 1]


@kernel
def record_to_record(trip: Trip, sweeps: int, rng: Rng, stop: Bools) -> Tours:
    """Runs to the thesis's stopping rule; or, given `sweeps` >= 0, for that many instead.

    Another thread can end the search by setting `stop[0]`.
    """
    tours, trial, best = empty_tours(trip), empty_tours(trip), empty_tours(trip)
    owner = np.zeros(len(trip.travel), np.int64)
    _place_all(trip, tours, owner, np.arange(1, len(owner)), rng)
    copy_tours(tours, best)
    failures = done = 0
    while failures < ATTEMPTS if sweeps < 0 else done < sweeps:
        record, step = score(trip, best), 0
        copy_tours(tours, trial)
        while done != sweeps:
            threshold = (1 + DEVIATION) * score(trip, best) if step < UPHILL_SWEEPS else -np.inf
            done, step = done + 1, step + 1
            if (
                not _sweep(trip, tours, trial, owner, threshold, best, stop)
                and step > UPHILL_SWEEPS
            ):
                break
        if stop[0]:
            break
        failures = 0 if score(trip, best) < record - EPSILON else failures + 1
        _perturb(trip, tours, owner, rng)
    return best
