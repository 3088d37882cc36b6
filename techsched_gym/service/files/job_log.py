"""Reads a job log as the completed jobs from which `fit` estimates the curves."""

from collections.abc import Sequence
from typing import NamedTuple, Unpack

import numpy as np

from techsched_gym.files.jobs import FIELDS, LogTable, sorted_names
from techsched_gym.files.tables import Source, Table, TableKeywords
from techsched_gym.files.tables.headers import list_titles
from techsched_gym.files.tables.names import counted, some
from techsched_gym.files.workforces import check_names
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.files.shared_jobs import people_on_jobs


class SharedJobs(NamedTuple):
    """An entry for each person on a shared job. It gives them practice, but has no duration."""

    pair: Ints = np.zeros(0, np.int64)
    day: Ints = np.zeros(0, np.int64)


class JobLog(NamedTuple):
    """A log's n jobs. Names and jobs are sorted, so the order of the file's rows has no effect."""

    technicians: list[str]
    task_types: list[str]
    pair: Ints  # (n,): technician times R, plus type
    day: Ints  # (n,), from 0. Only dates that occur are counted, so weekends are not days.
    duration: Floats  # (n,)
    notes: list[str]
    estimate: Floats  # (n,), NaN where there is none
    dates: Ints  # (days,), as `date.toordinal` counts
    unit: str | None  # of the durations, if the log shows it
    skipped: dict[str, int]  # the rows that were faulty or were left out, by cause
    shared: SharedJobs = SharedJobs()  # These are not among the n jobs.

    @property
    def shape(self) -> tuple[int, int]:
        """The number of technicians and of task types, (K, R)."""
        return len(self.technicians), len(self.task_types)


def read_jobs(
    source: Source, known_people: Sequence[str] = (), **table_options: Unpack[TableKeywords]
) -> JobLog:
    """Reads the completed jobs of a log, which is what `fit` estimates the curves from."""
    table = LogTable(source, ["technician", "duration"], known_people=known_people, **table_options)
    _check_given_columns(table)
    date = table.job_dates()
    technicians, technician = table.merged_names("technician")
    task_types, task_type = table.merged_names("task_type")
    duration, estimate = table.job_durations(), table.loose_durations("estimate")
    table.require_jobs()

    jobs = np.flatnonzero(table.jobs)
    everyone, job, technician = people_on_jobs(technicians, technician[jobs])
    rows, is_shared = jobs[job], np.bincount(job)[job] > 1
    # A shared job's duration says little about how long one person takes. But if a type is always
    # shared, then that duration is the one to plan with.
    is_timed = ~is_shared | ~np.isin(task_type[rows], task_type[rows[~is_shared]])
    _note_shared_jobs(table, rows[is_shared], rows[~is_timed])
    technicians, technician = sorted_names(everyone, technician)
    task_types, task_type = sorted_names(task_types, task_type[rows])
    check_names(table, technicians, task_types)
    dates, day = np.unique(date[rows].astype(np.int64), return_inverse=True)
    pair = technician * len(task_types) + task_type
    duration, estimate = duration[rows], estimate[rows]
    order = np.lexsort((estimate, duration, day, pair))
    order, untimed = order[is_timed[order]], order[~is_timed[order]]
    return JobLog(
        technicians=technicians,
        task_types=task_types,
        pair=pair[order],
        day=day[order],
        duration=duration[order],
        notes=table.notes,
        estimate=estimate[order],
        dates=dates,
        unit=table.units["duration"],
        skipped={**table.left_out, **table.skipped()},
        shared=SharedJobs(pair[untimed], day[untimed]),
    )


def _check_given_columns(table: Table) -> None:
    """Checks that every `--column` names a field and a header of the log, the only input."""
    for field, title in (table.options.columns or {}).items():
        checks.option("field for --column", field, FIELDS)
        if field in table.unmatched:
            raise ValueError(
                f"{table.name} has no column {title!r}, which was given for {field}. "
                f"Its headers are {list_titles(table.header)}"
            )


def _note_shared_jobs(table: LogTable, shared: Ints, untimed: Ints) -> None:
    """Says how the `shared` rows were used. The durations of the `untimed` ones were not."""
    if not len(shared):
        return
    rows, names = np.unique(shared), table.column("technician").texts()
    table.note(
        f"{table.name}: took {counted(len(rows), 'row')} of {some([*dict.fromkeys(names[rows])])} "
        "to be shared jobs, which count as experience for each of their people."
    )
    if len(timed := np.setdiff1d(rows, untimed)):
        types = [*dict.fromkeys(table.column("task_type").texts()[timed])]
        table.note(f"{table.name}: nobody did {some(types)} alone, so the times are a crew's.")
