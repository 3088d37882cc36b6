"""Reads the team file, which has a row for each shift of each person who works today.

`rota` and `absence` say who works on the day. `shifts` reads when each row starts and ends,
`breaks` the breaks within it, and `working_day` joins each person's rows.
"""

from copy import deepcopy
from dataclasses import dataclass, replace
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
from techsched_gym.service.files.tasks.windows import Windows
from techsched_gym.service.files.team.absence import note_absence, read_absence
from techsched_gym.service.files.team.breaks import read_breaks
from techsched_gym.service.files.team.rota import choose_rows_of_day, read_rota
from techsched_gym.service.files.team.shifts import (
    USUAL_START,
    Shifts,
    find_shifts,
    read_shifts,
)
from techsched_gym.service.files.team.working_day import join_shifts
from techsched_gym.service.files.timeline import Timeline
from techsched_gym.service.working_time import time_after_work

__all__ = ["FIELDS", "USUAL_START", "Team", "open_team", "read_team", "team_timeline"]

_OPTIONAL = ("hours", "start", *coordinates.FIELDS)
_FOUND_LATER = ("end", "shift", "break", "break_length", "skills", "absent", "available")
FIELDS = ("technician", *_OPTIONAL, *_FOUND_LATER)
_NAMES = "name, who, techniker, mitarbeiter, technicien, nom, técnico, nombre, nome, naam, monteur"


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


def open_team(
    source: Source, workforce: AnyWorkforce, **table_options: Unpack[TableKeywords]
) -> DayTable:
    """Opens a file or a data frame that names technicians of the workforce."""
    table = DayTable(
        source,
        ["technician"],
        _OPTIONAL,
        last_resort={"technician": _NAMES},
        keep_others=True,
        **table_options,
    )
    name_people(table, workforce.technicians)
    return table


def team_timeline(
    table: DayTable, workforce: AnyWorkforce, working_day: float, day: int | None, zone: str
) -> Timeline:
    """Returns the timeline of the shifts, which decides which tasks belong to the day.

    The tasks are not read yet, and give only their `day` and `zone`, if they show them.
    """
    shifts, timeline = _shifts_of_day(deepcopy(table), working_day, False, Timeline(day, zone))
    if not shifts.by_clock:
        return timeline
    team = read_team(deepcopy(table), workforce, working_day=working_day, day=day, zone=zone)
    if not (works := team.listed & (team.hours != 0)).any():
        return timeline
    start = np.nan_to_num(team.start, nan=USUAL_START / table.seconds_per_unit)
    breaks = team.breaks.copy()
    breaks[..., 1] = np.fmin(breaks[..., 1], breaks[..., 0] + team.break_length)
    end = time_after_work(breaks, start, np.nan_to_num(team.hours, nan=working_day))
    first, last = np.array([start[works].min(), end[works].max()]) * table.seconds_per_unit
    timeline = replace(timeline, first=round(first), last=round(last))
    for name in (timeline.zone, zone):
        timeline.check_clocks_stay(name)
    return timeline


def read_team(
    table: DayTable,
    workforce: AnyWorkforce,
    *,
    working_day: float = USUAL_DAY,
    windows: Windows | None = None,
    day: int | None = None,
    zone: str = "",
) -> Team:
    """Reads who works today, and when.

    Args:
        table: What `open_team` returned.
        workforce: Has the technicians that the file may name.
        working_day: The capacity, which shows what unit times in plain numbers are in.
        windows: The tasks' windows. If they are clock times, shifts start at 8:00.
        day: The day to plan, as `date.toordinal` counts, in case the file has several.
        zone: The local time zone, if the tasks show it.
    """
    windows_by_clock = bool(windows and windows.by_clock)
    shifts, timeline = _shifts_of_day(table, working_day, windows_by_clock, Timeline(day, zone))
    person = table.lookup("technician", workforce.technicians)
    has_times = not np.isnan(shifts.start).all() or bool(windows and windows.any_given)
    clock_elsewhere = shifts.by_clock or windows_by_clock
    breaks = read_breaks(table, working_day, has_times and not clock_elsewhere, timeline)
    usual_start = USUAL_START if clock_elsewhere or breaks.by_clock else 0.0
    K = workforce.num_technicians
    start, hours, pauses, lengths = join_shifts(
        table, person, K, shifts, breaks, usual_start, working_day
    )
    skills = _skills(table, person, K)
    homes = _homes(table, person, K)
    table.require_rows()
    note_absence(table)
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


def _shifts_of_day(
    table: DayTable, working_day: float, windows_by_clock: bool, timeline: Timeline
) -> tuple[Shifts, Timeline]:
    """Shortens the table to the rows of the day, marks who is away, and reads the shifts."""
    timeline = replace(timeline, day=choose_rows_of_day(table, timeline.day))
    read_rota(table, timeline.day)
    find_shifts(table)
    read_absence(table, timeline.day)
    return read_shifts(table, working_day, windows_by_clock, timeline)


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
