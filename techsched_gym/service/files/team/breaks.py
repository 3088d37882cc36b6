"""Reads a team file's breaks, which are ranges of times such as 12:00-13:00.

A break that also has a length is *floating*: it is that long, and falls anywhere within its range.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.break_headers import BREAK_END, BREAK_LENGTH, BREAK_START, NO_BREAK
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR
from techsched_gym.files.tables.durations import header_unit
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.time_ranges import range_columns, range_ends, split_range
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.team.absence import AWAY
from techsched_gym.service.files.timeline import Timeline

_FIELDS = ("break start", "break end")
_LENGTH = re.compile(r"yes|true|false|\d+(?:[.,]\d+)? ?[a-z]*\.?|0?[0-2]:\d\d(?::00)?")
_SHORTEST = 120  # seconds. A shorter break has its length in another unit than was meant.
_LONGEST_OVER_MIDNIGHT = 6 * HOUR  # A longer break that ends before it starts is a mistake.


class WrittenBreaks(NamedTuple):
    """Up to B breaks for each row, in seconds since midnight, and NaN where there is none."""

    seconds: Floats  # (rows, B, 2)
    length: Floats  # (rows, B), of a floating break; NaN for a fixed one
    lacks_am_pm: Bools  # (rows, B): the break may be 12 hours later
    by_clock: bool


def read_breaks(
    table: DayTable, working_day: float, in_numbers: bool, timeline: Timeline
) -> WrittenBreaks:
    """Reads all the breaks. `in_numbers` says that the day's other times are plain numbers."""
    seconds, lacking, titles, by_clock = [], [], [], False
    length_columns = _length_columns(table)
    for ends in _start_and_end_columns(table, length_columns):
        titles.append(ends[0].title)
        for field, column in zip(_FIELDS, ends, strict=True):
            table.set_column(field, column)
        if in_numbers and _are_plain_numbers(ends, working_day):
            start, end = (table.moments(field, True, sheet_dates=False) for field in _FIELDS)
        else:
            start, end, clock = times_of_day.read_time_pair(table, _FIELDS, True, working_day)
            by_clock |= clock
        for field, other in (_FIELDS, _FIELDS[::-1]):
            table.refuse(table.blank(field) & ~table.blank(other), field, "is empty")
        begins = timeline.place(table, _FIELDS[0], start)[0]
        finishes, is_dated = timeline.place(table, _FIELDS[1], end)
        length = finishes - np.where(is_dated | np.isnan(start.day), begins, begins % DAY)
        may_be_pm = (length < 0) & (length > -HALF_DAY) & (end.seconds < 8 * HOUR)
        length += HALF_DAY * times_of_day.lacks_am_pm(table, _FIELDS[1], end, may_be_pm)
        length += DAY * (length <= _LONGEST_OVER_MIDNIGHT - DAY)
        table.refuse(length <= 0, _FIELDS[1], "is not after the break's start")
        seconds.append(np.column_stack([begins, begins + length]))
        lacking.append(table.may_be_after_noon(_FIELDS[0], start) & (begins == start.seconds))
        for field in _FIELDS:
            table.set_column(field, None)
    ranges = np.reshape(seconds, (len(seconds), len(table), 2)).swapaxes(0, 1)
    lengths = np.full(ranges.shape[:2], np.nan)
    in_any_unit = not by_clock and table.options.time_unit is None and working_day > 24
    for column in length_columns:
        own = _ranges_of(column.title, titles, len(length_columns))
        room = np.diff(ranges[:, own])[..., 0]
        lengths[:, own] = _read_lengths(table, column, room, by_clock, in_any_unit)
    return WrittenBreaks(
        seconds=ranges,
        length=lengths,
        lacks_am_pm=np.reshape(lacking, (len(lacking), len(table))).T.astype(bool),
        by_clock=by_clock,
    )


def _titled(table: DayTable, pattern: re.Pattern[str]) -> list[Column]:
    """Returns the other columns whose headers match, as `_blanked` leaves them."""
    return [_blanked(table, c) for c in table.other_columns if pattern.fullmatch(words_of(c.title))]


