"""Warnings that a dispatcher should read before sending a plan out."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from techsched_gym.files.tables.names import counted, match_names, some
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.tables import floating_breaks, overtime_by_task, task_times
from techsched_gym.service.planning.today import Today
from techsched_gym.service.planning.waiting import Waiting

IDLE = 0.6  # Someone whose tasks take less than this share of their hours has time for more.


def plan_warnings(today: Today, solution: Solution, waiting: Waiting | None) -> Iterator[str]:
    """Yields warnings about job limits, guessed durations, due dates and unassigned tasks."""
    names, tasks = today.workforce.technicians, today.totals(solution.assignee)
    if over_limit := [*compress(names, tasks.sum(axis=1) > today.most_jobs)]:
        yield f"The day gives {some(over_limit)} more jobs than they have ever done in one."
    if held_back := [*compress(names, _held_back(today, solution, tasks.sum(axis=1)))]:
        yield f"Tasks wait despite spare time, because of most_jobs_in_a_day: {some(held_back)}."
    yield from _guesses(today, tasks > 0)
    yield from _qualifications(today, tasks > 0)
    yield from _due_dates(today, solution, waiting)
    yield from _timing(today, solution)
    rank = today.tasks.rank
    if any(rank[task] < rank[today.is_due].max() for task in solution.reasons):
        yield f"Priorities decided which tasks are unassigned. {today.tasks.priority_order}"
    unassigned = [task for task in solution.reasons if today.tasks.pinned[task] < 0]
    excluded = today.file.untried & ~today.able & today.roster.present[:, None]
    if (
        excluded[:, today.tasks.task_type] & today.has_skills & ~today.allowed(np.arange(len(rank)))
    )[:, unassigned].any():
        yield "--allow-untried would let others take some of the unassigned tasks."


def _ids(today: Today, rows: Bools) -> list[str]:
    return list(dict.fromkeys(compress(today.tasks.ids, rows)))


def _held_back(today: Today, solution: Solution, jobs: Floats) -> Bools:
    """Returns who has time for a task that waits, but has reached their limit on jobs."""
    assignee = solution.assignee
    able = today.able[:, today.tasks.task_type] & today.has_skills
    could_take = able[:, today.can_wait & (assignee < 0)].any(axis=1)
    load = (today.totals(assignee, today.size) * today.time).sum(axis=1)
    return could_take & (jobs >= today.most_jobs) & (load < IDLE * today.roster.hours)


def _guesses(today: Today, used: Bools) -> Iterator[str]:
    """Yields notes on untried pairs, new types and new hires. `used` (K, R) has the pairs used."""
    names, types = today.workforce.technicians, today.workforce.task_types
    untried = used & today.file.untried & ~today.is_hire[:, None] & ~today.is_new_type
    if pairs := [f"{names[k]}: {types[r]}" for k, r in np.argwhere(untried)]:
        yield f"Untried, so the durations are guesses: {some(pairs)}."
    if new := [*compress(types, today.is_new_type)]:
        yield f"Not in the workforce file, so planned at the estimate, for anyone: {some(new)}."
    may_do = today.workforce.qualified[:, today.tasks.task_type] & today.has_skills
    for k in np.flatnonzero(today.is_hire).tolist():
        if used[k].any():
            yield f"{names[k]} is new, and is planned at a beginner's times, which are guesses."
        elif today.roster.present[k] and may_do[k].any():
            yield f"{names[k]} is new, and has no task, since others are quicker. A pin gives one."
        elif today.roster.present[k]:
            yield f"{names[k]} is new, and has the types and skills for none of today's tasks."
        else:
            yield f"{names[k]} is new, but does not work today."


def _qualifications(today: Today, used: Bools) -> Iterator[str]:
    """Yields warnings about work that may have gone to someone who is not fit to do it."""
    workforce, team = today.workforce, today.team
    names, types = workforce.technicians, workforce.task_types
    for_everyone = (~workforce.qualified[today.file.active & ~today.is_hire]).sum(axis=0) == 0
    for k in np.unique(match_names(today.rules.unlimited_hires, names)).tolist():
        if today.is_hire[k] and (restricted := [*compress(types, used[k] & ~for_everyone)]):
            example = ",".join([*compress(types, for_everyone)][:2] or ["TYPE", "TYPE"])
            yield (
                f"Warning: {names[k]} is new, and gets {some(restricted)}, which not everyone may "
                f'do. To limit {names[k]}, list their types, as in --new "{names[k]}={example}".'
            )
    if any(today.tasks.skills) and (team is None or team.skills is None):
        needed = some(sorted(frozenset().union(*today.tasks.skills)))
        yield (
            f"Warning: some tasks need skills ({needed}), but anyone may get them. "
            "Say who has which in a column skills of the --team file."
        )


def _due_dates(today: Today, solution: Solution, waiting: Waiting | None) -> Iterator[str]:
    """Yields warnings about overdue tasks, and about overtime for tasks that are not due yet."""
    if overdue := _ids(today, today.is_overdue & ~today.has_begun):
        yield f"Overdue, and so first in line within their priority: {some(overdue)}."
    if waiting is None or today.midday or not waiting.pressing.any():
        return
    late = overtime_by_task(today, solution.assignee, solution.timetable) > 0
    before = 0 if solution.due_overtime is None else solution.due_overtime
    ahead = np.isin(solution.assignee, solution.assignee[waiting.pressing]) & late
    if ahead.any() and (solution.timetable is None or (solution.timetable.overtime > before).any()):
        yield "The coming days are fuller than today, so some tasks are done early, on overtime."
    elif left := _ids(today, waiting.pressing & (solution.assignee < 0)):
        yield f"The coming days look full, so {counted(len(left), 'task')} may need overtime later."


def _timing(today: Today, solution: Solution) -> Iterator[str]:
    """Yields notes on jobs that were cut short or pause, and on when floating breaks are taken."""
    assignee = solution.assignee
    start, end = task_times(today, assignee, solution.timetable)
    if cut := _ids(today, today.has_begun & ~today.roster.present[assignee] & (end > today.now)):
        yield (
            f"Under way when its technician left: {some(cut)}. It stays in the plan as begun. If "
            "someone must finish it, add that as a new task."
        )
    paused = (end > (start + today.durations(assignee)) * 1.001) & ~today.has_begun
    if solution.timetable is not None and (ids := _ids(today, paused & ~today.pauses_freely)):
        yield f"Paused for a break, for lack of room before or after it: {some(ids)}."
    own = zip(today.workforce.technicians, floating_breaks(today), strict=True)
    if taken := [f"{name} {times}" for name, times in compress(own, today.roster.present) if times]:
        yield f"Floating breaks: {', '.join(taken)}."
