"""The simulator of the routing id. It has the shape of the scheduling one, and shares its staff.

One thread takes an episode through its whole day, up to the next morning's observation. Its Python
therefore runs while other threads are in the compiled search, which releases the interpreter lock.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks, memory
from techsched_gym.model.checks import Floats, Ints, frozen
from techsched_gym.model.routing import OBJECTIVES, RouteState, RoutingDay
from techsched_gym.model.routing_problem import RoutingEpisode, RoutingProblem
from techsched_gym.model.workforce import DeJongWorkforce, checked_service_time
from techsched_gym.simulation.actions import ActionKind, checked_action
from techsched_gym.simulation.interface import ALL, Arrays, Index, Info, Reward
from techsched_gym.simulation.progress import Progress
from techsched_gym.simulation.route_search import (
    RouteSearch,
    SearchInputs,
    action_as_prices,
    order_routes,
)
from techsched_gym.simulation.staff import (
    advance_staff,
    copy_staff,
    empty_staff,
    replace_technician,
    start_staff,
)
from techsched_gym.simulation.threads import share_among_threads
from techsched_gym.solvers.routes import route_times
from techsched_gym.solvers.ties import tied_ranks


class WorkedDay(NamedTuple):
    """The outcome of an episode's latest day."""

    day: RoutingDay
    routes: Sequence[Sequence[int]]  # each technician's nodes, without the depot
    travel_time: Floats  # (K,)
    service_time: Floats  # (K,)
    reward: float
    info: Info


