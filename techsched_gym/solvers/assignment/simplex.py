"""The linear relaxation of a day, solved by a dual simplex method for piecewise-linear costs.

The variables are a count for each technician and type (a "cell"), each technician's overtime, and
an activity variable for each row. The rows are each type's demand, each technician's load and
number of tasks, and the total overtime. Each row reads `sum of its variables - its activity = 0`,
so every limit is a bound on a variable, and a column has at most three nonzeros.

Every variable has a finite range, so any dual values give a valid lower bound: give each variable
the value in its range with the least `cost - price * value`, and add these up. The method only ever
raises that bound. It can therefore restart from its last duals and basis after branching has
changed the ranges. A table of costs by count is replaced by its lower convex hull.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.ties import TIE

SOLVED, CUT_OFF, STALLED = 0, 1, 2
PRIMAL_TOLERANCE = 1e-10
PIVOT_TOLERANCE = 1e-9  # a smaller entry is taken for zero
SAFE_PIVOT = 1e-5  # a smaller one would spoil the inverse, so the day is left to HiGHS


class Relaxation(NamedTuple):
    """The linear program and the simplex method's state, for n variables and m rows.

    Cell (k, r) is variable k R + r, and the activity of row i is variable n - m + i.
    """

    rows: Ints  # (n, 3), where the variable's nonzeros are
    entries: Floats  # (n, 3)
    table: Floats  # (cells, J), costs per count; or (0, 1) when all costs are linear
    slope: Floats  # (n,), cost per unit of a variable without a table
    low: Floats  # (n,), the range
    high: Floats  # (n,)
    value: Floats  # (n,)
    start: Floats  # (n,), if basic: the segment of the hull that it must stay on
    end: Floats  # (n,)  otherwise: the vertices on either side of its value
    fall: Floats  # (n,), the price at which a nonbasic variable would move down
    rise: Floats  # (n,), and up
    price: Floats  # (n,), duals times column
    rate: Floats  # (n,), how the price changes along the current step
    is_basic: Bools  # (n,)
    free: NDArray[np.uint32]  # (n + 1,): how many variables are not fixed, and then which
    basis: Ints  # (m,)
    inverse: Floats  # (m, m), of the basis matrix
    dual: Floats  # (m,)
    column: Floats  # (m,), scratch
    tie: float  # Of the pivots or branches that are within this share, the first is taken.


@kernel
def build_relaxation(day: Day, table: Floats, unit: float, tie: float) -> Relaxation:
    """Builds the constraint matrix, with times divided by `unit`. The caller sets the rest."""
    K, R = day.time.shape
    m = R + 2 * K + 1
    n = K * R + K + m
    rows, entries = np.zeros((n, 3), np.int64), np.zeros((n, 3))
    for k in range(K):
        for r in range(R):
            v = k * R + r
            rows[v, 0], rows[v, 1], rows[v, 2] = r, R + k, R + K + k
            entries[v, 0], entries[v, 1], entries[v, 2] = 1.0, day.time[k, r] / unit, 1.0
        v = K * R + k
        rows[v, 0], rows[v, 1] = R + k, m - 1
        entries[v, 0], entries[v, 1] = -1.0, 1.0
    for i in range(m):
        rows[n - m + i, 0], entries[n - m + i, 0] = i, -1.0
    a, b = np.zeros((10, n)), np.zeros((m + 2, m))
    return Relaxation(
        rows, entries, table, a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9],
        np.zeros(n, np.bool_), np.zeros(n + 1, np.uint32), np.zeros(m, np.int64),
        b[:m], b[m], b[m + 1], tie,
    )  # fmt: skip


@hot_kernel
def reset_basis(lp: Relaxation) -> None:
    """Makes the activities the basis, which also clears the rounding errors of earlier pivots."""
    n, m = len(lp.value), len(lp.basis)
    for v in range(n):
        lp.is_basic[v] = v >= n - m
    for i in range(m):
        lp.basis[i] = n - m + i
        for j in range(m):
            lp.inverse[i, j] = 0.0
        lp.inverse[i, i] = -1.0


@hot_kernel
def _dot_column(rows: Ints, entries: Floats, v: int, weights: Floats) -> float:
    """Returns the dot product of `weights` and variable v's column."""
    return (
        entries[v, 0] * weights[np.uint64(rows[v, 0])]
        + entries[v, 1] * weights[np.uint64(rows[v, 1])]
        + entries[v, 2] * weights[np.uint64(rows[v, 2])]
    )


