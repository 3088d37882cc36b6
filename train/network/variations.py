"""Changes a problem's size and settings at random, so that one network learns to serve them all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.model.demand import DemandModel
from techsched_gym.model.problem import Problem

# Factors on the numbers of technicians and of types. What matters is their ratio, so a team with
# few types stands for a large team, on which the teacher would be slow.
SIZES = ((1, 1), (0.5, 1), (1, 0.5), (1.6, 0.4), (2, 0.2), (2, 0.1), (1, 2), (0.5, 2.5))
LOADS = (0.15, 0.5, 0.8, 1, 1, 1, 1, 1, 1.2, 1.5, 2)  # factors on the tasks for each technician
MAX_CHANGE = 0.4  # Capacity, absence and the gain from a course change by up to this share.


def varied_problem(
    problem: Problem, env_id: str, env_kwargs: Mapping[str, Any], rng: np.random.Generator
) -> Problem:
    """Returns a variation of the id's problem, or the problem if it has the user's own data."""
    effects, is_drawn = problem.effects, isinstance(problem.demand.given, DemandModel)
    has_tables = np.ndim(effects.transfer) or np.ptp(problem.capacity) or problem.events
    if problem.workforce or has_tables or not is_drawn:
        return problem
    K, R = np.maximum(np.rint(np.multiply(problem.shape, SIZES[rng.integers(len(SIZES))])), 2)
    tasks_each = problem.demand.expected[0].sum() / problem.shape[0]
    capacity, absence, gain = rng.uniform(1 - MAX_CHANGE, 1 + MAX_CHANGE, 3)
    load = rng.choice(LOADS) if effects.priced else 1  # The least overtime is slow to find.
    changes = {
        "num_technicians": int(K),
        "num_task_types": int(R),
        "tasks_per_day": max(round(K * tasks_each * load), 1),
        "capacity": problem.capacity[0] * (capacity if effects.priced else max(capacity, 1)),
        "absence": min(effects.absence * absence, max(effects.absence, 0.5)),
        "course_gain": effects.course_gain * gain,
    }
    try:
        return make_problem(env_id, **{**env_kwargs, **changes})
    except ValueError:  # Some other argument fixes the size, as a mix of types does.
        return problem
