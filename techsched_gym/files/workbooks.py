"""The rows of a workbook's sheet.

calamine reads xls and ods. It could read xlsx too, but it shows errors and uncalculated formulas as
empty cells and `007` as 7, so openpyxl reads those.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import IO, TYPE_CHECKING
from xml.etree import ElementTree

from techsched_gym.files.cells import Cell, Fault, as_cell
from techsched_gym.files.grids import MAX_ROWS, Grid, Rows, find_header
from techsched_gym.files.headers import Wanted

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from python_calamine import CalamineWorkbook

Sheets = dict[str, Callable[[], Iterator[list[Cell]]]]  # by title, what gives each one's rows
Faults = dict[int, dict[int, Fault]]  # by row and column, from 0

ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_UNPACKED = 2**30


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_MARK, XLS_MARK))


def workbook_grid(data: bytes, name: str, wanted: Wanted, sheet: str | None) -> Grid:
    """The one sheet that has the columns."""
    with _blaming(f"{name} is not a readable xlsx, xls or ods workbook, or it is locked"):
        sheets = _xlsx_sheets(data) if _is_xlsx(data) else _calamine_sheets(data)
    if sheet is not None and len(sheets) > 1:  # the option may be meant for another of the files
        if sheet not in sheets:
            raise ValueError(f"{name} has no sheet {sheet!r}, only {', '.join(sheets)}")
        sheets = {sheet: sheets[sheet]}
    found: dict[str, Grid] = {}
    tried: list[Sequence[Cell]] = []
    for title, read in sheets.items():
        rows = _numbered(read, f"{name}: sheet {title} is damaged")
        number, header = find_header(rows, wanted, tried)
        if number:
            found[title] = Grid(header, rows)
    if len(found) > 1:
        raise ValueError(
            f"{name}: sheets {', '.join(found)} all have the columns; choose with --sheet"
        )
    if not found:
        raise wanted.not_found(name, tried)
    return next(iter(found.values()))


@contextmanager
def _blaming(message: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # the libraries pass on whatever their zip and XML readers raise
        raise ValueError(f"{message}: {error}") from None


def _numbered(read: Callable[[], Iterator[list[Cell]]], damaged: str) -> Rows:
    with _blaming(damaged):
        yield from enumerate(read(), 1)


def _is_xlsx(data: bytes) -> bool:
    if not data.startswith(ZIP_MARK):
        return False
    entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if sum(entry.file_size for entry in entries) > MAX_UNPACKED:
        raise ValueError(f"it unpacks to more than the limit of {MAX_UNPACKED // 2**20} MB")
    return all(entry.filename != "content.xml" for entry in entries)


def _merged(top: int, left: int, bottom: int, faults: Faults) -> None:
    for row in range(top + 1, min(bottom, MAX_ROWS) + 1):
        faults.setdefault(row, {})[left] = Fault.MERGED


def _with_faults(rows: Iterable[list[Cell]], faults: Faults) -> Iterator[list[Cell]]:
    for index, row in enumerate(rows):
        for column, fault in faults.get(index, {}).items():
            row.extend([""] * (column + 1 - len(row)))
            row[column] = fault
        yield row


def _calamine_sheets(data: bytes) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {title: partial(_calamine_rows, book, title) for title in book.sheet_names}


def _calamine_rows(book: "CalamineWorkbook", title: str) -> Iterator[list[Cell]]:
    page = book.get_sheet_by_name(title)
    faults: Faults = {}
    for (top, left), (bottom, _) in page.merged_cell_ranges or ():
        _merged(top, left, bottom, faults)
    rows = page.to_python(skip_empty_area=False)
    return _with_faults(([as_cell(value) for value in row] for row in rows), faults)


def _xlsx_sheets(data: bytes) -> Sheets:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {page.title: partial(_xlsx_rows, page) for page in book.worksheets}


def _xlsx_rows(page: "ReadOnlyWorksheet") -> Iterator[list[Cell]]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    with page._get_source() as source:
        faults = _xlsx_faults(source)
    return _with_faults(([_xlsx_cell(cell) for cell in row] for row in page.iter_rows()), faults)


def _xlsx_faults(source: IO[bytes]) -> Faults:
    """Merged cells and uncalculated formulas, which openpyxl's streaming reader shows as empty."""
    from openpyxl.utils import range_boundaries

    faults: Faults = {}
    for _, element in ElementTree.iterparse(source):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            _merged(top - 1, left - 1, bottom - 1, faults)
        elif tag == "c" and len(element) and element[0].tag.endswith("}f"):
            # A result of type "str" may rightly be empty.
            if not element.findtext("{*}v") and element.get("t") != "str" and element.get("r"):
                column, row, _, _ = range_boundaries(element.get("r"))
                faults.setdefault(row - 1, {})[column - 1] = Fault.UNCALCULATED
        elif tag == "row":
            element.clear()
    return faults


def _xlsx_cell(cell: "ReadOnlyCell") -> Cell:
    if cell.data_type == "e":
        return Fault.ERROR
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return as_cell(cell.value)
