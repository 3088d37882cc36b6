"""Planning for a team that forgets, falls absent and leaves: a soft share-out of mean demand.

Each type is shared by a softmax over what its tasks would cost each person in the long run, with a
rent on the time of those who would be too busy. From the tasks that someone can expect follows what
a unit of experience is worth: the time that it saves, while it is remembered and they stay.
"""

import math
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import Effects
from techsched_gym.solvers.jit import hot_kernel, kernel

PERIODS = 5  # into which the rest of the horizon is cut
GROWTH = 2.5  # each is this many times as long as the one before, as learning slows down


class Skills(NamedTuple):
    """The curves of n teams; each array is (n, K, R)."""

    max_rate: Floats
    learning: Floats
    initial_experience: Floats
    experience: Floats


class Periods(NamedTuple):
    """The days after today."""

    kept: Floats  # share of today's gained experience that is left at the period's end
    built: Floats  # experience that one task a day has built by then
    staying: Floats  # its days, times the chance that a person is still there
    remembered: Floats  # that, times what is left of a unit gained today


def periods_ahead(days: int, effects: Effects) -> Periods:
    lengths = GROWTH ** np.arange(PERIODS)
    ends = max(days, 1e-9) * lengths.cumsum() / lengths.sum()
    forgetting, leaving = max(effects.fade, 1e-12), max(effects.turnover, 1e-12)

    def discounted_days(rate: float) -> Floats:
        """Up to each period's end."""
        return -np.expm1(-rate * ends) / rate

    return Periods(
        kept=np.exp(-forgetting * ends),
        built=discounted_days(forgetting),
        staying=np.diff(discounted_days(leaving), prepend=0.0),
        remembered=np.diff(discounted_days(leaving + forgetting), prepend=0.0),
    )


@hot_kernel
def _experience_after(periods: Periods, p: int, start: float, now: float, gain: float) -> float:
    return start + periods.kept[p] * (now - start) + periods.built[p] * gain


@kernel
def mean_time(skills: Skills, periods: Periods, gain: Floats) -> Floats:
    """(n, K, R): of a task over the days ahead, for someone who gains that much each day."""
    time = np.empty(gain.shape)
    for cell in np.ndindex(gain.shape):
        start, now = skills.initial_experience[cell], float(skills.experience[cell])
        before, inexperience, days = now, 0.0, 0.0
        for p in range(PERIODS):
            after = _experience_after(periods, p, start, now, gain[cell])
            inexperience += periods.staying[p] * 2 / (before + after)
            before, days = after, days + periods.staying[p]
        time[cell] = (1 + skills.learning[cell] * inexperience / days) / skills.max_rate[cell]
    return time


@kernel
def experience_value(skills: Skills, periods: Periods, gain: Floats) -> Floats:
    """(n, K, R): the time that one more unit saves on one task a day, at that daily gain."""
    value = np.empty(gain.shape)
    for cell in np.ndindex(gain.shape):
        start, now = skills.initial_experience[cell], float(skills.experience[cell]) + 1
        before, steepness = now, 0.0
        for p in range(PERIODS):
            after = _experience_after(periods, p, start, now, gain[cell])
            steepness += periods.remembered[p] / (before * after)
            before = after
        value[cell] = steepness * skills.learning[cell] / skills.max_rate[cell]
    return value


class Market(NamedTuple):
    """What is to be shared out, in each of n teams."""

    time: Floats  # (n, K, R), per task; infinite for those who are not qualified
    demand: Floats  # (n, R), on a mean day
    hours: Floats  # (n, K): the share by which a load passes these is the rent, up to 1
    softness: Floats  # (n,), of the softmax, as a share of the least cost


class Shares(NamedTuple):
    tasks: Floats  # (n, K, R), on a mean day
    behind: Floats  # (n, K, R): cost with rent, as a share above the type's least; at most 1


@kernel
def share_out(market: Market, rents: Floats, rounds: int) -> Shares:
    """Moves the (n, K) `rents` towards those that the resulting loads call for."""
    n, K, R = market.time.shape
    shares = Shares(np.zeros((n, K, R)), np.ones((n, K, R)))
    claim, load = np.empty(K), np.empty(K)
    for i in range(n):
        step = 1.5 * market.softness[i]  # a longer one would overshoot
        for _ in range(rounds):
            load[:] = 0.0
            for r in range(R):
                least, claims = np.inf, 0.0
                for k in range(K):
                    claim[k] = (1 + rents[i, k]) * market.time[i, k, r]
                    least = min(least, claim[k])
                if least == np.inf:
                    continue
                for k in range(K):
                    behind = claim[k] / least - 1
                    shares.behind[i, k, r] = min(behind, 1.0)
                    claim[k] = math.exp(-behind / market.softness[i]) if behind < 1 else 0.0
                    claims += claim[k]
                for k in range(K):
                    shares.tasks[i, k, r] = market.demand[i, r] * claim[k] / claims
                    if claim[k]:
                        load[k] += shares.tasks[i, k, r] * market.time[i, k, r]
            for k in range(K):
                excess = min(1.0, load[k] / (market.hours[i, k] + 1e-30) - 1)
                rents[i, k] = max(0.0, rents[i, k] + step * (excess - rents[i, k]))
    return shares
