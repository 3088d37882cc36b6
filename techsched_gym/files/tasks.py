"""The tasks file: a row for each of today's tasks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from techsched_gym.files import coordinates
from techsched_gym.files.cells import Fault, plain_text
from techsched_gym.files.dates import DAY
from techsched_gym.files.instructions import note_unfollowed
from techsched_gym.files.tables import Source, Table
from techsched_gym.files.values import parse_numbers
from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.files.writing import unguard
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints

REQUIRED = ("task_id", "task_type")
OPTIONAL = ("technician", "estimate", "duration", "priority", "earliest", "latest")
FIELDS = (*REQUIRED, *OPTIONAL, *coordinates.FIELDS)

PRIORITIES = {
    **dict.fromkeys(["emergency", "critical", "urgent", "highest"], 2),
    "high": 1,
    **dict.fromkeys(["medium", "normal", "standard", "routine"], 0),
    "low": -1,
    "lowest": -2,
}
NOBODY = ("unassigned", "none", "any", "anyone", "tbd", "tba", "n/a", "-")
# Words in a header that suggest an instruction, and the fields that the column may be.
INSTRUCTIONS = {
    "due|deadline|latest|before|until|sla|window (?:end|close|to)|tw (?:end|late)": "latest",
    "earliest|after|ready|window (?:start|open|from)|tw (?:start|early)": "earliest",
    "window|slot|appointment|appt|scheduled?|arrival|start|end|finish|eta": "earliest latest",
    "assign(?:ed|ee)|tech|technician|engineer|employee|resource|worker|pin(?:ned)?": "technician",
    "priority|prio|urgency|urgent|severity|importance": "priority",
    "est|estimated?|duration|hours|hrs|minutes|mins?|effort|time": "estimate",
    "skills?|requires?|required|needs?|cert[a-z]*|qualifications?|licen[cs]e|crew|people|helpers?"
    "|depends?|predecessors?|sequence|preferred|avoid|exclude|parts?|tools?|equipment|quantity|qty"
    "|status|cancell?ed|date|day|zone|region|territory": "",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Tasks:
    """With `skip_bad_rows`, the rows that `table` marks unusable are still here."""

    table: Table
    ids: list[str]
    type_names: list[str]  # as the workforce spells them, where it has them
    task_type: Ints  # (n,)
    pinned: Ints  # (n,): a technician, or -1
    estimate: Floats  # (n,), NaN where there is none
    estimate_unit: str | None  # if the column shows it
    rank: Ints  # (n,), from 0: the higher go first
    earliest: Floats  # (n,) since midnight, NaN where there is none
    latest: Floats  # (n,)
    given: dict[str, list[str | float]]  # the file's columns that a plan carries along

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def has_windows(self) -> bool:
        return not (np.isnan(self.earliest).all() and np.isnan(self.latest).all())

    @property
    def by_clock(self) -> bool:
        return self.table.has_clock_times("earliest") or self.table.has_clock_times("latest")


def read_tasks(source: Source, workforce: AnyWorkforce, **table_options: Any) -> Tasks:
    table = Table(
        source,
        REQUIRED,
        [*OPTIONAL, *coordinates.FIELDS],
        recognised=[*REQUIRED, "estimate"],
        keep_others=True,
        **table_options,
    )
    checks.integer(f"{table.name}: the number of tasks", len(table), 0, checks.MAX_TASKS_PER_DAY)
    table.refuse_repeats(table.names("task_id")[1], "task_id", "id")
    task_type = table.lookup("task_type", workforce.task_types)
    estimated = "duration" if "duration" in table and "estimate" not in table else "estimate"
    estimate = table.durations(estimated, optional=True, allow_zero=True)
    earliest, latest = _windows(table)
    tasks = Tasks(
        table=table,
        ids=_texts(table, "task_id"),
        type_names=[
            workforce.task_types[r] if r >= 0 else typed
            for r, typed in zip(task_type, _texts(table, "task_type"), strict=True)
        ],
        task_type=task_type,
        pinned=_pins(table, workforce),
        estimate=np.where(estimate > 0, estimate, np.nan),  # exports write 0 for none
        estimate_unit=table.units.get(estimated) if (estimate > 0).any() else None,
        rank=np.unique(np.nan_to_num(_priorities(table)), return_inverse=True)[1],
        earliest=earliest,
        latest=latest,
        given=_given_columns(table),
    )
    if estimated == "estimate" and "duration" in table:
        table.note(f"{table.name}: the plan follows the column estimate, and not duration.")
    note_unfollowed(table, INSTRUCTIONS)
    return tasks


def _texts(table: Table, field: str) -> list[str]:
    names, codes = table.names(field)
    return [names[code] if code >= 0 else "" for code in codes.tolist()]


def _pins(table: Table, workforce: AnyWorkforce) -> Ints:
    pinned = table.find("technician", workforce.technicians, optional=True)
    if "technician" in table:
        free = table.column("technician").where(lambda cell: plain_text(cell) in ("", *NOBODY))
        table.refuse((pinned < 0) & ~free, "technician", "is not in the workforce")
    return pinned


def _priorities(table: Table) -> Floats:
    """NaN where there is none, which counts as 0 or medium."""
    if "priority" not in table:
        return np.full(len(table), np.nan)
    column = table.column("priority")
    words = np.array([PRIORITIES.get(plain_text(cell), np.nan) for cell in column.cells])
    if not np.isnan(words).all():
        priority = words[column.codes]
        unread = np.isnan(priority) & ~column.blank()
        table.refuse(unread, "priority", "is not high, medium or low, as other rows' are")
        return priority
    if column.blank().all() or not np.isnan(parse_numbers(column.cells, None, "")).all():
        return table.numbers("priority", optional=True)
    table.note(
        f"{table.name}: the plan does not follow the column {column.title!r}, which needs numbers "
        "(higher first) or high, medium and low."
    )
    return np.full(len(table), np.nan)


def _windows(table: Table) -> tuple[Floats, Floats]:
    """Where the times have dates, today is the commonest of them."""
    opens, closes = (table.moments(field, optional=True) for field in ("earliest", "latest"))
    dated = np.append(opens.day, closes.day)
    days, uses = np.unique(dated[~np.isnan(dated)], return_counts=True)
    today = days[uses.argmax()] if len(days) else 0.0
    table.refuse(opens.day > today, "earliest", "is on a later day than the other tasks")
    table.refuse(closes.day < today, "latest", "is on an earlier day than the other tasks")
    earliest = np.where(opens.day < today, 0.0, opens.seconds)
    latest = closes.seconds + DAY * np.nan_to_num(closes.day - today)
    return earliest / table.seconds_per_unit, latest / table.seconds_per_unit


def _given_columns(table: Table) -> dict[str, list[str | float]]:
    given = {}
    for field in FIELDS:
        if field in table and field not in (*REQUIRED, "technician"):
            column = table.column(field)
            cells = ["" if isinstance(cell, Fault) else cell for cell in column.cells]
            given[column.title] = [cells[code] for code in column.codes.tolist()]
    return {
        title: [unguard(cell) if isinstance(cell, str) else cell for cell in cells]
        for title, cells in (given | table.others()).items()
    }
