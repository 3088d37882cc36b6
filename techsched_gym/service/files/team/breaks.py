"""Reads a team file's breaks, which are ranges of times such as 12:00-13:00."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.break_headers import BREAK_END, BREAK_LENGTH, BREAK_START, NO_BREAK
from techsched_gym.files.tables.cells import Cell, as_text, plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.time_ranges import range_ends, split_range
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable

_FIELDS = ("break start", "break end")
_LENGTH = re.compile(r"yes|true|false|\d+(?:[.,]\d+)? ?[a-z]*\.?|0?[0-2]:\d\d(?::00)?")
_LONGEST_OVER_MIDNIGHT = 6 * HOUR  # A longer break that ends before it starts is a mistake.


class WrittenBreaks(NamedTuple):
    """Up to B breaks for each row, in seconds since midnight, and NaN where there is none."""

    seconds: Floats  # (rows, B, 2)
    lacks_am_pm: Bools  # (rows, B): the break may be 12 hours later
    by_clock: bool


def split_ranges(cell: Cell) -> list[Cell]:
    """Returns the ranges in a list such as `8:00-12:00, 16:00-20:00`, or else the cell itself."""
    pieces = re.split(r"\s*(?:[;&+\n]|,\s|(?<=:\d\d),|\band\b|\s/\s)\s*", as_text(cell))
    return [*pieces] if len(pieces) > 1 and all(map(split_range, pieces)) else [cell]


def read_breaks(table: DayTable, working_day: float, in_numbers: bool) -> WrittenBreaks:
    """Reads all the breaks. `in_numbers` says that the day's other times are plain numbers."""
    seconds, lacking, by_clock = [], [], False
    for ends in _start_and_end_columns(table):
        for field, column in zip(_FIELDS, ends, strict=True):
            table.set_column(field, column)
        if in_numbers and _are_plain_numbers(ends, working_day):
            start, end = (table.moments(field, True, sheet_dates=False) for field in _FIELDS)
        else:
            start, end, clock = times_of_day.read_time_pair(table, _FIELDS, True, working_day)
            by_clock |= clock
        for field, other in (_FIELDS, _FIELDS[::-1]):
            table.refuse(table.blank(field) & ~table.blank(other), field, "is empty")
        length = end.seconds - start.seconds
        may_be_pm = (length < 0) & (length > -HALF_DAY) & (end.seconds < 8 * HOUR)
        length += HALF_DAY * times_of_day.lacks_am_pm(table, _FIELDS[1], end, may_be_pm)
        length += DAY * (length <= _LONGEST_OVER_MIDNIGHT - DAY)
        table.refuse(length <= 0, _FIELDS[1], "is not after the break's start")
        seconds.append(np.column_stack([start.seconds, start.seconds + length]))
        lacking.append(table.may_be_after_noon(_FIELDS[0], start))
        for field in _FIELDS:
            table.set_column(field, None)
    return WrittenBreaks(
        seconds=np.reshape(seconds, (len(seconds), len(table), 2)).swapaxes(0, 1),
        lacks_am_pm=np.reshape(lacking, (len(lacking), len(table))).T.astype(bool),
        by_clock=by_clock,
    )


def _start_and_end_columns(table: DayTable) -> Iterator[tuple[Column, Column]]:
    """Yields a column of starts and a column of ends for each break that a row may have."""

    def titled(pattern: re.Pattern[str]) -> list[Column]:
        return [c for c in table.other_columns if pattern.fullmatch(words_of(c.title))]

    yield from zip(titled(BREAK_START), titled(BREAK_END), strict=False)
    given = [column for column in table.other_columns if table.is_given("break", column)]
    for column in given or titled(BREAK_LENGTH):
        cells = ["" if plain_text(cell) in (*NO_BREAK, "0") else cell for cell in column.cells]
        ranges = [split_ranges(cell) for cell in cells]
        table.followed.add(column.title)
        if not given and _has_no_times(column.title, [plain_text(cell) for cell in cells if cell]):
            table.note(
                f"{table.name}: the plan does not follow the column {column.title!r}, which does "
                "not say when the breaks are. Write a range, such as 12:00-12:30."
            )
            continue
        table.set_column("break", column)
        unread = np.array([cell != "" and not split_range(cell) for cell, *_ in ranges], bool)
        table.refuse(unread[column.codes], "break", "is not a range of times, such as 12:00-13:00")
        for i in range(max(map(len, ranges), default=0)):
            pieces = [pieces[i] if i < len(pieces) else "" for pieces in ranges]
            yield range_ends(Column(column.title, pieces, column.codes))


def _has_no_times(title: str, texts: list[str]) -> bool:
    """Returns whether a column says only how long breaks are, or has remarks such as `paid`.

    Under the header `break` itself, a remark is more likely a mistake for a range.
    """
    has_remarks = words_of(title) != "break" and not re.search(r"\d", "".join(texts))
    return bool(texts) and (has_remarks or all(map(_LENGTH.fullmatch, texts)))


def _are_plain_numbers(columns: tuple[Column, Column], working_day: float) -> bool:
    """Returns whether the cells are numbers that are not clock times, as 1230 and 12.30 may be."""
    number = r"\d+(?:[.,]\d+)?" if working_day > 24 else r"\d\d?"
    texts = [plain_text(cell) for column in columns for cell in column.cells]
    return all(re.fullmatch(number, text) for text in texts if text)


def place_breaks(table: DayTable, written: WrittenBreaks, start: Floats, end: Floats) -> Floats:
    """Returns (rows, B, 2) breaks, moved to the afternoon or past midnight where the shift is.

    `start` and `end` are those of each row's person's whole day. All times are in seconds.
    """
    begins, ends = written.seconds[..., 0], written.seconds[..., 1]
    start, end = start[:, None], end[:, None]
    too_early = ends <= start
    tomorrow = too_early & (begins + DAY < end)
    afternoon = too_early & ~tomorrow & written.lacks_am_pm & (begins + HALF_DAY < end)
    outside = ((ends < start) & ~tomorrow & ~afternoon) | (begins > end)
    for found, remark in (
        (afternoon, "has no am or pm, and was read as after noon"),
        (outside, "is outside that person's shift"),
    ):
        if (rows := found.any(axis=1) & table.usable).any():
            table.note(f"{table.name}: the break in row {table.row_numbers[rows][0]} {remark}.")
    return written.seconds + (DAY * tomorrow + HALF_DAY * afternoon)[..., None]
