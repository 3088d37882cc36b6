"""Depth-first branch and bound on the day's relaxation.

Two things keep the trees to a few nodes. It can branch on how many tasks a technician has in all:
tasks take similar times, so much of the relaxation's error is the fraction of a task that fills a
technician's day, and one such branch removes it. And it prices every possible branch before it
takes one, which often closes a side without solving it.
"""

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
from techsched_gym.solvers.jit import hot_kernel, kernel

INTEGER_TOLERANCE = 1e-9
GAP = 1e-11  # relative: a plan this close to the bound is optimal
NODES_PER_BASIS = 256  # then the inverse is built afresh
PIVOTS_PER_NODE = 20  # on average; a search that needs more stops early
LEAST_OVERTIME = -1.0  # in place of an overtime limit: minimise overtime, not cost


@kernel
def _root(day: Day, limit: float, penalty: float, unit: float, cost_unit: float) -> Relaxation:
    """The relaxation before any branch, with each type's cheapest technician in the basis."""
    K, R = day.time.shape
    by_cost, width = limit != LEAST_OVERTIME, day.cost.shape[2]
    table = np.zeros((K * R if by_cost and width > 1 else 0, width))
    lp = build_relaxation(day, table, unit)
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
                if mean < price:
                    cheapest, price = v, mean
        if cheapest >= 0:
            lp.dual[r] = price
            pivot(lp, r, cheapest, 0.0)
    return lp


@hot_kernel
def _cutoff(lp: Relaxation, day: Day, counts: Ints, limit: float, unit: float) -> float:
    """The bound that a node must stay under to improve on the plan; infinite if it is no plan."""
    overtime = plan_overtime(day.time, day.capacity, counts)
    if not serves_demand(day, counts) or 0 <= limit < overtime * (1 - FIT_TOLERANCE):
        return np.inf
    if limit == LEAST_OVERTIME:
        return overtime / unit - GAP * (1 + overtime / unit + len(day.capacity))
    total = lp.slope[counts.size] * overtime / unit
    magnitude = 1.0 + total
    for v, count in enumerate(counts.flat):
        cost = lp.table[v, count] if len(lp.table) else lp.slope[v] * count
        total, magnitude = total + cost, magnitude + abs(cost)
    return total - GAP * magnitude


@hot_kernel
def _best_branch(lp: Relaxation, whole: Floats, gap: float) -> tuple[int, float, float]:
    """The fractional variable whose two branches raise the bound most, and those two rises."""
    chosen, best, rises = -1, -1.0, (0.0, 0.0)
    for row, v in enumerate(lp.basis):
        if whole[v] and abs(lp.value[v] - np.rint(lp.value[v])) > INTEGER_TOLERANCE:
            down, up = branch_penalties(lp, row, whole)
            score = (min(down, gap, 1e3) + 1e-6) * (min(up, gap, 1e3) + 1e-6)
            if score > best:
                chosen, best, rises = v, score, (down, up)
                if min(down, up) >= gap:
                    break
    return chosen, *rises


@hot_kernel
def _most_underpriced(lp: Relaxation) -> int:
    """The cell whose whole count lies furthest above its hull, or -1."""
    chosen, largest = -1, 0.0
    for v in lp.basis:
        count, start = int(np.rint(lp.value[v])), int(lp.start[v])
        if v < len(lp.table) and start < count < lp.end[v]:
            above = lp.table[v, count] - lp.table[v, start] - lp.price[v] * (count - start)
            if above > largest:
                chosen, largest = v, above
    return chosen


@hot_kernel
def _tighten(lp: Relaxation, whole: Floats, slack: float) -> None:
    """Drops the values of whole variables whose reduced cost alone would use up the `slack`."""
    for v in range(len(whole)):
        if not whole[v] or lp.is_basic[v] or lp.low[v] == lp.high[v]:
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
    if downwards:
        high[v] = np.floor(value)
    else:
        low[v] = np.floor(value) + 1


@kernel
def branch_and_bound(
    day: Day, counts: Ints, limit: float, penalty: float, nodes: int
) -> tuple[bool, bool]:
    """Finds the cheapest plan with overtime within `limit`, or the one with `LEAST_OVERTIME`.

    `counts` is the plan to beat, if it is one, and gets the result. Returns whether it now holds
    a plan within the limit, and whether the search was complete.
    """
    K, R = day.time.shape
    unit, cost_unit = units(day)
    lp = _root(day, limit, penalty, unit, cost_unit)
    n = len(lp.value)
    whole = np.zeros(n)  # 1 for the cells, and for the technicians' numbers of tasks
    whole[: K * R] = whole[n - 1 - K : n - 1] = 1.0
    room = min(nodes, 4 * len(lp.basis) + 32)
    lows, highs, bounds = np.empty((room, n)), np.empty((room, n)), np.empty(room)
    candidate = np.empty_like(counts)
    cutoff = _cutoff(lp, day, counts, limit, unit)
    waiting, complete = 0, True
    pivots_left = PIVOTS_PER_NODE * nodes + 4 * len(lp.basis)

    for node in range(1, nodes + 1):
        if pivots_left < 0:
            break
        status, bound, pivots = solve_relaxation(lp, cutoff)
        if status == STALLED or node % NODES_PER_BASIS == 0:
            reset_basis(lp)
            pivots_left -= pivots
            status, bound, pivots = solve_relaxation(lp, cutoff)
        pivots_left -= pivots
        complete &= status != STALLED

        v, down, up = -1, 0.0, 0.0
        if status == SOLVED:
            if cutoff < np.inf:
                _tighten(lp, whole, cutoff - bound)
            v, down, up = _best_branch(lp, whole, cutoff - bound)
        if status == SOLVED and v < 0:
            for cell in range(K * R):
                candidate[cell // R, cell % R] = np.rint(lp.value[cell])
            reached = _cutoff(lp, day, candidate, limit, unit)
            if reached < cutoff:
                cutoff = reached
                copy_plan(candidate, counts)
            if bound < cutoff:
                v = _most_underpriced(lp)
                complete &= v >= 0

        if v >= 0 and bound + min(down, up) < cutoff:  # take the cheaper side; the other waits
            if waiting == room:
                complete = False
            elif bound + max(down, up) < cutoff:
                _copy(lp.low, lows[waiting])
                _copy(lp.high, highs[waiting])
                _restrict(lows[waiting], highs[waiting], v, lp.value[v], down > up)
                bounds[waiting] = bound + max(down, up)
                waiting += 1
            _restrict(lp.low, lp.high, v, lp.value[v], down <= up)
            continue
        while waiting > 0 and bounds[waiting - 1] >= cutoff:
            waiting -= 1
        if waiting == 0:
            return cutoff < np.inf, complete
        waiting -= 1
        _copy(lows[waiting], lp.low)
        _copy(highs[waiting], lp.high)
    return cutoff < np.inf, False


def round_down(day: Day, counts: Ints) -> Floats:
    """Sets `counts` to the relaxation's plan without its fractions; returns (K, R) reduced costs.

    That plan is the cheapest that fits or, failing that, the one with the least overtime.
    """
    for limit in (0.0, LEAST_OVERTIME):
        lp = _root(day, limit, 0.0, *units(day))
        if solve_relaxation(lp, np.inf)[0] == SOLVED:
            counts[:] = np.floor(lp.value[: counts.size] + INTEGER_TOLERANCE).reshape(counts.shape)
            per_task = lp.table[:, 1] - lp.table[:, 0] if len(lp.table) else lp.slope[: counts.size]
            return (per_task - lp.price[: counts.size]).reshape(counts.shape)
    return day.time
