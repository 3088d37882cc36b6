"""Improving a priced plan for noisy durations, under which a day that only just fits runs over.

A load's expected overtime rounds off the kink at capacity. Here it is the parabola that joins the
two straight parts, and that is right at capacity for a normal load.
"""

import math
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import Day, load_of, units
from techsched_gym.solvers.assignment.priced import least_gain
from techsched_gym.solvers.jit import hot_kernel, kernel

HALF_WIDTH = 4 / math.sqrt(2 * math.pi)  # of the parabola, in standard deviations of a full load
MOST_WORK = 100_000_000  # chains tried


class _Team(NamedTuple):
    excess: Floats  # (K,): load less capacity
    width: Floats  # (K,): how far from capacity the parabola reaches
    penalty: float


class _Chain(NamedTuple):
    """A task goes to `taker`, who may pass one of type `passed` on to `last`, or else has -1."""

    change: float  # in expected cost
    taker: int
    passed: int
    last: int


@hot_kernel
def expected_overtime(excess: float, width: float) -> float:
    if abs(excess) >= width:
        return max(excess, 0.0)
    return (excess + width) ** 2 / (4 * width)


@hot_kernel
def _charge(team: _Team, k: int, time: float) -> float:
    """The change in a technician's expected penalty if their load changes by `time`."""
    excess, width = team.excess[k], team.width[k]
    before, after = expected_overtime(excess, width), expected_overtime(excess + time, width)
    return team.penalty * (after - before)


@hot_kernel
def _rent(team: _Team, k: int) -> float:
    """The slope of that charge: the penalty times the chance of running over."""
    excess, width = team.excess[k], team.width[k]
    if abs(excess) >= width:
        return team.penalty * (excess > 0)
    return team.penalty * (excess + width) / (2 * width)


@hot_kernel
def _best_chain(day: Day, counts: Ints, team: _Team, k: int, r: int) -> tuple[_Chain, int]:
    """The best way for k to give up a task of type r, and the number of ways tried."""
    (K, R), cost, time = counts.shape, day.cost, day.time
    best, tried = _Chain(0.0, -1, -1, -1), K
    given_up = _charge(team, k, -time[k, r]) - cost[k, r, 0]
    at_the_margin = cost[k, r, 0] + _rent(team, k) * time[k, r]
    for taker in range(K):
        if not day.allowed[taker, r]:
            continue
        # The charge is convex, so a chain can gain only if one of its steps gains at the margin.
        if cost[taker, r, 0] + _rent(team, taker) * time[taker, r] >= at_the_margin:
            continue
        change = given_up + cost[taker, r, 0] + _charge(team, taker, time[taker, r])
        if change < best.change:
            best = _Chain(change, taker, -1, -1)
        for s in range(R):
            if s == r or not counts[taker, s]:
                continue
            exchanged = cost[taker, r, 0] - cost[taker, s, 0]
            exchanged += _charge(team, taker, time[taker, r] - time[taker, s])
            tried += K
            for last in range(K):
                if last == taker or not day.allowed[last, s]:
                    continue
                if last == k:
                    ends = _charge(team, k, time[k, s] - time[k, r]) - cost[k, r, 0]
                else:
                    ends = given_up + _charge(team, last, time[last, s])
                change = exchanged + ends + cost[last, s, 0]
                if change < best.change:
                    best = _Chain(change, taker, s, last)
    return best, tried


@hot_kernel
def _hand_over(day: Day, counts: Ints, team: _Team, r: int, giver: int, taker: int) -> None:
    counts[giver, r] -= 1
    counts[taker, r] += 1
    team.excess[giver] -= day.time[giver, r]
    team.excess[taker] += day.time[taker, r]


@hot_kernel
def _size_of_a_job(day: Day, counts: Ints) -> float:
    """Weighted by time, so that a load's variance is in proportion to the load times this."""
    work = squares = 0.0
    for k in range(counts.shape[0]):
        for r in range(counts.shape[1]):
            work += counts[k, r] * day.time[k, r]
            squares += counts[k, r] * day.time[k, r] ** 2
    return squares / work if work else 0.0


@kernel
def hedge(day: Day, penalty: float, scatter: float, counts: Ints) -> bool:
    """Moves and swaps tasks while that lowers the cost plus `penalty` times expected overtime.

    Costs must be per task. `scatter` is a job's standard deviation over its mean. Returns whether
    the noise is of no account, because no load was near its capacity; the plan then stays.
    """
    K, R = counts.shape
    team, size, is_clear = (
        _Team(np.empty(K), np.empty(K), penalty),
        _size_of_a_job(day, counts),
        True,
    )
    for k in range(K):
        team.excess[k] = load_of(day.time, counts, k) - day.capacity[k]
        team.width[k] = HALF_WIDTH * scatter * math.sqrt(day.capacity[k] * size)
        is_clear &= abs(team.excess[k]) >= team.width[k]
    if is_clear:
        return True
    enough, work, gained = least_gain(units(day), penalty), 0, True
    while gained and work < MOST_WORK:
        gained = False
        for k in range(K):
            for r in range(R):
                while counts[k, r] and work < MOST_WORK:
                    chain, tried = _best_chain(day, counts, team, k, r)
                    work += tried
                    if chain.change >= -enough:
                        break
                    gained = True
                    _hand_over(day, counts, team, r, k, chain.taker)
                    if chain.passed >= 0:
                        _hand_over(day, counts, team, chain.passed, chain.taker, chain.last)
    return False
