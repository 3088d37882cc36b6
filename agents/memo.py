"""Lets an agent that has a memory be asked about a morning many times, and still advance once."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State

Morning = TypeVar("Morning", State, RouteState)
Answer = TypeVar("Answer")


class MorningMemo(Generic[Morning, Answer]):
    """Calls a function of the state, or repeats its answer if the state equals the last one."""

    def __init__(self, function: Callable[[Morning], Answer]) -> None:
        self._function: Callable[[Morning], Answer] = function
        self._latest: tuple[Morning, Answer] | None = None

    def __call__(self, state: Morning) -> Answer:
        if self._latest is None or not _is_same(self._latest[0], state):
            self._latest = state, self._function(state)
        return self._latest[1]


def _is_same(one: Morning, other: Morning) -> bool:
    """An environment makes a new object each time that it is asked, so the arrays are compared."""
    arrays = ((name, value) for name, value in vars(one).items() if isinstance(value, np.ndarray))
    return one is other or (
        one.day == other.day
        and all(np.array_equal(value, getattr(other, name)) for name, value in arrays)
    )
