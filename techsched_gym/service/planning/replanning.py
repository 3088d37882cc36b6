"""Plans the rest of a day around an earlier plan."""

from dataclasses import replace

import numpy as np

from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.planning.midday import Midday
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


def plan_rest_of_day(today: Today, prices: Floats | None, waiting: Waiting | None) -> Solution:
    """Returns the whole day's plan, with as few changes to the earlier one as the rules allow."""
    midday, afresh = today.midday, timetable_day(today, prices, waiting)
    assert midday is not None
    day = _with_commitments(today, midday, afresh)
    held = time_routes(day, day.earlier.routes)
    person = np.where(_newly_in_overtime(today, midday, held), -1, day.earlier.person)
    allowed = day.visits.allowed[person, np.arange(len(person))]
    day = replace(day, earlier=replace(day.earlier, person=np.where(allowed, person, -1)))
    held = time_routes(day, day.earlier.routes)

    due = today.priority[today.is_due]
    urgent = today.priority > (np.median(due) if len(due) else np.inf)
    day = replace(day, hurry=(day.hurry | urgent) & (held.assignee < 0))
    day = replace(day, prefers_even_loads=today.rules.balance > 0)
    plan = replan(day, held, today.priority, urgent, route_effort(today), today.rules.seed)
    due_overtime = plan.overtime
    if waiting:
        plan = fill_gaps(day, plan, waiting.fillings[-1], today.rules.seed)

    def as_it_was(times: Floats, earlier: Floats) -> Floats:
        return np.where(today.has_begun, _unrounded(midday, today.earlier(earlier), times), times)

    plan = replace(
        plan,
        leg=as_it_was(plan.leg, midday.file.leg),
        arrival=as_it_was(plan.arrival, midday.file.arrival),
    )
    return Solution(
        assignee=plan.assignee,
        myopic_assignee=plan.assignee,
        reasons=reasons_with_routes(today, afresh, plan.assignee),
        timetable=plan,
        breaks=plan.breaks,
        overtime_gap=float(plan.overtime[today.roster.present].sum()),
        due_overtime=due_overtime,
        released=(today.earlier_person >= 0) & (held.assignee < 0),
    )


def _unrounded(midday: Midday, written: Floats, exact: Floats) -> Floats:
    """Returns the exact times where they round to those in the plan file, and else the file's."""
    return np.where(abs(written - exact) > midday.file.rounding, written, exact)


def _with_commitments(today: Today, midday: Midday, day: TimetableDay) -> TimetableDay:
    """Returns the day on which the begun jobs and breaks are fixed, and others start from now."""
    person, begun, (K, n) = today.earlier_person, today.has_begun, day.visits.service.shape
    stop = np.append(np.argsort(midday.order), 0)[today.earlier_row]
    written = today.earlier(midday.file.start)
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
    exact = again.start
    start = np.where(np.isnan(exact), written, _unrounded(midday, written, exact))
    day = _with_begun_breaks(today, midday, day, again)
    end = time_after_work(day.breaks[person], start, duration)
    earlier = replace(earlier, start=start, end=np.where(begun, end, np.nan))
    leave_after = [_leave_after(today, midday, day, earlier, k, start == exact) for k in range(K)]
    day = replace(day, earlier=replace(earlier, leave_after=np.reshape(leave_after, (K, n))))
    from_now = np.maximum(day.visits.earliest, midday.now - midday.file.rounding)
    return day.with_visits(earliest=np.where(begun, day.visits.earliest, from_now))


def _with_begun_breaks(
    today: Today, midday: Midday, day: TimetableDay, again: Timetable
) -> TimetableDay:
    """Returns the day on which a floating break is fixed if it was to begin before now.

    `again` has the earlier plan's routes with their exact times.
    """
    assert again.breaks is not None
    begun = today.earlier_breaks[..., 0] < midday.now - midday.file.rounding
    starts = day.breaks[..., 0].copy()
    starts[begun] = _unrounded(midday, today.earlier_breaks[begun, 0], again.breaks[begun, 0])
    opens = today.times.break_opens.clip(midday.now - midday.file.rounding).clip(max=starts)
    return replace(
        day, breaks=moved(day.breaks, starts), break_opens=np.where(begun, starts, opens)
    )


def _leave_after(
    today: Today, midday: Midday, day: TimetableDay, earlier: Commitments, k: int, same: Bools
) -> Floats:
    """Returns (n,): when technician k can set out for each job, from their last place.

    Someone who is already on the road to their next job, or home, has to turn round or go by way
    of it. That counts as setting out later. `same` marks the jobs whose earlier times still hold.
    """
    file, travel, now, breaks = midday.file, day.visits.travel, midday.now, today.earlier_breaks[k]
    done = [visit for visit in earlier.routes[k] if today.has_begun[visit]]
    direct = travel.between[done[-1]] if done else travel.out[k]
    last_start = file.start[today.earlier_row[done[-1]]] if done else -np.inf
    ahead = [
        row for row in midday.order[file.person[midday.order] == k] if file.start[row] > last_start
    ]
    target = np.flatnonzero(today.earlier_row == ahead[0]) if ahead else np.zeros(0, np.int64)
    if ahead:
        trip = np.nan_to_num(file.leg[ahead[0]])
        left_at = time_before_work(
            breaks, np.fmin(file.arrival[ahead[0]], file.start[ahead[0]]), trip
        )
        onward = travel.between[target].min(axis=0, initial=np.inf)  # A cancelled job has no place.
    elif done:
        trip, left_at, onward = travel.back[k, done[-1]], earlier.end[done[-1]], travel.out[k]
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