class RoutingSimulator:
    """A batch of `size` routing episodes. `interface.Simulator` describes its main methods."""

    def __init__(
        self, problem: RoutingProblem, search: RouteSearch, size: int = 1, threads: int = 1
    ) -> None:
        _check_memory(problem, size)
        self.problem, self._search, self._threads = problem, search, threads
        self.staff = empty_staff(size, problem.horizon, problem.shape, problem.effects)
        self.progress = Progress(self.staff.day, problem.horizon)
        self._hired_on = np.zeros((size, problem.shape[0]))  # days, from 0
        self._everyone = range(size)
        # These have an entry for each episode that has begun.
        self.episodes: dict[int, RoutingEpisode] = {}
        self.latest: dict[int, WorkedDay] = {}
        self._workforces: dict[int, DeJongWorkforce] = {}  # with the curves of the hires so far
        self._observations: dict[int, Arrays] = {}

    def resized(self, problem: RoutingProblem, size: int = 1, threads: int = 1) -> Self:
        return type(self)(problem, self._search, size, threads)

    def problem_of(self, i: int) -> RoutingProblem:
        return self.episodes[i].problem

    def reset(self, i: int, problem: RoutingProblem, rng: np.random.Generator) -> None:
        self.progress.begin_reset(i)
        self._load_draws(i, RoutingEpisode(problem, rng))
        start_staff(self.staff, i, problem.workforce.qualified, problem.workforce.experience)
        self._workforces[i], self._hired_on[i] = problem.workforce, 0
        state = self.state(i)
        self.latest[i] = self._outcome(i, state, [[]] * problem.shape[0], repaired=False)
        self._observations[i] = state.observation()
        self.progress.end_reset(i)

    def fork(
        self, indices: Sequence[int], rngs: Sequence[np.random.Generator], threads: int = 0
    ) -> Self:
        twin = self.resized(self.problem, len(indices), threads or self._threads)
        for i, (j, rng) in enumerate(zip(indices, rngs, strict=True)):
            self.progress.check_whole(j)
            copy_staff(self.staff, j, twin.staff, i)
            twin._load_draws(i, self.episodes[j].continued(rng))
            twin.latest[i], twin._observations[i] = self.latest[j], self._observations[j]
            twin._workforces[i], twin._hired_on[i] = self._workforces[j], self._hired_on[j]
        return twin

    def _load_draws(self, i: int, episode: RoutingEpisode) -> None:
        self.episodes[i] = episode
        if episode.away is not None:
            self.staff.away[i, :-1] = episode.away

    def checked(self, action: ArrayLike, kind: ActionKind, i: Index = ALL) -> Floats:
        if not isinstance(i, int):
            rows = _rows(action, len(self._everyone))
            return np.concatenate([self.checked(row, kind, j) for j, row in enumerate(rows)])
        if kind is not ActionKind.EXPLICIT:
            return checked_action(action, self.problem.shape, kind)[None]
        n, padded = len(self.episodes[i].task_type), self.problem.max_customers
        array = checks.numeric("action", action)
        if array.shape not in ((n,), (padded,)):
            raise ValueError(
                f"action must have shape ({padded},), or ({n},) for today's customers alone, "
                f"got {array.shape}"
            )
        checks.floats("action", array, array.shape, low=-1)
        checks.counts("the action's technicians", array[:n], (n,), self.problem.shape[0] - 1)
        return np.concatenate([array[:n], np.zeros(padded - n)])[None]

    def step(self, actions: Floats, kind: ActionKind, chosen: Ints | None = None) -> None:
        chosen = np.array(self._everyone) if chosen is None else chosen
        self.progress.begin_step(chosen)
        # The largest days go first, so that the threads finish at nearly the same time.
        order = sorted(chosen.tolist(), key=lambda i: -len(self.episodes[i].task_type))
        share_among_threads(lambda i: self._work_day(i, actions[i], kind), order, self._threads)
        self.progress.end_step()

    def _work_day(self, i: int, action: Floats, kind: ActionKind) -> None:
        """Routes and works episode i's day, and moves it to the next morning."""
        state, repaired = self.state(i), False
        if kind is ActionKind.EXPLICIT:
            technician, repaired = _repaired_assignment(state, action)
            routes = order_routes(state, technician)
        elif kind is ActionKind.SURCHARGE:
            inputs = SearchInputs.of_prices(state, action_as_prices(state, action))
            routes = self._search.plan(state, *inputs).routes
        else:
            routes = self._search.plan(state, *SearchInputs.of_preference(state, action)).routes
        self.latest[i] = self._outcome(i, state, routes, repaired)
        self.staff.assignment[i] = self.latest[i].info["assignment"]
        advance_staff(self.staff, i)  # (2.20)
        self._apply_hires(i)
        self.episodes[i].reveal(state.day + 1)
        self._observations[i] = self.state(i).observation()

    def _outcome(
        self, i: int, state: RouteState, routes: list[list[int]], repaired: bool
    ) -> WorkedDay:
        """Returns what comes of driving these routes on episode i's day."""
        problem, service = self.problem, state.by_node(state.service_time)
        travel_time, service_time = route_times(
            routes, state.travel, service, state.return_to_depot
        )
        customers = np.fromiter(chain.from_iterable(routes), np.int64) - 1
        technician, position = np.full((2, problem.max_customers), -1)
        technician[customers] = [k for k, route in enumerate(routes) for _ in route]
        position[customers] = [place for route in routes for place in range(len(route))]
        counts = np.zeros(problem.shape, np.int64)
        np.add.at(counts, (technician[customers], state.task_type[customers]), 1)
        total = "service_time" if problem.interface == "thesis" else "total_service_time"
        info = {
            "assignment": counts,
            "technician": technician,
            "position": position,
            "makespan": float((travel_time + service_time).max()),
            "travel_time": float(travel_time.sum()),
            total: float(service_time.sum()),
            "repaired": repaired,
        }
        travel_weight, service_weight = OBJECTIVES[problem.objective]
        reward = -float((travel_weight * travel_time + service_weight * service_time).max())
        return WorkedDay(self.episodes[i].today, routes, travel_time, service_time, reward, info)

    def _apply_hires(self, i: int) -> None:
        """Puts this morning's hires in the positions of those who have left."""
        today = int(self.staff.day[i])
        if hires := self.episodes[i].hires.get(today):
            traits = self._workforces[i].traits
            for k, own in hires.items():
                traits[:, k], self._hired_on[i, k] = own, today
            self._workforces[i] = self._workforces[i].redrawn(traits)
            self.staff.initial_experience[i] = self._workforces[i].experience
            for k in hires:
                replace_technician(self.staff, i, k)

    def reward(self, i: Index = ALL) -> Reward:
        if isinstance(i, int):
            return self.latest[i].reward
        return np.array([self.latest[j].reward for j in self._everyone[i]])

    def info(self, i: Index = ALL) -> Info:
        if isinstance(i, int):
            return _copied(self.latest[i].info)
        return _stacked([self.latest[j].info for j in self._everyone[i]])

    def observe(self, i: Index = ALL) -> Arrays:
        if isinstance(i, int):
            return _copied(self._observations[i])
        return _stacked([self._observations[j] for j in self._everyone[i]])

    def state(self, i: int) -> RouteState:
        """Returns what agents see of episode i today."""
        episode, day = self.episodes[i], int(self.staff.day[i]) + 1
        problem, today, R = episode.problem, episode.today, self.problem.shape[1]
        workforce = self._workforces[i]
        return RouteState(
            workforce=workforce,
            experience=frozen(self.staff.experience[i]),
            service_time=frozen(checked_service_time(workforce, self.staff.experience[i])),
            travel=frozen(today.travel),
            places=frozen(
                np.zeros((len(today.travel), 2)) if today.places is None else today.places
            ),
            task_type=frozen(episode.task_type),
            expected_demand=frozen(
                np.full(R, episode.customers_seen / min(day, problem.horizon) / R)
            ),
            day=day,
            days_left=problem.horizon + 1 - day,
            objective=problem.objective,
            return_to_depot=problem.return_to_depot,
            max_customers=problem.max_customers,
            observed=problem.observed,
            effects=problem.effects,
            present=frozen(~self.staff.away[i, day - 1]),
            tenure=frozen(day - 1 - self._hired_on[i]),
            recent_tasks=frozen(self.staff.recent_tasks[i]),
        )


