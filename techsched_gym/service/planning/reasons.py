"""Says why a task that went to a solver has no technician."""

from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Bools, Ints
from techsched_gym.service.planning.today import Today
from techsched_gym.service.solvers.timetables.day import TimetableDay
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


def reasons_with_routes(today: Today, timed: TimetableDay, assignee: Ints) -> dict[int, str]:
    """Returns the same for a day with routes."""
    if not len(unassigned := np.flatnonzero(today.is_due & (assignee < 0))):
        return {}
    day = whole = timed.visits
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
        elif not _fits_alone(timed, task, with_breaks=False).any():
            why = TOO_LATE
        elif not _fits_alone(timed, task, with_breaks=True).any():
            why = IN_A_BREAK
        else:
            when = " in its window" if np.isfinite(whole.latest[task]) else ""
            crew = today.tasks.crew[task]
            why = f"no time left{when} for{f' a crew of {crew}, from' * bool(crew > 1)}"
        reasons[task] = f"{why} {today.describe_candidates(task)}"
    return reasons


def _fits_alone(timed: TimetableDay, task: int, with_breaks: bool) -> Bools:
    """Returns (K,): who could do the task in one of its windows, if it were their only job."""
    day = timed.visits
    breaks = timed.breaks if with_breaks else timed.breaks[:, :0]
    edges = np.hstack([day.earliest[task], timed.gaps[task].ravel(), np.inf])
    windows = edges.reshape(-1, 2)[np.isfinite(edges[::2])]
    arrival = time_after_work(breaks, day.shift_start, day.travel.out[:, task])
    must_finish, fits = timed.time_after(day.hours + day.max_overtime), np.zeros(len(arrival), bool)
    for opens, closes in windows:
        start = np.maximum(arrival, opens)
        for b, (begins, ends) in enumerate(breaks.transpose(1, 2, 0)):
            in_break = (begins <= start * ROUNDING) & (start < ends)
            # A floating break might be over already, if it was taken as soon as it could be.
            sooner = np.subtract(begins, timed.break_opens[:, b], out=0 * start, where=in_break)
            start = np.where(in_break, np.maximum(start, ends - sooner), start)
        home = time_after_work(breaks, start, day.service[:, task] + day.travel.back[:, task])
        in_window = start <= min(closes, day.latest[task]) * ROUNDING
        fits |= in_window & (home <= must_finish * ROUNDING)
    return fits & day.allowed[:, task]
