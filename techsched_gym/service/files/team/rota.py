"""Picks the day to plan from a team file that has a row or a column for each of several days."""

import datetime
import re

import numpy as np

from techsched_gym.files.tables.cells import Cell, as_text, plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import iso_date
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.time_ranges import split_range, split_ranges
from techsched_gym.model.checks import Bools
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.tasks.task_dates import DATE_HEADERS, date_variants
from techsched_gym.service.files.team.absence import mark_away
from techsched_gym.service.files.team.attendance_words import (
    NOTHING,
    says_at_work,
    says_away,
    weekday_of,
    weekdays_in,
    yes_or_no,
)
from techsched_gym.service.files.team.shifts import several_days

_MONTHS = "jan|feb|mar|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]"
_PARTS = {  # the words beside a weekday in a header, as in `Mon start`
    "start": "start|from|begin|beginn|in|von",
    "end": "end|finish|until|out|ende|bis|to",
    "": rf"hours|hrs|shift|am|pm|st|nd|rd|th|(?:{_MONTHS})\w*",
}
_NO_YEAR = re.compile(r"\d\d?[ -][A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?|\d\d?/\d\d?|\d\d?\.\d\d?\.")
_HOURS = re.compile(r"\d+(?:[.,]\d+)? ?(?:h|hrs?|hours?|std|min)?|\d+ ?h ?\d\d ?(?:m|min)?")


def read_rota(table: DayTable, day: int | None) -> None:
    """Sets the day's shifts and hours from a column for each weekday or date, if there are such.

    A blank is a day off, unless the rota records nothing but days off.
    """
    rota = _columns_by_date(table, day) or _columns_by_weekday(table, day)
    is_extra = len(rota) < 3 and not any(is_today for _, is_today in rota)  # such as Sat and Sun
    if not rota or (is_extra and ("start" in table or "hours" in table)):
        return
    titles = some([column.title for column, _ in rota], 7)
    if day is None:
        raise ValueError(
            f"{table.name} is a rota, with {titles}. Say which day to plan with --date"
        )
    if not (today := [column for column, is_today in rota if is_today]):
        date = datetime.date.fromordinal(day)
        raise ValueError(f"{table.name} has no column for {date:%A} {date}, but only {titles}")
    table.followed.update(column.title for column, _ in rota)
    cells = [cell for column, _ in rota for cell in column.cells if plain_text(cell) not in NOTHING]
    works = np.full(len(table), all(map(says_away, cells)))
    by_part = {part: [c for c in today if _part(c.title)[1] == part] for part in _PARTS}
    for field in ("start", "end"):
        for column in by_part[field][:1]:
            table.set_column(field, column)
            works |= ~column.where(lambda cell: plain_text(cell) in NOTHING)
        table.followed -= {column.title for column in by_part[field][1:]}
    if by_part[""]:
        works = _read_cells(table, by_part[""], cells, works)
    mark_away(table, ~works, today[0])
    names = table.column("technician").texts()
    table.set_column("rota", today[0])
    disagrees = today[0].where(says_away) & ~works & np.isin(names, names[works])
    table.refuse(disagrees, "rota", "contradicts another row of the same person")
    table.set_column("rota", None)


def _read_cells(
    table: DayTable, columns: list[Column], whole_rota: list[Cell], works: Bools
) -> Bools:
    """Sets the fields `shift` and `hours` from the day's columns, and returns who works.

    `works` says who does if their cells are blank.
    """
    has_ranges = any(map(_is_shift, whole_rota))
    are_flags = not any(
        _HOURS.fullmatch(plain_text(c)) and yes_or_no(c) is None for c in whole_rota
    )
    shifts: list[list[str]] = [[] for _ in range(len(table))]
    hours = table.column("hours").by_row()
    has_hours, is_off, is_on = np.zeros((3, len(table)), bool)
    for column in columns:
        unread = np.zeros(len(table), bool)
        for row, cell in enumerate(column.by_row()):
            text = plain_text(cell)
            if says_away(cell) or yes_or_no(cell) is False or (text == "x" and has_ranges):
                is_off[row] = True
            elif _is_shift(cell):
                shifts[row].append(as_text(cell))
            elif _HOURS.fullmatch(text) and not (are_flags and not has_ranges):
                unread[row], hours[row], has_hours[row] = has_hours[row], cell, True
            elif says_at_work(cell) or yes_or_no(cell):
                is_on[row] = True
            else:
                unread[row] = text not in NOTHING
        table.set_column("shift", column)
        remedy = "write a range such as 08:00-16:00, a number of hours, yes, or off"
        table.refuse(unread, "shift", f"is not understood; {remedy}")
    has_shift = np.array([bool(own) for own in shifts], bool)
    problem = "is for part of the day; write the hours that are worked, such as 08:00-12:00"
    table.refuse(is_off & is_on, "shift", problem)
    table.set_column("shift", encode_column(columns[0].title, map("; ".join, shifts)))
    if not has_shift.any():
        table.set_column("shift", None)
    if has_hours.any():
        table.set_column("hours", encode_column(columns[0].title, hours))
    return has_shift | has_hours | is_on | (works & ~is_off)


