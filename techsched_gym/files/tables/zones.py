"""Finds the time zones of a table's times, and says how far each is ahead of UTC."""

import datetime
import math
import re
import zoneinfo
from functools import cache

import numpy as np

from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.dates import HOUR, Moments
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.table import Table

_HEADER = re.compile(
    r"(?:(start|end) )?(?:time ?zone|tz|utc offset|zeitzone|fuseau horaire|zona horaria|tijdzone)"
    r"(?: (start|end))?"
)
_OFFSET = re.compile(r"[a-z]{0,4} ?([+-])(\d\d?):?(\d\d)?(?: ?[a-z(\[].*)?")
_US_IN_FULL = re.compile(
    r"(?:(e)astern|(c)entral|(m)ountain|(p)acific) (?:(s)tandard |(d)aylight )?(t)ime"
)
_ABBREVIATIONS = {  # by the hours ahead of UTC
    -10: "hst",
    -9: "akst hdt",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "mdt",
    -5: "est cdt",
    -4: "edt",
    -3.5: "nst",
    -3: "adt",
    -2.5: "ndt",
    0: "z utc ut gmt wet",
    1: "cet mez west",
    2: "cest mesz eet sast",
    3: "eest idt msk",
    8: "awst hkt sgt",
    9: "jst kst",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_HOURS = {name: hours for hours, names in _ABBREVIATIONS.items() for name in names.split()}
# Each of these stands for several zones: CST is Chicago's and China's, and IST is India's, Israel's
# and Ireland's. One is known only beside the name that the same place has in the other season.
_HOURS_BESIDE = {"cst": ("cdt", -6), "ast": ("adt", -4), "bst": ("gmt", 1), "ist": ("idt", 2)}
_US_REGIONS = {"et": "new_york", "ct": "chicago", "mt": "denver", "pt": "los_angeles"}


def is_zone_header(title: str) -> bool:
    return _HEADER.fullmatch(words_of(title)) is not None


def zones_of(table: Table, field: str, moments: Moments) -> np.ndarray:
    """Returns the zone in each row's time, or else in the header, or else in a column of zones."""
    in_header = re.search(r"\((.+)\)$", table.column(field, peek=True).title.lower())
    if in_header and (region_of(in_header[1]) or not math.isnan(fixed_offset(in_header[1], []))):
        return np.where(moments.zone == "", in_header[1], moments.zone)
    return np.where(moments.zone == "", zone_column(table, field), moments.zone)


def zone_column(table: Table, field: str) -> np.ndarray:
    """Returns what a column such as `Time Zone` says about the field in each row."""
    zones = np.full(len(table), "", object)
    for column in table.other_columns:
        match = _HEADER.fullmatch(words_of(column.title))
        has_regions = column.title.lower() == "zone" and any(
            region_of(plain_text(cell)) for cell in column.cells if "/" in plain_text(cell)
        )
        if has_regions or (match and (match[1] or match[2]) in (field, None)):
            table.followed.add(column.title)
            texts = np.array([plain_text(cell) for cell in column.cells], object)
            zones = np.where(zones == "", texts[column.codes], zones)
    return zones


def short_name(text: str) -> str:
    """Returns the zone without brackets, and one such as Eastern Standard Time by its initials."""
    name = text.strip("()[]")
    match = _US_IN_FULL.fullmatch(name)
    return "".join(match.groups("")) if match else name


def fixed_offset(name: str, in_file: list[str]) -> float:
    """Returns the seconds by which a zone is ahead of UTC, or NaN if that is not certain."""
    if match := _OFFSET.fullmatch(name):
        return int(match[1] + "1") * (HOUR * int(match[2]) + 60 * int(match[3] or 0))
    other_season, hours = _HOURS_BESIDE.get(name, (None, math.nan))
    return HOUR * (hours if other_season in in_file else _HOURS.get(name, math.nan))


def region_of(name: str) -> zoneinfo.ZoneInfo | None:
    """Returns the rules of a zone whose offset depends on the date, such as Europe/Paris or ET."""
    name = f"america/{_US_REGIONS[name]}" if name in _US_REGIONS else name
    key = _region_keys().get(name) if "/" in name else None
    return zoneinfo.ZoneInfo(key) if key else None


@cache
def _region_keys() -> dict[str, str]:
    return {key.lower(): key for key in zoneinfo.available_timezones()}


def offset_in(region: zoneinfo.ZoneInfo, day: int, seconds: float) -> float:
    """Returns the region's offset at a local time, or NaN if its clocks skip or repeat the time."""
    time = datetime.datetime.fromordinal(day) + datetime.timedelta(seconds=seconds)
    before, after = (region.utcoffset(time.replace(fold=fold)) for fold in (0, 1))
    return before.total_seconds() if before is not None and before == after else math.nan
