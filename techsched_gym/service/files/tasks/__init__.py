"""Reads the tasks file, which has a row for each of today's tasks.

`task_dates` chooses the day to plan and reads due dates. `window_columns` finds the windows, and
`windows`, `priorities`, `crews` and `progress` read those columns.
"""

import datetime
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Unpack

import numpy as np

from techsched_gym.files.tables import Source, TableKeywords
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.conditions import Condition
from techsched_gym.files.tables.names import match_names, name_key
from techsched_gym.files.tables.selection import Selection
from techsched_gym.files.tables.status_words import Status
from techsched_gym.files.tables.writing import unguard
from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files import coordinates
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.plans import CARRIED_PREFIX
from techsched_gym.service.files.skills import read_skills
from techsched_gym.service.files.slips import near_miss
from techsched_gym.service.files.tasks import progress, window_columns
from techsched_gym.service.files.tasks.crews import check_crew_rows, expand_crews, read_pins
from techsched_gym.service.files.tasks.priorities import PRIORITY_ENDS, read_priorities
from techsched_gym.service.files.tasks.task_dates import (
    AMBIGUOUS_DATE,
    check_no_other_dates,
    find_day,
    find_due_column,
    keep_day,
    read_due_dates,
)
from techsched_gym.service.files.tasks.windows import Windows, read_windows
from techsched_gym.service.files.timeline import Timeline

REQUIRED = ("task_id", "task_type")
OPTIONAL = ("technician", "estimate", "duration", "priority", "earliest", "latest")
_FOUND_LATER = ("window", "status", "date", "due", "crew", "skills", *progress.FIELDS)
FIELDS = (*REQUIRED, *OPTIONAL, *coordinates.FIELDS, *_FOUND_LATER)

USUAL_DAY = 8.0  # hours
NOT_TO_PLAN = (Status.FINISHED, Status.CANCELLED, Status.ON_HOLD)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tasks:
    """The tasks to plan. With `skip_bad_rows`, rows that `table` marks unusable are still here.

    A task for a crew has a row for each of its people, and those rows are next to each other.
    """

    table: DayTable
    ids: list[str]
    first_row: Ints  # (n,): the first row of the same task
    type_names: list[str]  # as the workforce spells them, where it has them
    task_type: Ints  # (n,)
    new_types: dict[str, float]  # the usual durations of the types after those of the workforce
    pinned: Ints  # (n,): a technician, or -1
    estimate: Floats  # (n,), NaN where there is none
    estimate_unit: str | None  # if the column shows it
    rank: Ints  # (n,), from 0: the higher go first
    priority_order: str  # a sentence that says which end of the priorities goes first
    windows: Windows
    skills: list[frozenset[str]]  # (n,): all that each row's person must have
    day: int | None  # the day to plan as `date.toordinal` counts, if it is known
    timeline: Timeline  # for reading any further time of that day
    due: Floats  # (n,), in the same count; NaN where there is none
    statuses: progress.Statuses
    finished: list[str]  # the ids of the tasks whose status says that they are done
    left_out: list[str]  # the ids of the file's tasks that are not to be planned
    unmatched_where: list[Condition]  # the conditions whose column the file does not have
    given: dict[str, list[str | float]]  # the file's columns that a plan carries along

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def crew(self) -> Ints:
        """The number of people that each row's task needs."""
        return np.bincount(self.first_row)[self.first_row]

    @cached_property
    def place_in_crew(self) -> Ints:
        """Each row's position among the rows of its task, from 0."""
        return np.arange(len(self)) - self.first_row

    @cached_property
    def started(self) -> Bools:
        """The rows whose status says that someone is at work on them, or on the way."""
        return self.statuses.is_under_way | self.statuses.is_on_the_way

    def rows_of(self, row: int) -> Ints:
        """Returns all the rows of the task that has this row."""
        return self.first_row[row] + np.arange(self.crew[row])


