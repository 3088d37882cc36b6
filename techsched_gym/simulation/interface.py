"""What the environments ask of a simulator. Scheduling and routing each have one of this shape."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.progress import Progress
from techsched_gym.simulation.staff import Staff

Index = int | slice  # An int picks one episode. A slice keeps the axis over episodes.
ALL = slice(None)
Info = dict[str, Any]
Reward = Any  # It is a float for one episode, and an array for several.
Arrays = dict[str, NDArray[np.float32]]
ProblemType = TypeVar("ProblemType")


class Simulator(Protocol[ProblemType]):
    """A batch of episodes that have the same numbers of technicians, task types and days."""

    problem: ProblemType
    staff: Staff
    progress: Progress

    def resized(
        self, problem: ProblemType, size: int = 1, threads: int = 1
    ) -> "Simulator[ProblemType]":
        """Returns a simulator with this one's solver, for `size` episodes that have not begun."""

    def reset(self, i: int, problem: ProblemType, rng: np.random.Generator) -> None:
        """Draws episode i from the problem, and puts it on its first morning."""

    def fork(
        self, indices: Sequence[int], rngs: Sequence[np.random.Generator], threads: int = 0
    ) -> "Simulator[ProblemType]":
        """Returns a simulator of these episodes as they are today, with futures drawn afresh.

        It has as many threads as this one, unless `threads` is given.
        """

    def problem_of(self, i: int) -> ProblemType:
        """Returns the problem that episode i was drawn from."""

    def checked(self, action: ArrayLike, kind: ActionKind, i: Index = ALL) -> Floats:
        """Returns the action of one episode, or of all, as `step` takes it; or raises an error."""

    def step(self, actions: Floats, kind: ActionKind, chosen: Ints | None = None) -> None:
        """Plans and works a day of the chosen episodes, or of all.

        Raises RuntimeError if one has not begun, has ended, or was left by a failed step or reset.
        """

    def reward(self, i: Index = ALL) -> Reward:
        """Returns minus the cost of the latest day: a float for one episode, or an array."""

    def info(self, i: Index = ALL) -> Info:
        """Returns the outcome of the latest day. Before the first day, its numbers are zeros."""

    def observe(self, i: Index = ALL) -> Arrays:
        """Returns today's dict observation."""
