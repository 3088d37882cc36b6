"""What an agent is, and the part that the shipped ones share."""

from typing import Protocol, TypeVar

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.state import State
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.solve import hedge_days, node_budget, solve_days

Seen = TypeVar("Seen", contravariant=True)


class Agent(Protocol[Seen]):
    """A policy for a `State` or a `RouteState`.

    One that sets `batched = True` is given several episodes in one `State`.
    """

    def reset(self, state: Seen, /) -> None:
        """Called on the first morning of each episode."""

    def act(self, state: Seen, /) -> Ints:
        """Today's (K, R) counts; for routing, each customer's technician."""


class PricedAgent:
    """An agent that puts prices on today's choices, and takes the day's cheapest plan."""

    batched = True

    def __init__(self, solver: str = "auto") -> None:
        self._nodes = node_budget(solver)
        self.optimal: Bools = np.ones((), bool)  # whether the latest plan, or each, was proved

    def reset(self, state: State) -> None:
        pass

    def prices(self, state: State) -> Floats:
        """(K, R) per task, or a (K, R, J) table by count."""
        raise NotImplementedError

    def scatter(self, state: State) -> float | Floats:
        """The noise that plans allow for: a job's standard deviation over its mean time.

        It counts only where overtime is priced, and needs prices per task.
        """
        return 0.0

    def act(self, state: State) -> Ints:
        if state.days_left < 1:
            raise ValueError("the episode has ended; reset the environment and the agent")
        *episodes, K, R = state.service_time.shape
        time = state.service_time.reshape(-1, K, R).copy()
        days = Day(
            cost=np.array(self.prices(state), np.float64, order="C").reshape(*time.shape, -1),
            time=time,
            allowed=np.full(time.shape, state.allowed),
            demand=state.demand.reshape(-1, R).astype(np.int64),
            capacity=np.full(time.shape[:2], state.capacity),
        )
        penalty = state.overtime_penalty if state.effects.priced else None
        counts, proved = solve_days(days, self._nodes, penalty)
        if penalty and np.any(scatter := self.scatter(state)):
            hedge_days(days, counts, proved, penalty, np.full(len(counts), scatter, np.float64))
        self.optimal = proved.reshape(episodes)
        return counts.reshape(state.service_time.shape)
