"""The form in which every solver returns its decisions."""

from dataclasses import dataclass, field

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.solvers.visits.day import Timetable


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Who does each task, and what the solver proved. `DayPlan` describes the costs and gaps."""

    assignee: Ints  # (n,): a technician, or -1 for an unassigned task
    myopic_assignee: Ints  # (n,): the same, in the myopic plan
    reasons: dict[int, str] = field(default_factory=dict)  # why a plannable task is unassigned
    timetable: Timetable | None = None  # the routes, over all tasks and technicians
    breaks: Floats | None = None  # (K, B, 2): when each is taken, if the solver knows of breaks
    training_cost: float = 0.0
    limits_cost: float = 0.0
    balance_cost: float = 0.0
    longest_uneven: float | None = None
    optimal: bool = False
    gap: float | None = None  # as a fraction
    overtime_gap: float = 0.0
    # With routes and tasks that can wait: the (K,) overtime before those tasks were added.
    due_overtime: Floats | None = None
    # With an earlier plan: the (n,) tasks that a rule took out of their place in it.
    released: Bools | None = None