@hot_kernel
def _next_vertex(costs: Floats, here: int, limit: int) -> tuple[int, float]:
    """Returns the convex hull's next vertex from `here` towards `limit`, and the slope up to it."""
    step = 1 if limit > here else -1
    vertex, slope = here, np.inf
    for j in range(here + step, limit + step, step):
        candidate = (costs[j] - costs[here]) / abs(j - here)
        if candidate <= slope:
            vertex, slope = j, candidate
    return vertex, slope


@hot_kernel
def _set_nonbasic(lp: Relaxation, v: int, value: float) -> None:
    """Puts a nonbasic variable on a vertex, and records the prices at which it would move off."""
    lp.value[v] = value
    if v < len(lp.table):
        start, down = _next_vertex(lp.table[v], int(value), int(lp.low[v]))
        end, up = _next_vertex(lp.table[v], int(value), int(lp.high[v]))
        lp.start[v], lp.end[v], lp.fall[v], lp.rise[v] = start, end, -down, up
    else:
        lp.start[v], lp.end[v] = lp.low[v], lp.high[v]
        lp.fall[v] = lp.slope[v] if value > lp.low[v] else -np.inf
        lp.rise[v] = lp.slope[v] if value < lp.high[v] else np.inf


@hot_kernel
def _best_counts(costs: Floats, price: float, low: int, high: int) -> tuple[float, float, float]:
    """Returns the least `cost - price * count`, and the first and last count that attain it."""
    least, first, last = costs[low] - price * low, low, low
    for j in range(low + 1, high + 1):
        net, tie = costs[j] - price * j, TIE * (abs(costs[j]) + abs(price * j))
        if net < least - tie:
            first = j
        if net <= least + tie:
            least, last = min(least, net), j
    return least, float(first), float(last)


@hot_kernel
def _set_values(lp: Relaxation) -> float:
    """Sets all variables from the current duals, and returns the lower bound that those give.

    Each nonbasic variable takes its cheapest value, and the basic ones then follow from the rows.
    """
    m = len(lp.basis)
    bound, free = 0.0, 0
    for i in range(m):
        lp.column[i] = 0.0
    for v in range(len(lp.value)):
        if lp.high[v] == 0.0 and not lp.is_basic[v]:  # most cells, once there is a plan to beat
            lp.value[v] = 0.0
            bound += lp.table[v, 0] if v < len(lp.table) else 0.0
            continue
        lp.free[free + 1] = v
        free += lp.low[v] < lp.high[v]
        price = lp.price[v] = _dot_column(lp.rows, lp.entries, v, lp.dual)
        first, last = lp.low[v], lp.high[v]
        if v < len(lp.table):
            least, first, last = _best_counts(lp.table[v], price, int(first), int(last))
        else:
            net = lp.slope[v] - price
            least = min(net * first, net * last)
            if abs(net) > TIE * (1.0 + abs(price)):
                first = last = first if net > 0 else last
        bound += least
        if lp.is_basic[v]:
            lp.start[v], lp.end[v], lp.fall[v], lp.rise[v] = first, last, -np.inf, np.inf
            continue
        _set_nonbasic(lp, v, last if lp.value[v] >= last else first)
        if lp.value[v] != 0.0:
            for e in range(3):
                lp.column[lp.rows[v, e]] += lp.entries[v, e] * lp.value[v]
    lp.free[0] = free
    for i in range(m):
        total = 0.0
        for j in range(m):
            total -= lp.inverse[i, j] * lp.column[j]
        lp.value[lp.basis[i]] = total
    return bound


@hot_kernel
def _most_violated(lp: Relaxation) -> tuple[int, float]:
    """Chooses the leaving row, whose basic variable is furthest outside its segment of the hull.

    Returns the row, or -1 if there is none, and the violation, which is positive above the segment.
    """
    row, worst = -1, 0.0
    for i in range(len(lp.basis)):
        v = lp.basis[i]
        off = lp.value[v] - min(max(lp.value[v], lp.start[v]), lp.end[v])
        if abs(off) > max(abs(worst) * (1 + lp.tie), PRIMAL_TOLERANCE):
            row, worst = i, off
    return row, worst


@hot_kernel
def _ratio_test(lp: Relaxation, row: int, sign: float) -> tuple[int, float]:
    """Chooses the entering variable, whose reduced cost reaches zero first as the duals move.

    Returns the variable, or -1 if there is none, and the length of the dual step.
    """
    entering, step, largest = np.int64(-1), np.inf, 0.0
    direction = lp.inverse[row]
    for i in range(lp.free[0]):
        v = lp.free[i + 1]
        rate = lp.rate[v] = sign * _dot_column(lp.rows, lp.entries, v, direction)
        room = lp.rise[v] - lp.price[v] if rate > 0 else lp.price[v] - lp.fall[v]
        size = abs(rate)
        if size > PIVOT_TOLERANCE and room < (step + TIE) * size:
            reach = max(room, 0.0) / size
            # In a tie, the larger pivot is safer.
            if reach < step - TIE or size > largest * (1 + lp.tie):
                entering, step, largest = np.int64(v), reach, size
    return int(entering), step


