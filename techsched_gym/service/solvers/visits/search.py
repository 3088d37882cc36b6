"""States a day as a PyVRP problem, and runs PyVRP's search on it.

Each technician has a profile of their own. Its duration matrix adds their service time to every
edge that leaves a job, and its cost matrix adds their price. Location 0 is that technician's home.
Every job is optional, with a prize that outweighs any cost, so there is always a plan.
"""

import warnings

import numpy as np
import pyvrp
from numpy.typing import ArrayLike
from pyvrp import search
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxIterations

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.solvers.priorities import rank_weights
from techsched_gym.service.solvers.visits.day import Routes, VisitDay

TICKS = 200_000  # the fewest ticks in a day; PyVRP counts time in whole numbers
OVERTIME_COST = 10  # on top of the time itself
PRIZE_RANGE = 1e3  # the ratio of the highest rank's prize to the lowest rank's
NEVER, UNLIMITED = 2**40, 2**62  # ticks
# PyVRP's own settings are for runs of minutes. These do better in seconds.
NEIGHBOURS, MOST_PERTURBED = 30, 15  # jobs
HISTORY = 30  # the iterations for which a worse plan may be kept
FIRST_PENALTY = 30.0


def search_routes(
    day: VisitDay,
    iterations: int,
    seed: int,
    start_from: Routes | None = None,
    max_cost: Floats | None = None,
) -> Routes:
    """Returns routes that keep every rule. Each job must have someone who is allowed to do it.

    `max_cost` (K,) limits each route's travel and prices.
    """
    ticks = _Ticks(day)
    data = _problem(day, ticks, max_cost)
    rng = pyvrp.RandomNumberGenerator(seed=seed % 2**32)
    neighbourhood = search.NeighbourhoodParams(num_neighbours=NEIGHBOURS)
    near = search.compute_neighbours(_geography(day, ticks), neighbourhood)
    perturbation = search.PerturbationManager(search.PerturbationParams(1, MOST_PERTURBED))
    local = search.LocalSearch(data, rng, near, perturbation)
    for operator in search.OPERATORS:
        if operator.supports(data):
            local.add_operator(operator(data))

    penalties = _penalties(day, data)
    routes = [pyvrp.Route(data, route, k) for k, route in enumerate(start_from or ()) if route]
    given = pyvrp.Solution(data, routes)
    start = local(given, penalties.max_cost_evaluator(), exhaustive=True)
    if given.is_feasible() and not start.is_feasible():
        start = given
    settings = pyvrp.IteratedLocalSearchParams(history_length=HISTORY)
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        run = pyvrp.IteratedLocalSearch(data, penalties, local, start, settings)
        best = run.run(MaxIterations(iterations), collect_stats=False).best

    found: Routes = [[] for _ in day.hours]
    for route in best.routes():
        k, jobs = route.vehicle_type(), [stop.idx for stop in route if stop.is_client()]
        if route.is_feasible() and day.allowed[k, jobs].all():
            found[k] = jobs
    return found


def _penalties(day: VisitDay, data: pyvrp.ProblemData) -> pyvrp.PenaltyManager:
    """Returns the penalties for broken rules.

    The highest penalty makes one tick of lateness cost more than any prize. It is capped to prevent
    an overflow, after which PyVRP's local search may never end.
    """
    edges = data.duration_matrices()
    if data.vehicle_type(0).max_distance < UNLIMITED:
        edges += data.distance_matrices()
    last_opening = max(client.tw_early for client in data.clients())
    last_start = max(technician.tw_early for technician in data.vehicle_types())
    longest_step = max(int(matrix.max()) for matrix in edges) + last_opening + last_start + 1
    worst = (data.num_clients + data.num_vehicles) * longest_step
    highest = min(2.0 * max(client.prize for client in data.clients()), 2**60 / worst)
    first = FIRST_PENALTY * rank_weights(day.rank, PRIZE_RANGE).max()
    return pyvrp.PenaltyManager(
        ([highest] * data.num_load_dimensions, first, first),
        pyvrp.PenaltyParams(solutions_between_updates=20, max_penalty=max(highest, 1.0)),
    )


