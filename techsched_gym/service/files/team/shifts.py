"""Reads a team file's shifts: when each row starts and ends."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR, iso_date
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.time_ranges import has_ranges, range_ends, split_ranges
from techsched_gym.files.tables.times_of_day import TimePair
from techsched_gym.files.tables.zones import zone_column, zones_of
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.team.absence import AWAY, mark_away
from techsched_gym.service.files.team.attendance_words import says_away
from techsched_gym.service.files.timeline import Timeline, is_utc, local_zone

USUAL_START = 8 * HOUR  # seconds after midnight
_START_END = ("start", "end")
_STARTS = (
    "(?:shift|work|day) (?:start|from|begin)(?: time)?|start time|starts|begin|from|beginn|von"
)
_ENDS = (
    "(?:shift|work|day) (?:end|to|finish)(?: time)?|(?:end|finish) time"
    "|ends|finish|until|to|ende|bis"
)
_SHIFTS = (
    "(?:work )?shift(?: times?| hours)?|working (?:hours|times?)|times?|availability|schicht"
    "|arbeitszeit|horaires?|horario|turno|dienst"
)
_LONGEST_GAP = 4 * HOUR  # between two parts of one night's shift


class Shifts(NamedTuple):
    """Each row's shift as it is written, in seconds, with NaN for what it does not give."""

    start: Floats  # since midnight
    end: Floats  # after the start, if there is one
    hours: Floats  # the working time
    lacks_am_pm: Bools  # the start may be 12 hours later
    by_clock: bool


def read_shifts(
    table: DayTable, working_day: float, windows_by_clock: bool, timeline: Timeline
) -> tuple[Shifts, Timeline]:
    """Reads the shifts that `find_shifts` found, and removes those that start on other days.

    Returns them, and the timeline with any day and any zone that they give it.
    """
    for field in ("start", "end", "hours"):
        _blank_where_away(table, field)
    pair = times_of_day.read_time_pair(table, _START_END, True, working_day)
    timeline = _with_day_and_zone(table, pair, timeline)
    if _leave_out_other_days(table, pair, timeline):
        table.remove_left_out()
        pair = times_of_day.read_time_pair(table, _START_END, True, working_day)
    starts, ends, by_clock = pair
    begins, finishes = _place(table, pair, timeline)
    timeline.refuse_other_clocks(table, "start", starts, begins)
    timeline.refuse_other_clocks(table, "end", ends, finishes)
    hours = np.where(table.blank(AWAY), _hours(table), 0.0) * table.seconds_per_unit
    only_end = np.isnan(begins) & ~np.isnan(finishes) & np.isnan(hours)
    start = np.where(only_end, USUAL_START if by_clock or windows_by_clock else 0.0, begins)

    length = finishes - start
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
    may_be_pm = table.may_be_after_noon("start", starts) & (begins == starts.seconds)
    may_be_pm &= not times_of_day.shows_24_hours(table, _START_END, pair)
    end = np.where(np.isnan(start), finishes, start + length)
    return Shifts(start, end, hours, may_be_pm, by_clock), timeline


def several_days(table: DayTable, column: Column) -> ValueError:
    """Returns the error for a file that has the shifts of several days, if no day was chosen."""
    return ValueError(
        f"{table.name} has shifts for several days in the column {column.title!r}. "
        "Say which day to plan with --date"
    )


def _with_day_and_zone(table: DayTable, pair: TimePair, timeline: Timeline) -> Timeline:
    """Returns the timeline with the shifts' zone, and their date if it has none."""
    days, rows = pair.start.day[table.usable], table.usable
    if timeline.day is None and not np.isnan(days).all():
        if np.nanmax(days) > np.nanmin(days):
            raise several_days(table, table.column("start"))
        timeline = replace(timeline, day=int(np.nanmin(days)))
    if (of_day := rows & (pair.start.day == timeline.day)).any():
        rows = of_day
    zone = local_zone(
        [*zones_of(table, "start", pair.start)[rows], *zone_column(table, "start")[rows]]
    )
    zone = zone or local_zone(zones_of(table, "end", pair.end)[rows])
    if not zone:
        return timeline
    return replace(
        timeline, zone=timeline.zone or zone if is_utc(zone) else zone, shifts_name_zone=True
    )


