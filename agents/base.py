"""What an agent is, and the part that the shipped ones share."""

from typing import Protocol, TypeVar

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.state import State
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.solve import node_budget, solve_days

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
    """An agent that puts prices on today's choices, and takes the cheapest plan that fits."""

    batched = True

    def __init__(self, solver: str = "auto") -> None:
        self._nodes = node_budget(solver)

    def reset(self, state: State) -> None:
        pass

    def prices(self, state: State) -> Floats:
        """(K, R) per task, or a (K, R, J) table by count."""
        raise NotImplementedError

    def act(self, state: State) -> Ints:
        if state.days_left < 1:
            raise ValueError("the episode has ended; reset the environment and the agent")
        K, R = state.qualified.shape
        time = state.service_time.reshape(-1, K, R).copy()
        days = Day(
            np.array(self.prices(state), np.float64, order="C").reshape(*time.shape, -1),
            time,
            np.broadcast_to(state.qualified, time.shape).copy(),
            state.demand.reshape(-1, R).astype(np.int64),
            np.broadcast_to(state.capacity, time.shape[:2]).copy(),
        )
        return solve_days(days, self._nodes)[0].reshape(state.service_time.shape)
