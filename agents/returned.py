"""Tells whether what an agent's `act` has returned is a plan or a preference action."""

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State


def is_preference(agent: object, action: ArrayLike, state: State | RouteState) -> bool:
    """Returns whether the action is a preference.

    An agent says so with its attribute `returns`. If a user's agent does not, floats from -1 to 1
    are a preference, unless they make sense as a plan for today.
    """
    if (returns := getattr(agent, "returns", None)) in ("plan", "preference"):
        return returns == "preference"
    if isinstance(action, np.ndarray) and action.dtype.kind in "biu":
        return False
    values = checks.numeric("action", action)
    is_whole = bool((values == values.round()).all())
    if np.abs(values).max(initial=0) > 1:
        if not is_whole and np.isfinite(values).all():
            raise ValueError(
                "a plan must hold whole numbers, and a preference must be from -1 to 1; to have a "
                'preference clipped, give the agent the attribute returns = "preference"'
            )
        return False
    if np.asarray(action).dtype.kind != "f":
        return False
    return not (is_whole and _could_be_plan(values, state))


def _could_be_plan(values: Floats, state: State | RouteState) -> bool:
    """Returns whether floats that are all -1, 0 or 1 are more likely a plan than a preference."""
    if isinstance(state, RouteState):
        n = len(state.task_type)
        if values.shape not in ((n,), (state.max_customers,)):
            return values.size != state.experience.size
        return values.size != state.experience.size or set(values[:n]) == {0, 1}
    if state.effects.extends_action:  # Its preference has more entries than its plan.
        return values.size <= state.experience.size + state.fatigue.size
    if values.size != state.experience.size:
        return True
    counts = values.reshape(state.experience.shape)
    return counts.min() >= 0 and np.array_equal(counts.sum(axis=-2), state.demand)
