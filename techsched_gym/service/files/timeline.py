"""Puts times, whatever their dates and zones, on the one axis that a plan counts along.

The axis is the local clock, counted from the midnight before the shifts start, so 01:00 on a night
shift is 25:00. Time on it is also real time, because shifts in which the clocks change are refused.
"""

import datetime
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from techsched_gym.files.tables import times_of_day, zones
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR, Moments
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.day_table import DayTable

ONE_CLOCK = (
    "A plan has one clock, so write all its times without a zone, as the clock that holds when the "
    "shifts start would show them"
)
_UTC = ("z", "utc", "ut", "+00:00", "+0000", "+00", "etc/utc")


def local_zone(written: Iterable[str]) -> str:
    """Returns the zone that is most likely the local one: a region, or else the commonest.

    UTC comes last, because exports use it wherever the work is.
    """
    uses = Counter(zones.short_name(name) for name in written if name)
    return max(uses, key=lambda z: (z not in _UTC, bool(zones.region_of(z)), uses[z]), default="")


def is_utc(zone: str) -> bool:
    return zone in _UTC


def shown(zone: str) -> str:
    """Returns the zone's name for a message."""
    return "UTC" if zone in _UTC else str(zones.region_of(zone) or zone.upper())


@dataclass(frozen=True)
class Timeline:
    """The day that is planned, its clock, and when its shifts run."""

    day: int | None = None  # as `date.toordinal` counts
    zone: str = ""  # of the clock; empty if no file names one
    shifts_name_zone: bool = False
    first: float = 0.0  # the start of the first shift, in seconds
    last: float = DAY  # the end of the last

    @property
    def reaches_other_dates(self) -> bool:
        """Whether a time that is written with another date may belong to this day."""
        return self.last > DAY or bool(self.zone)

    @property
    def notes(self) -> list[str]:
        """Says which clock the plan is on, if the files name a zone."""
        note = f"The plan's times, and any that name no zone, are in {shown(self.zone)}."
        if self.zone in _UTC:
            note += " If that is not local time, add a column time zone, such as Europe/Paris."
        return [note] if self.zone else []

    def read(self, table: DayTable, field: str, working_day: float) -> Floats:
        """Returns a field's times on the axis, in the unit of the durations, or NaN for a blank.

        A time of another day is negative, or beyond the shifts. A clock time without a date, or
        without am or pm, is the one nearest to the shifts. `working_day` is the capacity.
        """
        moments, _, by_clock = times_of_day.read_time_pair(table, (field, ""), True, working_day)
        seconds, is_dated = self._completed(table, field, moments).place(table, field, moments)
        if by_clock:
            as_written = seconds
            tomorrow = ~is_dated & (self._distance(seconds + DAY) < self._distance(seconds))
            seconds = seconds + DAY * tomorrow
            is_nearer = self._distance(as_written + HALF_DAY) < self._distance(seconds)
            is_early = as_written < min(self.first, 7 * HOUR)
            after_noon = table.may_be_after_noon(field, moments) & (as_written == moments.seconds)
            after_noon &= (is_early & ~tomorrow) | (
                is_nearer & (is_early | (self.first > HALF_DAY))
            )
            if (after_noon := after_noon & ~is_dated).any():
                seconds = np.where(after_noon, as_written + HALF_DAY, seconds)
                example = table.texts(field)[after_noon.argmax()]
                table.note(f"{table.name}: {example} has no am or pm, and was read as after noon.")
        return seconds / table.seconds_per_unit

    def _distance(self, seconds: Floats) -> Floats:
        """Returns how long before or after the shifts each time is."""
        return np.maximum(self.first - seconds, seconds - self.last).clip(0)

    def is_earlier_day(self, seconds: Floats) -> Bools:
        """Returns which times are long before the shifts, or before their day."""
        return seconds < max(self.first - HALF_DAY, 0)

    def _completed(self, table: DayTable, field: str, moments: Moments) -> "Timeline":
        """Returns the timeline with the zone and the last day of these times, if it has none."""
        zone, day = self.zone or local_zone(zones.zones_of(table, field, moments)), self.day
        if zone != self.zone:
            table.note(
                f"{table.name} names the zone {shown(zone)}, and the shifts and windows name none. "
                "They are taken to be on that clock."
            )
        is_late = self._distance(moments.seconds + DAY) < self._distance(moments.seconds)
        if day is None and not np.isnan(moments.day).all():
            day = int(np.nanmax(moments.day - is_late))
        return replace(self, zone=zone, day=day)

    def is_small_hours(self, opens: Floats, closes: Floats) -> Bools:
        """Returns which ranges are over before the shifts start, but within them a day later."""
        return (np.fmax(opens, closes) < self.first) & (np.fmin(opens, closes) + DAY <= self.last)

    def place(
        self, table: DayTable, field: str, moments: Moments, ahead: Floats | float = math.nan
    ) -> tuple[Floats, Bools]:
        """Returns the seconds of a field's `moments` on the axis, and which of them have a date.

        A time without a date of its own is `ahead` days after the day, unless that is NaN.
        """
        if self.day is not None:
            ahead = np.where(np.isnan(moments.day), ahead, moments.day - self.day)
        is_dated = ~np.isnan(ahead + moments.seconds)
        seconds = moments.seconds + DAY * np.nan_to_num(ahead)
        names = [zones.short_name(name) for name in zones.zones_of(table, field, moments)]
        change = np.zeros(len(table))
        for row in np.flatnonzero(table.usable & ~np.isnan(seconds)).tolist():
            if names[row] not in ("", self.zone):
                change[row] = self._change(names[row], seconds[row], names)
        problem = (
            f"cannot be converted to the plan's clock ({shown(self.zone) or 'no zone'}); a zone is "
            "unknown or ambiguous, lacks its date, or skips or repeats this time. Write offsets "
            "from UTC, as in 2025-03-10T14:30-05:00"
        )
        table.refuse(np.isnan(change), field, problem)
        seconds = seconds + np.nan_to_num(change)
        return np.where(is_dated | (change == 0), seconds, seconds % DAY), is_dated

    def _change(self, zone: str, seconds: float, in_file: list[str]) -> float:
        """Returns how far the plan's clock is ahead of a zone's at its `seconds`, or NaN."""
        offset = self.offset(zone, seconds, in_file)
        region = zones.region_of(self.zone)
        if region is None or self.day is None or math.isnan(offset):
            return self.offset(self.zone, seconds, in_file) - offset
        midnight = datetime.datetime.fromordinal(self.day).replace(tzinfo=datetime.UTC)
        local = (midnight + datetime.timedelta(seconds=seconds - offset)).astimezone(region)
        return (local.utcoffset() or datetime.timedelta()).total_seconds() - offset

    def offset(self, zone: str, seconds: float, in_file: list[str]) -> float:
        """Returns the seconds by which a zone is ahead of UTC at its `seconds`, or NaN."""
        if region := zones.region_of(zone):
            return math.nan if self.day is None else zones.offset_in(region, self.day, seconds)
        return zones.fixed_offset(zone, [*in_file, self.zone])

    def refuse_other_clocks(
        self, table: DayTable, field: str, moments: Moments, seconds: Floats
    ) -> None:
        """Refuses times in a local zone that differs from the plan's, as after the clocks change.

        `seconds` has their places on the axis. Times in UTC say nothing about the local clock.
        """
        written = zones.zones_of(table, field, moments)
        is_local = np.array([zones.short_name(zone) not in ("", *_UTC) for zone in written], bool)
        problem = (
            f"is not in {shown(self.zone)}, as other times are; either the clocks change, or the "
            f"work is in several zones. {ONE_CLOCK}"
        )
        table.refuse(is_local & ((seconds - moments.seconds) % DAY > 0), field, problem)

    def check_clocks_stay(self, zone: str) -> None:
        """Checks that the clocks of a region do not change during the shifts."""
        hours = np.append(np.arange(self.first, self.last, HOUR / 2), self.last)
        if self.day is not None and zones.region_of(zone):
            offsets = np.array([self.offset(zone, seconds, []) for seconds in hours.tolist()])
            if (offsets != offsets[0]).any():
                raise ValueError(
                    f"the clocks change in {shown(zone)} during the shifts. {ONE_CLOCK}"
                )
