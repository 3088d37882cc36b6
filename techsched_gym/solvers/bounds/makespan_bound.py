"""A lower bound on one day's makespan, at given service times. docs/bound.md has the proof."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from techsched_gym.model.checks import Bools, Floats, Ints

BISECTIONS = 22
TOLERANCE = 1e-9  # Routes get this share of extra time, so rounding never lifts the bound too high.
TINY = 1e-100  # It stands in for a time of 0 in a division.


class TravelBound(NamedTuple):
    """A route's travel time is at least its customers' largest `trip` plus all their `legs`."""

    trip: Floats  # (n,)
    legs: Floats  # (n,)


def _shortest_from_depot(travel: Floats) -> Floats:
    """Returns the shortest time to each customer. The path may lead through other customers."""
    times, changed = travel[0], np.ones(len(travel), bool)
    while changed.any():
        via_changed = (times[changed, None] + travel[changed]).min(axis=0)
        times, changed = np.minimum(times, via_changed), via_changed < times
    return times[1:]


def travel_bounds(travel: Floats, return_to_depot: bool) -> tuple[TravelBound, TravelBound]:
    """Returns a bound that suits short routes, and one that suits long ones.

    The first counts the shortest trip to a route's farthest customer. The second counts each
    customer's shortest legs to other places. Neither needs symmetry or the triangle inequality.
    """
    trip = _shortest_from_depot(travel)
    to_others = travel + np.diag(np.full(len(travel), np.inf))
    legs = to_others.min(axis=0)[1:]
    if return_to_depot:
        trip = trip + _shortest_from_depot(travel.T)
        # A customer has two different neighbours, or the depot twice, and pays half of each leg.
        either_way = np.minimum(to_others, to_others.T)[1:]
        nearest = np.partition(np.hstack([either_way, either_way[:, :1]]), 1, axis=1)[:, :2]
        legs = np.maximum(nearest.sum(axis=1), legs + to_others.min(axis=1)[1:]) / 2
    return TravelBound(trip, np.zeros_like(trip)), TravelBound(np.zeros_like(legs), legs)


def best_weights(time: Floats, allowed: Bools, demand: Ints) -> Floats:
    """Returns the (K,) shadow prices of sharing out the (R,) `demand` with the least makespan.

    The linear program's variables are the weights, which add up to 1, and then a cost for each
    type. It maximises the demand's cost, where no type costs more than anyone's weighted `time`.
    """
    (K, R), (k, r) = time.shape, np.nonzero(allowed & (demand > 0))
    rows, unit = np.arange(len(k)), max(time[k, r].mean(), TINY)
    cost_limits = sparse.hstack(
        [
            sparse.coo_array((-time[k, r] / unit, (rows, k)), (len(k), K)),
            sparse.coo_array((np.ones(len(k)), (rows, r)), (len(k), R)),
        ]
    )
    is_weight = np.arange(K + R) < K
    objective = np.append(np.zeros(K), -demand)
    result = linprog(objective, cost_limits, np.zeros(len(k)), [is_weight], [1.0])
    return result.x[:K].clip(0) if result.success else np.ones(K)


class MakespanBound(NamedTuple):
    """One day of routing, with weights for its technicians. Any weights give a valid bound."""

    task_type: Ints  # (n,)
    allowed: Bools  # (K, R)
    travel: tuple[TravelBound, ...]
    weights: Floats  # (K,)

    def is_too_short(self, makespan: float, service_time: Floats) -> bool:
        """Returns True only if no routes can meet the makespan at the (K, R) service times.

        A customer takes a share of the time that the trip leaves of the makespan. One technician's
        shares add up to at most 1, so the weighted shares add up to at most the weights.
        """
        service = np.where(self.allowed, service_time, np.inf)[:, self.task_type]
        for trip, legs in self.travel:
            needed, left = service + legs, (1 + TOLERANCE) * makespan - trip
            fits = needed <= left
            weighted = np.where(fits, self.weights[:, None] * np.where(fits, needed, 0), np.inf)
            shares = weighted.min(axis=0) / np.maximum(left, TINY)
            if shares.sum() > self.weights @ fits.any(axis=1):
                return True
        return False

    def least(self, service_time: Floats, at_most: float = np.inf) -> float:
        """Returns a lower bound on the makespan at these service times, up to `at_most`."""
        # The quickest technicians could meet this makespan, as far as the bound can tell.
        quickest = np.where(self.allowed, service_time, np.inf).min(axis=0)[self.task_type]
        enough = max(trip.max() + (quickest + legs).sum() for trip, legs in self.travel)
        low, high = 0.0, float(min(enough, at_most))
        if self.is_too_short(high, service_time):
            return high
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.is_too_short(middle, service_time) else (low, middle)
        return low
