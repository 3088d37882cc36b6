"""Where pieces run: in this process, on local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from techsched_gym.extras import require
from techsched_gym.studies.base import Arrays, Piece, Study
from techsched_gym.studies.cost import Cost, peak_memory, processor_seconds

MOST_ON_WINDOWS = 61  # workers; a process pool refuses more there

Finished = tuple[Piece, Arrays, Cost]
Stream = Generator[Finished, None, None]


def _run(study: Study, piece: Piece) -> Finished:
    started = processor_seconds()
    arrays = study.run(piece)
    return piece, arrays, Cost(processor_seconds() - started, peak_memory())


def _follow_parent() -> None:
    """A worker leaves interrupts to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def run_locally(study: Study, pieces: Sequence[Piece], workers: int) -> Stream:
    workers = min(workers, len(pieces), MOST_ON_WINDOWS if sys.platform == "win32" else workers)
    if workers <= 1:
        yield from (_run(study, piece) for piece in pieces)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        for future in as_completed([pool.submit(_run, study, piece) for piece in pieces]):
            yield future.result()
    except BrokenProcessPool:
        raise OSError("a worker process died; run the same command again to resume") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _itself(study: Study) -> Study:
    return study


def run_on_dask(study: Study, pieces: Sequence[Piece], address: str) -> Stream:
    require("cluster", "--scheduler")
    import distributed

    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        # Sent once. As a task, unlike scattered data, it is made again if its worker is lost.
        shared = client.submit(_itself, study, pure=False)
        futures = [client.submit(_run, shared, piece, pure=False) for piece in pieces]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()
