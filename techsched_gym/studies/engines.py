"""The engines that run a study's pieces: in this process, on local cores or on a Dask cluster."""

import asyncio
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from techsched_gym.extras import require
from techsched_gym.studies.base import Arrays, Piece, Study
from techsched_gym.studies.cost import Cost, peak_memory, processor_seconds

MAX_WINDOWS_WORKERS = 61  # A process pool refuses more workers there.

FinishedPiece = tuple[Piece, Arrays, Cost]
Stream = Generator[FinishedPiece, None, None]


def _run(study: Study, piece: Piece) -> FinishedPiece:
    """Runs one piece, and returns it with its results and its cost."""
    started = processor_seconds()
    arrays = study.run(piece)
    return piece, arrays, Cost(processor_seconds() - started, peak_memory())


def _failure(cause: str) -> OSError:
    return OSError(f"{cause}. The finished pieces are kept; run the same command to resume.")


def _initialise_worker() -> None:
    """Makes a worker process ignore Ctrl-C, which its parent handles, and exit with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def run_locally(study: Study, pieces: Sequence[Piece], workers: int) -> Stream:
    """Runs the pieces on this machine, and yields each one when it finishes."""
    workers = min(workers, len(pieces), MAX_WINDOWS_WORKERS if sys.platform == "win32" else workers)
    if workers <= 1:
        yield from (_run(study, piece) for piece in pieces)
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _initialise_worker)
    try:
        for future in as_completed([pool.submit(_run, study, piece) for piece in pieces]):
            yield future.result()
    except BrokenProcessPool:
        raise _failure(
            "a worker process died. If it ran out of memory, use fewer --workers"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _identity(study: Study) -> Study:
    return study


def _is_not_about_closing(record: logging.LogRecord) -> bool:
    """Drops the tracebacks that Dask's client logs, even later, if it closes while reconnecting."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def run_on_dask(study: Study, pieces: Sequence[Piece], address: str) -> Stream:
    """Runs the pieces on the Dask cluster at `address`, and yields each one when it finishes."""
    require("cluster", "--scheduler")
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
            # The study is sent once, as a task. Unlike scattered data, the result of a task is
            # computed again if its worker is lost.
            shared = client.submit(_identity, study, pure=False)
            futures = [client.submit(_run, shared, piece, pure=False) for piece in pieces]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
                future.release()
    except distributed.KilledWorker as error:
        raise _failure(
            "every Dask worker that tried one of the pieces died, perhaps for lack of memory. See "
            f"the log of the last one, {error.last_worker.address}"
        ) from None
    except (CancelledError, CommClosedError, ClosedClientError):
        raise _failure(f"the Dask scheduler at {address} was lost, or cancelled the work") from None
    except (ImportError, RuntimeError) as error:  # Dask raises these for code that it cannot load.
        raise _failure(
            f"the cluster could not run a piece ({' '.join(str(error).split())}). Check that all "
            "its machines have the same version of techsched-gym, and any code of your own"
        ) from error
