"""Lower bounds that need no search, and the common step of figures, which sharpens any bound."""

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.solvers.assignment.day import FIT_TOLERANCE, Day, plan_cost
from techsched_gym.solvers.assignment.greedy import cheapest

ROUNDING = 1e-13  # relative
DENOMINATORS = (1, 100, 600, 3_600, 10_000)  # whole numbers, decimals, minutes and seconds


def lagrangian_bound(day: Day, prices: Floats) -> float:
    """No plan has less cost plus overtime, if that is charged at the highest of the (K,) `prices`.

    Each technician's time is paid for at its price, and its capacity refunded. Capacity then binds
    no more, so the cheapest plan is easily found.
    """
    tasks = np.arange(day.cost.shape[2]) if day.cost.shape[2] > 1 else np.ones(1)
    priced = day._replace(cost=day.cost + (prices[:, None] * day.time)[..., None] * tasks)
    counts = np.empty(day.time.shape, np.int64)
    cheapest(priced, counts)
    paid, refund = plan_cost(priced.cost, counts), float(prices @ day.capacity)
    return paid - refund - ROUNDING * (abs(paid) + refund)


def common_step(*figures: Floats) -> float:
    """The largest number of which all the figures are whole multiples; 0 if none is in sight."""
    values = np.concatenate([array.ravel() for array in figures])
    for denominator in DENOMINATORS:
        scaled = values * denominator
        whole = np.rint(scaled)
        if (np.abs(scaled - whole) <= ROUNDING * np.abs(scaled)).all() and abs(whole).max() < 1e9:
            return float(np.gcd.reduce(whole.astype(np.int64))) / denominator
    return 0.0


def round_up(bound: float, step: float) -> float:
    return step * float(np.ceil(bound / step - 1e-4)) if step else bound


def usable_capacity(day: Day) -> Day:
    """The day with the same plans that fit, but without the ends of shifts that no load fills."""
    step = common_step(day.time)
    if not step:
        return day
    return day._replace(capacity=step * np.floor(day.capacity * (1 + FIT_TOLERANCE) / step))
