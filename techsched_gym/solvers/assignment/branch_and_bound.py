"""Depth-first branch and bound on the day's linear relaxation.

Two things keep the trees small. First, it can branch on a technician's total number of tasks. Tasks
take similar times, so much of the relaxation's gap comes from the fraction of a task that fills a
technician's day, and one such branch removes it. Second, it computes a penalty for both sides of
every possible branch before it chooses one, which often prunes a side without solving it.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import (
    FIT_TOLERANCE,
    Day,
    copy_plan,
    plan_overtime,
    serves_demand,
    units,
)
from techsched_gym.solvers.assignment.simplex import (
    SOLVED,
    STALLED,
    Relaxation,
    branch_penalties,
    build_relaxation,
    pivot,
    reset_basis,
    solve_relaxation,
)
from techsched_gym.solvers.jit import hot_kernel, kernel, shared_kernel
from techsched_gym.solvers.ties import is_less

INTEGER_TOLERANCE = 1e-9
GAP = 1e-11  # relative: a plan this close to the bound is optimal
STEP_SHARE = 0.999  # the share of a goal's step that a node must gain; the rest is for rounding
NODES_PER_BASIS = 256  # after so many nodes, the basis inverse is rebuilt
PIVOTS_PER_NODE = 20  # on average; a search that needs more stops early
LEAST_OVERTIME = -1.0  # in place of an overtime limit: minimise overtime, not cost
WIDEST_TIMES = 1e7  # the largest ratio of the longest time to the shortest
MAX_STACKED = 4_000_000  # ranges of variables, in all the open nodes


class Goal(NamedTuple):
    """The objective: the least cost plus `penalty` times overtime, with overtime within `limit`."""

    limit: float  # or LEAST_OVERTIME
    penalty: float
    step: float  # objective values that differ do so by at least this much
    tie: float = 0.0  # as in `Relaxation`


class Outcome(NamedTuple):
    """What a search found and proved."""

    found: bool  # whether there is a plan within the limit on overtime
    complete: bool  # whether the search ended, so that the plan is optimal or none exists
    bound: float  # a lower bound on the objective
    work: float


@kernel
def _root(day: Day, goal: Goal, unit: float, cost_unit: float) -> Relaxation:
    """Builds the root relaxation, with each type's cheapest technician in the starting basis.

    Times are divided by `unit`, and costs by `cost_unit`.
    """
    K, R = day.time.shape
    limit, penalty = goal.limit, goal.penalty
    by_cost, width = limit != LEAST_OVERTIME, day.cost.shape[2]
    table = np.zeros((K * R if by_cost and width > 1 else 0, width))
    lp = build_relaxation(day, table, unit, goal.tie)
    activity, tasks = K * R + K, day.demand.sum()
    for k in range(K):
        room = (day.capacity[k] + limit) * (1 + FIT_TOLERANCE) if by_cost else np.inf
        most = 0.0
        for r in range(R):
            v, time = k * R + r, day.time[k, r]
            if day.allowed[k, r]:
                lp.high[v] = (
                    day.demand[r] if time * day.demand[r] <= room else np.floor(room / time)
                )
            most += lp.high[v] * time / unit
            for j in range(width if len(table) else 0):
                table[v, j] = day.cost[k, r, j] / cost_unit
            lp.slope[v] = day.cost[k, r, 0] / cost_unit if by_cost else 0.0
        capacity = min(day.capacity[k] / unit, most + 1)
        lp.high[K * R + k] = max(0.0, min(most, room / unit) - capacity) if limit else 0.0
        lp.slope[K * R + k] = penalty * unit / cost_unit if by_cost else 1.0
        lp.high[activity + R + k] = capacity
        lp.high[activity + R + K + k] = tasks
        lp.high[-1] += lp.high[K * R + k]
    if 0 < limit < np.inf:
        lp.high[-1] = limit / unit
    reset_basis(lp)
    for r in range(R):
        d = day.demand[r]
        lp.low[activity + r] = lp.high[activity + r] = d
        cheapest, price = -1, np.inf
        for v in range(r, K * R, R):
            if lp.high[v] > 0:
                mean = (table[v, d] - table[v, 0]) / d if len(table) else lp.slope[v]
                if is_less(mean, price):
                    cheapest, price = v, mean
        if cheapest >= 0:
            lp.dual[r] = price
            pivot(lp, r, cheapest, 0.0)
    return lp


@hot_kernel
def _cutoff(
    lp: Relaxation, day: Day, counts: Ints, limit: float, unit: float, step: float
) -> float:
    """Returns the value that a node's bound must be under for the node to improve on `counts`.

    It is infinite if `counts` is not a feasible plan.
    """
    overtime = plan_overtime(day.time, day.capacity, counts)
    if not serves_demand(day, counts) or 0 <= limit < overtime * (1 - FIT_TOLERANCE):
        return np.inf
    if limit == LEAST_OVERTIME:
        magnitude = 1 + overtime / unit + len(day.capacity)
        return overtime / unit - max(GAP * magnitude, STEP_SHARE * step)
    total = lp.slope[counts.size] * overtime / unit
    magnitude = 1.0 + total
    for v, count in enumerate(counts.flat):
        cost = lp.table[v, count] if len(lp.table) else lp.slope[v] * count
        total, magnitude = total + cost, magnitude + abs(cost)
    return total - max(GAP * magnitude, STEP_SHARE * step)


@hot_kernel
def _best_branch(lp: Relaxation, integer: Floats, gap: float) -> tuple[int, float, float]:
    """Chooses the fractional variable with the largest product of its two branching penalties.

    Returns the variable, or -1 if there is none, and the penalties for rounding it down and up.
    """
    chosen, best, rises = -1, -1.0, (0.0, 0.0)
    for row, v in enumerate(lp.basis):
        if integer[v] and abs(lp.value[v] - np.rint(lp.value[v])) > INTEGER_TOLERANCE:
            down, up = branch_penalties(lp, row, integer)
            score = (min(down, gap, 1e3) + 1e-6) * (min(up, gap, 1e3) + 1e-6)
            if score > best * (1 + lp.tie):
                chosen, best, rises = v, score, (down, up)
                if min(down, up) >= gap:
                    break
    return chosen, *rises


@hot_kernel
def _furthest_above_hull(lp: Relaxation) -> int:
    """Returns the count variable whose true cost is furthest above its convex hull, or -1.

    With a cost table that is not convex, an integer solution may still need this branch.
    """
    chosen, largest = -1, 0.0
    for v in lp.basis:
        count, start = int(np.rint(lp.value[v])), int(lp.start[v])
        if v < len(lp.table) and start < count < lp.end[v]:
            above = lp.table[v, count] - lp.table[v, start] - lp.price[v] * (count - start)
            if is_less(largest, above):
                chosen, largest = v, above
    return chosen


@hot_kernel
def _fix_by_reduced_cost(lp: Relaxation, integer: Floats, slack: float) -> None:
    """Narrows the ranges of nonbasic integer variables by reduced-cost fixing.

    A value is excluded if its reduced cost alone would raise the bound by more than `slack`.
    """
    for v in range(len(integer)):
        if not integer[v] or lp.is_basic[v] or lp.low[v] == lp.high[v]:
            continue
        value, price = lp.value[v], lp.price[v]
        if v < len(lp.table):
            most = lp.table[v, int(value)] - price * value + slack
            while lp.table[v, int(lp.high[v])] - price * lp.high[v] > most:
                lp.high[v] -= 1
            while lp.table[v, int(lp.low[v])] - price * lp.low[v] > most:
                lp.low[v] += 1
        else:
            reach = np.floor(slack / abs(lp.slope[v] - price))
            lp.low[v], lp.high[v] = max(lp.low[v], value - reach), min(lp.high[v], value + reach)


@hot_kernel
def _copy(source: Floats, target: Floats) -> None:
    for v in range(len(source)):
        target[v] = source[v]


@hot_kernel
def _restrict(low: Floats, high: Floats, v: int, value: float, downwards: bool) -> None:
    """Narrows variable v's range to the integers up to `value`, or to those above it."""
    if downwards:
        high[v] = np.floor(value)
    else:
        low[v] = np.floor(value) + 1


