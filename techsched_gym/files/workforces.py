"""The workforce file: a row for each technician and each task type that they may do."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Source, Table
from techsched_gym.model import checks
from techsched_gym.model.workforce import DeJongWorkforce, Workforce

AnyWorkforce = Workforce | DeJongWorkforce


def read_workforce(source: Source, **table_options: Any) -> AnyWorkforce:
    """With `max_rate`, a `Workforce`; with `min_time` and `novice_time`, a `DeJongWorkforce`."""
    required = ["technician", "task_type", "learning", "experience"]
    table = Table(source, required, ["max_rate", "min_time", "novice_time"], **table_options)
    kind: Any = Workforce if "max_rate" in table else DeJongWorkforce
    if not all(column in table for column in kind.parameters):
        raise ValueError(f"{table.name} has no column max_rate (or min_time and novice_time)")
    if not len(table):
        raise ValueError(f"{table.name} has no rows under its header")
    (technicians, k), (task_types, r) = table.names("technician"), table.names("task_type")
    check_names(table, technicians, task_types)
    for note in table.notes:
        warnings.warn(note, stacklevel=2)
    table.refuse_repeats(k * len(task_types) + r, "task_type", "technician and type")
    qualified = np.zeros((len(technicians), len(task_types)), bool)
    qualified[k, r] = True
    curves = {}
    for column, low in kind.parameters.items():
        curves[column] = np.full(qualified.shape, np.nan)
        curves[column][k, r] = table.numbers(column, low)
    # A pair without a row is never used. It shows the type's slowest curve, so nothing prefers it.
    filled = {column: np.nan_to_num(curve, nan=1.0) for column, curve in curves.items()}
    slowest = np.where(qualified, kind(**filled).service_time(), -np.inf).argmax(axis=0)
    for curve in curves.values():
        curve[:] = np.where(qualified, curve, curve[slowest, np.arange(len(task_types))])
    return kind(**curves, qualified=qualified, technicians=technicians, task_types=task_types)


def check_names(table: Table, technicians: list[str], task_types: list[str]) -> None:
    table.note_lookalikes(technicians)
    table.note_lookalikes(task_types)
    checks.integer(
        f"{table.name}: the number of technicians", len(technicians), 1, checks.MAX_TECHNICIANS
    )
    checks.integer(
        f"{table.name}: the number of task types", len(task_types), 1, checks.MAX_TASK_TYPES
    )


def workforce_table(workforce: AnyWorkforce, **further: Any) -> pd.DataFrame:
    """The file's rows. `further` (K, R) arrays become columns after the curve's."""
    k, r = np.nonzero(workforce.qualified)
    columns = {name: getattr(workforce, name) for name in workforce.parameters} | further
    return pd.DataFrame(
        {
            "technician": [workforce.technicians[i] for i in k.tolist()],
            "task_type": [workforce.task_types[i] for i in r.tolist()],
            **{name: array[k, r] for name, array in columns.items()},
        }
    )
