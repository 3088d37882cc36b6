"""Plans the rest of a day around an earlier plan."""

from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.planning.midday import Midday
from techsched_gym.service.planning.progress import DaySoFar
from techsched_gym.service.planning.reasons import reasons_with_routes
from techsched_gym.service.planning.routing import route_effort, timetable_day
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.tables import overtime_by_task
from techsched_gym.service.planning.today import Today
from techsched_gym.service.planning.waiting import Waiting
from techsched_gym.service.solvers.timetables.day import Commitments, TimetableDay
from techsched_gym.service.solvers.timetables.replan import fill_gaps, replan
from techsched_gym.service.solvers.timetables.search import time_routes
from techsched_gym.service.solvers.visits.day import Timetable
from techsched_gym.service.working_time import (
    moved,
    time_after_work,
    time_before_work,
    working_time,
)

JUST_UNDER = 0.997  # A time that is earlier by this share of the file's rounding is shown the same.


def plan_rest_of_day(today: Today, prices: Floats | None, waiting: Waiting | None) -> Solution:
    """Returns the whole day's plan, with as few changes to the earlier one as the rules allow."""
    midday, so_far, afresh = today.midday, today.so_far, timetable_day(today, prices, waiting)
    assert midday is not None
    assert so_far is not None
    day, held = _hold_earlier_routes(today, midday, so_far, afresh, head_start=0.0)
    if (lost := (today.earlier_person >= 0) & (held.assignee < 0)).any():
        # A job may have lost its place only because the times in the files are rounded.
        sooner = _hold_earlier_routes(today, midday, so_far, afresh, JUST_UNDER)
        if (sooner[1].assignee >= 0).sum() > (held.assignee >= 0).sum():
            day, held = sooner
            lost = (today.earlier_person >= 0) & (held.assignee < 0)

    due = today.priority[today.is_due]
    urgent = today.priority > (np.median(due) if len(due) else np.inf)
    day = replace(day, hurry=(day.hurry | urgent) & (held.assignee < 0))
    day = replace(day, prefers_even_loads=today.rules.balance > 0)
    plan = replan(day, held, today.priority, route_effort(today), today.rules.seed)
    due_overtime = plan.overtime
    if waiting:
        plan = fill_gaps(day, plan, waiting.fillings[-1], today.rules.seed)

    def as_it_was(times: Floats, earlier: Floats) -> Floats:
        unchanged = today.has_begun & (so_far.start == today.earlier(midday.file.start))
        return np.where(unchanged, _unrounded(midday, today.earlier(earlier), times), times)

    plan = replace(
        plan,
        leg=as_it_was(plan.leg, midday.file.leg),
        arrival=np.minimum(as_it_was(plan.arrival, midday.file.arrival), plan.start),
    )
    return Solution(
        assignee=plan.assignee,
        myopic_assignee=plan.assignee,
        reasons=reasons_with_routes(today, afresh, plan.assignee),
        timetable=plan,
        breaks=plan.breaks,
        overtime_gap=float(plan.overtime[today.roster.present].sum()),
        due_overtime=due_overtime,
        released=lost | so_far.is_rebooked,
    )


def _hold_earlier_routes(
    today: Today, midday: Midday, so_far: DaySoFar, afresh: TimetableDay, head_start: float
) -> tuple[TimetableDay, Timetable]:
    """Returns the day with its commitments, and the earlier routes without the jobs that must go.

    A rebooked job keeps its person only if it costs them neither another job nor overtime.
    """

    def without(day: TimetableDay, rows: Bools) -> tuple[TimetableDay, Timetable]:
        person = np.where(rows, -1, day.earlier.person)
        day = replace(day, earlier=replace(day.earlier, person=person))
        return day, time_routes(day, day.earlier.routes)

    day = _with_commitments(today, midday, so_far, afresh, head_start * midday.file.rounding)
    person = day.earlier.person
    day, held = without(day, ~day.visits.allowed[person, np.arange(len(person))])
    in_overtime = _newly_in_overtime(today, midday, held)
    disturbed = np.isin(person, person[in_overtime | (held.assignee < 0)])
    if (in_the_way := so_far.is_rebooked & disturbed).any():
        day, held = without(day, in_the_way)
        in_overtime = _newly_in_overtime(today, midday, held)
    return without(day, in_overtime)


def _unrounded(midday: Midday, written: Floats, exact: Floats) -> Floats:
    """Returns the exact times where they round to those in the plan file, and else the file's."""
    return np.where(abs(written - exact) > midday.file.rounding, written, exact)


