"""Reads how many people each task needs at once, and to whom it is pinned."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from techsched_gym.files.tables.cells import Cell, plain_text
from techsched_gym.files.tables.columns import encode_column
from techsched_gym.files.tables.names import name_key, some
from techsched_gym.model import checks
from techsched_gym.model.checks import Ints
from techsched_gym.service.files import coordinates
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.shared_jobs import split_people

NOBODY = ("unassigned", "none", "any", "anyone", "tbd", "tba", "n/a", "-")
_PEOPLE = "people|persons|technicians|techs|engineers|workers|staff|men|crew"
_HEADERS = (
    rf"(?:(?:number|no|num|nr) (?:of )?)?(?:{_PEOPLE})(?: (?:needed|required|size|count))?"
    rf"|(?:required|needed|min) (?:{_PEOPLE})|team size|headcount|manpower|personen(?:anzahl)?"
)
_WORDS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_COUNT = re.compile(rf"(-?\d+(?:[.,]\d+)?|{'|'.join(_WORDS)})(?:[- ]?(?:{_PEOPLE}|person|man|x))?")


def _crew_size(cell: Cell) -> float:
    """Returns the number in a cell such as `2` or `two people`, or NaN."""
    match = _COUNT.fullmatch(plain_text(cell))
    return _WORDS.get(match[1]) or float(match[1].replace(",", ".")) if match else np.nan


def _crew_sizes(table: DayTable) -> Ints:
    """Returns each row's number of people. A column of names, such as `North`, is not followed."""
    column = table.other_column("crew", _HEADERS)
    sizes = np.array([_crew_size(cell) for cell in column.cells] if column else [])
    if column is None or (np.isnan(sizes).all() and not table.is_given("crew", column)):
        return np.ones(len(table), np.int64)
    table.set_column("crew", column)
    sizes = np.where(column.blank(), 1.0, sizes[column.codes])
    valid = (sizes >= 1) & (sizes <= checks.MAX_TECHNICIANS) & (sizes % 1 == 0)
    table.refuse(~valid, "crew", "is not a number of people, such as 1 or 2")
    return np.where(valid, sizes, 1).astype(np.int64)


def expand_crews(table: DayTable, technicians: Sequence[str], begun: Mapping[str, int]) -> Ints:
    """Gives each task a row for each of its people, and returns the row that each one copies.

    A task for a crew may name its people in one cell. It may also have a row for each of them
    already, as in a plan file. Any other repeat of an id is refused.

    Args:
        table: The tasks.
        technicians: The names of the workforce.
        begun: The number of people on each task that has begun, by its id.
    """
    ids, task = table.names("task_id")
    sizes, known = _crew_sizes(table), set(map(name_key, technicians))
    cells = table.column("technician").by_row()
    named = [[] if plain_text(cell) in ("", *NOBODY) else [cell] for cell in cells]
    rows_of_task = np.bincount(task + 1)[task + 1]
    first_row: dict[int, int] = {}
    is_merged = np.zeros(len(table), bool)
    for row in np.flatnonzero(table.usable & (sizes > 1)).tolist():
        if isinstance(name := cells[row], str) and named[row] and name_key(name) not in known:
            named[row] = [*split_people(name, known)]
        first = first_row.setdefault(int(task[row]), row)
        if first != row and sizes[row] == sizes[first] == rows_of_task[row]:
            is_merged[row], named[first] = True, named[first] + named[row]
    table.leave_out(is_merged)
    table.refuse_repeats(task, "task_id", "id")
    too_many = np.array([len(names) for names in named], np.int64) > sizes
    table.refuse(too_many, "technician", "names more people than the task's crew")

    for row in np.flatnonzero(table.usable).tolist() if begun else ():
        sizes[row] = begun.get(ids[task[row]], sizes[row])
    sizes = np.where(table.usable, sizes, ~is_merged)
    checks.integer(f"{table.name}: the number of tasks", sizes.sum(), 0, checks.MAX_TASKS_PER_DAY)
    rows = np.arange(len(table)).repeat(sizes)
    table.take_rows(rows)
    if "technician" in table and sizes.max(initial=1) > 1:
        pins = [[*names, *[""] * size][:size] for names, size in zip(named, sizes, strict=True)]
        title = table.column("technician").title
        table.set_column("technician", encode_column(title, (n for row in pins for n in row)))
    return rows


def check_crew_rows(table: DayTable, unmerged: DayTable, may_differ: Collection[str]) -> None:
    """Refuses a crew's task whose rows in the file disagree in a column that the plan uses.

    Args:
        table: The tasks, once all their columns have been read.
        unmerged: The table before `expand_crews`, which keeps only the first of a task's rows.
        may_differ: The headers of further columns that may be about one person.
    """
    ids = unmerged.texts("task_id")
    first_of: dict[str, int] = {}
    first = np.array([first_of.setdefault(one, row) for row, one in enumerate(ids)], np.int64)
    is_merged = ~np.isin(unmerged.row_numbers, table.row_numbers)
    people = unmerged.column("technician", peek=True)
    for column in unmerged.file_columns if is_merged.any() else ():
        keys = np.array([name_key(text) for text in column.texts()], object)
        differs = is_merged & (keys != keys[first]) & (keys != "")
        if not differs.any() or column.title in (people.title, *may_differ):
            continue
        rows = np.isin(table.row_numbers, unmerged.row_numbers[first[differs]])
        remedy = "A crew's rows must agree, and another visit needs an id of its own"
        if column.title in table.followed or column.title.lower() in coordinates.FIELDS:
            other = unmerged.row_numbers[differs][0]
            problem = f"is repeated with another {column.title!r}; see row {other}. {remedy}"
            table.refuse(rows, "task_id", problem)
        elif (differs & people.blank()).any():
            table.note(
                f"{table.name}: the rows of {some(sorted({*np.array(ids)[differs].tolist()}))} "
                f"differ in {column.title!r}, and only the first counts. {remedy}."
            )


def read_pins(table: DayTable, technicians: Sequence[str], first_row: Ints) -> Ints:
    """Returns the technician who must do each row's task, or -1 if anyone may."""
    pinned = table.find("technician", technicians, optional=True)
    free = table.column("technician").where(lambda cell: plain_text(cell) in ("", *NOBODY))
    table.refuse_unknown((pinned < 0) & ~free, "technician", technicians)
    keys = np.where(pinned >= 0, first_row * len(technicians) + pinned, -1 - np.arange(len(table)))
    table.refuse(pd.Index(keys).duplicated(), "technician", "is named twice for one task")
    return pinned
