"""Works out how long a log's jobs took, from their start and end times and their breaks."""

from collections.abc import Iterator

import numpy as np

from techsched_gym.files.jobs.zones import utc_offsets
from techsched_gym.files.tables import Table, durations, times_of_day
from techsched_gym.files.tables.break_headers import (
    BREAK_END,
    BREAK_START,
    NO_BREAK,
    is_break_header,
)
from techsched_gym.files.tables.cells import Cell, plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR, parse_moments
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.time_ranges import has_ranges
from techsched_gym.files.tables.values import parse_flags, parse_numbers
from techsched_gym.model.checks import Floats

START_END = ("start", "end")


def elapsed_seconds(table: Table, times: times_of_day.TimePair, dates: Floats) -> Floats:
    """Returns the seconds from each row's start to its end.

    An end that has no date and is before its start is past midnight, unless the times are on a
    12-hour clock.
    """
    start, end, _ = times
    for field, moments in zip(START_END, (start, end), strict=True):
        table.refuse(moments.seconds > DAY, field, "is not a time of day")
    first_day = np.where(np.isnan(start.day), dates, start.day)
    last_day = end.day
    if np.isnan(last_day).any():
        last_day = np.where(np.isnan(last_day), table.dates("end_date", optional=True), last_day)
    end_day = np.where(np.isnan(last_day), first_day + (end.seconds < start.seconds), last_day)
    dated = {"start": start._replace(day=first_day), "end": end._replace(day=end_day)}
    start_offset, end_offset = utc_offsets(table, dated, np.arange(len(table)))
    seconds = end.seconds - start.seconds - (end_offset - start_offset)
    seconds += DAY * np.where(np.isnan(last_day), seconds < 0, last_day - first_day)
    too_long = np.isnan(last_day) & (seconds > HALF_DAY)
    backwards = (last_day == first_day) & (seconds < 0)
    if (doubtful := (too_long | backwards) & table.usable).any():
        open_start = times_of_day.lacks_am_pm(table, "start", start, doubtful)
        open_end = times_of_day.lacks_am_pm(table, "end", end, doubtful)
        over_noon = open_start & open_end & (start.seconds >= 6 * HOUR) & (end.seconds < 8 * HOUR)
        if times_of_day.shows_24_hours(table, START_END, times):
            over_noon[:] = False
        elif table.options.time_format == "12h":
            over_noon = open_start | open_end
        else:  # where only one of the two says am or pm, the other is the nearer time
            over_noon |= open_start ^ open_end
        table.refuse(
            too_long & open_start & open_end & ~over_noon,
            "end",
            "is before the start; on a 12-hour clock the job ends 12 hours sooner than if it ran "
            "past midnight. Write am or pm, or say --time-format 12h or 24h",
        )
        if over_noon.any():
            seconds[over_noon] %= HALF_DAY
            table.note(
                f"{table.name}: read {counted(int(over_noon.sum()), 'row')} by the 12-hour clock, "
                f"without am or pm: {times_of_day.example_row(table, START_END, over_noon)}, is "
                f"{seconds[over_noon][0] / HOUR:.3g} hours. "
                "--time-format 24h reads them as written."
            )
    return seconds


def subtract_breaks(table: Table, seconds: Floats) -> Floats:
    """Returns the jobs' seconds less the breaks that the log has in columns of their own."""
    for title, length in _breaks(table):
        taken = (length > 0) & table.usable
        table.refuse(taken & (length >= seconds) & (seconds > 0), "break", "is as long as the job")
        if (taken := taken & table.usable).any():
            seconds = seconds - np.where(taken, length, 0.0)
            table.note(
                f"{table.name}: took the breaks in {title!r} off {counted(int(taken.sum()), 'job')}"
                f", {length[taken].mean() / 60:.3g} minutes on average."
            )
    return seconds


