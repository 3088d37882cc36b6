"""Reads a tasks file's dates: the day to plan, and the last day for each task."""

import datetime
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables.cells import AmbiguityError, Cell, as_cell, as_text, plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import iso_date, parse_dates, time_of_day
from techsched_gym.files.tables.names import counted, some
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable

DATE_HEADERS = (
    r"(?:(?:work|job|task|service|visit|appointment|appt|booking|planned|plan|scheduled?) )?"
    r"(?:date(?: ?time| and time)?|day)|datum|termin|fecha|data|dato|jour"
)
_DAYS_AHEAD = {"today": 0, "tomorrow": 1}
AMBIGUOUS_DATE = "--date can be read in two ways; write it as 2025-03-10"
_SHOWN = 6  # dates in a message
_DUE_HEADERS = (
    r"(?:due|deadline|sla)(?: (?:date|day|by|on))?|date due|(?:complete|finish|do|needed) by"
    r"|fallig(?: am| bis)?|falligkeit(?:sdatum)?|frist|echeance|vencimiento|scadenza|vervaldatum"
)
_NO_DATE = ("-", "n/a", "none", "asap", "today")


class TaskDates(NamedTuple):
    """The day to plan, and how many days after it each task's date is."""

    day: int | None  # as `date.toordinal` counts; None if it is unknown or ambiguous
    ahead: list[Floats]  # (rows,), NaN without a date; twice if the day or the month may be first


def find_day(table: DayTable, date: str | datetime.date | None) -> TaskDates:
    """Finds the column of dates and the day to plan. Without `date`, the file must have one day."""
    if isinstance(date, str) and (later := _DAYS_AHEAD.get(date.strip().lower())) is not None:
        date = datetime.date.today() + datetime.timedelta(later)
    column = table.other_column("date", DATE_HEADERS)
    variants = date_variants(table, [*(column.cells if column else ()), as_text(as_cell(date))])
    if date is not None and all(np.isnan(days[-1]) for days in variants):
        raise ValueError(f"--date takes a date such as 2025-03-10, or today, got {date!r}")
    wanted, ahead = [days[-1] for days in variants], [np.full(len(table), np.nan)]
    if column is not None and not np.isnan(variants[0][:-1]).all():
        table.set_column("date", column)
        rows = [days[:-1][column.codes] for days in variants]
        if date is None:
            _require_one_day(table, rows[0])
            wanted = [np.fmax.reduce(days[table.usable], initial=np.nan) for days in rows]
        else:
            table.refuse(np.isnan(rows[0]) & ~column.blank(), "date", "is not a date")
        ahead = [days - day for days, day in zip(rows, wanted, strict=True)]
    return TaskDates(int(wanted[0]) if wanted[0] == wanted[-1] else None, ahead)


def _has_dates(table: DayTable, column: Column) -> bool:
    """Returns whether any of the column's cells is written as a date."""
    texts = [cell for cell in column.cells if not as_text(cell).isdecimal()]
    return not np.isnan(date_variants(table, texts)).all()


def check_no_other_dates(table: DayTable, recognised: Collection[str]) -> None:
    """Checks that `--date` is not meant to choose by a column that was not recognised."""
    for column in table.other_columns:
        is_varied = len(set(column.cells) - {""}) > 1
        if is_varied and column.title not in recognised and _has_dates(table, column):
            raise ValueError(
                f"--date chooses tasks by their date, but {table.name} has no column date or due. "
                f'If it is {column.title!r}, say --column date="{column.title}" or '
                f'--column due="{column.title}". Otherwise leave --date out'
            )


def date_variants(table: DayTable, cells: list[Cell]) -> list[Floats]:
    """Returns the cells' days: in two variants if either the day or the month may be first."""
    with suppress(AmbiguityError):
        return [parse_dates(cells, table.options.date_order, table.day_zero)]
    variants = [parse_dates(cells, order, table.day_zero) for order in ("dmy", "mdy")]
    return sorted(variants, key=lambda days: int(np.isnan(days).sum()))


