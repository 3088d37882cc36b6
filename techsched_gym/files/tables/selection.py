"""Chooses the rows of a log or a tasks file that count, by `--where` and by their status."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from techsched_gym.files.tables import status_words
from techsched_gym.files.tables.cells import as_text, plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.conditions import ANY_VALUE, Condition, parse_conditions, value_key
from techsched_gym.files.tables.headers import list_titles
from techsched_gym.files.tables.names import counted, some
from techsched_gym.files.tables.status_words import Status, words_of
from techsched_gym.files.tables.table import Table
from techsched_gym.files.tables.values import parse_flags
from techsched_gym.model.checks import Bools

_OF_A_JOB = (
    "job|task|work|work order|workorder|order|wo|ticket|visit|appointment|booking|service"
    "|service appointment|call|activity|completion|system|current|final|field|resource booking"
)
_STATUS = re.compile(
    rf"(?:(?:{_OF_A_JOB}) )?status(?: (?:name|code|text|category|description))?|jobstatus"
    r"|(?:auftrags|einsatz|bearbeitungs|termin|werkbon|order)status|statut(?: .*)?|estatus"
    rf"|(?:{_OF_A_JOB}) (?:state|outcome|result)"
)
# A column with one of these headers holds statuses only if its words say so. State may be Texas.
_MAYBE_STATUS = re.compile(
    r"state|stage|outcome|result|resolution|disposition|zustand|ergebnis|resultat|resultado|esito"
    r"|(?:etat|estado|stato|situacao)(?: .*)?|toestand|stan|tila"
)
_ACTIVITY = re.compile(
    r"(?:(?:activity|entry|time|time entry|timesheet|hours?|labou?r|line|record|event|work|pay) )?"
    r"(?:type|category|kind|code)|activity(?: name)?|task|tatigkeit(?:sart)?|aktivitat|zeitart|art"
    r"|typ|activite|actividad|attivita|atividade|activiteit|uursoort|aktivitet|tipo|czynnosc"
)
_YES_OR_NO = re.compile(r"(?:is )?(?:(cancell?ed|no show|storniert)|completed?|done|erledigt)")
_SHOWN = 8  # values in a message
# Cells with more distinct values than this are free text or ids, and not a list of activities.
_MAX_ACTIVITIES = 1000


def may_select_rows(title: str) -> bool:
    """Returns whether a column with this header may say that a row is not a job."""
    words = words_of(title)
    return any(p.fullmatch(words) for p in (_STATUS, _MAYBE_STATUS, _ACTIVITY, _YES_OR_NO))


class Selection:
    """Leaves rows of a table out, and notes how many and why. `--where` is applied at once.

    Args:
        table: Must have kept the columns that `--where` names or that `may_select_rows`.
        shared: Whether another file may have the columns that `--where` names. The caller then
            has to check `unmatched`.
        used_elsewhere: The headers of the conditions that were applied to another file. Such a
            condition is not applied here if it is about a status, or if no row meets it.
    """

    def __init__(
        self, table: Table, shared: bool = False, used_elsewhere: Collection[str] = ()
    ) -> None:
        self._table = table
        self._asked_for: dict[str, set[str]] = {}  # by title, the values that --where keeps
        self.unmatched: list[Condition] = []
        # The rows with each status. Those that are `unfinished` have a No under Completed.
        self.finished, self.started, self.on_the_way = np.zeros((3, len(table)), bool)
        self.open, self.unfinished = np.zeros((2, len(table)), bool)
        for condition in parse_conditions(table.options.where):
            column = table.column_titled(condition.header)
            if column is None:
                self.unmatched.append(condition)
            elif condition.header not in used_elsewhere or self._applies_here(condition, column):
                self._apply(condition, column)
        if self.unmatched and not shared:
            raise missing_column(self.unmatched[0], [table])

    def _applies_here(self, condition: Condition, column: Column) -> bool:
        """Returns whether a condition that another file used applies here too, and notes if not."""
        suits = not self._is_status(column) and bool(_meets(condition, column).any())
        if not suits:
            self._table.note(f"{self._table.name}: {condition} is not applied to this file.")
        return suits

    def _apply(self, condition: Condition, column: Column) -> None:
        """Leaves out the rows that do not meet the condition."""
        table, meets = self._table, _meets(condition, column)
        table.followed.add(column.title)
        if len(table) and not meets.any():
            raise ValueError(
                f"{table.name}: no row meets {condition}. The column {column.title!r} has "
                f"{_list_values(column, ~meets)}"
            )
        present = {ANY_VALUE, *map(value_key, column.cells)}
        named = condition.wanted + condition.unwanted
        if absent := [value for value in named if value_key(value) not in present]:
            table.note(f"{table.name}: no row has {some(absent)} in the column {column.title!r}.")
        self._asked_for[column.title] = set(map(value_key, condition.wanted))
        if count := table.leave_out(~meets, f"it does not meet {condition}"):
            table.note(f"{table.name}: left out {counted(count, 'row')} by {condition}.")

    def _is_status(self, column: Column) -> bool:
        """Returns whether the column holds statuses, by `--column`, its header or its cells."""
        given = (self._table.options.columns or {}).get("status")
        if given and (chosen := self._table.column_titled(given)) is not None:
            return chosen.title == column.title
        words = words_of(column.title)
        if _MAYBE_STATUS.fullmatch(words):
            texts = map(as_text, column.cells[:_MAX_ACTIVITIES])
            return any(
                status_words.status_of(text) in (Status.FINISHED, Status.CANCELLED)
                or status_words.exact_status(text) is Status.OPEN
                for text in texts
            )
        return _STATUS.fullmatch(words) is not None

    def leave_out_statuses(
        self,
        unwanted: Collection[Status],
        mentioned: Collection[Status] = (),
        kept_if_finished: Bools | None = None,
    ) -> None:
        """Leaves out the rows with an `unwanted` status, and notes unknown and `mentioned` ones.

        The rows that are `kept_if_finished` are not left out for being finished, nor mentioned.
        """
        table = self._table
        kept = np.zeros(len(table), bool) if kept_if_finished is None else kept_if_finished

        def leave_out(column: Column, meanings: list[Status | None]) -> None:
            finished = _rows_with(column, meanings, [Status.FINISHED])
            self.finished |= finished
            self.started |= _rows_with(column, meanings, [Status.STARTED])
            self._leave_out(column, _rows_with(column, meanings, unwanted) & ~(finished & kept))

        for column in table.other_columns:
            if self._is_status(column):
                meanings = status_words.statuses_of([as_text(cell) for cell in column.cells])
                leave_out(column, meanings)
                self.open |= _rows_with(column, meanings, [Status.OPEN])
                self.on_the_way |= _rows_with(column, meanings, [Status.STARTED]) & column.where(
                    lambda cell: bool(status_words.ON_THE_WAY.search(words_of(as_text(cell))))
                )
                unknown = _rows_with(column, meanings, [None]) & ~column.blank()
                self._note_kept(column, unknown, "is not a known status")
                started = _rows_with(column, meanings, mentioned) & ~kept
                self._note_kept(column, started, "says that the work has begun")
            elif match := _YES_OR_NO.fullmatch(words_of(column.title)):
                flags = parse_flags(column.cells)
                if all(cell == "" for cell in np.array(column.cells, object)[np.isnan(flags)]):
                    cancelled, done = {1: Status.CANCELLED}, {1: Status.FINISHED, 0: Status.OPEN}
                    leave_out(column, [(cancelled if match[1] else done).get(f) for f in flags])
                    self.unfinished |= (flags == 0)[column.codes] & (not match[1])

    def leave_out_activities(self) -> None:
        """Leaves out a log's travel, breaks and other time that is not spent on a job."""
        for column, unwanted in self._activity_columns():
            meanings = [status_words.exact_status(as_text(cell)) for cell in column.cells]
            rows = _rows_with(column, meanings, unwanted)
            if (self._table.usable & ~rows).any():  # or else this is the firm's work
                self._leave_out(column, rows)

    def _activity_columns(self) -> Iterator[tuple[Column, list[Status]]]:
        """Yields each column that says what the time was spent on, with the kinds to leave out."""
        task_type = self._table.column("task_type", peek=True)
        yield task_type, [Status.OFF_JOB]
        types = set(map(plain_text, task_type.cells))
        unwanted = [Status.OFF_JOB, Status.CANCELLED]
        # Training beside a type of Repair is not a repair. Beside a type of Training, it is a job.
        if not any(status_words.exact_status(name) is Status.OFFICE for name in types):
            unwanted.append(Status.OFFICE)
        for column in self._table.other_columns:
            if _ACTIVITY.fullmatch(words_of(column.title)) and len(column.cells) < _MAX_ACTIVITIES:
                yield column, unwanted

    def _not_asked_for(self, column: Column) -> Bools:
        """Returns the rows whose value `--where` does not explicitly keep."""
        asked_for = self._asked_for.get(column.title)
        return ~_rows_in(column, asked_for) if asked_for else np.ones(len(self._table), bool)

    def _leave_out(self, column: Column, rows: Bools) -> None:
        """Leaves out the rows with a note, except those whose value `--where` keeps."""
        table = self._table
        table.followed.add(column.title)
        if not (rows := rows & self._not_asked_for(column) & table.usable).any():
            return
        for value, count in _count_values(column, rows).items():
            table.left_out[f"{column.title} is {value}"] += count
        table.leave_out(rows)
        table.note(
            f"{table.name}: left out {counted(int(rows.sum()), 'row')} whose {column.title} is "
            f"{_list_values(column, rows)}. To choose yourself, say "
            f'--where "{column.title}=VALUE" for each value to keep, or {ANY_VALUE} for all.'
        )

    def _note_kept(self, column: Column, rows: Bools, remark: str) -> None:
        """Tells the user about doubtful rows that were kept."""
        if (rows := rows & self._not_asked_for(column) & self._table.usable).any():
            self._table.note(
                f"{self._table.name}: kept {counted(int(rows.sum()), 'row')} whose {column.title} "
                f"{remark}: {_list_values(column, rows)}. To leave a value out, say "
                f'--where "{column.title}!=VALUE".'
            )


