"""Writing tables that a spreadsheet opens safely, and that read back unchanged."""

import re
from pathlib import Path

import pandas as pd

from techsched_gym.files.atomic import PathLike, replacing

# A spreadsheet would run text that starts like this. Text that is itself guarded is guarded again,
# so that taking one apostrophe off always gives back what was written.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def check_table_name(path: PathLike) -> None:
    if Path(path).suffix.lower() in (".xls", ".xlsm", ".ods", ".json", ".parquet"):
        raise ValueError(f"cannot write {path}: the formats are .csv, .tsv and .xlsx")


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Writes CSV, TSV or xlsx, by the file's ending."""
    check_table_name(path)
    suffix, table = Path(path).suffix.lower(), table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(
            lambda cell: guard(cell) if isinstance(cell, str) else cell
        )
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(table, scratch)
            return
        text = table.to_csv(index=False, sep="\t" if suffix == ".tsv" else ",", lineterminator="\n")
        # Excel takes a file without a byte-order mark to be in the local code page.
        scratch.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    from openpyxl.utils.exceptions import IllegalCharacterError

    try:
        with pd.ExcelWriter(path, engine="openpyxl") as writer:
            table.to_excel(writer, index=False)
            for row in writer.book.active.iter_rows():
                for cell in row:
                    if cell.data_type == "e":  # text such as #N/A, which was taken for an error
                        cell.data_type = "s"
    except IllegalCharacterError:
        raise ValueError(
            "a name holds a control character, which xlsx cannot; write .csv"
        ) from None
