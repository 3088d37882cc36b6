"""The loop that runs an agent through episodes, and the trace that it makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from gymnasium.utils import seeding
from numpy.typing import ArrayLike

from techsched_gym.agents.base import Agent
from techsched_gym.agents.returned import is_preference
from techsched_gym.model import footprint, memory
from techsched_gym.model.action_parts import NO_COURSE
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.measures import coverage, unevenness
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.interface import ALL, Index
from techsched_gym.simulation.routing import RoutingSimulator
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.solvers.jit import working_clock

CELLS_PER_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Trace:
    """An agent's results in n episodes of T days. Attributes that do not apply are None.

    Attributes:
        time: (n, T) each day's total service time or, for routing, its makespan.
        overtime: (n, T) each day's total overtime.
        repaired: (n, T) 1 where the environment had to change the agent's plan.
        seconds: (n,) the time that the agent spent deciding.
        tasks: (n, T, K, R) the numbers of tasks done, if they were kept.
        unproved: (n, T) 1 where a solver stopped before it had proved its plan optimal.
        noiseless_cost: (n,) the cost if every task had taken its mean time.
        unevenness: (n,) the Gini coefficient of the technicians' loads over the episode.
        coverage: (n, R) each type's coverage at the end of the episode.
        waiting_cost: (n, T) the cost of the tasks that waited each night, if there is a backlog.
        course_cost: (n, T) the cost of each day's courses, if there is a backlog.
        wrapper_cost: (n, T) what the id's wrappers took off each day's reward.
        courses: (n, T, K) the type that each technician studied, or -1, if the tasks were kept.
    """

    time: Floats
    overtime: Floats
    repaired: Floats
    seconds: Floats
    tasks: Floats | None = None
    unproved: Floats | None = None
    noiseless_cost: Floats | None = None
    unevenness: Floats | None = None
    coverage: Floats | None = None
    waiting_cost: Floats | None = None
    course_cost: Floats | None = None
    wrapper_cost: Floats | None = None
    courses: Ints | None = None

    @property
    def has_wrapper_cost(self) -> bool:
        """Whether a wrapper has changed any day's reward."""
        return self.wrapper_cost is not None and bool(self.wrapper_cost.any())

    def cost_parts(self, overtime_penalty: float) -> dict[str, Floats]:
        """Returns the (n, T) daily cost of service, overtime, and any other parts."""
        parts = {"service": self.time, "overtime": overtime_penalty * self.overtime}
        more = {
            "waiting": self.waiting_cost,
            "courses": self.course_cost,
            "wrappers": self.wrapper_cost,
        }
        return parts | {name: daily for name, daily in more.items() if daily is not None}

    def cost(self, overtime_penalty: float) -> Floats:
        """Returns the (n, T) daily cost, which is minus the environment's reward."""
        return np.sum([*self.cost_parts(overtime_penalty).values()], axis=0)

    @classmethod
    def join(cls, traces: Sequence[Self]) -> Self:
        """Returns one trace with the episodes of all these traces, in order."""
        names = [f.name for f in fields(cls) if getattr(traces[0], f.name) is not None]
        return cls(**{name: np.concatenate([getattr(t, name) for t in traces]) for name in names})


@memory.naming_sizes(f"episodes, {footprint.SIZES}")
def draw_episodes(problem: Problem, seeds: Sequence[int]) -> list[Episode]:
    """Returns the episode that `env.reset(seed=seed)` starts, for each seed."""
    footprint.check_episodes(problem, len(seeds))
    return [problem.draw(seeding.np_random(int(seed))[0]) for seed in seeds]


