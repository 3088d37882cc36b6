"""Finds who is still employed, how often they are absent, and their most jobs in a day."""

from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables.dates import iso_date
from techsched_gym.model.checks import Bools, Ints
from techsched_gym.service.files.job_log import JobLog

# These count the calendar days from a person's last job to the end of the log. Between the two
# limits, the person has left if the gap is over twice the longest that they came back from.
MIN_LEAVER_DAYS, MAX_ABSENT_DAYS = 30, 90


class Attendance(NamedTuple):
    """What a log shows of its K technicians' presence at work."""

    last_worked: list[str]  # (K,), ISO dates
    active: Bools  # (K,)
    most_jobs_in_a_day: Ints  # (K,)
    absence: float  # the share of the log's days on which active people had no job
    notes: list[str]


def read_attendance(log: JobLog) -> Attendance:
    """Returns the attendance that the dates of the log's jobs imply."""
    num_technicians, num_days = log.shape[0], len(log.dates)
    pair, day = np.append(log.pair, log.shared.pair), np.append(log.day, log.shared.day)
    worked_days, jobs = np.unique(pair // log.shape[1] * num_days + day, return_counts=True)
    jobs_by_day = np.bincount(day, minlength=num_days)
    technician, day = np.divmod(worked_days, num_days)
    first = np.searchsorted(technician, np.arange(num_technicians))
    last = np.append(first[1:], len(worked_days)) - 1
    date = log.dates[day]

    breaks = np.diff(date, prepend=0)
    breaks[first] = 0
    end = _last_regular_day(log.dates, jobs_by_day)
    away = log.dates[end] - date[last]
    active = away <= np.clip(
        2 * np.maximum.reduceat(breaks, first), MIN_LEAVER_DAYS, MAX_ABSENT_DAYS
    )
    employed = (np.maximum(day[last], end) - day[first] + 1)[active].sum()

    notes = []
    if end < num_days - 1:
        notes.append(
            f"The last jobs, up to {iso_date(log.dates[-1])}, come long after the rest. Are their "
            f"dates right? Who has left is judged as of {iso_date(log.dates[end])}."
        )
    return Attendance(
        last_worked=[iso_date(ordinal) for ordinal in date[last]],
        active=active,
        most_jobs_in_a_day=np.maximum.reduceat(jobs, first),
        absence=float(1 - active[technician].sum() / employed),
        notes=notes,
    )


def _last_regular_day(dates: Ints, jobs_by_day: Ints) -> int:
    """Returns the log's last day, leaving out a few jobs that come long after the rest.

    Otherwise one mistyped year would make everyone else a leaver.
    """
    jobs_after = jobs_by_day.sum() - jobs_by_day.cumsum()[:-1]
    few_follow = jobs_after <= min(0.02 * jobs_by_day.sum(), 5)
    gaps = np.flatnonzero((np.diff(dates) > MIN_LEAVER_DAYS) & few_follow)
    return int(gaps[0]) if len(gaps) else len(dates) - 1
