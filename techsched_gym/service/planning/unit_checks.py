"""Checks that a day's times make sense together, so that a wrong unit does not become a plan.

A check stops the plan where the inputs contradict each other, and warns where they may be meant.
`travel_warnings` has the checks of speeds and distances.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.durations import SECONDS_IN, header_unit
from techsched_gym.files.tables.names import some
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.tasks import Tasks
from techsched_gym.service.files.workforces import usual_durations
from techsched_gym.service.planning.inputs import Inputs
from techsched_gym.service.planning.roster import Roster

# How many times the usual duration, up or down, an estimate must be to suggest another unit.
ODD_ESTIMATE, ODD_MEDIAN_ESTIMATE = 15, 10
SHORTEST_DAY = 0.4  # hours, which is 24 minutes: a shorter day is probably in a larger unit
MOST_JOBS_IN_A_DAY = 150  # of the longest type
MOST_DAYS_FOR_A_JOB = 3
LONGEST_DAY = 100  # hours; a longer working day is taken to be in a smaller unit


@dataclass(frozen=True, kw_only=True)
class TimeScale:
    """The day's unit of time, and the typical sizes of a day and of a job in that unit."""

    unit: str
    is_guess: bool  # neither the workforce file nor --time-unit gives it, so the day's length does
    day: float  # the longest working day today
    job: float  # the median of the usual durations of today's tasks

    @property
    def units_in_an_hour(self) -> float:
        return SECONDS_IN["hours"] / SECONDS_IN[self.unit]

    @property
    def in_words(self) -> str:
        """The unit, as words that can follow "the plan is in" in a message."""
        reason = f", to judge by a working day of {self.day:g}" if self.is_guess else ""
        return self.unit + reason

    def unit_explaining(self, factor: float) -> str | None:
        """Returns the other unit, if any, in which times are about `factor` times as large."""
        for unit, seconds in SECONDS_IN.items():
            expected = SECONDS_IN[self.unit] / seconds
            if unit != self.unit and factor > 0 and abs(math.log(factor / expected)) < math.log(7):
                return unit
        return None


def time_scale(inputs: Inputs, roster: Roster) -> TimeScale | None:
    """Returns the day's time scale, or None if the day has no working time or no tasks."""
    tasks, day = inputs.tasks, float(roster.hours.max())
    types = tasks.task_type[tasks.table.usable & (tasks.task_type >= 0)]
    if not day or not len(types):
        return None
    unit = inputs.file.time_unit or tasks.table.options.time_unit
    guess = "hours" if day <= LONGEST_DAY else "minutes" if day <= 60 * LONGEST_DAY else "seconds"
    job = float(np.median(usual_durations(inputs.file)[types]))
    return TimeScale(unit=unit or guess, is_guess=unit is None, day=day, job=job)


def check_units(inputs: Inputs, roster: Roster) -> list[str]:
    """Refuses times that cannot all be in one unit, and returns warnings about doubtful ones."""
    _check_time_unit(inputs, float(roster.hours.max()))
    scale = time_scale(inputs, roster)
    if scale is None:
        return []
    warnings = [*_check_working_days(inputs, roster, scale), *_check_estimates(inputs, scale)]
    return warnings + [
        f"The new type {name!r} has an estimate of {time:g}, and a working day is {scale.day:g}. "
        f"Check that it is in {scale.unit}, the unit of the plan."
        for name, time in inputs.tasks.new_types.items()
        if not scale.day / MOST_JOBS_IN_A_DAY <= time <= scale.day
    ]


def _check_time_unit(inputs: Inputs, longest_day: float) -> None:
    """Refuses a `--time-unit` that is not the workforce's, or that is needed and missing."""
    given, recorded = inputs.tasks.table.options.time_unit, inputs.file.time_unit
    if given and recorded and given != recorded:
        raise ValueError(
            f"--time-unit is {given}, but the workforce file's durations are in {recorded}. Give "
            f"--time-unit {recorded}, and --capacity in {recorded}. A column in another unit can "
            f"say so in its header, as in 'estimate ({given})'"
        )
    if given:
        return
    tasks = inputs.tasks
    remedy = "say what the workforce's durations are in, with --time-unit hours, minutes or seconds"
    if longest_day > 24 and (inputs.by_clock or tasks.estimate_unit == "hours"):
        raise ValueError(f"a working day of {longest_day:g} cannot be in hours; {remedy}")
    if 0 < longest_day <= 24 and tasks.estimate_unit in ("minutes", "seconds"):
        raise ValueError(
            f"{tasks.table.name} has estimates in {tasks.estimate_unit}, but a working day is "
            f"{longest_day:g}; {remedy}"
        )