def _check_memory(problem: RoutingProblem, size: int) -> None:
    """Refuses a batch whose travel matrices, staff and observations cannot fit, by a low count."""
    K, R = problem.shape
    generated = 0 if problem.instances else 8 * problem.customers[0] ** 2
    observed = 8 * problem.max_customers**2 if "travel" in problem.observed else 0
    needed = size * (generated + observed + 80 * K * R + 32 * problem.max_customers)
    sizes = "num_envs, customers, num_technicians or num_task_types"
    memory.require(f"a batch of {size:,} routing episodes", needed, sizes)


def _rows(actions: ArrayLike, size: int) -> list[Floats]:
    """Returns each episode's action. In a list, assignments without padding differ in length."""
    given = actions if isinstance(actions, list | tuple) else checks.numeric("action", actions)
    rows = [checks.numeric("action", row) for row in given] if np.iterable(given) else []
    if len(rows) != size:
        raise ValueError(f"the action's shape must have {size} rows, one for each environment")
    return rows


def _repaired_assignment(state: RouteState, action: Floats) -> tuple[Ints, bool]:
    """Returns each customer's technician, and whether any had to be changed.

    A customer who was given to someone unqualified or away goes to the quickest who is allowed.
    """
    technician = action[: len(state.task_type)].astype(np.int64)
    able = state.allowed[technician, state.task_type]
    quickest = tied_ranks(np.where(state.allowed, state.service_time, np.inf)).argmin(axis=0)
    return np.where(able, technician, quickest[state.task_type]), not able.all()


def _copied(row: Info) -> Info:
    return {key: one.copy() if isinstance(one, np.ndarray) else one for key, one in row.items()}


def _stacked(rows: list[Info]) -> Info:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
