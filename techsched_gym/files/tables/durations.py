"""Parses durations as people write them: 1.5, 1:30, 1h 30m, 18:25 min, PT1H30M."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables.cells import AmbiguityError, Cell, plain_text
from techsched_gym.files.tables.options import CLOCKS, SECONDS_IN, TableOptions
from techsched_gym.files.tables.values import could_be_thousands, parse_numbers
from techsched_gym.model.checks import Floats

LONG_JOB = 12 * 3600  # seconds; a column of 18:25 and the like is hardly in hours

_WORDS = {
    "hours": r"h|hrs?|hours?|std",
    "minutes": r"m|mins?|minutes?|minuten|minutos|minuti",
    "seconds": r"s|secs?|seconds?",
}
_AMOUNT = r"\d+(?:[.,]\d+)?"
_WITH_UNITS = re.compile(
    r"(?:p(?:(?P<days>\d+)d)?t?)?"  # ISO 8601
    + "".join(
        rf"(?:(?P<{unit}>{_AMOUNT}) ?(?:{words})\.?(?:,? (?:and )?)?)?"
        for unit, words in _WORDS.items()
    )
)
_HOURS_THEN_MINUTES = re.compile(r"\d+ ?h ?[0-5]\d")  # 1h30
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: days?,? |\.(?=\d\d:\d\d:)))?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:[.,]\d+)?))?"
    rf" ?(?:(?P<hours>{_WORDS['hours']})|(?P<minutes>{_WORDS['minutes']}))?\.?"
)


class Durations(NamedTuple):
    """A parsed column, with its unit and any note for the user."""

    values: Floats
    unit: str | None  # None for plain numbers whose unit nothing names
    note: str = ""


def header_words(title: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())


def header_unit(title: str) -> str | None:
    """Returns the unit that a header such as `Duration (min)` or `time_minutes` names."""
    if ":" in title:
        return None
    words = header_words(title)
    named = [u for u, pattern in _WORDS.items() if any(re.fullmatch(pattern, w) for w in words)]
    return named[0] if len(named) == 1 else None


def parse_durations(
    cells: Sequence[Cell], title: str, options: TableOptions, separator: str
) -> Durations:
    """Parses a column of durations under the header `title` into the option `time_unit`.

    Without that option, plain numbers stay as they are, and all other forms become hours.
    """
    texts = [plain_text(cell) if isinstance(cell, str) else "" for cell in cells]
    if separator == "," and could_be_thousands(texts):
        separator = ""  # a comma between cells does not rule out 1.250 for 1,250 minutes
    numbers = parse_numbers(cells, options.decimal, separator)
    seconds, short, full = np.full((3, len(cells)), np.nan)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        sign = -1 if texts[i].startswith("-") else 1
        seconds[i], short[i], full[i] = (sign * x for x in _parse_text(texts[i].removeprefix("-")))

    time_unit, named, note = options.time_unit, header_unit(title), ""
    if (is_short := ~np.isnan(short)).any():
        clock = _header_clock(title) or options.clock
        if clock is None:
            _check_hours_first(short, full, named if time_unit is None else None)
            note = (
                "Durations such as 1:30 are read as an hour and a half; --clock mm:ss changes it."
            )
        seconds[is_short] = short[is_short] * CLOCKS[clock or "h:mm"]

    is_timed = ~np.isnan(seconds)
    has_numbers = bool((np.nan_to_num(numbers) != 0).any())
    if has_numbers and is_timed.any() and not (time_unit or named):
        raise AmbiguityError(
            int(is_timed.argmax()),
            "is ambiguous beside plain numbers; "
            "say what they are in with --time-unit hours, minutes or seconds",
        )
    unit = time_unit or (named if has_numbers else "hours")
    per_unit = SECONDS_IN[unit or "hours"]
    if named and named != unit:
        numbers = numbers * SECONDS_IN[named] / per_unit
    return Durations(np.where(is_timed, seconds / per_unit, numbers), unit, note)


def _parse_text(text: str) -> tuple[float, float, float]:
    """Parses a duration that is not a plain number into three values, each NaN if it is absent.

    They are its seconds, if its unit is clear; the count of the smaller unit in a bare 1:30, which
    is 90; and its seconds again if it has three parts, as 1:30:00 does.
    """
    if match := _CLOCK.fullmatch(text):
        parts = 60 * float(match["first"]) + int(match["second"])
        days = 86_400 * float(match["days"] or 0)
        if match["third"]:
            seconds = days + 60 * parts + float(match["third"].replace(",", "."))
            return seconds, math.nan, seconds
        if match["minutes"]:
            return parts, math.nan, math.nan
        if match["hours"] or match["days"]:
            return days + 60 * parts, math.nan, math.nan
        return math.nan, parts, math.nan
    if _HOURS_THEN_MINUTES.fullmatch(text):
        text += "m"
    match = _WITH_UNITS.fullmatch(text)
    # 1,250 min has two readings, and the M of P1M is a month.
    if not match or not match.lastgroup or re.search(r"[1-9],\d{3} ?[ms]|^p[^t]*m", text):
        return math.nan, math.nan, math.nan
    amounts = {unit: float(x.replace(",", ".")) for unit, x in match.groupdict("0").items()}
    seconds = 86_400 * amounts.pop("days") + sum(x * SECONDS_IN[u] for u, x in amounts.items())
    return seconds, math.nan, math.nan


def _header_clock(title: str) -> str | None:
    """Returns `h:mm` or `mm:ss` if the header says which the column is in."""
    title = title.lower()
    if re.search(r"\bh+:m+\b(?!:)", title):
        return "h:mm"
    return "mm:ss" if re.search(r"(?<!:)\b(m+|min):(s+|sec)\b", title) else None


def _check_hours_first(short: Floats, full: Floats, named: str | None) -> None:
    """Refuses to take 18:25 for hours and minutes where the column suggests otherwise."""
    as_hours, full = 60 * short[~np.isnan(short)], full[~np.isnan(full)]
    if named in ("minutes", "seconds"):
        reason = f"under a header that says {named}"
    elif len(full) and full.min() >= 3600 and as_hours.max() > full.max():
        reason = "beside times that have hours, minutes and seconds"  # as a stopwatch shows them
    elif np.median(as_hours) > LONG_JOB:
        reason = "among jobs that would mostly last over 12 hours"
    else:
        return
    raise AmbiguityError(
        int(np.isnan(short).argmin()),
        f"is ambiguous {reason}; say --clock h:mm or --clock mm:ss "
        "(--time-unit sets the unit that it is read into)",
    )
