"""Choosing which of the tasks that could wait are served today.

Waiting is one more row of the day's assignment problem, so the usual solvers decide it together
with who does what. Two rules then finish the plan: no task that could wait is done on overtime, and
spare regular time is filled. The simulator and the agents share all of this.
"""

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment.day import FIT_TOLERANCE, Day, load_of
from techsched_gym.solvers.assignment.exact import search_within
from techsched_gym.solvers.assignment.packing import FIRST_WORK, is_packed, pack
from techsched_gym.solvers.assignment.solve import hedge_days, solve_days
from techsched_gym.solvers.jit import hot_kernel, kernel
from techsched_gym.solvers.ties import is_less

# Each further day that a task may wait shrinks the gain from serving it now by this factor.
URGENCY_DECAY = 0.9


@hot_kernel
def _lowest(day: Day, r: int) -> tuple[float, float]:
    """Returns the lowest price and the shortest time for type r. Without anyone, both are inf."""
    price = time = np.inf
    for k in range(len(day.capacity)):
        if day.allowed[k, r]:
            price, time = min(price, day.cost[k, r, 0]), min(time, day.time[k, r])
    return price, time


@kernel
def _columns(day: Day, backlog: Ints, prices: Floats) -> Ints:
    """Returns rows of (type, days until due, tasks). Required tasks count as due in 0 days."""
    R, D = backlog.shape
    columns, n = np.zeros((R * D, 3), np.int64), 0
    for r in range(R):
        surplus = -day.demand[r]
        for d in range(D if _lowest(day, r)[1] < np.inf else 1):
            surplus += backlog[r, d]
            tasks = min(surplus, backlog[r, d]) if d else day.demand[r]
            if tasks > 0 and (d == 0 or prices[r, d] > -np.inf):
                columns[n, 0], columns[n, 1], columns[n, 2] = r, d, tasks
                n += 1
    return columns[: max(n, 1)]


@kernel
def day_with_waiting(day: Day, backlog: Ints, prices: Floats) -> tuple[Day, Ints]:
    """Returns the day with all open tasks and a last row for waiting, and the table of its columns.

    `day` has prices per task, and the required tasks as its demand. `backlog` (R, D) has the open
    tasks by days until due, and `prices` (R, D) what each costs if it waits. Tasks whose price is
    minus infinity are sure to wait, and so get no column.
    """
    columns = _columns(day, backlog, prices)
    K, n = len(day.capacity), len(columns)
    cost, time = np.zeros((K + 1, n, 1)), np.zeros((K + 1, n))
    allowed, demand = np.zeros((K + 1, n), np.bool_), np.empty(n, np.int64)
    capacity = np.zeros(K + 1)
    for c in range(n):
        r, days, demand[c] = columns[c, 0], columns[c, 1], columns[c, 2]
        for k in range(K):
            cost[k, c, 0], time[k, c] = day.cost[k, r, 0], day.time[k, r]
            allowed[k, c], capacity[k] = day.allowed[k, r], day.capacity[k]
        if days:  # The row has a typical time, for the solvers' scaling, and room for everything.
            cost[K, c, 0], time[K, c], allowed[K, c] = prices[r, days], _lowest(day, r)[1], True
            capacity[K] += 2 * time[K, c] * demand[c]
    return Day(cost, time, allowed, demand, capacity), columns


@kernel
def add_waiting_row(day: Day, backlog: Ints, fill: Floats) -> tuple[Day, Ints]:
    """Returns `day_with_waiting` at the prices for `fill` (R,), that part of a preference action.

    A task that could wait d days costs, if it waits, its type's lowest price plus a premium: the
    type's shortest service time, times `(1 + fill) * URGENCY_DECAY ** (d - 1)`.
    """
    prices = np.empty(backlog.shape)
    for r in range(len(prices)):
        lowest_price, time = _lowest(day, r)
        for d in range(backlog.shape[1]):
            premium = time * (1 + min(fill[r], 1.0)) * URGENCY_DECAY ** (d - 1)
            prices[r, d] = lowest_price + premium if fill[r] > -1 else -np.inf
    return day_with_waiting(day, backlog, prices)


