"""Compiling kernels, with a cache that is safe to rely on.

Numba's own cache misses an edit to a callee in another file, and fails where it cannot write. So
each module's kernels are cached in a folder named after its source and that of every kernel that it
imports, and are simply not cached where no folder is writable.
"""

import hashlib
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Result = TypeVar("Result")

_digests: dict[str, str] = {}


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compiles on first call, and runs without the global interpreter lock.

    Kernels hand each other constants as `np.int64(1)`: numba would compile anew for each literal.
    """
    return _compile(function)


def hot_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """A kernel that allocates nothing, and so can do without numba's reference counting.

    It must use loops, not array methods such as `max`: those may allocate, and then compile or
    fail depending on what was compiled before.
    """
    return _compile(function, _nrt=False)


def _compile(function: Callable[..., Result], **options: Any) -> Callable[..., Result]:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    folder = _cache_folder(_digest(function))
    if folder is not None and not numba.config.DISABLE_JIT:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    return compiled


def _digest(function: Callable[..., Any]) -> str:
    module = function.__module__
    if module not in _digests:
        callees = {f.py_func.__module__ for f in function.__globals__.values() if _is_kernel(f)}
        parts = [Path(file).read_bytes() for file in (__file__, inspect.getfile(function))]
        parts += [_digests.get(callee, "").encode() for callee in sorted(callees)]
        _digests[module] = hashlib.sha256(b"".join(parts)).hexdigest()[:16]
    return _digests[module]


def _is_kernel(value: object) -> bool:
    return isinstance(value, numba.core.dispatcher.Dispatcher)


def _cache_folder(digest: str) -> Path | None:
    try:
        root = os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"
        folder = Path(root, "techsched", digest)
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@contextmanager
def on_first_compile(notify: Callable[[], object]) -> Iterator[None]:
    """Calls `notify` once if anything has to be compiled inside the block."""
    pending = [notify]

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
