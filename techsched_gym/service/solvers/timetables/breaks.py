"""Times one trip and the job after it, around a person's breaks and within the job's windows.

Every break is treated as floating: a fixed one has a range that is no longer than itself. A break
is taken as late as it can be, unless it fits into a wait. A trip pauses for any break. A job pauses
only if it could otherwise not start in its window, or would end after the shift.
"""

import math

from techsched_gym.service.solvers.timetables.records import PAUSE_COST, Problem
from techsched_gym.service.working_time import ROUNDING
from techsched_gym.solvers.jit import inlined_kernel

FIRST_MOMENT = 1e-5  # the share of a job that must fit before a break, if the job pauses

# When someone is free, the travel that they have left, and the first break that they still owe.
Journey = tuple[float, float, int]
# A job's start and end, the first break that is owed after it, and when it pauses (or infinity).
Slot = tuple[float, float, int, float]


@inlined_kernel
def first_open(problem: Problem, job: int, time: float) -> float:
    """Returns the first moment, from `time` on, that is not before or between the job's windows."""
    time = max(time, problem.jobs[job]["earliest"])
    for g in range(problem.gaps.shape[1]):
        if problem.gaps[job, g, 0] * ROUNDING < time < problem.gaps[job, g, 1]:
            time = problem.gaps[job, g, 1]
    return time


@inlined_kernel
def _take_break(problem: Problem, k: int, b: int, free: float, work: float) -> tuple[float, float]:
    """Returns when break b ends if it is taken as soon as it can be, and the work left by then."""
    pause = problem.breaks[k, b]
    begins = min(max(free, pause["opens"]), pause["begins"])
    left = max(work - max(begins - free, 0.0), 0.0)
    return max(free, pause["ends"] - (pause["begins"] - begins)), left


@inlined_kernel
def end_with_pauses(problem: Problem, k: int, journey: Journey) -> tuple[float, int]:
    """Returns the end of a trip or a job that pauses for breaks, and the first one still owed."""
    free, work, owed = journey
    while owed < problem.breaks.shape[1]:
        if free + work <= problem.breaks[k, owed]["begins"] * ROUNDING:
            break
        free, work = _take_break(problem, k, owed, free, work)
        owed += 1
    return free + work, owed


@inlined_kernel
def first_slot(
    problem: Problem,
    visit: int,
    k: int,
    journey: Journey,
    length: float,
    not_before: float,
    breaks_first: int,
) -> Slot:
    """Returns the earliest slot for a visit, which may be too late for its window.

    The breaks before number `breaks_first` are taken before the job, even if they could wait.
    """
    (free, trip, owed), data = journey, problem.jobs[visit]
    start = first_open(problem, visit, max(free + trip, not_before))
    paused_start, paused_for = math.inf, owed
    while owed < problem.breaks.shape[1] and start + length > problem.breaks[k, owed]["opens"]:
        last_moment = problem.breaks[k, owed]["begins"] * ROUNDING
        free, trip = _take_break(problem, k, owed, free, trip)
        later = first_open(problem, visit, max(free + trip, not_before))
        if later > start * ROUNDING and owed >= breaks_first:
            if start + length <= last_moment:
                break
            if paused_start == math.inf and start + length * FIRST_MOMENT <= last_moment:
                paused_start, paused_for = start, owed
        start, owed = later, owed + 1
    end = start + length
    if paused_start < math.inf:
        paused_end, then_owed = end_with_pauses(problem, k, (paused_start, length, paused_for))
        home = end + problem.pairs[visit, k]["back"]
        may_pause = data["pauses_freely"] or home > problem.people[k]["regular_end"] * ROUNDING
        if start > data["latest"] * ROUNDING or (may_pause and paused_end * ROUNDING < end):
            return paused_start, paused_end, then_owed, problem.breaks[k, paused_for]["begins"]
    return start, end, owed, math.inf


@inlined_kernel
def pause_cost(problem: Problem, visit: int, k: int, length: float, pauses_at: float) -> float:
    """Returns the cost of a pause, which is free if the job could never end before the break."""
    data = problem.jobs[visit]
    if pauses_at == math.inf or data["pauses_freely"]:
        return 0.0
    as_first_job = problem.people[k]["shift_start"] + problem.pairs[visit, k]["out"]
    could_avoid = max(as_first_job, data["earliest"]) + length <= pauses_at * ROUNDING
    return PAUSE_COST * problem.day_length * could_avoid
