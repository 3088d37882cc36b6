"""Writes the plan file for people to read: rounded, and as a workbook laid out for printing."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from techsched_gym.files.atomic import PathLike
from techsched_gym.files.tables.writing import escape_formula
from techsched_gym.files.text import printable
from techsched_gym.model.checks import Floats
from techsched_gym.service.files.date_cells import date_cells
from techsched_gym.service.files.writing import write_table_or_workbook, write_workbook

TASK_TIMES = ("expected_duration", "travel", "arrival", "start")
TIMES = (*TASK_TIMES, "load", "capacity", "overtime", "finish")  # the columns that are rounded
NAMES = ("task_id", "task_type", "technician")  # These stay text, even if they look like dates.
DATE_ORDER = "date_order"  # the key, in the `attrs` of the assignments, of the tasks file's order
CARRIED_PREFIX = "given "  # before the header of a user's column that has the name of one of ours
AWAY = "away_today"  # the column that has, in every row, the people who were given as absent
FLOATING_BREAKS = "floating_breaks"  # the column that says when the row's person takes theirs
SHEET = "Plan"
MAX_WIDTH = 60  # characters, of a column
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,8})(\.\d{1,9})?")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def decimals_for(times: pd.Series | Floats) -> int:
    """Returns how many decimals to show: two, or enough to give a typical task two digits."""
    durations = pd.Series(times)
    typical = durations.median() if (durations > 0).any() else 1.0
    return max(2, 1 - int(np.floor(np.log10(typical or durations.max()))))


def join_names(names: Sequence[str]) -> str:
    """Returns the names as one cell, with semicolons between. A name that has one is quoted."""
    csv.writer(cell := io.StringIO(), delimiter=";").writerow(names)
    return cell.getvalue().rstrip("\r\n")


def split_names(cell: str) -> list[str]:
    """Returns the names that `join_names` joined."""
    rows = csv.reader(io.StringIO(cell), delimiter=";", skipinitialspace=True)
    return [name.strip() for row in rows for name in row if name.strip()]


def write_plan(assignments: pd.DataFrame, loads: pd.DataFrame, path: PathLike) -> None:
    """Writes CSV, TSV or xlsx, according to the file's ending. A workbook also has the loads."""
    decimals = decimals_for(assignments["expected_duration"])
    rounding = dict.fromkeys(TIMES, decimals)
    assignments = assignments.round(rounding)
    for title in assignments.columns[assignments.columns.get_loc("reason") + 1 :]:
        assignments[title] = _with_numbers(assignments[title])
    if Path(path).suffix.lower() == ".xlsx":
        _write_for_printing({SHEET: assignments, "Loads": loads.round(rounding)}, decimals, path)
    else:
        write_table_or_workbook(assignments.rename(columns=escape_formula), path)


def _with_numbers(column: pd.Series) -> pd.Series:
    """Converts a column of numeric text to numbers, so that -1.5 is not escaped as a formula."""
    cells = column.tolist()
    if not all(_PLAIN_NUMBER.fullmatch(c) for c in cells if isinstance(c, str) and c):
        return column
    if all(isinstance(cell, str) and not cell.startswith("-") for cell in cells):
        return column  # such as ids and postcodes
    numbers = [float(cell) if cell != "" else None for cell in cells]
    whole = [int(x) if x is not None and x.is_integer() else x for x in numbers]
    return pd.Series(whole, column.index, dtype=object)


def _write_for_printing(sheets: Mapping[str, pd.DataFrame], decimals: int, path: PathLike) -> None:
    """Writes a workbook with fitted columns and a fixed header, which prints one page wide."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    date_order = sheets[SHEET].attrs.get(DATE_ORDER)

    def add_layout(book: Workbook) -> None:
        for sheet, table in zip(book.worksheets, sheets.values(), strict=True):
            for cells, title in zip(sheet.iter_cols(), table, strict=True):
                values = [title, *("" if pd.isna(x) else x for x in table[title].tolist())]
                cells[0].style, cells[0].font = "Normal", Font(bold=True)
                dates = {} if title in NAMES else date_cells(values[1:], date_order)
                for cell, value in zip(cells, values, strict=True):
                    if value == "":
                        cell.value = None
                    if value in dates and cell.row > 1:
                        cell.value, cell.number_format = dates[value]
                    elif value and isinstance(value, str):
                        # =A1 stays text once edited.
                        cell.quotePrefix = escape_formula(value) != value
                    elif title in TIMES:
                        cell.number_format = "0." + "0" * decimals
                formats = [date.number_format for date in dates.values()]
                longest = max(len(str(value or "")) for value in [*values, *formats])
                sheet.column_dimensions[cells[0].column_letter].width = min(longest + 3, MAX_WIDTH)
            sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
            sheet.print_title_rows, sheet.page_setup.orientation = "1:1", "landscape"
            sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0

    stored = {name: t.map(_storable).rename(columns=_storable) for name, t in sheets.items()}
    write_workbook(stored, path, add_layout=add_layout)


def _storable(value: str | float | None) -> str | float | None:
    """Returns the value in a form that xlsx can hold, and that the table reader reads back."""
    if not isinstance(value, str):
        return value
    value = _NOT_IN_XML.sub(lambda match: printable(match[0]), value)
    return escape_formula(value) if value.startswith("'") else value  # the reader takes one off
