"""A thread pool for kernels that is safe across `fork`, which numba's own OpenMP pool is not."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from techsched_gym.solvers.interrupt import HeldSignals

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    """Returns the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(pid: int) -> ThreadPoolExecutor:
    """Returns the pool of this process. A forked child has none of its parent's threads."""
    return ThreadPoolExecutor(available_cores(), thread_name_prefix="techsched")


def map_in_threads(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    on_error: Callable[[], object] = lambda: None,
) -> list[Result]:
    """Applies the function to the first item on this thread, and to the others in the pool.

    After an error or Ctrl-C on this thread, it calls `on_error`. All calls have ended by the time
    that any exception is raised.
    """
    if len(items) == 1:
        return [function(items[0])]
    futures: list[Future[Result]] = []
    try:
        with HeldSignals():  # Otherwise a call could be started and not be listed.
            futures.extend(_pool(os.getpid()).submit(function, item) for item in items[1:])
        first = function(items[0])
        with HeldSignals():
            return [first, *(future.result() for future in futures)]
    except BaseException:
        with HeldSignals():
            on_error()
            wait(futures)
        raise


def share_among_threads(work: Callable[[Item], None], items: Iterable[Item], threads: int) -> None:
    """Does the work for each item, in order, on whichever of so many threads is free first.

    After an error or Ctrl-C, no further item is begun.
    """
    waiting = deque(items)

    def work_until_done(_thread: int) -> None:
        try:
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                work(item)
        finally:
            waiting.clear()

    map_in_threads(work_until_done, range(max(1, min(threads, len(waiting)))), waiting.clear)