class _Ticks:
    """Converts times to whole numbers, rounded so that what fits in ticks also fits in fact."""

    def __init__(self, day: VisitDay) -> None:
        alone = np.where(day.allowed, day.travel.out + day.service + day.travel.back, np.inf)
        # A job that is reached by way of others may have a direct leg that stands for "no road".
        direct = day.directly_reachable().any(axis=0)
        longest_job = alone.min(axis=0)[direct].max(initial=0.0)
        wait = day.earliest.max() - day.shift_start.min()
        self.span = max(day.hours.max(), longest_job, wait, 1e-9)
        # 36 times a power of ten keeps whole minutes exact, in hours as in seconds.
        self._scale = 36 * 10 ** np.ceil(np.log10(TICKS / (36 * self.span)))

    def up(self, time: ArrayLike) -> Ints:
        return np.ceil(np.multiply(time, self._scale) - 1e-6).clip(0, NEVER).astype(np.int64)

    def down(self, time: ArrayLike) -> Ints:
        return np.floor(np.multiply(time, self._scale) + 1e-6).clip(0, NEVER).astype(np.int64)


def _edges(day: VisitDay, ticks: _Ticks, k: int, at_job: Ints) -> Ints:
    """Returns (n + 1, n + 1): technician k's travel, with `at_job` added on leaving each job."""
    n = len(at_job)
    edges = np.zeros((n + 1, n + 1), np.int64)
    edges[0, 1:], edges[1:, 0] = ticks.up(day.travel.out[k]), ticks.up(day.travel.back[k])
    edges[1:, 1:] = ticks.up(day.travel.between)
    edges[1:] += at_job[:, None]
    np.fill_diagonal(edges, 0)
    return edges


def _problem(day: VisitDay, ticks: _Ticks, max_cost: Floats | None) -> pyvrp.ProblemData:
    """Returns the day in PyVRP's terms, with one vehicle type and profile for each technician."""
    K, n = day.service.shape
    max_price = ticks.span + np.where(day.allowed, day.price, 0).max()
    prizes = 2 * (1 + OVERTIME_COST) * ticks.up(max_price) * rank_weights(day.rank, PRIZE_RANGE)
    prizes = prizes.astype(np.int64)
    # A job that someone may not do costs them more than any prize, or more than their limit.
    limits = np.full(K, UNLIMITED) if max_cost is None else ticks.down(max_cost)
    barred = 2 * (prizes.max() if max_cost is None else limits.max() + 1)
    cost = np.where(day.allowed, ticks.up(day.price), barred)
    opens, closes = ticks.up(day.earliest), ticks.down(day.latest)
    # An appointment that falls between two ticks begins at the first, and takes one tick more.
    service = ticks.up(np.where(day.allowed, day.service, 0)) + (opens > closes)
    counted = bool((day.most_jobs < n).any())
    clients = [
        pyvrp.Client(
            location=job + 1,
            delivery=[1] * counted,
            tw_early=min(opens[job], closes[job]),
            tw_late=closes[job],
            prize=prizes[job],
            required=False,
        )
        for job in range(n)
    ]
    starts = ticks.up(day.shift_start)
    shifts = (ticks.down(day.shift_start + day.hours) - starts).clip(0)
    technicians = [
        pyvrp.VehicleType(
            capacity=[int(min(day.most_jobs[k], n))] * counted,
            tw_early=starts[k],
            start_late=starts[k],
            shift_duration=shifts[k],
            max_overtime=int(ticks.down(day.max_overtime)),
            unit_overtime_cost=OVERTIME_COST,
            max_distance=limits[k],
            profile=k,
        )
        for k in range(K)
    ]
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0)] * (n + 1),
        clients=clients,
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=technicians,
        distance_matrices=[_edges(day, ticks, k, cost[k]) for k in range(K)],
        duration_matrices=[_edges(day, ticks, k, service[k]) for k in range(K)],
    )


def _geography(day: VisitDay, ticks: _Ticks) -> pyvrp.ProblemData:
    """Returns a problem with only the places and windows, for choosing each job's neighbours.

    With prices and prizes, the short and the urgent jobs would be everyone's neighbours.
    """
    n = len(day.rank)
    quickest = ticks.up(np.where(day.allowed, day.service, ticks.span).min(axis=0))
    opens, closes = ticks.down(day.earliest), ticks.up(day.latest)
    travel = _edges(day, ticks, 0, np.zeros(n, np.int64))
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0)] * (n + 1),
        clients=[
            pyvrp.Client(j + 1, service_duration=quickest[j], tw_early=opens[j], tw_late=closes[j])
            for j in range(n)
        ],
        depots=[pyvrp.Depot(location=0)],
        vehicle_types=[pyvrp.VehicleType()],
        distance_matrices=[travel],
        duration_matrices=[travel],
    )
