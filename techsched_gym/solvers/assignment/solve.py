"""The day's assignment: how many tasks of each type each technician gets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.assignment.branch_and_bound import branch_and_bound
from techsched_gym.solvers.assignment.day import Day, plan_cost, plan_overtime
from techsched_gym.solvers.assignment.exact import NODES, is_large, search
from techsched_gym.solvers.assignment.large import solve_large
from techsched_gym.solvers.assignment.priced import solve_priced
from techsched_gym.solvers.jit import kernel


@dataclass(frozen=True, eq=False)
class Plan:
    counts: Ints  # (K, R)
    cost: float
    overtime: float  # summed over technicians; zero if the day fits
    optimal: bool  # proved


def node_budget(solver: str) -> int:
    """The compiled search's effort under a `solver` option; it gets none under "pulp"."""
    checks.option("solver", solver, ("auto", "pulp"))
    return NODES if solver == "auto" else 0


def finish(day: Day, counts: Ints, nodes: int, penalty: float | None = None) -> bool:
    """Takes over a day whose plan in `counts` is unproved. Returns whether the result is proved."""
    if not day.demand.any():
        return True
    if nodes and penalty is not None:
        return branch_and_bound(day, counts, np.inf, float(penalty), nodes)[1]
    if nodes and is_large(day):
        return solve_large(day, counts)
    from techsched_gym.solvers.assignment.pulp_model import DayModel  # this loads HiGHS

    model = DayModel(day)
    return model.solve(counts) if penalty is None else model.solve_priced(counts, penalty)


@kernel
def _day_of(days: Day, i: int) -> Day:
    return Day(days.cost[i], days.time[i], days.allowed[i], days.demand[i], days.capacity[i])


@kernel
def _search_days(days: Day, counts: Ints, proved: Bools, nodes: int) -> None:
    for i in range(len(counts)):
        proved[i] = search(_day_of(days, i), counts[i], nodes)


@kernel
def _price_days(days: Day, counts: Ints, proved: Bools, penalty: float) -> None:
    for i in range(len(counts)):
        proved[i] = solve_priced(_day_of(days, i), penalty, counts[i])


def solve_days(days: Day, nodes: int = NODES, penalty: float | None = None) -> tuple[Ints, Bools]:
    """Solves, unchecked, days whose arrays are all stacked on a first axis.

    With a `penalty`, overtime is priced and the effort is quick, unless there are no `nodes`.
    """
    counts, proved = np.empty(days.time.shape, np.int64), np.empty(len(days.time), bool)
    if nodes and penalty is not None:
        _price_days(days, counts, proved, float(penalty))
        return counts, proved
    _search_days(days, counts, proved, nodes)
    for i in np.flatnonzero(~proved):
        day = Day._make(array[i] for array in days)
        proved[i] = finish(day, counts[i], nodes, penalty)
    return counts, proved


def solve_assignment(
    cost: ArrayLike,
    time: ArrayLike,
    demand: ArrayLike,
    capacity: ArrayLike,
    *,
    solver: str = "auto",
    allowed: ArrayLike | None = None,
) -> Plan:
    """The cheapest plan that serves all demand within capacity, equations (3.2) to (3.4).

    If no plan fits, it is the cheapest of those with the least total overtime.

    Args:
        cost: (K, R) per task; or (K, R, J), where `cost[k, r, j]` is for taking j tasks, and J
            exceeds the largest demand. Costs may be negative.
        time: (K, R) per task.
        demand: (R,) numbers of tasks.
        capacity: A number, or (K,).
        solver: "auto" for the compiled search, "pulp" for the PuLP model alone.
        allowed: (K, R) mask of the pairs that may be used; all by default.
    """
    nodes = node_budget(solver)
    time = checks.floats("time", time, (None, None))
    K = checks.integer("the number of technicians", time.shape[0], 1, checks.MAX_TECHNICIANS)
    R = checks.integer("the number of task types", time.shape[1], 1, checks.MAX_TASK_TYPES)
    demand = checks.demand(demand, (R,))
    cost = _checked_cost(cost, (K, R), demand)
    allowed = checks.mask("allowed", allowed, (K, R))
    checks.servable(demand > 0, allowed)
    capacity = checks.capacity(capacity, K)
    (counts,), (proved,) = solve_days(
        Day(cost[None], time[None], allowed[None], demand[None], capacity[None]), nodes
    )
    return Plan(
        counts, plan_cost(cost, counts), plan_overtime(time, capacity, counts), bool(proved)
    )


def _checked_cost(value: ArrayLike, shape: tuple[int, int], demand: Ints) -> Floats:
    cost = checks.numeric("cost", value)
    if cost.ndim != 3:
        return checks.floats("cost", cost, shape, low=-1e30).reshape(*shape, 1)
    cost = checks.floats("cost", cost, (*shape, None), low=-1e30)
    if cost.shape[2] <= demand.max():
        raise ValueError(
            f"a cost table needs an entry for each count from 0 to {demand.max()}, "
            f"but its shape is {cost.shape}"
        )
    return cost if cost.shape[2] > 1 else cost.repeat(2, axis=2)  # one entry would mean linear
