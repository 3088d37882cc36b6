"""The engines that run pieces of work: in this process, on local cores or on a Dask cluster."""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from techsched_gym.benchmark.resources import Cost, peak_memory, processor_seconds
from techsched_gym.extras import require

MAX_WINDOWS_WORKERS = 61  # A process pool refuses more workers there.


FinishedPiece = tuple[Any, Any, Cost]  # the piece, its result and its cost
Stream = Generator[FinishedPiece, None, None]


class Divisible(Protocol):
    """Work that is run in pieces: a study or a comparison. It and its pieces must be picklable."""

    def run(self, piece: Any, /) -> Any:
        """Returns the result of one piece."""


class EngineError(OSError):
    """A worker or the scheduler has failed, through no fault of the work's settings."""


def _run(work: Divisible, piece: Any) -> FinishedPiece:
    started = processor_seconds()
    result = work.run(piece)
    return piece, result, Cost(processor_seconds() - started, peak_memory())


def _initialise_worker() -> None:
    """Makes a worker process ignore Ctrl-C, which its parent handles, and exit with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)  # NumPy's idle threads would spin on the other workers' cores.

    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def run_locally(
    work: Divisible, pieces: Sequence[Any], workers: int, joins_in: bool = False
) -> Stream:
    """Runs the pieces on this machine, and yields each one when it finishes.

    With `joins_in`, this process is one of the workers, and takes pieces from the end of the list.
    That suits short work, since a new process takes a second or two to start.
    """
    workers = min(workers, len(pieces), MAX_WINDOWS_WORKERS if sys.platform == "win32" else workers)
    if workers <= 1:
        yield from (_run(work, piece) for piece in pieces)
        return
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers - joins_in, context, _initialise_worker)
    try:
        waiting = deque((pool.submit(_run, work, piece), piece) for piece in pieces)
        while joins_in and waiting:
            if waiting[0][0].done():
                yield waiting.popleft()[0].result()
            elif len(waiting) > 1 and waiting[-1][0].cancel():
                with threadpool_limits(1):
                    finished = _run(work, waiting.pop()[1])
                yield finished
            else:
                break
        for future in as_completed([future for future, _ in waiting]):
            yield future.result()
    except BrokenProcessPool:
        raise EngineError(
            "a worker process died. If it ran out of memory, use fewer --workers. A script must "
            'start workers under `if __name__ == "__main__":`'
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _identity(work: Divisible) -> Divisible:
    return work


def _is_not_about_closing(record: logging.LogRecord) -> bool:
    """Drops the tracebacks that Dask's client logs, even later, if it closes while reconnecting."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def run_on_dask(work: Divisible, pieces: Sequence[Any], address: str) -> Stream:
    """Runs the pieces on the Dask cluster at `address`, and yields each one when it finishes."""
    require("cluster", "a Dask cluster")
    import distributed
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    logging.getLogger("distributed.client").addFilter(_is_not_about_closing)
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        with client:
            # The work is sent once, as a task. Unlike scattered data, the result of a task is
            # computed again if its worker is lost.
            shared = client.submit(_identity, work, pure=False)
            futures = [client.submit(_run, shared, piece, pure=False) for piece in pieces]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
                future.release()
    except distributed.KilledWorker as error:
        raise EngineError(
            "every Dask worker that tried one of the pieces died, perhaps for lack of memory. See "
            f"the log of the last one, {error.last_worker.address}"
        ) from None
    except (CancelledError, CommClosedError, ClosedClientError):
        raise EngineError(
            f"the Dask scheduler at {address} was lost, or cancelled the work"
        ) from None
    except (ImportError, RuntimeError) as error:  # Dask raises these for code that it cannot load.
        raise EngineError(
            f"the cluster could not run a piece ({' '.join(str(error).split())}). Check that all "
            "its machines have the same version of techsched-gym, and any code of your own"
        ) from error