def _is_shift(cell: Cell) -> bool:
    return split_range(split_ranges(cell)[0]) is not None


def _part(title: str) -> tuple[str, str]:
    """Splits a header such as `Mon start` into what may be a weekday, and the key of `_PARTS`."""
    words = words_of(title).split()
    for part, pattern in _PARTS.items():
        rest = [word for word in words[1:] if not re.fullmatch(pattern, word)]
        if words and len(rest) < len(words) - 1:
            return " ".join([words[0], *rest]), part
        if len(words) == 2 and re.fullmatch(pattern, words[0]):
            return words[1], part
    return " ".join(words), ""


def _columns_by_date(table: DayTable, day: int | None) -> list[tuple[Column, bool]]:
    """Returns the columns whose headers are dates, each with whether it is the day's."""
    columns = [column for column in table.other_columns if not re.fullmatch(r"\d{6}", column.title)]
    year = datetime.date.fromordinal(day).year if day else 2000
    titles = [f"{c.title} {year}" if _NO_YEAR.fullmatch(c.title) else c.title for c in columns]
    variants = date_variants(table, [*titles])
    days = next((each for each in variants if (each == day).any()), variants[0])
    return [(c, each == day) for c, each in zip(columns, days, strict=True) if not np.isnan(each)]


def _columns_by_weekday(table: DayTable, day: int | None) -> list[tuple[Column, bool]]:
    """Returns the columns whose headers are weekdays, each with whether it is the day's.

    A header such as `Wed 2 Dec` or `Wed 02/12` is the day's only if it has its day of the month.
    """
    columns = table.other_columns
    words = [_part(column.title)[0] for column in columns]
    for shortest, fewest in ((1, 5), (2, 3), (3, 1)):  # A short word alone may be something else.
        weekdays = weekdays_in([word if len(word) >= shortest else "" for word in words])
        if len({*weekdays} - {None}) >= fewest:
            break
    found = [
        (c, weekday) for c, weekday in zip(columns, weekdays, strict=True) if weekday is not None
    ]
    alone = found[0][0] if len(found) == 1 and len(found[0][0].title) < len("monday") else None
    if alone and not any(_is_shift(cell) or says_away(cell) for cell in alone.cells):
        return []

    def is_today(column: Column, weekday: int) -> bool:
        if day is None or weekday != weekday_of(day):
            return False
        numbers = [int(number) for number in re.findall(r"\d+", column.title)]
        return not numbers or datetime.date.fromordinal(day).day in numbers

    return [(column, is_today(column, weekday)) for column, weekday in found]


def choose_rows_of_day(table: DayTable, day: int | None) -> int | None:
    """Keeps the rows of the day to plan, if the file has a column of dates or of weekdays.

    Returns that day, which is the file's only date if it was not known.
    """
    column = table.other_column("date", DATE_HEADERS)
    if column is None or column.blank().all():
        return day
    rows = set(zip(table.column("technician").texts(), column.texts(), strict=True))
    is_roster = len(rows) > len({name for name, _ in rows})
    weekdays = weekdays_in([as_text(cell) for cell in column.cells])
    if by_weekday := all(
        w is not None or not c for w, c in zip(weekdays, column.cells, strict=True)
    ):
        if day is None:
            raise several_days(table, column)
        table.followed.add(column.title)
        dates = day + np.array(weekdays, float)[column.codes] - weekday_of(day)
    else:
        variants = [days[column.codes] for days in date_variants(table, column.cells)]
        if np.isnan(variants).all() and not is_roster:
            return day
        table.set_column("date", column)
        table.note_unused_times(column, table.usable, "The column start sets a time.")
        fitting = [days for days in variants if (days == day).any()]
        dates = (fitting or variants)[0]
        table.refuse(np.isnan(dates) & ~column.blank(), "date", "is not a date")
        if day is None:
            if len(set(dates[~np.isnan(dates)])) > 1:
                raise several_days(table, column)
            return int(np.nanmax(dates)) if len(variants) == 1 and table.usable.any() else None
    if not (is_roster or by_weekday or (dates == day).any()):
        table.note(
            f"Warning: {table.name} has no row for {iso_date(day)}, so the column "
            f"{column.title!r} is not used, and all its rows count."
        )
        return day
    table.leave_out((dates != day) & ~np.isnan(dates))
    if not table.usable.any():
        raise ValueError(f"{table.name} has no shift on the day to plan")
    table.remove_left_out()
    return day
