"""Reads the workforce file, which has a row for each technician and type that they may do."""

import datetime
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple, Unpack

import numpy as np

from techsched_gym.files.tables import Source, Table, TableKeywords, TableOptions
from techsched_gym.files.tables.names import lookalikes, some
from techsched_gym.keywords import show_keywords
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.workforce import DeJongWorkforce, Workforce

AnyWorkforce = Workforce | DeJongWorkforce

REQUIRED = ("technician", "task_type", "learning", "experience")
_CURVES = ("max_rate", "min_time", "novice_time")
_OTHERS = ("active", "last_worked", "little_data", "time_unit", "learning_forecast_worse")
# The further columns of numbers, with their least and greatest values.
NUMBERS = {
    "jobs": (0, checks.LARGEST),
    "uncertainty_percent": (0, checks.LARGEST),
    "speed_up_percent": (-checks.LARGEST, 100),
    "most_jobs_in_a_day": (0, checks.LARGEST),
    "forgetting_half_life": (checks.SMALLEST, checks.LARGEST),
    "absence_share": (0, 1),
    "team_speed_up_percent": (-checks.LARGEST, 100),
    "team_speed_up_low": (-checks.LARGEST, 100),
    "team_speed_up_high": (-checks.LARGEST, 100),
}
_UNIT_WORDS = {"hours": "h|hrs?|hours?", "minutes": "mins?|minutes?", "seconds": "s|secs?|seconds?"}


class SpeedUp(NamedTuple):
    """How much quicker people got, from their first job of a type to their last.

    Attributes:
        percent: The mean speed-up over jobs. It is 0 where the log shows no learning.
        low: The lower end of its 95% interval, which is then 0 too.
        high: The upper end of that interval.
    """

    percent: float
    low: float
    high: float

    @property
    def shown(self) -> bool:
        """Whether the log shows any learning."""
        return self.percent > 0


@dataclass(frozen=True, eq=False)
class WorkforceFile:
    """A workforce, and what else its file says. Numbers that it does not give are NaN or None."""

    workforce: AnyWorkforce  # every row of the file: leavers and untried pairs are `qualified`
    jobs: Floats  # (K, R), in the log
    untried: Bools  # (K, R): the pair has a row, and no jobs
    uncertainty_percent: Floats  # (K, R): one standard error of the expected duration
    active: Bools  # (K,)
    last_worked: tuple[datetime.date | None, ...]  # (K,)
    most_jobs_in_a_day: Floats  # (K,)
    forgetting: float | None = None  # the half-life of experience, in working days
    absence: float | None = None  # the share of working days on which someone is away
    speed_up: SpeedUp | None = None
    notes: list[str] = field(default_factory=list)
    time_unit: str | None = None  # "hours", "minutes" or "seconds", if the log showed which
    # Whether held-out days were forecast worse with learning than without. No saving is promised.
    learning_forecast_worse: bool = False

    def available(self, with_leavers: bool = False) -> AnyWorkforce:
        """Returns the workforce to simulate, in which leavers and untried pairs get no work.

        A type that nobody could then do is opened to the active people, or failing that to anyone.
        """
        listed = self.workforce.qualified
        present = listed & (self.active | with_leavers)[:, None]
        allowed = present & ~self.untried
        for fallback in (present, listed):
            allowed = np.where(allowed.any(axis=0), allowed, fallback)
        return replace(self.workforce, qualified=allowed)


@show_keywords(TableOptions)
def read_workforce(source: Source, **table_options: Unpack[TableKeywords]) -> AnyWorkforce:
    """Reads a workforce file, such as the one that `techsched fit` writes.

    The file has a row for each technician and each task type that they may do. Its columns are
    `technician`, `task_type`, `learning`, `experience`, and either `max_rate` or both `min_time`
    and `novice_time`. Remarks on how it was read are issued as warnings.

    Args:
        source: The path of a CSV, TSV, xlsx, xls or ods file, or a data frame.
        **table_options: How to read the file. `TableOptions` describes `encoding`, `decimal`,
            `date_order`, `sheet`, `columns` and `skip_bad_rows`. The options for a log, which are
            `time_unit`, `clock`, `time_format` and `where`, are accepted and have no effect.

    Returns:
        A `Workforce` if the file has `max_rate`, and otherwise a `DeJongWorkforce`. Every pair
        that has a row is `qualified`, including those of leavers and those without any jobs.

    Raises:
        FileNotFoundError: If there is no such file.
        ValueError: If a column is missing, a row is faulty, or the file can be read in two ways.

    Examples:
        >>> import pandas as pd
        >>> from techsched_gym import read_workforce
        >>> pairs = pd.DataFrame({"technician": ["Ana", "Bo"], "task_type": ["repair", "install"]})
        >>> workforce = read_workforce(pairs.assign(max_rate=2, learning=5, experience=10))
        >>> workforce.technicians, workforce.qualified.tolist()
        (('Ana', 'Bo'), [[True, False], [False, True]])
    """
    file = read_workforce_file(source, **table_options)
    for note in file.notes:
        warnings.warn(note, stacklevel=2)
    return file.workforce


def open_workforce_table(
    source: Source,
    further: Sequence[str] = (),
    keep_others: bool = False,
    **table_options: Unpack[TableKeywords],
) -> Table:
    """Opens the table with the workforce file's columns, and with the `further` ones."""
    optional = [*_CURVES, *NUMBERS, *_OTHERS, *further]
    return Table(source, REQUIRED, optional, keep_others=keep_others, **table_options)