def _require_one_day(table: DayTable, days: Floats) -> None:
    """Checks that the tasks with a date all have the same one, and notes unreadable dates."""
    dated = table.usable & ~np.isnan(days)
    if len(np.unique(days[dated])) > 1:
        raise ValueError(
            f"{table.name} has tasks for several days in the column "
            f"{table.column('date').title!r}: {_list_dates(table)}. "
            "Say which day to plan with --date. If these are not the days on which to do the "
            "tasks, give the column another header"
        )
    if (unread := table.usable & ~dated & ~table.blank("date")).any():
        table.note(
            f"{table.name}: planned {counted(int(unread.sum()), 'task')} whose date cannot be "
            f"read. The first is row {table.row_numbers[unread.argmax()]}."
        )


def keep_day(
    table: DayTable, date: str | datetime.date, dates: TaskDates, due: Column | None, near: Bools
) -> Floats:
    """Leaves out the tasks of other days than `date`.

    A task without a date may be done on any day. One that also has a date in the column `due` may
    be done on any day from its own. It is an error if no task has that date, unless there is a
    backlog of tasks without one.

    Args:
        table: The tasks.
        date: The day to plan, as the user gave it.
        dates: What `find_day` found.
        due: The column of due dates.
        near: The rows that also stay if they are of the day before or after, as their times decide.

    Returns:
        How many days after `date` each task is booked for, or NaN if it is for no certain day.
    """
    has_due = ~due.blank() if due else np.zeros(len(table), bool)
    has_backlog = (has_due & table.blank("date")).any()
    matches = [
        (ahead, ((abs(ahead) <= near) | ((ahead < 0) & has_due)) & table.usable)
        for ahead in dates.ahead
    ]
    found = [(ahead, rows) for ahead, rows in matches if rows.any() or has_backlog]
    dated = table.usable & ~np.isnan(dates.ahead[0])
    if not dated.any():
        return dates.ahead[0]
    if not found:
        raise ValueError(
            f"{table.name} has no task to plan on {date}. Its dates are {_list_dates(table)}"
        )
    ahead, rows = found[0]
    if (differs := rows != found[-1][1]).any():
        problem = "is ambiguous: is the day or the month first? Say --date-order dmy or mdy"
        table.fail(int(differs.argmax()), "date", problem)
    if count := table.leave_out(dated & ~rows):
        table.note(f"{table.name}: left out {counted(count, 'task')} of other days than {date}.")
    return np.where((ahead < 0) & has_due, np.nan, ahead)


def _list_dates(table: DayTable) -> str:
    """Returns the file's dates with their numbers of tasks, for a message."""
    column = table.column("date")
    variants = date_variants(table, column.cells)
    days = variants[0][column.codes]
    rows = np.flatnonzero(table.usable & ~np.isnan(days))
    distinct, first, counts = np.unique(days[rows], return_index=True, return_counts=True)
    dates = [
        f"{text if len(variants) > 1 else iso_date(day)} ({counted(int(count), 'task')})"
        for day, text, count in zip(distinct, column.texts()[rows[first]], counts, strict=True)
    ]
    return some(dates, _SHOWN, str)


def find_due_column(table: DayTable) -> Column | None:
    """Returns the column of due dates, if any. One of times such as `14:00` is about windows."""
    column = table.other_column("due", _DUE_HEADERS)
    if column is None or table.is_given("due", column) or _has_dates(table, column):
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
    if day is None or not (date_given or _has_dates(table, column)):
        table.followed.add(column.title)
        table.note(
            f"{table.name}: every task is planned for today. To let tasks wait until the date in "
            f"the column {column.title!r}, say which day this is, as in --date today."
        )
        return none
    cells = ["" if plain_text(cell) in _NO_DATE else cell for cell in column.cells]
    table.set_column("due", Column(column.title, cells, column.codes))
    due = table.dates("due", optional=True) if date_given else table.loose_dates("due")
    remark = "A due date counts as the whole day, and the column latest sets a time."
    table.note_unused_times(column, ~np.isnan(due), remark)
    return due
