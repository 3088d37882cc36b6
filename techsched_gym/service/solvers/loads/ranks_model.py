"""Chooses a day's tasks by lexicographic optimisation, which can prove a plan optimal.

No single objective can put many ranks in strict order, so each goal has an integer program of its
own. Each rank, from the highest down, gets as many tasks as it can while the higher ranks keep
their numbers. Then overtime is minimised, and then the price. A stage is skipped if a simple bound
settles it.
"""

import numpy as np
import pulp

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.solvers.loads.selection import insert_tasks
from techsched_gym.service.solvers.loads.workload import PlanState, Workload
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.assignment import Plan
from techsched_gym.solvers.highs import add_integers, integer_values, run_highs

NODE_WORK = 50_000  # the limit on a stage's nodes times its pairs of a person and a group
MOST_WORK = 10_000  # the limit on the pairs, summed over the stages for the ranks
SCALE = 1e3  # An objective is scaled by this, so that HiGHS's absolute tolerances are small.
GAP_TOLERANCE = 1e-8  # a relative gap that counts as none


def solve_in_stages(work: Workload, plan: PlanState) -> tuple[PlanState, Plan | None]:
    """Returns a plan that is no worse, and its bounds.

    The bounds hold for the plans that serve as many tasks of each rank. They are None if another
    plan might serve the ranks better.
    """
    stages = _Stages(work, plan)
    if not stages.maximise_ranks():
        return stages.plan, None
    overtime_bound = stages.minimise_overtime()
    price_bound = stages.minimise_price()
    plan = stages.plan
    overtime, price = work.total_overtime(plan), work.total_price(plan)
    least_overtime = overtime - overtime_bound <= GAP_TOLERANCE * plan.load.sum()
    optimal = bool(least_overtime and price - price_bound <= GAP_TOLERANCE * abs(price))
    return plan, Plan(plan.counts, price, overtime, optimal, price_bound, overtime_bound)


class _Stages:
    """The best plan so far, and the stages that improve it."""

    def __init__(self, work: Workload, plan: PlanState) -> None:
        fits = work.time <= work.max_load[:, None] * ROUNDING
        self._work = work._replace(allowed=work.allowed & fits)
        self._quickest = np.where(self._work.allowed, work.time, np.inf).min(axis=0)
        self.plan = plan

    def maximise_ranks(self) -> bool:
        """Returns whether it is proved that no plan serves the ranks better."""
        work, spent = self._work, 0
        for rank in np.unique(work.rank)[::-1].tolist():
            if not self._might_serve_more(rank):
                continue
            wanted = work.served_by_rank(self.plan) * (np.arange(work.rank.max() + 1) >= rank)
            wanted[rank] += 1
            model = _Model(work, wanted)
            spent += int(model.used.sum())
            if spent > MOST_WORK:
                return False
            bound = self._minimise(model, model.total(-1.0 * (work.rank == rank)))
            if -bound > work.served_by_rank(self.plan)[rank] + 0.999:
                return False
        return True

    def minimise_overtime(self) -> float:
        """Returns a bound on the overtime."""
        if self._work.total_overtime(self.plan) == 0:
            return 0.0
        model = _Model(self._work, self._work.served_by_rank(self.plan))
        bound = self._minimise(model, SCALE * model.overtime()) / SCALE * model.unit
        return max(_valid_bound(bound, self._work.total_overtime(self.plan), model.unit), 0.0)

    def minimise_price(self) -> float:
        """Returns a bound on the price of a plan with no more overtime."""
        work = self._work
        unit = float((self.plan.counts * np.abs(work.price)).sum())
        if not self.plan.counts.any():
            return 0.0
        model = _Model(work, work.served_by_rank(self.plan))
        model.problem += model.overtime() <= work.total_overtime(self.plan) / model.unit
        bound = self._minimise(model, model.total(SCALE * work.price / (unit or 1.0)))
        return _valid_bound(bound * unit / SCALE, work.total_price(self.plan), unit)

    def _might_serve_more(self, rank: int) -> bool:
        """Returns whether one more task of the rank would fit if everyone's time were pooled."""
        work = self._work
        groups, served = work.rank == rank, work.served_by_rank(self.plan)[rank]
        times = np.sort(self._quickest[groups].repeat(work.demand[groups]))
        if served == len(times):
            return False
        higher = work.state(self.plan.counts * (work.rank > rank))
        needed = work.least_total(higher, self._quickest) + times[: served + 1].sum()
        return bool(needed <= work.max_load.sum() * ROUNDING)

    def _minimise(self, model: "_Model", expression: pulp.LpAffineExpression) -> float:
        """Takes HiGHS's plan if it is better by our own arithmetic. Returns HiGHS's bound."""
        work = self._work
        model.problem.setObjective(expression)
        outcome = run_highs(model.problem, 1 + NODE_WORK // int(model.used.sum()))
        if outcome.found:
            plan = work.state(integer_values(model.tasks))
            if work.is_feasible(plan):
                insert_tasks(work, plan)
                self.plan = min(self.plan, plan, key=work.objective)
        return outcome.bound


def _valid_bound(bound: float, reached: float, unit: float) -> float:
    """Returns the bound, or minus infinity if a real plan beats it, which shows a solver error."""
    return min(bound, reached) if bound <= reached + GAP_TOLERANCE * unit else -np.inf


class _Model:
    """The plans under the maximum loads that serve at least `wanted[rank]` tasks of each rank."""

    def __init__(self, work: Workload, wanted: Ints) -> None:
        self._work = work
        self.unit = float(work.max_load.max()) or 1.0  # of time
        self.problem = problem = pulp.LpProblem("ranks", pulp.LpMinimize)
        self.used = used = work.allowed & (wanted[work.rank] > 0)
        self.tasks = tasks = add_integers(problem, used, upper=work.demand)
        for g in np.flatnonzero(used.any(axis=0)):
            problem += pulp.lpSum(tasks[used[:, g], g]) <= int(work.demand[g])
        for rank in np.flatnonzero(wanted):
            problem += pulp.lpSum(tasks.T[(used & (work.rank == rank)).T]) >= int(wanted[rank])
        self._loads = {
            k: pulp.lpSum(work.time[k, used[k]] / self.unit * tasks[k, used[k]])
            for k in np.flatnonzero(used.any(axis=1)).tolist()
        }
        for k, load in self._loads.items():
            problem += load <= float(work.max_load[k] / self.unit)

    def total(self, each: Floats) -> pulp.LpAffineExpression:
        """Returns the sum over the tasks served of `each`, which is (K, G) or (G,)."""
        return pulp.lpSum(np.broadcast_to(each, self.used.shape)[self.used] * self.tasks[self.used])

    def overtime(self) -> pulp.LpAffineExpression:
        """Adds a variable for each person's overtime, and returns their sum, in `unit`s."""
        extras = [self.problem.add_variable(f"overtime_{k}", 0) for k in self._loads]
        for extra, (k, load) in zip(extras, self._loads.items(), strict=True):
            self.problem += load - extra <= float(self._work.hours[k] / self.unit)
        return pulp.lpSum(extras)
