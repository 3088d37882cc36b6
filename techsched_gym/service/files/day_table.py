"""Adds to `Table` what the readers of the tasks, the team and an earlier plan have in common."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from techsched_gym.files.tables import Table
from techsched_gym.files.tables.break_headers import is_break_header
from techsched_gym.files.tables.cells import Cell, plain_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import Moments, has_time_of_day, time_part
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.times_of_day import PLAIN_NUMBER, SAMPLE, lacks_am_pm
from techsched_gym.model.checks import Bools, Ints
from techsched_gym.service.files.slips import advice_on_unknown

_CLOCK_NUMBER = re.compile(r"(?:[01]?\d|2[0-4])[.,]?[0-5][05]")


class DayTable(Table):
    """A table about one day. It names people and types of a workforce, and its rows can change.

    Its first note names every column that no reader has read. A column counts as read once
    `column` or `set_column` has had it, or its header is in `followed`.
    """

    def columns_like(self, field: str, pattern: str) -> list[Column]:
        """Returns the other column that the user gave for the field, or all whose headers fit."""
        columns = self.other_columns
        given = [column for column in columns if self.is_given(field, column)]
        named = [column for column in columns if words_of(column.title) == field]
        usual = [column for column in columns if re.fullmatch(pattern, words_of(column.title))]
        return given or named + [column for column in usual if words_of(column.title) != field]

    def other_column(self, field: str, pattern: str) -> Column | None:
        """Returns the first of `columns_like`, if there is one."""
        if not (columns := self.columns_like(field, pattern)):
            return None
        first = columns[0]
        if any(c.title == first.title and c.by_row() != first.by_row() for c in columns[1:]):
            raise ValueError(f"{self.name} has more than one column {first.title!r}. Rename one")
        return first

    @property
    def file_columns(self) -> list[Column]:
        """All the columns that have a header, as the file has them."""
        return [*self._field_columns, *self.other_columns]

    def unused_columns(self) -> list[Column]:
        """Returns the columns that hold something, and that no reader has read so far."""
        read = self.followed | {part for title in self.followed for part in title.split(" + ")}
        unused = [c for c in self.file_columns if c.title not in read and not c.blank().all()]
        return sorted(unused, key=lambda column: self.header.index(column.title))

    def _about_columns(self) -> list[str]:
        unused = [f"{column.title!r:.50}" for column in self.unused_columns()]
        unused += [f"the column without a header that has {cell!r:.50}" for cell in self._untitled]
        return super()._about_columns() + [f"not used: {', '.join(unused)}"] * bool(unused)

    def _is_worth_telling(self, field: str, title: str) -> bool:
        """A column is told once, unless the user chose it or its header says what it is."""
        is_first = field == next(f for f in self._used if self._columns[f].title == title)
        is_evident = field in words_of(title).split() or is_break_header(title)
        is_chosen = field in (self.options.columns or {}) and field not in self.unmatched
        return (
            is_first and not (is_evident or is_chosen) and super()._is_worth_telling(field, title)
        )

    def note_unused_times(self, column: Column, rows: Bools, remark: str) -> None:
        """Tells the user if a column of dates has a time of day in one of these rows."""
        if (rows := rows & self.usable & column.where(lambda cell: bool(time_part(cell)))).any():
            self.note(
                f"{self.name}: the time of day under {column.title!r} is not used in "
                f"{counted(len(set(self.row_numbers[rows])), 'row')}, such as row "
                f"{self.row_numbers[rows][0]}. {remark}"
            )

    def remove_left_out(self) -> Ints:
        """Makes the table shorter by the rows that were left out, and returns those that stay."""
        self.take_rows(rows := np.flatnonzero(~self._left_out))
        return rows

    def take_rows(self, rows: Ints) -> None:
        """Keeps only these rows, in this order. A row may be taken several times."""
        self._change_columns(lambda column: column.subset(rows))
        self.row_numbers, self._cause = self.row_numbers[rows], self._cause[rows]
        self._left_out = self._left_out[rows]

    def add_rows(self, cells: Mapping[str, Sequence[Cell]], numbers: Ints) -> None:
        """Appends rows, given their cells by header. Any other column is blank in them."""

        def longer(column: Column) -> Column:
            added = cells.get(column.title, [""] * len(numbers))
            return encode_column(column.title, [*column.by_row(), *added])

        self._change_columns(longer)
        self.row_numbers = np.append(self.row_numbers, numbers)
        self._cause = np.pad(self._cause, (0, len(numbers)))
        self._left_out = np.pad(self._left_out, (0, len(numbers)))

    def _change_columns(self, change: Callable[[Column], Column]) -> None:
        self._columns = {field: change(column) for field, column in self._columns.items()}
        self.other_columns = list(map(change, self.other_columns))
        self._field_columns = list(map(change, self._field_columns))

    def causes(self) -> list[str]:
        """Returns the first fault of each row, or an empty string."""
        return [self._causes[cause] for cause in self._cause.tolist()]

    def lookup(self, field: str, known: Sequence[str], optional: bool = False) -> Ints:
        """Returns what `find` does, but refuses a name that the workforce does not have."""
        found = self.find(field, known, optional)
        self.refuse_unknown((found < 0) & ~self.blank(field), field, known)
        return found

    def refuse_unknown(self, rows: Bools, field: str, known: Sequence[str]) -> None:
        """Refuses rows whose technician or task type is not `known`, with advice on the first."""
        if (rows := rows & self.usable).any():
            name = self.texts(field)[rows.argmax()]
            advice = advice_on_unknown(field, name, known)
            self.refuse(rows, field, f"is unknown; {advice}")
            self.note(f"{self.name}: {field} {name!r} is unknown; {advice}.")  # It was skipped.

    def find_time_column(self, field: str, headers: str) -> None:
        """Takes another column for a missing field, if its header matches and it holds times.

        The cells decide as well as the header, because From and To may be addresses.
        """
        column = None if field in self else self.other_column(field, headers)
        if column is None:
            return
        texts = [text for text in map(plain_text, column.cells[:SAMPLE]) if text]
        words = words_of(column.title)
        numbers = PLAIN_NUMBER if " " in words or words == field else _CLOCK_NUMBER
        times = sum(bool(has_time_of_day(text) or numbers.fullmatch(text)) for text in texts)
        if self.is_given(field, column) or 2 * times > len(texts):
            self.set_column(field, column)

    def starts_with_zero(self, field: str) -> Bools:
        """Returns the rows with a time such as 02:00. A workbook always gives 02:00:00."""
        padded = re.compile(r"(?:^|[ t])0\d:\d\d$")
        return self.column(field).where(lambda cell: bool(padded.search(plain_text(cell))))

    def may_be_after_noon(self, field: str, moments: Moments) -> Bools:
        """Returns the usable rows whose time has neither am or pm nor a leading zero."""
        return lacks_am_pm(self, field, moments, self.usable) & ~self.starts_with_zero(field)
