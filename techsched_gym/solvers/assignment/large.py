"""Days too large to prove quickly, where HiGHS needs seconds.

Branch and bound runs for a short while. Its plan is then improved by solving, again and again, the
smaller day that is made of a group of technicians and the tasks that they now have.
"""

from itertools import cycle

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.branch_and_bound import branch_and_bound, round_down
from techsched_gym.solvers.assignment.day import Day, is_better, plan_overtime
from techsched_gym.solvers.assignment.exact import improve
from techsched_gym.solvers.assignment.greedy import fill

WORK = 1_000_000  # the first search's nodes times the day's cells
MAX_ROWS = 1_000  # of the relaxation, whose basis inverse is dense
GROUP_NODES = 40
EFFORT_PER_TECHNICIAN = 400  # a round uses up the square of its group's size


def solve_large(day: Day, counts: Ints) -> bool:
    """Improves the plan in `counts`. Returns whether the result is proved optimal."""
    K, R = counts.shape
    rounded, net_cost = np.zeros_like(counts), day.time
    if R + 2 * K <= MAX_ROWS:
        if all(branch_and_bound(day, counts, 0.0, 0.0, WORK // counts.size + 1)):
            return True
        net_cost = round_down(day, rounded)
    fill(day, rounded)
    if is_better(day, rounded, counts):
        counts[:] = rounded

    rivals = np.argsort(np.where(day.allowed, net_cost, np.inf), axis=0, kind="stable").T
    rng = np.random.default_rng(0)
    effort, firsts = EFFORT_PER_TECHNICIAN * K, cycle(range(K))
    while effort > 0:
        # Measured: many small groups remove overtime best, and a few large ones cut cost best.
        size = 8 if plan_overtime(day.time, day.capacity, counts) else 16
        effort -= size**2
        group = _group(counts, rivals, next(firsts), size, rng)
        cells = np.ix_(group, np.flatnonzero(counts[group].any(axis=0)))
        plan = counts[cells]
        part = Day(
            day.cost[cells],
            day.time[cells],
            day.allowed[cells],
            plan.sum(axis=0),
            day.capacity[group],
        )
        improve(part, plan, GROUP_NODES)
        counts[cells] = plan
    return False


def _group(counts: Ints, rivals: Ints, first: int, size: int, rng: np.random.Generator) -> Ints:
    """Technicians who could trade: each is among the best at a type that an earlier one has."""
    group = [first]
    draws = zip(rng.random((8 * size, 2)), rng.geometric(1 / 3, 8 * size), strict=True)
    for (u, v), rank in draws:
        (types,) = counts[group[int(u * len(group))]].nonzero()
        r = types[int(v * len(types))] if len(types) else int(v * len(rivals))
        k = int(rivals[r, min(rank, len(counts)) - 1])
        if k not in group:
            group.append(k)
        if len(group) == size:
            break
    return np.array(group)
