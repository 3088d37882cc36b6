"""Reads the job log, which has a row for each job done, and counts its daily demand.

`job_times` works out durations from clock times, `lifecycle` reads event logs, `repeats` finds the
jobs that were exported twice, and `zones` allows for time zones.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Unpack

import numpy as np

from techsched_gym.files.jobs import job_times
from techsched_gym.files.jobs.job_times import START_END
from techsched_gym.files.jobs.lifecycle import Step, paired_durations, read_steps
from techsched_gym.files.jobs.repeats import RepeatFinder, job_id_place
from techsched_gym.files.tables import Source, Table, TableKeywords, TableOptions
from techsched_gym.files.tables.break_headers import is_break_header
from techsched_gym.files.tables.grids import Grid
from techsched_gym.files.tables.headers import Columns, WantedFields, list_titles
from techsched_gym.files.tables.names import counted, some
from techsched_gym.files.tables.people import is_person_header, name_people
from techsched_gym.files.tables.selection import Selection, may_select_rows
from techsched_gym.files.tables.status_words import Status
from techsched_gym.files.tables.table import MAX_DURATION, MIN_DURATION
from techsched_gym.files.tables.time_ranges import has_ranges
from techsched_gym.files.tables.times_of_day import read_time_pair, set_range_columns
from techsched_gym.files.tables.zones import is_zone_header
from techsched_gym.keywords import show_keywords
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints

_COLUMNS = (
    *("date", "technician", "task_type", "duration", "start", "end", "estimate", "end_date"),
    "period",  # the start and the end in one cell
    *("lifecycle", "timestamp", "case"),  # of an event log
)
FIELDS = (*_COLUMNS, "status", "break", "task_id")
_OTHER_HEADERS = (may_select_rows, is_break_header, is_person_header, is_zone_header)
_NEVER_JOBS = (Status.CANCELLED, Status.OFF_JOB, Status.OFFICE)
_UNFINISHED = (Status.OPEN, Status.ON_HOLD, Status.STARTED)


class LogTable(Table):
    """A log's table, in which start and end times can stand in for the date and the duration.

    In an event log they lie in separate rows, and a job's row is the one that completes it.
    Rows that `where` excludes, that are not finished work, or that repeat a job are left out.

    Args:
        source: A file or a data frame.
        required: The fields that it must have, besides the date and the task type.
        where_used: The headers in `where` that another of the command's files has, if there is
            another. The caller must then check `selection.unmatched`.
        known_people: The technicians of a workforce. People are called as they are there.
        **table_options: How to read the table. See `TableOptions`.
    """

    def __init__(
        self,
        source: Source,
        required: Sequence[str] = (),
        where_used: Collection[str] | None = None,
        known_people: Sequence[str] = (),
        **table_options: Unpack[TableKeywords],
    ) -> None:
        required = ["date", "task_type", *required]
        self._repeats: RepeatFinder | None = None
        super().__init__(
            source,
            required,
            [field for field in _COLUMNS if field not in required],
            recognised=_COLUMNS,
            keep_others=lambda title: any(is_wanted(title) for is_wanted in _OTHER_HEADERS),
            **table_options,
        )
        self.require_rows()
        name_people(self, known_people)
        for field in ("period", "duration"):
            if self.has_one_column(field):
                column = self.column(field, peek=True)
                if has_ranges(column.cells[:100]):
                    self.set_column(field, None)
                    set_range_columns(self, START_END, column)
        self._timed_rows = "duration" in self or ("start" in self and "end" in self)
        self.selection = Selection(self, where_used is not None, where_used or ())
        # A list of orders has no durations, and an order is demand before it is finished. In an
        # event log, the steps say which jobs were finished.
        self.selection.leave_out_statuses(_NEVER_JOBS + _UNFINISHED * self._timed_rows)
        self.selection.leave_out_activities()
        if self._repeats is not None:
            self._repeats.leave_out_repeats(self)
        self._steps = None if self._timed_rows else read_steps(self)
        self._paired: Floats | None = None

    def _observe_rows(self, grid: Grid, found: Mapping[str, list[Columns]]) -> Grid:
        """Passes the rows through a `RepeatFinder`, if the log has job ids or clock times."""
        compared = [found[field] for field in found if field != "estimate"]
        fields = {place for candidates in compared for columns in candidates for place in columns}
        id_place = job_id_place(grid.header, fields)
        if "task_id" in (given := self.options.columns or {}) and "task_id" not in self.unmatched:
            id_place = WantedFields(["task_id"], given=given).match(grid.header)["task_id"][0][0]
        if id_place is None and not ("start" in found and "end" in found):
            return grid
        self._repeats = RepeatFinder(grid.header, id_place, fields)
        return grid._replace(rows=self._repeats.watch(grid.rows))

    @property
    def jobs(self) -> Bools:
        """The usable rows that each stand for a job."""
        return self.usable if self._steps is None else self.usable & (self._steps == Step.COMPLETE)

    @property
    def has_durations(self) -> bool:
        """Whether the log says how long its jobs took."""
        return self._timed_rows or (self._steps is not None and Step.START in self._steps)

    def require_jobs(self) -> None:
        """Checks that at least one usable row is a completed job."""
        self.require_rows()
        if not self.jobs.any():
            raise ValueError(f"{self.name} has no completed job. {' '.join(self.notes)}")

    def job_dates(self) -> Floats:
        """Returns each row's date, as `date.toordinal` counts."""
        fields = ("date", "start", "end", "timestamp") if self._steps is None else ("timestamp",)
        return self.dates(next(field for field in fields if field in self))

    def job_durations(self) -> Floats:
        """Returns each row's duration: from its column, its start and end, or its events."""
        if "duration" in self:
            return job_times.net_durations(self, self.durations("duration"))
        if not self.has_durations:
            raise ValueError(
                f"{self.name} does not say how long jobs took: it has no duration, no start and "
                f"end, and no event that is a start. Its headers are {list_titles(self.header)}. "
                "Say which to use with --column duration=HEADER or --column start=HEADER"
            )
        self.units["duration"] = self.options.time_unit or "hours"
        if self._steps is not None:
            if self._paired is None:  # once only: a skipped row would leave its partner unpaired
                self._paired = paired_durations(self, self._steps)
            return self._paired
        times = read_time_pair(self, START_END)
        if not times.by_clock:  # plain numbers do not show their unit
            self.units["duration"] = self.options.time_unit
        if "date" not in self:
            self.refuse(np.isnan(times.start.day), "start", "has no date; add a column date")
        seconds = job_times.elapsed_seconds(self, times, self.job_dates())
        duration = job_times.subtract_breaks(self, seconds).round(6) / self.seconds_per_unit
        self.refuse(duration < 0, "end", "is before the start")
        self.refuse(duration < MIN_DURATION, "end", "is the same as the start")
        self.refuse(duration > MAX_DURATION, "end", "is too long after the start")
        return duration


