"""The day's routes: who visits which customers, in what order, so that the last is home soonest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.routing import RoutingDay
from techsched_gym.solvers.interrupt import interruptible
from techsched_gym.solvers.routes.record_to_record import record_to_record
from techsched_gym.solvers.routes.ruin_recreate import ruin_and_recreate
from techsched_gym.solvers.routes.tours import Trip

METHODS = ("ruin", "rtr", "pulp")
ITERATIONS_PER_CUSTOMER, MOST_ITERATIONS = 2_000, 300_000
NEAREST = 200
BRIEF = 2_000_000  # iterations times nodes: a search that is over before Ctrl-C matters


@dataclass(frozen=True, eq=False)
class Routes:
    routes: list[list[int]]  # K lists of nodes, the depot left out
    makespan: float
    durations: Floats  # (K,)
    optimal: bool = False  # proved, which only the PuLP model can do

    @property
    def technician(self) -> Ints:
        """(n - 1,): who visits each customer."""
        owner = np.empty(sum(map(len, self.routes)), np.int64)
        for k, route in enumerate(self.routes):
            owner[np.array(route, np.int64) - 1] = k
        return owner


def route_times(
    routes: list[list[int]], travel: Floats, service: Floats, return_to_depot: bool = True
) -> tuple[Floats, Floats]:
    """Each technician's travel time, and service time."""
    paths = [[0, *route, 0] if return_to_depot else [0, *route] for route in routes]
    return (
        np.array([travel[path[:-1], path[1:]].sum() for path in paths]),
        np.array([service[k, route].sum() for k, route in enumerate(routes)]),
    )


def solve_routes(
    travel: ArrayLike,
    service: ArrayLike,
    seed: int = 0,
    *,
    iterations: int | None = None,
    method: str = "ruin",
    return_to_depot: bool = True,
    allowed: ArrayLike | None = None,
    bias: ArrayLike | None = None,
    bias_weight: float = 1.0,
    start: ArrayLike | None = None,
) -> Routes:
    """Routes with a short makespan, (2.12) to (2.19). The same seed gives the same routes.

    Args:
        travel: (n, n) times from row to column. Node 0 is the depot.
        service: (K, n) times. The depot's column is not used.
        seed: Of the search.
        iterations: Effort. For "ruin", 2,000 a customer up to 300,000 by default. For "rtr" it
            counts sweeps, and takes the place of the thesis's stopping rule.
        method: "ruin" (ruin and recreate), "rtr" (record-to-record travel) or "pulp" (exact).
        return_to_depot: Whether the trip home counts.
        allowed: (K, n) mask of who may visit whom; all by default.
        bias: (K, n) costs of visits, which the search treats as work that takes no time.
        bias_weight: The best routes have the least makespan plus this times the mean route's bias.
        start: (K,) times at which the technicians set out; they count towards the durations.
    """
    checks.option("method", method, METHODS)
    rng = np.random.default_rng(checks.integer("seed", seed, 0))
    if iterations is not None:
        iterations = checks.integer("iterations", iterations, 0, 10**10)
    trip = _checked_trip(travel, service, return_to_depot, allowed, bias, bias_weight, start)
    n, K = trip.service.shape
    optimal = n == 1
    routes: list[list[int]] = [[] for _ in range(K)]
    if n > 1 and method == "pulp":
        from techsched_gym.solvers.routes.pulp_model import solve_route_model  # this loads HiGHS

        routes, optimal = solve_route_model(trip)
    elif n > 1:
        routes = _search(trip, method, iterations, rng)
    durations = trip.start + np.add(*route_times(routes, trip.travel, trip.service.T))
    return Routes(routes, float(durations.max()), durations, optimal)


def _search(
    trip: Trip, method: str, iterations: int | None, rng: np.random.Generator
) -> list[list[int]]:
    n, K = trip.service.shape
    order = rng.permutation(K)  # or else, among equals, the first would always get the most work
    trip = trip._replace(
        service=trip.service.take(order, axis=1),
        bias=trip.bias.take(order, axis=1),
        start=trip.start[order],
    )
    state = rng.integers(2**63, size=1, dtype=np.uint64)
    search, effort = record_to_record, -1
    if method == "ruin":
        search, effort = ruin_and_recreate, min(ITERATIONS_PER_CUSTOMER * (n - 1), MOST_ITERATIONS)
    effort, stop = effort if iterations is None else iterations, np.zeros(1, bool)
    if method == "ruin" and effort * n < BRIEF:
        tours = search(trip, effort, state, stop)
    else:
        tours = interruptible(lambda: search(trip, effort, state, stop), lambda: stop.fill(True))
    return [tours.stops[i, 1 : tours.length[i] + 1].tolist() for i in order.argsort()]


def _checked_trip(
    travel: ArrayLike,
    service: ArrayLike,
    return_to_depot: bool,
    allowed: ArrayLike | None,
    bias: ArrayLike | None,
    bias_weight: float,
    start: ArrayLike | None,
) -> Trip:
    travel = RoutingDay(travel).travel  # type: ignore[arg-type]
    service = checks.floats("service", service, (None, len(travel)))
    K = checks.integer("the number of technicians", len(service), 1, checks.MAX_TECHNICIANS)
    allowed = checks.mask("allowed", allowed, service.shape)
    if (orphans := np.flatnonzero(~allowed[:, 1:].any(axis=0))).size:
        raise ValueError(f"no technician is allowed to visit customer {orphans[0] + 1}")
    bias = 0 * service if bias is None else checks.floats("bias", bias, service.shape, low=-1e30)
    start = np.zeros(K) if start is None else checks.floats("start", start, (K,))
    service[~allowed] = np.inf
    service[:, 0] = bias[:, 0] = 0.0
    if not return_to_depot:
        travel[:, 0] = 0.0
    apart = travel[:, 1:].copy()
    np.fill_diagonal(apart[1:], -1.0)
    nearest = 1 + apart.argsort(axis=1, kind="stable")[:, :NEAREST]
    return Trip(
        travel,
        travel.T.copy(),
        service.T.copy(),
        bias.T.copy(),
        start,
        nearest,
        checks.number("bias_weight", bias_weight),
    )
