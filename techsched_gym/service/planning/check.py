"""Checks a finished plan against its rules, row by row, without using the solvers' code.

This module has the rules for single tasks, crews and due dates. `check_times` has those for routes,
breaks and an earlier plan.
"""

import math
from collections.abc import Iterator

import pandas as pd

from techsched_gym.service.planning import flags
from techsched_gym.service.planning.check_times import (
    Row,
    break_errors,
    earlier_plan_errors,
    exceeds,
    route_errors,
    time_worked,
)
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.planning.waiting import Waiting


def check_plan(
    today: Today, assignments: pd.DataFrame, solution: Solution, waiting: Waiting | None
) -> None:
    """Raises a `RuntimeError` if the plan breaks a rule. That would be a bug, not bad input."""
    if errors := list(_errors(today, assignments, solution, waiting)):
        raise RuntimeError(f"the plan failed its check, and is withheld: {'; '.join(errors[:5])}")


def _errors(
    today: Today, assignments: pd.DataFrame, solution: Solution, waiting: Waiting | None
) -> Iterator[str]:
    if assignments["task_id"].tolist() != today.tasks.ids:
        yield "the tasks are not those that were given"
        return
    names, timetable = today.workforce.technicians, solution.timetable
    index = {name: k for k, name in enumerate(names)}
    cells = assignments[["task_id", "technician", "expected_duration", "note", "reason"]]
    rows = [Row(task, id_, index.get(name), *rest) for task, id_, name, *rest in cells.itertuples()]
    crews: dict[int, list[Row]] = {}
    work: list[list[Row]] = [[] for _ in names]
    for row in rows:
        crews.setdefault(today.tasks.first_row[row.task], []).append(row)
        errors = list(_due_errors(today, row))
        if row.person is not None:
            work[row.person].append(row)
            errors += [] if today.has_begun[row.task] else _person_errors(today, row, row.person)
        yield from (f"task {row.id} {error}" for error in errors)
    for crew in crews.values():
        yield from (f"task {crew[0].id} {error}" for error in _crew_errors(today, solution, crew))

    for k, own in enumerate(work):
        yield from (f"{names[k]} {error}" for error in break_errors(today, k))
        worked = sum(row.duration for row in own)
        if own and timetable:
            own.sort(key=lambda row: timetable.stop[row.task])
            yield from route_errors(today, timetable, k, own)
            worked = time_worked(today, k, today.times.shift_start[k], timetable.finish[k])
        if not all(today.has_begun[row.task] for row in own):
            allowed = _overtime_allowed(today, solution, waiting, k, own)
            if exceeds(worked, today.roster.hours[k] + today.rules.max_overtime):
                yield f"{names[k]} has too much overtime"
            elif exceeds(worked, today.roster.hours[k] + allowed):
                yield f"{names[k]} has overtime for a task that can wait"
    if today.midday:
        yield from earlier_plan_errors(today, today.midday, solution, rows)


def _due_errors(today: Today, row: Row) -> Iterator[str]:
    """Yields each fault in what the row says about its due date, or about having no technician."""
    due, day = today.tasks.due[row.task], today.tasks.day or 0
    if row.person is None and not row.reason:
        yield "is unassigned without a reason"
    if row.reason.startswith(flags.CAN_WAIT) and not due > day:
        yield "is put off, although it is due"
    if due < day and flags.OVERDUE not in row.note and not today.has_begun[row.task]:
        yield "is overdue, and not flagged"


def _person_errors(today: Today, row: Row, k: int) -> Iterator[str]:
    """Yields each rule that is broken by giving the task to technician k."""
    file, workforce, name = today.file, today.workforce, today.workforce.technicians[k]
    r, pin = today.tasks.task_type[row.task], today.tasks.pinned[row.task]
    if not (file.active[k] and today.roster.present[k]):
        yield f"goes to {name}, who is not at work"
    if not workforce.qualified[k, r]:
        yield f"goes to {name}, who may not do it"
    needs, skills = today.tasks.skills[row.task], today.team.skills if today.team else None
    if skills is not None and not needs <= skills[k]:
        yield f"goes to {name}, who lacks a skill for it"
    if pin not in (-1, k):
        yield f"is pinned to someone other than {name}"
    if file.untried[k, r]:
        practised = workforce.qualified[:, r] & ~file.untried[:, r] & (today.roster.hours > 0)
        practised &= [needs <= own for own in skills] if skills else True
        is_needed = practised.sum() <= row.task - today.tasks.first_row[row.task]
        is_chosen = pin == k or today.earlier_person[row.task] == k or today.is_hire[k]
        if "untried" not in row.note:
            yield f"is new to {name}, and not flagged"
        if not (is_needed or is_chosen or today.rules.allow_untried):
            yield f"is new to {name}, though others have done it"


def _crew_errors(today: Today, solution: Solution, crew: list[Row]) -> Iterator[str]:
    """Yields each fault in the rows of one task, which has several if it needs several people."""
    people, task = [row.person for row in crew if row.person is not None], crew[0].task
    if not people:
        return
    if len(set(people)) != len(crew):
        yield f"has {len(set(people))} of the {len(crew)} people that it needs"
    slowest = max(today.time[k, today.tasks.task_type[task]] for k in people) * today.size[task]
    if not (today.has_begun[task] or all(math.isclose(row.duration, slowest) for row in crew)):
        yield "has a wrong duration"
    if len(crew) > 1 and not today.has_begun[task]:
        timetable = solution.timetable
        starts = [timetable.start[row.task] for row in crew] if timetable else []
        if not starts or exceeds(max(starts), min(starts)):
            yield "does not start at the same time for all of its people"


def _overtime_allowed(
    today: Today, solution: Solution, waiting: Waiting | None, k: int, own: list[Row]
) -> float:
    """Returns the most overtime that technician k may have, given their tasks that could wait.

    Without routes, someone with such a task has no overtime, unless the coming days justify it.
    With routes, a late window can force overtime and still leave the morning free. They may then
    have as much as they had before such tasks were added.
    """
    early = [row.task for row in own if today.can_wait[row.task]]
    if waiting is None or not early:
        return math.inf
    if solution.due_overtime is not None:
        return max(solution.due_overtime[k], waiting.overtime[k] * waiting.pressing.any())
    return waiting.overtime[k] * waiting.pressing[early].all()
