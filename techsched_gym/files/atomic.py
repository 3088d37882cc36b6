"""Writes files completely or not at all."""

import errno
import os
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

PathLike = str | os.PathLike[str]

CANNOT = "cannot write"
_REMEDIES = {
    errno.ENOSPC: "free some space, or write to another disk",
    errno.EDQUOT: "free some space, or write to another disk",
    errno.EFBIG: "raise the limit on a file's size (ulimit -f), or write to another disk",
}
# While this is set, `replacing` lists each scratch file here with its path, and leaves it waiting.
held_back: ContextVar[dict[Path, PathLike] | None] = ContextVar("waiting", default=None)


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a scratch file to write, which replaces `path` if the block succeeds.

    If a write fails, the OSError names `path`, and a file that was there is unchanged.
    """
    target, waiting = Path(path).resolve(), held_back.get()
    check_output(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(target)
    try:
        if target.exists():  # from the start, so that private contents are never open to others
            scratch.touch(stat.S_IMODE(target.stat().st_mode) | stat.S_IRUSR | stat.S_IWUSR)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            _keep_permissions(target, scratch)
        if waiting is None:
            scratch.replace(target)
        else:
            waiting[scratch] = path
    except OSError as error:
        is_other = str(error.filename or scratch) != str(scratch) or str(error).startswith(CANNOT)
        if error.errno is None or is_other:
            raise  # it is about something other than this file
        raise write_error(path, error) from None
    finally:
        if scratch not in (waiting or ()):
            scratch.unlink(missing_ok=True)


def scratch_beside(target: Path) -> Path:
    """Returns a new hidden name in the target's folder, with the same extension."""
    return target.with_name(f".{uuid.uuid4().hex}{target.suffix}")


def write_error(path: PathLike, error: OSError) -> OSError:
    """Returns the same error, with a message that names the file, the cause and any remedy."""
    cause = os.strerror(error.errno) if error.errno else str(error)
    remedy = f"; {_REMEDIES[error.errno]}" if error.errno in _REMEDIES else ""
    explained = type(error)(f"{CANNOT} {path}: {cause}{remedy}")
    explained.errno = error.errno
    return explained


def _keep_permissions(old: Path, new: Path) -> None:
    """Gives the new file the old one's mode and, where that is allowed, its owner and group."""
    status = old.stat()
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):  # not everyone may give a file away
                os.chown(new, owner, group)
    new.chmod(stat.S_IMODE(status.st_mode))


def check_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Checks, before any work is done, that `path` can be written and is not one of `inputs`."""
    target = Path(path)
    if target.exists():
        if not target.is_file():
            raise ValueError(f"{target} is not a regular file; give the name of a file to write")
        if any(source and Path(source).exists() and target.samefile(source) for source in inputs):
            raise ValueError(f"{target} is an input, and is never overwritten; choose another name")
    parent = next(folder for folder in target.resolve().parents if folder.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise ValueError(f"cannot write {target}: {parent} is not a writable folder")
