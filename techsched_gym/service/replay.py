"""Prepares a replay, in which policies plan the days of a user's own job log again."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from techsched_gym.files.jobs import Demand, LogTable, demand_of
from techsched_gym.files.tables import Source, TableKeywords
from techsched_gym.files.tables.names import counted, match_names, some
from techsched_gym.files.workforces import WorkforceFile, read_workforce_file
from techsched_gym.model.checks import LARGEST, SMALLEST, Bools, Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.workforce import Workforce
from techsched_gym.service.files.job_log import SharedJobs
from techsched_gym.service.files.shared_jobs import people_on_jobs
from techsched_gym.service.fitting.history import History
from techsched_gym.service.fitting.scatter import group_means

MAX_RATIO = 1.25  # A warning is given if a replay's time and the real time differ by this factor.


@dataclass(frozen=True)
class Replay:
    """The result of `read_replay`: the problem to replay, and the log's own totals for comparison.

    Attributes:
        arguments: The keyword arguments for `compare` or `gym.make`.
        worked: The time that the jobs really took, or `None` if the log has no durations.
        as_assigned: The time that the curves give if each job is done by the person who did it, or
            `None` if the log lacks the technicians or the durations.
        notes: Warnings and remarks for the user, as sentences.
        learning_forecast_worse: Whether the fit did not confirm learning. The workforce in
            `arguments` then has flat curves.

    Examples:
        >>> Replay(arguments={}, worked=12.0, as_assigned=None, notes=[]).summary()
        'The time really worked on these jobs was 12.0.'
    """

    arguments: dict[str, Any]
    worked: float | None
    as_assigned: float | None
    notes: list[str]
    learning_forecast_worse: bool = False

    def as_json(self) -> dict[str, float | bool | None]:
        """Returns the two totals and `learning_forecast_worse`, under their names in the JSON."""
        return {
            "time_worked": self.worked,
            "time_as_assigned": self.as_assigned,
            "learning_forecast_worse": self.learning_forecast_worse,
        }

    def summary(self) -> str:
        """Returns the log's totals as sentences. The log must have durations."""
        worked = f"The time really worked on these jobs was {self.worked:,.1f}."
        if self.as_assigned is None:
            return worked
        return f"{worked} Done by those who did them, the curves give {self.as_assigned:,.1f}."

    def warning(self, myopic_time: float) -> str | None:
        """Returns a warning if the myopic policy's total time is far from `worked`, or `None`."""
        if not self.worked or not _far_apart(myopic_time, self.worked):
            return None
        if self.as_assigned is None or _far_apart(self.as_assigned, self.worked):
            cause = (
                "The curves may not describe this log: check that it is in their unit, and use "
                "--rewind if they were fitted to it."
            )
        else:
            cause = (
                "The replay moves work to whoever seems quickest, as if they were there every day "
                "and all jobs of a type were alike; a realistic --capacity limits that."
            )
        return (
            f"Warning: the myopic policy takes {myopic_time / self.worked:.0%} of the time really "
            f"worked. {cause} Compare the policies with each other, not with the log."
        )


def _far_apart(time: float, worked: float) -> bool:
    return not 1 / MAX_RATIO <= time / worked <= MAX_RATIO


def read_replay(
    workforce: Source,
    demand: Source,
    *,
    rewind: bool = False,
    table_options: TableKeywords | None = None,
    **env_kwargs: Any,
) -> Replay:
    """Reads a workforce and a job log, and returns the problem of planning the log's days again.

    Args:
        workforce: A workforce file or table with hyperbolic curves, such as `fit` makes.
        demand: The job log, as a file or a data frame.
        rewind: Whether to subtract the log's jobs from the experience. A workforce that was fitted
            to this log then starts as it was on the first morning, with those who have since left.
        table_options: How to read both tables. `TableOptions` describes the keys.
        **env_kwargs: Further keyword arguments of `TechSchedEnv`. By default, `capacity` is the
            longest working day in the log, and `forgetting` is the workforce file's.

    Returns:
        The arguments for `compare` or `gym.make`, with the log's own totals and any notes.

    Raises:
        FileNotFoundError: If a file does not exist.
        ValueError: If a table is invalid, the curves are De Jong's, the log lacks a column that
            `rewind` or the default capacity needs, or `rewind` would leave no experience.

    Examples:
        >>> import pandas as pd
        >>> pair = {"technician": "Ana", "task_type": "pump"}
        >>> team = pd.DataFrame([pair]).assign(max_rate=0.5, learning=0, experience=9)
        >>> log = pd.DataFrame({"date": ["2024-03-01", "2024-03-04"], "duration": [2, 3], **pair})
        >>> replay = read_replay(team, log, rewind=True)
        >>> replay.worked, replay.as_assigned, replay.arguments["capacity"]
        (5.0, 4.0, 3.0)
    """
    table_options = table_options or {}
    file = read_workforce_file(workforce, **table_options)
    team = file.available(with_leavers=rewind)
    if not isinstance(team, Workforce):
        raise ValueError("replaying a log needs hyperbolic curves; this workforce has De Jong's")
    log = LogTable(demand, known_people=team.technicians, **table_options)
    jobs = demand_of(log, team.task_types)
    needs_capacity = "capacity" not in env_kwargs
    if rewind and "technician" not in log:
        raise ValueError(f"{log.name} has no column technician, which --rewind needs")
    if needs_capacity and not ("technician" in log and log.has_durations):
        raise ValueError(f"{log.name} does not show how long a day is; give --capacity")

    duration = technician = as_assigned = history = None
    if log.has_durations:
        with _optional_column(log, needs_capacity):
            duration = log.job_durations()[jobs.rows]
    if "technician" in log:
        with _optional_column(log, needs_capacity or rewind):
            technician, shared = _technicians(log, jobs, team)
    if needs_capacity and duration is not None:
        env_kwargs["capacity"] = _longest_day(log, jobs, duration)
    if file.forgetting and "forgetting" not in env_kwargs:
        env_kwargs["forgetting"] = file.forgetting
        log.note(f"Experience fades by half in {file.forgetting:g} days, as the workforce says.")
    if not rewind and (gone := int((~file.active).sum())):
        log.note(f"{counted(gone, 'leaver')} will get no work; --rewind brings them back.")

    if technician is not None and (known := technician >= 0).any():
        history = _history(team, jobs, technician)
        # The file's counts show whether its experience includes shared jobs. Older files' does not.
        with_shared = replace(history, shared=shared)
        if not (with_shared.all_jobs > file.jobs.ravel())[shared.pair].any():
            history = with_shared
        if rewind:
            gained = history.final_practice(file.forgetting).reshape(history.shape)
            start = team.experience - gained * file.workforce.qualified
            _check_rewind(log, jobs, known & (start[technician, jobs.task_type] <= 0))
            team = replace(team, experience=start)
        if duration is not None:  # The jobs of unknown people count with their real durations.
            as_assigned = float(_job_times(team, history, file).sum() + duration[~known].sum())
    if file.learning_forecast_worse:
        team = _flattened(team, history, file)
        log.note(
            "This workforce's fit forecast its held-out days worse with learning than without. "
            "The replay uses flat curves, so it shows no saving from training."
        )
    return Replay(
        arguments=env_kwargs | {"workforce": team, "demand": jobs.days},
        worked=None if duration is None else float(duration.sum()),
        as_assigned=as_assigned,
        notes=[*file.notes, *log.notes],
        learning_forecast_worse=file.learning_forecast_worse,
    )


