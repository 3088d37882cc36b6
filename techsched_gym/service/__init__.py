"""For service planners: from a job log to learning curves, and to today's assignments."""

from typing import TYPE_CHECKING

from techsched_gym.lazy import lazy_exports

__all__ = ["DayPlan", "Fit", "fit", "plan"]

if TYPE_CHECKING:
    from techsched_gym.service.fitting import Fit, fit
    from techsched_gym.service.planning import DayPlan, plan
else:  # so that fitting does not load the solvers
    __getattr__ = lazy_exports(
        __name__, {"Fit": "fitting", "fit": "fitting", "DayPlan": "planning", "plan": "planning"}
    )
