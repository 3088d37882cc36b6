"""Which task types rest on one person, and whom to train next."""

import numpy as np
import pandas as pd

from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.planning.today import Today

NEARLY_ALL = 0.9  # of the jobs that the active have done
PRACTICE = 20  # jobs, after which a trainee's time is quoted


def thin_cover(today: Today, daily_tasks: Floats) -> pd.DataFrame:
    """The types in demand that one active person does nearly all of, or none; the busiest first."""
    file, workforce = today.file, today.workforce
    practised = workforce.qualified & ~file.untried & file.active[:, None]
    jobs = np.where(practised, np.nan_to_num(file.jobs) + 1e-9, 0.0)
    busiest = jobs.argmax(axis=0).tolist()
    rows = [
        {
            "task_type": workforce.task_types[r],
            "technician": workforce.technicians[busiest[r]] if jobs[:, r].any() else None,
            "others": max(int(practised[:, r].sum()) - 1, 0),  # who have done it
            "tasks_a_day": float(daily_tasks[r]),
        }
        for r in np.argsort(-daily_tasks, kind="stable").tolist()
        if daily_tasks[r] > 0 and jobs[:, r].max() >= NEARLY_ALL * jobs[:, r].sum()
    ]
    return pd.DataFrame(rows, columns=["task_type", "technician", "others", "tasks_a_day"])


def whom_to_train(today: Today, cover: pd.DataFrame, owner: Ints, learning: Bools) -> pd.DataFrame:
    """A second person for each type in `cover`, and then those whom the plan is already training.

    The second person is whoever would be quickest after some practice. Nobody is named twice while
    someone else could be.
    """
    workforce = today.workforce
    later = workforce.service_time(workforce.experience + PRACTICE)
    pairs: dict[tuple[int, int], str] = {}
    chosen = np.zeros(workforce.num_technicians)
    for task_type, expert in zip(cover["task_type"], cover["technician"], strict=True):
        r = workforce.task_types.index(task_type)
        others = np.array([name != expert for name in workforce.technicians])
        candidates = np.flatnonzero(workforce.qualified[:, r] & today.file.active & others)
        if len(candidates):
            k = candidates[np.lexsort((later[candidates, r], chosen[candidates]))[0]]
            chosen[k] += 1
            pairs[k, r] = "nobody has done it" if pd.isna(expert) else f"to cover for {expert}"
    for k, r in zip(owner[learning], today.tasks.task_type[learning], strict=True):
        pairs.setdefault((k, r), "will be quicker; today's plan gives them practice")
    rows = [
        {
            "technician": workforce.technicians[k],
            "task_type": workforce.task_types[r],
            "why": why,
            "duration_now": float(today.time[k, r]),
            "duration_later": float(later[k, r]),
        }
        for (k, r), why in pairs.items()
    ]
    columns = ["technician", "task_type", "why", "duration_now", "duration_later"]
    return pd.DataFrame(rows, columns=columns)
