"""Reading from an action who goes on a course, and which tasks must be served today.

The simulator and the agents share these rules. `model/action_parts.py` has the action's layout, and
`waiting.py` decides about the other open tasks.
"""

from techsched_gym.model.action_parts import COURSE_THRESHOLD, NO_COURSE
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.jit import hot_kernel
from techsched_gym.solvers.ties import is_less


@hot_kernel
def _wanted_course(action: Floats, kind: int, k: int, qualified: Bools) -> int:
    """Returns the type that the action asks technician k to study, or `NO_COURSE`."""
    K, R = qualified.shape
    if len(action) == K * R:
        return NO_COURSE
    if kind == ActionKind.EXPLICIT:
        return int(action[K * R + k]) - 1
    course, first_type = NO_COURSE, K * R + 2 * R + K + k * R
    for r in range(R if action[K * R + 2 * R + k] > COURSE_THRESHOLD else 0):
        if qualified[k, r] and (course < 0 or action[first_type + r] > action[first_type + course]):
            course = r
    return course


@hot_kernel
def _cancel_courses(day: Day, backlog: Ints, courses: Ints) -> bool:
    """Calls back the quickest person for each due type that the courses would leave to nobody.

    Returns whether any course was cancelled.
    """
    K, R = day.time.shape
    cancelled = False
    for r in range(R):
        quickest, covered = -1, backlog[r, 0] == 0
        for k in range(K):
            if day.allowed[k, r]:
                covered |= courses[k] == NO_COURSE
                if quickest < 0 or is_less(day.time[k, r], day.time[quickest, r]):
                    quickest = k
        if not covered:
            courses[quickest], cancelled = NO_COURSE, True
    return cancelled


@hot_kernel
def _required_tasks(day: Day, backlog: Ints, action: Floats, kind: int, r: int) -> int:
    """Returns how many tasks of type r the action commits to, from those due up to all open."""
    K, R = day.time.shape
    due, can_wait, anyone, given = backlog[r, 0], 0, False, 0.0
    for d in range(1, backlog.shape[1]):
        can_wait += backlog[r, d]
    for k in range(K):
        if day.allowed[k, r]:
            anyone, given = True, given + action[k * R + r]
    wanted = 0.0
    if kind == ActionKind.EXPLICIT:
        wanted = given - due
    elif len(action) > K * R:
        wanted = action[K * R + r] * can_wait
    return due + int(min(max(wanted, 0.0), can_wait)) * anyone


@hot_kernel
def read_action(
    day: Day,
    backlog: Ints,
    qualified: Bools,
    may_study: Bools,
    action: Floats,
    kind: int,
    courses: Ints,
) -> bool:
    """Writes the day's `courses`, bars those people in `day.allowed`, and sets `day.demand`.

    `action` is flat, and may have its first part only. `backlog` (R, D) has the open tasks by days
    until they are due. Returns whether a course had to be cancelled, which counts as a repair.
    Nobody may study a type that they may not do. A preference for a course is simply passed over
    for someone who may not study today.
    """
    K, R = day.time.shape
    cancelled = False
    for k in range(K):
        wanted = _wanted_course(action, kind, k, qualified)
        is_possible = may_study[k] and wanted != NO_COURSE and qualified[k, wanted]
        courses[k] = wanted if is_possible else NO_COURSE
        cancelled |= kind == ActionKind.EXPLICIT and courses[k] != wanted
    cancelled |= _cancel_courses(day, backlog, courses)
    for k in range(K):
        for r in range(R if courses[k] != NO_COURSE else 0):
            day.allowed[k, r] = False
    for r in range(R):
        day.demand[r] = _required_tasks(day, backlog, action, kind, r)
    return cancelled
