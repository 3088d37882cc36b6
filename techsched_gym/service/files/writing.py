"""Writes a table as text or into a workbook, which keeps the other sheets that it had."""

import datetime
import io
import os
import stat
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from techsched_gym.files.atomic import PathLike, replacing
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.workbooks import is_workbook
from techsched_gym.files.tables.writing import with_formulas_escaped, write_table

if TYPE_CHECKING:
    from openpyxl import Workbook


def check_table_name(path: PathLike) -> None:
    """Checks that the file's ending does not name a format that cannot be written."""
    if Path(path).suffix.lower() in (".xls", ".xlsm", ".ods", ".json", ".parquet"):
        raise ValueError(f"cannot write {path}: the formats are .csv, .tsv and .xlsx")


def write_table_or_workbook(
    table: pd.DataFrame, path: PathLike, known_by: Sequence[str] = ()
) -> None:
    """Writes CSV, TSV or xlsx, according to the file's ending. See `write_workbook` for xlsx."""
    check_table_name(path)
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook({"Sheet1": with_formulas_escaped(table)}, path, known_by)
    else:
        write_table(table, path)


def write_workbook(
    sheets: Mapping[str, pd.DataFrame],
    path: PathLike,
    known_by: Sequence[str] = (),
    add_layout: Callable[["Workbook"], None] = lambda book: None,
) -> None:
    """Writes each table to the xlsx sheet of that name. Text is always stored as text.

    A workbook at `path` keeps its other sheets. Given `known_by`, the table replaces the sheet that
    has those columns, whatever its name. `add_layout` can format the sheets before they are saved.
    """
    from openpyxl.utils.exceptions import IllegalCharacterError

    with replacing(path) as scratch:
        new = io.BytesIO()
        with pd.ExcelWriter(new, engine="openpyxl") as writer:
            writer.book.epoch = _day_zero(Path(path)) or writer.book.epoch
            for name, table in sheets.items():
                try:
                    table.to_excel(writer, sheet_name=name, index=False)
                except IllegalCharacterError:
                    problem = "a name holds a control character, which xlsx cannot; write .csv"
                    raise ValueError(problem) from None
                for cell in chain.from_iterable(writer.book[name].iter_rows()):
                    if cell.data_type in ("e", "f"):  # openpyxl's reading of #N/A and =A1
                        cell.data_type = "s"
            add_layout(writer.book)
        scratch.write_bytes(_with_earlier_sheets(new.getvalue(), Path(path), known_by))


def _day_zero(path: Path) -> datetime.datetime | None:
    """Returns the day from which the workbook at `path` counts its dates, if one can be read."""
    from techsched_gym.files.tables.workbooks.xlsx import read_xlsx

    with suppress(Exception):  # `_with_earlier_sheets` deals with a damaged file.
        return read_xlsx(path.read_bytes()).day_zero
    return None


def _with_earlier_sheets(new: bytes, path: Path, known_by: Sequence[str]) -> bytes:
    """Puts the new sheets into the workbook at `path`, if there is one, and returns the result.

    If something in that workbook cannot be kept, this saves a copy of it and warns.
    """
    from techsched_gym.service.files.workbook_updating import update_workbook

    if not path.exists() or not is_workbook(old := path.read_bytes()):
        return new
    try:
        new, with_losses = update_workbook(old, new, known_by)
    except Exception:  # the libraries pass on whatever their zip and XML readers raise
        cause = "is locked, damaged or too large, so its sheets cannot be kept"
    else:
        if not with_losses:
            return new
        cause = f"has more than the table in {some(with_losses)}, such as formulas or notes"
    names = (path.with_stem(f"{path.stem}-earlier-{number}") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    with replacing(copy) as scratch:
        scratch.touch(stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)  # as private as it was
        scratch.write_bytes(old)
    warnings.warn(f"{path} {cause}. The file as it was is saved as {copy}.", stacklevel=2)
    return new
