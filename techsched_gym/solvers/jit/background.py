"""Compiling a kernel in a child process, which leaves the result in the cache.

The child is a fresh interpreter, so it works under every start method of `multiprocessing` and does
not import the user's script. It ends when its parent does, or at a deadline. A lock file in the
cache says what to compile, and keeps many workers from all compiling the same kernel.

The child must not read standard input: on Windows, loading OpenBLAS hangs while a thread does.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from techsched_gym.solvers.interrupt import HeldSignals
from techsched_gym.solvers.jit.kernels import Kernel, Signature

STALE_SECONDS = 20.0  # A lock that has not been touched for this long has lost its process.
DEADLINE_SECONDS = 120.0  # A child that takes longer is given up.
PULSE_SECONDS = 0.5


class BackgroundCompiler:
    """Sees to it that some process compiles `kernel` for `signature` into the cache's `file`."""

    def __init__(self, kernel: Kernel[object], signature: Signature, file: Path) -> None:
        self._file, self._lock = file, file.with_name(f".{file.name}.lock")
        self._request = kernel.py_func.__module__, kernel.py_func.__name__, signature
        self._children: dict[int, subprocess.Popen[bytes]] = {}  # by parent, in case of a fork
        self._deadline: float | None = None

    def keep_going(self) -> bool:
        """Starts a child unless some process has one. Returns False if no child can help."""
        self._deadline = self._deadline or time.monotonic() + DEADLINE_SECONDS
        if time.monotonic() > self._deadline:
            self.stop()
            return False
        if child := self._children.get(os.getpid()):
            return child.poll() is None
        if getattr(sys, "frozen", False) or not sys.executable:  # There is no Python to start.
            return False
        try:
            with HeldSignals():
                if self._take_lock():
                    self._start_child()
        except OSError:
            self._release_lock()
            return False
        return True

    def stop(self) -> None:
        """Ends this process's child, if it has one. What the child has cached so far is kept."""
        if child := self._children.pop(os.getpid(), None):
            with child:
                child.kill()
            self._release_lock()

    def _release_lock(self) -> None:
        with suppress(OSError):
            self._lock.unlink()

    def _take_lock(self) -> bool:
        self._lock.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            if abs(time.time() - self._lock.stat().st_mtime) > STALE_SECONDS:
                self._lock.unlink()
        with suppress(FileExistsError):
            self._lock.touch(exist_ok=False)
            return True
        return False

    def _start_child(self) -> None:
        code = f"from {__name__} import compile_for_parent; compile_for_parent()"
        variables = {
            "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
            "NUMBA_CACHE_DIR": str(self._file.parents[2]),
        }
        self._lock.write_bytes(pickle.dumps(self._request))
        self._children[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-c", code, self._lock],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | variables,
            start_new_session=True,  # The parent may survive Ctrl-C, as in a notebook.
        )
        atexit.register(self.stop)


def compile_for_parent() -> None:
    """Runs in the child. Compiles the kernel that the lock file names, and then exits."""
    lock = Path(sys.argv[1])

    def finish() -> None:
        with suppress(OSError):
            lock.unlink()
        os._exit(0)

    def pulse() -> None:
        with suppress(OSError):
            for _ in range(int(DEADLINE_SECONDS / PULSE_SECONDS)):  # too few to fill the pipe
                os.write(sys.stdout.fileno(), b".")  # This fails once the parent has ended.
                os.utime(lock)
                time.sleep(PULSE_SECONDS)
        finish()

    try:
        threading.Thread(target=pulse, daemon=True).start()
        module, name, signature = pickle.loads(lock.read_bytes())
        getattr(import_module(module), name).compile(signature)
    finally:
        finish()
