"""Time spent on compiling: it is announced if it is long, and left out of timings."""

import logging
import threading
from time import perf_counter

from numba.core import event

FIRST_NOTICE, NEXT_NOTICE = 2.0, 30.0  # seconds of compiling
NOTICE = "TechSched is compiling its solvers. That can take a minute; later runs reuse the result."


class _Stopwatch(event.Listener):
    """Adds up the time inside an event, which nests when one kernel calls another."""

    def __init__(self) -> None:
        self.seconds, self.depth, self._started = 0.0, 0, 0.0

    def on_start(self, _: event.Event) -> None:
        if self.depth == 0:
            self._started = perf_counter()
        self.depth += 1

    def on_end(self, _: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += perf_counter() - self._started


class _Announcer(_Stopwatch):
    """Logs a warning once compiling has taken long enough for a person to wonder."""

    def __init__(self) -> None:
        super().__init__()
        self._due = FIRST_NOTICE
        self._timer: threading.Timer | None = None

    def on_start(self, compiling: event.Event) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith("techsched_gym")
        if self.depth == 0 and ours:
            self._timer = threading.Timer(self._due - self.seconds, self._announce)
            self._timer.daemon = True
            self._timer.start()
        super().on_start(compiling)

    def on_end(self, compiling: event.Event) -> None:
        super().on_end(compiling)
        if self.depth == 0 and self._timer is not None:
            self._timer.cancel()

    def _announce(self) -> None:
        self._due += NEXT_NOTICE
        logging.getLogger("techsched_gym").warning(NOTICE)


_compiling_or_loading = _Stopwatch()
event.register("numba:compiler_lock", _compiling_or_loading)
event.register("numba:compile", _Announcer())


def working_clock() -> float:
    """Seconds, on a clock that stands still while kernels are compiled or loaded."""
    return perf_counter() - _compiling_or_loading.seconds
