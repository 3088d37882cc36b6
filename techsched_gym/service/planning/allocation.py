"""What a way of planning decides."""

from dataclasses import dataclass, field

from techsched_gym.model.checks import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """The routes of a plan that has them. A task that is left over has NaN."""

    stop: Floats  # (n,), from 1
    leg: Floats  # (n,): travel to the task
    arrival: Floats  # (n,)
    start: Floats  # (n,)
    travel: Floats  # (K,), the way home included
    finish: Floats  # (K,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation:
    owner: Ints  # (n,): a technician, or -1
    myopic_owner: Ints  # (n,), in the plan for today alone
    reasons: dict[int, str] = field(default_factory=dict)  # for open tasks without an owner
    schedule: Schedule | None = None
    training_cost: float = 0.0  # these three are times
    limits_cost: float = 0.0
    balance_cost: float = 0.0
    longest_uneven: float | None = None  # the largest load before evening out
    optimal: bool = False
    gap: float | None = None
    overtime_gap: float = 0.0
