"""Reads what a tasks file says about the day so far: its statuses, and its actual times."""

import re
from collections.abc import Collection
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.selection import Selection
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.times_of_day import PLAIN_NUMBER
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.timeline import Timeline

_START = "start|started|begin|beginn|debut|inicio|inizio"
_END = "end|ended|finish|finished|completion|ende|fin|fine|einde|eind"
_ACTUAL = "actual|act|real|reel|tatsachlicher?s?|ist|effettiv[oa]|effectif|reelle|werkelijke?"
_EXPECTED = (
    "expected|estimated|est|projected|forecast|voraussichtlich(?:es)?|erwartetes|prevue|estimee"
    "|previst[oa]|estimad[oa]|verwachte?"
)
_TIME = "(?: (?:time|date ?time|date and time|at|on|date))?"
_HEADERS = {
    "actual_start": (
        rf"(?:(?:{_ACTUAL}) (?:{_START})|(?:{_START}) (?:{_ACTUAL})|(?:time |work |job )?started"
        rf"|begun|check(?:ed)? in|clock(?:ed)? in|time in|begonnen(?: um)?|gestartet){_TIME}"
    ),
    "actual_end": (
        rf"(?:(?:{_ACTUAL}) (?:{_END})|(?:{_END}) (?:{_ACTUAL})|(?:time |work |job )?"
        rf"(?:finished|ended|completed)|check(?:ed)? out|clock(?:ed)? out|time out"
        rf"|(?:beendet|erledigt)(?: um)?){_TIME}|done at|completion time"
    ),
    "expected_end": rf"(?:(?:{_EXPECTED}) (?:{_END})|(?:{_END}) (?:{_EXPECTED})){_TIME}",
}
FIELDS = tuple(_HEADERS)
_NO_TIME = ("-", "n/a", "none", "null", "tbd")


@dataclass(frozen=True, eq=False, kw_only=True)
class Statuses:
    """What the file says about each of n rows. It may say none of these things."""

    is_listed: Bools  # False for a row that only the earlier plan has
    is_done: Bools
    is_under_way: Bools
    is_on_the_way: Bools  # Its person has set out, but the work has not begun.
    is_unfinished: Bools  # It may or may not have begun, as with a No under Completed.
    is_open: Bools  # It has not begun.

    def of_rows(self, rows: Ints) -> Self:
        return type(self)(**{f.name: getattr(self, f.name)[rows] for f in fields(self)})


def read_statuses(selection: Selection, ids: list[str], is_listed: Bools, done: Bools) -> Statuses:
    """Returns the statuses. If a crew's rows differ, the one that is furthest on counts.

    Of the rows with a status such as completed, only those in `done` count as done.
    """
    task = np.unique(ids, return_inverse=True)[1]

    def any_row(rows: Bools) -> Bools:
        return np.isin(task, task[rows & is_listed])

    under_way = any_row(selection.started & ~selection.on_the_way)
    is_done = any_row(selection.finished & done) & ~under_way
    has_begun = under_way | is_done
    return Statuses(
        is_listed=is_listed,
        is_done=is_done,
        is_under_way=under_way,
        is_on_the_way=any_row(selection.on_the_way) & ~has_begun,
        is_unfinished=any_row(selection.unfinished) & ~has_begun,
        is_open=any_row(selection.open) & ~has_begun,
    )


def progress_columns(table: DayTable) -> dict[str, Column]:
    """Returns the column of each field that the file has. One of dates alone is passed over."""

    def has_times(column: Column) -> bool:
        texts = map(plain_text, column.cells)
        if re.search(r"\b(?:date|on)$", words_of(column.title)):
            return any(":" in text and not text.endswith("00:00:00") for text in texts)
        return any(re.search(r"\d[:h]\d|\d ?[ap]m", t) or _is_time_number(t) for t in texts)

    found = {}
    for field, headers in _HEADERS.items():
        columns = table.columns_like(field, headers)
        if timed := [c for c in columns if table.is_given(field, c) or has_times(c)]:
            cells = ["" if plain_text(cell) in _NO_TIME else cell for cell in timed[0].cells]
            found[field] = Column(timed[0].title, cells, timed[0].codes)
    return found


def _is_time_number(text: str) -> bool:
    """Under a header such as Completed, 0 and 1 mean no and yes."""
    return bool(PLAIN_NUMBER.fullmatch(text)) and text not in ("0", "1")


def has_actual_time(table: DayTable, ids: Collection[str]) -> Bools:
    """Returns the rows that have one of these ids, and an actual start or end."""
    columns, rows = progress_columns(table), np.zeros(len(table), bool)
    for field in FIELDS[:2]:
        rows |= field in columns and ~columns[field].blank()
    return rows & np.array([task_id in ids for task_id in table.texts("task_id")], bool)


def read_progress_times(
    table: DayTable, is_listed: Bools, timeline: Timeline, working_day: float, zero: float
) -> Floats:
    """Returns (3, n): the times in `FIELDS`, or NaN. A clock time counts from `zero`."""
    times = np.full((len(FIELDS), len(table)), np.nan)
    for field, column in progress_columns(table).items():
        codes = np.where(is_listed, column.codes, len(column.cells))
        table.set_column(field, Column(column.title, [*column.cells, ""], codes))
        read = timeline.read(table, field, working_day)
        is_clock = table.column(field).where(lambda c: not PLAIN_NUMBER.fullmatch(plain_text(c)))
        if (old := is_clock & timeline.is_earlier_day(read * table.seconds_per_unit)).any():
            table.note(
                f"{table.name}: times of earlier days under {column.title!r} are not used, as in "
                f"row {table.row_numbers[old][0]}."
            )
        times[FIELDS.index(field)] = np.where(old, np.nan, (read - zero * is_clock).clip(0))
    return times