@memory.naming_sizes(f"episodes, {footprint.SIZES}")
def run_episodes(
    agent: Agent[State],
    problem: Problem,
    episodes: Sequence[Episode],
    solver: str = "auto",
    keep_tasks: bool = False,
) -> Trace:
    """Runs the agent through the episodes, and returns their trace.

    An agent whose `batched` is true gets many episodes at once. Any other gets one at a time.
    """
    is_batched, cells = getattr(agent, "batched", False), problem.shape[0] * problem.shape[1]
    size = max(1, CELLS_PER_BATCH // max(cells, problem.horizon // 4)) if is_batched else 1
    traces = []
    for first in range(0, len(episodes), size):
        simulator = Simulator.started(problem, episodes[first : first + size], solver)
        traces.append(Rollout(simulator, ALL if is_batched else 0).run(agent, keep_tasks))
    return Trace.join(traces)


def kind_of(agent: object, action: ArrayLike, state: State | RouteState) -> ActionKind:
    """Returns the kind of action that the agent has returned."""
    return ActionKind.PREFERENCE if is_preference(agent, action, state) else ActionKind.EXPLICIT


class Rollout:
    """Runs an agent through the episodes that have begun in a simulator, by stepping it directly.

    The agent sees the episodes that `view` picks: the only one, or all as a batch.

    Attributes:
        seconds: The time that the agent has spent deciding.
    """

    def __init__(self, simulator: Simulator | RoutingSimulator, view: Index = 0) -> None:
        self.simulator, self.days = simulator, simulator.problem.horizon
        self._view: Any = view

    def _state(self) -> State | RouteState:
        return self.simulator.state(self._view)

    def _decide(self, agent: Agent, state: State | RouteState) -> ArrayLike:
        return agent.act(state)

    def _step(self, agent: Agent, action: ArrayLike, state: State | RouteState) -> bool:
        """Works the day, and returns whether something has ended the episodes."""
        kind = kind_of(agent, action, state)
        self.simulator.step(self.simulator.checked(action, kind, self._view), kind)
        return False

    def run(self, agent: Agent, keep_tasks: bool = False) -> Trace:
        """Returns the trace of the episodes. Days that are cut off cost nothing."""
        log, self.seconds = _Log(self.simulator, self.days, keep_tasks), 0.0
        for t in range(self.days):
            state, started = self._state(), working_clock()
            if t == 0:
                agent.reset(state)
            action = self._decide(agent, state)
            self.seconds += working_clock() - started
            log.before_day(t)
            has_ended = self._step(agent, action, state)
            log.after_day(t, agent)
            if has_ended:
                break
        return log.trace(self.seconds)


class _Log:
    """Collects the trace of a simulator's episodes. For routing, it always keeps the tasks."""

    def __init__(
        self, simulator: Simulator | RoutingSimulator, days: int, keep_tasks: bool
    ) -> None:
        self._simulator, (n, K, R) = simulator, simulator.staff.experience.shape
        self._time, self._overtime, self._repaired, self._unproved = np.zeros((4, n, days))
        self._waiting_cost, self._course_cost = np.zeros((2, n, days))
        self._loads, self._capacities = np.zeros((2, n, days, K))  # Loads are at mean times.
        keep_tasks |= isinstance(simulator, RoutingSimulator)
        self._tasks = np.zeros((n, days, K, R)) if keep_tasks else None
        self._courses = np.full((n, days, K), NO_COURSE) if keep_tasks else None

    def before_day(self, t: int) -> None:
        """Notes the morning of day t, counted from 0."""
        if isinstance(self._simulator, Simulator):
            batch = self._simulator.batch
            self._service_time, self._capacities[:, t] = batch.service_time.copy(), batch.capacity

    def after_day(self, t: int, agent: object) -> None:
        """Notes the outcome of day t."""
        simulator = self._simulator
        if isinstance(simulator, RoutingSimulator):
            info = simulator.info()
            self._time[:, t], self._repaired[:, t] = -simulator.reward(), info["repaired"]
            tasks = info["assignment"]
        else:
            batch, tasks = simulator.batch, simulator.staff.assignment
            self._time[:, t], self._overtime[:, t] = batch.total_service_time, batch.overtime
            self._repaired[:, t] = batch.repaired
            self._unproved[:, t] = ~(batch.optimal & getattr(agent, "optimal", True))
            self._loads[:, t] = np.einsum("nkr,nkr->nk", self._service_time, tasks)
            if backlog := simulator.backlog:
                self._waiting_cost[:, t] = backlog.waiting_cost * backlog.waiting
                studying = backlog.courses != NO_COURSE
                self._course_cost[:, t] = (batch.usual_capacity * studying).sum(axis=1)
                if self._courses is not None:
                    self._courses[:, t] = backlog.courses
        if self._tasks is not None:
            self._tasks[:, t] = tasks

    def trace(self, seconds: float) -> Trace:
        """Returns the trace, given the time that the agent took for all episodes."""
        simulator, loads, capacities = self._simulator, self._loads, self._capacities
        each = np.full(len(loads), seconds / len(loads))
        trace = Trace(self._time, self._overtime, self._repaired, each, self._tasks)
        if isinstance(simulator, RoutingSimulator):
            return replace(trace, noiseless_cost=self._time.sum(axis=1))
        batch, penalty = simulator.batch, simulator.problem.overtime_penalty
        noiseless = self._time + penalty * self._overtime
        if simulator.problem.effects.noise:
            noiseless = (loads + penalty * (loads - capacities).clip(0)).sum(axis=2)
        return replace(
            trace,
            unproved=self._unproved,
            noiseless_cost=(noiseless + self._waiting_cost + self._course_cost).sum(axis=1),
            unevenness=unevenness(loads.sum(axis=1), capacities.sum(axis=1)),
            coverage=coverage(batch.service_time, batch.staff.qualified).astype(np.float64),
            waiting_cost=self._waiting_cost if simulator.backlog else None,
            course_cost=self._course_cost if simulator.backlog else None,
            courses=self._courses,
        )
