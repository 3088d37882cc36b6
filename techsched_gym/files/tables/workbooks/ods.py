"""Reads the sheets of an ods workbook.

The format writes a run of equal rows or cells once, with a count. The libraries that read it either
expand those runs, so that a file of a few hundred bytes can use up the memory, or hold the whole
XML tree. This reader keeps the runs, and never expands an empty one.
"""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from techsched_gym.files.tables.cells import DAY_ZERO, Cell, Fault, as_cell
from techsched_gym.files.tables.grids import MAX_ROWS
from techsched_gym.files.tables.workbooks import sheets
from techsched_gym.files.tables.workbooks.sheets import FilledRow, Merge, TooLargeError, Workbook

CONTENT = "content.xml"
ALWAYS_ALLOWED_BYTES = 64 * 2**20  # unpacked bytes
MAX_SPACES = 100  # in one run; more would mean nothing in a table

_OFFICE, _TABLE, _TEXT = (
    f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 " for name in ("office", "table", "text")
)
_SHEET, _ROW, _PARAGRAPH = _TABLE + "table", _TABLE + "table-row", _TEXT + "p"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")
_WHITE_SPACE = {_TEXT + "s": " ", _TEXT + "tab": "\t", _TEXT + "line-break": "\n"}
_OWN_TYPE = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_ERROR = re.compile(r"#[^\W\d]\S*|[^\W\d]+ ?: ?[57]\d\d")  # #DIV/0! or Err:502, in any language
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


class _CellRun(NamedTuple):
    column: int  # of the first, from 0
    repeats: int
    value: Cell


class _RowRun(NamedTuple):
    number: int  # of the first, from 1
    repeats: int
    cells: list[_CellRun]


@dataclass
class _Sheet:
    runs: list[_RowRun] = field(default_factory=list)  # only those with a filled cell
    merges: list[Merge] = field(default_factory=list)

    def rows(self) -> Iterator[FilledRow]:
        self._check_size()
        return sheets.with_merges(self._expanded(), self.merges)

    def _expanded(self) -> Iterator[FilledRow]:
        for run in self.runs:
            cells = {
                column: value
                for first, repeats, value in run.cells
                for column in range(first, first + repeats)
            }
            for number in range(run.number, run.number + run.repeats):
                yield number, cells

    def _check_size(self) -> None:
        """Checks that the expanded sheet would be within the limits on rows, columns and cells."""
        filled = 0
        for number, repeats, cells in self.runs:
            last_row, last_column = number + repeats - 1, cells[-1].column + cells[-1].repeats
            filled += repeats * sum(run.repeats for run in cells)
            if last_row > MAX_ROWS:
                raise TooLargeError(
                    f"it has a filled cell in row {last_row:,}, past the limit of {MAX_ROWS:,} rows"
                )
            if last_column > sheets.MAX_COLUMNS:
                raise TooLargeError(
                    f"row {number:,} has a filled cell in column {last_column:,}, past the limit "
                    f"of {sheets.MAX_COLUMNS:,} columns"
                )
            if filled > sheets.MAX_CELLS:
                raise TooLargeError(
                    f"it has {filled:,} filled cells by row {last_row:,}, past the limit of "
                    f"{sheets.MAX_CELLS:,}"
                )


def read_ods(data: bytes) -> Workbook:
    reader = _ContentReader()
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.add_text
    with (
        sheets.open_archive(data, ALWAYS_ALLOWED_BYTES) as archive,
        archive.open(CONTENT) as content,
    ):
        while chunk := content.read(2**22):
            parser.Parse(chunk)
        parser.Parse(b"", True)
    return Workbook({title: sheet.rows for title, sheet in reader.sheets.items()}, reader.day_zero)


