"""Lists what a new plan changes in the earlier one, so that the dispatcher knows whom to call."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from techsched_gym.files.tables.headers import column_key
from techsched_gym.files.tables.writing import unguard
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.files import coordinates
from techsched_gym.service.files.plans import CARRIED_PREFIX
from techsched_gym.service.planning.midday import Midday
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today

COLUMNS = ["task_id", "change", "from", "to", "old_start", "new_start"]
ADDED, MOVED, REORDERED, RETIMED = "added", "moved", "reordered", "new time"
CANCELLED, DONE, UNASSIGNED, PUT_OFF = "cancelled", "done already", "unassigned", "put off"
NOTICEABLE = 4  # A start has changed if it moved by this many times the plan file's rounding.


class _Change(NamedTuple):
    task_id: str
    change: str
    old_person: int = -1
    new_person: int = -1
    old_start: float = np.nan
    new_start: float = np.nan


def changes_table(today: Today, solution: Solution) -> pd.DataFrame | None:
    """Returns a row for each change, or None without an earlier plan. New times come last."""
    if (midday := today.midday) is None or not midday.file.is_given:
        return None
    changes = sorted(
        _changes(today, midday, solution),
        key=lambda one: (one.change == RETIMED, one.new_person, np.fmin(one.new_start, np.inf)),
    )
    names, table = [*today.workforce.technicians, None], pd.DataFrame(changes, columns=COLUMNS)
    for person, start in (("from", "old_start"), ("to", "new_start")):
        table[person] = [names[k] for k in table[person]]
        table[start] = today.times.as_given(table[start].to_numpy(float))
    for title, cells in _customers_columns(today, midday).items():
        heading = CARRIED_PREFIX * (column_key(title) in map(column_key, COLUMNS)) + title
        table[heading] = pd.Series([cells.get(one.task_id, "") for one in changes], dtype=object)
    return table.astype(dict.fromkeys(COLUMNS[:4], object))  # Empty columns would be numeric.


def _customers_columns(today: Today, midday: Midday) -> dict[str, dict[str, str | float]]:
    """Returns the cells of the columns that a plan only copies, by header and by id.

    Those of a task that is not to be planned come from the earlier plan.
    """
    tasks, earlier, columns = today.tasks, midday.file.table.others(), {}
    for title, cells in tasks.given.items():
        if title not in tasks.table.followed and title.lower() not in coordinates.FIELDS:
            old = earlier.get(CARRIED_PREFIX + title) or earlier.get(title, [])
            columns[title] = dict(zip(midday.file.ids, map(_unguarded, old), strict=False))
            columns[title] |= zip(tasks.ids, cells, strict=True)
    return {title: cells for title, cells in columns.items() if set(cells.values()) - {""}}


def _unguarded(cell: str | float) -> str | float:
    return unguard(cell) if isinstance(cell, str) else cell


def _changes(today: Today, midday: Midday, solution: Solution) -> Iterator[_Change]:
    file, tasks, timetable = midday.file, today.tasks, solution.timetable
    assert timetable is not None
    before, after = _crews(file.ids, file.person), _crews(tasks.ids, solution.assignee)
    row_of = {task_id: row for row, task_id in enumerate(tasks.ids)}
    old_start = today.earlier(file.start)
    for task_id in dict.fromkeys([*file.ids, *tasks.ids]):
        old, new = before.get(task_id, {}), after.get(task_id, {})
        for k in sorted(old.keys() & new.keys()):
            if today.has_begun[new[k]]:
                continue  # Its times are facts, of which nobody needs to be told.
            starts = file.start[old[k]], timetable.start[new[k]]
            if _is_out_of_order(today, old_start, timetable.routes[k], k, new[k]):
                yield _Change(task_id, REORDERED, k, k, *starts)
            elif abs(starts[0] - starts[1]) > NOTICEABLE * file.rounding:
                yield _Change(task_id, RETIMED, k, k, *starts)
        givers, takers = sorted(old.keys() - new.keys()), sorted(new.keys() - old.keys())
        for a, b in zip(givers, takers, strict=False):
            yield _Change(task_id, MOVED, a, b, file.start[old[a]], timetable.start[new[b]])
        for k in takers[len(givers) :]:
            yield _Change(task_id, ADDED, new_person=k, new_start=timetable.start[new[k]])
        if task_id not in row_of or new:
            fate = DONE if task_id in tasks.finished else CANCELLED
        else:
            fate = PUT_OFF if today.can_wait[row_of[task_id]] else UNASSIGNED
        for k in givers[len(takers) :]:
            yield _Change(task_id, fate, old_person=k, old_start=file.start[old[k]])


def _crews(ids: list[str], person: Ints) -> dict[str, dict[int, int]]:
    """Returns the row of each person who does a task, by the task's id."""
    crews: dict[str, dict[int, int]] = {}
    for row in np.flatnonzero(person >= 0).tolist():
        crews.setdefault(ids[row], {})[int(person[row])] = row
    return crews


def _is_out_of_order(today: Today, old_start: Floats, route: list[int], k: int, task: int) -> bool:
    """Returns whether the task now comes after one of the same person's that it used to precede."""
    sooner = [other for other in route[: route.index(task)] if not today.has_begun[other]]
    return any(today.earlier_person[t] == k and old_start[t] > old_start[task] for t in sooner)
