"""The compiled exact solver for a day, which minimises overtime first and cost second."""

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.branch_and_bound import (
    LEAST_OVERTIME,
    Goal,
    branch_and_bound,
    root_work,
)
from techsched_gym.solvers.assignment.day import Day, plan_overtime
from techsched_gym.solvers.assignment.greedy import cheapest
from techsched_gym.solvers.jit import kernel

NODES = 20_000  # for each of the three searches in `improve`
SHORT_WORK = 2e6  # for each of them in `search`: a few milliseconds
CHOICE_TIE = 1e-7  # So rounding errors do not decide which of several optimal plans is found.


@kernel
def improve(day: Day, counts: Ints, nodes: int, work: float) -> bool:
    """Improves the plan in `counts` by branch and bound. Returns whether it is proved optimal.

    It first looks for the cheapest plan without overtime. If there is none, it finds the least
    overtime, and then the cheapest plan with that much.
    """
    goal = Goal(limit=0.0, penalty=0.0, step=0.0, tie=CHOICE_TIE)
    fitting = branch_and_bound(day, counts, goal, nodes, work)
    if fitting.found or fitting.work >= work:
        return fitting.found and fitting.complete
    goal = Goal(limit=LEAST_OVERTIME, penalty=0.0, step=0.0, tie=CHOICE_TIE)
    if not branch_and_bound(day, counts, goal, nodes, work).complete:
        return False
    least = plan_overtime(day.time, day.capacity, counts)
    goal = Goal(limit=least, penalty=0.0, step=0.0, tie=CHOICE_TIE)
    return branch_and_bound(day, counts, goal, nodes, work).complete


@kernel
def search(day: Day, counts: Ints, nodes: int) -> bool:
    """Writes a plan that serves all demand into `counts`. Returns whether it is proved optimal.

    The search is short. On a large day, it only checks whether the cheapest plan that ignores
    capacity fits. If `nodes` is 0, nothing counts as proved, so every day goes to the PuLP model.
    """
    return search_within(day, counts, nodes, np.float64(SHORT_WORK))


@kernel
def search_within(day: Day, counts: Ints, nodes: int, work: float) -> bool:
    """Does what `search` does, with another limit on its work."""
    cheapest(day, counts)
    if nodes == 0:
        return False
    if plan_overtime(day.time, day.capacity, counts) == 0:
        return True
    return root_work(day) < work and improve(day, counts, nodes, work)
