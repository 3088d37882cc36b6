"""Which episodes of a simulator may be stepped.

Kernels check no index, so they must never see an episode that is past its last day, or one that an
exception has left half changed. A change is noted before it begins and struck off when it is
complete. No handler has to run in between, so this holds wherever Ctrl-C lands.
"""

import numpy as np

from techsched_gym.model.checks import Ints


class Progress:
    """Follows the episodes whose days, from 0, are in the array `day`."""

    def __init__(self, day: Ints, horizon: int) -> None:
        self._day, self._horizon = day, horizon
        self._broken: set[int] = set()
        self._stepping: Ints | None = None

    def is_whole(self, i: int) -> bool:
        """Returns whether every change to episode i since its latest start was completed."""
        return i not in self._broken and (self._stepping is None or i not in self._stepping)

    def check_whole(self, i: int) -> None:
        if not self.is_whole(i):
            raise RuntimeError(f"a step or reset of episode {i} did not finish; reset it")

    def begin_reset(self, i: int) -> None:
        self._note_failed_step()
        self._broken.add(i)

    def end_reset(self, i: int) -> None:
        self._broken.discard(i)

    def begin_step(self, chosen: Ints, days: int = 1) -> None:
        """Raises an error, and changes nothing, unless these episodes have so many days left."""
        self._note_failed_step()
        if self._broken:
            for i in chosen.tolist():
                self.check_whole(i)
        today = self._day[chosen]
        if len(chosen) and today.item(latest := today.argmax()) + days > self._horizon:
            raise RuntimeError(
                f"episode {chosen[latest]} has not begun, or would pass its last day, "
                f"{self._horizon}; reset it"
            )
        if len(chosen) > 1 and np.count_nonzero(np.bincount(chosen)) < len(chosen):
            raise ValueError("an episode can be chosen only once in a step")
        self._stepping = chosen

    def end_step(self) -> None:
        self._stepping = None

    def _note_failed_step(self) -> None:
        if self._stepping is not None:
            self._broken.update(self._stepping.tolist())
            self._stepping = None
