"""A cache of compiled kernels that is safe to rely on.

Numba's own cache misses an edit to a callee in another file, and raises where a file is damaged or
cannot be written. Here each module's kernels lie in a folder named after its source and that of all
that it imports, each file carries a checksum, and any fault only means compiling again.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, dispatcher, serialize

CHECKSUM_BYTES = 32

_module_digests: dict[str, str] = {}


def is_kernel(value: object) -> bool:
    return isinstance(value, dispatcher.Dispatcher)


class KernelCache(caching.NullCache):
    """What a numba dispatcher asks of its cache. There is a file for each signature."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._name = function.__qualname__
        self._folder = _cache_folder(_module_digest(function))

    def has_entries(self) -> bool:
        with suppress(OSError):
            return self._folder is not None and any(self._folder.glob(f"{self._name}-*"))
        return False

    def _file(self, signature: object, processor: object) -> Path:
        if self._folder is None:
            raise FileNotFoundError("there is no folder for the cache")
        return self._folder / f"{self._name}-{_digest(repr((signature, processor)))}"

    def load_overload(self, signature: object, context: Any) -> object:
        context.refresh()
        with suppress(Exception):  # unpickling can raise anything
            stored = self._file(signature, context.codegen().magic_tuple()).read_bytes()
            checksum, payload = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(payload).digest():
                return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: object, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        payload = serialize.dumps(compiled._reduce())
        with suppress(OSError):
            file = self._file(signature, compiled.codegen.magic_tuple())
            file.parent.mkdir(parents=True, exist_ok=True)
            scratch = file.with_name(f".{uuid.uuid4().hex}")
            try:
                scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
                scratch.replace(file)
            finally:
                scratch.unlink(missing_ok=True)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _module_digest(function: Callable[..., object]) -> str:
    """Covers the module's source, and the kernels, tuples and numbers that it imports by name."""
    module = function.__module__
    if module not in _module_digests:
        sources = (Path(__file__).with_name("kernels.py"), Path(inspect.getfile(function)))
        parts: list[object] = [module, sys.version, numba.__version__]
        parts += [source.read_bytes() for source in sources]
        for value in function.__globals__.values():
            if is_kernel(value):
                parts.append(_module_digests.get(value.py_func.__module__))
            elif isinstance(value, type) and issubclass(value, tuple):
                parts.append((value.__module__, getattr(value, "_fields", ())))
            elif isinstance(value, int | float):
                parts.append(value)
        _module_digests[module] = _digest(repr(parts))
    return _module_digests[module]


def _cache_folder(digest: str) -> Path | None:
    try:
        root = os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:  # no home folder
        return None
    return Path(root, "techsched", digest)
