"""Adds visits to routes and removes them, and keeps the plan's times and costs up to date.

Every job starts as early as it can. A change puts the jobs that it touches in a queue, and `settle`
works through the queue: if a job's end moves, the next job of each of its people joins it. That is
how a delay passes from one route to another, by way of a crew.

A floating break that is taken early may use up a wait, but it delays the job. Which is better shows
only later in the route, so a visit keeps both timings, and the next one goes on from either.
"""

import math

import numpy as np

from techsched_gym.service.solvers.timetables.breaks import (
    Journey,
    Slot,
    end_with_pauses,
    first_slot,
    pause_cost,
)
from techsched_gym.service.solvers.timetables.records import (
    CHANGE_COST,
    EXTRA_JOB_COST,
    FINISH_COST,
    NONE,
    OVERTIME_COST,
    SHIFT_COST,
    UNEVEN_COST,
    Plan,
    Problem,
)
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel

NEW_PERSON = 3  # A job that changes hands counts as this many changes, and a swap in order as one.


@inlined_kernel
def objective(problem: Problem, plan: Plan) -> float:
    """Returns the cost that the search minimises, among plans that serve the same due jobs."""
    totals = plan.totals[0]
    days = EXTRA_JOB_COST * totals["extra_jobs"] + CHANGE_COST * totals["changes"]
    return totals["cost"] + OVERTIME_COST * totals["overtime"] + problem.day_length * days


@inlined_kernel
def leg(problem: Problem, k: int, origin: int, end: int) -> float:
    """Returns technician k's travel time between two visits. `NONE` stands for their home."""
    if origin == NONE:
        return 0.0 if end == NONE else problem.pairs[end, k]["out"]
    return problem.pairs[origin, k]["back"] if end == NONE else problem.between[origin, end]


@inlined_kernel
def _enqueue(problem: Problem, plan: Plan, visit: int) -> None:
    job, totals = problem.jobs[visit]["first"], plan.totals[0]
    if not plan.visits[job]["queued"]:
        plan.visits[job]["queued"] = 1
        plan.queue[(totals["head"] + totals["queued"]) % len(plan.queue)] = job
        totals["queued"] += 1


@inlined_kernel
def _retime_trip_home(problem: Problem, plan: Plan, k: int) -> None:
    """Updates the end of technician k's route, and their overtime."""
    route, person, totals = plan.routes[k], problem.people[k], plan.totals[0]
    last, finish, overtime = route["last"], person["shift_start"], 0.0
    home_leg = leg(problem, k, last, np.int64(NONE))
    if last != NONE:
        own, finish = plan.visits[last], math.inf
        for rested in range(_timings(plan, last)):
            free = own["rested_end"] if rested else own["end"]
            home = end_with_pauses(problem, k, (free, home_leg, own["owed"] + rested))[0]
            if home * ROUNDING < finish:
                finish, route["ends_rested"] = home, rested
    if finish > person["shift_end"] * ROUNDING:
        overtime = finish - person["shift_end"]
        for b in range(problem.breaks.shape[1]):
            begins = max(problem.breaks[k, b]["begins"], person["shift_end"])
            overtime -= max(min(problem.breaks[k, b]["ends"], finish) - begins, 0.0)
    added = home_leg - route["home_leg"]
    route["load"] += added
    route["cost"] += added
    totals["cost"] += added + FINISH_COST * (finish - route["finish"])
    totals["overtime"] += overtime - route["overtime"]
    route["finish"], route["overtime"], route["home_leg"] = finish, overtime, home_leg


@inlined_kernel
def _judge_route(problem: Problem, plan: Plan, k: int) -> None:
    """Records what the route adds to uneven loads, and whether it is past a limit.

    A route whose jobs have all begun is never past a limit.
    """
    route, person, broken = plan.routes[k], problem.people[k], 0
    if problem.prefers_even_loads:
        squares = UNEVEN_COST * route["load"] ** 2 + OVERTIME_COST * route["overtime"] ** 2
        plan.totals[0]["cost"] += squares / problem.day_length - route["uneven"]
        route["uneven"] = squares / problem.day_length
    if route["last"] != NONE and math.isnan(problem.jobs[route["last"]]["begun_end"]):
        too_late = route["finish"] > person["must_finish"] * ROUNDING
        broken = 1 if too_late or route["cost"] > person["max_cost"] * ROUNDING else 0
    plan.totals[0]["broken"] += broken - route["broken"]
    route["broken"] = broken


@inlined_kernel
def _set_costs(plan: Plan, visit: int, load: float, cost: float, delay: float, late: int) -> None:
    """Sets a visit's share of its route's sums and of the plan's."""
    own, totals = plan.visits[visit], plan.totals[0]
    route = plan.routes[own["person"]]
    route["load"] += load - own["load"]
    route["cost"] += cost - own["cost"]
    totals["cost"] += cost - own["cost"] + delay - own["delay"]
    totals["broken"] += late - own["late"]
    own["load"], own["cost"], own["delay"], own["late"] = load, cost, delay, late


