"""The one reader of users' tables: CSV, TSV, xlsx and data frames.

Only rows with nothing in them are passed over. Any other fault is reported with its file and row.
"""

import re
import unicodedata
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from techsched_gym.files import grids, values
from techsched_gym.files.atomic import PathLike
from techsched_gym.files.decoding import read_bytes
from techsched_gym.files.grids import Cell, Grid, column_key
from techsched_gym.files.writing import unguard
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints

Source: TypeAlias = PathLike | pd.DataFrame


@dataclass(frozen=True)
class TableOptions:
    """Each settles something that a file can leave open."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        checks.option("decimal", self.decimal, (".", ",", None))
        checks.option("date_order", self.date_order, (*values.DATE_ORDERS, None))
        checks.option("time_unit", self.time_unit, (*values.PER_HOUR, None))


def _open(source: Source, name: str, required: Sequence[str], options: TableOptions) -> Grid:
    if isinstance(source, pd.DataFrame):
        return grids.frame_grid(source, name, required)
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return grids.workbook_grid(data, name, required, options.sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{name} is an old .xls or a locked workbook; save it as .xlsx or .csv")
    return grids.text_grid(data, name, required, options.encoding)


class Table:
    """The wanted columns of a table. Each is kept as its distinct cells and a code per row."""

    def __init__(
        self, source: Source, required: Sequence[str], optional: Sequence[str] = (), **options: Any
    ) -> None:
        self.name = "the data frame" if isinstance(source, pd.DataFrame) else str(source)
        self.notes: list[str] = []  # what the user should know about how it was read
        self._options = TableOptions(**options)
        grid = _open(source, self.name, required, self._options)
        self._separator, keys = grid.separator, [column_key(title) for title in grid.header]
        places = {}
        for column in (*required, *optional):
            if keys.count(column_key(column)) > 1:
                raise ValueError(f"{self.name} has more than one column {column}")
            if column_key(column) in keys:
                places[column] = keys.index(column_key(column))
        self._titles = {column: grid.header[place] for column, place in places.items()}
        self._read_rows(grid, places)

    def _read_rows(self, grid: Grid, places: dict[str, int]) -> None:
        numbers, width = array("q"), len(grid.header)
        columns: list[tuple[int, dict[Cell, int], array[int]]] = [
            (i, {}, array("q")) for i in places.values()
        ]
        for number, row in grid.rows:
            if not any(str(cell).strip() for cell in row):
                continue
            if grid.separator and len(row) > width and any(cell.strip() for cell in row[width:]):
                raise ValueError(
                    f"{self.name}, row {number}: it has {len(row)} cells, and the header {width}; "
                    f"a value that holds {grid.separator!r} must be in quotes"
                )
            numbers.append(number)
            if len(numbers) > grids.MAX_ROWS:
                raise ValueError(f"{self.name} has more rows than the limit of {grids.MAX_ROWS:,}")
            for place, distinct, codes in columns:
                cell = row[place] if place < len(row) else ""
                codes.append(distinct.setdefault(cell, len(distinct)))
        self._numbers = np.array(numbers)
        self._cells, self._codes = {}, {}
        for column, (_, distinct, codes) in zip(places, columns, strict=True):
            self._cells[column] = [
                cell.strip() if isinstance(cell, str) else cell for cell in distinct
            ]
            self._codes[column] = np.array(codes, np.int64)

    def __len__(self) -> int:
        return len(self._numbers)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def fail(self, row: int, column: str, problem: str) -> NoReturn:
        cell = self._cells[column][self._codes[column][row]]
        shown = f" {cell!r:.60}" if cell not in ("", grids.SHEET_ERROR) else ""
        raise ValueError(f"{self.name}, row {self._numbers[row]}: {column}{shown} {problem}")

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        """Reports the first of the `wrong` rows, if there is one."""
        if count := int(wrong.sum()):
            self.fail(
                int(wrong.argmax()), column, problem + f" ({count:,} rows in all)" * (count > 1)
            )

    def refuse_repeats(self, keys: Ints, column: str, what: str) -> None:
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        if (repeats := np.flatnonzero(first[which] != np.arange(len(keys)))).size:
            earlier = self._numbers[first[which[repeats[0]]]]
            self.fail(repeats[0], column, f"is a duplicate: row {earlier} has the same {what}")

    def _filled(self, column: str) -> tuple[list[Cell], Ints]:
        cells, codes = self._cells[column], self._codes[column]
        for fault, problem in (("", "is empty"), (grids.SHEET_ERROR, "holds a spreadsheet error")):
            if fault in cells:
                self.refuse(np.array([cell in (fault,) for cell in cells])[codes], column, problem)
        return cells, codes

    def _parsed(
        self, column: str, cells: Sequence[Any], codes: Ints, parse: Callable[[Any], Any]
    ) -> Any:
        try:
            return np.array(parse(cells) if len(codes) else [])[codes]
        except values.BadCellError as error:
            self.fail(int((codes == error.index).argmax()), column, str(error))

    def names(self, column: str) -> tuple[list[str], Ints]:
        """The distinct names in order of appearance, and each row's index among them."""
        cells, codes = self._filled(column)
        texts = [
            unguard(unicodedata.normalize("NFC", cell)) if isinstance(cell, str) else f"{cell:.15g}"
            for cell in cells
        ]
        return _distinct(texts, codes)

    def note_lookalikes(self, names: Sequence[str]) -> None:
        """Names stay as typed, so two spellings of one name would pass for two people or types."""
        seen: dict[str, str] = {}
        for name in names:
            key = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
            if (twin := seen.setdefault(key, name)) != name:
                self.notes.append(f"{self.name}: {twin!r} and {name!r} are taken to be different.")

    def lookup(self, column: str, known: Sequence[str]) -> Ints:
        """Each row's index among the workforce's `known` names."""
        names, codes = self.names(column)
        index = {unicodedata.normalize("NFC", name): i for i, name in enumerate(known)}
        found = np.array([index.get(name, -1) for name in names], np.int64)[codes]
        listed = ", ".join(known[:8]) + ", ..." * (len(known) > 8)
        self.refuse(found < 0, column, f"is unknown; the workforce has {listed}")
        return found

    def _as_numbers(self, cells: Sequence[Cell]) -> list[float]:
        return values.parse_numbers(cells, self._options.decimal, self._separator)

    def numbers(
        self, column: str, low: float = -checks.LARGEST, high: float = checks.LARGEST
    ) -> Floats:
        numbers = self._parsed(column, *self._filled(column), self._as_numbers)
        self.refuse((numbers < low) | (numbers > high), column, f"must be from {low:g} to {high:g}")
        return numbers

    def durations(self, column: str) -> Floats:
        cells, codes = self._filled(column)
        hours = np.array([values.clock_hours(cell) for cell in cells], np.float64)
        clocks, unit = ~np.isnan(hours), self._options.time_unit
        if clocks.any() and unit is None:
            if not clocks.all() or re.search(r"[(\[]\s*[ms]", self._titles[column].lower()):
                remedy = (
                    "say --time-unit hours, minutes or seconds, to read it as h:mm into that unit"
                )
                self.refuse(
                    clocks[codes], column, f"is ambiguous beside plain numbers or a unit; {remedy}"
                )
            self.notes.append(
                "Durations such as 1:30 are read as 1.5; --time-unit minutes makes it 90."
            )
        plain = [1.0 if clock else cell for cell, clock in zip(cells, clocks, strict=True)]
        durations = self._parsed(column, plain, codes, self._as_numbers)
        durations = np.where(
            clocks[codes], hours[codes] * values.PER_HOUR[unit or "hours"], durations
        )
        self.refuse(durations < 0, column, "is negative")
        self.refuse(
            (durations < 1e-6) | (durations > 1e8), column, "must be positive, from 1e-6 to 1e8"
        )
        return durations

    def days(self, column: str) -> Ints:
        """Each row's day, from 0. Only dates that occur are counted, so weekends are not days."""
        cells, codes = self._filled(column)
        texts, codes = _distinct([values.date_part(cell) for cell in cells], codes)
        dates = self._parsed(
            column, texts, codes, lambda t: values.parse_dates(t, self._options.date_order)
        )
        return np.unique(dates, return_inverse=True)[1]


def _distinct(texts: list[str], codes: Ints) -> tuple[list[str], Ints]:
    index: dict[str, int] = {}
    recoded = np.array([index.setdefault(text, len(index)) for text in texts], np.int64)
    return list(index), recoded[codes]
