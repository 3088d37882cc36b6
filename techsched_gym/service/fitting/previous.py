"""Reads the workforce file that a refit replaces, with the user's edits in it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Source, TableKeywords
from techsched_gym.files.tables.durations import SECONDS_IN
from techsched_gym.files.tables.names import match_names
from techsched_gym.files.tables.writing import unguard
from techsched_gym.files.workforces import (
    NUMBERS,
    AnyWorkforce,
    curve_kind,
    open_workforce_table,
    read_last_worked,
    read_time_unit,
)
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.fit_record import (
    COLUMN,
    FIELDS,
    Pair,
    Roster,
    lasting_name,
    read_record,
)
from techsched_gym.service.files.job_log import JobLog

KEPT = "kept_edits"  # This column names each row's edits, so that later refits keep them too.
ADDED = "row"  # In that column, this word marks a row that was added by hand.
EMPTY_ROSTER = Roster(frozenset(), frozenset(), frozenset(), 0)


@dataclass(frozen=True, eq=False)
class Previous:
    """An earlier workforce file. Each array and data frame has a row for each of its rows.

    In the data frames, yes and no are 1 and 0, and a blank is NaN.
    """

    name: str  # the file's name, for messages
    kind: type[AnyWorkforce]  # the workforce class of its curves
    pairs: list[Pair]  # the technician and the task type of each row
    columns: frozenset[str]  # those of the `FIELDS` that the file has
    values: pd.DataFrame  # the `FIELDS` as they are now
    written: pd.DataFrame  # the `FIELDS` as `fit` wrote them
    recorded: Bools  # the rows for which `written` is known
    listed: pd.DataFrame  # whether the column `KEPT` names each of the `FIELDS`, and `ADDED`
    expected_duration: Floats  # the column of that name
    last_worked: Floats  # the date of each person's last job, as `date.toordinal` numbers it
    own_columns: dict[str, list[str | float]]  # the columns that the user added, by header
    roster: Roster | None  # the rows that `fit` wrote, or `None` if the file has no record of them

    @property
    def people(self) -> list[str]:
        """The technicians of the file's rows."""
        return sorted({person for person, _ in self.pairs})

    def spelled_as(self, log: JobLog) -> "Previous":
        """Returns a copy in which each name that the log has is spelled as it is there."""
        roster = self.roster or EMPTY_ROSTER
        people = self._spellings(0, log.technicians, roster.technicians)
        types = self._spellings(1, log.task_types, roster.task_types)
        respelled = roster._replace(
            technicians=frozenset(people[name] for name in roster.technicians),
            task_types=frozenset(types[name] for name in roster.task_types),
            pairs=frozenset((people[k], types[r]) for k, r in roster.pairs),
        )
        pairs = [(people[k], types[r]) for k, r in self.pairs]
        return replace(self, pairs=pairs, roster=respelled if self.roster else None)

    def _spellings(self, axis: int, in_log: list[str], in_roster: frozenset[str]) -> dict[str, str]:
        """Maps each name on that axis of the pairs to the log's spelling, or else to the rows'."""
        spellings = _matched(sorted({pair[axis] for pair in self.pairs}), in_log)
        recorded = in_roster.union(pair[axis] for pair in (self.roster or EMPTY_ROSTER).pairs)
        return _matched(sorted(recorded), sorted({*in_log, *spellings.values()})) | spellings


def _matched(names: list[str], known: list[str]) -> dict[str, str]:
    """Maps each name to the one known name that it matches, or else to itself."""
    alike: dict[str, list[str]] = {}
    for name in known:
        alike.setdefault(lasting_name(name), []).append(name)
    spellings = {}
    for name, index in zip(names, match_names(names, known), strict=True):
        candidates = [known[index]] if index >= 0 else alike.get(lasting_name(name), [])
        spellings[name] = candidates[0] if len(candidates) == 1 else name
    return spellings


def read_previous(source: Source, log_options: TableKeywords) -> Previous:
    """Reads every row or raises `ValueError`, because a skipped row would later count as deleted.

    Of the options for reading the log, it tries those that may suit this file too.
    """
    if encoding := log_options.get("encoding"):
        with suppress(ValueError):
            return _read(source, encoding=encoding)
    if decimal := log_options.get("decimal"):
        with suppress(ValueError):
            return _read(source)
    try:
        return _read(source, decimal=decimal)
    except ValueError as error:
        cause = str(error).partition(". --skip-bad-rows")[0].partition(" Say which to use")[0]
        raise ValueError(
            "the earlier workforce file cannot be read, so its edits could not be kept: "
            f"{cause.rstrip('.')}. It has not been changed. Correct it, write to another file, "
            "or replace it with --fresh."
        ) from None


def _read(source: Source, **options: Unpack[TableKeywords]) -> Previous:
    table = open_workforce_table(source, ("expected_duration", KEPT, COLUMN), True, **options)
    kind = curve_kind(table)
    table.require_rows()
    people, person = table.names("technician")
    types, task_type = table.names("task_type")
    table.refuse_repeats(person * len(types) + task_type, "task_type", "technician and type")
    pairs = [(people[k], types[r]) for k, r in zip(person, task_type, strict=True)]

    values = pd.DataFrame(np.nan, range(len(table)), list(FIELDS))
    for field, low in kind.parameters.items():
        values[field] = table.numbers(field, low, optional=True)
    for field in NUMBERS.keys() & FIELDS:
        values[field] = table.numbers(field, *NUMBERS[field], optional=True)
    values["active"] = table.flags("active", optional=True)
    values["time_unit"] = SECONDS_IN.get(read_time_unit(table) or "", np.nan)

    written, recorded, roster = read_record(pairs, table.column(COLUMN).texts().tolist())
    words = [set(re.split(r"[\s,;]", text)) for text in table.column(KEPT).texts()]
    return Previous(
        name=table.name,
        kind=kind,
        pairs=pairs,
        columns=frozenset(field for field in FIELDS if field in table),
        values=values,
        written=pd.DataFrame(written, columns=list(FIELDS)),
        recorded=recorded,
        listed=pd.DataFrame({word: [word in row for row in words] for word in (*FIELDS, ADDED)}),
        expected_duration=table.loose_numbers("expected_duration", 0, np.inf),
        last_worked=read_last_worked(table),
        own_columns={
            title: [unguard(cell) if isinstance(cell, str) else cell for cell in cells]
            for title, cells in table.others().items()
        },
        roster=roster,
    )
