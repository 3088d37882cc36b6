"""Lets a command finish its work when the reader of its output has gone, as `head` does."""

import errno
import io
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _OutputFile(io.FileIO):
    """A file that drops what is written to it once it is a closed pipe."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if not isinstance(error, ConnectionError) and error.errno != errno.EINVAL:  # on Windows
                raise
            return memoryview(data).nbytes


def ignore_closed_pipes() -> None:
    """Makes standard output and standard error drop whatever can no longer be read."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            file = io.BufferedWriter(_OutputFile(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            tolerant = io.TextIOWrapper(
                file, stream.encoding, stream.errors, line_buffering=by_line
            )
            setattr(sys, name, tolerant)
