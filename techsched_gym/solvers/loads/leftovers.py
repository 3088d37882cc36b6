"""Choosing the tasks to do when they do not all fit under the ceilings."""

import numpy as np

from techsched_gym.solvers.loads.workload import SLACK, Tally, Workload
from techsched_gym.solvers.priorities import rank_weights

WEIGHT_RANGE = 1e5  # of the highest rank over the lowest; more would drown the prices in rounding


def with_nobody(work: Workload) -> Workload:
    """The day with a last technician who takes any task, at a price that stands for its rank."""
    ends = work.demand.cumsum() - 1
    weight = rank_weights(work.rank.repeat(work.demand), WEIGHT_RANGE)[ends]
    dearest, longest = work.price[work.allowed].max(), work.time[work.allowed].max()
    hours = np.append(work.ceiling, 2 * longest * work.demand.sum())
    return work._replace(
        price=np.vstack([work.price, 10 * dearest * weight]),
        time=np.vstack([work.time, np.full(len(weight), longest)]),
        allowed=np.vstack([work.allowed, np.ones(len(weight), bool)]),
        hours=hours,
        ceiling=hours,
        most_jobs=np.full(len(hours), np.inf),
    )


def admit_by_rank(work: Workload, plan: Tally) -> None:
    """Afterwards no task is left over that would fit, were tasks of lower ranks to make way."""
    lowest_first = np.argsort(work.rank, kind="stable")
    for k in np.flatnonzero(plan.load > work.ceiling * SLACK):
        _make_way(work, plan, k, lowest_first)
    for rank in np.unique(work.rank)[::-1]:
        kinds = np.flatnonzero(work.rank == rank)
        left = work.demand[kinds] - plan.counts[:, kinds].sum(axis=0)
        if not left.any():
            continue
        staying = (plan.counts * work.time)[:, work.rank >= rank].sum(axis=1)
        for kind in kinds.repeat(left):
            time = work.time[:, kind]
            able = work.allowed[:, kind] & (staying + time <= work.ceiling * SLACK)
            if able.any():
                k = np.where(able, plan.load + time - work.ceiling, np.inf).argmin()
                plan.counts[k, kind] += 1
                plan.jobs[k] += 1
                plan.load[k] += time[k]
                staying[k] += time[k]
                _make_way(work, plan, k, lowest_first)


def _make_way(work: Workload, plan: Tally, k: np.intp, lowest_first: np.ndarray) -> None:
    for kind in lowest_first.repeat(plan.counts[k, lowest_first]):
        if plan.load[k] <= work.ceiling[k] * SLACK:
            return
        plan.counts[k, kind] -= 1
        plan.jobs[k] -= 1
        plan.load[k] -= work.time[k, kind]
