"""Reads `--keep` and `--now`: the earlier plan on today's clock, and the time now."""

import datetime
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from techsched_gym.files.tables import times_of_day
from techsched_gym.files.tables.dates import DAY, HALF_DAY
from techsched_gym.files.tables.names import counted, name_key, some
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.earlier_plan import PlanFile
from techsched_gym.service.files.tasks import Tasks
from techsched_gym.service.files.tasks.progress import FIELDS, read_progress_times
from techsched_gym.service.files.team import USUAL_START, Team
from techsched_gym.service.files.timeline import Timeline
from techsched_gym.service.planning import flags
from techsched_gym.service.planning.times import Times, shift_times, uses_clock_times
from techsched_gym.service.working_time import (
    Stop,
    back_to_back,
    breaks_between_jobs,
    breaks_on_route,
    moved,
    time_after_work,
    working_time,
)

Now = str | float | datetime.time | datetime.datetime
FEWEST_STRANGE = 3  # Fewer missing or changed tasks than this do not suggest another day's plan.


@dataclass(frozen=True, eq=False, kw_only=True)
class Midday:
    """An earlier plan of m rows, with times as today's plan counts them, and the time now."""

    file: PlanFile  # It has times even if the plan had none. Without `--keep`, it has no rows.
    now: float  # 0 without `--now`
    by_clock: bool  # whether the new plan has clock times
    had_times: bool  # whether the earlier plan had times of its own
    timeline: Timeline  # with the shifts as this plan has them
    zero: float  # the clock time from which the plan's times count
    reported: Floats  # (3, n): each task's actual start, actual end and expected end, or NaN
    notes: list[str]

    @property
    def was_to_begin(self) -> Bools:
        """Which of the m rows were to start before now."""
        return self.file.start < self.now - 0.01 * self.file.rounding

    @cached_property
    def order(self) -> Ints:
        """The m rows, in the order in which they start."""
        return np.lexsort((self.file.stop, self.file.start))


def make_midday(
    file: PlanFile, now: Now | None, tasks: Tasks, team: Team | None, hours: Floats
) -> Midday:
    """Puts the earlier plan and the time now on today's clock. `hours` (K,) are the usual ones."""
    per_unit, working_day = tasks.table.seconds_per_unit, float(hours.max())
    written, is_clock = _open_now(now, tasks, working_day)
    has_times = tasks.windows.any_given or (team is not None and team.has_times)
    by_clock = uses_clock_times(tasks, team) or file.by_clock
    by_clock |= is_clock and not (has_times or file.has_times)
    hours = hours if team is None else np.where(team.hours > 0, team.hours, hours)
    start, breaks, opens = shift_times(team, hours, by_clock, per_unit)

    if not (had_times := file.has_times):
        file = _with_times(file, start, breaks, opens)
    elif by_clock and not file.by_clock:  # Shifts that started at 0 now start at 8:00.
        later = (start - shift_times(team, hours, False, per_unit)[0])[file.person]
        file = replace(file, start=file.start + later, arrival=file.arrival + later)
        file = replace(file, break_starts=file.break_starts + later[:, None])

    working = slice(None) if team is None else team.listed
    first, last = start[working].min(), time_after_work(breaks, start, hours)[working].max()
    last = np.fmax.reduce(file.start + file.duration, initial=last)
    zero = 0.0 if by_clock or has_times else USUAL_START / per_unit
    first, last = (zero + first) * per_unit, (zero + last) * per_unit
    timeline = replace(tasks.timeline, first=round(first), last=round(last))
    time, notes = 0.0, list[str]()
    if written is not None:
        time, notes = _read_now(written, is_clock, timeline, working_day, zero)
    midday = Midday(
        file=file,
        now=time,
        by_clock=by_clock,
        had_times=had_times,
        timeline=timeline,
        zero=zero,
        reported=np.full((len(FIELDS), len(tasks)), np.nan),
        notes=[],
    )
    return replace(midday, notes=[*notes, *_check_same_day(midday, tasks)])


