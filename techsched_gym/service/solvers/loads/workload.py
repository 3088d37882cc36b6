"""The data of a day without routes, and the measures of a plan for it."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.solvers.priorities import count_by_rank
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.jit import kernel


class PlanState(NamedTuple):
    """A plan, with the sums that a search keeps up to date."""

    counts: Ints  # (K, G)
    load: Floats  # (K,)
    jobs: Ints  # (K,)


class Workload(NamedTuple):
    """A day's tasks, in G groups of identical tasks, and the K people who can do them."""

    price: Floats  # (K, G) per task, in units of time
    time: Floats  # (K, G)
    allowed: Bools  # (K, G)
    demand: Ints  # (G,)
    rank: Ints  # (G,): the higher are served first
    hours: Floats  # (K,), past which work is overtime
    max_load: Floats  # (K,), which no load may exceed; may be infinite
    most_jobs: Floats  # (K,), exceeded only if the day forces it; may be infinite

    @classmethod
    def unranked(
        cls,
        price: Floats,
        time: Floats,
        allowed: Bools,
        demand: Ints,
        hours: Floats,
        most_jobs: Floats,
    ) -> "Workload":
        """Returns a day without maximum loads, on which all tasks are served."""
        price, time = np.ascontiguousarray(price), np.ascontiguousarray(time)
        allowed = np.ascontiguousarray(allowed)
        rank, max_load = np.zeros_like(demand), np.full(len(hours), np.inf)
        return cls(price, time, allowed, demand, rank, hours, max_load, most_jobs)

    def add(self, plan: PlanState, k: np.intp, group: int | np.integer, count: int) -> None:
        """Gives person k this many more tasks of the group, or fewer if `count` is negative."""
        plan.counts[k, group] += count
        plan.jobs[k] += count
        plan.load[k] += count * self.time[k, group]

    def of_groups(self, groups: Bools | Ints) -> "Workload":
        """Returns the day with only these groups of tasks."""
        by_group = ("price", "time", "allowed", "demand", "rank")
        return self._replace(**{f: getattr(self, f)[..., groups].copy("C") for f in by_group})

    def state(self, counts: Ints) -> PlanState:
        """Returns the plan with these (K, G) counts. It shares the array, and does not copy it."""
        return PlanState(counts, load=(counts * self.time).sum(axis=1), jobs=counts.sum(axis=1))

    def is_feasible(self, plan: PlanState) -> bool:
        """Returns whether everyone is within their maximum load."""
        return bool((plan.load <= self.max_load * ROUNDING).all())

    def total_overtime(self, plan: PlanState) -> float:
        return float(overtime(plan.load, self.hours).sum())

    def total_price(self, plan: PlanState) -> float:
        return float((plan.counts * self.price).sum())

    def served_by_rank(self, plan: PlanState) -> Ints:
        """Returns the number of tasks that the plan serves in each rank, the lowest first."""
        return np.bincount(self.rank, plan.counts.sum(axis=0)).astype(np.int64)

    def objective(self, plan: PlanState) -> tuple[list[int], float, float]:
        """Returns the unassigned tasks by rank, the overtime and the price. Less is better.

        The overtime is a rounded share of the hours, so that a rounding error cannot decide.
        """
        unassigned = count_by_rank(self.rank, self.demand - plan.counts.sum(axis=0))
        share = round(self.total_overtime(plan) / (self.max_load.sum() or 1.0), 11)
        return unassigned, share, self.total_price(plan)

    def least_total(self, plan: PlanState, each: Floats) -> float:
        """Returns the least sum of `each` (G,) over as many tasks of each rank as the plan has."""
        total, served = 0.0, self.served_by_rank(plan)
        for rank in np.flatnonzero(served):
            groups = self.rank == rank
            total += np.sort(each[groups].repeat(self.demand[groups]))[: served[rank]].sum()
        return float(total)


@kernel
def move_task(work: Workload, plan: PlanState, group: int, giver: int, taker: int) -> None:
    """Moves one task of the group from the giver to the taker."""
    plan.counts[giver, group] -= 1
    plan.load[giver] -= work.time[giver, group]
    plan.jobs[giver] -= 1
    plan.counts[taker, group] += 1
    plan.load[taker] += work.time[taker, group]
    plan.jobs[taker] += 1


def overtime(load: Floats, hours: Floats) -> Floats:
    """Returns each person's overtime, which is 0 if it is only a rounding error."""
    return np.where(load > hours * ROUNDING, load - hours, 0.0)
