"""Counts the working days until each task is due."""

import datetime

import numpy as np

from techsched_gym.files.jobs import LogTable
from techsched_gym.model.checks import Bools, Ints
from techsched_gym.service.files.tasks import Tasks

MONDAY_TO_FRIDAY = np.arange(7) < 5
FEWEST_DAYS = 14  # A log must span this many days to show on which weekdays the firm works.
LEAST_SHARE = 0.25  # A weekday counts if it has this share of the busiest weekday's jobs.
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def working_weekdays(log: LogTable | None) -> Bools:
    """Returns (7,): the weekdays on which the log has work, or else Monday to Friday."""
    dates = np.zeros(1, np.int64) if log is None else log.job_dates()[log.jobs].astype(np.int64)
    if np.ptp(dates) + 1 < FEWEST_DAYS:
        return MONDAY_TO_FRIDAY
    jobs = np.bincount((dates - 1) % 7, minlength=7)
    return jobs >= LEAST_SHARE * jobs.max()


def days_until_due(tasks: Tasks, weekdays: Bools) -> Ints:
    """Returns (n,): the working days after today up to each task's due date, or -1 if it is past.

    A task that has no due date, or is due before the next working day, has 0.
    """
    if tasks.day is None:
        return np.zeros(len(tasks), np.int64)
    due = np.nan_to_num(tasks.due, nan=tasks.day).astype(np.int64)
    works = weekdays | (np.arange(7) == (tasks.day - 1) % 7)
    tomorrow, after_due = (np.array(day + 1 - _EPOCH, "datetime64[D]") for day in (tasks.day, due))
    days = np.busday_count(tomorrow, after_due, works.tolist())  # NumPy 2.3 refuses a bool array.
    return np.where(due < tasks.day, -1, days)
