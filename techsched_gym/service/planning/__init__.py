"""Plans a day: decides which technician does each of today's tasks.

1. `inputs`, `newcomers`, `midday`, `roster`, `times` and `places` read the day into a `Today`,
   and `progress` works out which of its jobs have begun.
2. `forecast` prices each task, and `waiting` prices putting it off.
3. `choice` picks a solver from `assigning`, `routing` or `replanning`, which finds the `Solution`.
4. `tables` and `changes` write the solution out, and `check` tests it against the rules.
5. `saving` estimates what looking ahead will save.
"""

from techsched_gym.service.planning.api import plan
from techsched_gym.service.planning.result import DayPlan

__all__ = ["DayPlan", "plan"]
