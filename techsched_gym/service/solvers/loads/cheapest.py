"""Finds the plan that serves every task with the least overtime, and then the least price."""

import numpy as np

from techsched_gym.model import checks
from techsched_gym.service.solvers.loads.exchanges import local_search
from techsched_gym.service.solvers.loads.workload import Workload
from techsched_gym.solvers.assignment import Plan, solve_assignment


def cheapest(work: Workload, effort: str) -> Plan:
    """Returns that plan and its bounds. It ignores maximum loads, ranks and job limits."""
    groups = len(work.demand)
    if groups <= checks.MAX_TASK_TYPES:
        return solve_assignment(
            work.price, work.time, work.demand, work.hours, allowed=work.allowed, effort=effort
        )

    # The solver cannot take this many groups, so each batch gets an equal part of the hours left.
    batches = -(-groups // checks.MAX_TASK_TYPES)
    counts = np.zeros(work.time.shape, np.int64)
    for batch in range(batches):
        room = (work.hours - (counts * work.time).sum(axis=1)).clip(0) / (batches - batch)
        part = np.s_[..., batch::batches]
        data = (work.price[part], work.time[part], work.demand[part], room)
        counts[part] = solve_assignment(*data, allowed=work.allowed[part], effort="quick").counts
    local_search(work, plan := work.state(counts))
    return Plan(counts, work.total_price(plan), work.total_overtime(plan), optimal=False)
