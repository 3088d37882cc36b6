"""Finds the jobs that a log has twice, as when two exports that overlap are joined."""

import re
from array import array
from collections.abc import Collection, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Table
from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.conditions import value_key
from techsched_gym.files.tables.grids import Rows
from techsched_gym.files.tables.headers import column_key
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.model.checks import Bools, Ints

_JOB_ID = re.compile(
    r"(?:job|task|work ?order|wo|order|service order|ticket|call|visit|appointment|booking|entry"
    r"|time entry|worklog|record)(?:id|no|nr|num|number|ref|reference|#)"
    r"|workorder|wo|ticket|job|id|ref|reference|auftrag(?:s?(?:nr|nummer|id))?|werkbon(?:nummer)?"
    r"|ordernummer|(?:n|no|numero)?(?:d|de)?intervention|ordendetrabajo"
)
# Two exports of one job may differ in these columns.
_ABOUT_THE_EXPORT = re.compile(
    r"^$|\b(?:export\w*|extract\w*|download\w*|updated|modified|source|file|batch|unnamed|index"
    r"|row|status|invoiced?|paid)\b"
)
_WITHOUT_IDS = (
    "person, start and end of an earlier row, because the log has no job ids "
    "(--column task_id=HEADER names them)"
)
_NO_ID = frozenset(["", "-", "0", "n/a", "na", "none", "null", "tbd", "?"])
_TIMES = ("date", "duration", "start", "end", "timestamp")
_COMPARED = (*_TIMES, "technician", "task_type", "lifecycle", "case")  # what makes a job the same


def job_id_place(header: Sequence[str], fields: Collection[int]) -> int | None:
    """Returns the index of the column of job ids, if any, among those that are not `fields`."""
    places = [
        i for i, t in enumerate(header) if i not in fields and _JOB_ID.fullmatch(column_key(t))
    ]
    return min(places, key=lambda i: column_key(header[i]) in ("id", "job"), default=None)


class RepeatFinder:
    """Finds repeated rows. It keeps only hashes of ids and other cells, to save memory."""

    def __init__(
        self, header: Sequence[str], id_place: int | None, fields: Collection[int]
    ) -> None:
        self._header, self._id_place = header, id_place
        self._further = [
            place
            for place, title in enumerate(header)
            if place != id_place
            and place not in fields
            and not _ABOUT_THE_EXPORT.search(words_of(title))
        ]
        self._numbers, self._ids, self._rests = array("q"), array("q"), array("q")

    def watch(self, rows: Rows) -> Rows:
        """Yields the same rows, and records the hashes of each."""
        width, id_place = len(self._header), self._id_place
        further = itemgetter(*self._further) if self._further else None
        for number, row in rows:
            cells = row if len(row) >= width else [*row, *[""] * (width - len(row))]
            job_id = "" if id_place is None else as_text(cells[id_place]).strip().lower()
            self._numbers.append(number)
            self._ids.append(0 if job_id in _NO_ID else hash(job_id))
            self._rests.append(hash(further(cells)) if further else 0)
            yield number, row

    def leave_out_repeats(self, table: Table) -> None:
        """Leaves out each row that has an earlier row's id and says the same about the job.

        Equal rows without an id may be different jobs, so they stay.
        """
        seen = np.searchsorted(self._numbers, table.row_numbers)
        ids, rests = np.asarray(self._ids)[seen], np.asarray(self._rests)[seen]
        del self._numbers[:], self._ids[:], self._rests[:]
        if self._id_place is None or self._is_other_id(table, ids):
            if table.has_one_column("start") and table.has_one_column("end"):
                times = [table.column(field, peek=True).codes for field in ("start", "end")]
                rows = _repeats([*times, rests], table.usable, with_first=True)
                _note_kept(table, _repeats([rests, *_job_keys(table, rows)], rows), _WITHOUT_IDS)
            return
        title = self._header[self._id_place]
        rows = _repeats([ids], table.usable & (ids != 0), with_first=True)
        keys = [ids, *_job_keys(table, rows)]
        repeats = _repeats([rests, *keys], rows)
        if count := table.leave_out(repeats, "it repeats an earlier row"):
            table.note(
                f"{table.name}: left out {counted(count, 'repeat')} of an earlier row, with the "
                f"same {title}, person, date and time. The first is row "
                f"{table.row_numbers[repeats.argmax()]}."
            )
        why = f"{title}, person, date and time of an earlier row, because other columns differ"
        _note_kept(table, _repeats(keys, rows & ~repeats), why)

    def _is_other_id(self, table: Table, ids: Ints) -> bool:
        """Returns whether a column ID or Task ID only numbers the people or the task types."""
        key = column_key(self._header[self._id_place or 0])
        field = {"id": "technician", "taskid": "task_type"}.get(key)
        if field is None or not table.has_one_column(field):
            return False
        column = table.column(field, peek=True)
        id_of = np.zeros(len(column.cells), np.int64)
        id_of[column.codes] = ids
        return bool((id_of[column.codes] == ids).all())


def _note_kept(table: Table, rows: Bools, why: str) -> None:
    """Tells the user about rows that look like repeats but were kept."""
    if rows.any():
        table.note(
            f"{table.name}: kept {counted(int(rows.sum()), 'row')} with the {why}. The first is "
            f"row {table.row_numbers[rows.argmax()]}; delete any that are the same job twice."
        )


def _job_keys(table: Table, rows: Bools) -> list[Ints]:
    """Returns, for each compared field, codes that are equal where the `rows` are."""
    fields = [field for field in _COMPARED if table.has_one_column(field)]
    return [_same_values(table.column(field, peek=True), rows) for field in fields]


def _same_values(column: Column, rows: Bools) -> Ints:
    """Returns a code for each of the `rows`, which ignores case, accents and trailing zeros."""
    codes = np.unique(column.codes[rows])
    texts = (value_key(column.cells[code]) for code in codes.tolist())
    # One export may write 1.5 where another writes 1.50.
    keys = (re.sub(r"^(\d+)(?:[.,]0*|([.,]\d*?[1-9])0*)$", r"\1\2", text) for text in texts)
    merged = np.zeros(len(column.cells), np.int64)
    merged[codes] = encode_column("", keys).codes
    return merged[column.codes]


def _repeats(keys: Sequence[Ints], rows: Bools, with_first: bool = False) -> Bools:
    """Returns those `rows` whose keys all equal an earlier one's, and `with_first` that one too."""
    frame = pd.DataFrame({i: key[rows] for i, key in enumerate(keys)})
    repeats = np.zeros(len(rows), bool)
    repeats[rows] = frame.duplicated(keep=False if with_first else "first")
    return repeats
