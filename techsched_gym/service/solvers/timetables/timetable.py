"""Turns the kernels' plan into a timetable, with the times of the trips and of the breaks."""

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.solvers.timetables.day import TimetableDay
from techsched_gym.service.solvers.timetables.records import NONE, Plan
from techsched_gym.service.solvers.visits.day import Routes, Timetable
from techsched_gym.service.working_time import (
    ROUNDING,
    Stop,
    breaks_on_route,
    time_after_work,
    working_time,
)


def make_timetable(day: TimetableDay, plan: Plan) -> Timetable:
    """Returns the plan's timetable, with its sums added up afresh."""
    visits, earlier = day.visits, day.earlier
    K, n = visits.service.shape
    assignee = plan.visits["person"].copy()
    planned = assignee != NONE
    service, length = visits.service[assignee, np.arange(n)], np.zeros(n)
    np.maximum.at(length, day.first_visit[planned], service[planned])
    length = np.where(earlier.has_begun, service, length[day.first_visit])
    price = visits.price[assignee, np.arange(n)] + length - service

    routes, start, end = _routes(plan)
    (stop, leg, arrival), (travel, load) = np.full((3, n), np.nan), np.zeros((2, K))
    breaks, has_begun = day.breaks.copy(), earlier.has_begun
    for k, route in enumerate(routes):
        legs = visits.travel.legs(k, route)
        stop[route], leg[route] = 1 + np.arange(len(route)), legs[:-1]
        travel[k], load[k] = legs.sum(), legs.sum() + length[route].sum()
        free = np.append(visits.shift_start[k], end[route])
        is_next = np.append(True, has_begun[route])[:-1]
        free[:-1] = np.maximum(free[:-1], earlier.leave_after[k, route] * is_next)
        stops = [*map(Stop, free, legs, [*start[route], np.inf], [*length[route], 0.0])]
        breaks[k] = breaks_on_route(breaks[k], day.break_opens[k], visits.shift_start[k], stops)
        arrival[route] = [_arrival(breaks[k], one, not i) for i, one in enumerate(stops[:-1])]
    finish, shift_end = plan.routes["finish"].copy(), day.time_after(visits.hours)
    overtime = working_time(breaks, shift_end, finish)
    return Timetable(
        routes=routes,
        assignee=assignee,
        stop=stop,
        leg=leg,
        arrival=arrival,
        start=start,
        travel=travel,
        load=load,
        finish=finish,
        overtime=np.where(finish > shift_end * ROUNDING, overtime, 0.0),
        cost=float(travel.sum() + price[planned].sum()),
        breaks=breaks,
    )


def _routes(plan: Plan) -> tuple[Routes, Floats, Floats]:
    """Returns the routes, and the (n,) starts and ends that bring each person home soonest."""
    routes: Routes = []
    start, end = np.full((2, len(plan.visits)), np.nan)
    for record in plan.routes:
        route, visit, rested = [], int(record["last"]), record["ends_rested"]
        while visit != NONE:
            own, timing = plan.visits[visit], "rested_" if rested else ""
            start[visit], end[visit] = own[f"{timing}start"], own[f"{timing}end"]
            route.append(visit)
            visit, rested = int(own["previous"]), own[f"{timing}follows_rested"]
        routes.append(route[::-1])
    return routes, start, end


def _arrival(breaks: Floats, stop: Stop, is_first: bool) -> float:
    """Returns when a trip ends. It pauses for a break only if it would otherwise be late.

    People leave home just in time, and do not travel before a break if they can after it.
    """
    leaves, trip, latest, _ = stop
    for begins, ends in breaks.tolist():
        if leaves + trip > begins * ROUNDING and leaves < ends:
            leaves = ends
    if leaves + trip > stop.start * ROUNDING:
        return stop.start if is_first else float(time_after_work(breaks, stop.leave_after, trip))
    for begins, ends in breaks[::-1].tolist():
        if trip and latest > begins * ROUNDING and (latest - trip) * ROUNDING < ends:
            latest = begins
    waits_out_break = any(leaves + trip < ends <= latest for _, ends in breaks.tolist())
    return latest if is_first or waits_out_break else leaves + trip