@contextmanager
def _optional_column(log: LogTable, needed: bool) -> Iterator[None]:
    """Turns an error in reading a column into a note, unless the replay needs the column."""
    try:
        yield
    except ValueError as error:
        if needed:
            raise
        log.note(f"The replay cannot be fully compared with the log. {error}")


def _technicians(log: LogTable, jobs: Demand, team: Workforce) -> tuple[Ints, SharedJobs]:
    """Returns each job's technician, and the practice that people got from shared jobs.

    The technician is -1 for a shared job, or if the workforce lacks the person.
    """
    technician = log.find("technician", team.technicians)[jobs.rows]
    others, (names, codes) = np.flatnonzero(technician < 0), log.names("technician")
    names, entry, person = people_on_jobs(names, codes[jobs.rows][others], team.technicians)
    job, k = others[entry], match_names(names, team.technicians)[person]
    if (unknown := k < 0).any():
        lacking = [names[code] for code in np.unique(person[unknown])]
        log.note(
            f"{log.name}: passed over {counted(len(lacking), 'technician')} whom the workforce "
            f"lacks: {some(lacking)}. Others do their {counted(len(set(job[unknown])), 'job')}."
        )
    pair = k * team.num_task_types + jobs.task_type[job]
    return technician, SharedJobs(pair[~unknown], jobs.day[job[~unknown]])


def _longest_day(log: LogTable, jobs: Demand, duration: Floats) -> float:
    """Returns the most time that one person worked on one day, and adds a note on it."""
    person = log.names("technician")[1][jobs.rows]
    shift = np.unique(person * len(jobs.days) + jobs.day, return_inverse=True)[1]
    loads = np.bincount(shift, duration)
    log.note(
        f"Capacity is {loads.max():.4g}, the longest day in the log, where the median day is "
        f"{np.median(loads):.4g}; --capacity sets it."
    )
    return float(loads.max())


def _history(team: Workforce, jobs: Demand, technician: Ints) -> History:
    """Returns the jobs of the people whom the workforce has, without durations or estimates."""
    known = technician >= 0
    pair, day = (technician * team.num_task_types + jobs.task_type)[known], jobs.day[known]
    order, unknown = np.lexsort((day, pair)), np.full(len(pair), np.nan)
    return History(team.experience.shape, len(jobs.days), pair[order], day[order], unknown, unknown)


def _check_rewind(log: LogTable, jobs: Demand, too_many: Bools) -> None:
    """Refuses the first job whose pair has more jobs in the log than it has experience."""
    if too_many.any():
        cause = "has more of these jobs than experience; was the workforce fitted to this log?"
        log.fail(int(np.flatnonzero(jobs.rows)[too_many.argmax()]), "technician", cause)


def _job_times(team: Workforce, history: History, file: WorkforceFile) -> Floats:
    """Returns the time that the curves give for each job, after the practice before it."""
    max_rate, learning, start = (getattr(team, name).flat[history.pair] for name in team.parameters)
    return hyperbolic(max_rate, learning, start + history.practice(file.forgetting))


def _flattened(team: Workforce, history: History | None, file: WorkforceFile) -> Workforce:
    """Returns flat curves at each pair's mean time over its jobs, or else at its first time."""
    time = team.service_time()
    if history is not None:
        times = _job_times(team, history, file)
        time = group_means(history.pair, times, time.size, time.ravel()).reshape(time.shape)
    return replace(team, max_rate=(1 / time).clip(SMALLEST, LARGEST), learning=np.zeros_like(time))
