"""The features from which "ars-backlog" corrects the planner's estimates.

Each feature is a ratio, so it means the same for any team and in any unit of time. It is scaled so
that a weight of 1 changes the plans a little. Changing one requires a new version of the policy
file.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.planner.allocation_plan import TINY
from techsched_gym.agents.planner.backlog_plan import Estimates
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.fluid import FluidPlan

NUM_FEATURES = {"tasks": 12, "waiting": 17, "courses": 13, "overtime": 6}
MIDDLE_PERIOD = 4  # This period of the fluid plan lies about a fifth of the remaining days ahead.


def _stacked(shape: tuple[int, ...], features: Sequence[ArrayLike]) -> Floats:
    """Returns the features along a last axis, each spread to this shape."""
    stack = np.empty((*shape, len(features)))
    for i, feature in enumerate(features):
        stack[..., i] = feature
    return stack


class Features:
    """One morning's features for each of the planner's four estimates.

    Args:
        state: This morning's state.
        plan: The planner's fluid plan.
        estimates: The planner's own estimates.
    """

    def __init__(self, state: State, plan: FluidPlan, estimates: Estimates) -> None:
        self._state, self._estimates = state, estimates
        self._time, self._pay = state.service_time, state.usual_capacity[:, None] + TINY
        self._near_share, self._later_share = plan.shares[0], plan.shares[MIDDLE_PERIOD]
        self._recent_share = state.recent_tasks / (state.recent_tasks.sum(axis=0) + TINY)
        self._near_courses, self._courses = plan.courses[0], plan.courses.sum(axis=0)
        self._shadow_price = plan.shadow_prices[0][:, None] / (1 + state.overtime_penalty)
        self._fatigue = state.fatigue[:, None]
        # A load is the days of work that a technician would have, at their share of each type.
        days_per_task = self._near_share * self._time / self._pay
        self._due_load = (days_per_task @ state.due).clip(max=3)[:, None]
        self._open_load = (days_per_task @ state.demand).clip(max=5)[:, None]
        self._arriving_load = (days_per_task @ state.expected_demand).clip(max=3)[:, None]
        self._busy = np.log(0.1 + self._open_load.mean()) / 0.4
        self._surge = np.log(0.1 + self._arriving_load.mean()) / 0.25 + 1.2
        self._absent = 1 - state.present.mean()
        self._early, self._ending = math.exp(-state.day / 30), math.exp(-state.days_left / 6)

    def tasks(self) -> Floats:
        """Returns the (K, R, F) features of the value of a task's experience."""
        state, value = self._state, self._estimates.task_value / self._time
        features = [
            0.3 * value,
            0.4 * value * self._early,
            0.15 * value * self._busy,
            1.0 * (self._shadow_price - self._shadow_price.mean()),
            0.4 * (self._fatigue - self._fatigue.mean()),
            0.2 * (self._due_load - self._due_load.mean()),
            0.1 * (self._open_load - self._open_load.mean()),
            0.05 * self._near_share,
            0.05 * self._later_share,
            0.05 * self._recent_share,
            0.06 * self._courses.clip(max=1),
            0.1 * state.learning / (state.learning + state.experience),
        ]
        return self._time[..., None] * _stacked(self._time.shape, features)

    def waiting(self) -> Floats:
        """Returns the (R, D, F) features of the cost of a task that waits."""
        state = self._state

        def of_main(values: Floats) -> Floats:
            """Returns the (R, 1) mean over those who will do each type."""
            return (self._near_share * values).sum(axis=0)[:, None]

        time, days = of_main(self._time), np.arange(state.backlog.shape[1])
        tomorrow, crowded = days == 1, of_main(self._open_load) - self._open_load.mean()
        queue = (state.backlog.cumsum(axis=1) * of_main(self._time / self._pay)).clip(max=3)
        features = [
            0.06,
            0.12 * tomorrow,
            0.12 * (days / len(days) - 0.5),
            0.05 * self._busy,
            0.08 * self._busy * tomorrow,
            0.05 * self._surge,
            0.45 * self._absent,
            0.12 * self._early,
            0.23 * self._ending,
            0.15 * of_main(np.where(state.present, 0.0, 1.0)[:, None]),
            0.3 * of_main(self._fatigue),
            0.08 * crowded,
            0.15 * crowded * tomorrow,
            0.15 * (of_main(self._arriving_load) - self._arriving_load.mean()),
            0.15 * of_main(self._near_courses.clip(max=1)),
            0.09 * np.log((time + TINY) / (time.mean() + TINY)),
            0.12 * (queue - 0.3),
        ]
        return time[..., None] * _stacked(state.backlog.shape, features)

    def courses(self) -> Floats:
        """Returns the (K, R, F) features of a course's value. Unplanned courses stay worthless."""
        state, worth = self._state, self._estimates.course_value / self._pay
        features: list[ArrayLike] = [
            0.1,
            0.15 * (worth - 1.5),
            0.08 * self._busy,
            0.08 * self._surge,
            0.8 * self._absent,
            0.2 * self._early,
            0.1 * (self._courses.clip(max=3) - 1),
            0.2 * self._near_courses.clip(max=1),
            0.12 * (self._open_load - self._open_load.mean()),
            0.4 * self._fatigue,
            0.3 * (self._recent_share - 0.6),
            0.3 * (self._later_share - 0.8),
            0.2 * (state.tenure < state.day - 1)[:, None],
        ]
        return (self._pay * (worth > 0))[..., None] * _stacked(worth.shape, features)

    def overtime(self) -> Floats:
        """Returns the (F,) features of the logarithm of the price of overtime."""
        features = [
            0.1,
            0.05 * self._busy,
            0.06 * self._surge,
            0.5 * self._fatigue.mean(),
            0.15 * self._early,
            0.3 * self._ending,
        ]
        return _stacked((), features)
