"""Turns the dates and times in a column of text into the values that a workbook has for them."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from techsched_gym.files.tables.cells import DAY_ZERO, AmbiguityError
from techsched_gym.files.tables.dates import DAY, parse_moments

# A workbook has no time zones, so a time with one stays text. So does a date without its century,
# which may be a code.
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
_TIME = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?"
_MOMENT = re.compile(rf"{_TIME}|(?:{_DATE})(?:[ T]{_TIME})?")
_PAST_MIDNIGHT = re.compile(r"(2[4-9]|[3-9]\d|[1-9]\d\d):([0-5]\d)(?::([0-5]\d))?")  # as in 25:30
_FIRST_DAY = datetime.date(1906, 1, 1).toordinal()  # An earlier date reads back as a duration.


class DateCell(NamedTuple):
    value: datetime.datetime | datetime.time | datetime.timedelta
    number_format: str


def date_cells(cells: Iterable[object], date_order: str | None) -> dict[object, DateCell]:
    """Returns the workbook's cell for each of a column's texts that is a date, a time or both.

    Dates stay text if neither `date_order` nor the column shows whether the day or month is first.
    """
    texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
    found: dict[object, DateCell] = {}
    for match in filter(None, map(_PAST_MIDNIGHT.fullmatch, texts)):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        length = datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
        found[match[0]] = DateCell(length, "[h]:mm" + ":ss" * bool(seconds))
    texts = [text for text in texts if _MOMENT.fullmatch(text) and text not in found]
    try:
        moments = parse_moments(texts, date_order, DAY_ZERO)
    except AmbiguityError:
        moments = parse_moments(texts, "ymd", DAY_ZERO)
    for text, day, time in zip(texts, moments.day.tolist(), moments.seconds.tolist(), strict=True):
        if ":" in text and not time < DAY:
            continue
        since_midnight = datetime.timedelta(seconds=time if ":" in text else 0)
        clock = "hh:mm" + ":ss" * bool(since_midnight.seconds % 60)
        if math.isnan(day) and ":" in text:
            found[text] = DateCell((datetime.datetime.min + since_midnight).time(), clock)
        elif day >= _FIRST_DAY:
            moment = datetime.datetime.fromordinal(int(day)) + since_midnight
            found[text] = DateCell(moment, "yyyy-mm-dd" + f" {clock}" * bool(since_midnight))
    return found