def with_reported_times(midday: Midday, tasks: Tasks, working_day: float) -> Midday:
    """Reads the tasks' actual and expected times, and refuses those that cannot be true."""
    table, listed, now = tasks.table, tasks.statuses.is_listed, midday.now
    times = read_progress_times(table, listed, midday.timeline, working_day, midday.zero)
    for field, time in zip(FIELDS[:2], times, strict=False):
        table.refuse(time > now + 2 * midday.file.rounding, field, "is after --now")
    table.refuse(times[1] < times[0], FIELDS[1], f"is before {FIELDS[0]}")
    times[:2] = times[:2].clip(max=now)
    return replace(midday, reported=times)


def _open_now(now: Now | None, tasks: Tasks, working_day: float) -> tuple[DayTable | None, bool]:
    """Returns the time as a table of one cell, and whether it is a clock time."""
    if now is None:
        return None, False
    options, cell = tasks.table.options, now
    if is_exact := isinstance(now, datetime.time | datetime.datetime):
        cell = now.replace(microsecond=0).isoformat()
    try:
        table = DayTable(
            pd.DataFrame({"now": [cell]}),
            ["now"],
            time_unit=options.time_unit,
            time_format="24h" if is_exact else options.time_format,
            date_order=options.date_order,
        )
        table.require_rows()
        table.name = "--now"
        by_clock = times_of_day.read_time_pair(table, ("now", ""), True, working_day).by_clock
    except ValueError:
        example = "such as 11:30 or 2025-03-10T11:30"
        raise ValueError(f"--now takes a time of day, {example}, got {now!r}") from None
    if by_clock and options.time_unit is None and working_day > 24:
        raise ValueError(
            f"--now {now} is a clock time, but a working day of {working_day:g} cannot be in "
            "hours; say what the durations are in, with --time-unit minutes or seconds"
        )
    table.can_skip_rows = False
    return table, by_clock


def _read_now(
    table: DayTable, is_clock: bool, timeline: Timeline, working_day: float, zero: float
) -> tuple[float, list[str]]:
    """Returns the time now as the plan counts it, and any notes on it."""
    per_unit, text, said = table.seconds_per_unit, table.texts("now")[0], table.notes
    time = float(timeline.read(table, "now", working_day)[0]) + zero * (not is_clock)
    notes = [note for note in table.notes if note not in said]
    if is_clock and time * per_unit > max(timeline.last + HALF_DAY, DAY):
        raise ValueError(f"--now {text} is on a later day than the one that is planned")
    if time * per_unit > timeline.last:
        advice = "" if is_clock else " For a clock time, write it as in --now 11:00."
        notes.append(f"Warning: --now {text} is after the end of everyone's day.{advice}")
    if time < 0:
        notes.append(f"--now {text} is before the day that is planned, so nothing has begun.")
    if zero and is_clock:
        notes.append("The plan's times count from the start of the day, taken to be 8:00.")
    return max(time - zero, 0.0), notes


def _with_times(file: PlanFile, shift_start: Floats, breaks: Floats, opens: Floats) -> PlanFile:
    """Returns a plan that had no times, with those that its day sheet implied."""
    overdue, early = (
        np.array([flag in note for note in file.notes], bool)
        for flag in (flags.OVERDUE, flags.EARLY)
    )
    # Unless a note says otherwise, overdue tasks came before all others, whatever their priority.
    goes_first = overdue & (not any(flags.AFTER_PRIORITIES in note for note in file.notes))
    rank = file.rank + (file.rank.max(initial=0) + 1) * goes_first
    order = flags.working_order(rank, overdue, early)
    breaks = breaks_between_jobs(breaks, opens, shift_start, file.person, file.duration, order)
    start, _ = back_to_back(breaks, shift_start, file.person, file.duration, order)
    most = np.bincount(file.person[file.person >= 0]).max(initial=1)  # Their roundings add up.
    rounding = file.rounding * np.sqrt(most)
    return replace(file, start=start, arrival=start, leg=0 * start, rounding=rounding)


