"""Enforces the job limits by an integer program, when hours are too tight for `job_limits`."""

import numpy as np
import pulp

from techsched_gym.service.solvers.loads.job_limits import keep_job_limits
from techsched_gym.service.solvers.loads.workload import PlanState, Workload
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.highs import add_integers, integer_values, run_highs

MOST_PAIRS, NODES = 2_000, 20


def reassign_within_limits(work: Workload, plan: PlanState) -> PlanState:
    """Returns a plan with fewer excess jobs and no more overtime for anyone, or the same plan."""
    if work.allowed.sum() > MOST_PAIRS or not _hours_are_binding(work, plan):
        return plan
    room = np.maximum(work.hours, plan.load)
    problem = pulp.LpProblem("limits", pulp.LpMinimize)
    tasks, extra = add_integers(problem, work.allowed, upper=None), []
    for g, demand in enumerate(plan.counts.sum(axis=0).tolist()):
        problem += pulp.lpSum(tasks[:, g]) == demand
    for k in np.flatnonzero(work.allowed.any(axis=1)):
        problem += pulp.lpSum(work.time[k] * tasks[k]) <= room[k]
        if np.isfinite(work.most_jobs[k]):
            extra.append(problem.add_variable(f"extra_{k}", 0, None, "Integer"))
            problem += pulp.lpSum(tasks[k]) - extra[-1] <= work.most_jobs[k]
    problem += pulp.lpSum(extra)  # Prices would slow it greatly, so a local search lowers them.
    if not run_highs(problem, NODES).found:
        return plan
    found = work.state(integer_values(tasks))
    better = _excess(work, found) < _excess(work, plan) and (found.load <= room * ROUNDING).all()
    return found if better else plan


def _excess(work: Workload, plan: PlanState) -> float:
    """Returns the number of jobs beyond people's limits."""
    return float((plan.jobs - work.most_jobs).clip(0).sum())


def _hours_are_binding(work: Workload, plan: PlanState) -> bool:
    """Returns whether there would be fewer excess jobs if everyone had unlimited hours."""
    unlimited = work.state(plan.counts.copy())
    keep_job_limits(work._replace(hours=np.full(len(work.hours), np.inf)), unlimited)
    return _excess(work, unlimited) < _excess(work, plan)
