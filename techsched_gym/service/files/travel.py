"""Reads the travel file: a square table of times, with a place's name on each row and column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Unpack

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Source, TableKeywords, TableOptions
from techsched_gym.files.tables.cells import AmbiguityError, Cell, as_text
from techsched_gym.files.tables.columns import encode_column
from techsched_gym.files.tables.durations import header_unit, parse_durations
from techsched_gym.files.tables.headers import WantedFields
from techsched_gym.files.tables.names import match_names, name_key, some
from techsched_gym.files.tables.rows import open_grid
from techsched_gym.files.tables.writing import unguard
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints

DEPOT = "depot"
_DISTANCE = re.compile(r"\b(?:distances?|km|kilomet\w+|miles?|met(?:re|er)s?|m)\b", re.IGNORECASE)
_SHOWN = 20  # places in a note


@dataclass(frozen=True, eq=False, kw_only=True)
class TravelTable:
    """The travel times between named places. `name` is the file's name, for messages."""

    name: str
    places: list[str]
    times: Floats  # from row to column
    notes: list[str]


@dataclass(frozen=True)
class _PlacesHeader(WantedFields):
    """Takes as the header the first row that names a known place after its corner cell."""

    known: frozenset[str] = frozenset()

    def missing(self, row: Sequence[Cell]) -> list[str]:
        return [] if self.known.intersection(name_key(_label(c)) for c in row[1:]) else ["places"]

    def not_found(self, file: str, rows: object) -> ValueError:
        return ValueError(
            f"{file} has no header of places. Its first row and its first column must name them: "
            f"each task_id, and {DEPOT!r} or each technician"
        )


def read_travel(
    source: Source, places: Sequence[str], **table_options: Unpack[TableKeywords]
) -> TravelTable:
    """Reads a travel file that may name the depot and the given `places`.

    The corner cell may name the unit. A data frame may name its rows in its index.
    """
    options = TableOptions(**table_options)
    name = "the data frame" if isinstance(source, pd.DataFrame) else str(source)
    if isinstance(source, pd.DataFrame) and source.shape[0] == source.shape[1]:
        source = source.reset_index(names="from")
    wanted = _PlacesHeader(required=(), known=frozenset(map(name_key, [DEPOT, *places])))
    grid = open_grid(source, name, wanted, options)
    columns = [_label(title) for title in grid.header[1:]]
    while not columns[-1]:
        columns.pop()
    checks.size(f"{name}: the number of cells", len(columns) ** 2)
    rows = [(number, row) for number, row in grid.rows if any(map(_label, row))]
    order = _row_order(name, [_label(row[0]) for _, row in rows], columns)

    width, padding = len(columns), [""] * len(columns)
    for number, row in rows:
        if any(map(_label, row[width + 1 :])):
            raise ValueError(f"{name}, row {number}: it has more cells than the header")
    cells = encode_column(
        name, (cell for i in order for cell in [*rows[i][1][1:], *padding][:width])
    )
    texts = [cell.strip() if isinstance(cell, str) else cell for cell in cells.cells]

    def fault(cell: int, problem: str) -> ValueError:
        number, shown = rows[order[cell // width]][0], as_text(texts[cells.codes[cell]])
        return ValueError(
            f"{name}, row {number}: the time to {columns[cell % width]!r}, {shown!r}, {problem}"
        )

    corner, notes = _label(grid.header[0]), []
    if _DISTANCE.search(corner):
        notes.append(f"Warning: {name} says {corner!r}, but its numbers are taken to be times.")
        corner = ""
    elif header_unit(corner) and options.time_unit is None:
        notes.append(f"{name}: {corner!r} is not used, as the plan has no unit. See --time-unit.")
    if unused := [*compress(columns, match_names(columns, [DEPOT, *places]) < 0)]:
        notes.append(
            f"{name}: not used, as no task or technician has the name: {some(unused, _SHOWN)}."
        )
    try:
        parsed = parse_durations(texts, corner, options, grid.separator)
    except AmbiguityError as error:
        raise fault(int((cells.codes == error.index).argmax()), str(error)) from None
    times = parsed.values[cells.codes].reshape(width, width)
    np.fill_diagonal(times, 0.0)
    if (wrong := ~((times >= 0) & (times <= checks.LARGEST))).any():
        raise fault(int(wrong.argmax()), f"must be a number from 0 to {checks.LARGEST:g}")
    return TravelTable(name=name, places=columns, times=times, notes=notes)


def _label(cell: Cell) -> str:
    """Returns the cell as the name of a place."""
    return unguard(as_text(cell).strip())


def _row_order(name: str, rows: list[str], columns: list[str]) -> Ints:
    """Returns, for each column, the index of the row of the same place."""
    for labels in (rows, columns):
        if repeated := pd.Index(labels)[pd.Index(labels).duplicated()].tolist():
            raise ValueError(f"{name} names {some(repeated)} more than once")
    order = match_names(columns, rows)
    if lacking := [column for column, row in zip(columns, order, strict=True) if row < 0]:
        raise ValueError(f"{name} has a column, but no row, for {some(lacking)}")
    if extra := [rows[i] for i in np.setdiff1d(np.arange(len(rows)), order)]:
        raise ValueError(f"{name} has a row, but no column, for {some(extra)}")
    return order
