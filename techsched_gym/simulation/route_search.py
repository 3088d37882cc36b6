"""Turning a routing state and a decision into routes. The simulator and the agents share this."""

import zlib
from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import preferred
from techsched_gym.model.routing import OBJECTIVES, RouteState
from techsched_gym.solvers.routes import METHODS, Routes, solve_routes

EFFORTS = {"quick": 700, "cheap": 500, "standard": 20_000, "thorough": 300_000}  # iterations
# Ordering one route gets this many iterations times its customers squared, up to the limit.
ORDERING_ITERATIONS, MAX_ORDERING_ITERATIONS = 20, 50_000
# Prices guide every move of a search, but only this share of them counts when it chooses its best
# plan. At 1, the search gives up more makespan today than the experience earns back.
PRICE_WEIGHT = 0.1
PRICE_RANGE = 3.0  # A price action of 1 is this many times the task type's mean service time.


class SearchInputs(NamedTuple):
    """What the environment or a router gives to the route search on one day."""

    service_time: Floats  # (K, R)
    bias: Floats | None = None  # (K, R), added to the time of each visit during the search
    bias_weight: float = 1.0  # The share of the bias that counts when the best plan is chosen.

    @classmethod
    def of_preference(cls, state: RouteState, preference: np.ndarray) -> "SearchInputs":
        """Returns the true times, with a bias of how much the preference discounts each."""
        time = state.service_time
        table = np.reshape(preference, time.shape).astype(np.float64)
        return cls(time, preferred(time, table) - time)

    @classmethod
    def of_prices(cls, state: RouteState, prices: Floats) -> "SearchInputs":
        """Returns the true times, with a (K, R) price in units of time on each visit."""
        return cls(state.service_time, prices, PRICE_WEIGHT)


class RouteSearch:
    """The route search at one effort. Its seed comes from the day, so it keeps no random state.

    The named efforts are for ruin and recreate. Given one, "rtr" runs to its own stopping rule.
    """

    def __init__(self, effort: int | str = "standard", method: str = "ruin") -> None:
        checks.option("solver", method, METHODS)
        self._method = method
        self._iterations: int | None
        if isinstance(effort, str):
            checks.option("effort", effort, EFFORTS)
            self._iterations = EFFORTS[effort] if method == "ruin" else None
            if effort == "quick" and method == "ruin":
                self._method = "quick"
        else:
            self._iterations = checks.integer("effort", effort, 0, 10**10)

    def plan(
        self,
        state: RouteState,
        service_time: Floats,
        bias: Floats | None = None,
        bias_weight: float = 1.0,
    ) -> Routes:
        """Returns routes for the (K, R) service times that an agent assumes, and its bias."""
        travel_weight, service_weight = OBJECTIVES[state.objective]
        return solve_routes(
            travel_weight * state.travel,
            service_weight * state.by_node(service_time),
            zlib.crc32(state.task_type.astype("<i8").tobytes(), state.day),
            iterations=self._iterations,
            method=self._method,
            return_to_depot=state.return_to_depot,
            allowed=state.by_node(state.allowed),
            bias=None if bias is None else state.by_node(bias),
            bias_weight=bias_weight,
        )


def action_as_prices(state: RouteState, action: Floats) -> Floats:
    """Returns the (K, R) prices of a price action, which is first clipped to the range -1 to 1."""
    return np.clip(action, -1.0, 1.0) * _price_unit(state)


def prices_as_action(state: RouteState, prices: Floats) -> Floats:
    """Returns the (K, R) price action that asks for these prices, clipped to its range."""
    unit = _price_unit(state)
    return np.clip(np.divide(prices, unit, out=0 * prices, where=unit > 0), -1.0, 1.0)


def _price_unit(state: RouteState) -> Floats:
    """Returns each type's (R,) price at an action of 1."""
    return PRICE_RANGE * state.service_time.mean(axis=0, where=state.qualified)


def order_routes(state: RouteState, technician: Ints) -> list[list[int]]:
    """Returns each technician's customers, as nodes, in an order that makes the route short."""
    routes = []
    for k in range(len(state.service_time)):
        nodes = np.append(0, 1 + np.flatnonzero(technician == k))
        (order,) = solve_routes(
            state.travel[np.ix_(nodes, nodes)],
            np.zeros((1, len(nodes))),
            iterations=min(ORDERING_ITERATIONS * (len(nodes) - 1) ** 2, MAX_ORDERING_ITERATIONS),
            method="ruin",
            return_to_depot=state.return_to_depot,
        ).routes
        routes.append(nodes[order].tolist())
    return routes
