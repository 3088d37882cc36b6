"""Checks a finished plan's times: its routes, its breaks, and what it keeps of an earlier plan."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from techsched_gym.service.planning.midday import Midday
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.solvers.visits.day import Timetable

TOLERANCE = 1e-6  # relative


class Row(NamedTuple):
    """A row of the plan. `task` is its position, and `person` is None if it has no technician."""

    task: int
    id: str
    person: int | None
    duration: float
    note: str
    reason: str


def exceeds(time: float, limit: float) -> bool:
    return time > limit + TOLERANCE * max(abs(limit), 1e-3)


def time_worked(today: Today, k: int, start: float, end: float) -> float:
    """Returns the time from `start` to `end`, without technician k's breaks."""
    breaks = today.times.breaks[k].tolist()
    return end - start - sum(max(min(end, b) - max(start, a), 0) for a, b in breaks)


def _meets_a_break(today: Today, k: int, start: float, end: float) -> bool:
    return exceeds(end, start + time_worked(today, k, start, end))


def _end(today: Today, k: int, start: float, duration: float) -> float:
    """Returns when a job ends. Each break that it reaches comes on top."""
    end = start + duration
    for begins, ends in today.times.breaks[k].tolist():
        if start < begins and exceeds(end, begins):
            end += ends - begins
    return end


def break_errors(today: Today, k: int) -> Iterator[str]:
    """Yields each of technician k's breaks that the plan does not keep as the team file has it."""
    if (team := today.team) is None:
        return
    slack = 3 * today.midday.file.rounding if today.midday else 0.0
    for b, (first, last) in enumerate(team.breaks[k].tolist()):
        if math.isinf(first):
            break
        (begins, ends), length = today.times.breaks[k, b].tolist(), team.break_length[k, b]
        if exceeds(first, begins) or exceeds(ends, last):
            yield "has a break outside its range"
        if exceeds(begins + (last - first if math.isnan(length) else length), ends):
            yield "has a break that is too short"
        if today.has_earlier_plan:
            was = today.earlier_breaks[k, b, 0]
            is_put_off = was < today.now - slack and exceeds(begins, was + slack)
            if is_put_off or exceeds(min(was, today.now) - slack, begins):
                yield "has a break that differs from what has already happened"


def _in_a_window(today: Today, task: int, start: float) -> bool:
    times = today.times
    between = any(exceeds(start, a) and exceeds(b, start) for a, b in times.gaps[task].tolist())
    return not (
        between or exceeds(times.earliest[task], start) or exceeds(start, times.latest[task])
    )


def _fits_later(today: Today, k: int, row: Row, start: float) -> bool:
    """Returns whether a job could start after a later break, and be done unbroken in the shift."""
    assert today.places is not None
    times, back = today.times, today.places.travel.back[k, row.task]
    return any(
        _in_a_window(today, row.task, time)
        and not _meets_a_break(today, k, time, time + row.duration)
        and not exceeds(time + row.duration + back, times.shift_end[k])
        for time in [*times.breaks[k, :, 1], *times.gaps[row.task, :, 1]]
        if start < time < math.inf
    )


def route_errors(today: Today, timetable: Timetable, k: int, route: list[Row]) -> Iterator[str]:
    """Yields each time on technician k's route that is impossible, in a break or out of its window.

    The jobs that have begun are facts, and are not judged.
    """
    assert today.places is not None
    travel, times = today.places.travel, today.times
    free, here = times.shift_start[k], None
    for row in route:
        task, start, arrival = row.task, timetable.start[row.task], timetable.arrival[row.task]
        drive = travel.out[k, task] if here is None else travel.between[here, task]
        end = _end(today, k, start, row.duration)
        pauses = exceeds(end, start + row.duration) and not today.pauses_freely[task]
        is_too_soon = exceeds(free + drive, arrival) or exceeds(arrival, start)
        on_the_way = time_worked(today, k, free, arrival)
        faults = {
            "starts before its technician can be there": is_too_soon,
            "starts outside its window": not _in_a_window(today, task, start),
            "has travel in a break": not is_too_soon and exceeds(free + drive, free + on_the_way),
            "has work in a break": _meets_a_break(today, k, start, start + 2 * TOLERANCE * end),
            "pauses for a break, though it fits after it": pauses
            and _fits_later(today, k, row, start),
        }
        if not today.has_begun[task]:
            yield from (f"task {row.id} {fault}" for fault, found in faults.items() if found)
        free, here = end, task
    name, finish, drive = today.workforce.technicians[k], timetable.finish[k], travel.back[k, here]
    if exceeds(free + drive, finish):
        yield f"{name} cannot be home at the time given"
    elif exceeds(free + drive, free + time_worked(today, k, free, finish)):
        yield f"{name} travels home in a break"


def earlier_plan_errors(
    today: Today, midday: Midday, solution: Solution, rows: list[Row]
) -> Iterator[str]:
    """Yields each change to the earlier plan that is not allowed.

    A task may lose its person or its order if a rule took it out of its place, or to make room for
    a task that had no place. It may be dropped only for one of at least its priority.
    """
    timetable, rounding = solution.timetable, midday.file.rounding
    assert timetable is not None
    released = [False] * len(rows) if solution.released is None else solution.released.tolist()
    old_start, so_far = today.earlier(midday.file.start), today.so_far
    without_place = [
        row for row in rows if released[row.task] or today.earlier_person[row.task] < 0
    ]
    placed = [today.priority[row.task] for row in without_place if row.person is not None]
    most_urgent = max(placed, default=-1)
    staying: dict[int, list[Row]] = {}
    for row in rows:
        task, start = row.task, timetable.start[row.task]
        was_with = today.earlier_person[task]
        may_move = bool(placed) and row.person is not None
        may_give_way = today.priority[task] <= most_urgent or (
            today.can_wait[task] and without_place
        )
        if so_far and today.has_begun[task]:
            moved = max(abs(start - so_far.start[task]), abs(row.duration - so_far.duration[task]))
            if row.person != was_with or exceeds(moved, rounding):
                yield f"task {row.id} has begun, and was changed"
        elif exceeds(midday.now - rounding * (old_start[task] >= midday.now), start):
            yield f"task {row.id} starts before now"
        elif was_with >= 0 and not (released[task] or may_move or may_give_way):
            staying.setdefault(was_with, []).append(row)
            if row.person != was_with:
                yield f"task {row.id} changed hands without need"
    for own in staying.values():
        own.sort(key=lambda row: timetable.stop[row.task])
        for before, after in pairwise(own):
            if old_start[before.task] > old_start[after.task]:
                yield f"task {after.id} changed its order without need"