def sorted_names(names: list[str], codes: Ints) -> tuple[list[str], Ints]:
    """Returns the names that occur in `codes`, sorted, and the codes renumbered to match."""
    occurring = sorted(np.unique(codes).tolist(), key=names.__getitem__)
    recoded = np.zeros(len(names), np.int64)
    recoded[occurring] = np.arange(len(occurring))
    return [names[i] for i in occurring], recoded[codes]


class Demand(NamedTuple):
    """A log's daily demand, and the day and type of each row that it counts."""

    days: Ints  # (days, R) counts
    rows: Bools  # the table's rows that were counted
    day: Ints  # of each of those
    task_type: Ints


def demand_of(table: LogTable, task_types: Sequence[str] | None) -> Demand:
    """Counts each day's jobs of the `task_types`, or else of the log's own types, sorted."""
    date = table.job_dates()
    names, codes = table.names("task_type") if task_types else table.merged_names("task_type")
    if table.options.skip_bad_rows:  # so that the jobs are those that `fit` saw
        if "technician" in table:
            table.names("technician")
        if table.has_durations:
            table.job_durations()
    table.require_jobs()
    usable = table.jobs
    task_types = task_types or sorted_names(names, codes[usable])[0]
    task_type = table.find("task_type", task_types)
    if (unknown := usable & (task_type < 0)).any():
        lacking = some(sorted_names(names, codes[unknown])[0])
        if unknown.sum() == usable.sum():
            raise ValueError(
                f"{table.name}: every task_type is unknown. It has {lacking}, "
                f"and the workforce has {some(task_types)}"
            )
        table.note(
            f"{table.name}: passed over {counted(int(unknown.sum()), 'job')} whose type the "
            f"workforce lacks: {lacking}."
        )
    rows = usable & ~unknown
    dates = np.unique(date[usable])
    day, shape = np.searchsorted(dates, date[rows]), (len(dates), len(task_types))
    checks.size(f"{table.name}: days times task types", shape[0] * shape[1])
    counts = np.bincount(day * shape[1] + task_type[rows], minlength=shape[0] * shape[1])
    return Demand(days=counts.reshape(shape), rows=rows, day=day, task_type=task_type[rows])


@show_keywords(TableOptions)
def read_demand(
    source: Source, task_types: Sequence[str] | None = None, **table_options: Unpack[TableKeywords]
) -> Ints:
    """Counts each day's jobs of each type in a log, which needs only `date` and `task_type`.

    Only dates that occur in the log count as days. Remarks on how the file was read, such as the
    number of rows that were left out, are issued as warnings.

    Args:
        source: The path of a CSV, TSV, xlsx, xls or ods file, or a data frame.
        task_types: The types to count, in the order of the result's columns. Jobs of other types
            are left out, with a warning. The default is the log's own types, sorted.
        **table_options: How to read the log. `TableOptions` describes `encoding`, `decimal`,
            `date_order`, `time_unit`, `sheet`, `clock`, `columns`, `skip_bad_rows`, `time_format`
            and `where`. For example, `where=["Region=North"]` counts only those rows.

    Returns:
        The integer counts, of shape (days, R), with the earliest day first.

    Raises:
        FileNotFoundError: If there is no such file.
        ValueError: If a column is missing, a row is faulty, or the file can be read in two ways.

    Examples:
        >>> import pandas as pd
        >>> from techsched_gym import read_demand
        >>> dates = ["2025-03-10", "2025-03-10", "2025-03-11"]
        >>> log = pd.DataFrame({"date": dates, "task_type": ["repair", "install", "repair"]})
        >>> read_demand(log).tolist()
        [[1, 1], [0, 1]]
    """
    table = LogTable(source, **table_options)
    days = demand_of(table, task_types).days
    for note in table.notes:
        warnings.warn(note, stacklevel=2)
    return days
