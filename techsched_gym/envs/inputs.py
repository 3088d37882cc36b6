"""Letting an environment's arguments be the user's own tables, or what a spec's JSON holds."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.events import NewHire, NewTaskType, Replacement
from techsched_gym.model.routing import RoutingDay
from techsched_gym.model.workforce import DeJongWorkforce, Workforce

_EVENTS = {kind.__name__: kind for kind in (Replacement, NewHire, NewTaskType)}


def is_table(value: object) -> bool:
    """A path or a data frame with named columns. Asking does not import pandas."""
    return isinstance(value, str | os.PathLike) or (
        hasattr(value, "columns") and any(isinstance(name, str) for name in value.columns)
    )


def load_inputs(
    arguments: Mapping[str, Any], task_types: Sequence[str] | None = None
) -> dict[str, Any]:
    """The arguments of a `Problem`, with tables read in. Leavers and untried pairs get no work.

    A log's columns follow the workforce's task types or, if none is given, `task_types`.
    """
    loaded = _from_json(arguments)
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
        known = workforce.task_types if isinstance(workforce, Workforce) else task_types
        loaded["demand"] = read_demand(loaded["demand"], known, **options)
    return loaded


def _from_json(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Rebuilds the objects that `PortableSpec` writes as mappings and lists."""
    built = dict(arguments)
    if isinstance(fields := built.get("workforce"), Mapping):
        kind = DeJongWorkforce if "min_time" in fields else Workforce
        built["workforce"] = _build("workforce", kind, fields)
    if isinstance(events := built.get("events"), list):
        built["events"] = [_event(one) if isinstance(one, Mapping) else one for one in events]
    if (instances := built.get("instances")) is not None:
        built["instances"] = _instances(instances)
    return built


def _build(name: str, kind: type, fields: Mapping[str, Any]) -> object:
    try:
        return kind(**fields)
    except TypeError as error:
        raise ValueError(f"{name} must have the fields of a {kind.__name__}: {error}") from None


def _event(written: Mapping[str, Any]) -> object:
    fields = dict(written)
    checks.option("event", kind := fields.pop("event", None), _EVENTS)
    return _build("an event", _EVENTS[kind], fields)


def _instances(written: object) -> object:
    if isinstance(written, Mapping):
        return _build("an instance", RoutingDay, written)
    if not isinstance(written, list) or not written:
        return written
    first_row = written[0]
    if isinstance(first_row, list) and first_row and np.isscalar(first_row[0]):
        return [written]  # one matrix
    return [_instances(one) if isinstance(one, Mapping) else one for one in written]
