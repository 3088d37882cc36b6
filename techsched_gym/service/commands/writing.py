"""Writes the files of a command that has several."""

import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from techsched_gym.console.signals import finishing_first
from techsched_gym.files.atomic import CANNOT, PathLike, held_back, scratch_beside, write_error


def write_files(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Calls each file's writer, which must use `replacing`. All files are replaced, or none is.

    A signal to stop waits until they are written.
    """
    if not writers:
        return
    waiting: dict[Path, PathLike] = {}
    with finishing_first(f"Wrote {', '.join(map(str, writers))}."):
        token = held_back.set(waiting)
        try:
            for path, write in writers.items():
                with _naming(path):
                    write(path)
            _check_distinct(waiting.values())
            _replace_all(waiting)
        finally:
            held_back.reset(token)
            for scratch in waiting:
                scratch.unlink(missing_ok=True)


def _check_distinct(paths: Iterable[PathLike]) -> None:
    """Checks that no two files have the same name, even on a disk that ignores case."""
    seen = set()
    for path in paths:
        if (key := str(Path(path).resolve()).casefold()) in seen:
            raise ValueError(f"two of the files to write are named {path}; choose another name")
        seen.add(key)


def _replace_all(waiting: Mapping[Path, PathLike]) -> None:
    """Puts the scratch files in place. If one fails, as an open file can, it undoes the others."""
    with ExitStack() as copies, ExitStack() as undo:
        for scratch, path in waiting.items():
            target = Path(path).resolve()
            with _naming(path):
                restore: Callable[[], object] = target.unlink
                if target.exists():
                    earlier = scratch_beside(target)
                    copies.callback(earlier.unlink, missing_ok=True)
                    earlier.touch(stat.S_IRUSR | stat.S_IWUSR)
                    shutil.copy2(target, earlier)
                    restore = partial(earlier.replace, target)
                scratch.replace(target)
            undo.callback(restore)
        undo.pop_all()


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Makes an OSError name the file that was being written."""
    try:
        yield
    except OSError as error:
        raise error if str(error).startswith(CANNOT) else write_error(path, error) from None
