"""Finds what the user has changed in a workforce file since `fit` wrote it.

The file's record says what was written. The files of versions 0.1 and 0.2 have no record, so their
values are reconstructed from the part of the log that the earlier fit can have seen.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.fit_record import FIELDS, Pair, Roster
from techsched_gym.service.files.job_log import JobLog, SharedJobs
from techsched_gym.service.files.workforces import FORMULAS
from techsched_gym.service.fitting.attendance import (
    MAX_ABSENT_DAYS,
    MIN_LEAVER_DAYS,
    read_attendance,
)
from techsched_gym.service.fitting.previous import ADDED, Previous

PERSON_FIELDS = ("active", "most_jobs_in_a_day")
FILE_FIELDS = ("absence_share", "forgetting_half_life", "time_unit")
ROUNDING = 2e-5  # Saving in a spreadsheet can change a number by this share.
DURATION_ROUNDING = 0.02  # The same for a duration that is computed from rounded numbers.


@dataclass(frozen=True, eq=False)
class Edits:
    """The user's edits. Each array and data frame has a row for each row of the earlier file."""

    # The `FIELDS`, in which a blank `active` is filled as a plan would read it.
    values: pd.DataFrame
    changed: pd.DataFrame  # whether each value differs from what `fit` wrote
    listed: pd.DataFrame  # whether an earlier refit kept each value
    unset: pd.DataFrame  # whether each value was left blank for the fit to fill
    added: Bools  # the rows that were added by hand
    changed_duration: Bools  # the rows in which `expected_duration` was changed, but not the curve
    deleted: Roster  # the people and types that have no row left, and all deleted pairs


def find_edits(previous: Previous, log: JobLog, seen_only: bool) -> Edits:
    """Compares the earlier file with what `fit` wrote in it, and returns the differences."""
    values, person = previous.values.copy(), np.array([k for k, _ in previous.pairs], object)
    of_person = values["active"].groupby(person).transform("max")
    values["active"] = values["active"].fillna(of_person).fillna(1.0)
    last_date = previous.roster.last_date if previous.roster else _last_date(previous, log)
    added = _added(previous, log)

    # A row without a record is compared with the person's other rows, or else with the log.
    written, listed = previous.written.copy(), previous.listed[list(FIELDS)].copy()
    unrecorded, reconstructed = ~previous.recorded, _reconstructed(previous, log, last_date, added)
    has_record = pd.Series(previous.recorded).groupby(person).transform("any")
    for field in FIELDS:
        assumed = reconstructed[field]
        if field in PERSON_FIELDS:
            assumed = written[field].groupby(person).transform("max").where(has_record, assumed)
            listed[field] |= unrecorded & listed[field].groupby(person).transform("any")
        elif field in FILE_FIELDS and previous.recorded.any():
            assumed = pd.Series(written[field].max(), written.index)
            listed[field] |= unrecorded & listed[field].any()
        written[field] = written[field].where(previous.recorded, assumed)
    changed = pd.DataFrame({field: _differs(values[field], written[field]) for field in FIELDS})

    # A blank in a new row, or in a curve, asks for the fitted value.
    curve = list(previous.kind.parameters)
    unset = previous.values.isna() & (unrecorded & added)[:, None]
    unset[curve] = values[curve].isna()
    off_curve = _off_curve(previous)
    changed.loc[unrecorded & ~added & off_curve, curve] = True
    return Edits(
        values=values,
        changed=changed & ~unset,
        listed=listed & ~unset,
        unset=unset,
        added=added,
        changed_duration=off_curve & ~added & ~changed[curve].any(axis=1).to_numpy(),
        deleted=_deleted(previous, previous.roster or _roster(previous, log, last_date, seen_only)),
    )


def _differs(values: pd.Series, written: pd.Series) -> Bools:
    """Returns which values differ by more than the rounding with which a spreadsheet saves."""
    now, before = values.to_numpy(), written.to_numpy()
    filled = now[~np.isnan(now)]
    decimals = next((d for d in range(2, 12) if (filled.round(d) == filled).all()), 12)
    return ~np.isclose(now, before, rtol=ROUNDING, atol=0.5 * 10.0**-decimals, equal_nan=True)


def _off_curve(previous: Previous) -> Bools:
    """Returns the rows whose `expected_duration` is not what their curve gives."""
    curves = previous.values[list(previous.kind.parameters)]
    durations = FORMULAS[previous.kind](*curves.to_numpy().T)
    given = previous.expected_duration
    return np.abs(durations - given) > DURATION_ROUNDING * given + 0.005 * (given.round(2) == given)


def _added(previous: Previous, log: JobLog) -> Bools:
    """Returns the rows that were added by hand."""
    if previous.recorded.any():
        return ~previous.recorded | previous.listed[ADDED].to_numpy()
    # Someone whom the log lacks has dropped out of it if they last worked before it starts.
    # A type that the log lacks was added by hand if only some people have a row for it.
    rows = pd.DataFrame(previous.pairs, columns=["person", "task_type"])
    fitted_person = rows["person"].isin(log.technicians) | (previous.last_worked < log.dates[0])
    for_all = rows.groupby("task_type")["person"].transform("size") == rows["person"].nunique()
    fitted_type = rows["task_type"].isin(log.task_types) | for_all
    return ~(previous.values["jobs"].notna() & fitted_person & fitted_type).to_numpy()


