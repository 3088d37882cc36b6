"""The job log: a row for each job done."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from techsched_gym.files.tables import Source, Table
from techsched_gym.files.workforces import check_names
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints


class JobLog(NamedTuple):
    """Names are sorted, and jobs too, so the order of the file's rows changes nothing."""

    technicians: list[str]
    task_types: list[str]
    pair: Ints  # (n,): technician times R, plus type
    day: Ints  # (n,), from 0
    duration: Floats  # (n,)
    notes: list[str]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.technicians), len(self.task_types)


def open_log(source: Source, required: Sequence[str] = (), **table_options: Any) -> Table:
    optional = [column for column in ("technician", "duration") if column not in required]
    table = Table(source, ["date", "task_type", *required], optional, **table_options)
    if not len(table):
        raise ValueError(f"{table.name} has no rows under its header")
    return table


def _sorted_names(table: Table, column: str) -> tuple[list[str], Ints]:
    names = sorted(table.names(column)[0])
    return names, table.lookup(column, names)


def read_jobs(source: Source, **table_options: Any) -> JobLog:
    table = open_log(source, ["technician", "duration"], **table_options)
    (technicians, k), (task_types, r) = (
        _sorted_names(table, c) for c in ("technician", "task_type")
    )
    check_names(table, technicians, task_types)
    day, duration, pair = table.days("date"), table.durations("duration"), k * len(task_types) + r
    order = np.lexsort((duration, day, pair))
    return JobLog(technicians, task_types, pair[order], day[order], duration[order], table.notes)


def demand_of(table: Table, task_types: Sequence[str] | None) -> Ints:
    """(days, R) counts, for a workforce's types or else for the log's own in sorted order."""
    task_types = task_types or sorted(table.names("task_type")[0])
    r, day = table.lookup("task_type", task_types), table.days("date")
    shape = (int(day.max()) + 1, len(task_types))
    checks.size(f"{table.name}: days times task types", shape[0] * shape[1])
    return np.bincount(day * shape[1] + r, minlength=shape[0] * shape[1]).reshape(shape)


def read_demand(
    source: Source, task_types: Sequence[str] | None = None, **table_options: Any
) -> Ints:
    """Each day's demand in a log, which needs only `date` and `task_type`."""
    return demand_of(open_log(source, **table_options), task_types)
