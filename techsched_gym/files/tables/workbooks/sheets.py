"""Holds what the readers of xlsx, xls and ods workbooks have in common.

A sheet is read as its filled cells only. One stray cell in a sheet's last corner makes the
rectangle around the cells 17 billion cells large, so no reader may build that rectangle.
"""

import datetime
import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from techsched_gym.files.tables.cells import Cell, Fault

FilledRow = tuple[int, dict[int, Cell]]  # its number from 1, and its cells by column from 0

MAX_COLUMNS = 16_384  # as in Excel and LibreOffice
MAX_CELLS = 50_000_000  # in one sheet
MAX_UNPACKED = 2**30  # bytes
MAX_COMPRESSION = 200  # unpacked bytes for each byte of the file


class Workbook(NamedTuple):
    sheets: dict[str, Callable[[], Iterator[FilledRow]]]  # by title, what gives each one's rows
    day_zero: datetime.datetime  # from which it counts days: in 1899, or in 1904 on older Macs


class TooLargeError(ValueError):
    """A workbook is past a limit. The message is worded to follow the file's name."""


class Merge(NamedTuple):
    """Cells that are merged downwards. The value is in the `top` row."""

    top: int  # row number, from 1
    bottom: int
    column: int  # from 0


def cell_address(row: int, column: int) -> str:
    """Returns the address that a spreadsheet shows: row 7 and column 2 are C7."""
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(column + 1)}{row}"


def open_archive(data: bytes, always_allowed: int) -> zipfile.ZipFile:
    """Opens a zip file, unless it unpacks to far more than a table of its size would.

    Up to `always_allowed` unpacked bytes are read however well they are compressed.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(entry.file_size for entry in archive.infolist())
    limit = min(MAX_UNPACKED, max(always_allowed, MAX_COMPRESSION * len(data)))
    if unpacked > limit:
        raise TooLargeError(
            f"it unpacks to {unpacked / 2**20:,.0f} MB, and the limit for a file of its size is "
            f"{limit / 2**20:,.0f} MB"
        )
    return archive


def with_merges(rows: Iterable[FilledRow], merges: Iterable[Merge]) -> Iterator[FilledRow]:
    """Marks the cells that are merged with the cell above."""
    waiting = sorted(merges, reverse=True)
    bottoms: dict[int, int] = {}  # by column, of the merges that reach the current row
    for number, cells in rows:
        while waiting and waiting[-1].top < number:
            merge = waiting.pop()
            bottoms[merge.column] = merge.bottom
        if bottoms:
            bottoms = {column: bottom for column, bottom in bottoms.items() if bottom >= number}
            cells = cells | dict.fromkeys(bottoms, Fault.MERGED)
        yield number, cells
