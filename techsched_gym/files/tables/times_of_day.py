"""Reads a table's pair of times of day: a job's start and end, a window, or a shift."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables.cells import AmbiguityError, as_text, plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import HOUR, Moments, has_time_of_day
from techsched_gym.files.tables.table import Table
from techsched_gym.files.tables.time_numbers import Notation, TimeNumbers, as_clock
from techsched_gym.files.tables.time_ranges import has_ranges, range_ends
from techsched_gym.model.checks import Bools

PLAIN_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_AM_PM = re.compile(r"\d ?[ap]\.?(?:m(?![a-z])|$)")
_AM_PM_OR_ZONE = re.compile(rf"{_AM_PM.pattern}|noon|mid|z$|utc|:\d\d(?:\.\d+)? ?[-+]\d")
SAMPLE = 100  # distinct cells that are enough to tell what a column holds


class TimePair(NamedTuple):
    start: Moments
    end: Moments
    by_clock: bool  # some times are clock times, and not plain numbers


def set_range_columns(table: Table, fields: tuple[str, str], column: Column) -> None:
    """Makes the two ends of a column of ranges the table's two `fields`."""
    for field, ends in zip(fields, range_ends(column), strict=True):
        table.set_column(field, ends)


def split_ranges_in(table: Table, fields: tuple[str, str]) -> None:
    """Splits ranges that stand in the fields' own columns, which may be one and the same."""
    columns = {field: table.column(field) for field in fields if field in table}
    one_column = len({column.title for column in columns.values()}) == 1
    for field, column in columns.items():
        if one_column and has_ranges(column.cells[:SAMPLE], dated=len(columns) == 2):
            set_range_columns(table, fields, column)
            return
        # In a long log, only a cell as short as 08:00 - 10:00 is worth a closer look.
        short = [c for c in column.cells if isinstance(c, str) and len(c) < 16 and c[1:].count("-")]
        if has_ranges(short, dated=False):
            table.set_column(field, range_ends(column, dated=False)[fields.index(field)])


def read_time_pair(
    table: Table, fields: tuple[str, str], optional: bool = False, working_day: float | None = None
) -> TimePair:
    """Reads a start and an end, and settles what plain numbers in them mean.

    Args:
        table: Its columns are rewritten as clock times where that is what the numbers are.
        fields: The names of the start and the end.
        optional: Allows blank cells and missing columns.
        working_day: A plan's capacity, which shows the unit of plain numbers. None for a log.
    """
    split_ranges_in(table, fields)
    columns = {field: table.column(field) for field in fields if field in table}
    numbers, has_others = {}, False
    for field, column in columns.items():
        for code in np.flatnonzero(np.bincount(column.codes[table.usable])).tolist():
            cell = column.cells[code]
            if isinstance(cell, str) and ":" in cell:
                has_others = True
            elif PLAIN_NUMBER.fullmatch(text := plain_text(cell)):
                numbers[field, code] = text
            else:
                has_others = has_others or has_time_of_day(text)
    notation = Notation.NUMBER
    if numbers:
        notation = _read_numbers(table, fields, numbers, has_others, working_day)
    start, end = (table.moments(f, optional, notation is Notation.SHEET_DATE) for f in fields)
    return TimePair(start, end, by_clock=has_others or notation is not Notation.NUMBER)


def _read_numbers(
    table: Table,
    fields: tuple[str, str],
    numbers: dict[tuple[str, int], str],
    beside_clock_times: bool,
    working_day: float | None,
) -> Notation:
    """Decides what the plain numbers mean, and rewrites those that are clock times as such.

    `numbers` has the text of each plain number, by its field and its code in that column.
    """
    places, texts = list(numbers), list(numbers.values())
    values = np.array([float(text.replace(",", ".")) for text in texts])
    columns = {field: table.column(field) for field in fields if field in table}
    try:
        notation = TimeNumbers(
            texts=texts,
            values=values,
            is_start=np.array([field == fields[0] for field, _ in places]),
            fields=" and ".join(fields),
            beside_clock_times=beside_clock_times,
            in_ranges=len(columns) > len({column.title for column in columns.values()}),
            time_unit=table.options.time_unit,
            working_day=working_day,
        ).notation(table.options.time_format)
    except AmbiguityError as error:
        field, code = places[error.index]
        rows = (table.column(field).codes == code) & table.usable
        table.fail(int(rows.argmax()), field, str(error))
    if notation in (Notation.NUMBER, Notation.SHEET_DATE):
        return notation

    cells = {field: list(column.cells) for field, column in columns.items()}
    for (field, code), text, value in zip(places, texts, values.tolist(), strict=True):
        cells[field][code] = as_clock(text, value, notation)
    for field, column in columns.items():
        table.set_column(field, Column(column.title, cells[field], column.codes))
    if table.options.time_format is None:
        example = int((values % 1).argmax() if (values % 1).any() else values.argmax())
        clock = as_clock(texts[example], values[example], notation)
        table.note(
            f"{table.name}: times such as {texts[example]} are read as clock times, here {clock}. "
            "--time-format number reads them as plain numbers."
        )
    return notation


def lacks_am_pm(table: Table, field: str, moments: Moments, rows: Bools) -> Bools:
    """Returns those `rows` that have a time from 1:00 to 12:59 which may be on a 12-hour clock."""
    if table.options.time_format in ("24h", "number"):
        return np.zeros(len(table), bool)
    column = table.column(field)
    rows = rows & (moments.seconds >= HOUR) & (moments.seconds < 13 * HOUR)
    in_hours = table.seconds_per_unit == HOUR
    lacking = np.zeros(len(column.cells), bool)
    for code in np.unique(column.codes[rows]).tolist():
        text = plain_text(column.cells[code])
        is_time = in_hours or has_time_of_day(text)
        lacking[code] = is_time and not _AM_PM_OR_ZONE.search(text)
    return rows & lacking[column.codes]


def shows_24_hours(table: Table, fields: Collection[str], pair: TimePair) -> bool:
    """Returns whether some time, such as 14:00 or 0:30, can only be on a 24-hour clock."""
    if table.options.time_format is not None:
        return table.options.time_format != "12h"
    for field, moments in zip(fields, pair[:2], strict=True):
        rows = table.usable & ((moments.seconds < HOUR) | (moments.seconds >= 13 * HOUR))
        if rows.any():
            column = table.column(field)
            cells = (column.cells[code] for code in np.unique(column.codes[rows]))
            if not all(_AM_PM.search(plain_text(cell)) for cell in cells):
                return True
    return False


def example_row(table: Table, fields: Collection[str], rows: Bools) -> str:
    """Describes the first of the rows and its times for a note, as in `row 3, 11:30 to 1:00`."""
    row = int(rows.argmax())
    columns = [table.column(field) for field in fields]
    times = filter(None, (as_text(column.cells[column.codes[row]]) for column in columns))
    return f"row {table.row_numbers[row]}, {' to '.join(times)}"
