"""Opens a user's table, and tracks which column is which field and which rows can be used."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn, TypeAlias, Unpack

import numpy as np
import pandas as pd

from techsched_gym.files.atomic import PathLike
from techsched_gym.files.tables import grids, workbooks
from techsched_gym.files.tables.cells import Fault, as_text
from techsched_gym.files.tables.columns import Column, agreeing_column, join_columns, read_body
from techsched_gym.files.tables.decoding import read_bytes
from techsched_gym.files.tables.grids import Grid
from techsched_gym.files.tables.headers import Columns, WantedFields, column_key, list_titles
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.options import TableKeywords, TableOptions
from techsched_gym.model.checks import Bools, Ints

Source: TypeAlias = PathLike | pd.DataFrame

_SKIP_HINT = "--skip-bad-rows goes on without such rows"


def open_grid(source: Source, name: str, wanted: WantedFields, options: TableOptions) -> Grid:
    """Returns the header and the rows of a text file, a workbook or a data frame."""
    if isinstance(source, pd.DataFrame):
        return grids.frame_grid(source, name, wanted)
    data = read_bytes(source)
    if workbooks.is_workbook(data):
        return workbooks.workbook_grid(data, name, wanted, options.sheet, options.skip_bad_rows)
    return grids.text_grid(data, name, wanted, options.encoding)


class TableRows:
    """A table's cells, before they are parsed. Use its subclass `Table`, which has the details."""

    can_skip_rows = True  # False for a table to which `--skip-bad-rows` does not apply

    def __init__(
        self,
        source: Source,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        recognised: Sequence[str] | None = None,
        last_resort: Mapping[str, str] | None = None,
        keep_others: bool | Callable[[str], bool] = False,
        **table_options: Unpack[TableKeywords],
    ) -> None:
        self.name = "the data frame" if isinstance(source, pd.DataFrame) else str(source)
        self.options = options = TableOptions(**table_options)
        recognised = required if recognised is None else recognised
        wanted = WantedFields(
            required, optional, recognised, options.columns or {}, last_resort or {}
        )
        grid = open_grid(source, self.name, wanted, options)
        self.header, self._separator = grid.header, grid.separator
        self.day_zero = grid.day_zero
        self.unmatched = wanted.unmatched(grid.header)  # fields whose given header is not here
        self._remarks: list[str] = []

        found = wanted.match(grid.header)
        for name in wanted.redundant(found, self.unmatched):
            del found[name]
        places = {name: {i for columns in found[name] for i in columns} for name in found}
        used = set().union(*places.values())
        needed = set().union(*(places.get(name, ()) for name in wanted.required))
        others = [
            i
            for i, title in enumerate(grid.header)
            if title and i not in used and keep_others
            if not callable(keep_others) or options.names_header(title) or keep_others(title)
        ]
        untitled = [i for i, title in enumerate(grid.header) if not title and keep_others is True]
        kept = [*used, *others, *untitled]
        body = read_body(self._observe_rows(grid, found), self.name, kept, needed)
        self.row_numbers = body.numbers  # as a spreadsheet shows them
        self.other_columns = [body.columns[i].unmerged() for i in others]
        self._field_columns = [body.columns[i] for i in sorted(used)]
        firsts = (next(filter(as_text, body.columns[i].cells), "") for i in untitled)
        self._untitled = [*filter(None, map(as_text, [*firsts, *body.beyond]))]  # a cell of each
        self.followed: set[str] = set()  # the headers of the columns that a reader has read
        self.left_out: Counter[str] = Counter()  # the number of sound rows not wanted, by cause
        self._columns: dict[str, Column] = {}
        self._rival_titles: dict[str, list[str]] = {}  # of fields that several columns fit
        self._used: dict[str, None] = {}  # the fields that have been read, in order
        self.units: dict[str, str | None] = {}  # the unit of each column of durations read so far
        for name, candidates in found.items():
            joined = [join_columns([body.columns[i] for i in each]) for each in candidates]
            self._choose(name, joined)

        self._causes = [""]
        self._cause = np.zeros(len(self), np.int64)  # of each row, as an index into `_causes`
        self._left_out = np.zeros(len(self), bool)
        if body.totals:
            numbers = ", ".join(map(str, body.totals[:5])) + ", ..." * (len(body.totals) > 5)
            self.note(f"{self.name}: left out the totals in row {numbers}.")
        self._refuse_wide_rows(body.too_wide)

    def _observe_rows(self, grid: Grid, found: Mapping[str, list[Columns]]) -> Grid:
        """Lets a subclass see each row as it is read, with the columns that are not kept."""
        return grid

    def _choose(self, name: str, candidates: Sequence[Column]) -> None:
        """Sets the field's column, or records the candidates' headers if they disagree."""
        titles = [candidate.title for candidate in candidates]
        has_repeats = len(set(map(column_key, titles))) < len(titles)
        if has_repeats or (column := agreeing_column(candidates)) is None:
            self._rival_titles[name] = titles
        else:  # a duration that spans two rows is not that of each
            self._columns[name] = column if name == "duration" else column.unmerged()

    def _refuse_wide_rows(self, too_wide: dict[int, int]) -> None:
        """Refuses the rows that have more cells than the header."""
        for row, cells in too_wide.items():
            if not self.options.skip_bad_rows:
                raise ValueError(
                    f"{self.name}, row {self.row_numbers[row]}: it has {cells} cells, and the "
                    f"header {len(self.header)}; a value that holds {self._separator!r} must be "
                    f"in quotes. {_SKIP_HINT}"
                )
        wide = np.isin(np.arange(len(self)), list(too_wide))
        self._skip(wide, "it has more cells than the header")

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, field: str) -> bool:
        return field in self._columns or field in self._rival_titles

    def has_one_column(self, field: str) -> bool:
        """Returns whether the field is present, and not ambiguous between several columns."""
        return field in self._columns

    def column(self, field: str, peek: bool = False) -> Column:
        """Returns the field's column, which is all blank if the table lacks it.

        With `peek`, the column does not count as read.
        """
        if field in self._rival_titles:
            titles = list_titles(self._rival_titles[field])
            raise ValueError(
                f"{self.name} has more than one column {field}: {titles}. "
                f"Choose with --column {field}=HEADER"
            )
        if field not in self:
            return Column(field, [""], np.zeros(len(self), np.int64))
        if not peek:
            self._used[field] = None
            self.followed.add(self._columns[field].title)
        return self._columns[field]

    def set_column(self, field: str, column: Column | None) -> None:
        """Makes a column the field's, such as one of `other_columns`. None removes the field."""
        if column is None:
            del self._columns[field]
            self._used.pop(field, None)
        else:
            self._columns[field], self._used[field] = column, None
            self.followed.add(column.title)

    def column_titled(self, title: str) -> Column | None:
        """Returns the column that a user means by a header, or by the name of a field."""
        columns = [*self._field_columns, *self.other_columns]
        alike = [column for column in columns if column_key(column.title) == column_key(title)]
        exact = [column for column in alike if column.title.casefold() == title.strip().casefold()]
        found = exact + alike
        return found[0].unmerged() if found else self._columns.get(title.lower())

    def is_given(self, field: str, column: Column) -> bool:
        """Returns whether the user named this column for the field."""
        title = (self.options.columns or {}).get(field)
        named = self.column_titled(title) if title else None
        return named is not None and named.title == column.title

    def blank(self, field: str) -> Bools:
        """Returns the rows with nothing in the column: all of them, if the table lacks it."""
        return self.column(field).blank()

    def others(self) -> dict[str, list[str | float]]:
        """Returns the columns that `keep_others` kept, by header and as written."""
        others: dict[str, list[str | float]] = {}
        for column in self.other_columns:
            title = column.title
            while title in others:
                title += "_"
            others[title] = column.as_written()
        return others

    @property
    def usable(self) -> Bools:
        """The rows that are not left out, and in which nothing read so far was at fault."""
        return (self._cause == 0) & ~self._left_out

    def leave_out(self, rows: Bools, cause: str = "") -> int:
        """Leaves out rows that are valid but not wanted. Their faults are ignored from then on.

        Returns how many of them were usable, and adds that to `left_out` if there is a `cause`.
        """
        count = int((rows & self.usable).sum())
        if cause and count:
            self.left_out[cause] += count
        self._left_out |= rows
        return count

    def skipped(self) -> dict[str, int]:
        """Returns the number of rows that were skipped for each cause."""
        counts: Counter[str] = Counter()
        for cause, count in zip(self._causes[1:], np.bincount(self._cause)[1:], strict=False):
            counts[cause] += int(count)
        return dict((+counts).most_common())

    def note(self, remark: str) -> None:
        """Adds a remark to `notes`, unless it is empty or already there."""
        if remark and remark not in self._remarks:
            self._remarks.append(remark)

    @property
    def notes(self) -> list[str]:
        """What the user should know about how the table has been read so far."""
        notes = list(self._remarks)
        if about_columns := self._about_columns():
            notes.insert(0, f"{self.name}: {'; '.join(about_columns)}.")
        if skipped := self.skipped():
            causes = "; ".join(f"{count:,} where {cause}" for cause, count in skipped.items())
            total, rows = sum(skipped.values()), counted(len(self), "row")
            notes.append(f"{self.name}: skipped {total:,} of {rows}: {causes}.")
        return notes

    def _about_columns(self) -> list[str]:
        """Returns the clauses of the first note, which says how the headers were understood."""
        titles = {field: self._columns[field].title for field in self._used}
        taken = [f"{t!r} as {f}" for f, t in titles.items() if self._is_worth_telling(f, t)]
        return [f"took {', '.join(taken)}"] if taken else []

    def _is_worth_telling(self, field: str, title: str) -> bool:
        """Returns whether the user should hear that this header was taken for this field."""
        return column_key(title) != column_key(field)

    def fail(self, row: int, field: str, problem: str) -> NoReturn:
        """Stops at a fault that `skip_bad_rows` does not pass over."""
        column = self.column(field)
        cell = column.cells[column.codes[row]]
        title = "" if column_key(column.title) == column_key(field) else f" ({column.title})"
        shown = "" if cell == "" or isinstance(cell, Fault) else f" {cell!r:.60}"
        raise ValueError(
            f"{self.name}, row {self.row_numbers[row]}: {field}{title}{shown} {problem}"
        )

    def refuse(self, wrong: Bools, field: str, problem: str) -> None:
        """Stops at the first of the `wrong` rows or, with `skip_bad_rows`, marks them unusable.

        What follows a semicolon in `problem` is advice, and is left out of the count by cause.
        """
        wrong = wrong & ~self._left_out
        if self.options.skip_bad_rows:
            self._skip(wrong, f"{field} {problem.partition(';')[0]}")
        elif count := len(np.unique(self.row_numbers[wrong])):
            in_all = f" ({count:,} rows in all)" if count > 1 else ""
            hint = f". {_SKIP_HINT}" if self.can_skip_rows else ""
            self.fail(int(wrong.argmax()), field, f"{problem}{in_all}{hint}")

    def _skip(self, wrong: Bools, cause: str) -> None:
        """Marks the `wrong` rows as unusable. A row keeps its first cause."""
        if (newly := wrong & self.usable).any():
            self._cause[newly] = len(self._causes)
            self._causes.append(cause)

    def refuse_repeats(self, keys: Ints, field: str, what: str) -> None:
        """Refuses each usable row whose key an earlier one has."""
        rows = np.flatnonzero(self.usable)
        _, first, which = np.unique(keys[rows], return_index=True, return_inverse=True)
        original = np.arange(len(self))
        original[rows] = rows[first[which]]
        if (repeats := original != np.arange(len(self))).any():
            earlier = self.row_numbers[original[repeats.argmax()]]
            mark = ";" if self.options.skip_bad_rows else ":"
            self.refuse(repeats, field, f"is a duplicate{mark} row {earlier} has the same {what}")

    def require_rows(self) -> None:
        """Checks that the table has a usable row."""
        if not len(self):
            raise ValueError(f"{self.name} has no rows under its header")
        if not self.usable.any():
            raise ValueError(f"no row can be used. {' '.join(self.notes)}")
