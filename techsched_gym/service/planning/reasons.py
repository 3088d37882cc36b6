"""Says why a task that went to a solver has no technician."""

from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Ints
from techsched_gym.service.planning.today import Today
from techsched_gym.service.solvers.visits.day import VisitDay
from techsched_gym.service.working_time import ROUNDING, time_after_work

TOO_LONG, TOO_LATE = "too long or too far for the day of", "its window cannot be met by"
NO_DETOUR = "does not fit as a direct trip, and no route by way of other jobs was found for"
IN_A_BREAK = "does not fit between the breaks of"


def reasons_without_routes(today: Today, assignee: Ints) -> dict[int, str]:
    """Returns the reason for each task that is due and unassigned."""
    reasons = {}
    for task in np.flatnonzero(today.is_due & (assignee < 0)).tolist():
        one = np.array([task])
        able, who = today.allowed(one)[:, 0], today.describe_candidates(task)
        too_long = (today.sized(today.time, one)[able, 0] > today.max_load[able] * ROUNDING).all()
        reasons[task] = f"{'longer than a whole day' if too_long else 'no time left'} for {who}"
    return reasons


def reasons_with_routes(today: Today, whole: VisitDay, assignee: Ints) -> dict[int, str]:
    """Returns the same for a day with routes."""
    if not len(unassigned := np.flatnonzero(today.is_due & (assignee < 0))):
        return {}
    day = whole
    if today.has_breaks:  # These tests know nothing of breaks, so the hours must span them.
        day = replace(whole, hours=today.times.shift_end - whole.shift_start)
    possible, direct = day.reachable(), day.directly_reachable()
    in_window = replace(day, max_overtime=np.inf).reachable()
    reasons = {}
    for task in unassigned.tolist():
        if whole.latest[task] < today.now:
            reasons[task] = "its window has closed"
            continue
        if not possible[:, task].any():
            why = TOO_LONG if in_window[:, task].any() else TOO_LATE
        elif not direct[:, task].any():
            why = NO_DETOUR
        elif not _fits_between_breaks(today, whole, task):
            why = IN_A_BREAK
        else:
            when = " in its window" if np.isfinite(whole.latest[task]) else ""
            crew = today.tasks.crew[task]
            why = f"no time left{when} for{f' a crew of {crew}, from' * bool(crew > 1)}"
        reasons[task] = f"{why} {today.describe_candidates(task)}"
    return reasons


def _fits_between_breaks(today: Today, day: VisitDay, task: int) -> bool:
    """Returns whether anyone's breaks leave room for the task, even if travel took no time."""
    breaks, length = today.times.breaks, day.service[:, task]
    start = np.maximum(day.shift_start, day.earliest[task])
    for begins, ends in breaks.transpose(1, 2, 0):
        start = np.where((start + length > begins * ROUNDING) & (start < ends), ends, start)
    must_finish = time_after_work(breaks, day.shift_start, day.hours + day.max_overtime)
    fits = (start <= day.latest[task] * ROUNDING) & (start + length <= must_finish * ROUNDING)
    return today.may_pause or bool((fits & day.allowed[:, task]).any())