def curve_kind(table: Table) -> type[AnyWorkforce]:
    """Returns the workforce class whose curve parameters the table has."""
    kind = Workforce if "max_rate" in table else DeJongWorkforce
    if not all(column in table for column in kind.parameters):
        raise ValueError(f"{table.name} has no column max_rate (or min_time and novice_time)")
    return kind


def read_workforce_file(source: Source, **table_options: Unpack[TableKeywords]) -> WorkforceFile:
    """Reads the workforce, and the further columns that `fit` writes."""
    table = open_workforce_table(source, **table_options)
    kind = curve_kind(table)
    table.require_rows()
    technicians, technician = table.names("technician")
    task_types, task_type = table.names("task_type")
    check_names(table, technicians, task_types)
    curves = {column: table.numbers(column, low) for column, low in kind.parameters.items()}
    numbers = {column: table.loose_numbers(column, *NUMBERS[column]) for column in NUMBERS}
    active, last_worked = table.flags("active", optional=True), read_last_worked(table)
    forecast_worse, time_unit = table.flags("learning_forecast_worse", True), read_time_unit(table)
    table.refuse_repeats(
        technician * len(task_types) + task_type, "task_type", "technician and type"
    )
    table.require_rows()

    usable = table.usable

    def by_pair(values: Floats) -> Floats:
        grid = np.full((len(technicians), len(task_types)), np.nan)
        grid[technician[usable], task_type[usable]] = values[usable]
        return grid

    # Where a person's rows or the file's rows differ, the largest value counts.
    def by_person(values: Floats) -> Floats:
        return np.fmax.reduce(by_pair(values), axis=1)

    def overall(values: Floats) -> float | None:
        largest = float(np.fmax.reduce(values[usable]))
        return None if np.isnan(largest) else largest

    curves = {column: by_pair(values) for column, values in curves.items()}
    # The first release's files list untried pairs too, but there a row meant that it may be used.
    first_release = "little_data" in table and "active" not in table
    jobs = by_pair(numbers["jobs"])
    if disputed := [*compress(technicians, by_person(active) > -by_person(-active))]:
        names = some(disputed)
        table.note(f"{table.name}: the rows of {names} differ on active; any yes counts as yes.")
    speed_up = [overall(numbers[f"team_speed_up_{end}"]) for end in ("percent", "low", "high")]
    return WorkforceFile(
        workforce=_workforce(kind, curves, technicians, task_types),
        jobs=jobs,
        untried=(jobs == 0) & (not first_release),
        uncertainty_percent=by_pair(numbers["uncertainty_percent"]),
        active=by_person(active) != 0,
        last_worked=tuple(
            None if np.isnan(day) else datetime.date.fromordinal(int(day))
            for day in by_person(last_worked)
        ),
        most_jobs_in_a_day=by_person(numbers["most_jobs_in_a_day"]),
        forgetting=overall(numbers["forgetting_half_life"]),
        absence=overall(numbers["absence_share"]),
        speed_up=None if None in speed_up else SpeedUp._make(speed_up),
        time_unit=time_unit,
        learning_forecast_worse=bool(overall(forecast_worse)),
        notes=table.notes,
    )


def read_time_unit(table: Table) -> str | None:
    """Returns the one unit that the rows name. A row that was added by hand may leave it blank."""
    words, word = table.names("time_unit", optional=True)
    units: set[str] = set()
    for index in np.unique(word[table.usable & (word >= 0)]).tolist():
        text = words[index].casefold().rstrip(".")
        if named := {unit for unit, pattern in _UNIT_WORDS.items() if re.fullmatch(pattern, text)}:
            units |= named
        else:
            table.refuse(word == index, "time_unit", "is not hours, minutes or seconds")
    if len(units) > 1:
        raise ValueError(
            f"{table.name}: time_unit is {' and '.join(sorted(units))} in different rows. "
            "All the curves of a workforce must be in one unit."
        )
    return units.pop() if units else None


def read_last_worked(table: Table) -> Floats:
    """Reads the dates in `last_worked`, or returns NaN with a note if they are ambiguous.

    A spreadsheet may save them in an order that they do not show, and no plan needs them.
    """
    try:
        return table.loose_dates("last_worked")
    except ValueError as error:
        table.note(f"Passed over last_worked. {error}")
        return np.full(len(table), np.nan)


def _workforce(
    kind: type[AnyWorkforce],
    curves: dict[str, Floats],
    technicians: list[str],
    task_types: list[str],
) -> AnyWorkforce:
    """Builds the workforce from (K, R) curve parameters, which are NaN for pairs without a row.

    Such a pair is not qualified. It gets the type's slowest curve, so that no policy prefers it.
    """
    qualified = ~np.isnan(curves["learning"])
    filled: dict[str, Any] = {name: np.nan_to_num(curve, nan=1.0) for name, curve in curves.items()}
    slowest = np.where(qualified, kind(**filled).service_time(), -np.inf).argmax(axis=0)
    for curve in filled.values():
        curve[:] = np.where(qualified, curve, curve[slowest, np.arange(len(task_types))])
    return kind(**filled, qualified=qualified, technicians=technicians, task_types=task_types)


def check_names(table: Table, technicians: list[str], task_types: list[str]) -> None:
    """Checks the numbers of technicians and types, and notes names that are nearly the same."""
    for first, second in lookalikes(technicians) + lookalikes(task_types):
        table.note(f"{table.name}: {first!r} and {second!r} are taken to be different.")
    number_of = f"{table.name}: the number of"
    checks.integer(f"{number_of} technicians", len(technicians), 1, checks.MAX_TECHNICIANS)
    checks.integer(f"{number_of} task types", len(task_types), 1, checks.MAX_TASK_TYPES)