@inlined_kernel
def _timings(plan: Plan, visit: int) -> int:
    """Returns 2 if the visit has rested times as well as its earliest, and otherwise 1."""
    return 2 if visit != NONE and plan.visits[visit]["rested_end"] < math.inf else 1


@inlined_kernel
def _journey(problem: Problem, plan: Plan, visit: int, rested: int) -> Journey:
    """Returns the trip to a visit, from the earliest or the rested end of the previous one."""
    k, previous = plan.visits[visit]["person"], plan.visits[visit]["previous"]
    trip, leave_after = leg(problem, k, previous, visit), problem.pairs[visit, k]["leave_after"]
    if previous == NONE:
        return max(problem.people[k]["shift_start"], leave_after), trip, 0
    before = plan.visits[previous]
    free = before["rested_end"] if rested else before["end"]
    if not math.isnan(problem.jobs[previous]["begun_end"]):
        free = max(free, leave_after)
    return free, trip, before["owed"] + rested


@inlined_kernel
def _time_visit(problem: Problem, plan: Plan, visit: int, length: float, not_before: float) -> Slot:
    """Records which timing of the previous visit this one follows, and returns its best slot."""
    own = plan.visits[visit]
    slot, latest = (0.0, 0.0, 0, 0.0), problem.jobs[visit]["latest"] * ROUNDING
    for rested in range(_timings(plan, own["previous"])):
        journey = _journey(problem, plan, visit, rested)
        other = first_slot(problem, visit, own["person"], journey, length, not_before, 0)
        is_sooner = other[1] * ROUNDING < slot[1] or slot[0] > latest
        is_as_soon = other[1] <= slot[1] * ROUNDING and other[2] > slot[2]
        if not rested or (other[0] <= latest and (is_sooner or is_as_soon)):
            slot, own["follows_rested"] = other, rested
    return slot


@hot_kernel
def _time_rested(problem: Problem, plan: Plan, visit: int, length: float) -> None:
    """Updates a visit's rested times, which are of use if they beat taking the break after it."""
    own = plan.visits[visit]
    k, previous, owed = own["person"], own["previous"], own["owed"]
    to_beat = own["end"] + problem.breaks[k, owed]["ends"] - problem.breaks[k, owed]["begins"]
    for rested in range(_timings(plan, previous)):
        journey = _journey(problem, plan, visit, rested)
        start, end, then_owed, _ = first_slot(problem, visit, k, journey, length, 0.0, owed + 1)
        in_window = start <= problem.jobs[visit]["latest"] * ROUNDING
        if in_window and then_owed == owed + 1 and end * ROUNDING < to_beat:
            own["rested_start"], own["rested_end"], to_beat = start, end, end
            own["rested_follows_rested"] = rested


@hot_kernel
def _joint_start(problem: Problem, plan: Plan, job: int, length: float) -> float:
    """Returns the first moment at which all of a crew can start."""
    start, tried = 0.0, -1.0
    while tried < start:  # One person's break can push the job into another's.
        tried = start
        for visit in range(job, job + problem.jobs[job]["crew"]):
            if plan.visits[visit]["person"] != NONE:
                start = _time_visit(problem, plan, visit, length, start)[0]
    return start


@hot_kernel
def _retime(problem: Problem, plan: Plan, job: int) -> None:
    """Updates the times and costs of a job's visits, and queues the jobs that it delays."""
    data, length = problem.jobs[job], 0.0
    has_begun, visits = not math.isnan(data["begun_end"]), range(job, job + data["crew"])
    for visit in visits:
        if plan.visits[visit]["person"] != NONE:
            length = max(length, problem.pairs[visit, plan.visits[visit]["person"]]["service"])
    not_before = _joint_start(problem, plan, job, length) if data["crew"] > 1 else 0.0
    for visit in visits:
        own = plan.visits[visit]
        k, before = own["person"], (own["end"], own["rested_end"], own["owed"])
        if k == NONE:
            continue
        if has_begun:
            slot = data["kept_start"], problem.jobs[visit]["begun_end"], 0, math.inf
        else:
            slot = _time_visit(problem, plan, visit, length, not_before)
        own["start"], own["end"], own["owed"], _ = slot
        own["rested_end"] = math.inf
        could_rest = (
            slot[2] < problem.breaks.shape[1] and problem.breaks[k, slot[2]]["opens"] < slot[0]
        )
        if could_rest and data["crew"] == 1 and not has_begun:
            _time_rested(problem, plan, visit, length)
        pair, load = problem.pairs[visit, k], leg(problem, k, own["previous"], visit) + length
        late = 1 if own["start"] > data["latest"] * ROUNDING and not has_begun else 0
        delay = data["hurry"] * (own["start"] - data["earliest"])
        delay += pause_cost(problem, visit, k, length, slot[3])
        if problem.jobs[visit]["kept_person"] == k:
            delay += SHIFT_COST * abs(own["start"] - problem.jobs[visit]["kept_start"])
        _set_costs(plan, visit, load, load - pair["service"] + pair["price"], delay, late)
        if own["next"] == NONE:
            _retime_trip_home(problem, plan, k)
        elif before != (own["end"], own["rested_end"], own["owed"]):
            _enqueue(problem, plan, own["next"])
        _judge_route(problem, plan, k)