def _blanked(table: DayTable, column: Column) -> Column:
    """Returns the column without words such as `none`, and without the cells of those away."""
    none = column.where(lambda cell: plain_text(cell) in (*NO_BREAK, "0")) | ~table.blank(AWAY)
    if none.all():
        table.followed.add(column.title)
    return encode_column(column.title, np.where(none, "", np.array(column.by_row(), object)))


def _length_columns(table: DayTable) -> list[Column]:
    """Returns the columns that do not say when a break is, but may say how long."""
    given = [_blanked(table, c) for c in table.other_columns if table.is_given("break_length", c)]
    return given or [
        column
        for column in _titled(table, BREAK_LENGTH)
        if not table.is_given("break", column)
        if words_of(column.title) == "break length"
        or _has_no_times(column.title, [plain_text(cell) for cell in column.cells if cell])
    ]


def _start_and_end_columns(
    table: DayTable, lengths: list[Column]
) -> Iterator[tuple[Column, Column]]:
    """Yields a column of starts and a column of ends for each break that a row may have."""
    yield from zip(_titled(table, BREAK_START), _titled(table, BREAK_END), strict=False)
    given = [_blanked(table, c) for c in table.other_columns if table.is_given("break", c)]
    for column in given or _titled(table, BREAK_LENGTH):
        if column.title in (other.title for other in lengths):
            continue
        table.set_column("break", column)
        for ranges in range_columns(column):
            unread = ranges.where(lambda cell: cell != "" and not split_range(cell))
            table.refuse(unread, "break", "is not a range of times, such as 12:00-13:00")
            yield range_ends(ranges)


def _ranges_of(title: str, range_titles: list[str], length_columns: int) -> Bools:
    """Returns which ranges a column of lengths is about: `Lunch minutes` is about `Lunch`."""

    def words(text: str) -> set[str]:
        return {*words_of(text).split(), *re.findall(r"\d+", text)}

    shared = np.array([len(words(title) & words(other)) for other in range_titles], int)
    if words_of(title) == "break length" and length_columns == 1 and not re.search(r"\d", title):
        return shared >= 0
    return shared >= shared.max(initial=length_columns > 1)


def _read_lengths(
    table: DayTable, column: Column, room: Floats, by_clock: bool, in_any_unit: bool
) -> Floats:
    """Returns the seconds of a break in each range, or NaN where it fills the range.

    Args:
        table: The team file.
        column: The lengths. A plain number that is too long in hours counts minutes.
        room: (rows, ranges): the seconds in each of the ranges that the column is about.
        by_clock: Whether the ranges are clock times.
        in_any_unit: Whether they are plain numbers in a unit that is not known.
    """
    has_length = column.where(lambda cell: bool(re.search(r"\d", plain_text(cell))))
    unplaced = ~column.blank() & ~(has_length & (room > 0).any(axis=1))
    if unplaced.any():
        table.followed.add(column.title)
        table.note(
            f"{table.name}: the column {column.title!r} is not used in row "
            f"{table.row_numbers[unplaced.argmax()]}, which does not say when the breaks are. "
            "Write a range under break, such as 12:00-12:30."
        )
    if not (has_length & ~unplaced).any():
        return np.full(room.shape, np.nan)
    table.set_column("break_length", column)
    named = header_unit(column.title)
    unit = named if in_any_unit and named else table.options.time_unit or "hours"
    length = table.durations("break_length", True, True, unit) * table.seconds_per_unit
    total = np.where(unplaced, np.inf, np.nansum(room, axis=1) + 1e-6)
    if by_clock and unit == "hours" and not named:
        is_number = column.where(lambda c: bool(times_of_day.PLAIN_NUMBER.fullmatch(plain_text(c))))
        length = np.where(is_number & (length >= 5 * HOUR), length / 60, length)
    advice = "write its unit, as in 30 min"
    table.refuse(length > total, "break_length", f"is longer than the break's range; {advice}")
    too_short = by_clock & (length > 0) & (length < _SHORTEST)
    table.refuse(too_short, "break_length", f"is under two minutes; {advice}")
    return np.where(
        (length[:, None] > 0) & (length[:, None] < room - 1e-6), length[:, None], np.nan
    )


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
