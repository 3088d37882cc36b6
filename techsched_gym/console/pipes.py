"""Lets a command finish its work when the reader of its output has gone, as `head` does."""

import errno
import io
import sys
from typing import TYPE_CHECKING, TextIO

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
    if sys.stdout is sys.__stdout__:
        sys.stdout = _tolerant(sys.stdout)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _tolerant(sys.stderr)


def _tolerant(stream: TextIO) -> TextIO:
    if not isinstance(stream, io.TextIOWrapper) or stream.isatty():
        return stream
    stream.flush()
    file = io.BufferedWriter(_OutputFile(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(file, stream.encoding, stream.errors, line_buffering=by_line)
