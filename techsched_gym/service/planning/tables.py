"""Turns a solution into a plan's tables, with a row for each task and for each technician."""

import numpy as np
import pandas as pd

from techsched_gym.files.tables.dates import iso_date
from techsched_gym.files.tables.headers import column_key
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.plans import (
    AWAY,
    CARRIED_PREFIX,
    DATE_ORDER,
    FLOATING_BREAKS,
    join_names,
)
from techsched_gym.service.planning import flags
from techsched_gym.service.planning.coverage import PRACTICE
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.solvers.loads.workload import overtime
from techsched_gym.service.solvers.visits.day import Timetable
from techsched_gym.service.working_time import ROUNDING, back_to_back, time_after_work, working_time

NOTICEABLE = 0.02  # the least share of a duration by which someone counts as slower or quicker


def task_times(today: Today, assignee: Ints, timetable: Timetable | None) -> tuple[Floats, Floats]:
    """Returns the (n,) start and end of each task, or NaN if it has no technician.

    In a plan without times, each person does their tasks in `working_order`, one after another.
    """
    times, durations = today.times, today.durations(assignee)
    if timetable is not None:
        return timetable.start, time_after_work(times.breaks[assignee], timetable.start, durations)
    order = flags.working_order(today.tasks.rank, today.is_overdue, today.days_left > 0)
    return back_to_back(times.breaks, times.shift_start, assignee, durations, order)


def overtime_by_task(today: Today, assignee: Ints, timetable: Timetable | None) -> Floats:
    """Returns (n,): the overtime that each task's person has by its end, or by the trip home."""
    times, end = today.times, task_times(today, assignee, timetable)[1]
    if timetable is not None:
        is_last = timetable.stop == timetable.job_counts[assignee]
        end = np.where(is_last, timetable.finish[assignee], end)
    is_over = (end > times.shift_end[assignee] * ROUNDING) & today.roster.present[assignee]
    return np.where(
        is_over, working_time(times.breaks[assignee], times.shift_end[assignee], end), 0
    )


def assignments_table(today: Today, solution: Solution, learning: Bools) -> pd.DataFrame:
    """Returns all rows, even each one of an unassigned crew. The user's own columns come last."""
    tasks, assignee, timetable = today.tasks, solution.assignee, solution.timetable
    names = [*today.workforce.technicians, None]
    columns = {
        "task_id": tasks.ids,
        "task_type": tasks.type_names,
        "technician": [names[k] for k in assignee],
        "expected_duration": today.durations(assignee),
    }
    if timetable is not None:
        columns |= {
            "stop": pd.array(timetable.stop, "Int64" if (assignee < 0).any() else "int64"),
            "travel": timetable.leg,
            "arrival": today.times.as_given(timetable.arrival),
            "start": today.times.as_given(timetable.start),
        }
    if (so_far := overtime_by_task(today, assignee, timetable)).any():
        columns["overtime"] = np.where(assignee >= 0, so_far, np.nan)
    columns["note"] = _notes(today, solution, learning)
    if timetable is not None and any(breaks := floating_breaks(today)):
        columns[FLOATING_BREAKS] = [[*breaks, ""][k] for k in assignee]
    if today.roster.absent:
        columns[AWAY] = [join_names(today.roster.absent)] * len(tasks)
    reasons = [solution.reasons.get(i, why) for i, why in enumerate(today.reasons)]
    for task in np.flatnonzero(today.can_wait & (assignee < 0)).tolist():
        until = f"{flags.CAN_WAIT} until {iso_date(tasks.due[task])}"
        reasons[task] = "; ".join(filter(None, [until, today.reasons[task]]))
    columns["reason"] = reasons
    ours = set(map(column_key, [*columns, AWAY, FLOATING_BREAKS]))
    for title, cells in tasks.given.items():
        heading = CARRIED_PREFIX + title if column_key(title) in ours else title
        while heading in columns:
            heading += "_"
        columns[heading] = cells
    table = pd.DataFrame(columns)
    table.attrs[DATE_ORDER] = tasks.table.options.date_order
    return table


