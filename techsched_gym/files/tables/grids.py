"""Finds the header of a text file or a data frame, and yields the rows below it."""

import csv
import datetime
import io
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype, is_string_dtype

from techsched_gym.files.tables.cells import DAY_ZERO, EXCEL_ZERO, Cell, as_cell, as_text
from techsched_gym.files.tables.decoding import detect_encoding
from techsched_gym.files.tables.headers import WantedFields

Rows = Iterator[tuple[int, Sequence[Cell]]]  # each with its number, as a spreadsheet shows it

MAX_ROWS = 5_000_000
MAX_HEADER_ROW = 100  # rows
SEPARATORS = ",;\t|"


class Grid(NamedTuple):
    """A header and an iterator over the rows below it. Only a text file has a `separator`."""

    header: list[str]
    rows: Rows
    separator: str = ""
    day_zero: datetime.datetime = DAY_ZERO  # from which a date that is a plain number counts


def find_header(
    rows: Rows, wanted: WantedFields, tried: list[Sequence[Cell]]
) -> tuple[int, list[str]]:
    """Returns the number and the titles of the first row that has the fields, or 0 and none.

    The rows that it rejects are added to `tried`, for the error message.
    """
    for number, row in islice(rows, MAX_HEADER_ROW):
        if not wanted.missing(row):
            return number, [as_text(cell).strip() for cell in row]
        tried.append(row)
    return 0, []


def text_grid(data: bytes, name: str, wanted: WantedFields, encoding: str | None) -> Grid:
    """Returns the grid of a text file, with the first separator that gives a complete header."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + MAX_HEADER_ROW:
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

    tried: list[Sequence[Cell]] = []
    for separator in SEPARATORS:
        number, header = find_header(rows(separator), wanted, tried)
        if number:
            return Grid(header, rows(separator, number), separator)
    raise wanted.not_found(name, tried)


def frame_grid(frame: pd.DataFrame, name: str, wanted: WantedFields) -> Grid:
    """Returns the grid of a data frame, whose rows are numbered from 1."""
    header = [str(title).strip() for title in frame.columns]
    if wanted.missing(header):
        raise wanted.not_found(name, [header])
    zeros = [_zero_of_times(column) for _, column in frame.items()]
    rows = ([*map(as_cell, row, zeros)] for row in frame.itertuples(index=False, name=None))
    return Grid(header, enumerate(rows, 1))


def _zero_of_times(column: pd.Series) -> datetime.datetime:
    """Returns the date that stands for no date in a column of times.

    pandas and `strptime` put every clock time on 1900-01-01, and some databases on 1899-12-30. A
    column that came from a workbook has such a date only from 24:00 on, and none before.
    """
    if is_numeric_dtype(column) or is_string_dtype(column):
        return EXCEL_ZERO
    days = set()
    for value in column.dropna():
        if isinstance(value, datetime.time):
            return EXCEL_ZERO
        if isinstance(value, datetime.datetime) and value.year <= 1900:
            days.add(datetime.datetime(value.year, value.month, value.day))
    return days.pop() if days in ({datetime.datetime(1900, 1, 1)}, {DAY_ZERO}) else EXCEL_ZERO
