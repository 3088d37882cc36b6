"""Joins each person's rows of a team file into one working day, with its breaks."""

import numpy as np

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.dates import DAY, HALF_DAY, HOUR
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.team.breaks import WrittenBreaks
from techsched_gym.service.files.team.shifts import Shifts
from techsched_gym.service.working_time import ROUNDING, stack_breaks, time_after_work, working_time


def join_shifts(
    table: DayTable,
    person: Ints,
    people: int,
    shifts: Shifts,
    written: WrittenBreaks,
    usual_start: float,
    working_day: float,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Returns the `start`, `hours`, `breaks` and `break_length` of `Team`.

    A gap between shifts is a break.

    Args:
        table: The team file. Rows that cannot be joined are refused.
        person: Each row's technician.
        people: The number of technicians.
        shifts: Each row's shift.
        written: Each row's breaks.
        usual_start: The start of a shift that gives none, in seconds.
        working_day: The working time of a shift that gives none, in the unit of the durations.
    """
    per_unit = table.seconds_per_unit
    in_breaks = np.nansum(np.fmin(written.length, np.diff(written.seconds)[..., 0]), axis=1)
    implied = shifts.end - shifts.hours - in_breaks
    given_start = np.where(np.isnan(shifts.start), implied + DAY * (implied < 0), shifts.start)
    length = np.where(np.isnan(shifts.start), shifts.end - implied, shifts.end - shifts.start)
    is_whole = ~np.isnan(given_start + np.fmin(length, shifts.hours))
    _refuse_second_rows(table, person, is_whole | (shifts.hours == 0))
    rows = np.flatnonzero(table.usable & (shifts.hours != 0))
    by_person = [rows[person[rows] == k] for k in range(people)]

    start = np.nan_to_num(given_start, nan=usual_start)
    span = np.nan_to_num(shifts.hours, nan=working_day * per_unit) + in_breaks
    span = np.where(np.isnan(length), span, length)
    first, last = np.full((2, len(table)), np.nan)
    for own in filter(len, by_person):
        start[own] += _later_by(table, own, start[own], span[own], shifts.lacks_am_pm[own])
        first[own], last[own] = start[own].min(), (start + span)[own].max()
    placed = _place_breaks(table, written, first, last)
    floats = ~np.isnan(written.length)
    at_once = placed.copy()  # Working time is counted as if floating breaks were taken at once.
    at_once[floats, 1] = placed[floats, 0] + written.length[floats]
    breaks = stack_breaks([at_once[own].reshape(-1, 2) for own in by_person])[person]
    own_breaks = [placed[own][~floats[own]] for own in by_person]

    between = working_time(breaks, start, start + length)
    if (differs := (abs(between - shifts.hours) > 1e-6 * per_unit) & (shifts.hours > 0)).any():
        table.note(
            f"{table.name}: where hours differ from the working time between start and end, as in "
            f"{times_of_day.example_row(table, ('start', 'end'), differs)}, the shorter is worked."
        )
    table.refuse((between <= 0) & (shifts.hours != 0), "end", "leaves no time outside the breaks")
    hours = np.fmin(shifts.hours, between)
    end = np.where(hours == between, start + length, time_after_work(breaks, start, hours))

    overlapping = np.zeros(len(table), bool)
    for own in by_person:
        own[:] = own[np.argsort(start[own], kind="stable")]
        overlapping[own[1:]] = start[own[1:]] * ROUNDING < np.maximum.accumulate(end[own])[:-1]
    table.refuse(overlapping, "technician", "is a duplicate; another of their shifts overlaps this")

    day_start, day_hours = np.full((2, people), np.nan)
    day_hours[person[table.usable]] = 0.0  # This stands for someone whose rows are all off.
    for k, own in enumerate(by_person):
        if len(own := own[table.usable[own]]):
            day_start[k] = np.where(np.isnan(given_start), np.nan, start)[own[0]] / per_unit
            day_hours[k] = hours[own].sum() / per_unit
            gaps = np.column_stack([end[own[:-1]], start[own[1:]]])
            own_breaks[k] = np.vstack([own_breaks[k], gaps])
    pauses, lengths = _with_floating(
        table, person, stack_breaks(own_breaks), placed, written.length
    )
    return day_start, day_hours, pauses / per_unit, lengths / per_unit


def _refuse_second_rows(table: DayTable, person: Ints, is_whole: Bools) -> None:
    """Refuses a person's further rows, unless each of their rows says when it starts and ends."""
    unclear = np.isin(person, person[table.usable & ~is_whole])
    keys = np.where(unclear, person, person.max(initial=0) + 1 + np.arange(len(person)))
    what = "technician. For a split shift, give each row a start, and an end or hours"
    table.refuse_repeats(keys, "technician", what)


def _later_by(
    table: DayTable, rows: Ints, start: Floats, span: Floats, lacks_am_pm: Bools
) -> Floats:
    """Returns how much later than written each of a person's shifts starts.

    After 8:00-12:00, a row with 1:00-5:00 is in the afternoon. After 22:00-02:00, one with
    03:00-06:00 is on the next day.
    """
    later, end = np.zeros(len(rows)), start + span
    for i in np.flatnonzero(start < start[0]):
        if lacks_am_pm[i] and start[i] < 7 * HOUR and end[0] <= start[i] + HALF_DAY:
            later[i] = HALF_DAY
            table.note(
                f"{table.name}: the shift in row {table.row_numbers[rows[i]]} has no am or pm, and "
                "was read as after noon. --time-format 24h reads it as written."
            )
        elif end[0] > 18 * HOUR and 0 <= start[i] + DAY - end[0] < (start[0] - end[i]) / 2:
            later[i] = DAY
    return later


def _place_breaks(table: DayTable, written: WrittenBreaks, start: Floats, end: Floats) -> Floats:
    """Returns (rows, B, 2) breaks, moved to the afternoon or past midnight where the shift is.

    `start` and `end` are those of each row's person's whole day. All times are in seconds.
    """
    begins, ends = written.seconds[..., 0], written.seconds[..., 1]
    start, end = start[:, None], end[:, None]
    too_early = ends <= start
    tomorrow = too_early & (begins + DAY < end)
    afternoon = too_early & ~tomorrow & written.lacks_am_pm & (begins + HALF_DAY < end)
    outside = ((ends < start) & ~tomorrow & ~afternoon) | (begins > end)
    for found, remark in (
        (afternoon, "has no am or pm, and was read as after noon"),
        (outside, "is outside that person's shift"),
    ):
        if (rows := found.any(axis=1) & table.usable).any():
            table.note(f"{table.name}: the break in row {table.row_numbers[rows][0]} {remark}.")
    later = DAY * tomorrow + HALF_DAY * afternoon
    begins, ends, length = begins + later, ends + later, written.length
    # A floating break is taken outside the shift if it can be, and otherwise not before it.
    before, after = begins + length <= start, end + length <= ends
    ends = np.where(before, np.minimum(ends, start), ends)
    not_before = np.fmin(np.where(after, end, start), ends - length)
    begins = np.where(before | np.isnan(length), begins, np.maximum(begins, not_before))
    return np.stack([begins, ends], axis=-1)


def _with_floating(
    table: DayTable, person: Ints, fixed: Floats, ranges: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """Returns the `breaks` and `break_length` of `Team`, in seconds.

    Args:
        table: The team file. A row whose floating break overlaps another break is refused.
        person: Each row's technician.
        fixed: (K, B, 2): each person's fixed breaks.
        ranges: (rows, B, 2): the ranges of each row's breaks.
        length: (rows, B): their lengths, where they are floating.
    """
    breaks = [{(a, b): np.nan for a, b in own.tolist() if np.isfinite(a)} for own in fixed]
    overlaps = np.zeros(len(table), bool)
    for row, i in np.argwhere(~np.isnan(length + ranges[..., 0]) & table.usable[:, None]):
        own, (begins, ends) = breaks[person[row]], ranges[row, i].tolist()
        if any(a < ends and begins < b and (a, b) != (begins, ends) for a, b in own):
            overlaps[row] = True
        else:
            own.setdefault((begins, ends), length[row, i])
    problem = "is for a range that overlaps another break, or the time between two shifts"
    table.refuse(overlaps, "break_length", problem)
    stacked = np.full((len(breaks), max(map(len, breaks), default=0), 3), [np.inf, np.inf, np.nan])
    for k, own in enumerate(breaks):
        stacked[k, : len(own)] = np.reshape([(*key, own[key]) for key in sorted(own)], (-1, 3))
    return stacked[..., :2], stacked[..., 2]
