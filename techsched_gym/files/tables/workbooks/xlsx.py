"""Reads the sheets of an xlsx workbook with openpyxl."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import IO
from xml.etree import ElementTree

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import coordinate_to_tuple, range_boundaries
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

from techsched_gym.files.tables.cells import EXCEL_ZERO, Cell, Fault, as_cell
from techsched_gym.files.tables.grids import MAX_ROWS
from techsched_gym.files.tables.workbooks import sheets
from techsched_gym.files.tables.workbooks.sheets import FilledRow, Merge, TooLargeError, Workbook

ALWAYS_ALLOWED_BYTES = 16 * 2**20  # unpacked bytes; openpyxl keeps much of a workbook in memory
_STRICT_NAMESPACE = re.compile(rb"(?<=[\"'])http://purl\.oclc\.org/ooxml/(\w+)/")


def read_xlsx(data: bytes) -> Workbook:
    with sheets.open_archive(data, ALWAYS_ALLOWED_BYTES) as archive:
        links = [archive.read(name) for name in archive.namelist() if name.endswith(".rels")]
        is_strict = any(map(_STRICT_NAMESPACE.search, links))
        file = _with_usual_namespaces(archive) if is_strict else io.BytesIO(data)
    with warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    # A strict file stores 25:00 as a date, and may count from either of two days. It stays a date.
    zero = datetime.datetime.min if is_strict else max(book.epoch, EXCEL_ZERO)
    return Workbook(
        {page.title: partial(_rows, page, zero) for page in book.worksheets}, book.epoch
    )


def _with_usual_namespaces(archive: zipfile.ZipFile) -> io.BytesIO:
    """Rewrites a Strict Open XML file, whose namespaces openpyxl does not know."""
    file, usual = io.BytesIO(), rb"http://schemas.openxmlformats.org/\1/2006/"
    with zipfile.ZipFile(file, "w") as rewritten:
        for name in archive.namelist():
            rewritten.writestr(name, _STRICT_NAMESPACE.sub(usual, archive.read(name)))
    return file


def _rows(page: ReadOnlyWorksheet, zero: datetime.datetime) -> Iterator[FilledRow]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    with page._get_source() as source:
        merges, uncalculated = _scan(source)

    def filled_rows() -> Iterator[FilledRow]:
        for number, row in enumerate(page.iter_rows(), 1):
            cells = {i: _cell(cell, zero) for i, cell in enumerate(row) if cell.value is not None}
            for column in uncalculated.get(number, ()):
                cells[column] = Fault.UNCALCULATED
            if cells:
                yield number, cells

    return sheets.with_merges(filled_rows(), merges)


def _scan(source: IO[bytes]) -> tuple[list[Merge], dict[int, list[int]]]:
    """Returns the merged cells and, by row, the columns of formulas without a stored result.

    openpyxl's streaming reader shows both as empty. It also fills in every row and cell that the
    file leaves out, so a sheet in which that would take too long is refused here.
    """
    merges: list[Merge] = []
    uncalculated: dict[int, list[int]] = {}
    row = cells_in_row = cells_in_sheet = 0
    for _, element in ElementTree.iterparse(source):
        tag = element.tag.rpartition("}")[2]
        if tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            merges.append(Merge(top, bottom, left - 1))
        elif tag == "c":
            cells_in_row += 1
            if cells_in_row > sheets.MAX_COLUMNS:
                raise TooLargeError(f"a row has more than {sheets.MAX_COLUMNS:,} cells")
            if _is_uncalculated(element):
                number, column = coordinate_to_tuple(element.get("r"))
                uncalculated.setdefault(number, []).append(column - 1)
        elif tag == "row":
            row = int(float(element.get("r", row + 1)))
            last = element[-1].get("r") if len(element) else None
            cells_in_sheet += coordinate_to_tuple(last)[1] if last else cells_in_row
            if row > MAX_ROWS:
                raise TooLargeError(f"it has a row {row:,}, past the limit of {MAX_ROWS:,} rows")
            if cells_in_sheet > sheets.MAX_CELLS:
                raise TooLargeError(
                    f"its rows reach as far as cell {last or row}, which makes more than the "
                    f"limit of {sheets.MAX_CELLS:,} cells"
                )
            cells_in_row = 0
            element.clear()
    return merges, uncalculated


def _is_uncalculated(cell: ElementTree.Element) -> bool:
    """Returns whether the cell is a formula without a stored result."""
    if not (len(cell) and cell[0].tag.endswith("}f") and cell.get("r")):
        return False
    return not cell.findtext("{*}v") and cell.get("t") != "str"  # a text may rightly be empty


def _cell(cell: ReadOnlyCell, zero: datetime.datetime) -> Cell:
    if cell.data_type == "e":
        return Fault.ERROR
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return as_cell(cell.value, zero)
