"""What it takes to run a study's pieces."""

import sys
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float  # of processor time
    peak_memory: int | None  # a worker's, in bytes, if it was measured


def total_cost(costs: Sequence[Cost]) -> Cost:
    peaks = [cost.peak_memory for cost in costs if cost.peak_memory is not None]
    return Cost(sum(cost.seconds for cost in costs), max(peaks, default=None))


def processor_seconds() -> float:
    """A clock for a piece. On the main thread, long searches run on a helper, which must count.

    Elsewhere they do not, and other threads may be running other pieces.
    """
    is_main = threading.current_thread() is threading.main_thread()
    return time.process_time() if is_main else time.thread_time()


def peak_memory() -> int | None:
    """The most resident bytes that this process has had. Windows does not say."""
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
