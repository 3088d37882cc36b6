"""Parses dates and times of day as people write them."""

import calendar
import datetime
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables.cells import AmbiguityError, Cell, as_text, plain_text
from techsched_gym.files.tables.values import choose_variant
from techsched_gym.model.checks import Floats

DATE_ORDERS = ("dmy", "mdy", "ymd")
HOUR, HALF_DAY, DAY = 3600, 43_200, 86_400  # seconds
_MONTHS = "january february march april may june july august september october november december"
_SHEET_DAYS = re.compile(r"[2-7]\d{4}(\.\d+)?")  # a spreadsheet's count of days
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_TIME_ONWARDS = re.compile(
    r"(?<=\d)(?:t|,? +(?:at )?)\d{1,2}(?::\d\d| ?[ap]\.?m|[.h]\d\d(?![.\d])).*"
)
# 13h30, 13.30 Uhr, 1.30pm and 1300 hrs, which a letter marks as times of day.
_WITHOUT_COLON = re.compile(
    r"(\d{1,2})(?: ?[hu] ?(\d\d)|(?:[.,]?(\d\d))? ?(?:h|hrs|uhr|uur|([ap]\.?(?:m\.?)?)))"
)
_NAMED_TIMES = {"noon": "12:00", "midday": "12:00", "12 noon": "12:00", "midnight": "24:00"}
# EST, Europe/Paris or Eastern Standard Time
_ZONE_NAME = r"(?:[a-z]{1,4}|[a-z]+(?:/[\w+-]+)+|(?:[a-z]+ )+time)"
_OFFSET = r"(?:[a-z]{1,4} ?)?[+-]\d\d?"
_ZONE = (
    rf"{_ZONE_NAME}|[(\[]{_ZONE_NAME}[)\]]|\({_OFFSET}(?::?\d\d)?\)"
    # A name may follow an offset, but not where that could be a range, as in 08:00-10:00 EST.
    rf"|{_OFFSET}:?(?:\d\d)?(?:\[{_ZONE_NAME}\])?|{_OFFSET}\d\d \(?{_ZONE_NAME}\)?"
)
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?(?:m\.?)?(?![a-z]))?"
    rf" ?(?:(?:h|hrs?|hs|u|uhr|uur|noon)\b ?)?(?P<zone>{_ZONE})?"
)


class Moments(NamedTuple):
    """Dates, times of day and time zones. Each is NaN or empty where a cell does not give it."""

    day: Floats  # as `date.toordinal` counts
    seconds: Floats  # since midnight, as written
    zone: np.ndarray  # as written, in lower case


def parse_dates(cells: Sequence[Cell], order: str | None, day_zero: datetime.date) -> Floats:
    """Returns the dates as `date.toordinal` counts. A column's dates must all be in one order.

    A spreadsheet's count of days is counted from `day_zero`.
    """
    index: dict[str, int] = {}  # a column of timestamps has far fewer dates than cells
    codes = np.array([index.setdefault(_date_part(cell), len(index)) for cell in cells], np.int64)
    variants = {
        one: np.array([_day_number(text, one, day_zero) for text in index], np.float64)
        for one in ([order] if order else DATE_ORDERS)
    }
    if not order and _year_first_is_unlikely(variants):
        del variants["ymd"]
    remedy = "is the day or the month first? Say --date-order dmy or mdy (or ymd)"
    try:
        return choose_variant(list(variants.values()), remedy)[codes]
    except AmbiguityError as error:
        raise AmbiguityError(int((codes == error.index).argmax()), str(error)) from None


def _year_first_is_unlikely(variants: dict[str, Floats]) -> bool:
    """Returns whether to rule out that dates such as 15/01/24 start with the year.

    Nearly any such date could. That is taken seriously only if it puts the days closer together.
    """
    year_first = variants["ymd"][~np.isnan(variants["ymd"])]
    for days in (variants["dmy"], variants["mdy"]):
        days = days[~np.isnan(days)]
        if len(days) > 2 * len(year_first):
            return True
        if len(days) >= len(year_first) > 0 and np.ptp(year_first) > np.ptp(days):
            return True
    return False


def _date_part(cell: Cell) -> str:
    """Returns the cell's text without a weekday, a time of day or a time zone."""
    return _WEEKDAY.sub("", _TIME_ONWARDS.sub("", plain_text(cell)))


