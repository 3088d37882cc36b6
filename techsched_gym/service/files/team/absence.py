"""Reads who is away, from columns such as `Absence`, `Available` or `Leave from`."""

import math
import re

import numpy as np

from techsched_gym.files.tables.cells import Cell, as_text, plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.model.checks import Bools
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.tasks.task_dates import date_variants
from techsched_gym.service.files.team.attendance_words import (
    LEAVE,
    NOTHING,
    says_at_work,
    says_away,
    weekday_of,
    weekdays_in,
    yes_or_no,
)

AWAY = "away"  # the field that says why a row's person is away, and is blank if they are not
_ABSENT = rf"(?:is )?(?:{LEAVE}|off)(?: (?:today|reason|type|dates?|days|period|status))?"
_AVAILABLE = (
    r"(?:is )?(?:available|availability|active|present|attendance|working|works|at work|on duty|in"
    r"|verfugbar(?:keit)?|anwesend|anwesenheit|aktiv|disponible|disponibilite|presence|presente"
    r"|actif|activo|attivo|disponibile|beschikbaar|aanwezig|actief)(?: today)?|today"
)
_STATUS = r"(?:(?:work|duty|attendance|employee|technician|staff) )?status|statut|estado|stato"
_FROM = r"from|since|starts?(?: date)?|begin|von|ab|seit|du|depuis|debut|desde|dal|van|vanaf"
_UNTIL = r"to|until|till|through|thru|ends?(?: date)?|bis|ende|au|jusqu au|fin|hasta|al?|tot|t m"
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\b[2-7]\d{4}\b"
    r"|\d\d?(?:st|nd|rd|th)?[ -][a-z]{3,9}[ -]\d{4}|\b[a-z]{3,9} \d\d?(?:st|nd|rd|th)?, ?\d{4})"
    r"(?:[ t]00:00(?::00)?)?"
)
_DASH = re.compile("[-\N{HYPHEN}-\N{HORIZONTAL BAR}~/]+|[.]{2,}")
_REMEDY = (
    "write yes, no, a reason such as holiday, or whole dates such as 2025-03-10 to 2025-03-14. "
    "For part of a day, change the shift or add a break"
)


def mark_away(table: DayTable, rows: Bools, column: Column) -> None:
    """Records that the people of these rows are away, because of their cells in the column."""
    reasons = [f"{column.title}: {text or 'blank'}" for text in column.texts()]
    earlier = table.column(AWAY).by_row()
    cells = (
        old or (new if row else "") for old, new, row in zip(earlier, reasons, rows, strict=True)
    )
    table.set_column(AWAY, encode_column(AWAY, cells))


def read_absence(table: DayTable, day: int | None) -> None:
    """Marks all the rows of each person whom a column says to be away on the day."""
    names, has_dates = table.column("technician").texts(), np.zeros(len(table), bool)

    def mark(rows: Bools, column: Column) -> None:
        mark_away(table, rows, column)
        mark_away(table, np.isin(names, names[rows]), column)

    for headers, means_away in ((LEAVE + "|off", True), (_AVAILABLE, False)):
        for period in _periods(table, headers):
            covered = _covers(table, "absent", period, day)
            mark(~period.blank() & (covered == means_away), period)
            has_dates |= ~period.blank() & means_away
    for column in table.columns_like("absent", _ABSENT):
        if not _holds_counts(column):
            is_reason = has_dates & column.where(lambda cell: not _names_days(cell))
            mark(_absent(table, column, day) & ~is_reason, column)
    for column in table.columns_like("available", _AVAILABLE):
        if column.title not in table.followed:  # as it is if it has the shifts
            mark(_unavailable(table, column, day), column)
    for column in table.columns_like("status", _STATUS):
        if column.title not in table.followed:
            mark(_away_by_status(table, column), column)


def _holds_counts(column: Column) -> bool:
    """Returns whether the column has numbers of days, such as a yearly allowance."""
    texts = [as_text(cell) for cell in column.cells if cell != "" and yes_or_no(cell) is None]
    return bool(texts) and all(re.fullmatch(r"\d\d?(?:[.,]\d+)?", text) for text in texts)