def missing_column(condition: Condition, tables: Collection[Table]) -> ValueError:
    """Returns the error for a condition whose column none of the tables has."""
    files = "; ".join(f"{table.name} has {list_titles(table.header)}" for table in tables)
    return ValueError(
        f"there is no column {condition.header!r} for {condition}, which chooses rows of a log or "
        f"a tasks file: {files}"
    )


def _rows_in(column: Column, keys: Collection[str]) -> Bools:
    """Returns the rows whose `value_key` is among the keys."""
    return column.where(lambda cell: ANY_VALUE in keys or value_key(cell) in keys)


def _meets(condition: Condition, column: Column) -> Bools:
    """Returns the rows that meet the condition."""
    wanted = _rows_in(column, set(map(value_key, condition.wanted or [ANY_VALUE])))
    return wanted & ~_rows_in(column, set(map(value_key, condition.unwanted)))


def _rows_with(
    column: Column, meanings: list[Status | None], wanted: Collection[Status | None]
) -> Bools:
    """Returns the rows whose meaning is `wanted`. `meanings` has one for each distinct cell."""
    return np.array([meaning in wanted for meaning in meanings], bool)[column.codes]


def _count_values(column: Column, rows: Bools) -> Counter[str]:
    """Counts how many of the rows have each value."""
    tally: Counter[str] = Counter()
    for code, count in zip(*np.unique(column.codes[rows], return_counts=True), strict=True):
        tally[as_text(column.cells[code])] += int(count)
    return tally


def _list_values(column: Column, rows: Bools) -> str:
    """Returns the rows' commonest values with their counts, for a message."""
    tally = _count_values(column, rows).most_common()
    return some([f"{value!r:.50} ({count:,})" for value, count in tally], _SHOWN, str)