def floating_breaks(today: Today) -> list[str]:
    """Returns when each person takes their floating breaks, as in `12:10 to 12:40`."""
    if today.team is None:
        return [""] * len(today.time)
    return [
        ", ".join(" to ".join(map(today.times.text, pause)) for pause in own[~np.isnan(lengths)])
        for own, lengths in zip(today.times.breaks, today.team.break_length, strict=True)
    ]


def _notes(today: Today, solution: Solution, learning: Bools) -> list[str]:
    """Returns each row's note. A task that has begun keeps the one that it had."""
    tasks, assignee = today.tasks, solution.assignee
    is_new_type, is_hire = today.is_new_type[tasks.task_type], today.is_hire[assignee]
    marks = {
        flags.PINNED: tasks.pinned >= 0,
        flags.UNTRIED: today.file.untried[assignee, tasks.task_type] & ~is_new_type & ~is_hire,
        flags.UNTRIED_HIRE: is_hire & ~is_new_type,
        flags.UNTRIED_TYPE: is_new_type,
        flags.LEARNING: learning,
    }
    notes, untimed = [], solution.timetable is None
    for task, k in enumerate(assignee.tolist()):
        parts = [flag for flag, rows in marks.items() if rows[task] and k >= 0]
        if today.is_overdue[task]:
            parts.insert(0, f"{flags.OVERDUE}: was due {iso_date(tasks.due[task])}")
            others = (assignee == k) & (today.days_left == 0) & (tasks.rank > tasks.rank[task])
            parts += [flags.AFTER_PRIORITIES] * bool(k >= 0 and untimed and others.any())
        elif today.days_left[task] > 0 and k >= 0:
            parts.append(f"{flags.EARLY} {iso_date(tasks.due[task])}")
        if today.midday and today.has_begun[task] and today.earlier_row[task] >= 0:
            parts = [today.midday.file.notes[today.earlier_row[task]]]
        notes.append("; ".join(parts))
    return notes


def loads_table(today: Today, solution: Solution) -> pd.DataFrame:
    """Returns a row for each technician.

    With routes, overtime is the time past the end of the shift, so waiting can add to it.
    """
    roster, assignee, timetable = today.roster, solution.assignee, solution.timetable
    planned = assignee >= 0
    load = np.zeros(len(roster.hours))
    np.add.at(load, assignee[planned], today.durations(assignee)[planned])
    columns = {
        "technician": today.workforce.technicians,
        "tasks": np.bincount(assignee[planned], minlength=len(load)),
    }
    if timetable is None:
        over = overtime(load, roster.hours)
        columns |= {"load": load, "capacity": roster.hours, "overtime": over}
    else:
        columns |= {
            "travel": timetable.travel,
            "load": load + timetable.travel,
            "capacity": roster.hours,
            "overtime": timetable.overtime * roster.present,
            "finish": today.times.as_given(np.where(load > 0, timetable.finish, np.nan)),
        }
    return pd.DataFrame(columns | {"status": roster.status})


def learning_tasks(today: Today, solution: Solution, prices: Floats | None) -> Bools:
    """Returns which tasks go, for practice, to someone slower than in the myopic plan.

    The person must be noticeably slower today, and get noticeably quicker with some practice.
    """
    assignee, task_type = solution.assignee, today.tasks.task_type
    learning = np.zeros(len(assignee), bool)
    if today.midday and today.has_earlier_plan:
        flagged = np.array([flags.LEARNING in note for note in today.midday.file.notes], float)
        return (today.earlier(flagged) == 1) & (assignee == today.earlier_person)
    if prices is None:
        return learning
    more = today.totals(assignee) - today.totals(solution.myopic_assignee)
    free = today.tasks.pinned < 0
    noticeably_less = (1 - NOTICEABLE) * today.time
    improves = today.workforce.service_time(today.workforce.experience + PRACTICE) < noticeably_less
    for k, r in np.argwhere((more > 0) & improves):
        quicker = today.able[:, r] & (today.time[:, r] < noticeably_less[k, r])
        if (quicker & (more[:, r] < 0) & (prices[:, r] > prices[k, r])).any():
            theirs = np.flatnonzero((assignee == k) & (task_type == r) & free)
            changed_first = np.argsort(solution.myopic_assignee[theirs] == k, kind="stable")
            learning[theirs[changed_first[: int(more[k, r])]]] = True
    return learning