def net_durations(table: Table, duration: Floats) -> Floats:
    """Returns a column of durations without breaks.

    The breaks are subtracted only if the user names their column, or if every duration equals the
    time from start to end. Otherwise the durations are taken to exclude them already.
    """
    columns = [c for c in _break_columns(table) if set(map(plain_text, c.cells)) - {"", "0"}]
    if not columns:
        return duration
    unit, given = table.units["duration"], table.is_given("break", columns[0])
    if given and unit is None:
        raise ValueError(
            f"{table.name}: to take the breaks off, say what the durations are in, with "
            "--time-unit hours, minutes or seconds"
        )
    for per_unit in [durations.SECONDS_IN[unit]] if unit else durations.SECONDS_IN.values():
        if given or _runs_from_start_to_end(table, duration * per_unit):
            return subtract_breaks(table, duration * per_unit) / per_unit
    table.note(
        f"{table.name}: the durations are taken to be without the breaks in {columns[0].title!r}. "
        f'If they include them, say --column break="{columns[0].title}".'
    )
    return duration


def _runs_from_start_to_end(table: Table, seconds: Floats) -> bool:
    """Returns whether every duration is the whole time from its start to its end, to the minute."""
    try:
        columns = [table.column(field, peek=True) for field in START_END]
        order, zero = table.options.date_order, table.day_zero
        start, end = (parse_moments(c.cells, order, zero).seconds[c.codes] for c in columns)
    except ValueError:  # the log has durations, so it needs no usable times
        return False
    difference = abs((end - start) % DAY - seconds)[table.usable]
    known = difference[~np.isnan(difference)]
    return len(known) > 0 and bool((known < 60).all())


def _break_columns(table: Table) -> list[Column]:
    """Returns the columns that the user named for breaks, or else those with a break's header."""
    given = [column for column in table.other_columns if table.is_given("break", column)]
    return given or [column for column in table.other_columns if is_break_header(column.title)]


def _breaks(table: Table) -> Iterator[tuple[str, Floats]]:
    """Yields the header and the seconds of each kind of break, each read as the field `break`."""
    columns = _break_columns(table)
    starts = [column for column in columns if BREAK_START.fullmatch(words_of(column.title))]
    ends = [column for column in columns if BREAK_END.fullmatch(words_of(column.title))]
    timed = {column.title for column in starts + ends}
    lengths = [column for column in columns if column.title not in timed]
    totals = [column for column in lengths if "total" in words_of(column.title)]
    fields = ("break start", "break")
    for column in totals[:1] or lengths:
        cells: list[Cell] = ["" if plain_text(cell) in NO_BREAK else cell for cell in column.cells]
        column = Column(column.title, cells, column.codes)
        if has_ranges(cells):
            times_of_day.set_range_columns(table, fields, column)
            yield column.title, _seconds_between(table, fields)
        elif any(plain_text(c).isalpha() for c in cells if parse_flags([c])[0] == 1):
            table.note(f"{table.name}: {column.title!r} has no lengths, so nothing is taken off.")
        else:
            table.set_column("break", column)
            yield column.title, _break_seconds(table, column)
    for pair in zip(starts, ends, strict=False) if not lengths else ():
        for field, column in zip(fields, pair, strict=True):
            table.set_column(field, column)
        yield pair[0].title, _seconds_between(table, fields)


def _seconds_between(table: Table, fields: tuple[str, str]) -> Floats:
    """Returns the length of a break that is given by its start and its end."""
    start, end, _ = times_of_day.read_time_pair(table, fields, optional=True)
    return (end.seconds - start.seconds) % HALF_DAY  # right on either clock, and past midnight


def _break_seconds(table: Table, column: Column) -> Floats:
    """Returns the seconds in a column of break lengths.

    Plain numbers under a header without a unit are taken to be in the unit that suits a break.
    """
    numbers = parse_numbers(column.cells, table.options.decimal or ".", "")[column.codes]
    unit = durations.header_unit(column.title)
    if unit is None and (positive := numbers[(numbers > 0) & table.usable]).size:
        typical = np.median(positive)
        unit = "hours" if typical <= 3 else "minutes" if typical <= 180 else "seconds"
    unit = unit or "hours"
    lengths = table.durations("break", optional=True, allow_zero=True, unit=unit)
    return lengths * durations.SECONDS_IN[unit]
