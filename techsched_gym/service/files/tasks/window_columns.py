"""Finds the columns of a tasks file that say when each task may start."""

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import (
    HOUR,
    has_time_of_day,
    parse_dates,
    parse_moments,
    time_of_day,
    time_part,
)
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.time_ranges import has_ranges, range_columns, range_ends
from techsched_gym.files.tables.zones import zone_column, zones_of
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.tasks.task_dates import AMBIGUOUS_DATE, TaskDates
from techsched_gym.service.files.timeline import local_zone

FIELDS = ("earliest", "latest")
_WINDOW = (
    r"(?:(?:time|arrival|appointment|appt|service|delivery|visit|customer|booking) )?"
    r"(?:window|slot)s?|timeslot|timewindow|tw"
)
_RANGES = (
    rf"{_WINDOW}|(?:appointment|appt)(?: time| start)?|scheduled(?: time| start)?|"
    r"time(?: range| frame)?|when|from to|zeitfenster|uhrzeit|heure|hora"
    r"|creneau(?: horaire)?|plage horaire|franja(?: horaria)?|horario|fascia oraria|tijdvak"
    r"|tijdvenster|tijdslot"
)
_EARLIEST = (
    rf"(?:{_WINDOW}) (?:start|from|opens?|begin)(?: time)?"
    r"|earliest (?:start|arrival|time)(?: time)?"
    r"|not before|from|from time|time from|von|ab|de|desde|dalle|van|vanaf"
)
_LATEST = (
    rf"(?:{_WINDOW}) (?:end|to|closes?|until)(?: time)?|latest (?:start|arrival|time)(?: time)?"
    r"|not after|to|until|till|to time|time to|bis|a|hasta|alle|tot"
)


def find_windows(table: DayTable) -> None:
    """Makes each row's first range the fields `earliest` and `latest`.

    If the ranges are in a column such as `window`, or in `Window 1` and `Window 2`, the field
    `window` has all of them.
    """
    if not any(field in table for field in FIELDS):
        found = [c for c in table.columns_like("window", _RANGES) if _holds_windows(table, c)]
        if same := [c for c in found if words_of(c.title) == words_of(found[0].title)]:
            table.followed.update(column.title for column in same)
            rows = zip(*(column.texts() for column in same), strict=True)
            joined = encode_column(same[0].title, ("; ".join(filter(None, row)) for row in rows))
            table.set_column("window", joined if same[1:] else same[0])
            times_of_day.set_range_columns(table, FIELDS, range_columns(table.column("window"))[0])
    for field, headers in zip(FIELDS, (_EARLIEST, _LATEST), strict=True):
        table.find_time_column(field, headers)
    if not any(field in table for field in FIELDS):
        single = next(filter(_holds_appointments, table.columns_like("window", _RANGES)), None)
        if single is not None:
            table.set_column("window", single)
            times_of_day.set_range_columns(table, FIELDS, single)
    times_of_day.split_ranges_in(table, FIELDS)


def _holds_windows(table: DayTable, column: Column) -> bool:
    """Returns whether some cell is a range of times, which may be open, as `before 12:00` is."""
    first = range_columns(column)[0]
    starts, ends = range_ends(first)
    return table.is_given("window", column) or has_ranges(first.cells) or starts.cells != ends.cells


def _holds_appointments(column: Column) -> bool:
    """Returns whether each cell that is not blank is a single time."""
    texts = [text for text in map(plain_text, column.cells) if text]
    # Under Time, 1:30 may be a duration.
    is_length = words_of(column.title) == "time" and any(
        time_of_day(t)[0] < 6 * HOUR for t in texts
    )
    return bool(texts) and all(map(has_time_of_day, texts)) and not is_length


def _times_in_dates(table: DayTable) -> Column:
    """Returns the times of day in the column `date`."""
    dates = table.column("date")
    return Column(dates.title, [time_part(cell) for cell in dates.cells], dates.codes)


def has_time(table: DayTable) -> Bools:
    """Returns the rows with a window, or with a time in their date."""
    return ~(table.blank("earliest") & table.blank("latest") & _times_in_dates(table).blank())


def add_appointments(table: DayTable, is_dated: Bools) -> None:
    """Makes the time in a task's date its window, if it has none and `is_dated` for the day."""
    times = _times_in_dates(table)
    rows = is_dated & ~times.blank() & table.blank("earliest") & table.blank("latest")
    remark = "It is an appointment only on that day, and if the task has no window."
    table.note_unused_times(table.column("date"), ~rows, remark)
    if not rows.any():
        return
    table.note(f"{table.name}: a time of day under {times.title!r} is an appointment.")
    for field, ends in zip(FIELDS, range_ends(times), strict=True):
        own = table.column(field)
        cells = np.where(rows, np.array(ends.by_row(), object), np.array(own.by_row(), object))
        table.set_column(field, encode_column(own.title if field in table else times.title, cells))


def usual_zone(table: DayTable, dates: TaskDates) -> str:
    """Returns the local time zone that the tasks of the day to plan show, if they show one."""
    zones, of_day = [], []
    for field in (*FIELDS, "date"):
        column = table.column(field)
        cells = [cell if ":" in plain_text(cell) else "" for cell in column.cells]
        if field == "date":
            cells = [cell if time_part(cell) else "" for cell in cells]
        orders = [table.options.date_order] if table.options.date_order else ["dmy", "mdy"]
        variants = [parse_moments(cells, order, table.day_zero) for order in orders]
        written = np.max([each.zone for each in variants], axis=0)[column.codes]
        in_field = zones_of(table, field, variants[0]._replace(zone=written))
        is_today = np.any([each.day == dates.day for each in variants], axis=0)[column.codes]
        for found in (in_field, zone_column(table, field)):
            zones += found[table.usable].tolist()
            of_day += found[table.usable & (is_today | (dates.ahead[0] == 0))].tolist()
    return local_zone(of_day) or local_zone(zones)


def leave_out_other_days(table: DayTable, today: int | None, near: Bools) -> bool:
    """Keeps the tasks whose windows include `today`, or a day beside it if they are `near`.

    Returns whether any window has a date.
    """
    opens, closes = (_window_dates(table, field) for field in FIELDS)
    if np.isnan(opens).all() and np.isnan(closes).all():
        return False
    if today is None and "date" in table:
        return True
    if today is None:
        raise ValueError(AMBIGUOUS_DATE)
    other_days = (opens > today + near) | (closes < today - near)
    for further in range_columns(table.column("window"))[1:]:
        other_days &= further.blank()
    if count := table.leave_out(other_days):
        table.note(f"{table.name}: left out {counted(count, 'task')} with a window on other days.")
    return True


def _window_dates(table: DayTable, field: str) -> Floats:
    """Returns the date of each timestamp in the field, and NaN for any other cell."""
    column = table.column(field)
    timestamps = [cell if ":" in plain_text(cell) else "" for cell in column.cells]
    with table.locating_ambiguity(field, column):
        return parse_dates(timestamps, table.options.date_order, table.day_zero)[column.codes]
