"""The scheduling environments' spaces, and the checks on their actions."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from techsched_gym.envs.decisions import Action
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.observation import FIELDS
from techsched_gym.model.problem import Problem

ACTION_MODES = {"preference": Action.PREFERENCE, "counts": Action.COUNTS}


def quantities(shapes: dict[str, tuple[int, ...]]) -> dict[str, spaces.Space[Any]]:
    """Boxes with one bound for all, so that a saved policy loads on any workforce of its size."""
    high = float(np.finfo(np.float32).max)
    return {name: spaces.Box(0.0, high, shape, np.float32) for name, shape in shapes.items()}


def observation_space(problem: Problem) -> spaces.Dict:
    """The thesis's ids keep their large finite bounds, which saved models check."""
    shapes = {name: FIELDS[name].shape(*problem.shape) for name in problem.observed}
    if problem.interface == "thesis":
        return spaces.Dict(quantities(shapes))
    return spaces.Dict(
        {name: spaces.Box(0.0, FIELDS[name].high, shapes[name], np.float32) for name in shapes}
    )


def action_space(problem: Problem, action_mode: str) -> spaces.Space[Any]:
    checks.option("action_mode", action_mode, ACTION_MODES)
    K, R = problem.shape
    if action_mode == "counts":
        checks.size("technicians times types times tasks", K * R * problem.demand.most)
        return spaces.MultiDiscrete(np.full(K * R, problem.demand.most + 1))
    return spaces.Box(-1.0, 1.0, (K * R,), np.float32)


def checked_action(action: ArrayLike, shape: tuple[int, ...], meaning: Action) -> Floats:
    """The action in `shape`, which ends in (K, R); it may come with those two axes flattened."""
    array = checks.numeric("action", action)
    flat = (*shape[:-2], shape[-2] * shape[-1])
    if array.shape != flat and array.shape != shape:
        raise ValueError(f"action must have shape {flat} or {shape}, got {array.shape}")
    if meaning is Action.COUNTS:
        checks.counts("a counts action", array, array.shape)
    elif np.count_nonzero(np.isfinite(array)) < array.size:  # quicker than .all()
        raise ValueError("action must be finite, but contains NaN or infinity")
    return (array if array.flags.writeable else array.copy()).reshape(shape)


def check_reset_options(options: dict[str, Any] | None, known: tuple[str, ...] = ()) -> None:
    if unknown := [name for name in options or () if name not in known]:
        raise ValueError(f"unknown reset option {unknown[0]!r}")
