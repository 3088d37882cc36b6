"""Turns a grid's rows into columns, each stored as its distinct cells and a code for each row."""

import re
from array import array
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import grids
from techsched_gym.files.tables.cells import Cell, Fault, as_text
from techsched_gym.files.tables.grids import Grid
from techsched_gym.model.checks import Bools, Ints

_TOTAL = r"(grand |sub-? ?)?totals?"
_TOTAL_LABEL = re.compile(rf"({_TOTAL}|sum|summe|gesamt|totaal|totale)\b.*|.* {_TOTAL}:?", re.I)
_DATE_LIKE = re.compile(r"\d+[-/.]\w+[-/.]\d+")


@dataclass(frozen=True)
class Column:
    """A column, in which row i holds `cells[codes[i]]`. Each distinct cell is parsed only once."""

    title: str
    cells: list[Cell]  # text is stripped, so two may be equal
    codes: Ints  # (rows,)

    def where(self, test: Callable[[Cell], bool]) -> Bools:
        """Returns the rows whose cell passes the test."""
        return np.array([test(cell) for cell in self.cells], bool)[self.codes]

    def blank(self) -> Bools:
        return self.where(lambda cell: cell == "")

    def by_row(self) -> list[Cell]:
        return [self.cells[code] for code in self.codes.tolist()]

    def as_written(self) -> list[str | float]:
        """Returns each row's cell, with an empty string for a `Fault`."""
        return ["" if isinstance(cell, Fault) else cell for cell in self.by_row()]

    def texts(self) -> np.ndarray:
        return np.array([as_text(cell) for cell in self.cells], object)[self.codes]

    def subset(self, rows: Bools | Ints) -> "Column":
        """Returns the column with only these rows, and only the cells that they have."""
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Column(self.title, [self.cells[code] for code in used.tolist()], codes)

    def unmerged(self) -> "Column":
        """Returns the column with a merged cell's value in every row that it spans."""
        if Fault.MERGED not in self.cells:
            return self
        own = ~self.where(lambda cell: cell is Fault.MERGED)
        source = np.maximum.accumulate(np.where(own, np.arange(len(own)), 0))
        return Column(self.title, self.cells, self.codes[source])


def encode_column(title: str, cells: Iterable[Cell]) -> Column:
    """Builds a column from each row's cell."""
    index: dict[Cell, int] = {}
    codes = np.fromiter((index.setdefault(cell, len(index)) for cell in cells), np.int64)
    return Column(title, list(index), codes)


def join_columns(parts: Sequence[Column]) -> Column:
    """Joins columns with a space, such as first and last names, or a date and a time."""
    if len(parts) == 1:
        return parts[0]
    rows = zip(*(part.unmerged().texts() for part in parts), strict=True)
    title = " + ".join(part.title for part in parts)
    return encode_column(title, (" ".join(row).strip() for row in rows))


def agreeing_column(candidates: Sequence[Column]) -> Column | None:
    """Returns the fullest of several columns, or None if another contradicts it."""
    if len(candidates) == 1:
        return candidates[0]
    fullest = min(candidates, key=lambda column: int(column.blank().sum()))
    texts = fullest.texts()
    same = all(((other.texts() == texts) | other.blank()).all() for other in candidates)
    return fullest if same else None


class Body(NamedTuple):
    """The part of a table below its header."""

    columns: dict[int, Column]  # by place in the header
    numbers: Ints  # (rows,), as a spreadsheet shows them
    too_wide: dict[int, int]  # the cells in each row that has more than the header
    beyond: list[Cell]  # the first filled cell of each column of a sheet past the header's end
    totals: list[int]  # the numbers of the rows that were left out as totals


def read_body(grid: Grid, name: str, places: Collection[int], needed: Collection[int]) -> Body:
    """Reads the columns at `places`, without empty rows, totals and repeats of the header.

    A totals row starts with a word for it, and lacks one of the `needed` cells or has the word
    in the only one.
    """
    width, numbers = len(grid.header), array("q")
    too_wide, totals = {}, []
    beyond: dict[int, Cell] = {}
    marked_title = "\N{BYTE ORDER MARK}" + "".join(grid.header[:1])
    stores: list[tuple[int, dict[Cell, int], array[int]]] = [(i, {}, array("q")) for i in places]
    for number, row in grid.rows:
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        first = next((cell for cell in row if _is_filled(cell)), None)
        if first is None or row == grid.header:
            continue
        if first == marked_title:  # the header of a second export that was appended to the first
            continue
        if isinstance(first, str) and _TOTAL_LABEL.fullmatch(first.strip()):
            cells = [as_text(row[place]).strip() for place in needed]
            is_only_label = len(cells) == 1 and re.fullmatch(rf"{_TOTAL}:?", cells[0], re.I)
            if (is_only_label or "" in cells) and not any(_DATE_LIKE.match(cell) for cell in cells):
                totals.append(number)
                continue
        if len(row) > width and any(map(_is_filled, row[width:])):
            if grid.separator:
                too_wide[len(numbers)] = len(row)
            else:
                beyond = {i: row[i] for i in range(width, len(row)) if _is_filled(row[i])} | beyond
        numbers.append(number)
        if len(numbers) > grids.MAX_ROWS:
            raise ValueError(f"{name} has more rows than the limit of {grids.MAX_ROWS:,}")
        for place, distinct, codes in stores:
            codes.append(distinct.setdefault(row[place], len(distinct)))
    columns = {
        place: Column(
            title=grid.header[place],
            cells=[cell.strip() if isinstance(cell, str) else cell for cell in distinct],
            codes=np.array(codes, np.int64),
        )
        for place, distinct, codes in stores
    }
    return Body(columns, np.array(numbers, np.int64), too_wide, [*beyond.values()], totals)


def _is_filled(cell: Cell) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not Fault.MERGED
