"""Converts between times of day and working time, for people who take breaks.

A person's *breaks* are an array of shape (B, 2), with the start and the end of each break. They are
sorted and do not overlap. The time between two parts of a split shift is a break too. Where several
people's breaks are stacked as (K, B, 2), the rows that someone does not need are infinite.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Floats, Ints

ROUNDING = 1 + 1e-9  # A time or a load may exceed a limit by this factor, as a rounding error.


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
