"""Writes tables that a spreadsheet opens safely, and that read back unchanged."""

import re
from pathlib import Path

import pandas as pd

from techsched_gym.files.atomic import PathLike, replacing

# A spreadsheet would run text that starts like this. Text that is already escaped is escaped again,
# so that taking one apostrophe off always gives back what was written.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def escape_formula(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    """Removes the apostrophe that `escape_formula` added."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def with_formulas_escaped(table: pd.DataFrame) -> pd.DataFrame:
    """Returns a copy of the table in which `escape_formula` has been applied to every text."""
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(lambda x: escape_formula(x) if isinstance(x, str) else x)
    return table


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Writes TSV if that is the file's ending, and otherwise CSV."""
    separator = "\t" if Path(path).suffix.lower() == ".tsv" else ","
    text = with_formulas_escaped(table).to_csv(index=False, sep=separator, lineterminator="\n")
    with replacing(path) as scratch:
        # Excel takes a file without a byte-order mark to be in the local code page.
        scratch.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