class _ContentReader:
    """Collects the sheets from the XML parser's events."""

    def __init__(self) -> None:
        self.sheets: dict[str, _Sheet] = {}
        self.day_zero = DAY_ZERO
        self._sheet = _Sheet()
        self._row = _RowRun(1, 0, [])
        self._column = 0
        self._cell: dict[str, str] = {}  # the attributes of the open cell
        self._depth = 0  # of the open element: 0 outside a cell, and 1 for the cell itself
        self._text: list[str] = []
        self._in_paragraph = False  # of the cell itself, and not of a comment or drawing in it

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._depth:
            self._depth += 1
            if self._depth == 2 and tag == _PARAGRAPH:
                self._in_paragraph = True
                self._text.append("\n")
            elif tag in _WHITE_SPACE:
                self.add_text(_WHITE_SPACE[tag] * min(_count(attributes, _TEXT + "c"), MAX_SPACES))
        elif tag in _CELLS:
            self._depth, self._cell, self._text = 1, attributes, []
        elif tag == _ROW:
            repeats = _count(attributes, _TABLE + "number-rows-repeated")
            self._row, self._column = _RowRun(self._row.number + self._row.repeats, repeats, []), 0
        elif tag == _SHEET:
            self._sheet, self._row = _Sheet(), _RowRun(1, 0, [])
            if title := attributes.get(_TABLE + "name"):
                self.sheets[title] = self._sheet
        elif tag == _TABLE + "null-date" and (date := attributes.get(_TABLE + "date-value")):
            self.day_zero = datetime.datetime.fromisoformat(date[:10])

    def add_text(self, text: str) -> None:
        if self._in_paragraph:
            self._text.append(text)

    def end(self, tag: str) -> None:
        if self._depth:
            self._depth -= 1
            if self._depth == 1:
                self._in_paragraph = False
            elif self._depth == 0:
                self._end_cell()
        elif tag == _ROW and self._row.cells:
            self._sheet.runs.append(self._row)

    def _end_cell(self) -> None:
        repeats = _count(self._cell, _TABLE + "number-columns-repeated")
        shown = "".join(self._text).removeprefix("\n")
        if (value := _value(self._cell, shown, self.day_zero)) != "":
            self._row.cells.append(_CellRun(self._column, repeats, value))
        height, top = _count(self._cell, _TABLE + "number-rows-spanned"), self._row.number
        if height > 1 and self._column < sheets.MAX_COLUMNS:
            self._sheet.merges.append(Merge(top, top + height - 1, self._column))
        self._column += repeats


def _count(attributes: dict[str, str], name: str) -> int:
    """Returns the repeat count in an attribute, which is at least 1."""
    return max(int(attributes[name]), 1) if name in attributes else 1


def _value(attributes: dict[str, str], shown: str, day_zero: datetime.datetime) -> Cell:
    """Returns the cell's stored value, which is exact, or else the text that it shows."""
    if _is_error(attributes, shown):
        return Fault.ERROR
    if number := attributes.get(_OFFICE + "value"):
        return as_cell(float(number))
    if (text := attributes.get(_OFFICE + "string-value")) is not None:
        return text
    if date := attributes.get(_OFFICE + "date-value"):
        return _date(date, day_zero)
    if time := attributes.get(_OFFICE + "time-value"):
        return _time(time)
    if flag := attributes.get(_OFFICE + "boolean-value"):
        return as_cell(flag.lower() == "true")
    return shown


def _is_error(attributes: dict[str, str], shown: str) -> bool:
    """LibreOffice marks an error. Other programs only show it, and may store a value of 0."""
    if attributes.get(_OWN_TYPE) == "error":
        return True
    if not _ERROR.fullmatch(shown):
        return False
    if number := attributes.get(_OFFICE + "value"):
        return float(number) == 0
    is_text = attributes.get(_OFFICE + "value-type") == "string"
    return _TABLE + "formula" in attributes and (not is_text or shown[-1] in "!?")


def _date(text: str, day_zero: datetime.datetime) -> Cell:
    try:
        return as_cell(datetime.datetime.fromisoformat(text), day_zero) if "T" in text else text
    except ValueError:
        return text


def _time(text: str) -> Cell:
    """Parses a time of day or a duration. Both are written as in PT13H30M00S."""
    if not (match := _DURATION.fullmatch(text)):
        return text
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    length = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    if not match[1] and length.days == 0:
        return as_cell((datetime.datetime.min + length).time())
    return as_cell(-length if match[1] else length)