def _periods(table: DayTable, headers: str) -> list[Column]:
    """Returns a column of ranges of dates for each pair such as `Leave from` and `Leave to`."""
    pairs: dict[str, dict[str, Column]] = {}
    for column in table.other_columns:
        match = re.fullmatch(rf"({headers}) (?:({_FROM})|{_UNTIL})", words_of(column.title))
        has_only_times = all(
            ":" in as_text(c) and not _DATE.search(plain_text(c)) for c in column.cells if c
        )
        if match and not has_only_times:
            key = match[1] + "".join(re.findall(r"\d", column.title))
            pairs.setdefault(key, {})["from" if match[2] else "until"] = column
            table.followed.add(column.title)
    periods = []
    for pair in pairs.values():
        ends = [
            [f"{word} {text}" if text.lower() not in NOTHING else "" for text in pair[word].texts()]
            for word in sorted(pair)
        ]
        title = " + ".join(column.title for column in pair.values())
        periods.append(
            encode_column(title, (" ".join(row).strip() for row in zip(*ends, strict=True)))
        )
    return periods


def _absent(table: DayTable, column: Column, day: int | None) -> Bools:
    """Reads a column such as `Absence`. Any text that names no days is a reason to be away."""

    def is_reason(cell: Cell) -> bool:
        is_no = plain_text(cell) in NOTHING or yes_or_no(cell) is False or says_at_work(cell)
        is_no |= bool(re.fullmatch(rf"(?:no|not|kein|keine) (?:{LEAVE})", words_of(as_text(cell))))
        return not (is_no or _names_days(cell))

    return column.where(is_reason) | _covers(table, "absent", column, day)


def _unavailable(table: DayTable, column: Column, day: int | None) -> Bools:
    """Reads a column such as `Available`. A blank means no if no other cell does."""
    yes = column.where(lambda c: bool(yes_or_no(c)) or says_at_work(c) or plain_text(c) == "x")
    no = column.where(lambda cell: yes_or_no(cell) is False or says_away(cell))
    blank, by_days = column.where(lambda c: plain_text(c) in NOTHING), column.where(_names_days)
    if not ((yes | no | by_days).any() or table.is_given("available", column)):
        return no  # It is about something else, such as full time.
    covered = _covers(table, "available", column, day)
    has_reason = column.where(_mentions_absence)
    table.set_column("available", column)
    table.refuse(~(yes | no | blank | by_days), "available", f"is not understood; {_REMEDY}")
    table.set_column("available", None)
    blank_is_no = yes.any() and not no.any()
    if blank.any() and yes.any() and no.any():
        table.note(f"{table.name}: a blank under {column.title!r} is taken for yes.")
    return no | (by_days & (covered == has_reason)) | (blank & blank_is_no)


def _away_by_status(table: DayTable, column: Column) -> Bools:
    """Reads a column such as `Status`, which may also be about something else."""
    away = column.where(says_away)
    if away.any() or column.where(says_at_work).any():
        table.followed.add(column.title)
        unread = ~(away | column.blank() | column.where(says_at_work))
        if values := sorted(set(column.texts()[unread])):
            table.note(
                f"Warning: {table.name}: {some(values)} under {column.title!r} is not understood, "
                "and is taken to mean at work. --absent NAME says that someone is away."
            )
    return away


def _mentions_absence(cell: Cell) -> bool:
    words = words_of(as_text(cell))
    return says_away(cell) or re.search(rf"\b(?:{LEAVE}|off)\b", words) is not None