@hot_kernel
def _pivot_work(free: int, rows: int) -> int:
    """Estimates the work of one pivot, with `free` variables that are not fixed."""
    return 3 * free + rows * rows // 8


@hot_kernel
def root_work(day: Day) -> float:
    """Estimates the work of solving the root relaxation.

    It is infinite if the day's times are so far apart that the simplex method cannot be trusted.
    """
    (K, R), shortest, longest = day.time.shape, np.inf, 0.0
    for k in range(K):
        for r in range(R):
            if day.allowed[k, r] and day.demand[r] > 0 and day.time[k, r] > 0:
                shortest, longest = min(shortest, day.time[k, r]), max(longest, day.time[k, r])
    if longest > WIDEST_TIMES * shortest:
        return np.inf
    return 2 * (R + 2 * K) * _pivot_work(K * R, R + 2 * K)


@shared_kernel
def branch_and_bound(day: Day, counts: Ints, goal: Goal, nodes: int, work: float) -> Outcome:
    """Searches for the plan that is best for `goal`, within limits on `nodes` and `work`.

    If `counts` holds a feasible plan, that is the first incumbent. Any better plan overwrites it.
    """
    K, R = day.time.shape
    unit, cost_unit = units(day)
    lp = _root(day, goal, unit, cost_unit)
    scale = unit if goal.limit == LEAST_OVERTIME else cost_unit
    n, m = len(lp.value), len(lp.basis)
    integer = np.zeros(n)  # 1 for the cells, and for the technicians' numbers of tasks
    integer[: K * R] = integer[n - 1 - K : n - 1] = 1.0
    room = min(nodes, 4 * m + 32, 1 + MAX_STACKED // n)
    lows, highs, bounds = np.empty((room, n)), np.empty((room, n)), np.empty(room)
    candidate = np.empty_like(counts)
    step = goal.step / scale
    cutoff = _cutoff(lp, day, counts, goal.limit, unit, step)
    depth, bound, root_bound = 0, -np.inf, -np.inf
    dropped = np.inf  # the least bound of any node that was left unsolved
    pivots_left, spent = PIVOTS_PER_NODE * nodes + 4 * m, 0.0

    for node in range(1, nodes + 1):
        if pivots_left < 0 or spent >= work:
            break
        per_pivot = _pivot_work(np.int64(lp.free[0]) if node > 1 else n, m)
        most = int(min(20 * m, 1 + (work - spent) / per_pivot))
        status, bound, pivots = solve_relaxation(lp, cutoff, most)
        if (status == STALLED and most == 20 * m) or node % NODES_PER_BASIS == 0:
            reset_basis(lp)
            status, bound, more = solve_relaxation(lp, cutoff, most)
            pivots += more
        pivots_left -= pivots
        spent += 2 * n + (pivots + 4) * per_pivot + lp.free[0] * m // 4
        root_bound = bound if node == 1 else root_bound
        dropped = min(dropped, bound) if status == STALLED else dropped

        v, down, up = -1, 0.0, 0.0
        if status == SOLVED:
            if cutoff < np.inf:
                _fix_by_reduced_cost(lp, integer, cutoff - bound)
            v, down, up = _best_branch(lp, integer, cutoff - bound)
        if status == SOLVED and v < 0:
            for cell in range(K * R):
                candidate[cell // R, cell % R] = np.rint(lp.value[cell])
            reached = _cutoff(lp, day, candidate, goal.limit, unit, step)
            if reached < cutoff:
                cutoff = reached
                copy_plan(candidate, counts)
            if bound < cutoff:
                v = _furthest_above_hull(lp)
                dropped = min(dropped, bound) if v < 0 else dropped

        if v >= 0 and bound + min(down, up) < cutoff:  # Take the cheaper side first.
            up_first = down > up + lp.tie
            if depth == room:
                dropped = min(dropped, bound)
            elif bound + max(down, up) < cutoff:
                _copy(lp.low, lows[depth])
                _copy(lp.high, highs[depth])
                _restrict(lows[depth], highs[depth], v, lp.value[v], up_first)
                bounds[depth] = bound + max(down, up)
                depth += 1
            _restrict(lp.low, lp.high, v, lp.value[v], not up_first)
            continue
        while depth > 0 and bounds[depth - 1] >= cutoff:
            depth -= 1
        if depth == 0:
            bound = np.inf
            break
        depth -= 1
        bound = bounds[depth]
        _copy(lows[depth], lp.low)
        _copy(highs[depth], lp.high)

    complete = min(bound, dropped) == np.inf
    for i in range(depth):
        bound = min(bound, bounds[i])
    bound = min(max(root_bound, min(bound, dropped)), cutoff)
    return Outcome(cutoff < np.inf, complete, scale * bound, spent)
