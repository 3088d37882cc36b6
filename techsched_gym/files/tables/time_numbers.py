"""Decides what plain numbers in columns of times of day stand for.

1300 may be one o'clock or 1,300 minutes, 13.30 may be half past one or 13.3 hours, and 46800 may be
seconds since midnight or a spreadsheet's date. A start and its end are judged together.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from techsched_gym.files.tables.cells import AmbiguityError
from techsched_gym.files.tables.dates import DAY
from techsched_gym.model.checks import Bools, Floats

MAX_HOURS = 48  # a larger number is not a time of day in hours
_FIRST_SHEET_DAY, _LAST_SHEET_DAY = 20_000, 80_000  # from 1954 to 2119
_QUARTERS = {15, 30, 45}  # minutes
_USUAL_DECIMALS = {17, 25, 33, 50}  # hundredths of an hour: 10, 15, 20 and 30 minutes
_EARLY = 5  # hours; few working days begin before this
_REMEDY = "Say --time-format 24h for clock times, or --time-format number"


class Notation(Enum):
    """The ways in which a plain number can stand for a time."""

    NUMBER = auto()  # the time since midnight, in the unit of the durations
    PACKED = auto()  # 1330 is 13:30
    DOTTED = auto()  # 13.30 is 13:30 and 13 is 13:00; a stray 1330 is 13:30 too
    SHEET_DATE = auto()  # 45726.5 is noon on a date
    DAY_FRACTION = auto()  # 0.5 is noon


@dataclass(frozen=True, kw_only=True)
class TimeNumbers:
    """The distinct plain numbers in the columns, and what else is known about them."""

    texts: list[str]  # as written
    values: Floats
    is_start: Bools  # whether each is from the column of starts
    fields: str  # the columns' names, for messages
    beside_clock_times: bool  # other cells are times such as 14:30
    in_ranges: bool  # they were written as in 8-10
    time_unit: str | None
    working_day: float | None  # a plan's capacity; None for a log

    def notation(self, time_format: str | None) -> Notation:
        """Returns the likeliest notation, or raises `AmbiguityError` if two are about as likely."""
        values = self.values
        in_sheet_range = ((values >= _FIRST_SHEET_DAY) & (values < _LAST_SHEET_DAY)).mean() > 0.5
        if time_format == "number":
            return Notation.NUMBER
        if in_sheet_range and self._are_sheet_dates():
            return Notation.SHEET_DATE
        if any(re.fullmatch(r"0\d{3}", text) for text in self.texts) and values.max() <= 2400:
            return Notation.PACKED
        if time_format and values.max() <= 2400:
            return Notation.PACKED if self._are_large() else Notation.DOTTED
        if not self._in_hours:
            return self._in_other_unit()
        if self._are_large():
            return self._large_in_hours()
        return self._small_in_hours()

    @property
    def _in_hours(self) -> bool:
        """Whether the durations are in hours, by the option or by the size of the capacity."""
        if self.time_unit is not None:
            return self.time_unit == "hours"
        return self.working_day is None or self.working_day <= 24

    @property
    def _packable(self) -> Bools:
        """Which numbers would be valid clock times if read as 1330 is."""
        return (self.values % 1 == 0) & (self.values % 100 < 60) & (self.values <= 2400)

    def _are_sheet_dates(self) -> bool:
        """Returns whether the numbers are a spreadsheet's timestamps, and not seconds.

        Timestamps have fractions of a day. Seconds that have fractions lie far apart.
        """
        if not (self.values % 1).any():
            return False
        starts, ends = self.values[self.is_start], self.values[~self.is_start]
        if self._in_hours or not (len(starts) and len(ends)):
            return self._in_hours or bool(np.ptp(self.values) < 30)
        return bool(abs(ends.max() - starts.max()) < 30)

    def _are_large(self) -> bool:
        """Returns whether the numbers are typically too large to be hours.

        The starts decide if there are any, because an end of 999 may stand for no limit.
        """
        deciding = self.values[self.is_start] if self.is_start.any() else self.values
        return bool((deciding > MAX_HOURS).any() and np.median(deciding[deciding > 0]) > MAX_HOURS)

    def _are_quarter_hours(self) -> tuple[bool, bool]:
        """Returns whether all are quarter hours if read as 1330 is, and if read as minutes."""
        as_packed = self._packable & (self.values % 100 % 15 == 0)
        as_minutes = (self.values % 15 == 0) & (self.values <= 1440)
        return bool(as_packed.all()), bool(as_minutes.all())

    def _large_in_hours(self) -> Notation:
        """Returns the notation of numbers such as 1330, where the durations are in hours."""
        as_packed, as_minutes = self._are_quarter_hours()
        if self._packable.mean() >= 0.9 and (as_packed or not as_minutes):
            return Notation.PACKED
        large = self.values > MAX_HOURS
        if self.beside_clock_times and self._packable[large].all():
            return Notation.DOTTED
        index = int(large.argmax())
        unit = "seconds" if self.values.max() > 2 * 1440 else "minutes"
        minutes = round(self.values[index] / (60 if unit == "seconds" else 1))
        problem = (
            f"is not a time of day in hours. If {self.fields} count {unit} since midnight, so that "
            f"this is {minutes // 60:02}:{minutes % 60:02}, say --time-unit {unit}"
        )
        if self.working_day is not None:
            problem += ", with the workforce and the capacity in that unit; or write clock times"
        if self._packable[index]:
            problem += f". If it is {packed_clock(self.values[index])}, say --time-format 24h"
        raise AmbiguityError(index, problem)

    def _in_other_unit(self) -> Notation:
        """Returns the notation where durations are not in hours, which is usually `NUMBER`."""
        values, texts = self.values, self.texts
        if values.max() <= 24 and self.time_unit is not None:
            dotted = all(re.fullmatch(r"\d\d?[.,][0-5]\d", text) for text in texts)
            if (dotted or self.in_ranges) and values.max() >= _EARLY:
                return Notation.DOTTED
        as_packed, as_minutes = self._are_quarter_hours()
        within_shift = self.working_day is not None and values.max() <= self.working_day
        if not as_packed or as_minutes or within_shift or values.min() < 100 * _EARLY:
            return Notation.NUMBER
        if self.time_unit == "minutes" and values.max() > 1440:
            return Notation.PACKED
        index = int(values.argmax())
        unit = self.time_unit or "in the unit of the durations"
        readings = f"{packed_clock(values[index])} or {values[index]:g} {unit}"
        raise AmbiguityError(index, f"is ambiguous: it may be {readings}. {_REMEDY}")

    def _small_in_hours(self) -> Notation:
        """Returns the notation of numbers such as 8 or 13.30, where the durations are in hours."""
        values, texts = self.values, self.texts
        if (strays := (values > MAX_HOURS) & self.is_start & (self.working_day is not None)).any():
            if self.beside_clock_times or self._packable[strays].all():
                return Notation.PACKED if values.min() > MAX_HOURS else Notation.DOTTED
            raise AmbiguityError(int(strays.argmax()), f"is not a time of day in hours. {_REMEDY}")
        if self.working_day is None and self.time_unit is None and values.max() < 1:
            return Notation.DAY_FRACTION
        hundredths = (values % 1 * 100).round(6)
        if (hundredths % 1).any() or hundredths.max() >= 60:
            return Notation.NUMBER
        minutes = set(hundredths[hundredths > 0].astype(int).tolist())
        two_digits = all(re.fullmatch(r"\d+(?:[.,]\d\d)?", text) for text in texts)
        if two_digits and any(re.match(r"0\d[.,]", text) for text in texts):
            return Notation.DOTTED
        # Numbers such as 0 to 8 count hours from the start of the shift.
        from_shift_start = self.working_day is not None and (
            values.min() < 1 or (values.min() < _EARLY and values.max() <= self.working_day)
        )
        if from_shift_start and not (self.in_ranges and values.min() >= 1 and not minutes):
            return Notation.NUMBER
        if not minutes:
            past_shift = self.working_day is not None and values.max() > self.working_day
            with_zeros = all(re.fullmatch(r"\d+[.,]00", text) for text in texts)
            by_clock = self.in_ranges or (with_zeros and past_shift)
            return Notation.DOTTED if by_clock and values.max() <= 24 else Notation.NUMBER
        return self._with_fractions(minutes, two_digits, int(hundredths.argmax()))

    def _with_fractions(self, minutes: set[int], two_digits: bool, example: int) -> Notation:
        """Returns the notation of numbers whose two decimals could all be minutes."""
        in_tenths = not two_digits and all(minute % 10 == 0 for minute in minutes)
        if minutes <= _USUAL_DECIMALS or (in_tenths and minutes != {30}):
            return Notation.NUMBER
        in_fives = all(minute % 5 == 0 for minute in minutes)
        # Two decimals are under 60 by chance 6 times in 10, and so hardly 10 times in a row.
        if (in_fives and minutes & _QUARTERS and not in_tenths) or len(minutes) >= 10:
            return Notation.DOTTED
        value = self.values[example]
        decimal = f"{int(value)}:{round(value % 1 * 60):02}"
        raise AmbiguityError(
            example,
            f"is ambiguous: it may be {dotted_clock(value)}, or {value:g} hours, which is "
            f"{decimal}. {_REMEDY}",
        )


def packed_clock(value: float) -> str:
    """Returns `13:30` for 1330."""
    return f"{int(value // 100)}:{value % 100:02g}"


def dotted_clock(value: float) -> str:
    """Returns `13:30` for 13.3."""
    return f"{int(value)}:{round(value % 1 * 100, 6):02g}"


def as_clock(text: str, value: float, notation: Notation) -> str:
    """Returns a number in this notation as a clock time, and keeps a leading zero."""
    if notation is Notation.DAY_FRACTION:
        minutes, seconds = divmod(round(value * DAY), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    packed = notation is Notation.PACKED or value > MAX_HOURS
    clock = packed_clock(value) if packed else dotted_clock(value)
    return clock.zfill(5) if text.startswith("0") else clock
