"""Reads a tasks file's windows: the ranges of time in which each task may start."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.time_ranges import range_columns
from techsched_gym.files.tables.times_of_day import TimePair
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.tasks.window_columns import FIELDS, add_appointments
from techsched_gym.service.files.timeline import Timeline

__all__ = ["FIELDS", "Windows", "read_windows"]

_ON_24_HOUR_CLOCK = re.compile(r"(?<![\d:])(?:0\d|1[3-9]|2\d):\d\d")


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows:
    """The tasks' windows, as times since midnight in the unit of the durations, or NaN for none."""

    earliest: Floats  # (n,)
    latest: Floats  # (n,)
    gaps: Floats  # (n, G, 2): the sorted times between a row's ranges, padded with infinity
    is_booked: Bools  # (n,): the task has a window, and a date that ties it to this day
    by_clock: bool  # the file has clock times, and not only plain numbers
    lacks_am_pm: Bools  # (2, n): which of the earliest and latest times may be 12 hours later
    on_24_hour_clock: Bools  # (n,): the file or the row is written as a 24-hour clock shows times

    @property
    def any_given(self) -> bool:
        return not (np.isnan(self.earliest).all() and np.isnan(self.latest).all())

    def of_rows(self, rows: Ints) -> "Windows":
        """Returns the windows of these rows, in this order."""
        gaps = self.gaps[rows]
        return replace(
            self,
            earliest=self.earliest[rows],
            latest=self.latest[rows],
            gaps=gaps[:, np.isfinite(gaps[..., 0]).any(axis=0)],
            is_booked=self.is_booked[rows],
            lacks_am_pm=self.lacks_am_pm[:, rows],
            on_24_hour_clock=self.on_24_hour_clock[rows],
        )


class _Range(NamedTuple):
    """One range of each row, in seconds on the timeline. An open end is NaN."""

    ends: Floats  # (2, n)
    is_dated: Bools  # (2, n)
    lacks_am_pm: Bools  # (2, n)
    is_too_late: Bools  # (n,): it belongs to a later day
    is_too_early: Bools  # (n,)


