"""Numbers, durations and dates as people write them. What could be read two ways is refused."""

import calendar
import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import TypeVar

from techsched_gym.files.grids import Cell

Value = TypeVar("Value")

PER_HOUR = {"hours": 1, "minutes": 60, "seconds": 3600}
DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CLOCK = re.compile(r"(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_TIME_OF_DAY = re.compile(r"(?<=\d)(?:t|,? +)\d{1,2}:\d\d.*")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")


class BadCellError(ValueError):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def _tidy(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")


def _one_reading(readings: dict[str, list[Value | None]], kind: str, remedy: str) -> list[Value]:
    """The reading that makes sense of every cell, if all that do so agree."""
    whole = [values for values in readings.values() if None not in values]
    if not whole:
        bad = max(values.index(None) for values in readings.values())
        nowhere = [
            i for i, row in enumerate(zip(*readings.values(), strict=True)) if set(row) == {None}
        ]
        if nowhere:
            raise BadCellError(nowhere[0], f"is not {kind}")
        raise BadCellError(bad, "is written another way than the rows before it")
    for other in whole[1:]:
        if other != whole[0]:
            first = next(
                i for i, pair in enumerate(zip(whole[0], other, strict=True)) if pair[0] != pair[1]
            )
            raise BadCellError(first, f"is ambiguous: {remedy}")
    return whole[0]  # type: ignore[return-value]


def _number(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, str):
        text = _tidy(cell)
        if not _NUMBER[mark].fullmatch(text):
            return None
        text = text.replace("." if mark == "," else ",", "").replace(" ", "").replace("'", "")
        cell = float(text.replace(",", "."))
    return cell if math.isfinite(cell) else None


def parse_numbers(cells: Sequence[Cell], decimal: str | None, separator: str) -> list[float]:
    """A file's usual decimal mark is taken if it is the only mark in the column."""
    usual, unusual = ",." if separator == ";" else ".,"
    marks = (
        [usual, unusual]
        if any(unusual in cell for cell in cells if isinstance(cell, str))
        else [usual]
    )
    readings = {mark: [_number(cell, mark) for cell in cells] for mark in decimal or marks}
    if decimal and None in readings[decimal]:  # the option was meant for another of the files
        return parse_numbers(cells, None, separator)
    return _one_reading(
        readings, "a number", "say which mark is decimal, with --decimal . or --decimal ,"
    )


def clock_hours(cell: Cell) -> float | None:
    """1:30 and 1:30:00 are 1.5."""
    if not (isinstance(cell, str) and ":" in cell and (match := _CLOCK.fullmatch(_tidy(cell)))):
        return None
    sign, hours, minutes, seconds = match.groups("0")
    return (int(hours) + int(minutes) / 60 + float(seconds.replace(",", ".")) / 3600) * (
        -1 if sign else 1
    )


def date_part(cell: Cell) -> str:
    """The day as written, without a weekday, a time of day or a time zone."""
    text = _tidy(cell).lower() if isinstance(cell, str) else repr(cell)
    return _WEEKDAY.sub("", _TIME_OF_DAY.sub("", text))


def _day_number(text: str, order: str) -> int | None:
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text):  # a spreadsheet's count of days
        return datetime.date(1899, 12, 30).toordinal() + int(float(text))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text):
        text = "-".join(match.groups())
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text).rstrip("."))
    if len(parts) != 3:
        return None
    for i, part in enumerate(parts[:2]):
        for month, name in enumerate(_MONTHS.split(), 1):
            if len(part) >= 3 and name.startswith(part):
                parts[i], order = str(month), "mdy" if i == 0 else order.replace("mdy", "dmy")
    named = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    if not all(part.isdecimal() and len(part) < 5 for part in parts) or len(named["y"]) not in (
        2,
        4,
    ):
        return None
    year, month, day = (int(named[key]) for key in "ymd")
    if len(named["y"]) == 2:
        year += 2000 if year < 70 else 1900
    valid = year >= 1900 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return datetime.date(year, month, day).toordinal() if valid else None


def parse_dates(texts: Sequence[str], order: str | None) -> list[int]:
    """Day numbers. All of a column's dates must be in one order."""
    orders = [order] if order else DATE_ORDERS
    readings = {one: [_day_number(text, one) for text in texts] for one in orders}
    # Nearly any 15/01/24 could be in 2015. That is only a real doubt if it packs the days closer.
    spans = {one: max(days) - min(days) for one, days in readings.items() if None not in days}  # type: ignore
    if "ymd" in spans and spans["ymd"] > min(spans.values()):
        del readings["ymd"]
    return _one_reading(
        readings, "a date", "is the day or the month first? Say --date-order dmy or mdy (or ymd)"
    )