def _with_commitments(
    today: Today, midday: Midday, so_far: DaySoFar, day: TimetableDay, sooner: float
) -> TimetableDay:
    """Returns the day on which the begun jobs and breaks are fixed, and others start from now.

    A time that is known only as a rounded one is taken to be `sooner` by this much.
    """
    person, begun, (K, n) = today.earlier_person, today.has_begun, day.visits.service.shape
    written = np.where(begun, so_far.start, today.earlier(midday.file.start))
    place = np.append(np.argsort(midday.order), 0)[today.earlier_row]
    place[so_far.order] = np.arange(-len(so_far.order), 0)
    when = np.where(begun, -np.inf, np.where(so_far.is_rebooked, so_far.opens, written))
    stop = np.argsort(np.lexsort((place, when)))
    earlier = replace(day.earlier, person=person, stop=stop, leave_after=np.zeros((K, n)))
    duration = today.durations(person)
    day = day.with_visits(service=np.where(begun, duration, day.visits.service))

    # The file's times are rounded. Timing its routes again recovers the exact ones, so that a tight
    # route does not seem to break a rule.
    unlimited = replace(
        day, max_overtime=np.full(K, np.inf), earlier=earlier, break_opens=today.times.break_opens
    )
    latest = np.where(written > day.visits.latest + midday.file.rounding, np.inf, day.visits.latest)
    unlimited = unlimited.with_visits(latest=latest, allowed=np.ones((K, n), bool))
    again = time_routes(unlimited, earlier.routes)
    same = (abs(written - again.start) <= midday.file.rounding) & ~so_far.is_revised
    start = np.where(same, again.start, written - sooner)
    day = _with_begun_breaks(today, midday, day, again, sooner)
    end = time_after_work(day.breaks[person], start, duration)
    earlier = replace(earlier, start=start, end=np.where(begun, end, np.nan))
    leave_after = [_leave_after(today, midday, day, earlier, k, same, sooner) for k in range(K)]
    day = replace(day, earlier=replace(earlier, leave_after=np.reshape(leave_after, (K, n))))
    # A start that is shown as now may be a few seconds before it.
    from_now = np.where(written >= midday.now, np.minimum(start, midday.now), midday.now)
    return day.with_visits(earliest=np.maximum(day.visits.earliest, from_now * ~begun))


def _with_begun_breaks(
    today: Today, midday: Midday, day: TimetableDay, again: Timetable, sooner: float
) -> TimetableDay:
    """Returns the day on which a floating break is fixed if it was to begin before now.

    `again` has the earlier plan's routes with their exact times.
    """
    assert again.breaks is not None
    begun = today.earlier_breaks[..., 0] < midday.now - midday.file.rounding
    starts = day.breaks[..., 0].copy()
    written, exact = today.earlier_breaks[begun, 0], again.breaks[begun, 0]
    rounded = np.maximum(written - sooner, today.times.break_opens[begun])
    starts[begun] = np.where(abs(written - exact) > midday.file.rounding, rounded, exact)
    opens = today.times.break_opens.clip(midday.now - midday.file.rounding).clip(max=starts)
    return replace(
        day, breaks=moved(day.breaks, starts), break_opens=np.where(begun, starts, opens)
    )


def _leave_after(
    today: Today,
    midday: Midday,
    day: TimetableDay,
    earlier: Commitments,
    k: int,
    same: Bools,
    sooner: float,
) -> Floats:
    """Returns (n,): when technician k can set out for each job, from their last place.

    Someone who is already on the road to their next job, or home, has to turn round or go by way
    of it. That counts as setting out later. `same` marks the jobs whose earlier times still hold.
    """
    file, travel, now, breaks = midday.file, day.visits.travel, midday.now, today.earlier_breaks[k]
    done = [visit for visit in earlier.routes[k] if today.has_begun[visit]]
    direct = travel.between[done[-1]] if done else travel.out[k]
    last_start = np.fmax.reduce(today.earlier(file.start)[done], initial=-np.inf)
    to_do, free = today.earlier_row[~today.has_begun], earlier.end[done[-1]] if done else -np.inf
    own = midday.order[file.person[midday.order] == k]
    ahead = own[(file.start[own] > last_start) | np.isin(own, to_do)].tolist()
    target = np.flatnonzero(today.earlier_row == ahead[0]) if ahead else np.zeros(0, np.int64)
    if ahead:
        trip = direct[target[0]] if len(target) else np.nan_to_num(file.leg[ahead[0]])
        arrival = np.fmin(file.arrival[ahead[0]], file.start[ahead[0]]) - sooner
        left_at = max(float(time_before_work(breaks, arrival, trip)), free)
        onward = travel.between[target].min(axis=0, initial=np.inf)  # A cancelled job has no place.
    elif done:
        trip, left_at, onward = travel.back[k, done[-1]], free, travel.out[k]
    else:
        return np.full(len(direct), now)
    driven = np.clip(working_time(breaks, left_at, now), 0, trip)
    detour = np.minimum(driven, trip - driven + onward - direct).clip(0)
    leave_after = time_after_work(day.breaks[k], now, detour)
    leave_after[target] = np.where(same[target], 0.0, np.minimum(now, left_at))
    return leave_after


def _newly_in_overtime(today: Today, midday: Midday, held: Timetable) -> Bools:
    """Returns the jobs that run into overtime, of each person who has more of it than was planned.

    That happens if someone's shift is cut short, and their last jobs should then go to others.
    """
    person, rounding = held.assignee, 2 * midday.file.rounding
    overtime = overtime_by_task(today.with_breaks(held.breaks), person, held) * ~today.has_begun
    has_grown = overtime > np.nan_to_num(today.earlier(midday.file.overtime)) + rounding
    return (overtime > rounding) & np.isin(person, person[has_grown])
