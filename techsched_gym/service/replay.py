"""Setting an environment up to replay a user's own history."""

from dataclasses import replace
from typing import Any

import numpy as np

from techsched_gym.files.jobs import demand_of, open_log
from techsched_gym.files.tables import Source
from techsched_gym.files.workforces import read_workforce
from techsched_gym.model.workforce import Workforce


def replay_arguments(
    workforce: Source,
    demand: Source,
    *,
    rewind: bool = False,
    table_options: dict[str, Any] | None = None,
    **env_kwargs: Any,
) -> dict[str, Any]:
    """Keywords for `compare` or `gym.make`. Capacity defaults to the longest day in the log.

    With `rewind`, the log's jobs are taken off the workforce's experience, which puts a workforce
    that was fitted to this log back on its first morning.
    """
    team, log = (
        read_workforce(workforce, **table_options or {}),
        open_log(demand, **table_options or {}),
    )
    if not isinstance(team, Workforce):
        raise ValueError(
            "replaying a log needs hyperbolic curves, and this workforce has De Jong's"
        )
    days = demand_of(log, team.task_types)
    if "capacity" not in env_kwargs:
        if "technician" not in log or "duration" not in log:
            raise ValueError(f"{log.name} does not show how long a day is; give --capacity")
        shift = np.unique(
            log.names("technician")[1] * len(days) + log.days("date"), return_inverse=True
        )[1]
        env_kwargs["capacity"] = float(np.bincount(shift, log.durations("duration")).max())
    if rewind:
        if "technician" not in log:
            raise ValueError(f"{log.name} has no column technician, which --rewind needs")
        pairs = log.lookup("technician", team.technicians), log.lookup("task_type", team.task_types)
        start = team.experience.copy()
        np.subtract.at(start, pairs, team.qualified[pairs])
        log.refuse(
            start[pairs] <= 0,
            "technician",
            "has more of these jobs than experience; was the workforce fitted to this log?",
        )
        team = replace(team, experience=start)
    return env_kwargs | {"workforce": team, "demand": days}
