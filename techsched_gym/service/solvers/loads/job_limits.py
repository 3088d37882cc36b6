"""Brings everyone within their job limit, as cheaply as their hours allow.

This is the method of successive shortest paths for a transportation problem. Someone with too many
jobs passes one on, the taker passes on another, and so on until a person with room is reached.
While nobody's hours get in the way, the result is the cheapest plan within the limits.
"""

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.solvers.loads.workload import PlanState, Workload, move_task
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.jit import kernel

GROWTH = 1.1  # All limits are raised by this factor each time that they cannot be kept.


def keep_job_limits(work: Workload, plan: PlanState) -> None:
    """Moves jobs from people who have too many, without adding overtime.

    An excess that cannot be avoided is shared in proportion to the limits.
    """
    limits, potential = work.most_jobs, np.zeros(len(work.hours))
    while (plan.jobs > limits).any():
        _reduce_excess(work, plan, np.floor(limits), potential)
        limits = GROWTH * np.maximum(limits, 1)


@kernel
def _reduce_excess(work: Workload, plan: PlanState, limits: Floats, potential: Floats) -> None:
    for k in range(len(limits)):
        while plan.jobs[k] > limits[k] and _pass_on_job(work, plan, limits, potential, k):
            pass


@kernel
def _pass_on_job(
    work: Workload, plan: PlanState, limits: Floats, potential: Floats, source: int
) -> bool:
    """Takes one job from `source` along a shortest path, and returns whether there was one.

    This is Dijkstra's algorithm. The node potentials keep the reduced costs from being negative.
    """
    K, G = work.time.shape
    distance, settled = np.full(K, np.inf), np.zeros(K, np.bool_)
    giver, received = np.zeros(K, np.int64), np.zeros(K, np.int64)
    a, distance[source] = source, 0.0
    while a == source or plan.jobs[a] >= limits[a]:
        settled[a] = True
        load = plan.load[a] + (0.0 if a == source else work.time[a, received[a]])
        for group in range(G):
            if plan.counts[a, group] == 0 or not _fits(work, plan, a, load - work.time[a, group]):
                continue
            for b in range(K):
                if settled[b] or not work.allowed[b, group]:
                    continue
                has_room, load_b = plan.jobs[b] < limits[b], plan.load[b] + work.time[b, group]
                if has_room and not _fits(work, plan, b, load_b):
                    continue
                step = work.price[b, group] + potential[b] - work.price[a, group] - potential[a]
                if distance[a] + max(step, 0.0) < distance[b]:
                    distance[b], giver[b], received[b] = distance[a] + max(step, 0.0), a, group
        nearest, a = np.inf, -1
        for b in range(K):
            if not settled[b] and distance[b] < nearest:
                nearest, a = distance[b], b
        if a < 0:
            return False

    for b in range(K):
        if settled[b]:
            potential[b] += distance[a] - distance[b]
    while a != source:
        move_task(work, plan, received[a], giver[a], a)
        a = giver[a]
    return True


@kernel
def _fits(work: Workload, plan: PlanState, k: int, load: float) -> bool:
    """Returns whether this load would give person k no more overtime than they have now."""
    return load <= max(work.hours[k] * ROUNDING, plan.load[k])
