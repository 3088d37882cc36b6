"""The files in which compiled kernels are kept between runs.

Numba's own cache misses an edit to a callee or a constant in another file, and raises an error if a
file is damaged or cannot be written. Here, a folder is named after a digest of a module's source,
and a file after a digest of all else that is compiled into the kernel. Each file has a checksum,
and a missing or damaged file only means compiling again.
"""

import hashlib
import inspect
import os
import pickle
import re
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, ModuleType

import numba
import numpy as np

CHECKSUM_BYTES = 32
KEPT_DAYS = 30  # after a file's last use
_FOLDER_NAME = re.compile(r"[0-9a-f]{16}")
_FILE_NAME = re.compile(r".+-[0-9a-f]{16}(\.lock)?|\.[0-9a-f]{32}")  # code, a lock, or scratch


def cache_root() -> Path | None:
    """Returns the cache's folder, or None if no variable names one and there is no home folder."""
    try:
        root = os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:
        return None
    return Path(root, "techsched").absolute()


class KernelFiles:
    """One kernel's files in the cache. A key tells apart its versions, such as argument types."""

    write_error: OSError | None = None  # the latest failure to write any kernel's file

    def __init__(self, function: Callable[..., object], options: object = None) -> None:
        self._function, self._options = function, options
        self._source = _source_digest(function.__module__, inspect.getfile(function))
        root = cache_root()
        self.folder = root and root / self._source

    @cached_property
    def contents(self) -> str:
        """A digest of the kernel's source, and of the constants and kernels that it names."""
        function, names = self._function, _names_in(self._function.__code__)
        variables = function.__globals__ | inspect.getclosurevars(function).nonlocals  # type: ignore[operator]
        used = _named_values(variables, names)
        return digest((self._source, function.__qualname__, self._options, used))

    def path(self, key: object) -> Path:
        if self.folder is None:
            raise FileNotFoundError("there is no folder for the cache")
        return self.folder / f"{self._function.__qualname__}-{digest((self.contents, key))}"

    def read(self, key: object) -> tuple | None:
        """Returns the unpickled contents of a file, or None if it is missing or damaged."""
        with suppress(Exception):  # Unpickling can raise any exception.
            stored = (file := self.path(key)).read_bytes()
            with suppress(OSError):  # The cache may be read-only.
                os.utime(file)
            checksum, payload = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(payload).digest():
                return pickle.loads(payload)
        return None

    def write(self, key: object, payload: bytes) -> None:
        """Stores a pickle if the cache is writable. No reader ever sees a part of the file."""
        try:
            file = self.path(key)
            _remove_unused(file.parents[1])
            file.parent.mkdir(parents=True, exist_ok=True)
            scratch = file.with_name(f".{uuid.uuid4().hex}")
            try:
                scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
                scratch.replace(file)
            finally:
                scratch.unlink(missing_ok=True)
        except OSError as error:
            KernelFiles.write_error = error


@cache
def _remove_unused(root: Path) -> None:
    """Removes the files that no process has used for `KEPT_DAYS`. A process does so only once.

    Other installed versions may share the cache, so only the time tells that a file is not needed.
    """
    oldest = time.time() - KEPT_DAYS * 24 * 3600
    for folder in _entries(root, _FOLDER_NAME):
        with suppress(OSError):  # Another process may be removing the same files.
            is_idle = folder.stat().st_mtime < oldest
            for file in _entries(folder, _FILE_NAME):
                if max((status := file.stat()).st_atime, status.st_mtime) < oldest:
                    file.unlink()
            if is_idle:
                folder.rmdir()  # This fails unless it is empty.


def _entries(folder: Path, name: re.Pattern[str]) -> list[Path]:
    with suppress(OSError):
        return [
            one for one in folder.iterdir() if name.fullmatch(one.name) and not one.is_symlink()
        ]
    return []


def digest(value: object) -> str:
    """Returns a short hash of a constant, a kernel or numba's type, the same in every process."""
    return hashlib.sha256(repr(_described(value)).encode()).hexdigest()[:16]


def _described(value: object) -> object:
    """Returns something whose `repr` has all that compiled code can take from the value."""
    if isinstance(files := getattr(value, "files", None), KernelFiles):
        return files.contents
    if isinstance(value, numba.types.BaseTuple):  # Its own `repr` lacks the names of the fields.
        return _described((getattr(value, "instance_class", None), *value.types))
    if isinstance(value, tuple | list):
        return _described(type(value)), [_described(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, np.generic):  # Its `repr` depends on NumPy's print options.
        return value.dtype, value.tobytes()
    if isinstance(value, Enum):
        return _described(type(value)), value.name
    if isinstance(value, type) and issubclass(value, Enum):
        members = [(name, member.value) for name, member in value.__members__.items()]
        return value.__module__, value.__qualname__, _described(members)
    if isinstance(value, type) and hasattr(value, "_field_defaults"):
        fields = value._fields, list(value._field_defaults.values())  # type: ignore[attr-defined]
        return value.__module__, value.__qualname__, _described(fields)
    if isinstance(value, int | float | complex | str | bytes | np.dtype | numba.types.Type | None):
        return value
    return getattr(value, "__module__", None), getattr(value, "__name__", None)


def _names_in(code: CodeType) -> set[str]:
    """Returns the names of the outer variables and attributes that the code uses."""
    inner = [_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return {*code.co_names, *code.co_freevars}.union(*inner)


def _named_values(variables: dict[str, object], names: set[str]) -> list[tuple[str, object]]:
    """Returns the variables with these names. A module stands for those that it has."""
    found: list[tuple[str, object]] = []
    for name in sorted(names & variables.keys()):
        value = variables[name]
        if isinstance(value, ModuleType):
            # Which of a library's submodules are loaded differs between processes.
            is_library = value.__name__.partition(".")[0] in ("numpy", "numba", "math")
            value = value.__name__ if is_library else _named_values(vars(value), names - {name})
        found.append((name, value))
    return found


@cache
def _source_digest(module: str, file: str) -> str:
    """Hashes a module's source as it is on import, with the versions of all that compiles it."""
    compilers = [Path(__file__).with_name(name) for name in ("kernels.py", "internals.py")]
    sources = [source.read_bytes() for source in (*compilers, Path(file))]
    return digest((module, sys.version, numba.__version__, sources))
