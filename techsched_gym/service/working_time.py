"""Converts between times of day and working time, for people who take breaks.

A person's *breaks* are an array of shape (B, 2), with the start and the end of each break. They are
sorted and do not overlap. The time between two parts of a split shift is a break too. Where several
people's breaks are stacked as (K, B, 2), the rows that someone does not need are infinite.

A *floating* break may be taken earlier than the array has it. A second array, `opens`, then gives
the earliest start of each break. These ranges do not overlap either.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Floats, Ints

ROUNDING = 1 + 1e-9  # A time or a load may exceed a limit by this factor, as a rounding error.


class Stop(NamedTuple):
    """A trip, and the job at its end."""

    leave_after: float
    trip: float
    start: float
    duration: float


def stack_breaks(breaks: Sequence[Iterable[Sequence[float]]]) -> Floats:
    """Returns (K, B, 2) from each person's pairs of a start and an end. Overlaps are merged."""
    merged: list[list[list[float]]] = [[] for _ in breaks]
    for own, pairs in zip(merged, breaks, strict=True):
        for begins, ends in sorted(map(tuple, pairs)):
            if own and begins <= own[-1][1]:
                own[-1][1] = max(own[-1][1], ends)
            elif begins < ends:
                own.append([begins, ends])
    stacked = np.full((len(merged), max(map(len, merged), default=0), 2), np.inf)
    for k, own in enumerate(merged):
        stacked[k, : len(own)] = np.reshape(own, (-1, 2))
    return stacked


def working_time(breaks: Floats, start: ArrayLike, end: ArrayLike) -> Floats:
    """Returns the time from `start` to `end` that is not in a break.

    Examples:
        >>> float(working_time(np.array([[12.0, 13.0]]), 8, 17))
        8.0
    """
    start, end = np.asarray(start, float), np.asarray(end, float)
    time = end - start
    for pause in np.moveaxis(breaks, -2, 0):
        time = time - (np.minimum(end, pause[..., 1]) - np.maximum(start, pause[..., 0])).clip(0)
    return time


def time_after_work(breaks: Floats, start: ArrayLike, work: ArrayLike) -> Floats:
    """Returns the time of day at which this much work ends, if it pauses for each break.

    Examples:
        >>> time_after_work(np.array([[12.0, 13.0]]), 8, [4, 8]).tolist()
        [12.0, 17.0]
    """
    start = np.asarray(start, float)
    end = start + np.asarray(work, float)
    for pause in np.moveaxis(breaks, -2, 0):
        begins = np.maximum(start, pause[..., 0])
        reached = (end > begins * ROUNDING) & (begins < pause[..., 1])
        end = end + (np.where(reached, pause[..., 1], 0) - np.where(reached, begins, 0))
    return end


def time_before_work(breaks: Floats, end: ArrayLike, work: ArrayLike) -> Floats:
    """Returns the last time of day at which this much work can start, to be done by `end`.

    Examples:
        >>> time_before_work(np.array([[12.0, 13.0]]), 14, [1, 2]).tolist()
        [13.0, 11.0]
    """
    end = np.asarray(end, float)
    start = end - np.asarray(work, float)
    for pause in np.moveaxis(breaks, -2, 0)[::-1]:
        ends = np.minimum(end, pause[..., 1])
        reached = (start * ROUNDING < ends) & (pause[..., 0] < ends)
        start = start - (np.where(reached, ends, 0) - np.where(reached, pause[..., 0], 0))
    return start


def moved(breaks: Floats, starts: Floats) -> Floats:
    """Returns the breaks with these starts, and with their lengths as they are."""
    differs = starts != breaks[..., 0]
    by = np.subtract(starts, breaks[..., 0], out=np.zeros(starts.shape), where=differs)
    return np.stack([starts, breaks[..., 1] + by], axis=-1)


def breaks_on_route(
    breaks: Floats, opens: Floats, shift_start: float, stops: Sequence[Stop], slack: float = 0.0
) -> Floats:
    """Returns one person's breaks, with each floating one in the first gap that has room for it.

    One that fits in no gap interrupts a job, at its latest. The last stop is the trip home, with an
    infinite start. A gap may be too short by `slack`, if the stops' times are rounded.
    """
    for b in np.flatnonzero(opens < breaks[:, 0]).tolist():
        free, latest = shift_start, breaks[b, 0]
        for leave_after, trip, start, duration in stops:
            if (free := max(free, leave_after)) > latest * ROUNDING + slack:
                break
            arrival = float(time_after_work(breaks[:b], free, trip))
            before_trip = free * ROUNDING + slack >= opens[b] and (
                start < np.inf or arrival > latest
            )
            starts = breaks[:, 0].copy()
            starts[b] = np.clip(free if before_trip else arrival, opens[b], latest)
            trial = moved(breaks, starts)
            if (
                max(trial[b, 1], float(time_after_work(trial, free, trip)))
                <= start * ROUNDING + slack
            ):
                breaks = trial
                break
            free = float(time_after_work(breaks[:b], start, duration))
    return breaks


def breaks_between_jobs(
    breaks: Floats, opens: Floats, shift_start: Floats, person: Ints, durations: Floats, order: Ints
) -> Floats:
    """Returns the (K, B, 2) breaks of people who do their jobs `back_to_back`.

    A floating break follows the last job that ends within its range. If none does, a job pauses.
    """
    breaks = breaks.copy()
    for k, b in np.argwhere(opens < breaks[..., 0]).tolist():
        work = np.append(0.0, durations[order[person[order] == k]].cumsum())
        ends, latest = time_after_work(breaks[k, :b], shift_start[k], work), breaks[k, b, 0]
        last = ends[ends <= latest * ROUNDING].max(initial=-np.inf)
        if last * ROUNDING >= opens[k, b] or last == ends[-1]:
            breaks[k, b] += np.clip(last, opens[k, b], latest) - latest
    return breaks


def back_to_back(
    breaks: Floats, shift_start: Floats, person: Ints, durations: Floats, order: Ints
) -> tuple[Floats, Floats]:
    """Returns the start and the end of each job, if each person does theirs one after another.

    The jobs are done in this `order`. One whose `person` is -1 has NaN for both times.
    """
    start, end = np.full((2, len(person)), np.nan)
    for k in np.unique(person[person >= 0]).tolist():
        own = order[person[order] == k]
        end[own] = time_after_work(breaks[k], shift_start[k], durations[own].cumsum())
        starts = np.append(shift_start[k], end[own])[:-1]
        for begins, resumes in breaks[k]:
            starts[(starts * ROUNDING >= begins) & (starts < resumes)] = resumes
        start[own] = starts
    return start, end
