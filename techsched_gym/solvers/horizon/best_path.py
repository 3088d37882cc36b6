"""The subproblem of the lower bound: one technician's best path of counts in one task type."""

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.solvers.jit import hot_kernel, kernel


@hot_kernel
def _relax(here: Floats, net: Floats, ahead: Floats, count: float) -> None:
    for n in range(len(here)):
        option = count * net[n] + ahead[n]
        here[n] = option if option < here[n] else here[n]


@kernel
def best_path(
    time: Floats,
    weight: Floats,
    pay: Floats,
    demand: Ints,
    replaced: Bools,
    value: Floats,
    path: Floats,
) -> float:
    """Minimises the sum over days of `count * (weight * service time - pay)`, by dynamic program.

    `time[n]` is the service time after n more tasks; the other inputs are by day. `value` is
    scratch for the table by day and n. Puts the counts and their loads in `path` (2, T).
    """
    T = len(demand)
    most = np.zeros(T + 1, np.int64)  # tasks that can have been done by each morning
    tempting = False
    for t in range(T):
        tempting |= demand[t] > 0 and weight[t] * time[most[t]] < pay[t]
        most[t + 1] = 0 if replaced[t + 1] else most[t] + demand[t]
    path.fill(0.0)
    if not tempting:
        return 0.0

    net = np.empty(len(time))
    value[T].fill(0.0)
    for t in range(T - 1, -1, -1):
        size, ahead = most[t] + 1, value[t + 1]
        if replaced[t + 1]:
            ahead.fill(ahead[0])
        here, w, p = value[t, :size], weight[t], pay[t]
        for n in range(size):
            net[n], here[n] = w * time[n] - p, ahead[n]
        for count in range(1, demand[t] + 1):
            _relax(here, net, ahead[count:], float(count))

    n = 0
    for t in range(T):
        best, least = 0, np.inf
        for count in range(demand[t] + 1):
            option = count * (weight[t] * time[n] - pay[t]) + value[t + 1, n + count]
            if option < least:
                best, least = count, option
        path[0, t], path[1, t] = best, best * time[n]
        n = 0 if replaced[t + 1] else n + best
    return value[0, 0]
