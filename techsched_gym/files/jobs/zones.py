"""Works out what the time zones in a log's times add to the length of its jobs."""

import datetime
import math
import re
import zoneinfo
from functools import cache

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Table
from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.dates import HOUR, Moments
from techsched_gym.files.tables.names import some
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.model.checks import Floats, Ints

_HEADER = re.compile(r"(?:(start|end) )?(?:time ?zone|tz|utc offset)(?: (start|end))?")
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


def utc_offsets(table: Table, times: dict[str, Moments], jobs: Ints) -> Floats:
    """Returns the seconds to subtract from each time, so that those of one job can be compared.

    A job whose times all name one zone needs none, whatever the name means. If they name several
    and one is not certain, or if a time occurs twice as the clocks go back, the row is refused.

    Args:
        table: The log.
        times: The times of each of its fields that has them.
        jobs: A number for each row, which is equal for the rows of one job.

    Returns:
        The offsets, of shape (fields, rows).
    """
    written = np.concatenate([_zones(table, field, each) for field, each in times.items()])
    codes, texts = pd.factorize(np.where(np.tile(table.usable, len(times)), written, ""))
    names = [_short_name(text) for text in texts]
    if len({*names} - {""}) < 2 and not any(map(_region, names)):
        return np.zeros((len(times), len(table)))

    # A time without a zone is in that of the job's other times, if they have only one.
    job = np.tile(jobs, len(times))
    by_job = pd.Series(np.where(np.array(names)[codes] == "", np.nan, codes)).groupby(job)
    first, last = (by_job.transform(end).fillna(0).to_numpy(np.int64) for end in ("min", "max"))
    codes = np.where(first == last, first, codes)
    offsets = np.array([_fixed_offset(name, names) for name in names])[codes]
    offsets[first == last] = 0.0
    day = np.concatenate([each.day for each in times.values()])
    seconds = np.concatenate([each.seconds for each in times.values()])
    is_repeated = np.zeros(len(codes), bool)
    for code, name in enumerate(names):
        if region := _region(name):
            for i in np.flatnonzero((codes == code) & ~np.isnan(day + seconds)).tolist():
                offsets[i] = _offset_in(region, int(day[i]), seconds[i])
                is_repeated[i] = math.isnan(offsets[i])

    unsure = np.isnan(offsets) & ~is_repeated
    zones = some([text.upper() for text in texts[np.unique(codes[np.isin(job, job[unsure])])]])
    remedy = "write the offset from UTC, as in 14:30-05:00"
    for wrong, problem in (
        (is_repeated, f"is skipped or repeated when the clocks change; {remedy}"),
        (unsure, f"has no certain time zone; the job's times are in {zones}, so {remedy}"),
    ):
        for field, rows in zip(times, wrong.reshape(len(times), -1), strict=True):
            table.refuse(rows & table.usable, field, problem)
    return np.nan_to_num(offsets).reshape(len(times), -1)


def _zones(table: Table, field: str, moments: Moments) -> np.ndarray:
    """Returns the zone in each row's time, or else that in a column such as `Time Zone`."""
    zones = moments.zone
    for column in table.other_columns:
        match = _HEADER.fullmatch(words_of(column.title))
        if match and (match[1] or match[2]) in (field, None):
            texts = np.array([plain_text(cell) for cell in column.cells], object)
            zones = np.where(zones == "", texts[column.codes], zones)
    return zones


def _short_name(text: str) -> str:
    """Returns the zone without brackets, and one such as Eastern Standard Time by its initials."""
    name = text.strip("()[]")
    match = _US_IN_FULL.fullmatch(name)
    return "".join(match.groups("")) if match else name


def _fixed_offset(name: str, in_log: list[str]) -> float:
    """Returns the seconds by which a zone is ahead of UTC, or NaN if that is not certain."""
    if match := _OFFSET.fullmatch(name):
        return int(match[1] + "1") * (HOUR * int(match[2]) + 60 * int(match[3] or 0))
    other_season, hours = _HOURS_BESIDE.get(name, (None, math.nan))
    return HOUR * (hours if other_season in in_log else _HOURS.get(name, math.nan))


def _region(name: str) -> zoneinfo.ZoneInfo | None:
    """Returns the rules of a zone whose offset depends on the date, such as Europe/Paris or ET."""
    name = f"america/{_US_REGIONS[name]}" if name in _US_REGIONS else name
    key = _region_keys().get(name) if "/" in name else None
    return zoneinfo.ZoneInfo(key) if key else None


@cache
def _region_keys() -> dict[str, str]:
    return {key.lower(): key for key in zoneinfo.available_timezones()}


def _offset_in(region: zoneinfo.ZoneInfo, day: int, seconds: float) -> float:
    """Returns the region's offset at a local time, or NaN if its clocks skip or repeat the time."""
    time = datetime.datetime.fromordinal(day) + datetime.timedelta(seconds=seconds)
    before, after = (region.utcoffset(time.replace(fold=fold)) for fold in (0, 1))
    return before.total_seconds() if before is not None and before == after else math.nan
