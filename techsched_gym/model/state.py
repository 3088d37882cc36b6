"""What a policy may know on the morning of a day."""

from dataclasses import dataclass

from techsched_gym.model.checks import Bools, Floats


@dataclass(frozen=True, eq=False)
class State:
    """A read-only float64 snapshot of today, with nothing of future demand or events.

    For an agent that declares `batched`, the arrays marked * have one more axis in front, over
    episodes that are all on the same day.
    """

    experience: Floats  # * (K, R)
    service_time: Floats  # * (K, R), per task
    max_rate: Floats  # * (K, R)
    learning: Floats  # * (K, R)
    demand: Floats  # * (R,), today's tasks
    expected_demand: Floats  # (R,), a day's mean as far as it is known today
    capacity: Floats  # (K,)
    qualified: Bools  # (K, R), who may be given which type
    day: int  # 1 on the first day
    days_left: int  # today included
