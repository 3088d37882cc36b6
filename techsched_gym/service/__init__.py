"""For service planners: from a job log to learning curves, and to today's assignments."""

from techsched_gym.service.fitting import Fit, fit
from techsched_gym.service.planning import DayPlan, plan

__all__ = ["DayPlan", "Fit", "fit", "plan"]
