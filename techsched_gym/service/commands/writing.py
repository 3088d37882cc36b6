"""Writes the files of a command that has several."""

from collections.abc import Callable, Mapping
from pathlib import Path

from techsched_gym.console.signals import finishing_first
from techsched_gym.files.atomic import write_together


def write_files(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Replaces all of the files or none. A signal to stop waits until they are written."""
    if writers:
        with finishing_first(f"Wrote {', '.join(map(str, writers))}."):
            write_together(writers)
