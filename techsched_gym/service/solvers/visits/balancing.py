"""Evens out the loads of routes, by bisecting on the largest share of their hours anyone works."""

from collections.abc import Callable

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.solvers.visits.day import Timetable, VisitDay

ROUNDS = 4


def balance_routes(
    day: VisitDay,
    first: Timetable,
    percent: float,
    search: Callable[[Timetable, Floats], Timetable],
) -> Timetable:
    """Returns a plan with more even loads, which adds up to `percent` of the service time.

    `search` revises a plan so that no route's travel and prices exceed the given (K,) limits.
    """
    budget = (first.load - first.travel).sum() * percent / 100
    if not (budget and day.hours.any()):
        return first
    hours = np.maximum(day.hours, 1e-9 * day.hours.max())
    plan, too_low = first, first.load.sum() / hours.sum()
    high = (first.load / hours)[day.hours > 0].max()
    for _ in range(ROUNDS):
        if high < 1.05 * too_low:
            break
        share = (too_low + high) / 2
        # The search can only limit a route's cost, in which prices stand for service times.
        max_load = np.where(day.hours > 0, share * hours, 1.01 * plan.load)
        trial = search(plan, max_load * _cost_per_load(day, plan))
        peak = (trial.load / hours)[day.hours > 0].max()
        added = max(trial.load.sum() - first.load.sum(), trial.cost - first.cost)
        if (
            peak < high
            and added <= budget
            and day.served(trial) >= day.served(plan)
            and (trial.overtime**2).sum() <= (plan.overtime**2).sum()
        ):
            plan, high = trial, peak
        else:
            too_low = share
    return plan


def _cost_per_load(day: VisitDay, plan: Timetable) -> Floats:
    """Returns (K,): the ratio of each route's travel and prices to its load."""
    cost = plan.travel + [day.price[k, route].sum() for k, route in enumerate(plan.routes)]
    return np.divide(cost, plan.load, out=np.ones(len(cost)), where=plan.load > 0)
