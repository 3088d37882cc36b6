"""Keeps a long run from destroying the files of another run with the same output."""

import filecmp
import shutil
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from techsched_gym.files.atomic import check_output, replacing


@contextmanager
def locked(output: Path, description: str | None = None, wait: bool = False) -> Iterator[None]:
    """Reserves the file `output` for this run, by a lock on a hidden file beside it.

    The operating system holds the lock, so it ends with the process, even if that is killed.

    Args:
        output: The file, which need not exist.
        description: What the error calls it, in place of its path.
        wait: Whether to wait for another run that has reserved it, or else to raise `ValueError`.
    """
    import filelock  # It is slow to import, and `--help` does not need it.

    check_output(output)
    target = output.resolve()
    path = target.with_name(f".{target.name}.lock")
    with ExitStack() as cleanup:
        for folder in reversed(target.parents):
            if not folder.exists():
                cleanup.callback(_if_possible, folder.rmdir)  # It goes only if it stays empty.
        # A "soft" lock is only a file, which a killed run would leave in the way.
        lock = filelock.FileLock(path, blocking=wait, fallback_to_soft=False)
        try:
            cleanup.enter_context(lock)
        except filelock.Timeout:
            raise ValueError(
                f"another run is writing {description or output}; "
                "wait until it ends, or choose another --out"
            ) from None
        except OSError as error:  # Some network file systems have no locks.
            message = f"cannot lock {output} ({error}), so do not give a second run the same --out"
            warnings.warn(message, stacklevel=3)
        else:
            # It is deleted while it is still locked. On Windows that fails, and filelock does it.
            cleanup.callback(_if_possible, path.unlink)
        yield


def _if_possible(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()


@contextmanager
def keeping_earlier(outputs: Sequence[Path], tell: Callable[[str], None]) -> Iterator[None]:
    """If the block changes any of these files, keeps their earlier contents and calls `tell`.

    The copies share the first free number, as `days.1.csv` and `summary.1.json` do.
    """
    for number in count(1):
        names = {path: path.with_stem(f"{path.stem}.{number}") for path in outputs}
        if not any(copy.exists() for copy in names.values()):
            break
    copies: dict[Path, Path] = {}
    try:
        for path in filter(Path.is_file, outputs):
            with replacing(names[path]) as scratch:
                shutil.copy(path, scratch)
            copies[path] = names[path]
        yield
    finally:
        if all(filecmp.cmp(path, copy, shallow=False) for path, copy in copies.items()):
            for copy in copies.values():
                copy.unlink()
        else:
            tell(f"The earlier run's results are kept as {', '.join(map(str, copies.values()))}.")