def read_tasks(
    source: Source,
    workforce: AnyWorkforce,
    *,
    working_day: float = USUAL_DAY,
    date: str | datetime.date | None = None,
    priority_first: str = "high",
    shares_where: bool = False,
    new_types: Sequence[str] = (),
    begun: DayTable | None = None,
    planned: Collection[str] = (),
    timeline_of: Callable[[int | None, str], Timeline] = Timeline,
    **table_options: Unpack[TableKeywords],
) -> Tasks:
    """Reads the tasks that are still to be done on one day.

    Args:
        source: A file or a data frame.
        workforce: Has the task types and the technicians that the tasks may name.
        working_day: The capacity, which shows what unit windows in plain numbers are in.
        date: The day to plan, if the file has several, or has due dates.
        priority_first: `high` or `low`: which end of numeric priorities goes first.
        shares_where: Allows `where` to name columns of another file. See `unmatched_where`.
        new_types: Types that are new, although their names are nearly those of known ones.
        begun: The rows of an earlier plan that were to begin by now. Their tasks are read as well,
            although they are finished or are not in the file.
        planned: The ids of all that plan's jobs. A finished one is read if it has an actual time.
        timeline_of: Gives the timeline of the shifts, for the day and the zone that the tasks show.
        **table_options: How to read the table. See `TableOptions`.
    """
    checks.option("priority_first", priority_first, PRIORITY_ENDS)
    table = DayTable(
        source,
        REQUIRED,
        [*OPTIONAL, *coordinates.FIELDS],
        recognised=[*REQUIRED, "estimate"],
        keep_others=True,
        **table_options,
    )
    begun_people, listed = Counter(begun.texts("task_id") if begun else ()), len(table)
    if begun:
        _add_missing(table, begun)
    all_ids = np.array(ids := table.texts("task_id"), object)
    selection = Selection(table, shares_where)
    has_begun = np.array([task_id in begun_people for task_id in ids], bool)
    has_begun |= progress.has_actual_time(table, planned)
    selection.leave_out_statuses(NOT_TO_PLAN, [Status.STARTED] * (not planned), has_begun)
    statuses = progress.read_statuses(selection, ids, np.arange(len(ids)) < listed, has_begun)
    if (selection.started | selection.finished).any():  # An open job's crew may still change.
        begun_people = Counter({one: begun_people[one] for one in all_ids[~statuses.is_open]})
    choose_rows = set(table.followed)  # the columns of statuses, and those in `where`
    carried = (*OPTIONAL[1:], *coordinates.FIELDS)
    given = _given_columns(table, [table.column(f, peek=True) for f in carried if f in table])
    day, timeline, ahead = _choose_tasks_of_day(table, date, timeline_of)
    rows = table.remove_left_out()
    task_windows, timeline = read_windows(
        table, working_day, timeline, ahead[rows], date is not None
    )
    of_day = table.remove_left_out()
    left_out, unmerged = np.delete(all_ids, rows[of_day]), copy(table)
    copied = expand_crews(table, workforce.technicians, +begun_people)
    first_row, rows = np.searchsorted(copied, copied), rows[of_day][copied]
    task_windows = task_windows.of_rows(of_day[copied])

    estimated = "duration" if "duration" in table and "estimate" not in table else "estimate"
    estimate = table.durations(estimated, optional=True, allow_zero=True)
    task_type, new = read_types(table, workforce.task_types, estimate, new_types)
    type_names = [*workforce.task_types, *new]
    due = read_due_dates(table, day, date_given=date is not None)
    rank, priority_order = read_priorities(table, priority_first)
    tasks = Tasks(
        table=table,
        ids=table.texts("task_id"),
        first_row=first_row,
        type_names=[
            type_names[r] if r >= 0 else typed
            for r, typed in zip(task_type, table.texts("task_type"), strict=True)
        ],
        task_type=task_type,
        new_types=new,
        pinned=read_pins(table, workforce.technicians, first_row),
        estimate=np.where(estimate > 0, estimate, np.nan),  # exports write 0 for none
        estimate_unit=table.units.get(estimated) if (estimate > 0).any() else None,
        rank=rank,
        priority_order=priority_order,
        windows=task_windows,
        skills=read_skills(table) or [frozenset()] * len(table),
        day=day,
        timeline=timeline,
        due=np.where(task_windows.is_booked, np.minimum(due, day or np.nan), due),
        statuses=statuses.of_rows(rows),
        finished=all_ids[selection.finished].tolist(),
        left_out=left_out.tolist(),
        unmatched_where=selection.unmatched,
        given={title: [cells[row] for row in rows.tolist()] for title, cells in given.items()},
    )
    check_crew_rows(table, unmerged, may_differ=choose_rows)
    return tasks


