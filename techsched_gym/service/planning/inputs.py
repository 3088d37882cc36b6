"""Reads all of a plan's files."""

import datetime
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from techsched_gym.files import jobs
from techsched_gym.files.tables import Source, Table, TableKeywords
from techsched_gym.files.tables.conditions import parse_conditions
from techsched_gym.files.tables.selection import missing_column
from techsched_gym.files.workforces import AnyWorkforce, WorkforceFile, read_workforce_file
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Ints
from techsched_gym.service.files import tasks, team
from techsched_gym.service.files.earlier_plan import read_plan
from techsched_gym.service.files.skills import spelled_alike
from techsched_gym.service.files.timeline import Timeline
from techsched_gym.service.files.travel import TravelTable, read_travel
from techsched_gym.service.files.workforces import bare_file
from techsched_gym.service.planning.calendar import working_weekdays
from techsched_gym.service.planning.midday import Midday, Now, make_midday, with_reported_times
from techsched_gym.service.planning.newcomers import with_hires, with_new_types
from techsched_gym.service.planning.times import uses_clock_times


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """The contents of a plan's files."""

    file: WorkforceFile  # with the new hires and the new types
    is_hire: Bools  # (K,)
    is_new_type: Bools  # (R,)
    tasks: tasks.Tasks
    team: team.Team | None
    matrix: TravelTable | None
    history: Ints | None  # (days, R): the demand on each day of the log
    weekdays: Bools  # (7,): the days on which the firm works, from Monday
    midday: Midday | None
    by_clock: bool  # whether the plan has clock times, and not plain numbers
    tables: list[Table]  # those that can carry notes for the user

    @property
    def notes(self) -> list[str]:
        of_tables = (note for table in self.tables for note in table.notes)
        of_others = (note for part in (self.matrix, self.midday) if part for note in part.notes)
        return [*self.file.notes, *of_tables, *self.tasks.timeline.notes, *of_others]


def read_inputs(
    workforce: Source | AnyWorkforce,
    tasks_file: Source,
    capacity: float,
    *,
    team_file: Source | None,
    travel: Source | None,
    demand: Source | None,
    keep: Source | None,
    now: Now | None,
    date: str | datetime.date | None,
    new: Sequence[str],
    new_type: Sequence[str],
    priority_first: str,
    options: TableKeywords,
) -> Inputs:
    """Reads each table that was given. `plan` describes the arguments."""
    if isinstance(workforce, AnyWorkforce):
        known = bare_file(workforce)
    else:
        known = read_workforce_file(workforce, **options)
    file = with_hires(known, new)
    workforce = file.workforce
    hours = checks.capacity(capacity, workforce.num_technicians)
    # The day's times are read into the unit of the workforce. A log has a unit of its own.
    day_options = options | TableKeywords(time_unit=options.get("time_unit") or file.time_unit)
    working_day, team_table = float(hours.max()), None
    timeline_of: Callable[[int | None, str], Timeline] = Timeline
    if team_file is not None:
        team_table = team.open_team(team_file, workforce, **day_options)
        timeline_of = partial(team.team_timeline, team_table, workforce, working_day)
    read_tasks = partial(
        tasks.read_tasks,
        tasks_file,
        workforce,
        working_day=working_day,
        timeline_of=timeline_of,
        date=date,
        priority_first=priority_first,
        shares_where=demand is not None,
        new_types=[new_type] if isinstance(new_type, str) else new_type,
        **day_options,
    )
    today, people = read_tasks(), None
    if team_table is not None:
        people = team.read_team(
            team_table,
            workforce,
            working_day=working_day,
            windows=today.windows,
            day=today.day,
            zone=today.timeline.zone,
        )
    midday = None
    if keep is not None or now is not None:
        unit, encoding = today.table.seconds_per_unit, options.get("encoding")
        earlier = read_plan(keep, workforce.technicians, unit, priority_first, encoding)
        midday = make_midday(earlier, now, today, people, hours)
        if midday.now and keep is not None:  # The time decides which finished tasks are read.
            begun = copy(earlier.table)
            begun.take_rows(np.flatnonzero(midday.was_to_begin))
            today = read_tasks(begun=begun, planned={*compress(earlier.ids, earlier.person >= 0)})
            midday = with_reported_times(midday, today, working_day)
    file = with_new_types(file, today.new_types)
    if people is not None and people.skills is not None:
        people = replace(people, skills=spelled_alike(people.skills, today.skills))

    tables: list[Table] = [today.table, people.table] if people else [today.table]
    matrix, history, log = None, None, None
    if travel is not None:
        places = [*today.ids, *today.left_out, *workforce.technicians]
        matrix = read_travel(travel, places, **day_options)
    if demand is not None:
        tables.append(log := _open_log(demand, today, options))
        history = jobs.demand_of(log, file.workforce.task_types).days
    _check_given_columns(tables)
    return Inputs(
        file=file,
        is_hire=np.arange(workforce.num_technicians) >= known.workforce.num_technicians,
        is_new_type=np.arange(file.workforce.num_task_types) >= workforce.num_task_types,
        tasks=today,
        team=people,
        matrix=matrix,
        history=history,
        weekdays=working_weekdays(None if np.isnan(today.due).all() else log),
        midday=midday,
        by_clock=midday.by_clock if midday else uses_clock_times(today, people),
        tables=tables,
    )


def _open_log(demand: Source, today: tasks.Tasks, options: TableKeywords) -> jobs.LogTable:
    """Opens the demand log, and checks that it or the tasks have each column in `where`."""
    conditions = parse_conditions(options.get("where"))
    used = [c.header for c in conditions if c not in today.unmatched_where]
    log = jobs.LogTable(demand, where_used=used, **options)
    for condition in log.selection.unmatched:
        if condition.header not in used:
            raise missing_column(condition, [today.table, log])
    return log


def _check_given_columns(tables: list[Table]) -> None:
    """Checks that each `--column` matched a header, so that a mistyped one is not ignored."""
    first = tables[0]
    for field, title in (first.options.columns or {}).items():
        if not all(field in table.unmatched for table in tables):
            checks.option("field for --column", field, {*tasks.FIELDS, *team.FIELDS, *jobs.FIELDS})
        elif field in jobs.FIELDS and field != "task_id":
            # The user may have repeated the options that they gave to `fit`.
            first.note(f"There is no column {title!r}, which was given for {field}.")
        else:
            names = " or ".join(table.name for table in tables)
            raise ValueError(f"there is no column {title!r} in {names}; it was given for {field}")
