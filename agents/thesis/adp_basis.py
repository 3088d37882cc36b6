"""The basis functions of `adp-marginal`, whose weighted sum is the value of a unit of experience.

What experience saves depends on how many tasks of that type the technician will do, which is not
known in advance. Each basis function is the saving under one guess at that, and training finds how
far each guess comes true. All are in units of time, so their weights have no unit.
"""

import math

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import hyperbolic_total
from techsched_gym.model.state import State

# A technician whose long-run time exceeds a type's lowest by one of these shares keeps 1 / e of
# that basis function.
GAP_SCALES = (0.03, 0.1, 0.3, math.inf)
NUM_BASIS_FUNCTIONS = 1 + len(GAP_SCALES)
MIN_TASKS = 1e-12  # This avoids a division by zero for a type without demand, or on the last day.


def basis_functions(state: State) -> Floats:
    """Returns (..., K, R, F) guesses at the time that one more unit of experience saves later.

    The first assumes that each type's tasks are shared evenly. The others assume that the
    technician does all of them that fit in a day, and shrink with the technician's gap to whoever
    would be quickest at that in the long run.
    """
    effects, experience = state.effects, state.experience
    days = _discounted(_discounted(state.days_left - 1, effects.turnover), effects.fade)
    kept = experience - days * effects.fade * (experience - state.initial_experience)
    max_daily = state.usual_capacity[..., None] * state.max_rate
    all_tasks = days * np.minimum(state.expected_demand[..., None, :], max_daily)

    def saving(tasks: Floats) -> Floats:
        """Integrates the slope of the curve over later `tasks`, which come at a steady rate."""
        return tasks * state.learning / (state.max_rate * experience * (kept + tasks))

    tasks = np.maximum(all_tasks, MIN_TASKS)
    long_run_time = hyperbolic_total(state.max_rate, state.learning, kept, tasks) / tasks
    lowest = np.where(state.qualified, long_run_time, np.inf).min(axis=-2, keepdims=True)
    gap = np.maximum(long_run_time / lowest - 1, 0)
    evenly = saving(all_tasks / np.maximum(state.qualified.sum(axis=-2, keepdims=True), 1))
    as_main = saving(all_tasks)
    return np.stack([evenly, *(as_main * np.exp(-gap / scale) for scale in GAP_SCALES)], axis=-1)


def _discounted(days: float, daily_loss: float) -> float:
    """Returns the total weight of so many days, if the weight decays at the rate `daily_loss`."""
    return -math.expm1(-daily_loss * days) / daily_loss if daily_loss else days
