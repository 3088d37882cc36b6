"""Reads a tasks file's due dates: the last day on which each task may be done."""

import re

import numpy as np

from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import time_of_day
from techsched_gym.model.checks import Floats
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.tasks.task_dates import has_dates

_HEADERS = (
    r"(?:due|deadline|sla)(?: (?:date|day|by|on))?|date due|(?:complete|finish|do|needed) by"
    r"|fallig(?: am| bis)?|falligkeit(?:sdatum)?|frist|echeance|vencimiento|scadenza|vervaldatum"
)
_NO_DATE = ("-", "n/a", "none", "asap", "today")
_TIME_OF_DAY = re.compile(r"[ t](?!0?0:00|12:00(?::00)? ?am|23:59)\d\d?:\d\d(?!\d)")


def find_due_column(table: DayTable) -> Column | None:
    """Returns the column of due dates, if any. One of times such as `14:00` is about windows."""
    column = table.other_column("due", _HEADERS)
    if column is None or table.is_given("due", column) or has_dates(table, column):
        return column
    has_times = any(not np.isnan(time_of_day(plain_text(cell))[0]) for cell in column.cells)
    return None if has_times else column


def read_due_dates(table: DayTable, day: int | None, date_given: bool) -> Floats:
    """Returns each task's due date as `date.toordinal` counts, or NaN if it is simply for today.

    Args:
        table: The tasks.
        day: The day to plan. If it is not known, no task can wait.
        date_given: Whether the user named that day. Only then does a bad date stop the plan.
    """
    column, none = find_due_column(table), np.full(len(table), np.nan)
    if column is None or column.blank().all():
        return none
    if day is None or not (date_given or has_dates(table, column)):
        table.followed.add(column.title)
        table.note(
            f"{table.name}: every task is planned for today. To let tasks wait until the date in "
            f"the column {column.title!r}, say which day this is, as in --date today."
        )
        return none
    cells = ["" if plain_text(cell) in _NO_DATE else cell for cell in column.cells]
    table.set_column("due", Column(column.title, cells, column.codes))
    due = table.dates("due", optional=True) if date_given else table.loose_dates("due")
    timed = column.where(lambda cell: bool(_TIME_OF_DAY.search(plain_text(cell)))) & (due == day)
    if timed.any():
        table.note(
            f"{table.name}: a due date counts as the whole day, although row "
            f"{table.row_numbers[timed.argmax()]} gives a time. The column latest sets a time."
        )
    return due
