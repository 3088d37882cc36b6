"""Improving a plan for random durations, under which a load that only just fits often runs over.

Overtime as a function of the load has a kink at capacity, and expected overtime is a smooth version
of it. Here that is approximated by a parabola that joins the two straight parts. The parabola's
width makes it exact for a normally distributed load whose mean equals the capacity.
"""

import math
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import Day, least_gain, load_of, units
from techsched_gym.solvers.jit import hot_kernel, kernel

HALF_WIDTH = 4 / math.sqrt(2 * math.pi)  # of the parabola, in standard deviations of a full load
MAX_WORK = 100_000_000  # chains tried


class _Loads(NamedTuple):
    """The technicians' loads, the penalty on a unit of overtime, and the least gain that counts."""

    excess: Floats  # (K,): load less capacity
    width: Floats  # (K,): how far from capacity the parabola reaches
    penalty: float
    least_gain: float


class _Chain(NamedTuple):
    """A move in which a task goes to `taker`, who passes one of type `passed` on to `last`.

    If the taker passes nothing on, `passed` and `last` are -1.
    """

    change: float  # in expected cost
    taker: int
    passed: int
    last: int


@hot_kernel
def expected_overtime(excess: float, width: float) -> float:
    """Approximates the expected overtime of a load whose mean passes capacity by `excess`."""
    if abs(excess) >= width:
        return max(excess, 0.0)
    return (excess + width) ** 2 / (4 * width)


@hot_kernel
def _penalty_change(loads: _Loads, k: int, time: float) -> float:
    """Returns the change in technician k's expected penalty if their load changes by `time`."""
    excess, width = loads.excess[k], loads.width[k]
    before, after = expected_overtime(excess, width), expected_overtime(excess + time, width)
    return loads.penalty * (after - before)


@hot_kernel
def _marginal_penalty(loads: _Loads, k: int) -> float:
    """Returns the slope of k's expected penalty: the penalty times the chance of overtime."""
    excess, width = loads.excess[k], loads.width[k]
    if abs(excess) >= width:
        return loads.penalty * (excess > 0)
    return loads.penalty * (excess + width) / (2 * width)


@hot_kernel
def _best_chain(day: Day, counts: Ints, loads: _Loads, k: int, r: int) -> tuple[_Chain, int]:
    """Returns the best move that takes a task of type r from k, and the number of moves tried."""
    (K, R), cost, time = counts.shape, day.cost, day.time
    best, tried, tie = _Chain(0.0, -1, -1, -1), K, loads.least_gain
    given_up = _penalty_change(loads, k, -time[k, r]) - cost[k, r, 0]
    marginal_cost = cost[k, r, 0] + _marginal_penalty(loads, k) * time[k, r] - tie
    for taker in range(K):
        if not day.allowed[taker, r]:
            continue
        # The penalty is convex, so a chain gains only if one of its steps gains at the margin.
        if cost[taker, r, 0] + _marginal_penalty(loads, taker) * time[taker, r] >= marginal_cost:
            continue
        change = given_up + cost[taker, r, 0] + _penalty_change(loads, taker, time[taker, r])
        if change < best.change - tie:
            best = _Chain(change, taker, -1, -1)
        for s in range(R):
            if s == r or not counts[taker, s]:
                continue
            exchanged = cost[taker, r, 0] - cost[taker, s, 0]
            exchanged += _penalty_change(loads, taker, time[taker, r] - time[taker, s])
            tried += K
            for last in range(K):
                if last == taker or not day.allowed[last, s]:
                    continue
                if last == k:
                    ends = _penalty_change(loads, k, time[k, s] - time[k, r]) - cost[k, r, 0]
                else:
                    ends = given_up + _penalty_change(loads, last, time[last, s])
                change = exchanged + ends + cost[last, s, 0]
                if change < best.change - tie:
                    best = _Chain(change, taker, s, last)
    return best, tried


@hot_kernel
def _move_task(day: Day, counts: Ints, loads: _Loads, r: int, giver: int, taker: int) -> None:
    counts[giver, r] -= 1
    counts[taker, r] += 1
    loads.excess[giver] -= day.time[giver, r]
    loads.excess[taker] += day.time[taker, r]


@hot_kernel
def _mean_job_time(day: Day, counts: Ints) -> float:
    """Returns the mean time of the plan's jobs, weighted by their times.

    A load's variance is about proportional to the load times this mean.
    """
    work = squares = 0.0
    for k in range(counts.shape[0]):
        for r in range(counts.shape[1]):
            work += counts[k, r] * day.time[k, r]
            squares += counts[k, r] * day.time[k, r] ** 2
    return squares / work if work else 0.0


@kernel
def hedge(day: Day, penalty: float, scatter: float, counts: Ints) -> bool:
    """Moves and swaps tasks while that lowers the cost plus `penalty` times expected overtime.

    Costs must be per task. `scatter` is the coefficient of variation of a job's duration. Returns
    True if no load is near its capacity, in which case the noise does not matter and the plan is
    unchanged.
    """
    K, R = counts.shape
    loads = _Loads(np.empty(K), np.empty(K), penalty, least_gain(units(day), penalty))
    size, is_far = _mean_job_time(day, counts), True
    for k in range(K):
        loads.excess[k] = load_of(day.time, counts, k) - day.capacity[k]
        loads.width[k] = HALF_WIDTH * scatter * math.sqrt(day.capacity[k] * size)
        is_far &= abs(loads.excess[k]) >= loads.width[k]
    if is_far:
        return True
    work, gained = 0, True
    while gained and work < MAX_WORK:
        gained = False
        for k in range(K):
            for r in range(R):
                while counts[k, r] and work < MAX_WORK:
                    chain, tried = _best_chain(day, counts, loads, k, r)
                    work += tried
                    if chain.taker < 0:
                        break
                    gained = True
                    _move_task(day, counts, loads, r, k, chain.taker)
                    if chain.passed >= 0:
                        _move_task(day, counts, loads, chain.passed, chain.taker, chain.last)
    return False
