"""Reads a team file's shifts, and joins each person's rows into one working day."""

import re
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR
from techsched_gym.files.tables.time_ranges import has_ranges, split_ranges
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.team.breaks import WrittenBreaks, place_breaks, with_floating
from techsched_gym.service.working_time import ROUNDING, stack_breaks, time_after_work, working_time

USUAL_START = 8 * HOUR  # seconds after midnight
_START_END = ("start", "end")
_STARTS = (
    "(?:shift|work|day) (?:start|from|begin)(?: time)?|start time|starts|begin|from|beginn|von"
)
_ENDS = (
    "(?:shift|work|day) (?:end|to|finish)(?: time)?|(?:end|finish) time"
    "|ends|finish|until|to|ende|bis"
)
_SHIFTS = "(?:work )?shift(?: times?| hours)?|working (?:hours|times?)|times?|schicht|arbeitszeit"
_OFF = re.compile(r"(?:day )?off|away|absent|sick|leave|holiday|vacation")


class Shifts(NamedTuple):
    """Each row's shift as it is written, in seconds, with NaN for what it does not give."""

    start: Floats  # since midnight
    end: Floats  # after the start, if there is one
    hours: Floats  # the working time
    lacks_am_pm: Bools  # the start may be 12 hours later
    by_clock: bool


def read_shifts(table: DayTable, working_day: float, windows_by_clock: bool) -> Shifts:
    """Reads the shifts. A cell with several, such as `8-12, 16-20`, becomes a row for each."""
    off = _find_shifts(table)
    hours = np.where(off, 0.0, _hours(table)) * table.seconds_per_unit
    pair = starts, ends, by_clock = times_of_day.read_time_pair(
        table, _START_END, True, working_day
    )
    only_end = np.isnan(starts.seconds) & ~np.isnan(ends.seconds) & np.isnan(hours)
    start = np.where(only_end, USUAL_START if by_clock or windows_by_clock else 0.0, starts.seconds)

    length = ends.seconds - start + DAY * np.nan_to_num(ends.day - starts.day)
    over_noon = times_of_day.lacks_am_pm(table, "end", ends, (length < 0) & (length > -HALF_DAY))
    over_noon &= (start < 13 * HOUR) | (table.options.time_format == "12h")
    if over_noon.any():
        example = times_of_day.example_row(table, _START_END, over_noon)
        table.note(
            f"{table.name}: read shifts without am or pm as ending after noon, such as "
            f"{example}. --time-format 24h reads them as written."
        )
    knows_a_day = by_clock or table.options.time_unit is not None or working_day <= 24
    length += np.where(over_noon, HALF_DAY, DAY * ((length < 0) & knows_a_day))
    table.refuse(length < 0, "end", "is before the start")
    table.refuse((length == 0) & (hours != 0), "end", "is the same as the start")
    may_be_pm = table.may_be_after_noon("start", starts)
    may_be_pm &= not times_of_day.shows_24_hours(table, _START_END, pair)
    return Shifts(
        start=start,
        end=np.where(np.isnan(start), ends.seconds, start + length),
        hours=hours,
        lacks_am_pm=may_be_pm,
        by_clock=by_clock,
    )


def _find_shifts(table: DayTable) -> Bools:
    """Sets the fields `start` and `end`, and returns the rows whose shift is a word such as off."""

    def holds_shifts(column: Column) -> bool:
        return has_ranges([piece for cell in column.cells for piece in split_ranges(cell)])

    shifts = table.other_column("shift", _SHIFTS)
    if holds_shifts(table.column("hours")):
        shifts = table.column("hours")
        table.set_column("hours", None)
    table.find_time_column("start", _STARTS)
    table.find_time_column("end", _ENDS)
    if shifts is None or "end" in table or not holds_shifts(shifts):
        return np.zeros(len(table), bool)
    by_row = [split_ranges(cell) for cell in shifts.by_row()]
    table.take_rows(np.arange(len(table)).repeat([len(pieces) for pieces in by_row]))
    cells = [piece for pieces in by_row for piece in pieces]
    is_off = [_OFF.fullmatch(plain_text(cell)) is not None for cell in cells]
    cells = ["" if off else cell for cell, off in zip(cells, is_off, strict=True)]
    times_of_day.set_range_columns(table, _START_END, encode_column(shifts.title, cells))
    return np.array(is_off)


def _hours(table: DayTable) -> Floats:
    """Reads the column `hours`.

    Plain numbers are in the unit of the durations, as the capacity is, whatever the header says.
    """
    if any(re.search(r"\d ?[:hm]", plain_text(cell)) for cell in table.column("hours").cells):
        return table.durations("hours", optional=True, allow_zero=True)
    return table.numbers("hours", 0, optional=True)


