"""Works out the shifts, the breaks and the tasks' windows, from clock times or plain numbers."""

from dataclasses import dataclass

import numpy as np

from techsched_gym.files.tables.dates import DAY
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.times_of_day import example_row
from techsched_gym.model.checks import Floats
from techsched_gym.service.files.tasks import Tasks, windows
from techsched_gym.service.files.team import USUAL_START, Team
from techsched_gym.service.planning.roster import Roster
from techsched_gym.service.working_time import moved, time_after_work


@dataclass(frozen=True, eq=False, kw_only=True)
class Times:
    """The day's times, counted from midnight in the unit of the durations."""

    shift_start: Floats  # (K,)
    shift_end: Floats  # (K,): the end of regular time
    # (K, B, 2), with the time between shifts; see `service.working_time`. A floating break is at
    # its latest until the day is solved, and then where the plan takes it.
    breaks: Floats
    break_opens: Floats  # (K, B): the earliest start of each break
    earliest: Floats  # (n,), 0 if open
    latest: Floats  # (n,), infinite if open
    gaps: Floats  # (n, G, 2): the times between a task's windows, padded with infinity
    seconds_per_unit: int | None  # None if the input used plain numbers

    def as_given(self, times: Floats) -> Floats | list[str | None]:
        """Returns the times in the form that the input used: clock times or plain numbers."""
        if self.seconds_per_unit is None:
            return times
        return [None if np.isnan(time) else self.clock(time) for time in times]

    def text(self, time: float) -> str:
        """Returns one time in that form, for a message."""
        return f"{time:.6g}" if self.seconds_per_unit is None else self.clock(time)

    def clock(self, time: float) -> str:
        """Returns the time as HH:MM. Hours count on past midnight, so 25:30 sorts after 23:00."""
        hours, minutes = divmod(round(time * (self.seconds_per_unit or 3600) / 60), 60)
        return f"{hours:02}:{minutes:02}"


def uses_clock_times(tasks: Tasks, team: Team | None) -> bool:
    """Returns whether the files give times of day such as 14:30, and not plain numbers."""
    return tasks.windows.by_clock or (team is not None and team.by_clock)


def shift_times(
    team: Team | None, hours: Floats, by_clock: bool, seconds_per_unit: int
) -> tuple[Floats, Floats, Floats]:
    """Returns the (K,) starts of shifts of these `hours`, and the `breaks` and `break_opens`.

    A floating break that can fall within the shift must do so. The shift then ends at the same
    time wherever it falls.
    """
    start = np.full(len(hours), USUAL_START / seconds_per_unit if by_clock else 0.0)
    if team is None:
        return start, np.zeros((len(hours), 0, 2)), np.zeros((len(hours), 0))
    start, length = np.where(np.isnan(team.start), start, team.start), team.break_length
    first, last = np.moveaxis(team.breaks, -1, 0)
    latest = np.where(np.isnan(length), first, last - length)
    breaks, opens = np.stack([latest, last], axis=-1), start[:, None].clip(first, latest)
    end = time_after_work(moved(breaks, opens), start, hours)
    return start, moved(breaks, np.fmin(latest, np.fmax(end[:, None] - length, opens))), opens


def make_times(tasks: Tasks, team: Team | None, roster: Roster, by_clock: bool) -> Times:
    """Returns the shifts and windows, and refuses a window that ends before it begins."""
    table = tasks.table
    hours = np.where(roster.present, roster.hours, roster.usual_hours)  # They may have gone home.
    start, breaks, opens = shift_times(team, hours, by_clock, table.seconds_per_unit)
    end = time_after_work(moved(breaks, opens), start, roster.hours)
    day = DAY / table.seconds_per_unit
    first, last = start[roster.present].min(initial=np.inf), end.max()
    earliest, latest = _resolve_am_pm(tasks, first, last)
    if by_clock and last > day:  # a night shift, on which 01:00 is tomorrow's
        tomorrow = (np.fmax(earliest, latest) < first) & (np.fmin(earliest, latest) + day <= last)
        earliest = earliest + day * tomorrow
        latest = latest + day * (tomorrow | (latest < earliest))
    table.refuse(
        (latest < earliest) & tasks.windows.lacks_am_pm[1],
        "latest",
        "is before earliest; if it is after noon, write am or pm, or say --time-format 12h",
    )
    table.refuse(latest < earliest, "latest", "is before earliest")
    if not by_clock and not start.any() and (late := table.usable & (earliest > last)).any():
        table.note(
            f"{table.name}: the windows are plain numbers, so shifts start at 0 and end before "
            f"{example_row(table, windows.FIELDS, late)}. Write clock times such as 13:00, or "
            "give each person's start in a --team file."
        )
    return Times(
        shift_start=start,
        shift_end=end,
        breaks=breaks,
        break_opens=opens,
        earliest=np.nan_to_num(earliest),
        latest=np.nan_to_num(latest, nan=np.inf),
        gaps=tasks.windows.gaps + np.nan_to_num(earliest - tasks.windows.earliest)[:, None, None],
        seconds_per_unit=table.seconds_per_unit if by_clock else None,
    )


def _resolve_am_pm(tasks: Tasks, first: float, last: float) -> tuple[Floats, Floats]:
    """Returns the windows, with times that lack am or pm moved to the afternoon where needed.

    `first` and `last` are the start of the first shift and the end of the last.
    """
    table, written = tasks.table, tasks.windows
    earliest, latest = written.earliest, written.latest
    hour = 3600 / table.seconds_per_unit
    bare_earliest, bare_latest = written.lacks_am_pm
    may_move, told = ~written.on_24_hour_clock, table.options.time_format == "12h"

    # 11:00 to 1:00 ends after noon, and 2:00 to 4:00 pm begins after noon.
    over_noon = bare_latest & (latest < earliest) & (latest + 12 * hour > earliest)
    over_noon &= may_move & (told | (latest < 8 * hour))
    latest = latest + 12 * hour * over_noon
    small_hours = (earliest < 6 * hour) & (earliest < first) & (last <= 24 * hour)
    after_noon = may_move & bare_earliest & small_hours & (earliest + 12 * hour <= latest)
    earliest = earliest + 12 * hour * after_noon

    # 2:00 to 4:00 is over before anyone starts, and no night shift reaches it.
    opens, closes = np.fmin(earliest, latest), np.fmax(earliest, latest)
    missed = (closes < first) & (opens + 24 * hour > last) & ~(latest < earliest)
    missed &= (bare_earliest | np.isnan(earliest)) & (bare_latest | np.isnan(latest))
    in_a_shift = (opens + 12 * hour <= last) & (closes + 12 * hour >= first) & ~np.isnan(latest)
    likely = missed & ((opens < 6 * hour) | in_a_shift | (told & ~np.isnan(latest)))
    whole = likely & may_move
    if (moved := over_noon | after_noon | whole).any():
        table.note(
            f"{table.name}: read {counted(int(moved.sum()), 'window')} without am or pm as 12 "
            f"hours later than written, in the afternoon or evening, such as "
            f"{example_row(table, windows.FIELDS, moved)}. --time-format 24h reads them as written."
        )
    if (doubtful := likely & ~may_move).any():
        table.note(
            f"{table.name}: the window in {example_row(table, windows.FIELDS, doubtful)}, is "
            "before every shift. If it is after noon, write am or pm, or say --time-format 12h."
        )
    return earliest + 12 * hour * whole, latest + 12 * hour * whole