@hot_kernel
def _drop_overtime(day: Day, early: Ints, counts: Ints) -> None:
    """Takes tasks that could wait from people on overtime, the shortest first.

    `early` (R,) counts the tasks in the plan that could wait.
    """
    K, R = counts.shape
    for k in range(K):
        while load_of(day.time, counts, k) > day.capacity[k] * (1 + FIT_TOLERANCE):
            shortest = -1
            for r in range(R):
                is_shorter = shortest < 0 or is_less(day.time[k, r], day.time[k, shortest])
                if counts[k, r] and early[r] and is_shorter:
                    shortest = r
            if shortest < 0:
                break
            counts[k, shortest] -= 1
            early[shortest] -= 1


@hot_kernel
def _fill_spare_time(
    day: Day, backlog: Ints, fill: Floats, served: Ints, spare: Floats, counts: Ints
) -> None:
    """Gives open tasks, soonest due first, to the cheapest person who has regular time for them."""
    R, D = backlog.shape
    for d in range(D):
        for r in range(R):
            served[r] -= backlog[r, d]  # Below 0, it counts the tasks that are left of this type.
            while served[r] < 0 and fill[r] >= 0:
                best = -1
                for k in range(len(spare)):
                    is_cheaper = best < 0 or is_less(day.cost[k, r, 0], day.cost[best, r, 0])
                    if day.allowed[k, r] and day.time[k, r] <= spare[k] and is_cheaper:
                        best = k
                if best < 0:
                    break
                counts[best, r] += 1
                served[r] += 1
                spare[best] -= day.time[best, r]


@hot_kernel
def counts_by_type(columns: Ints, by_column: Ints, counts: Ints) -> None:
    """Writes the (K, R) `counts` of a plan for the problem of `day_with_waiting`."""
    for k in range(len(counts)):
        for r in range(counts.shape[1]):
            counts[k, r] = 0
        for c in range(len(columns)):
            counts[k, columns[c, 0]] += by_column[k, c]


@kernel
def read_waiting_plan(
    day: Day, backlog: Ints, fill: Floats, columns: Ints, by_column: Ints, counts: Ints
) -> None:
    """Turns a plan for the problem of `add_waiting_row` into the day's final (K, R) `counts`."""
    K, R = counts.shape
    tasks, spare = np.zeros(R, np.int64), np.empty(K)
    counts_by_type(columns, by_column, counts)
    for k in range(K):
        for c in range(len(columns)):
            tasks[columns[c, 0]] += by_column[k, c] if columns[c, 1] else 0
    _drop_overtime(day, tasks, counts)
    for k in range(K):
        spare[k] = day.capacity[k] * (1 + FIT_TOLERANCE) - load_of(day.time, counts, k)
    for r in range(R):
        tasks[r] += day.demand[r]
    _fill_spare_time(day, backlog, fill, tasks, spare, counts)


def plan_with_waiting(
    day: Day, backlog: Ints, fill: Floats, nodes: int, penalty: float | None, scatter: float = 0.0
) -> tuple[Ints, bool]:
    """Plans one day by any solver, and returns its counts and whether the solver proved its part.

    The first three arguments are those of `add_waiting_row`, and the others those of `solve_days`
    and `hedge_days`.
    """
    wide, columns = add_waiting_row(day, backlog, fill)
    stack = Day._make(array[None] for array in wide)
    if nodes and penalty is None and is_packed(wide):
        by_column = np.empty(stack.time.shape, np.int64)
        proved = np.array([search_within(wide, by_column[0], nodes, FIRST_WORK)])
        if not proved[0]:
            pack(wide, by_column[0])
    else:
        by_column, proved = solve_days(stack, nodes, penalty)
    if penalty and scatter:
        hedge_days(stack, by_column, proved, penalty, np.array([scatter]))
    counts = np.empty(day.time.shape, np.int64)
    read_waiting_plan(day, backlog, fill, columns, by_column[0], counts)
    return counts, bool(proved[0])
