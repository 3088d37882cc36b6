"""Reads a tasks file's windows: the earliest and the latest time at which each task may start."""

from dataclasses import dataclass

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR, parse_dates
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.time_ranges import has_ranges, range_columns, range_ends
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.tasks.task_dates import AMBIGUOUS_DATE
from techsched_gym.service.working_time import stack_breaks

FIELDS = ("earliest", "latest")
_WINDOW = (
    r"(?:(?:time|arrival|appointment|appt|service|delivery|visit|customer|booking) )?"
    r"(?:window|slot)|timeslot|timewindow|tw"
)
_RANGES = (
    rf"{_WINDOW}|appointment(?: time)?|time(?: range| frame)?|when|from to|zeitfenster|uhrzeit"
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Windows:
    """The tasks' windows, as times since midnight in the unit of the durations, or NaN for none."""

    earliest: Floats  # (n,)
    latest: Floats  # (n,)
    gaps: Floats  # (n, G, 2): the sorted times between a row's ranges, padded with infinity
    by_clock: bool  # the file has clock times, and not only plain numbers
    lacks_am_pm: Bools  # (2, n): which of the earliest and latest times may be 12 hours later
    on_24_hour_clock: Bools  # (n,): the file or the row is written as a 24-hour clock shows times

    @property
    def any_given(self) -> bool:
        return not (np.isnan(self.earliest).all() and np.isnan(self.latest).all())


def find_windows(table: DayTable) -> None:
    """Makes the columns that hold the windows the table's fields `earliest` and `latest`."""
    if not any(field in table for field in FIELDS):
        column = table.other_column("window", _RANGES)
        if column is not None and (table.is_given("window", column) or _holds_windows(column)):
            table.set_column("window", column)
            times_of_day.set_range_columns(table, FIELDS, range_columns(column)[0])
    for field, headers in zip(FIELDS, (_EARLIEST, _LATEST), strict=True):
        table.find_time_column(field, headers)
    times_of_day.split_ranges_in(table, FIELDS)


def _holds_windows(column: Column) -> bool:
    """Returns whether some cell is a range of times, which may be open, as `before 12:00` is."""
    starts, ends = range_ends(column := range_columns(column)[0])
    return has_ranges(column.cells) or starts.cells != ends.cells


def leave_out_other_days(table: DayTable, today: int | None) -> bool:
    """Keeps the tasks whose windows include `today`. Returns whether any window has a date."""
    opens, closes = (_window_dates(table, field) for field in FIELDS)
    if np.isnan(opens).all() and np.isnan(closes).all():
        return False
    if today is None:
        raise ValueError(AMBIGUOUS_DATE)
    other_days = (opens > today) | (closes < today)
    if count := table.leave_out(other_days):
        table.note(f"{table.name}: left out {counted(count, 'task')} with a window on other days.")
    return True


def _window_dates(table: DayTable, field: str) -> Floats:
    """Returns the date of each timestamp in the field, and NaN for any other cell."""
    column = table.column(field)
    timestamps = [cell if ":" in plain_text(cell) else "" for cell in column.cells]
    with table.locating_ambiguity(field, column):
        return parse_dates(timestamps, table.options.date_order, table.day_zero)[column.codes]


def read_windows(table: DayTable, working_day: float, today: float | None) -> Windows:
    """Reads the windows. If they have dates and `today` is None, it is the commonest date."""
    pair = opens, closes, by_clock = times_of_day.read_time_pair(table, FIELDS, True, working_day)
    if today is None:
        dated = np.append(opens.day, closes.day)
        days, uses = np.unique(dated[~np.isnan(dated)], return_counts=True)
        today = days[uses.argmax()] if len(days) else 0.0
    remedy = "day than the other tasks; --date says which day to plan"
    table.refuse(opens.day > today, "earliest", f"is on a later {remedy}")
    table.refuse(closes.day < today, "latest", f"is on an earlier {remedy}")
    earliest = np.where(opens.day < today, 0.0, opens.seconds)
    latest = closes.seconds + DAY * np.nan_to_num(closes.day - today)

    on_24_hour_clock = np.full(len(table), times_of_day.shows_24_hours(table, FIELDS, pair))
    lacking = np.zeros((2, len(table)), bool)
    for side, (field, moments) in enumerate(zip(FIELDS, (opens, closes), strict=True)):
        if by_clock:
            is_today = np.isnan(moments.day) | (moments.day == today)
            lacking[side] = times_of_day.lacks_am_pm(table, field, moments, table.usable & is_today)
    if table.options.time_format is None:
        on_24_hour_clock |= table.starts_with_zero("latest" if "latest" in table else "earliest")
    gaps = np.zeros((len(table), 0, 2))
    if further := range_columns(table.column("window"))[1:]:
        several = ~further[0].blank()
        ranges = [np.column_stack([earliest, latest])]
        for column in further:
            times_of_day.set_range_columns(table, FIELDS, column)
            more = times_of_day.read_time_pair(table, FIELDS, True, working_day)
            ranges.append(np.column_stack([more.start.seconds, more.end.seconds]))
        spans = np.stack(ranges, axis=1)
        spans += HALF_DAY * (by_clock & (spans < 7 * HOUR))
        merged = stack_breaks(list(spans + [0, 1e-9]))
        earliest = np.where(several, np.fmin.reduce(spans[..., 0], axis=1), earliest)
        latest = np.where(several, np.fmax.reduce(spans[..., 1], axis=1), latest)
        gaps = np.stack([merged[:, :-1, 1], merged[:, 1:, 0]], axis=-1)
        gaps[np.isinf(gaps[..., 1])] = np.inf
        lacking &= ~several
        times_of_day.set_range_columns(table, FIELDS, range_columns(table.column("window"))[0])
    return Windows(
        gaps=gaps / table.seconds_per_unit,
        earliest=earliest / table.seconds_per_unit,
        latest=latest / table.seconds_per_unit,
        by_clock=by_clock,
        lacks_am_pm=lacking,
        on_24_hour_clock=on_24_hour_clock,
    )