def join_shifts(
    table: DayTable,
    person: Ints,
    people: int,
    shifts: Shifts,
    written: WrittenBreaks,
    usual_start: float,
    working_day: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Returns the `start`, `hours`, `breaks` and `break_length` of `Team`.

    A gap between shifts is a break.

    Args:
        table: The team file. Rows that cannot be joined are refused.
        person: Each row's technician.
        people: The number of technicians.
        shifts: Each row's shift.
        written: Each row's breaks.
        usual_start: The start of a shift that gives none, in seconds.
        working_day: The working time of a shift that gives none, in the unit of the durations.
    """
    per_unit = table.seconds_per_unit
    in_breaks = np.nansum(np.fmin(written.length, np.diff(written.seconds)[..., 0]), axis=1)
    implied = shifts.end - shifts.hours - in_breaks
    given_start = np.where(np.isnan(shifts.start), implied + DAY * (implied < 0), shifts.start)
    length = np.where(np.isnan(shifts.start), shifts.end - implied, shifts.end - shifts.start)
    is_whole = ~np.isnan(given_start + np.fmin(length, shifts.hours))
    _refuse_second_rows(table, person, is_whole | (shifts.hours == 0))
    rows = np.flatnonzero(table.usable & (shifts.hours != 0))
    by_person = [rows[person[rows] == k] for k in range(people)]

    start = np.nan_to_num(given_start, nan=usual_start)
    span = np.nan_to_num(shifts.hours, nan=working_day * per_unit) + in_breaks
    span = np.where(np.isnan(length), span, length)
    first, last = np.full((2, len(table)), np.nan)
    for own in filter(len, by_person):
        start[own] += _later_by(table, own, start[own], span[own], shifts.lacks_am_pm[own])
        first[own], last[own] = start[own].min(), (start + span)[own].max()
    placed = place_breaks(table, written, first, last)
    floats = ~np.isnan(written.length)
    at_once = placed.copy()  # Working time is counted as if floating breaks were taken at once.
    at_once[floats, 1] = placed[floats, 0] + written.length[floats]
    breaks = stack_breaks([at_once[own].reshape(-1, 2) for own in by_person])[person]
    own_breaks = [placed[own][~floats[own]] for own in by_person]

    between = working_time(breaks, start, start + length)
    if (differs := (abs(between - shifts.hours) > 1e-6 * per_unit) & (shifts.hours > 0)).any():
        table.note(
            f"{table.name}: where hours differ from the working time between start and end, as in "
            f"{times_of_day.example_row(table, _START_END, differs)}, the shorter is worked."
        )
    table.refuse((between <= 0) & (shifts.hours != 0), "end", "leaves no time outside the breaks")
    hours = np.fmin(shifts.hours, between)
    end = np.where(hours == between, start + length, time_after_work(breaks, start, hours))

    overlapping = np.zeros(len(table), bool)
    for own in by_person:
        own[:] = own[np.argsort(start[own], kind="stable")]
        overlapping[own[1:]] = start[own[1:]] * ROUNDING < np.maximum.accumulate(end[own])[:-1]
    table.refuse(overlapping, "technician", "is a duplicate; another of their shifts overlaps this")

    day_start, day_hours = np.full((2, people), np.nan)
    day_hours[person[table.usable]] = 0.0  # This stands for someone whose rows are all off.
    for k, own in enumerate(by_person):
        if len(own := own[table.usable[own]]):
            day_start[k] = np.where(np.isnan(given_start), np.nan, start)[own[0]] / per_unit
            day_hours[k] = hours[own].sum() / per_unit
            gaps = np.column_stack([end[own[:-1]], start[own[1:]]])
            own_breaks[k] = np.vstack([own_breaks[k], gaps])
    pauses, lengths = with_floating(table, person, stack_breaks(own_breaks), placed, written.length)
    return day_start, day_hours, pauses / per_unit, lengths / per_unit


def _refuse_second_rows(table: DayTable, person: Ints, is_whole: Bools) -> None:
    """Refuses a person's further rows, unless each of their rows says when it starts and ends."""
    unclear = np.isin(person, person[table.usable & ~is_whole])
    keys = np.where(unclear, person, person.max(initial=0) + 1 + np.arange(len(person)))
    what = "technician. For a split shift, give each row a start, and an end or hours"
    table.refuse_repeats(keys, "technician", what)


def _later_by(
    table: DayTable, rows: Ints, start: Floats, span: Floats, lacks_am_pm: Bools
) -> Floats:
    """Returns how much later than written each of a person's shifts starts.

    After 8:00-12:00, a row with 1:00-5:00 is in the afternoon. After 22:00-02:00, one with
    03:00-06:00 is on the next day.
    """
    later, end = np.zeros(len(rows)), start + span
    for i in np.flatnonzero(start < start[0]):
        if lacks_am_pm[i] and start[i] < 7 * HOUR and end[0] <= start[i] + HALF_DAY:
            later[i] = HALF_DAY
            table.note(
                f"{table.name}: the shift in row {table.row_numbers[rows[i]]} has no am or pm, and "
                "was read as after noon. --time-format 24h reads it as written."
            )
        elif end[0] > 18 * HOUR and 0 <= start[i] + DAY - end[0] < (start[0] - end[i]) / 2:
            later[i] = DAY
    return later
