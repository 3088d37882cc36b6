"""A batch of episodes of one problem. The environments, evaluation and training all step this."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from techsched_gym.envs import dynamics
from techsched_gym.envs.dynamics import COUNTS, SURCHARGE, Episodes
from techsched_gym.envs.threads import map_in_threads
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints, frozen
from techsched_gym.model.problem import Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce
from techsched_gym.solvers.assignment.solve import finish, node_budget

Index = int | slice  # one episode, or several with their axis kept
ALL = slice(None)


class Simulator:
    def __init__(
        self, problem: Problem, size: int = 1, solver: str = "auto", threads: int = 1
    ) -> None:
        (K, R), T = problem.shape, problem.horizon
        checks.size("episodes times task types times days or technicians", size * R * max(T, K))
        self.problem = problem
        self._nodes = node_budget(solver)
        self._threads = min(threads, size)
        self._everyone = np.arange(size)
        self._expected = np.vstack([problem.demand.expected, np.zeros(R)])
        self._days_left = np.arange(T, -1, -1.0)[:, None]
        self._capacities = np.tile(problem.capacity, (size, 1))
        self.episodes = Episodes(
            **{name: np.zeros((size, K, R)) for name in Episodes._fields[:5]},
            demand=np.zeros((size, T + 1, R), np.int64),
            day=np.full(size, T),
            qualified=(
                problem.workforce.qualified.copy() if problem.workforce else np.ones((K, R), bool)
            ),
            capacity=problem.capacity,
            replaced=problem.replaced,
            assignment=np.zeros((size, K, R), np.int64),
            worked=np.zeros(size),
            overtime=np.zeros(size),
            repaired=np.zeros(size, bool),
            optimal=np.zeros(size, bool),
        )

    def start(self, i: int, workforce: Workforce, demand: Ints) -> None:
        """Puts episode i on the morning of its first day."""
        e = self.episodes
        e.max_rate[i], e.learning[i] = workforce.max_rate, workforce.learning
        e.initial[i] = e.experience[i] = workforce.experience
        e.service_time[i] = workforce.service_time()
        e.demand[i, :-1] = demand
        e.day[i] = 0

    def step(self, actions: Floats, mode: int, chosen: Ints | None = None) -> None:
        """Serves a day of the chosen episodes, or of all, under checked (n, K, R) actions."""
        chosen = self._everyone if chosen is None else chosen

        def step_share(share: Ints) -> int:
            return dynamics.step_all(self.episodes, share, actions, mode, self._nodes)

        if self._threads == 1:
            unproved = step_share(chosen)
        else:
            unproved = sum(map_in_threads(step_share, np.array_split(chosen, self._threads)))
        if unproved:
            for i in chosen[~self.episodes.optimal[chosen]]:
                self._finish_plan(i, actions[i], mode)
                dynamics.advance(self.episodes, i, actions[i], mode)

    def run(self, i: int, surcharges: Floats) -> tuple[Floats, Floats]:
        """Runs episode i to its end, adding `surcharges` (T, K, R) to the cost of each task.

        Returns each night's experience (T, K, R), and each day's service time (T,).
        """
        e = self.episodes
        nights, worked = np.zeros(surcharges.shape), np.zeros(len(surcharges))
        while True:
            dynamics.run_on(e, i, surcharges, self._nodes, nights, worked)
            if (t := e.day[i]) == self.problem.horizon:
                return nights, worked
            self._finish_plan(i, surcharges[t], SURCHARGE)
            dynamics.record(e, i, nights)
            dynamics.advance(e, i, surcharges[t], SURCHARGE)
            worked[t] = e.worked[i]

    def _finish_plan(self, i: int, action: Floats, mode: int) -> None:
        e = self.episodes
        day = dynamics.todays_problem(e, i, action, mode)
        e.optimal[i] = finish(day, e.assignment[i], self._nodes)
        if mode == COUNTS and not e.optimal[i]:
            dynamics.keep_if_no_worse(e, i, action)

    def reward(self, i: Index = ALL) -> Any:
        e = self.episodes
        return -(e.worked[i] + self.problem.overtime_penalty * e.overtime[i])

    def outcome(self, i: Index = ALL) -> dict[str, Any]:
        """The latest day's `info`."""
        e = self.episodes
        take: Any = np.ndarray.item if isinstance(i, int) else lambda array, i: array[i].copy()
        return {
            "assignment": e.assignment[i].copy(),
            "service_time": take(e.worked, i),
            "overtime": take(e.overtime, i),
            "repaired": take(e.repaired, i),
            "optimal": take(e.optimal, i),
        }

    def observe(self, i: Index = ALL) -> dict[str, NDArray[np.float32]]:
        e, day = self.episodes, self.episodes.day[i]
        return {
            "capacity": self._capacities[i].astype(np.float32),
            "days_left": self._days_left[day].astype(np.float32),
            "demand": e.demand[self._everyone[i], day].astype(np.float32),
            "expected_demand": self._expected[day].astype(np.float32),
            "experience": e.experience[i].astype(np.float32),
            "learning": e.learning[i].astype(np.float32),
            "max_rate": e.max_rate[i].astype(np.float32),
            "service_time": e.service_time[i].astype(np.float32),
        }

    def state(self, i: Index = ALL) -> State:
        """The state of one episode, or of several that are on the same day."""
        e = self.episodes
        day = int(e.day[i].flat[0])
        return State(
            experience=frozen(e.experience[i]),
            service_time=frozen(e.service_time[i]),
            max_rate=frozen(e.max_rate[i]),
            learning=frozen(e.learning[i]),
            demand=frozen(e.demand[i, day].astype(np.float64)),
            expected_demand=frozen(self._expected[day]),
            capacity=frozen(e.capacity),
            qualified=frozen(e.qualified),
            day=day + 1,
            days_left=self.problem.horizon - day,
        )
