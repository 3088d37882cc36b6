"""Defines what a table's cell can hold, whatever kind of file it came from."""

import datetime
import unicodedata
from enum import Enum

import pandas as pd


class Fault(Enum):
    """Marks a workbook's cell that has no value. Each text is worded to follow a column's name."""

    ERROR = "holds a spreadsheet error"
    UNCALCULATED = "is a formula without a stored result; open the workbook and save it"
    MERGED = "is merged with the cell above"


Cell = str | float | Fault  # a float where the source itself says that it is a number

DAY_ZERO = datetime.datetime(1899, 12, 30)  # from which most workbooks count days
# Excel takes 1900 for a leap year, so that its first days are counted from a day later.
EXCEL_ZERO = datetime.datetime(1899, 12, 31)


class AmbiguityError(ValueError):
    """Raised when a column can be read in two ways, which skipping a row would not settle."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index  # of a cell that shows it


def as_cell(value: object, zero: datetime.datetime = EXCEL_ZERO) -> Cell:
    """Converts a value from a workbook or a data frame. Dates and times become their ISO text.

    A date soon after `zero` is a length of time, which is how a spreadsheet holds 25:00.
    """
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime) and value.year <= zero.year + 1 and not value.tzinfo:
        value = value - zero
    if isinstance(value, datetime.timedelta):
        minutes, microseconds = divmod(round(abs(value.total_seconds()) * 1e6), 60_000_000)
        seconds = f"{microseconds / 1e6:09.6f}".removesuffix(".000000")
        return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds}"
    return float(value) if isinstance(value, float) else str(value)


def as_text(cell: Cell) -> str:
    """Returns the cell as text, which is empty for a `Fault`."""
    if isinstance(cell, Fault):
        return ""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def plain_text(cell: Cell) -> str:
    """Returns lower-case text, with full-width digits, odd spaces and minus signs made ordinary."""
    text = as_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return text.lower()
