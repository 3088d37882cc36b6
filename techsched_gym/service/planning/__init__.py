"""From a workforce and today's tasks to who does which.

`inputs`, `crew`, `times` and `places` gather `Today`. `assigning` or `routing` makes an
`Allocation` of it, at the prices from `outlook`. `tables` writes that out, and `check` tests
the tables against the rules. `promise` estimates the saving afterwards.
"""

from techsched_gym.service.planning.api import plan
from techsched_gym.service.planning.result import DayPlan

__all__ = ["DayPlan", "plan"]
