"""A day as an integer program in PuLP: the definition that the compiled solver must agree with."""

import numpy as np
import pulp

from techsched_gym.model.checks import Ints
from techsched_gym.solvers.assignment.day import Day, beats, plan_overtime, serves_demand, units
from techsched_gym.solvers.assignment.greedy import cheapest
from techsched_gym.solvers.assignment.pulp_program import Program
from techsched_gym.solvers.assignment.rescaling import is_well_scaled, solve_rescaled
from techsched_gym.solvers.highs import integer_values, run_highs

NODES = 20_000


class DayModel:
    """Solves a day in units of a typical task's time and cost.

    HiGHS's proof is accepted only if the day's figures are near those units, and our own arithmetic
    agrees with its answer. All other days go to `solve_rescaled`.
    """

    def __init__(self, day: Day) -> None:
        self._day = day
        self._unit, self._cost_unit = unit, cost_unit = units(day)
        self._program = Program(
            day._replace(
                cost=day.cost / cost_unit, time=day.time / unit, capacity=day.capacity / unit
            )
        )
        self._in_doubt = False

    def solve(self, counts: Ints, nodes: int = NODES) -> bool:
        """Improves the plan in `counts`, overtime first. Returns whether it is proved optimal."""
        return self.solve_priced(counts, np.inf, nodes)

    def solve_priced(self, counts: Ints, penalty: float, nodes: int = NODES) -> bool:
        """Does the same as `solve`, for the least cost plus `penalty` times overtime."""
        if not serves_demand(self._day, counts):
            cheapest(self._day, counts)
        if is_well_scaled(self._day, penalty):
            if penalty == np.inf:
                proved = self._overtime_first(counts, nodes)
            else:
                charge = penalty * self._unit / self._cost_unit * self._allow_overtime()
                proved = self._minimise(self._program.cost + charge, counts, nodes, penalty)
            if not self._in_doubt:
                return proved
        return solve_rescaled(self._day, counts, penalty, nodes)

    def _overtime_first(self, counts: Ints, nodes: int) -> bool:
        program = self._program
        proved = self._minimise(program.cost, counts, nodes)
        if self._overtime(counts) == 0:
            return proved
        overtime = self._allow_overtime()
        proved = self._minimise(overtime, counts, nodes)
        program.problem += overtime <= self._overtime(counts) / self._unit + 1e-9
        return self._minimise(program.cost, counts, nodes) and proved

    def _allow_overtime(self) -> pulp.LpAffineExpression:
        """Lifts the overtime variables' upper bounds, and returns their sum."""
        for extra in self._program.overtime:
            extra.upBound = None
        return pulp.lpSum(self._program.overtime)

    def _overtime(self, counts: Ints) -> float:
        return plan_overtime(self._day.time, self._day.capacity, counts)

    def _minimise(
        self, objective: pulp.LpAffineExpression, counts: Ints, nodes: int, penalty: float = np.inf
    ) -> bool:
        program = self._program
        program.problem.setObjective(objective)
        found, proved, _ = run_highs(program.problem, nodes)
        if not found:
            # HiGHS is wrong to say that there is no plan if ours keeps the bounds on overtime.
            may_overrun = program.overtime[0].upBound is None
            self._in_doubt |= proved and (may_overrun or self._overtime(counts) == 0)
            return False
        plan = integer_values(program.counts)
        claimed = self._unit * sum(extra.varValue or 0.0 for extra in program.overtime)
        self._in_doubt |= self._overtime(plan) > claimed + 1e-12 * self._day.capacity.sum()
        if serves_demand(self._day, plan) and not beats(self._day, penalty, counts, plan):
            counts[:] = plan
        elif objective is program.cost or penalty < np.inf:
            self._in_doubt |= proved
        else:  # The objective is overtime alone, so a dearer plan is no error.
            self._in_doubt |= proved and self._overtime(plan) > self._overtime(counts)
        return proved
