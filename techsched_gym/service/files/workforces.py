"""What only `fit` and `plan` do with a workforce file, such as making its rows."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from techsched_gym.files.workforces import AnyWorkforce, WorkforceFile
from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import de_jong, hyperbolic
from techsched_gym.model.workforce import DeJongWorkforce, Workforce

# The time of one job, from the columns that each kind of workforce has as its `parameters`.
FORMULAS: dict[type[AnyWorkforce], Callable[..., Floats]] = {
    Workforce: hyperbolic,
    DeJongWorkforce: de_jong,
}


def workforce_table(workforce: AnyWorkforce, **further: ArrayLike | None) -> pd.DataFrame:
    """Returns the file's rows. The `further` columns, which broadcast to (K, R), come last."""
    k, r = np.nonzero(workforce.qualified)
    columns = {name: getattr(workforce, name) for name in workforce.parameters} | further
    shape = workforce.qualified.shape
    by_row = {name: np.broadcast_to(np.array(x), shape)[k, r] for name, x in columns.items()}
    technicians = [workforce.technicians[i] for i in k.tolist()]
    task_types = [workforce.task_types[i] for i in r.tolist()]
    return pd.DataFrame({"technician": technicians, "task_type": task_types, **by_row})


def bare_file(workforce: AnyWorkforce) -> WorkforceFile:
    """Wraps a workforce about which nothing else is known."""
    shape = workforce.qualified.shape
    return WorkforceFile(
        workforce=workforce,
        jobs=np.full(shape, np.nan),
        untried=np.zeros(shape, bool),
        uncertainty_percent=np.full(shape, np.nan),
        active=np.ones(shape[0], bool),
        last_worked=(None,) * shape[0],
        most_jobs_in_a_day=np.full(shape[0], np.nan),
    )


def usual_durations(file: WorkforceFile) -> Floats:
    """Returns (R,): each type's mean duration, with people weighted by their number of jobs."""
    weight = np.where(file.available().qualified, np.nan_to_num(file.jobs) + 1e-9, 0.0) + 1e-18
    return (weight * file.workforce.service_time()).sum(axis=0) / weight.sum(axis=0)
