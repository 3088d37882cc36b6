"""The day and its plans as arrays of records, which is the form that the kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from techsched_gym.model.checks import Bools, Floats, Ints, frozen
from techsched_gym.service.solvers.timetables.day import TimetableDay

Records = NDArray[np.void]

NONE = -1  # in place of a person or a visit
NEIGHBOURS = 40
WINDOW_WEIGHT = 0.1  # how far apart two jobs count, for each unit of time between their windows

# These weights put the rules in order. A unit of travel or price costs 1.
OVERTIME_COST = 50.0  # for each unit of time
EXTRA_JOB_COST = 1.0  # working days, for each job beyond a person's limit
PAUSE_COST = 1.0  # working days, for pausing a job that could have been done before the break
CHANGE_COST = 1e6  # working days, for each change to an earlier plan
HURRY_COST = 1.0  # for each unit of time by which a job in a hurry starts later
FINISH_COST = 1e-4  # for each unit of time by which a route ends later, which settles ties
SHIFT_COST = 0.1  # for each unit of time by which a start differs from the earlier plan's
UNEVEN_COST = 0.01  # for a load's square, in working days; overtime's square has `OVERTIME_COST`


def _record(floats: str, integers: str = "") -> np.dtype:
    """Returns the type of a record that has these fields."""
    kinds = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(kinds)


# A visit's data. `begun_end` is NaN unless it has begun. `if_waiting` is that of the whole job.
# `level` is 0 for a job that can wait, and otherwise its rank plus 1. `length` is its usual time.
JOB = _record(
    "earliest latest kept_start begun_end if_waiting hurry length",
    "first crew level kept_person kept_stop pauses_freely",
)
# `hours` and `max_load` are working time. `shift_end` and `must_finish` are those as times of day.
# Only `regular_end` leaves out the overtime that is already accepted.
PERSON = _record("shift_start regular_end shift_end must_finish hours max_load max_cost most_jobs")
# A break can start when its range `opens`. `begins` and `ends` are its times at the latest.
BREAK = _record("opens begins ends")
PAIR = _record("service price out back leave_after", "allowed")
# `load` is the leg and the work, `cost` is the leg and the price, and `delay` is its start's cost.
# `start` and `end` are the earliest. After them, the breaks from number `owed` on are still to be
# taken. The *rested* times are those with one more break taken first, or infinite if that gains
# nothing. The two `follows` say whether each pair of times needs the previous visit's rested ones.
VISIT = _record(
    "start end rested_start rested_end load cost delay",
    "person previous next late queued owed follows_rested rested_follows_rested",
)
ROUTE = _record("finish overtime load cost home_leg uneven", "first last count broken ends_rested")
# `broken` counts the late visits and the routes past a limit. The last two describe the queue.
TOTALS = _record("cost overtime", "extra_jobs changes broken head queued")
POSITION = _record("cost", "person after")


class Problem(NamedTuple):
    """A day with K technicians and n visits. A job goes by the index of its first visit."""

    jobs: Records  # (n,) of JOB
    people: Records  # (K,) of PERSON
    pairs: Records  # (n, K) of PAIR
    between: Floats  # (n, n)
    breaks: Records  # (K, B) of BREAK
    gaps: Floats  # (n, G, 2)
    movable: Ints  # the jobs that the search may insert and remove
    is_movable: Bools  # (n,)
    neighbours: Ints  # (n, m): for a movable job, the nearest of the movable jobs
    prefers_even_loads: bool
    day_length: float


class Plan(NamedTuple):
    """Routes as linked lists of visits, with their times and costs."""

    visits: Records  # (n,) of VISIT
    routes: Records  # (K,) of ROUTE
    totals: Records  # (1,) of TOTALS
    served: Ints  # the number of jobs in the plan, by level
    queue: Ints  # (n,): a ring of the jobs whose times are out of date
    retimed: Ints  # (1,): how often a job has been timed, which measures the work done


class Scratch(NamedTuple):
    """The working arrays of a search."""

    positions: Records  # (n + K,) of POSITION: the places where a visit might go
    chosen: Records  # (K,) of POSITION: the best places found for a crew
    pending: Ints  # (n,): the jobs to insert
    keys: Floats  # (n,): their order
    ruined: Bools  # (K,)


def make_problem(day: TimetableDay, movable: Bools, max_cost: Floats | None, seed: int) -> Problem:
    """Returns the day in the kernels' form. `max_cost` limits each route's travel and prices."""
    visits, earlier = day.visits, day.earlier
    K, n = visits.service.shape
    is_first = day.first_visit == np.arange(n)
    staffed = np.bincount(day.first_visit, ~visits.allowed.any(axis=0), n) == 0
    movable = movable & is_first & staffed & ~earlier.has_begun
    hours, max_load = visits.hours + day.free_overtime, visits.hours + day.max_overtime
    jobs = _filled(
        JOB,
        (n,),
        earliest=visits.earliest,
        latest=visits.latest,
        kept_start=earlier.start,
        begun_end=earlier.end,
        if_waiting=np.bincount(day.first_visit, np.nan_to_num(day.if_waiting), n),
        hurry=HURRY_COST * day.hurry,
        length=(visits.service * visits.allowed).sum(axis=0) / visits.allowed.sum(axis=0).clip(1),
        first=day.first_visit,
        crew=np.bincount(day.first_visit)[day.first_visit],
        level=np.where(day.can_wait, 0, visits.rank + 1),
        kept_person=earlier.person,
        kept_stop=earlier.stop,
        pauses_freely=day.pauses_freely,
    )
    people = _filled(
        PERSON,
        (K,),
        shift_start=visits.shift_start,
        regular_end=day.time_after(visits.hours),
        shift_end=day.time_after(hours),
        must_finish=day.time_after(max_load),
        hours=hours,
        max_load=max_load,
        max_cost=np.inf if max_cost is None else max_cost,
        most_jobs=visits.most_jobs,
    )
    pairs = _filled(
        PAIR,
        (n, K),
        service=visits.service.T,
        price=visits.price.T,
        out=visits.travel.out.T,
        back=visits.travel.back.T,
        leave_after=earlier.leave_after.T,
        allowed=visits.allowed.T,
    )
    begins, ends = np.moveaxis(day.breaks, -1, 0)
    breaks = _filled(BREAK, begins.shape, opens=day.break_opens, begins=begins, ends=ends)
    return Problem(
        jobs=frozen(jobs),
        people=frozen(people),
        pairs=frozen(pairs),
        between=frozen(visits.travel.between),
        breaks=frozen(breaks),
        gaps=frozen(day.gaps),
        movable=frozen(np.flatnonzero(movable)),
        is_movable=frozen(movable),
        neighbours=frozen(_neighbours(day, np.flatnonzero(movable), seed)),
        prefers_even_loads=day.prefers_even_loads,
        day_length=float(max(visits.hours.max(), jobs["length"].max(initial=0.0))),
    )


def _filled(kind: np.dtype, shape: tuple[int, ...], **fields: np.ndarray | float) -> Records:
    """Returns records with these values. The other fields are 0."""
    records = np.zeros(shape, kind)
    for name, values in fields.items():
        records[name] = values
    return records


def _neighbours(day: TimetableDay, jobs: Ints, seed: int) -> Ints:
    """Returns the nearest of the `jobs` to each of them, in place and time. Ties are at random."""
    visits, rng = day.visits, np.random.default_rng(seed)
    opens = visits.earliest.clip(visits.shift_start.min())
    neighbours = np.zeros((len(opens), min(NEIGHBOURS, len(jobs))), np.int64)
    for job in jobs:
        distance = visits.travel.between[job, jobs] + WINDOW_WEIGHT * abs(opens[jobs] - opens[job])
        distance[jobs == job] = -1
        neighbours[job] = jobs[np.lexsort((rng.random(len(jobs)), distance))[:NEIGHBOURS]]
    return neighbours


def empty_plan(problem: Problem) -> Plan:
    """Returns the plan in which nobody has a job."""
    n, K = problem.pairs.shape
    return Plan(
        visits=_filled(VISIT, (n,), person=NONE),
        routes=_filled(ROUTE, (K,), first=NONE, last=NONE, finish=problem.people["shift_start"]),
        totals=np.zeros(1, TOTALS),
        served=np.zeros(problem.jobs["level"].max(initial=0) + 1, np.int64),
        queue=np.zeros(n, np.int64),
        retimed=np.zeros(1, np.int64),
    )


def new_scratch(problem: Problem) -> Scratch:
    n, K = problem.pairs.shape
    return Scratch(
        positions=np.zeros(n + K, POSITION),
        chosen=np.zeros(max(K, problem.jobs["crew"].max(initial=0)), POSITION),
        pending=np.zeros(n, np.int64),
        keys=np.zeros(n),
        ruined=np.zeros(K, bool),
    )
