"""Parses the columns of a user's table as names, numbers, durations, dates and times.

A fault is reported with its file and row. With `skip_bad_rows`, the row is marked instead: every
method still returns a value for every row, NaN or -1 where there is none, and the caller keeps the
`usable` rows once it has read all the columns that it needs.
"""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from techsched_gym.files.tables import durations, values
from techsched_gym.files.tables.cells import AmbiguityError, Cell, Fault, as_text
from techsched_gym.files.tables.columns import Column, encode_column
from techsched_gym.files.tables.dates import Moments, parse_dates, parse_moments
from techsched_gym.files.tables.names import counted, match_names, some, usual_spellings
from techsched_gym.files.tables.rows import TableRows
from techsched_gym.files.tables.writing import unguard
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints

MIN_DURATION, MAX_DURATION = 1e-6, 1e8  # durations


def _as_name(cell: Cell) -> str:
    return unguard(unicodedata.normalize("NFC", as_text(cell)))


class Table(TableRows):
    """A user's table, whose columns are found by field name and parsed on request.

    A field is our name for a column, such as `task_type`, whatever its header in the file.
    Where a method takes `optional`, it allows blank cells, and a table without the column.

    Args:
        source: The path of a CSV, TSV, xlsx, xls or ods file, or a data frame.
        required: The fields that it must have.
        optional: The fields that it may have.
        recognised: The fields that may go by their usual headers. By default, the required ones.
        last_resort: Further headers for a field, with commas between, if it has no usual one.
        keep_others: Keeps the remaining columns, for `others`. Given a test of a header, it keeps
            those that pass it and those that the options name.
        **table_options: How to read the table. See `TableOptions`.

    Raises:
        ValueError: If the file cannot be read, or lacks a required column.

    Examples:
        >>> import pandas as pd
        >>> from techsched_gym.files.tables import Table
        >>> table = Table(pd.DataFrame({"Time Spent": ["1:30", "45 min"]}), ["duration"])
        >>> table.durations("duration").tolist()
        [1.5, 0.75]
    """

    def _checked_column(self, field: str, optional: bool) -> Column:
        """Returns the field's column, and refuses errors and, unless `optional`, blanks."""
        column = self.column(field)
        for fault in Fault:
            if fault in column.cells:
                self.refuse(column.codes == column.cells.index(fault), field, fault.value)
        if not optional and "" in column.cells:
            blank = column.blank()
            advice = f"; --column {field}=HEADER takes another column" if blank.all() else ""
            self.refuse(blank, field, f"is empty{advice}")
        return column

    @contextmanager
    def locating_ambiguity(self, field: str, column: Column) -> Iterator[None]:
        """Turns an `AmbiguityError` about one of the column's cells into an error with its row."""
        try:
            yield
        except AmbiguityError as error:
            self.fail(int((column.codes == error.index).argmax()), field, str(error))

    def _parsed(
        self, field: str, optional: bool, kind: str, parse: Callable[[list[Cell]], Floats]
    ) -> Floats:
        """Parses the field's distinct cells, and refuses the rows that are not of this `kind`."""
        column = self._checked_column(field, optional)
        with self.locating_ambiguity(field, column):
            parsed = parse(column.cells)[column.codes]
        if (unread := np.isnan(parsed)).any():
            self.refuse(unread & ~column.blank(), field, f"is not {kind}")
        return parsed

    def names(self, field: str, optional: bool = False) -> tuple[list[str], Ints]:
        """Returns the distinct names as typed, in the file's order, and each row's index or -1."""
        column = self._checked_column(field, optional)
        texts = list(map(_as_name, column.cells))
        names = list(dict.fromkeys(filter(None, texts)))
        index = {name: i for i, name in enumerate(names)}
        return names, np.array([index.get(text, -1) for text in texts], np.int64)[column.codes]

    def texts(self, field: str) -> list[str]:
        """Returns each row's cell as a name, or an empty string. It refuses no row."""
        return list(map(_as_name, self.column(field).by_row()))

    def merged_names(self, field: str) -> tuple[list[str], Ints]:
        """Returns what `names` does, but merges spellings that differ in case or accents."""
        names, codes = self.names(field)
        usual = usual_spellings(names, np.bincount(codes[codes >= 0], minlength=len(names)))
        if changed := [(a, b) for a, b in zip(names, usual, strict=True) if a != b]:
            others, kept = zip(*changed, strict=True)
            self.note(f"{self.name}: took {some(others)} to be the same {field} as {some(kept)}.")
        merged = encode_column(field, usual)
        return [as_text(cell) for cell in merged.cells], np.append(merged.codes, -1)[codes]

    def find(self, field: str, known: Sequence[str], optional: bool = False) -> Ints:
        """Returns each row's index among the `known` names, or -1. See `match_names`."""
        names, codes = self.names(field, optional)
        return np.append(match_names(names, known), -1)[codes]

    def _as_numbers(self, cells: Sequence[Cell]) -> Floats:
        return values.parse_numbers(cells, self.options.decimal, self._separator)

    def numbers(
        self,
        field: str,
        low: float = -checks.LARGEST,
        high: float = checks.LARGEST,
        optional: bool = False,
    ) -> Floats:
        """Returns each row's number, and refuses those that are not from `low` to `high`."""
        numbers = self._parsed(field, optional, "a number", self._as_numbers)
        self.refuse((numbers < low) | (numbers > high), field, f"must be from {low:g} to {high:g}")
        return numbers

    def flags(self, field: str, optional: bool = False) -> Floats:
        """Returns 1 for each yes or true, and 0 for each no or false."""
        return self._parsed(field, optional, "yes or no", values.parse_flags)

    def _as_durations(self, field: str, cells: Sequence[Cell], unit: str | None = None) -> Floats:
        """Parses cells as durations, and records the field's unit."""
        options = replace(self.options, time_unit=unit or self.options.time_unit)
        title = self.column(field).title
        parsed = durations.parse_durations(cells, title, options, self._separator)
        self.units[field] = parsed.unit
        self.note(parsed.note)
        return parsed.values

    def _parsed_or_nan(
        self, field: str, parse: Callable[[list[Cell]], Floats], low: float, high: float
    ) -> Floats:
        """Parses a column that rows can do without. An unusable cell gives NaN and a note."""
        column = self.column(field)
        with self.locating_ambiguity(field, column):
            parsed = parse(column.cells)[column.codes]
        usable = (parsed >= low) & (parsed <= high)
        if lost := int((~usable & ~column.blank() & self.usable).sum()):
            self.note(f"{self.name}: passed over an unusable {field} in {counted(lost, 'row')}.")
        return np.where(usable, parsed, np.nan)

    def loose_durations(self, field: str) -> Floats:
        """Returns each row's duration, or NaN where it is missing or unusable."""
        return self._parsed_or_nan(
            field, partial(self._as_durations, field), MIN_DURATION, MAX_DURATION
        )

    def loose_numbers(self, field: str, low: float, high: float) -> Floats:
        """Returns each row's number, or NaN where it is missing or not from `low` to `high`."""
        return self._parsed_or_nan(field, self._as_numbers, low, high)

    def loose_dates(self, field: str) -> Floats:
        """Returns each row's date, or NaN where it is missing or unreadable."""
        return self._parsed_or_nan(field, self._as_dates, 0, np.inf)

    def durations(
        self, field: str, optional: bool = False, allow_zero: bool = False, unit: str | None = None
    ) -> Floats:
        """Returns each row's duration, in `unit` or else in the option `time_unit`.

        Without either, plain numbers stay as they are, and other forms become hours.
        """
        kind = "a number, or a time such as 1:30 or 1h 30m"
        parsed = self._parsed(field, optional, kind, partial(self._as_durations, field, unit=unit))
        self.refuse(parsed < 0, field, "is negative")
        if not allow_zero:
            self.refuse(parsed == 0, field, "must be positive, and is 0")
        outside = ((parsed > 0) & (parsed < MIN_DURATION)) | (parsed > MAX_DURATION)
        self.refuse(outside, field, "must be from 1e-6 to 1e8")
        return parsed

    @property
    def seconds_per_unit(self) -> int:
        """The seconds in the unit that clock times are read into."""
        return durations.SECONDS_IN[self.options.time_unit or "hours"]

    def moments(self, field: str, optional: bool = False, sheet_dates: bool = True) -> Moments:
        """Returns each row's time of day, with its date where it has one.

        A plain number is the time since midnight, in the `time_unit`. With `sheet_dates`, one such
        as 45726.5 is a spreadsheet's date and time. `read_time_pair` tells which is meant.
        """
        column = self._checked_column(field, optional)
        with self.locating_ambiguity(field, column):
            day, seconds, zone = parse_moments(
                column.cells, self.options.date_order, self.day_zero, sheet_dates
            )
            if (plain := np.isnan(seconds) & np.isnan(day)).any():
                cells = np.where(plain, np.array(column.cells, object), "").tolist()
                seconds[plain] = self._as_numbers(cells)[plain] * self.seconds_per_unit
        if (unread := ~(seconds >= 0)[column.codes]).any():
            self.refuse(unread & ~column.blank(), field, "has no time of day, such as 14:30")
        return Moments(day[column.codes], seconds[column.codes], zone[column.codes])

    def dates(self, field: str, optional: bool = False) -> Floats:
        """Returns each row's date, as `date.toordinal` counts."""
        return self._parsed(field, optional, "a date", self._as_dates)

    def _as_dates(self, cells: Sequence[Cell]) -> Floats:
        return parse_dates(cells, self.options.date_order, self.day_zero)