@hot_kernel
def settle(problem: Problem, plan: Plan, added: int) -> bool:
    """Brings all times up to date. `added` is the job that has just got a visit, or `NONE`.

    Returns False if the delay comes back to that job, which means that two crews wait for each
    other. The caller must then remove the visit, and settle again.
    """
    totals, times_seen = plan.totals[0], 0
    while totals["queued"]:
        job = plan.queue[totals["head"]]
        times_seen += job == added
        if times_seen > 1:
            return False
        totals["head"] = (totals["head"] + 1) % len(plan.queue)
        totals["queued"] -= 1
        plan.visits[job]["queued"] = 0
        plan.retimed[0] += 1
        _retime(problem, plan, job)
    return True


@inlined_kernel
def _changes(problem: Problem, plan: Plan, visit: int) -> int:
    """Returns how many changes to the earlier plan it is, that the visit is where it is."""
    data, k = problem.jobs[visit], plan.visits[visit]["person"]
    if data["kept_person"] != k:
        return 0 if data["kept_person"] == NONE else NEW_PERSON
    swaps, is_before, other = 0, True, plan.routes[k]["first"]
    while other != NONE:
        if other == visit:
            is_before = False
        elif problem.jobs[other]["kept_person"] == k:
            swaps += is_before != (problem.jobs[other]["kept_stop"] < data["kept_stop"])
        other = plan.visits[other]["next"]
    return swaps


@inlined_kernel
def _join(problem: Problem, plan: Plan, k: int, before: int, after: int) -> None:
    """Makes one visit follow another in technician k's route. `NONE` stands for their home."""
    if before == NONE:
        plan.routes[k]["first"] = after
    else:
        plan.visits[before]["next"] = after
    if after == NONE:
        plan.routes[k]["last"] = before
    else:
        plan.visits[after]["previous"] = before
        _enqueue(problem, plan, after)


@inlined_kernel
def _count(problem: Problem, plan: Plan, visit: int, sign: int) -> None:
    """Adds a linked visit to the plan's counts, or with a `sign` of -1 takes it off them."""
    data, k, totals = problem.jobs[visit], plan.visits[visit]["person"], plan.totals[0]
    count = plan.routes[k]["count"]
    plan.routes[k]["count"] = count + sign
    totals["extra_jobs"] += sign * (max(count, count + sign) > problem.people[k]["most_jobs"])
    totals["changes"] += sign * _changes(problem, plan, visit)
    if visit == data["first"]:
        totals["cost"] -= sign * data["if_waiting"]
        plan.served[data["level"]] += sign


@hot_kernel
def link(problem: Problem, plan: Plan, visit: int, k: int, previous: int) -> bool:
    """Puts a visit after `previous` in technician k's route. Returns what `settle` does."""
    following = plan.routes[k]["first"] if previous == NONE else plan.visits[previous]["next"]
    plan.visits[visit]["person"], plan.visits[visit]["end"] = k, -1.0
    _join(problem, plan, k, previous, visit)
    _join(problem, plan, k, visit, following)
    _count(problem, plan, visit, np.int64(1))
    return settle(problem, plan, problem.jobs[visit]["first"])


@hot_kernel
def unlink(problem: Problem, plan: Plan, visit: int) -> None:
    """Takes a visit out of its route, and brings the times up to date."""
    own = plan.visits[visit]
    k = own["person"]
    _count(problem, plan, visit, np.int64(-1))
    _set_costs(plan, visit, 0.0, 0.0, 0.0, np.int64(0))
    own["person"] = NONE
    _join(problem, plan, k, own["previous"], own["next"])
    _retime_trip_home(problem, plan, k)
    _judge_route(problem, plan, k)
    if problem.jobs[visit]["crew"] > 1:
        _enqueue(problem, plan, visit)
    settle(problem, plan, np.int64(NONE))


@hot_kernel
def remove_job(problem: Problem, plan: Plan, job: int) -> None:
    """Takes all of a job's visits out of the plan."""
    for visit in range(job, job + problem.jobs[job]["crew"]):
        if plan.visits[visit]["person"] != NONE:
            unlink(problem, plan, visit)
