"""The variables and constraints of a day's integer program in PuLP."""

import numpy as np
import pulp

from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.highs import add_integers


class Program:
    """Constraints (3.2) to (3.4) on counts by technician and type, with overtime as slack.

    The day must already be scaled, because HiGHS's tolerances are absolute. The overtime variables
    start with an upper bound of zero, and the caller sets the objective.
    """

    def __init__(self, day: Day) -> None:
        self._day = day
        self.problem = problem = pulp.LpProblem("day", pulp.LpMinimize)
        used, technicians = day.allowed & (day.demand > 0), range(len(day.capacity))
        self.counts = add_integers(problem, used, upper=day.demand)
        self.overtime = [problem.add_variable(f"overtime_{k}", 0, 0) for k in technicians]

        for r in np.flatnonzero(day.demand):
            problem += pulp.lpSum(self.counts[:, r]) == int(day.demand[r])
        for k in technicians:
            load = pulp.lpSum(day.time[k] * self.counts[k])
            problem += load - self.overtime[k] <= float(day.capacity[k])
        self.cost = pulp.lpSum(self._cell_cost(k, r) for k, r in np.argwhere(used))

    def _cell_cost(self, k: int, r: int) -> pulp.LpAffineExpression:
        costs = self._day.cost[k, r, : self._day.demand[r] + 1].tolist()
        if len(costs) == 1:
            return costs[0] * self.counts[k, r]
        # A table: pick one count, as in (3.13) to (3.16), with zero among the choices.
        picks = [
            self.problem.add_variable(f"z_{k}_{r}_{j}", 0, 1, "Integer") for j in range(len(costs))
        ]
        self.problem += pulp.lpSum(picks) == 1
        self.problem += pulp.lpSum(j * pick for j, pick in enumerate(picks)) == self.counts[k, r]
        return pulp.lpSum(cost * pick for cost, pick in zip(costs, picks, strict=True))