def _weekdays(cell: Cell) -> set[int]:
    """Returns the weekdays in a cell such as `Mon, Wed` or `Mon-Thu`, if it has nothing else."""
    pieces = re.split(r"\s*([-,;/&+]|\s(?:to|and)\s|\s)\s*", plain_text(cell))
    words = [word.replace("days", "day") if len(word) > 1 else "" for word in pieces[::2]]
    days = [day for day in weekdays_in(words) if day is not None]
    if len(days) < len(words) or re.search(r"\d", as_text(cell)) or says_at_work(cell):
        return set()
    found = set(days)
    for first, between, last in zip(days, pieces[1::2], days[1:], strict=False):
        if between.strip() in ("-", "to"):
            found |= {(first + step) % 7 for step in range((last - first) % 7)}
    return found


def _names_days(cell: Cell) -> bool:
    """Returns whether the cell seems to say when, and not only whether."""
    has_digits = re.search(r"\d", as_text(cell)) is not None
    return yes_or_no(cell) is None and (has_digits or bool(_weekdays(cell)))


def _covers(table: DayTable, field: str, column: Column, day: int | None) -> Bools:
    """Returns the rows whose dates or weekdays include the day, and refuses unreadable ones."""
    table.set_column(field, column)
    if day is None and (rows := column.where(_names_days) & table.usable).any():
        table.fail(int(rows.argmax()), field, "depends on the day. Say which to plan with --date")
    texts = sorted({text for cell in column.cells for text in _DATE.findall(plain_text(cell))})
    variants = []
    for days in date_variants(table, [*texts]):
        dates = dict(zip(texts, days.tolist(), strict=True))
        covered = [
            _includes(cell, dates, day or 0) if _names_days(cell) else False
            for cell in column.cells
        ]
        variants.append(np.array(covered, float)[column.codes])
    table.refuse(np.isnan(np.fmax.reduce(variants)), field, f"is not understood; {_REMEDY}")
    problem = "is ambiguous; is the day or the month first? Say --date-order dmy or mdy"
    table.refuse((variants[0] == 1 - variants[-1]), field, problem)
    table.set_column(field, None)
    return (np.array(variants) == 1).any(axis=0)


def _includes(cell: Cell, dates: dict[str, float], day: int) -> bool | None:
    """Returns whether a list of dates and ranges has the day, or None if it cannot be read."""
    if weekdays := _weekdays(cell):
        return weekday_of(day) in weekdays
    pieces = _DATE.split(plain_text(cell))
    days, between = [dates[text] for text in pieces[1::2]], pieces[::2]
    words = [re.sub(rf"\b(?:{LEAVE}|off|on)\b", "", words_of(text)).strip() for text in between]
    known = all(re.fullmatch(rf"|and|und|et|y|{_FROM}|{_UNTIL}", word) for word in words)
    if not known or words[-1] or np.isnan(days).any() or re.search(r"\d", "".join(between)):
        return None
    ranges: list[list[float]] = []
    for date, text, word in zip(days, between, words, strict=False):
        is_end = re.fullmatch(_UNTIL, word) or (ranges and _DASH.fullmatch(text.strip()))
        if is_end and ranges:
            ranges[-1][1] = date
        elif is_end:
            ranges.append([-math.inf, date])
        else:
            ranges.append([date, math.inf if re.fullmatch(_FROM, word) else date])
    if any(last < first for first, last in ranges):
        return None
    return any(first <= day <= last for first, last in ranges)


def note_absence(table: DayTable) -> None:
    """Says who is away and why, and warns of a word such as holiday in an unused column."""
    names, reasons = table.column("technician").texts(), table.column(AWAY).texts()
    works = np.isin(names, names[table.usable & (reasons == "")])
    away = dict(
        zip(names[table.usable & ~works][::-1], reasons[table.usable & ~works][::-1], strict=True)
    )
    if away:
        listed = ", ".join(f"{name} ({reason})" for name, reason in reversed(away.items()))
        table.note(f"{table.name}: away today: {listed}.")
    for column in table.unused_columns():
        rows = column.where(_mentions_absence)
        for name, text in zip(names[rows & works], column.texts()[rows & works], strict=True):
            table.note(
                f"Warning: {table.name} says {text!r:.60} under {column.title!r}, but {name} is "
                f'given work. If they are away, say --absent "{name}".'
            )
