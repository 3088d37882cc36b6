"""Looking ahead in routing: among plans of nearly equal makespan, build the right experience."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from techsched_gym.agents.routing import MyopicRouter
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import OBJECTIVES, RouteState
from techsched_gym.solvers.routes import Routes

ROUNDS = 3  # of planning, each day
OPTIMISM = 3.0  # the first round assumes that everyone gets this many times an even share
BIAS_WEIGHT = 0.1  # at 1, the search gives up more makespan today than the experience earns back


class RoutePlanner(MyopicRouter):
    """Shares out the remaining demand by a min-max linear program, with travel as a flat time.

    A task's bias is then minus the time that its experience will save on the technician's planned
    tasks, weighted by what the program says that technician's time is worth.
    """

    def __init__(self, **search: Any) -> None:
        super().__init__(**search)
        self._planned: Floats | None = None  # (K, R) tasks after today

    def reset(self, state: RouteState) -> None:
        self._planned = None

    def routes(self, state: RouteState) -> Routes:
        on_travel, on_service = OBJECTIVES[state.objective]
        if state.days_left == 1 or not on_service or not len(state.task_type):
            return super().routes(state)
        w, experience = state.workforce, state.experience
        volume = state.expected_demand * (state.days_left - 1)
        planned = self._planned
        if planned is None:
            planned = np.tile(OPTIMISM * volume / len(experience), (len(experience), 1))
        hop = on_travel * _travel_per_customer(state)
        for _ in range(ROUNDS):
            shares, worth = _balance(w.service_time(experience + planned / 2) + hop, volume, state)
            planned = (planned + shares) / 2
        self._planned = planned
        bias = worth[:, None] * (w.service_time(experience + planned) - state.service_time)
        return self._dispatcher.plan(state, state.service_time, bias, BIAS_WEIGHT)


def _travel_per_customer(state: RouteState) -> float:
    """A share of each route's trips out and home, and about twice the way to the nearest stop."""
    travel, n = state.travel, len(state.task_type)
    routes = min(len(state.experience), n)
    return float(
        2 * travel[0, 1:].mean() * routes / n + 2 * np.sort(travel[1:], axis=1)[:, 1].mean()
    )


def _balance(time: Floats, volume: Floats, state: RouteState) -> tuple[Floats, Floats]:
    """The (K, R) tasks that minimise the largest load, and the (K,) duals, which average 1."""
    K, R = time.shape
    loads = sparse.kron(sparse.eye(K), np.ones((1, R))).multiply(
        time.ravel() / (time.mean() or 1.0)
    )
    result = linprog(
        np.append(np.zeros(K * R), 1.0),
        A_ub=sparse.hstack([loads, -np.ones((K, 1))]),
        b_ub=np.zeros(K),
        A_eq=sparse.hstack([sparse.eye(R)] * K + [sparse.csr_matrix((R, 1))]),
        b_eq=volume,
        bounds=[(0, None if able else 0) for able in (*state.qualified.flat, True)],
        method="highs-ds",
    )
    return result.x[:-1].reshape(K, R), -K * result.ineqlin.marginals
