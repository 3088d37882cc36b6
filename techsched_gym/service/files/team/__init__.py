"""Reads the team file, which has a row for each shift of each person who works today.

`shifts` reads when each row starts and ends, and `breaks` the breaks within it.
"""

from dataclasses import dataclass
from typing import Unpack

import numpy as np

from techsched_gym.files.tables import Source, TableKeywords
from techsched_gym.files.tables.people import name_people
from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files import coordinates
from techsched_gym.service.files.coordinates import Coordinates, has_coordinates, read_coordinates
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.skills import read_skills
from techsched_gym.service.files.tasks import USUAL_DAY
from techsched_gym.service.files.tasks.task_dates import DATE_HEADERS
from techsched_gym.service.files.tasks.windows import Windows
from techsched_gym.service.files.team.breaks import read_breaks
from techsched_gym.service.files.team.shifts import USUAL_START, join_shifts, read_shifts

__all__ = ["FIELDS", "USUAL_START", "Team", "read_team"]

_OPTIONAL = ("hours", "start", *coordinates.FIELDS)
FIELDS = ("technician", *_OPTIONAL, "end", "shift", "break", "break_length", "skills")
_NAMES = "name, who, techniker, mitarbeiter, technicien, nom, técnico, nombre, nome, naam, monteur"
INSTRUCTIONS = {
    "break|lunch": "break",
    "start|starts|from|begin": "start",
    "hours|hrs|minutes|capacity": "hours",
    "end|ends|finish|until|to": "end",
    "shift|skills?|absent|away|available|active|status|max"
    "|overtime|zone|region|territory|home|address|postcode|date|day": "",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Team:
    """The team file's contents, indexed by the workforce's technicians. Missing numbers are NaN."""

    table: DayTable
    listed: Bools  # (K,)
    hours: Floats  # (K,): working time, without the breaks. A floating one takes its length.
    start: Floats  # (K,), since midnight
    breaks: Floats  # (K, B, 2), with the time between shifts; see `service.working_time`
    break_length: Floats  # (K, B): of a break that floats within that range; NaN if it is fixed
    skills: list[frozenset[str]] | None  # (K,), or None without the column
    by_clock: bool  # the file has clock times, and not only plain numbers
    homes: Coordinates | None

    @property
    def has_times(self) -> bool:
        """Whether the file has any time of day."""
        return bool(self.breaks.size or not np.isnan(self.start).all())


def read_team(
    source: Source,
    workforce: AnyWorkforce,
    *,
    working_day: float = USUAL_DAY,
    windows: Windows | None = None,
    day: int | None = None,
    **table_options: Unpack[TableKeywords],
) -> Team:
    """Reads who works today, and when.

    Args:
        source: A file or a data frame.
        workforce: Has the technicians that the file may name.
        working_day: The capacity, which shows what unit times in plain numbers are in.
        windows: The tasks' windows. If they are clock times, shifts start at 8:00.
        day: The day to plan, as `date.toordinal` counts, in case the file is a roster of several.
        **table_options: How to read the table. See `TableOptions`.
    """
    table = DayTable(
        source,
        ["technician"],
        _OPTIONAL,
        last_resort={"technician": _NAMES},
        keep_others=True,
        **table_options,
    )
    name_people(table, workforce.technicians)
    _choose_day(table, day)
    windows_by_clock = bool(windows and windows.by_clock)
    shifts = read_shifts(table, working_day, windows_by_clock)
    person = table.lookup("technician", workforce.technicians)
    has_times = not np.isnan(shifts.start).all() or bool(windows and windows.any_given)
    clock_elsewhere = shifts.by_clock or windows_by_clock
    breaks = read_breaks(table, working_day, in_numbers=has_times and not clock_elsewhere)
    usual_start = USUAL_START if clock_elsewhere or breaks.by_clock else 0.0
    K = workforce.num_technicians
    start, hours, pauses, lengths = join_shifts(
        table, person, K, shifts, breaks, usual_start, working_day
    )
    skills = _skills(table, person, K)
    homes = _homes(table, person, K)
    table.require_rows()
    table.note_unfollowed(INSTRUCTIONS)
    return Team(
        table=table,
        listed=np.isin(np.arange(K), person[table.usable]),
        hours=hours,
        start=start,
        breaks=pauses,
        break_length=lengths,
        skills=skills,
        by_clock=shifts.by_clock or breaks.by_clock,
        homes=homes,
    )


def _choose_day(table: DayTable, day: int | None) -> None:
    """Keeps the rows of the day to plan, if the file lists someone on several dates."""
    column = table.other_column("date", DATE_HEADERS)
    if column is None:
        return
    rows = set(zip(table.column("technician").texts(), column.texts(), strict=True))
    if len(rows) == len({name for name, _ in rows}):
        return
    if day is None:
        raise ValueError(
            f"{table.name} has shifts for several days in the column {column.title!r}. "
            "Say which day to plan with --date"
        )
    table.set_column("date", column)
    dates = table.dates("date", optional=True)
    table.leave_out((dates != day) & ~np.isnan(dates))
    if not table.usable.any():
        raise ValueError(f"{table.name} has no shift on the day to plan")
    table.remove_left_out()


def _skills(table: DayTable, person: Ints, people: int) -> list[frozenset[str]] | None:
    """Returns the skills in all of each person's rows, or None if the file has no such column."""
    if (by_row := read_skills(table)) is None:
        return None
    skills = [frozenset[str]()] * people
    for row in np.flatnonzero(table.usable).tolist():
        skills[person[row]] |= by_row[row]
    return skills


def _homes(table: DayTable, person: Ints, people: int) -> Coordinates | None:
    """Returns each person's home, which any of their rows may give, or None if no row has one."""
    if not has_coordinates(table):
        return None
    homes = read_coordinates(table, optional=True)
    given = table.usable & ~np.isnan(homes.points).any(axis=1)
    if not given.any():
        return None
    points = np.full((people, 2), np.nan)
    points[person[given][::-1]] = homes.points[given][::-1]
    differs = given & (points[person] != homes.points).any(axis=1)
    table.refuse(differs, homes.fields[0], "gives another home than the person's first row does")
    return homes._replace(points=points)
