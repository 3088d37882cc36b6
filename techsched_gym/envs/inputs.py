"""Letting an environment's `workforce` and `demand` be the user's own tables."""

import os
import warnings
from typing import Any

from techsched_gym.model.workforce import Workforce


def is_table(value: object) -> bool:
    """A path or a data frame with named columns. Asking does not import pandas."""
    return isinstance(value, str | os.PathLike) or (
        hasattr(value, "columns") and any(isinstance(name, str) for name in value.columns)
    )


def load_inputs(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of a `Problem`, with tables read in. Leavers and untried pairs get no work."""
    loaded = dict(arguments)
    options = loaded.pop("table_options", None) or {}
    if is_table(loaded.get("workforce")):
        from techsched_gym.files.workforces import read_workforce_file

        file = read_workforce_file(loaded["workforce"], **options)
        for note in file.notes:
            warnings.warn(note, stacklevel=2)
        loaded["workforce"] = file.available()
        if file.forgetting and loaded.get("forgetting") is None:
            loaded["forgetting"] = file.forgetting  # without it, the curves promise too much
    if is_table(loaded.get("demand")):
        from techsched_gym.files.jobs import read_demand

        workforce = loaded.get("workforce")
        known = workforce.task_types if isinstance(workforce, Workforce) else None
        loaded["demand"] = read_demand(loaded["demand"], known, **options)
    return loaded