def _day_number(text: str, order: str, day_zero: datetime.date) -> float:
    """Parses one date in this `order`, or returns NaN. A month's name overrides the order."""
    if _SHEET_DAYS.fullmatch(text):
        return day_zero.toordinal() + int(float(text))
    if packed := re.fullmatch(r"(\d{4}|\d\d)(\d\d)(\d\d)(?:\.0)?", text):
        text = "-".join(packed.groups())
    parts = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text).rstrip("."))
    if len(parts) != 3:
        return math.nan
    for i, part in enumerate(parts[:2]):
        for month, name in enumerate(_MONTHS.split(), 1):
            if len(part) >= 3 and name.startswith(part):
                parts[i], order = str(month), "mdy" if i == 0 else order.replace("mdy", "dmy")
    named = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    numeric = all(part.isdecimal() and len(part) < 5 for part in parts)
    if not numeric or len(named["y"]) not in (2, 4):
        return math.nan
    year, month, day = (int(named[key]) for key in "ymd")
    if len(named["y"]) == 2:
        year += 2000 if year < 70 else 1900
    valid = year >= 1900 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]
    return datetime.date(year, month, day).toordinal() if valid else math.nan


def parse_moments(
    cells: Sequence[Cell], order: str | None, day_zero: datetime.date, sheet_dates: bool = True
) -> Moments:
    """Parses times of day, with or without dates. A cell with an invalid date gives NaN.

    Without `sheet_dates`, a number such as 46800 is not taken for a spreadsheet's count of days.
    """
    if not sheet_dates:
        cells = ["" if _SHEET_DAYS.fullmatch(as_text(cell)) else cell for cell in cells]
    day = parse_dates(cells, order, day_zero)
    seconds, zone = np.full(len(cells), np.nan), np.full(len(cells), "", object)
    for i, cell in enumerate(cells):
        text = plain_text(cell)
        if math.isnan(day[i]):
            seconds[i], zone[i] = time_of_day(text)
        elif onwards := _TIME_ONWARDS.search(text):
            seconds[i], zone[i] = time_of_day(_with_colon(onwards[0].lstrip("at, ")))
        elif _SHEET_DAYS.fullmatch(text):
            seconds[i] = round(float(text) % 1 * DAY)
    return Moments(day=day, seconds=seconds, zone=zone)


def time_part(cell: Cell) -> str:
    """Returns what follows the date in a cell, or nothing if that stands for the whole day.

    Examples:
        >>> [time_part(cell) for cell in ("2025-03-10 14:00", "2025-03-10 00:00:00", 45726.75)]
        ['14:00', '', '18:00']
    """
    text = plain_text(cell)
    if _SHEET_DAYS.fullmatch(text):
        minutes = round(float(text) % 1 * DAY / 60)
        text = f"{minutes // 60:02}:{minutes % 60:02}"
    elif onwards := _TIME_ONWARDS.search(text):
        # With seconds, the offset in T14:00-05:00 cannot be taken for the end of a range.
        text = _with_colon(re.sub(r"^(t\d\d:\d\d)(?=-)", r"\1:00", onwards[0]).lstrip("at, "))
    else:
        return ""
    seconds = time_of_day(text)[0]
    is_range = re.fullmatch(r"\d+:\d\d ?- ?\d+:\d\d", text)
    return "" if (seconds == 0 or seconds >= DAY - 60) and not is_range else text


def _with_colon(text: str) -> str:
    """Rewrites 13.30 as 13:30. It is for a time after a date, which is no plain number."""
    return text if ":" in text else re.sub(r"^(\d\d?)\.(?=\d)", r"\1:", text)


def has_time_of_day(text: str) -> bool:
    """Returns whether lower-case text is a clock time, or a date with one."""
    return _TIME_ONWARDS.search(text) is not None or not math.isnan(time_of_day(text)[0])


def time_of_day(text: str) -> tuple[float, str]:
    """Returns the seconds since midnight in 14:30, 2:30 pm or 14h30, and any time zone."""
    if ":" not in text:
        if match := _WITHOUT_COLON.fullmatch(text):
            text = f"{match[1]}:{match[2] or match[3] or '00'}{match[4] or ''}"
        text = _NAMED_TIMES.get(text, text)
    if not (match := _TIME.fullmatch(text)):
        return math.nan, ""
    hour = int(match["hour"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * int(match["minute"] or 0)
    exact = seconds + float((match["second"] or "0").replace(",", "."))
    return exact if exact <= DAY else math.nan, match["zone"] or ""


def iso_date(ordinal: float) -> str:
    """Returns a date that `date.toordinal` numbered, in the form 2024-03-01."""
    return datetime.date.fromordinal(int(ordinal)).isoformat()
