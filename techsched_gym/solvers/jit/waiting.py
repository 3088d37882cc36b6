"""Waiting for the compiler, which is announced if long, left out of timings, and safe to stop."""

import gc
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from numba.core.event import Event, Listener, install_listener

from techsched_gym.solvers.interrupt import HeldSignals

FIRST_NOTICE, NEXT_NOTICE = 2.0, 30.0  # seconds of compiling
NOTICE = "TechSched is compiling its solvers. That can take a minute; later runs reuse the result."


class _Stopwatch:
    """Adds up the time spent on compiling, and logs a notice when a person might start to worry."""

    def __init__(self) -> None:
        self.seconds, self._next_notice, self._running = 0.0, FIRST_NOTICE, False

    @contextmanager
    def running(self) -> Iterator[None]:
        if self._running:  # One kernel is compiled for another, or on another thread.
            yield
            return
        timer = threading.Timer(max(self._next_notice - self.seconds, FIRST_NOTICE), self._announce)
        timer.daemon, self._running, started = True, True, perf_counter()
        collects = gc.isenabled()
        try:
            gc.disable()  # Numba makes so many objects that searching them for cycles is slow.
            timer.start()
            yield
        finally:
            timer.cancel()
            if collects:
                gc.enable()
            self.seconds, self._running = self.seconds + perf_counter() - started, False

    def _announce(self) -> None:
        self._next_notice += NEXT_NOTICE
        logging.getLogger("techsched_gym").warning(NOTICE)


class _BetweenPasses(Listener):
    """Lets Ctrl-C stop the compiler before each of its passes."""

    def on_start(self, event: Event) -> None:
        HeldSignals.let_through(keep_errors=True)

    def on_end(self, event: Event) -> None:
        pass


_stopwatch = _Stopwatch()


@contextmanager
def compiling() -> Iterator[None]:
    """Surrounds the compiling or loading of a kernel.

    An exception at an arbitrary line could be lost in one of LLVM's callbacks, or leave numba's
    tables half filled, so signals are held.
    """
    with HeldSignals(), _stopwatch.running(), install_listener("numba:run_pass", _BetweenPasses()):
        yield


def working_clock() -> float:
    """Returns seconds on a clock that stands still while kernels are compiled or loaded."""
    return perf_counter() - _stopwatch.seconds


def has_compiled() -> bool:
    """Returns whether this process has already waited noticeably for the compiler."""
    return _stopwatch.seconds > FIRST_NOTICE
