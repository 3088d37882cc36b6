"""Reads event logs, which have a row for each step of a job, as in XES (IEEE 1849)."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from techsched_gym.files.jobs.zones import utc_offsets
from techsched_gym.files.tables import Table
from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.dates import DAY
from techsched_gym.files.tables.names import counted
from techsched_gym.files.tables.table import MAX_DURATION, MIN_DURATION
from techsched_gym.model.checks import Floats, Ints


class Step(IntEnum):
    """The kinds of event. Simultaneous events are taken in this order, in whichever rows."""

    START = 0
    SUSPEND = 1
    RESUME = 2
    COMPLETE = 3
    ABORT = 4
    NO_WORK = 5


_WORDS = {
    Step.START: "start started",
    Step.SUSPEND: "suspend suspended",
    Step.RESUME: "resume resumed",
    Step.COMPLETE: "complete completed end",
    Step.ABORT: "ate_abort pi_abort",
    Step.NO_WORK: "schedule assign reassign withdraw autoskip manualskip",
}
_STEPS = {word: step for step, words in _WORDS.items() for word in words.split()}


def read_steps(table: Table) -> Ints | None:
    """Returns each row's `Step` or -1, or None if the table is not an event log.

    The rows of steps that involve no work are left out of the table.
    """
    cells = table.column("lifecycle").cells if "timestamp" in table else []
    if not any(as_text(cell).casefold() in _STEPS for cell in cells):
        return None
    words, codes = table.names("lifecycle")
    steps = np.array([*(_STEPS.get(word.casefold(), -1) for word in words), -1])[codes]
    table.refuse(steps < 0, "lifecycle", "is not a known step, such as start or complete")
    table.leave_out(steps == Step.NO_WORK)
    if others := int((steps > Step.COMPLETE).sum()):
        table.note(
            f"{table.name}: passed over {counted(others, 'row')} in which a job is only "
            "scheduled, assigned or called off."
        )
    return steps


@dataclass
class _OpenJob:
    """A job that has started and has not ended yet. Times are in seconds."""

    row: int
    started: float
    suspended: list[float] = field(default_factory=list)
    resumed: list[float] = field(default_factory=list)

    def seconds_worked(self, completed: float) -> float:
        """Returns the time worked, or NaN unless suspensions and resumptions alternate.

        A job may end while it is suspended.
        """
        starts, stops = [self.started, *self.resumed], [*self.suspended, completed]
        if len(stops) - len(starts) not in (0, 1):
            return np.nan
        stretches = [stop - start for start, stop in zip(starts, stops, strict=False)]
        in_turn = all(stop <= start for stop, start in zip(stops, starts[1:], strict=False))
        return sum(stretches) if in_turn else np.nan


def paired_durations(table: Table, steps: Ints) -> Floats:
    """Returns, for each row that completes a job, the time since its start, less suspensions.

    A job is identified by its case, type and technician. If several such jobs are open, an event
    belongs to the oldest.
    """
    jobs = _job_keys(table)
    instants = _instants(table, jobs)
    rows = np.flatnonzero(table.usable)
    rows = rows[np.lexsort((steps[rows], instants[rows]))]
    seconds, unstarted = np.full(len(table), np.nan), []
    open_jobs: dict[int, deque[_OpenJob]] = defaultdict(deque)
    for row, job, step, instant in zip(
        rows.tolist(), *(array[rows].tolist() for array in (jobs, steps, instants)), strict=True
    ):
        if step == Step.START:
            open_jobs[job].append(_OpenJob(row, instant))
        elif job not in open_jobs:
            if step != Step.ABORT:
                unstarted.append(row)
        elif step == Step.SUSPEND:
            open_jobs[job][0].suspended.append(instant)
        elif step == Step.RESUME:
            open_jobs[job][0].resumed.append(instant)
        else:
            seconds[row] = open_jobs[job].popleft().seconds_worked(instant)
            if not open_jobs[job]:
                del open_jobs[job]
    unfinished = [job.row for queue in open_jobs.values() for job in queue]

    everyone, completes = np.arange(len(table)), (steps == Step.COMPLETE) & table.usable
    duration = seconds.round(6) / table.seconds_per_unit
    faults = [
        (np.isin(everyone, unstarted), "lifecycle", "has no start by the same technician"),
        (np.isin(everyone, unfinished), "lifecycle", "is never completed by the same technician"),
        (completes & np.isnan(duration), "lifecycle", "ends a job whose pauses do not pair up"),
        (completes & (duration < MIN_DURATION), "timestamp", "is the same as the start"),
        (completes & (duration > MAX_DURATION), "timestamp", "is too long after the start"),
    ]
    for fault in faults:
        table.refuse(*fault)
    return duration


def _instants(table: Table, jobs: Ints) -> Floats:
    """Returns each row's time, in seconds since the log's first day, on one clock for each job."""
    day, seconds, _ = times = table.moments("timestamp")
    table.refuse(np.isnan(day), "timestamp", "has no date")
    (offset,) = utc_offsets(table, {"timestamp": times}, jobs)
    return DAY * (day - np.fmin.reduce(day)) + seconds - offset


def _job_keys(table: Table) -> Ints:
    """Returns a number for each row, which is equal where the case, type and technician are."""
    parts = [table.names("case", optional=True)[1], table.merged_names("task_type")[1]]
    if "technician" in table:
        parts.append(table.merged_names("technician")[1])
    return np.unique(np.column_stack(parts), axis=0, return_inverse=True)[1].ravel()