def _last_date(previous: Previous, log: JobLog) -> int:
    """Returns the last date that the earlier fit saw, or 0 if the file does not show it."""
    # A row that was added by hand has no jobs, and its date may be any.
    dates = previous.last_worked[(previous.values["jobs"] > 0).to_numpy()]
    if not np.isnan(dates).all():
        return int(np.nanmax(dates))
    in_file = dict(zip(previous.pairs, previous.values["jobs"].fillna(-1), strict=True))
    jobs = np.array([in_file.get(p, -1) for p in product(log.technicians, log.task_types)], int)
    # If the log has only grown, then up to some day it has exactly the jobs that the file counts.
    days = np.sort(log.day[jobs[log.pair] >= 0])
    if 0 < (total := jobs[jobs >= 0].sum()) <= len(days):
        seen = np.bincount(log.pair[log.day <= days[total - 1]], minlength=len(jobs))
        if (seen == jobs)[jobs >= 0].all():
            return int(log.dates[days[total - 1]])
    return 0


def _reconstructed(previous: Previous, log: JobLog, last_date: int, added: Bools) -> pd.DataFrame:
    """Returns what `fit` must have written in each row, or the row's value if that is unknown."""
    written = previous.values.assign(time_unit=np.nan)
    active, most_jobs = _attendance_up_to(log, last_date)
    index = {person: k for k, person in enumerate(log.technicians)}
    person = np.array([index.get(name, -1) for name, _ in previous.pairs])
    away = np.where(added, np.nan, last_date - previous.last_worked)
    seen = np.isin(person, log.pair[log.dates[log.day] <= last_date] // log.shape[1])
    written["active"] = np.select(
        [seen, away <= MIN_LEAVER_DAYS, away > MAX_ABSENT_DAYS, person >= 0, added],
        [active[person], 1.0, 0.0, active[person], 1.0],
        written["active"].fillna(1.0),
    )
    if "active" not in previous.columns:
        written["active"] = 1.0
    if "most_jobs_in_a_day" in previous.columns:
        value = written["most_jobs_in_a_day"].to_numpy()
        # If the log has lost or gained some of a person's earlier jobs, their record may have been
        # another. A value that those jobs explain gives way to a higher record.
        gained = _jobs_gained(previous, log, last_date)
        explained = seen & (gained != 0) & (value >= most_jobs[person] - gained.clip(0))
        beaten = explained & (value <= read_attendance(log).most_jobs_in_a_day[person])
        written["most_jobs_in_a_day"] = np.select(
            [beaten, person >= 0, added], [value, most_jobs[person], np.nan], value
        )
    return written


def _jobs_gained(previous: Previous, log: JobLog, last_date: int) -> Floats:
    """Returns, for each row, its person's jobs in the log by that date, less those in the file."""
    in_log = jobs_by_pair(log, log.dates[log.day] <= last_date)
    gained = [in_log.get(pair, 0) for pair in previous.pairs] - previous.values["jobs"]
    people = np.array([person for person, _ in previous.pairs], object)
    return gained.groupby(people).transform("sum").to_numpy()


def jobs_by_pair(log: JobLog, selected: Bools) -> dict[Pair, int]:
    """Returns the number of selected jobs of each pair that has any."""
    pairs, jobs = product(log.technicians, log.task_types), np.bincount(log.pair[selected]).tolist()
    return {pair: count for pair, count in zip(pairs, jobs, strict=False) if count}


def _attendance_up_to(log: JobLog, last_date: int) -> tuple[Floats, Floats]:
    """Returns each person's `active` and most jobs in a day, as of that date.

    For a person without a job by then, they are as of the end of the log.
    """
    whole = read_attendance(log)
    active, most_jobs = whole.active.astype(float), whole.most_jobs_in_a_day.astype(float)
    if (seen := log.dates[log.day] <= last_date).any():
        technician, task_type = np.divmod(log.pair[seen], log.shape[1])
        present, renumbered = np.unique(technician, return_inverse=True)
        earlier = read_attendance(
            log._replace(
                technicians=[log.technicians[k] for k in present],
                pair=renumbered * log.shape[1] + task_type,
                day=log.day[seen],
                dates=log.dates[log.dates <= last_date],
                shared=SharedJobs(),  # The fits that wrote no record left shared jobs out.
            )
        )
        active[present], most_jobs[present] = earlier.active, earlier.most_jobs_in_a_day
    return active, most_jobs


def _roster(previous: Previous, log: JobLog, last_date: int, seen_only: bool) -> Roster:
    """Returns the rows that the earlier fit must have written. In doubt, it includes a row."""
    pairs = set(jobs_by_pair(log, log.dates[log.day] <= last_date))
    people, types = (frozenset(pair[i] for pair in (*pairs, *previous.pairs)) for i in (0, 1))
    was_seen_only = seen_only and not (previous.values["jobs"] == 0).any()
    if not (was_seen_only and last_date):
        pairs = set(product(people, types))
    return Roster(people, types, frozenset(pairs), last_date)


def _deleted(previous: Previous, roster: Roster) -> Roster:
    """Returns the part of the roster that the file no longer has."""
    return roster._replace(
        technicians=roster.technicians - {person for person, _ in previous.pairs},
        task_types=roster.task_types - {task_type for _, task_type in previous.pairs},
        pairs=roster.pairs - set(previous.pairs),
    )