def _check_working_days(inputs: Inputs, roster: Roster, scale: TimeScale) -> Iterator[str]:
    """Compares people's working time with the unit, with the jobs, and with each other's."""
    day, recorded = scale.day, inputs.file.time_unit
    unit = recorded or "the unit of the workforce's durations"
    remedy = f"--capacity, --hours and the hours in the --team file must be in {unit}"
    sizes = f"a working day is {day:g}, and a job usually takes {scale.job:.4g}"
    too_short = scale.unit != "hours" and day <= SHORTEST_DAY * scale.units_in_an_hour
    if recorded and too_short and day < scale.job:
        raise ValueError(f"{sizes} {recorded}. {remedy}")

    working = roster.hours > 0
    shortest = float(roster.hours[working].min())
    names = np.array(inputs.file.workforce.technicians, object)
    if day > 24 and day >= 30 * shortest:
        short, long = working & (30 * roster.hours <= day), roster.hours >= 30 * shortest
        yield (
            f"The working day is up to {day:g} for {some(names[long].tolist())}, but as little as "
            f"{shortest:g} for {some(names[short].tolist())}. {remedy}."
        )
    elif not scale.is_guess and day > 24 * scale.units_in_an_hour:
        yield f"A working day of {day:g} {scale.unit} is longer than 24 hours. {remedy}."
    elif not scale.is_guess and too_short:
        yield f"A working day of {day:g} {scale.unit} is very short. {remedy}."
    elif not recorded and _day_and_jobs_disagree(inputs, scale):
        yield f"The units may differ: {sizes}. {remedy}, and --time-unit must name that unit."


def _day_and_jobs_disagree(inputs: Inputs, scale: TimeScale) -> bool:
    """Returns whether a working day is absurdly long or short, compared with the jobs."""
    longest_job = usual_durations(inputs.file).max()
    too_long = scale.unit != "hours" and scale.day > MOST_JOBS_IN_A_DAY * longest_job
    return bool(too_long or scale.job > MOST_DAYS_FOR_A_JOB * scale.day)


def _check_estimates(inputs: Inputs, scale: TimeScale) -> Iterator[str]:
    """Stops if the whole column is in another unit, and warns about single estimates.

    A cell that names its unit, such as `45h`, is believed. A header that names the unit lets the
    plan go on, with a warning.
    """
    tasks, table = inputs.tasks, inputs.tasks.table
    is_known = table.usable & (tasks.task_type >= 0) & ~inputs.is_new_type[tasks.task_type]
    rows = np.flatnonzero(is_known & ~np.isnan(tasks.estimate) & (tasks.place_in_crew == 0))
    column = table.column("estimate" if "estimate" in table else "duration")
    rows = rows[~column.where(lambda cell: bool(re.search("[:hms]", plain_text(cell))))[rows]]
    if not len(rows):
        return
    usual = usual_durations(inputs.file)[tasks.task_type[rows]]
    factors = tasks.estimate[rows] / usual
    median = float(np.median(factors))
    all_odd = len(rows) > 1 and np.mean(_differs(factors, ODD_MEDIAN_ESTIMATE)) > 0.5
    if all_odd and _differs(np.array(median), ODD_MEDIAN_ESTIMATE):
        yield _check_estimate_column(tasks, column, tasks.estimate[rows], median, scale)
    elif len(odd := np.flatnonzero(_differs(factors, ODD_ESTIMATE))):
        first, others = odd[0], [tasks.ids[row] for row in rows[odd[1:]]]
        unit = scale.unit_explaining(factors[first])
        advice = (
            f"If it is in {unit}, write it in {scale.unit}, the unit of the plan."
            if unit
            else f"Check that it is in {scale.unit}, the unit of the plan."
        )
        yield (
            f"{table.name}, row {table.row_numbers[rows[first]]}: the estimate of "
            f"{tasks.ids[rows[first]]!r} is {tasks.estimate[rows[first]]:g}, but such a job "
            f"usually takes {usual[first]:.4g}. {advice}"
            + (f" Also check {some(others)}." if others else "")
        )


def _differs(factors: Floats, times: float) -> Bools:
    return (factors >= times) | (factors <= 1 / times)


def _check_estimate_column(
    tasks: Tasks, column: Column, estimates: Floats, factor: float, scale: TimeScale
) -> str:
    """Raises or returns a warning, for estimates that are mostly `factor` times the usual."""
    size = f"{factor:,.0f} times" if factor > 1 else f"1/{1 / factor:,.0f} of"
    problem = f"{tasks.table.name}: the estimates are about {size} the usual durations"
    unit = scale.unit_explaining(factor)
    absurd = factor < 1 / 20 or (factor > 20 and np.median(estimates) > scale.day)
    if unit is None or not absurd or header_unit(column.title):
        return f"{problem}. Check their unit: the plan is in {scale.in_words}."
    raise ValueError(
        f"{problem}, so their unit looks like {unit}, and the plan is in {scale.in_words}. Rename "
        f"the column {column.title!r} to 'estimate ({unit})' and give --time-unit {scale.unit}. "
        f"If they really are {scale.unit}, rename it to 'estimate ({scale.unit})' instead"
    )