def read_windows(
    table: DayTable, working_day: float, timeline: Timeline, ahead: Floats, date_given: bool
) -> tuple[Windows, Timeline]:
    """Reads the windows, and leaves out the tasks whose windows are all on other days.

    Args:
        table: The tasks, after `find_windows`.
        working_day: The capacity, which shows what unit plain numbers are in.
        timeline: That of the shifts.
        ahead: How many days after the timeline's day each task's date is, or NaN.
        date_given: Whether the user named the day. If not, a task of another day is refused.

    Returns:
        The windows, and the timeline. If that had no day, it has the windows' commonest date.
    """
    add_appointments(table, has_date := ~np.isnan(ahead))
    pair = times_of_day.read_time_pair(table, FIELDS, True, working_day)
    if timeline.day is None:
        timeline = _with_commonest_day(timeline, pair)
    on_24_hour_clock = np.full(len(table), times_of_day.shows_24_hours(table, FIELDS, pair))
    if table.options.time_format is None:
        on_24_hour_clock |= table.starts_with_zero("latest" if "latest" in table else "earliest")

    first = _place_range(table, pair, timeline, ahead)
    ahead = np.where(first.is_dated[0], first.ends[0] // DAY, ahead)
    ranges = [first, *_further_ranges(table, working_day, timeline, ahead)]
    is_given = np.array([~np.isnan(each.ends).all(axis=0) for each in ranges])
    is_today = is_given & ~np.array([each.is_too_late | each.is_too_early for each in ranges])
    other_day = (is_given.sum(axis=0) > 0) & (is_today.sum(axis=0) == 0)
    _leave_out_other_days(table, other_day, first.is_too_late, date_given)
    if (partly := (is_given != is_today).any(axis=0) & table.usable).any():
        row = table.row_numbers[partly][0]
        table.note(f"{table.name}: ranges on other days are not used, as in row {row}.")

    (earliest, latest), lacking = first.ends.copy(), first.lacks_am_pm.copy()
    gaps = np.full((len(table), len(ranges) - 1, 2), np.inf)
    for row in np.flatnonzero(is_given[1:].any(axis=0) & table.usable).tolist():
        own = [each for each, rows in zip(ranges, is_today, strict=True) if rows[row]]
        earliest[row], *inner, latest[row] = _join_ranges(table, row, own, timeline)
        gaps[row, : len(inner) // 2], lacking[:, row] = np.reshape(inner, (-1, 2)), False
    closes_today = latest <= (timeline.last + HALF_DAY if timeline.last > DAY else DAY)
    is_booked = (has_date & is_given[0]) | (first.is_dated[1] & closes_today)
    windows = Windows(
        earliest=earliest.clip(0) / table.seconds_per_unit,
        latest=latest / table.seconds_per_unit,
        gaps=gaps / table.seconds_per_unit,
        is_booked=is_booked,
        by_clock=pair.by_clock,
        lacks_am_pm=lacking,
        on_24_hour_clock=on_24_hour_clock,
    )
    return windows, timeline


def _with_commonest_day(timeline: Timeline, pair: TimePair) -> Timeline:
    """Returns the timeline with the day that most windows belong to, if any has a date."""
    days = np.concatenate([m.day - timeline.is_small_hours(m.seconds, m.seconds) for m in pair[:2]])
    days, uses = np.unique(days[~np.isnan(days)], return_counts=True)
    timeline = replace(timeline, day=int(days[uses.argmax()])) if len(days) else timeline
    if timeline.last > DAY:
        timeline.check_clocks_stay(timeline.zone)
    return timeline


def _place_range(table: DayTable, pair: TimePair, timeline: Timeline, ahead: Floats) -> _Range:
    """Puts the range that the fields `earliest` and `latest` hold on the timeline."""
    opens, opens_dated = timeline.place(table, "earliest", pair.start, ahead)
    if timeline.day is not None:  # An end without a date is on the day of its start.
        ahead = np.where(pair.start.day > timeline.day, pair.start.day - timeline.day, ahead)
    closes, closes_dated = timeline.place(table, "latest", pair.end, ahead)
    is_dated = np.array([opens_dated, closes_dated])

    # An open end reaches as far as the task's date does.
    is_tomorrow = np.isnan(opens) & (ahead > 0)
    start = np.where(
        is_tomorrow, np.fmax(closes, DAY * ahead), np.where(opens_dated, opens, np.nan)
    )
    end = np.where(np.isnan(closes), DAY * (ahead + 1) - 1, np.fmax(opens, closes))
    too_late = start > timeline.last if timeline.last > DAY else start >= DAY
    too_early = (closes_dated | (opens_dated & np.isnan(closes))) & (end < 0)
    in_small_hours = timeline.is_small_hours(opens.clip(0), closes)
    too_early |= closes_dated & in_small_hours
    # A start that has passed before a night shift begins must not be taken for tomorrow's.
    has_passed = opens_dated & np.isnan(closes) & in_small_hours
    ends = np.array([np.where(has_passed, timeline.first, opens), closes])
    ends[0] = np.where(is_tomorrow & closes_dated, DAY * ahead, ends[0])

    lacking = np.zeros((2, len(table)), bool)
    for side, (field, moments) in enumerate(zip(FIELDS, pair[:2], strict=True)):
        as_written = table.usable & (ends[side] == moments.seconds) & pair.by_clock
        lacking[side] = times_of_day.lacks_am_pm(table, field, moments, as_written)
        if not timeline.shifts_name_zone:
            of_day = (ends[side] >= 0) & (ends[side] <= max(DAY, timeline.last))
            of_day &= ~(too_late | too_early | has_passed | is_tomorrow)
            timeline.refuse_other_clocks(
                table, field, moments, np.where(of_day, ends[side], np.nan)
            )
    return _Range(ends, is_dated, lacking, too_late, too_early)


def _further_ranges(
    table: DayTable, working_day: float, timeline: Timeline, ahead: Floats
) -> list[_Range]:
    """Returns the second range of each window, the third, and so on."""
    further = range_columns(table.column("window"))[1:]
    first, ranges = [table.column(field) for field in FIELDS], []
    for column in further:
        times_of_day.set_range_columns(table, FIELDS, column)
        pair = times_of_day.read_time_pair(table, FIELDS, True, working_day)
        ranges.append(_place_range(table, pair, timeline, ahead))
    for field, column in zip(FIELDS, first, strict=True) if further else ():
        table.set_column(field, column)
    return ranges


def _leave_out_other_days(table: DayTable, rows: Bools, is_later: Bools, date_given: bool) -> None:
    """Leaves out the rows, or refuses them if the user has not said which day to plan."""
    if not date_given:
        remedy = "day than the other tasks or the shifts; --date says which day to plan"
        table.refuse(rows & is_later, "earliest", f"is on a later {remedy}")
        table.refuse(rows & ~is_later, "latest", f"is on an earlier {remedy}")
    elif ids := np.array(table.texts("task_id"), object)[rows & table.usable].tolist():
        table.leave_out(rows)
        table.note(f"{table.name}: left out {some(ids)}, whose time is in another day's shifts.")


def _join_ranges(
    table: DayTable, row: int, ranges: list[_Range], timeline: Timeline
) -> list[float]:
    """Returns the starts and ends of a row's ranges in order, with overlapping ones joined."""
    is_night, spans = timeline.last > DAY, []
    column = table.column("window")
    on_24_hour_clock = table.options.time_format is None and _ON_24_HOUR_CLOCK.search(
        plain_text(column.cells[column.codes[row]])
    )
    for each in ranges:
        ends = each.ends[:, row]
        afternoon = each.lacks_am_pm[:, row] & (ends < min(7 * HOUR, timeline.first or DAY))
        afternoon[1] |= each.lacks_am_pm[1, row] and ends[1] < ends[0] + HALF_DAY * afternoon[0]
        if afternoon.any() and not (is_night or on_24_hour_clock):
            ends = ends + HALF_DAY * afternoon
            table.note(
                f"{table.name}: where a window has several ranges, times without am or pm such as "
                "2:00 are read as after noon. --time-format 24h reads them as written."
            )
        if is_night and not each.is_dated[:, row].any():
            ends = ends + DAY * timeline.is_small_hours(ends[:1], ends[1:])
        opens, closes = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
        spans.append((opens, closes + DAY * (is_night and closes < opens)))
    backwards = any(closes < opens for opens, closes in spans)
    table.refuse((np.arange(len(table)) == row) & backwards, "window", "has a range that runs back")
    times: list[float] = []
    for opens, closes in sorted(spans):
        if times and opens <= times[-1]:
            times[-1] = max(times[-1], closes)
        else:
            times += [opens, closes]
    return [time if np.isfinite(time) else np.nan for time in times]