def _place(table: DayTable, pair: TimePair, timeline: Timeline) -> tuple[Floats, Floats]:
    """Returns the starts and ends on the timeline. An end without a date is on its start's day."""
    start, end = timeline.place(table, "start", pair.start)[0], pair.end
    finish, is_dated = timeline.place(table, "end", end)
    return start, finish + np.where(is_dated, 0, np.nan_to_num(start // DAY) * DAY * (start != DAY))


def _leave_out_other_days(table: DayTable, pair: TimePair, timeline: Timeline) -> bool:
    """Leaves out the rows whose timestamps start on another day. Returns whether there are any."""
    dated = table.usable & ~np.isnan(pair.start.day)
    if timeline.day is None or not dated.any():
        return False
    start, end = _place(table, pair, timeline)
    ahead, names = start // DAY, table.column("technician").texts()
    for row in np.flatnonzero(dated).tolist():  # The second part of a night belongs to the first.
        before = dated & (names == names[row]) & (end > start[row] - _LONGEST_GAP)
        ahead[row] = (start[before & (start <= start[row])] // DAY).min(initial=ahead[row])
    if not (dated & (ahead == 0)).any():
        days = [iso_date(timeline.day + each) for each in np.unique(ahead[dated])]
        raise ValueError(
            f"{table.name} has no shift that starts on {iso_date(timeline.day)}, the day to plan. "
            f"Its shifts start on {some(days, show=str)}, and --date chooses the day"
        )
    return table.leave_out(dated & (ahead != 0)) > 0


def find_shifts(table: DayTable) -> None:
    """Sets the fields `start` and `end`, and marks the rows whose shift is a word such as off.

    A cell with several shifts, such as `8-12, 16-20`, becomes a row for each.
    """

    def holds_shifts(column: Column) -> bool:
        return has_ranges([piece for cell in column.cells for piece in split_ranges(cell)])

    from_rota = "shift" in table
    shifts = table.column("shift") if from_rota else table.other_column("shift", _SHIFTS)
    if not from_rota and holds_shifts(table.column("hours", peek=True)):
        shifts = table.column("hours")
        table.set_column("hours", None)
    table.find_time_column("start", _STARTS)
    table.find_time_column("end", _ENDS)
    is_used = shifts is not None and (from_rota or ("end" not in table and holds_shifts(shifts)))
    for column in (shifts, *(table.column(f, peek=True) for f in ("start", "end", "hours"))):
        if column is not None:
            mark_away(table, column.where(says_away), column)
    if shifts is not None and all(cell == "" or says_away(cell) for cell in shifts.cells):
        table.followed.add(shifts.title)
    if shifts is None or not is_used:
        return
    by_row = [split_ranges(cell) for cell in shifts.by_row()]
    table.take_rows(np.arange(len(table)).repeat([len(pieces) for pieces in by_row]))
    pieces = encode_column(shifts.title, (piece for pieces in by_row for piece in pieces))
    table.set_column("shift", pieces)
    for field, ends in zip(_START_END, range_ends(pieces), strict=True):
        usual = table.column(field).by_row() if from_rota else [""] * len(table)
        rows = zip(pieces.blank(), usual, ends.by_row(), strict=True)
        table.set_column(field, encode_column(shifts.title, (u if b else e for b, u, e in rows)))


def _blank_where_away(table: DayTable, field: str) -> None:
    """Empties the field in the rows of people who are away, where it may hold anything."""
    if field in table:
        column = table.column(field)
        rows = zip(column.by_row(), table.blank(AWAY), strict=True)
        table.set_column(field, encode_column(column.title, (c if at else "" for c, at in rows)))


def _hours(table: DayTable) -> Floats:
    """Reads the column `hours`.

    Plain numbers are in the unit of the durations, as the capacity is, whatever the header says.
    """
    if any(re.search(r"\d ?[:hm]", plain_text(cell)) for cell in table.column("hours").cells):
        return table.durations("hours", optional=True, allow_zero=True)
    return table.numbers("hours", 0, optional=True)
