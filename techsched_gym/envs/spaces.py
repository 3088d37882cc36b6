"""The environments' observation and action spaces, and checks on what users pass to them."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.action_parts import preference_size
from techsched_gym.model.observation import FIELDS
from techsched_gym.model.problem import Problem
from techsched_gym.model.routing_problem import RoutingProblem
from techsched_gym.model.scaling import OBSERVATION_MODES, scaled

Space = spaces.Space[Any]


def _wide_boxes(shapes: dict[str, tuple[int, ...]]) -> dict[str, Space]:
    """Returns boxes with one high bound, so that a saved policy loads for any workforce."""
    high = float(np.finfo(np.float32).max)
    return {name: spaces.Box(0.0, high, shape, np.float32) for name, shape in shapes.items()}


def in_mode(space: spaces.Dict, observation_mode: str) -> Space:
    """Returns the dict space itself, or in another mode the space of the scaled observation."""
    checks.option("observation_mode", observation_mode, OBSERVATION_MODES)
    if observation_mode == "dict":
        return space
    example = {name: np.ones(box.shape or ()) for name, box in space.items()}
    return spaces.Box(-1.0, 1.0, scaled(example, True, 1, observation_mode).shape, np.float32)


def observation_space(problem: Problem) -> spaces.Dict:
    """Returns the scheduling dict space. Saved models check the thesis's ids' finite bounds."""
    shapes = {
        name: FIELDS[name].shape(*problem.shape, problem.effects.num_due_days)
        for name in problem.observed
    }
    if problem.interface == "thesis":
        return spaces.Dict(_wide_boxes(shapes))
    return spaces.Dict(
        {name: spaces.Box(0.0, FIELDS[name].high, shapes[name], np.float32) for name in shapes}
    )


def routing_observation_space(problem: RoutingProblem) -> spaces.Dict:
    """Returns the routing dict space, in which customers are padded to the most a day can have."""
    (K, R), N, observed = problem.shape, problem.max_customers, problem.observed
    curves = ["experience", "service_time", "min_time", "novice_time", "learning"]
    shapes: dict[str, tuple[int, ...]] = {
        **dict.fromkeys([*curves, "initial_experience", "recent_tasks"], (K, R)),
        **dict.fromkeys(["demand", "expected_demand"], (R,)),
        **dict.fromkeys(["task_type", "depot_time", "mask"], (N,)),
        "days_left": (1,),
        "tenure": (K,),
    }
    if "travel" in observed:
        shapes["travel"] = (N + 1, N + 1)
    boxes = _wide_boxes(shapes) | {
        "location": spaces.Box(-1e31, 1e31, (N, 2), np.float32),
        "qualified": spaces.Box(0.0, 1.0, (K, R), np.float32),
        "present": spaces.Box(0.0, 1.0, (K,), np.float32),
    }
    return spaces.Dict({name: boxes[name] for name in observed})


def action_space(problem: Problem, action_mode: str) -> Space:
    """Returns the scheduling action space. `model/action_parts.py` has its further parts."""
    checks.option("action_mode", action_mode, ("preference", "counts"))
    (K, R), extended = problem.shape, problem.effects.extends_action
    if action_mode == "counts":
        tasks = f"the most open tasks, which grow with {problem.open_task_sizes},"
        checks.size(f"technicians times types times {tasks}", K * R * problem.max_open_tasks)
        return spaces.MultiDiscrete(
            np.repeat([problem.max_open_tasks + 1, R + 1], [K * R, K * extended])
        )
    return spaces.Box(-1.0, 1.0, (preference_size(K, R) if extended else K * R,), np.float32)


def routing_action_space(problem: RoutingProblem, action_mode: str) -> Space:
    """Returns the routing action space. "counts" is the scheduling ids' word for "assignment".

    Preferences are flat and prices are a table, so a saved model shows which of them it gives.
    """
    checks.option("action_mode", action_mode, ("preference", "price", "assignment", "counts"))
    K, R = problem.shape
    if action_mode == "preference":
        return spaces.Box(-1.0, 1.0, (K * R,), np.float32)
    if action_mode == "price":
        return spaces.Box(-1.0, 1.0, (K, R), np.float32)
    return spaces.MultiDiscrete(np.full(problem.max_customers, K))


class CountsWarning:
    """Warns, once, if an environment that expects preferences seems to be given counts of tasks."""

    def __init__(self, action_mode: str) -> None:
        self._may_warn = action_mode == "preference"

    def check(self, action: ArrayLike, first_day: bool) -> None:
        """Looks at a valid action. To keep steps quick, floats are looked at on first days only."""
        is_floats = isinstance(action, np.ndarray) and action.dtype.kind == "f"
        if not self._may_warn or (is_floats and not first_day):
            return
        values = np.asarray(action, np.float64)
        if values.max() > 1 and values.min() >= 0 and (values == values.round()).all():
            self._may_warn = False
            warnings.warn(
                "this action looks like counts of tasks, but the environment expects preferences "
                'and clips them to [-1, 1]. Make it with action_mode="counts", or act through '
                "make_policy(agent, env)",
                stacklevel=2,
            )


def check_reset_options(options: Mapping[str, object] | None, known: tuple[str, ...]) -> None:
    """Checks that every reset option is one of those `known`."""
    if unknown := [name for name in options or () if name not in known]:
        raise ValueError(f"unknown reset option {unknown[0]!r}; choose from {', '.join(known)}")
