"""What it takes to run a study's pieces."""

import sys
from collections.abc import Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float  # of processor time
    peak_memory: int | None  # a worker's, in bytes, if it was measured


def total_cost(costs: Sequence[Cost]) -> Cost:
    peaks = [cost.peak_memory for cost in costs if cost.peak_memory is not None]
    return Cost(sum(cost.seconds for cost in costs), max(peaks, default=None))


def peak_memory() -> int | None:
    """The most resident bytes that this process has had. Windows does not say."""
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
