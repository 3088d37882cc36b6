"""States what a day needs and what each solver supports, and chooses the day's solver.

A new rule gets a `Need`, a line in `needs_of`, and a place in each solver that can keep it. A day
that has it then goes to one of those, or is refused.
"""

from collections.abc import Callable
from enum import Flag, auto
from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.service.planning import assigning, replanning, routing
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.today import Today
from techsched_gym.service.planning.waiting import Waiting


class Need(Flag):
    """What a day can ask of a solver. Every solver knows who may do each task, and their hours."""

    ROUTES = auto()  # Each job gets a place in a route, and a start time.
    OWN_TRAVEL = auto()  # People start from their homes, or a table gives the travel times.
    WINDOWS = auto()
    SEVERAL_WINDOWS = auto()  # A task that can be planned has more than one.
    BREAKS = auto()  # fixed or floating
    OVERTIME_LIMIT = auto()
    PRICES = auto()  # The user chose an agent that looks ahead.
    DUE_DATES = auto()  # Some task can wait or is overdue, whether or not it can be planned.
    OVERDUE_FIRST = auto()  # An overdue task can be planned.
    CREWS = auto()  # Some task is for a crew, whether or not it can be planned.
    JOINT_STARTS = auto()  # A task for a crew can be planned.
    MIDDAY = auto()  # The day may be under way, so that nothing starts before now.
    EARLIER_PLAN = auto()


def needs_of(today: Today, agent: str | None) -> Need:
    """Returns the needs of a day, for which the user may have chosen an `agent`."""
    places, for_crew = today.places, today.tasks.crew > 1
    applies = {
        Need.ROUTES: places is not None,
        Need.OWN_TRAVEL: places is not None and places.has_travel and not places.one_depot,
        Need.WINDOWS: today.tasks.windows.any_given,
        Need.SEVERAL_WINDOWS: np.isfinite(today.times.gaps[today.plannable]).any(),
        Need.BREAKS: today.has_breaks,
        Need.OVERTIME_LIMIT: np.isfinite(today.rules.max_overtime),
        Need.PRICES: agent not in (None, "myopic"),
        Need.DUE_DATES: (today.can_wait | today.is_overdue).any(),
        Need.OVERDUE_FIRST: today.is_overdue[today.plannable].any(),
        Need.CREWS: for_crew.any(),
        Need.JOINT_STARTS: for_crew[today.plannable].any(),
        Need.MIDDAY: today.midday is not None,
        Need.EARLIER_PLAN: today.has_earlier_plan,
    }
    return Need(sum(need.value for need in Need if applies[need]))


class Solver(NamedTuple):
    """A way to plan a day. `solve` takes it with its prices and its costs of waiting."""

    solve: Callable[[Today, Floats | None, Waiting | None], Solution]
    requires: Need  # It plans only days that have all of these.
    allows: Need  # They may have any of these as well.

    def supports(self, needs: Need) -> bool:
        return self.requires in needs and needs in self.requires | self.allows


_COSTS = Need.PRICES | Need.OVERTIME_LIMIT | Need.DUE_DATES
_VISITS = _COSTS | Need.OWN_TRAVEL | Need.WINDOWS | Need.CREWS
_TIMED = (
    _VISITS
    | Need.SEVERAL_WINDOWS
    | Need.BREAKS
    | Need.OVERDUE_FIRST
    | Need.JOINT_STARTS
    | Need.MIDDAY
)

LOADS = Solver(assigning.assign, Need(0), allows=_COSTS | Need.BREAKS | Need.OVERDUE_FIRST)
MIN_MAX = Solver(routing.min_max_routes, requires=Need.ROUTES, allows=Need(0))
PYVRP = Solver(routing.pyvrp_routes, requires=Need.ROUTES, allows=_VISITS)
TIMETABLES = Solver(routing.timetable_routes, requires=Need.ROUTES, allows=_TIMED)
REPLAN = Solver(replanning.plan_rest_of_day, Need.ROUTES | Need.EARLIER_PLAN, allows=_TIMED)
SOLVERS = (LOADS, MIN_MAX, PYVRP, TIMETABLES, REPLAN)  # in order of preference


def choose_solver(needs: Need) -> Solver:
    """Returns the first solver that supports all of the needs, or raises `ValueError`."""
    for solver in SOLVERS:
        if solver.supports(needs):
            return solver
    words = ", ".join(str(need.name).lower().replace("_", " ") for need in needs)
    raise ValueError(f"no solver can plan a day that has all of these: {words}")
