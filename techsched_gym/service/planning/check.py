"""Testing a finished plan against its rules, one row at a time, with nothing from the solvers."""

import math
from collections.abc import Iterator

import pandas as pd

from techsched_gym.service.planning.allocation import Schedule
from techsched_gym.service.planning.places import Places
from techsched_gym.service.planning.today import Today

TOLERANCE = 1e-6  # relative


def check_plan(
    today: Today, assignments: pd.DataFrame, places: Places | None, schedule: Schedule | None
) -> None:
    """Raises a `RuntimeError`, since a broken rule is no fault of the input."""
    faults = []
    work: dict[str, list[int]] = {name: [] for name in today.workforce.technicians}
    if assignments["task_id"].tolist() != today.tasks.ids:
        faults.append("the tasks are not those that were given")
    rows = assignments[["technician", "expected_duration", "note", "reason"]].itertuples(
        index=False
    )
    for task, (name, duration, note, reason) in enumerate(rows):
        if pd.isna(name):
            found = [] if reason else ["is left over without a reason"]
        else:
            work[name].append(task)
            found = list(_task_faults(today, task, name, duration, note))
        faults += [f"task {today.tasks.ids[task]} {fault}" for fault in found]

    durations = assignments["expected_duration"].tolist()
    for k, (name, tasks) in enumerate(work.items()):
        length = sum(durations[task] for task in tasks)
        if tasks and places and schedule:
            tasks.sort(key=lambda task: schedule.stop[task])
            faults += _route_faults(today, places, schedule, k, tasks, durations)
            length = schedule.finish[k] - today.times.shift_start[k]
        if _later(length, today.crew.hours[k] + today.rules.max_overtime):
            faults.append(f"{name} has too much overtime")
    if faults:
        raise RuntimeError(f"the plan failed its check, and is withheld: {'; '.join(faults[:5])}")


def _later(time: float, limit: float) -> bool:
    return time > limit + TOLERANCE * max(abs(limit), 1e-3)


def _task_faults(today: Today, task: int, name: str, duration: float, note: str) -> Iterator[str]:
    file, workforce = today.file, today.workforce
    k, r, pin = (
        workforce.technicians.index(name),
        today.tasks.task_type[task],
        today.tasks.pinned[task],
    )
    if not (file.active[k] and today.crew.present[k]):
        yield f"goes to {name}, who is not at work"
    if not workforce.qualified[k, r]:
        yield f"goes to {name}, who may not do it"
    if pin not in (-1, k):
        yield f"is pinned to someone other than {name}"
    if not math.isclose(duration, today.time[k, r] * today.size[task]):
        yield "has a wrong duration"
    if file.untried[k, r]:
        practised = workforce.qualified[:, r] & ~file.untried[:, r] & (today.crew.hours > 0)
        if "untried" not in note:
            yield f"is new to {name}, and not flagged"
        if practised.any() and pin < 0 and not today.rules.allow_untried:
            yield f"is new to {name}, though others have done it"


def _route_faults(
    today: Today,
    places: Places,
    schedule: Schedule,
    k: int,
    route: list[int],
    durations: list[float],
) -> Iterator[str]:
    travel, times = places.travel, today.times
    free, here = times.shift_start[k], None
    for task in route:
        drive = travel.out[k, task] if here is None else travel.between[here, task]
        start = schedule.start[task]
        if _later(free + drive, start):
            yield f"task {today.tasks.ids[task]} starts before its technician can be there"
        if _later(times.earliest[task], start) or _later(start, times.latest[task]):
            yield f"task {today.tasks.ids[task]} starts outside its window"
        free, here = start + durations[task], task
    if _later(free + travel.back[k, route[-1]], schedule.finish[k]):
        yield f"{today.workforce.technicians[k]} cannot be home at the time given"
