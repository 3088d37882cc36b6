"""A day as an integer program in PuLP: the definition that the compiled solver must agree with."""

import numpy as np
import pulp

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.day import Day, beats, plan_overtime, units
from techsched_gym.solvers.highs import run_highs
from techsched_gym.solvers.interrupt import interruptible, stop_highs

NODES = 20_000


class DayModel:
    """Constraints (3.2) to (3.4) on counts by technician and type, with overtime as slack."""

    def __init__(self, day: Day) -> None:
        self._day = day
        self._unit, self._cost_unit = units(day)  # HiGHS's tolerances are absolute
        self._problem = problem = pulp.LpProblem("day", pulp.LpMinimize)
        cells = [(int(k), int(r)) for k, r in np.argwhere(day.allowed & (day.demand > 0))]
        self._count = count = {
            (k, r): problem.add_variable(f"x_{k}_{r}", 0, int(day.demand[r]), "Integer")
            for k, r in cells
        }
        technicians, types = map(range, day.time.shape)
        self._extra = [problem.add_variable(f"overtime_{k}", 0, 0) for k in technicians]

        for r in np.flatnonzero(day.demand).tolist():
            served = pulp.lpSum(count[k, r] for k in technicians if (k, r) in count)
            problem += served == int(day.demand[r])
        time = (day.time / self._unit).tolist()
        for k in technicians:
            load = pulp.lpSum(time[k][r] * count[k, r] for r in types if (k, r) in count)
            problem += load - self._extra[k] <= float(day.capacity[k] / self._unit)
        self._cost = pulp.lpSum(self._cell_cost(k, r) for k, r in cells)

    def _cell_cost(self, k: int, r: int) -> pulp.LpAffineExpression:
        costs = (self._day.cost[k, r, : self._day.demand[r] + 1] / self._cost_unit).tolist()
        if len(costs) == 1:
            return costs[0] * self._count[k, r]
        # A table: pick one count, as in (3.13) to (3.16), with zero among the choices.
        picks = [
            self._problem.add_variable(f"z_{k}_{r}_{j}", 0, 1, "Integer") for j in range(len(costs))
        ]
        self._problem += pulp.lpSum(picks) == 1
        self._problem += pulp.lpSum(j * pick for j, pick in enumerate(picks)) == self._count[k, r]
        return pulp.lpSum(cost * pick for cost, pick in zip(costs, picks, strict=True))

    def solve(self, counts: Ints, nodes: int = NODES) -> bool:
        """Replaces the plan in `counts` unless that is better. Returns whether it is proved."""
        proved = self._minimise(self._cost, counts, nodes)
        if self._overtime(counts) == 0:
            return proved
        for extra in self._extra:
            extra.upBound = None
        overtime = pulp.lpSum(self._extra)
        proved = self._minimise(overtime, counts, nodes)
        self._problem += overtime <= self._overtime(counts) / self._unit + 1e-9
        return self._minimise(self._cost, counts, nodes) and proved

    def solve_priced(self, counts: Ints, penalty: float, nodes: int = NODES) -> bool:
        """As `solve`, for the least cost plus `penalty` times overtime."""
        for extra in self._extra:
            extra.upBound = None
        charge = penalty * self._unit / self._cost_unit * pulp.lpSum(self._extra)
        return self._minimise(self._cost + charge, counts, nodes, penalty)

    def _overtime(self, counts: Ints) -> float:
        return plan_overtime(self._day.time, self._day.capacity, counts)

    def _minimise(
        self, objective: pulp.LpAffineExpression, counts: Ints, nodes: int, penalty: float = np.inf
    ) -> bool:
        self._problem.setObjective(objective)
        found, proved = interruptible(
            lambda: run_highs(self._problem, nodes), lambda: stop_highs(self._problem)
        )
        if found:
            plan = np.zeros_like(counts)
            for cell, variable in self._count.items():
                plan[cell] = round(variable.varValue)
            if not beats(self._day, penalty, counts, plan):
                counts[:] = plan
        return found and proved