def earlier_breaks(midday: Midday, times: Times, trip_home: Floats) -> Floats:
    """Returns (K, B, 2): the breaks as the earlier plan had them. `trip_home` is by its rows.

    A floating break that the file does not record is put in the first gap that has room for it.
    """
    file, breaks = midday.file, times.breaks.copy()
    for k, opens in enumerate(times.break_opens):
        rows = midday.order[file.person[midday.order] == k]
        stops = [Stop(0, np.nan_to_num(file.leg[r]), file.start[r], file.duration[r]) for r in rows]
        stops.append(Stop(0, trip_home[rows[-1:]].sum(), np.inf, 0))
        breaks[k] = breaks_on_route(
            breaks[k], opens, times.shift_start[k], stops, 3 * file.rounding
        )
        starts, latest = breaks[k, :, 0].copy(), times.breaks[k, :, 0]
        for written in file.break_starts[rows[:1]].ravel():
            in_range = (opens - file.rounding <= written) & (written <= latest + file.rounding)
            in_range &= ~(abs(np.where(in_range, starts, 0) - written) <= file.rounding)
            starts[in_range] = np.clip(written, opens, latest)[in_range]
        breaks[k] = moved(breaks[k], starts)
    return breaks


def pausing_freely(midday: Midday, breaks: Floats) -> Bools:
    """Returns which of the m rows, and then whether a new job, may run across the `breaks`.

    Those may that did so in the earlier plan. If that plan had no times and one did, all may.
    """
    file = midday.file
    unbroken = working_time(breaks[file.person], file.start, file.start + file.duration)
    paused = unbroken < file.duration - file.rounding * (2 if midday.had_times else 1e-6)
    return np.append(paused, False) | (paused.any() and not midday.had_times)


def match_rows(midday: Midday, tasks: Tasks) -> Ints:
    """Returns, for each of the tasks' rows, its row in the earlier plan, or -1 if it had nobody.

    Among the rows of a crew, one that is pinned gets that person's.
    """
    file, rows = midday.file, np.full(len(tasks), -1)
    unmatched: dict[str, list[int]] = {}
    for row in np.flatnonzero(file.person >= 0).tolist():
        unmatched.setdefault(file.ids[row], []).append(row)
    for by_pin in (True, False):
        for task in np.flatnonzero(tasks.table.usable & (rows < 0)).tolist():
            left = unmatched.get(tasks.ids[task], [])
            if fitting := [r for r in left if not by_pin or file.person[r] == tasks.pinned[task]]:
                rows[task] = fitting[0]
                left.remove(fitting[0])
    return rows


def _check_same_day(midday: Midday, tasks: Tasks) -> list[str]:
    """Refuses an earlier plan of other tasks, and warns if most of its tasks are missing.

    `tasks` must be those of the file alone, without the begun ones that are added to it.
    """
    file, listed = midday.file, {*tasks.ids, *tasks.left_out}
    to_do = dict.fromkeys(
        file.ids[r] for r in np.flatnonzero((file.person >= 0) & ~midday.was_to_begin)
    )
    types = dict(zip(file.ids, file.table.texts("task_type"), strict=True))
    now = dict(zip(tasks.ids, tasks.type_names, strict=True))
    both = [task_id for task_id in types if task_id in now]
    retyped = [one for one in both if name_key(types[one]) != name_key(now[one])]
    if len(retyped) >= FEWEST_STRANGE and 2 * len(retyped) > len(both):
        raise ValueError(
            f"{some(retyped)} have other types in {tasks.table.name} than in {file.table.name}. "
            "--keep needs a plan of the same day"
        )
    missing = [task_id for task_id in to_do if task_id not in listed]
    if len(missing) < FEWEST_STRANGE or 2 * len(missing) <= len(to_do):
        return []
    problem = (
        f"{tasks.table.name} lacks {counted(len(missing), 'task')} of the {len(to_do)} that "
        f"{file.table.name} still has to do: {some(missing)}"
    )
    if listed and listed.isdisjoint(file.ids):
        raise ValueError(
            f"{problem}. --keep needs today's plan, and a tasks file with all of today's tasks"
        )
    return [f"Warning: {problem}. They are taken to be cancelled."]
