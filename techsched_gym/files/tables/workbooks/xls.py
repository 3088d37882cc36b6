"""Reads the sheets of an xls workbook with xlrd."""

import datetime
import io
from collections.abc import Iterator
from functools import partial

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from techsched_gym.files.tables.cells import EXCEL_ZERO, Cell, Fault, as_cell
from techsched_gym.files.tables.workbooks.sheets import FilledRow, Merge, Workbook, with_merges


def read_xls(data: bytes) -> Workbook:
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),  # its remarks would go to standard output
        formatting_info=True,  # for merged cells and number formats
        on_demand=True,
        ragged_rows=True,  # rows are not padded to the width of the widest
        ignore_workbook_corruption=True,  # some exporters chain a file's sectors carelessly
    )
    sheets = {title: partial(_rows, book, title) for title in book.sheet_names()}
    return Workbook({**sheets}, MAC_EPOCH if book.datemode else WINDOWS_EPOCH)


def _rows(book: xlrd.Book, title: str) -> Iterator[FilledRow]:
    page = book.sheet_by_name(title)

    def filled_rows() -> Iterator[FilledRow]:
        for index in range(page.nrows):
            filled = [i for i, value in enumerate(page.row_values(index)) if value != ""]
            if filled:
                yield index + 1, {i: _cell(book, page.cell(index, i)) for i in filled}

    merges = [Merge(top + 1, bottom, left) for top, bottom, left, _ in page.merged_cells]
    return with_merges(filled_rows(), merges)


def _cell(book: xlrd.Book, cell: xlrd.sheet.Cell) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Fault.ERROR
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return as_cell(bool(cell.value))
    return _number(book, cell) if isinstance(cell.value, float) else as_cell(cell.value)


def _number(book: xlrd.Book, cell: xlrd.sheet.Cell) -> Cell:
    """Returns a numeric cell as a date, a time or a plain number, according to its format."""
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    is_duration = style is not None and is_timedelta_format(style.format_str)
    if is_duration or cell.ctype == xlrd.XL_CELL_DATE:
        epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        try:
            moment = from_excel(cell.value, epoch, timedelta=is_duration)
        except (OverflowError, ValueError):  # too large for a date
            return as_cell(cell.value)
        zero = max(epoch, EXCEL_ZERO)
        is_day = isinstance(moment, datetime.datetime) and moment.year > zero.year + 1
        return as_cell(moment.date() if is_day and cell.value.is_integer() else moment, zero)
    return as_cell(int(cell.value) if cell.value.is_integer() else cell.value)
