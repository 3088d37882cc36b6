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
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR
from techsched_gym.files.tables.durations import header_unit
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.time_ranges import range_columns, range_ends, split_range
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.day_table import DayTable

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


def read_breaks(table: DayTable, working_day: float, in_numbers: bool) -> WrittenBreaks:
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
        length = end.seconds - start.seconds
        may_be_pm = (length < 0) & (length > -HALF_DAY) & (end.seconds < 8 * HOUR)
        length += HALF_DAY * times_of_day.lacks_am_pm(table, _FIELDS[1], end, may_be_pm)
        length += DAY * (length <= _LONGEST_OVER_MIDNIGHT - DAY)
        table.refuse(length <= 0, _FIELDS[1], "is not after the break's start")
        seconds.append(np.column_stack([start.seconds, start.seconds + length]))
        lacking.append(table.may_be_after_noon(_FIELDS[0], start))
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
    """Returns the other columns whose headers match, with words such as `none` made blank."""
    return [_blanked(c) for c in table.other_columns if pattern.fullmatch(words_of(c.title))]


def _blanked(column: Column) -> Column:
    cells = ["" if plain_text(cell) in (*NO_BREAK, "0") else cell for cell in column.cells]
    return Column(column.title, cells, column.codes)


def _length_columns(table: DayTable) -> list[Column]:
    """Returns the columns that do not say when a break is, but may say how long."""
    given = [_blanked(c) for c in table.other_columns if table.is_given("break_length", c)]
    return given or [
        column
        for column in _titled(table, BREAK_LENGTH)
        if _has_no_times(column.title, [plain_text(cell) for cell in column.cells if cell])
        and not table.is_given("break", column)
    ]


def _start_and_end_columns(
    table: DayTable, lengths: list[Column]
) -> Iterator[tuple[Column, Column]]:
    """Yields a column of starts and a column of ends for each break that a row may have."""
    yield from zip(_titled(table, BREAK_START), _titled(table, BREAK_END), strict=False)
    given = [_blanked(c) for c in table.other_columns if table.is_given("break", c)]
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
    later = DAY * tomorrow + HALF_DAY * afternoon
    begins, ends, length = begins + later, ends + later, written.length
    # A floating break is taken outside the shift if it can be, and otherwise not before it.
    before, after = begins + length <= start, end + length <= ends
    ends = np.where(before, np.minimum(ends, start), ends)
    not_before = np.fmin(np.where(after, end, start), ends - length)
    begins = np.where(before | np.isnan(length), begins, np.maximum(begins, not_before))
    return np.stack([begins, ends], axis=-1)


def with_floating(
    table: DayTable, person: Ints, fixed: Floats, ranges: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """Returns the `breaks` and `break_length` of `Team`, in seconds.

    Args:
        table: The team file. A row whose floating break overlaps another break is refused.
        person: Each row's technician.
        fixed: (K, B, 2): each person's fixed breaks.
        ranges: (rows, B, 2): the ranges of each row's breaks.
        length: (rows, B): their lengths, where they are floating.
    """
    breaks = [{(a, b): np.nan for a, b in own.tolist() if np.isfinite(a)} for own in fixed]
    overlaps = np.zeros(len(table), bool)
    for row, i in np.argwhere(~np.isnan(length + ranges[..., 0]) & table.usable[:, None]):
        own, (begins, ends) = breaks[person[row]], ranges[row, i].tolist()
        if any(a < ends and begins < b and (a, b) != (begins, ends) for a, b in own):
            overlaps[row] = True
        else:
            own.setdefault((begins, ends), length[row, i])
    problem = "is for a range that overlaps another break, or the time between two shifts"
    table.refuse(overlaps, "break_length", problem)
    stacked = np.full((len(breaks), max(map(len, breaks), default=0), 3), [np.inf, np.inf, np.nan])
    for k, own in enumerate(breaks):
        stacked[k, : len(own)] = np.reshape([(*key, own[key]) for key in sorted(own)], (-1, 3))
    return stacked[..., :2], stacked[..., 2]
