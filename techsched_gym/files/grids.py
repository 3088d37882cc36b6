"""The rows of a text file, a workbook or a data frame, from its header on."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import pandas as pd

from techsched_gym.files.decoding import detect_encoding

Cell = str | float  # a float where the source itself says that it is a number
Rows = Iterator[tuple[int, Sequence[Any]]]  # each with its number, as a spreadsheet shows it

SHEET_ERROR = float("nan")  # stands for a cell such as #DIV/0!
MAX_ROWS = 5_000_000
MAX_UNPACKED = 2**30
HEADER_WITHIN = 100  # rows
SEPARATORS = ",;\t|"


class Grid(NamedTuple):
    header: list[str]
    rows: Rows
    separator: str = ""


def column_key(title: Any) -> str:
    """The title without case, spacing or a unit in brackets: `Task Type` is `task_type`."""
    text = unicodedata.normalize("NFKC", str(title)).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.)[(\[].*[)\]]\s*$", "", text))


def _missing(header: Sequence[Any], required: Sequence[str]) -> list[str]:
    keys = {column_key(title) for title in header}
    return [column for column in required if column_key(column) not in keys]


def _no_header(
    name: str, candidates: Iterable[Sequence[Any]], required: Sequence[str]
) -> ValueError:
    missing = min((_missing(row, required) for row in candidates), key=len, default=required)
    return ValueError(
        f"{name} has no column {', '.join(missing)}; its header needs {', '.join(required)}"
    )


def text_grid(data: bytes, name: str, required: Sequence[str], encoding: str | None) -> Grid:
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + HEADER_WITHIN:
        raise ValueError(f"{name} has more rows than the limit of {MAX_ROWS:,}")
    encoding = detect_encoding(data, name, encoding)

    def rows(separator: str, skip: int = 0) -> Rows:
        text = io.TextIOWrapper(io.BytesIO(data), encoding)
        lines = (line.rstrip(" \n\x1a") + "\n" for line in islice(text, skip, None))
        # Strict below the header, where a stray quote would swallow the rows after it.
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=skip > 0)
        number = skip
        try:
            for row in reader:
                number = skip + reader.line_num
                yield number, row
        except csv.Error as error:
            if skip:
                raise ValueError(
                    f"{name}, row {number + 1}: a quote is out of place ({error})"
                ) from None

    tried = []
    for separator in SEPARATORS:
        for number, row in islice(rows(separator), HEADER_WITHIN):
            if not _missing(row, required):
                return Grid(list(row), rows(separator, number), separator)
            tried.append(row)
    raise _no_header(name, tried, required)


def workbook_grid(data: bytes, name: str, required: Sequence[str], sheet: str | None) -> Grid:
    """The one sheet that has the columns."""
    import openpyxl

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MAX_UNPACKED
        ):
            raise ValueError(f"it unpacks to more than the limit of {MAX_UNPACKED // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ValueError(f"{name} is not a readable xlsx workbook: {error}") from None
    if len(book.sheetnames) == 1:  # the option may be meant for another of the files
        sheet = None
    if sheet is not None and sheet not in book.sheetnames:
        raise ValueError(f"{name} has no sheet {sheet!r}, only {', '.join(book.sheetnames)}")
    found, tried = {}, []
    for page in book.worksheets:
        rows = _sheet_rows(page, name)
        for _, row in islice(rows, HEADER_WITHIN if sheet in (None, page.title) else 0):
            if not _missing(row, required):
                found[page.title] = Grid([str(title) for title in row], rows)
                break
            tried.append(row)
    if len(found) > 1:
        raise ValueError(
            f"{name}: sheets {', '.join(found)} all have the columns; choose with --sheet"
        )
    if not found:
        raise _no_header(name, tried, required)
    return next(iter(found.values()))


def _sheet_rows(page: Any, name: str) -> Rows:
    page.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    try:
        for number, row in enumerate(page.iter_rows(), 1):
            yield number, [_sheet_cell(cell) for cell in row]
    except Exception as error:
        raise ValueError(f"{name}: sheet {page.title} is damaged: {error}") from None


def _sheet_cell(cell: Any) -> Cell:
    if cell.data_type == "e":
        return SHEET_ERROR
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))  # shown as 007
    return _plain(cell.value)


def _plain(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return float(value) if isinstance(value, float) else str(value)


def frame_grid(frame: pd.DataFrame, name: str, required: Sequence[str]) -> Grid:
    """Rows are numbered from 1."""
    if _missing(frame.columns, required):
        raise _no_header(name, [frame.columns], required)
    rows = ([_plain(value) for value in row] for row in frame.itertuples(index=False, name=None))
    return Grid([str(title) for title in frame.columns], enumerate(rows, 1))