@hot_kernel
def pivot(lp: Relaxation, row: int, entering: int, excess: float) -> None:
    """Brings `entering` into the basis, and moves it just enough to cancel the row's `excess`."""
    m = len(lp.basis)
    for i in range(m):
        lp.column[i] = _dot_column(lp.rows, lp.entries, entering, lp.inverse[i])
    scale = 1.0 / lp.column[row]
    target = lp.inverse[row]
    for j in range(m):
        target[j] *= scale
    for i in range(m):
        factor = lp.column[i]
        if i != row and factor != 0.0:
            lp.value[lp.basis[i]] -= factor * excess * scale
            other = lp.inverse[i]
            for j in range(m):
                other[j] -= factor * target[j]
    lp.value[entering] += excess * scale
    lp.fall[entering], lp.rise[entering] = -np.inf, np.inf
    lp.is_basic[lp.basis[row]], lp.is_basic[entering] = False, True
    lp.basis[row] = entering


@hot_kernel
def _ray_is_unbounded(lp: Relaxation, row: int, sign: float) -> bool:
    """Returns whether the dual ray proves that the node is infeasible, by Farkas's lemma."""
    growth = rounding = 0.0
    for v in range(len(lp.value)):
        rate = sign * _dot_column(lp.rows, lp.entries, v, lp.inverse[row])
        term = max(rate * lp.low[v], rate * lp.high[v])
        growth, rounding = growth - term, rounding + TIE * abs(term)
    return growth > rounding


@hot_kernel
def solve_relaxation(lp: Relaxation, cutoff: float, most: int) -> tuple[int, float, int]:
    """Pivots until the bound is optimal or reaches `cutoff`, for at most `most` pivots.

    Returns the status, the lower bound and the number of pivots.
    """
    bound = _set_values(lp)
    for pivots in range(most):
        if bound >= cutoff:
            return CUT_OFF, bound, pivots
        row, excess = _most_violated(lp)
        if row < 0:
            return SOLVED, bound, pivots
        leaving, sign = lp.basis[row], 1.0 if excess > 0 else -1.0
        _set_nonbasic(lp, leaving, lp.end[leaving] if excess > 0 else lp.start[leaving])
        entering, step = _ratio_test(lp, row, sign)
        if entering < 0:
            return CUT_OFF if _ray_is_unbounded(lp, row, sign) else STALLED, bound, pivots
        if abs(lp.rate[entering]) < SAFE_PIVOT:
            return STALLED, bound, pivots
        bound += step * abs(excess)
        for i in range(len(lp.basis)):
            lp.dual[i] += sign * step * lp.inverse[row, i]
        for i in range(lp.free[0]):
            lp.price[lp.free[i + 1]] += step * lp.rate[lp.free[i + 1]]
        if lp.rate[entering] > 0:
            lp.start[entering] = lp.value[entering]
        else:
            lp.end[entering] = lp.value[entering]
        pivot(lp, row, entering, excess)
    return STALLED, bound, pivots


@hot_kernel
def branch_penalties(lp: Relaxation, row: int, integer: Floats) -> tuple[float, float]:
    """Returns the least rise in the bound if the row's variable is rounded down, and if rounded up.

    Some nonbasic variable must move to make up the difference, and each unit of that move adds its
    reduced cost. A variable marked in `integer` must move by at least one unit. These are Tomlin's
    penalties.
    """
    value = lp.value[lp.basis[row]]
    fraction = value - np.floor(value)
    down = up = np.inf
    direction = lp.inverse[row]
    for i in range(lp.free[0]):
        v = lp.free[i + 1]
        rising, falling = lp.rise[v] - lp.price[v], lp.price[v] - lp.fall[v]
        if min(rising, falling) * integer[v] >= max(down, up):
            continue
        rate = _dot_column(lp.rows, lp.entries, v, direction)
        if abs(rate) > PIVOT_TOLERANCE:
            to_lower, to_raise = (rising, falling) if rate > 0 else (falling, rising)
            units = 1.0 / abs(rate)
            down = min(down, to_lower * max(fraction * units, integer[v]))
            up = min(up, to_raise * max((1 - fraction) * units, integer[v]))
    # So small a fraction may be a rounding error, and then nothing at all has to move.
    return max(down, 0.0) if fraction > 1e-4 else 0.0, max(up, 0.0) if fraction < 1 - 1e-4 else 0.0
