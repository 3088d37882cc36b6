"""A heuristic for a day whose last row takes the tasks that wait, when overtime comes before cost.

Only the tasks that cannot wait cause overtime, and they make a far smaller problem. What remains is
to pack everyone's time with the other tasks. Annealing does that well in two milliseconds, where a
proof takes a hundred, since so many packings cost nearly the same.
"""

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.day import Day, beats
from techsched_gym.solvers.assignment.efforts import SMALL_TEAM, solve_day
from techsched_gym.solvers.assignment.exact import NODES, SHORT_WORK
from techsched_gym.solvers.assignment.local_search import LocalSearch
from techsched_gym.solvers.jit import hot_kernel

FIRST_WORK = 3e5  # of the search that comes first. It proves about half of the backlog id's days.
WORK_PER_CELL, STAGES, POLISH = 3_500.0, 24, 0.1  # of the annealing
MARGIN = 1.5  # So short a search must start with high penalties, or it finds no plan that fits.


@hot_kernel
def is_packed(day: Day) -> bool:
    """Returns whether the day is for `pack`. A small team's is solved exactly, as any other is."""
    anything_waits = False
    for allowed in day.allowed[-1]:
        anything_waits |= allowed
    return anything_waits and len(day.capacity) > SMALL_TEAM + 1


@hot_kernel
def first_work(day: Day) -> float:
    """Returns the limit on the work of the first search for the day's plan."""
    return FIRST_WORK if is_packed(day) else SHORT_WORK


def pack(day: Day, counts: Ints) -> None:
    """Improves the plan in `counts`, without a proof."""
    is_due, plan = ~day.allowed[-1], np.zeros_like(counts)
    plan[-1] = day.demand * ~is_due
    if is_due.any():
        tables = (np.ascontiguousarray(table[:-1, is_due]) for table in day[:3])
        due = Day._make([*tables, day.demand[is_due], day.capacity[:-1]])
        plan[:-1, is_due] = solve_day(due, NODES, np.inf, "quick")[0]
    if beats(day, np.inf, plan, counts):
        counts[:] = plan
    hours = np.maximum(day.capacity, (counts * day.time).sum(axis=1))
    work = WORK_PER_CELL * counts.size
    search = LocalSearch(day._replace(capacity=hours), np.inf, counts, work / STAGES)
    search.oscillate(work, lambda: False, MARGIN)
    search.polish(POLISH * work)
