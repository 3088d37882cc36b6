"""Finds a table in a workbook. The modules `xlsx`, `xls` and `ods` read the three formats."""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from techsched_gym.files.tables.cells import Cell, Fault, as_text
from techsched_gym.files.tables.grids import Grid, Rows, find_header
from techsched_gym.files.tables.headers import WantedFields
from techsched_gym.files.tables.workbooks.sheets import (
    FilledRow,
    TooLargeError,
    Workbook,
    cell_address,
)

ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
COPY_THE_TABLE = "Copy only the table into a new workbook, or save it as CSV"
FAR_ROWS, FAR_COLUMNS = 1_000, 50  # a cell that is this far from the table is a stray


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, XLS_MARK))


def workbook_grid(
    data: bytes, name: str, wanted: WantedFields, sheet: str | None, skip_bad_rows: bool
) -> Grid:
    """Returns the grid of the one sheet that has the wanted columns.

    With `skip_bad_rows`, the row of a stray cell is passed on like any other incomplete row.
    """
    with _explaining_errors(name, "is not a readable xlsx, xls or ods workbook, or it is locked"):
        sheets, day_zero = _open(data)
    if sheet is not None and len(sheets) > 1:  # the option may be meant for another of the files
        if sheet not in sheets:
            raise ValueError(f"{name} has no sheet {sheet!r}, only {', '.join(sheets)}")
        sheets = {sheet: sheets[sheet]}
    found: dict[str, Grid] = {}
    tried: list[Sequence[Cell]] = []
    for title, read in sheets.items():
        rows = _read_sheet(read, f"{name}: sheet {title}")
        number, header = find_header(((n, _as_list(cells)) for n, cells in rows), wanted, tried)
        if number:
            body = rows if skip_bad_rows else _refusing_strays(rows, number, header, name)
            found[title] = _grid(header, body)._replace(day_zero=day_zero)
    if len(found) > 1:
        raise ValueError(
            f"{name}: sheets {', '.join(found)} all have the columns; choose with --sheet"
        )
    if not found:
        raise wanted.not_found(name, tried)
    return next(iter(found.values()))


def _open(data: bytes) -> Workbook:
    """Opens the workbook with the reader for its format. The readers are slow to import."""
    from techsched_gym.files.tables.workbooks import ods, xls, xlsx

    if data.startswith(XLS_MARK):
        return xls.read_xls(data)
    is_ods = ods.CONTENT in zipfile.ZipFile(io.BytesIO(data)).namelist()
    return ods.read_ods(data) if is_ods else xlsx.read_xlsx(data)


@contextmanager
def _explaining_errors(subject: str, unreadable: str) -> Iterator[None]:
    """Turns any error of a workbook library into a `ValueError` that names the `subject`."""
    try:
        yield
    except TooLargeError as error:
        raise ValueError(f"{subject} is too large: {error}. {COPY_THE_TABLE}") from None
    except MemoryError:
        raise ValueError(f"{subject} does not fit in memory. {COPY_THE_TABLE}") from None
    except Exception as error:  # the libraries pass on whatever their zip and XML readers raise
        raise ValueError(f"{subject} {unreadable}: {error}") from None


def _read_sheet(read: Callable[[], Iterator[FilledRow]], subject: str) -> Iterator[FilledRow]:
    with _explaining_errors(subject, "is damaged"):
        yield from read()


def _as_list(cells: dict[int, Cell]) -> list[Cell]:
    return [cells.get(column, "") for column in range(max(cells) + 1)]


def _grid(header: list[str], body: Iterator[FilledRow]) -> Grid:
    """Builds the grid. It drops far columns without a title, so a stray cell widens no other row.

    What a row has in those columns, or past the header, follows its other cells.
    """
    kept = [column for column, title in enumerate(header) if title or column < FAR_COLUMNS]
    in_table = set(kept)

    def rows() -> Rows:
        for number, cells in body:
            row = [cells.get(column, "") for column in kept]
            if not in_table.issuperset(cells):
                row += [cell for column, cell in cells.items() if column not in in_table]
            yield number, row

    return Grid([header[column] for column in kept], rows())


def _refusing_strays(
    body: Iterator[FilledRow], header_row: int, header: list[str], name: str
) -> Iterator[FilledRow]:
    """Stops at a row that holds only a cell far below the table, or cells far to its right."""
    last_row = header_row
    for number, cells in body:
        filled = [
            column
            for column, cell in cells.items()
            if cell is not Fault.MERGED and (isinstance(cell, Fault) or as_text(cell).strip())
        ]
        if not filled:
            continue
        first = min(filled)
        incomplete = len(filled) == 1 < len(header) or first >= len(header)
        if first >= len(header) + FAR_COLUMNS or (incomplete and number > last_row + FAR_ROWS):
            raise ValueError(
                f"{name}, row {number:,}: there is a stray cell, {cell_address(number, first)}, "
                f"far from the table. It holds {as_text(cells[first])!r:.60}. Delete it, or go on "
                "without it with --skip-bad-rows"
            )
        last_row = number
        yield number, cells
