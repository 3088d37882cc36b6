"""Reads a plan file back, so that the day can be planned again around it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Source
from techsched_gym.files.tables.cells import Cell, plain_text
from techsched_gym.files.tables.dates import time_of_day
from techsched_gym.files.tables.headers import column_key
from techsched_gym.files.tables.names import match_names
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.plans import (
    AWAY,
    FLOATING_BREAKS,
    SHEET,
    decimals_for,
    split_names,
)
from techsched_gym.service.files.tasks.priorities import read_priorities

_REQUIRED = ("task_id", "task_type", "technician", "expected_duration")
_OPTIONAL = (
    "stop",
    "travel",
    "arrival",
    "start",
    "overtime",
    "note",
    "reason",
    AWAY,
    FLOATING_BREAKS,
)
_PAST_MIDNIGHT = re.compile(r"(\d+):([0-5]\d)(?::00)?")  # such as 25:30


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanFile:
    """The n rows of a plan file. Its times are rounded, and NaN if the plan has none."""

    table: DayTable
    is_given: bool  # False for the empty plan that stands in if there is no file
    ids: list[str]
    person: Ints  # (n,): a technician, or -1
    duration: Floats  # (n,)
    stop: Floats  # (n,)
    leg: Floats  # (n,)
    arrival: Floats  # (n,)
    start: Floats  # (n,)
    overtime: Floats  # (n,): what the person has by the end of the task; NaN if the plan has none
    notes: list[str]
    away: list[str]  # the people who were given as absent
    break_starts: Floats  # (n, F): those of the person's floating breaks, padded with NaN
    rank: Ints  # (n,), of the priorities
    by_clock: bool
    rounding: float  # the most by which a time can differ from the one that was planned

    @property
    def has_times(self) -> bool:
        return not np.isnan(self.start).all()


def _open(source: Source, encoding: str | None) -> DayTable:
    """Opens the plan. If a workbook also has copies of it, the sheet Plan is the latest."""
    with suppress(ValueError):
        return DayTable(
            source, _REQUIRED, _OPTIONAL, keep_others=True, encoding=encoding, sheet=SHEET
        )
    return DayTable(source, _REQUIRED, _OPTIONAL, keep_others=True, encoding=encoding)


def read_plan(
    source: Source | None,
    technicians: Sequence[str],
    seconds_per_unit: int,
    priority_first: str,
    encoding: str | None,
) -> PlanFile:
    """Reads a plan that `plan` wrote. Most options for reading tables are not meant for it.

    Without a `source`, the plan has no rows.
    """
    rows = pd.DataFrame(columns=_REQUIRED) if source is None else source
    try:
        table = _open(rows, encoding)
    except ValueError as error:
        if "has no column" not in str(error):
            raise
        fault = str(error).partition(". Say which")[0]
        raise ValueError(f"{fault}. --keep takes a plan file, as -o writes it") from None
    table.can_skip_rows = False
    task = table.names("task_id")[1]
    person = table.lookup("technician", technicians, optional=True)
    planned = person >= 0
    table.refuse_repeats(task * (len(technicians) + 1) + person + 1, "task_id", "id and technician")
    duration = table.numbers("expected_duration", 0, optional=True)
    table.refuse(planned & np.isnan(duration), "expected_duration", "is empty")

    # In a plan without routes, a column such as Start is the user's own.
    is_timed = "stop" in table and "start" in table
    stop = leg = arrival = start = np.full(len(table), np.nan)
    by_clock = is_timed and any(":" in plain_text(cell) for cell in table.column("start").cells)
    if is_timed:
        stop, leg = (table.numbers(field, 0, optional=True) for field in ("stop", "travel"))
        arrival, start = (
            _times(table, f, by_clock, seconds_per_unit) for f in ("arrival", "start")
        )
        table.refuse(planned & np.isnan(start), "start", "is empty")
    priorities = [c for c in table.other_columns if column_key(c.title) == "priority"]
    if priorities:
        table.set_column("priority", priorities[0])
    # A row that was skipped for its priority has no technician, and must not stop the reading.
    table.leave_out(~planned)
    last_digit = 10.0 ** -decimals_for(duration)
    return PlanFile(
        table=table,
        is_given=source is not None,
        ids=table.texts("task_id"),
        person=person,
        duration=duration,
        stop=stop,
        leg=leg,
        arrival=arrival,
        start=start,
        overtime=table.loose_numbers("overtime", 0, np.inf),
        notes=table.texts("note"),
        away=_away(table, technicians),
        break_starts=_break_starts(table, by_clock, seconds_per_unit),
        rank=read_priorities(table, priority_first)[0],
        by_clock=by_clock,
        rounding=0.501 * max(last_digit, 60 / seconds_per_unit * by_clock),
    )


def _away(table: DayTable, technicians: Sequence[str]) -> list[str]:
    """Returns the people whom any row names as away, unless they have left the workforce."""
    names = [name for cell in set(table.texts(AWAY)) for name in split_names(cell)]
    return [technicians[k] for k in np.unique(match_names(names, technicians)) if k >= 0]


def _break_starts(table: DayTable, by_clock: bool, seconds_per_unit: int) -> Floats:
    """Reads cells such as `10:00 to 10:15, 12:10 to 12:40`. An unreadable start is NaN."""
    rows = [re.findall(r"(\d[\d:.]*)\s+to\s", cell) for cell in table.texts(FLOATING_BREAKS)]
    starts = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
    for row, texts in enumerate(rows):
        for b, text in enumerate(texts):
            with suppress(ValueError):
                starts[row, b] = _seconds(text) / seconds_per_unit if by_clock else float(text)
    return starts


def _times(table: DayTable, field: str, by_clock: bool, seconds_per_unit: int) -> Floats:
    """Returns a column's times since midnight, in the unit of the durations."""
    if not by_clock:
        return table.numbers(field, 0, optional=True)
    column = table.column(field)
    seconds = np.array([_seconds(cell) for cell in column.cells], float)[column.codes]
    table.refuse(np.isnan(seconds) & ~column.blank(), field, "is not a time such as 14:30")
    return seconds / seconds_per_unit


def _seconds(cell: Cell) -> float:
    match = _PAST_MIDNIGHT.fullmatch(text := plain_text(cell))
    return 3600 * int(match[1]) + 60 * int(match[2]) if match else time_of_day(text)[0]
