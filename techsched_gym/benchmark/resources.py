"""Measures the processor time and the memory that a piece of work uses."""

import sys
import threading
import time
from typing import NamedTuple


class Cost(NamedTuple):
    """The resources that were used to run a piece."""

    seconds: float  # processor time
    peak_memory: int | None  # the worker's peak in bytes, or None if it was not measured


def processor_seconds() -> float:
    """Returns a reading of the processor clock by which a piece is timed.

    A long search that is started on the main thread runs on a second thread, so the whole process's
    time counts. On any other thread the search stays there, and other threads may be running other
    pieces, so only that thread's time counts.
    """
    is_main = threading.current_thread() is threading.main_thread()
    return time.process_time() if is_main else time.thread_time()


def peak_memory() -> int | None:
    """Returns this process's peak resident memory in bytes, or `None` on Windows."""
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