def _add_missing(table: DayTable, begun: DayTable) -> None:
    """Appends the begun tasks that the table does not have, as the earlier plan gave them."""
    present, ids = set(table.texts("task_id")), begun.texts("task_id")
    missing = [ids.index(task_id) for task_id in dict.fromkeys(ids) if task_id not in present]
    columns = {title.removeprefix(CARRIED_PREFIX): cells for title, cells in begun.others().items()}
    columns |= {table.column(field).title: [*begun.texts(field)] for field in REQUIRED}
    cells = {title: [column[row] for row in missing] for title, column in columns.items()}
    table.add_rows(cells, begun.row_numbers[missing])


def _choose_tasks_of_day(
    table: DayTable,
    date: str | datetime.date | None,
    timeline_of: Callable[[int | None, str], Timeline],
) -> tuple[int | None, Timeline, Floats]:
    """Leaves out the tasks whose dates rule them out, and finds the columns of the windows.

    Returns:
        The day to plan if it is known, its timeline, and the days from it to each task's date.
    """
    due, dates = find_due_column(table), find_day(table, date)
    window_columns.find_windows(table)
    timeline = timeline_of(dates.day, window_columns.usual_zone(table, dates))
    if date is None or not len(table):
        return dates.day, timeline, dates.ahead[0]
    near = window_columns.has_time(table) & timeline.reaches_other_dates
    ahead = keep_day(table, date, dates, due, near)
    has_dates = window_columns.leave_out_other_days(table, dates.day, near) or "date" in table
    if dates.day is None and (due or not has_dates):
        raise ValueError(AMBIGUOUS_DATE)
    if not (has_dates or due):
        check_no_other_dates(table, [c.title for c in progress.progress_columns(table).values()])
    return dates.day, timeline, ahead


def _given_columns(table: DayTable, fields: Iterable[Column]) -> dict[str, list[str | float]]:
    """Returns the cells of the fields' columns and of all others."""
    given = {column.title: column.as_written() for column in fields}
    return {
        title: [unguard(cell) if isinstance(cell, str) else cell for cell in cells]
        for title, cells in (given | table.others()).items()
    }


def read_types(
    table: DayTable, known: Sequence[str], estimate: Floats, confirmed: Sequence[str]
) -> tuple[Ints, dict[str, float]]:
    """Returns each row's type, and the usual duration of each new type, by name.

    New types are numbered after the `known` ones. An unknown type is new if one of its tasks has an
    `estimate`. If its name is nearly a known one, it must also be among the `confirmed`.
    """
    task_type = table.find("task_type", known)
    names, codes = table.names("task_type")
    spellings: dict[str, list[int]] = {}
    for code in np.unique(codes[(task_type < 0) & (codes >= 0)]).tolist():
        spellings.setdefault(name_key(names[code]), []).append(code)
    new: dict[str, float] = {}
    for same in spellings.values():
        name, rows = names[same[0]], np.isin(codes, same)
        estimates = estimate[rows & table.usable & (estimate > 0)]
        is_slip = near_miss(name, known) and match_names([name], confirmed)[0] < 0
        if len(estimates) and not is_slip:
            task_type[rows] = len(known) + len(new)
            new[name] = float(np.median(estimates))
    table.refuse_unknown((task_type < 0) & (codes >= 0), "task_type", known)
    return task_type, new
