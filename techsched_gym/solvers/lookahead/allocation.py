"""Allocates mean demand to technicians who forget, are absent and leave, and values experience.

Each task type is divided by a softmax over what its tasks would cost each technician in the long
run. That cost includes a shadow price on the time of those who would be too busy. The tasks that a
technician can then expect determine the value of a unit of experience: it is the time that the unit
saves for as long as it is remembered and the technician stays.
"""

import math
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import Effects
from techsched_gym.solvers.jit import hot_kernel, kernel

PERIODS = 5  # The rest of the horizon is divided into this many periods.
GROWTH = 2.5  # Each period is this many times as long as the last, because learning slows down.


class Curves(NamedTuple):
    """The learning curves and experience of n teams. Each array is (n, K, R)."""

    max_rate: Floats
    learning: Floats
    initial_experience: Floats
    experience: Floats


class Periods(NamedTuple):
    """The effects of forgetting and turnover in each period of the days after today."""

    kept: Floats  # The share of today's gained experience that is left at the period's end.
    built: Floats  # The experience that one task a day has built up by then.
    staying: Floats  # The period's days, weighted by the chance that a person has not left.
    remembered: Floats  # Those days, also weighted by what is left of experience gained today.


def periods_ahead(days: int, effects: Effects) -> Periods:
    """Divides the next `days` days into periods, and returns the discount factors of each."""
    lengths = GROWTH ** np.arange(PERIODS)
    ends = max(days, 1e-9) * lengths.cumsum() / lengths.sum()
    forgetting, leaving = max(effects.fade, 1e-12), max(effects.turnover, 1e-12)

    def discounted_days(rate: float) -> Floats:
        """Returns the days up to each period's end, discounted at this daily rate."""
        return -np.expm1(-rate * ends) / rate

    return Periods(
        kept=np.exp(-forgetting * ends),
        built=discounted_days(forgetting),
        staying=np.diff(discounted_days(leaving), prepend=0.0),
        remembered=np.diff(discounted_days(leaving + forgetting), prepend=0.0),
    )


@hot_kernel
def _experience_after(periods: Periods, p: int, start: float, now: float, gain: float) -> float:
    """Returns the experience at the end of period p, for someone who gains `gain` each day."""
    return start + periods.kept[p] * (now - start) + periods.built[p] * gain


@kernel
def mean_time(curves: Curves, periods: Periods, gain: Floats) -> Floats:
    """Returns the (n, K, R) mean service time over the days ahead, at this daily `gain`."""
    time = np.empty(gain.shape)
    for cell in np.ndindex(gain.shape):
        start, now = curves.initial_experience[cell], float(curves.experience[cell])
        before, inexperience, days = now, 0.0, 0.0
        for p in range(PERIODS):
            after = _experience_after(periods, p, start, now, gain[cell])
            inexperience += periods.staying[p] * 2 / (before + after)
            before, days = after, days + periods.staying[p]
        time[cell] = (1 + curves.learning[cell] * inexperience / days) / curves.max_rate[cell]
    return time


@kernel
def experience_value(curves: Curves, periods: Periods, gain: Floats) -> Floats:
    """Returns the (n, K, R) time that one more unit of experience saves over the days ahead.

    The saving is for one task a day, done by a technician whose experience grows by `gain` a day.
    """
    value = np.empty(gain.shape)
    for cell in np.ndindex(gain.shape):
        start, now = curves.initial_experience[cell], float(curves.experience[cell]) + 1
        before, steepness = now, 0.0
        for p in range(PERIODS):
            after = _experience_after(periods, p, start, now, gain[cell])
            steepness += periods.remembered[p] / (before * after)
            before = after
        value[cell] = steepness * curves.learning[cell] / curves.max_rate[cell]
    return value


class AllocationProblem(NamedTuple):
    """The demand to allocate and the technicians who can take it, in each of n teams."""

    time: Floats  # (n, K, R), per task; infinite for those who are not qualified
    demand: Floats  # (n, R), on a mean day
    capacity: Floats  # (n, K): the shadow price is the share by which a load exceeds this, up to 1
    temperature: Floats  # (n,): that of the softmax, as a share of the type's least cost


class Allocation(NamedTuple):
    """Each technician's share of the demand, and how their cost, with shadow price, compares."""

    tasks: Floats  # (n, K, R), on a mean day
    gap: Floats  # (n, K, R): the share, up to 1, by which the cost exceeds the type's least


@kernel
def allocate(problem: AllocationProblem, shadow_prices: Floats, rounds: int) -> Allocation:
    """Allocates the demand by a softmax over the costs, and updates the shadow prices in place.

    Each round allocates at the current (n, K) `shadow_prices`, and then moves them towards the
    values that the resulting loads call for.
    """
    n, K, R = problem.time.shape
    allocation = Allocation(np.zeros((n, K, R)), np.ones((n, K, R)))
    weight, load = np.empty(K), np.empty(K)
    for i in range(n):
        step = 1.5 * problem.temperature[i]  # A longer step would overshoot.
        for _ in range(rounds):
            load[:] = 0.0
            for r in range(R):
                least, total_weight = np.inf, 0.0
                for k in range(K):
                    weight[k] = (1 + shadow_prices[i, k]) * problem.time[i, k, r]
                    least = min(least, weight[k])
                if least == np.inf:
                    continue
                for k in range(K):
                    gap = weight[k] / least - 1
                    allocation.gap[i, k, r] = min(gap, 1.0)
                    weight[k] = math.exp(-gap / problem.temperature[i]) if gap < 1 else 0.0
                    total_weight += weight[k]
                for k in range(K):
                    allocation.tasks[i, k, r] = problem.demand[i, r] * weight[k] / total_weight
                    if weight[k]:
                        load[k] += allocation.tasks[i, k, r] * problem.time[i, k, r]
            for k in range(K):
                excess = min(1.0, load[k] / (problem.capacity[i, k] + 1e-30) - 1)
                current = shadow_prices[i, k]
                shadow_prices[i, k] = max(0.0, current + step * (excess - current))
    return allocation
