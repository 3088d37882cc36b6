"""Puts each type's tasks and possible courses in one order, for the bound with waiting or courses.

Tasks of a type are interchangeable. In any schedule, the j-th task served is therefore served no
earlier than the j-th arrival, and no later than the j-th due day. That is its window. It can learn
only from the tasks before it in this order, and from courses before its window's last day.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Episode

# A task is credited with its experience as if it were done on the last day of its window. Where
# that would multiply the experience by more than this, forgetting is slowed, which is also valid.
MAX_CREDIT = 4.0


class Stages(NamedTuple):
    """The decisions that a stint can face, in order. Each array has one entry for each stage.

    A stage is one task that may wait, or all tasks whose window is the same single day, or the
    chance of a course on one day. Doing x of its tasks takes the gained experience from g to
    `kept * g + free_gain + task_gain * x`.
    """

    task_type: Ints
    tasks: Ints  # It is 0 for a course.
    earliest: Ints  # The first day of the window.
    latest: Ints  # The last day of the window.
    kept: Floats
    free_gain: Floats
    task_gain: Floats
    transferred: Floats  # The most experience that other types can have given before the stage.


def stages_of(episode: Episode, effects: Effects) -> Stages:
    """Returns the stages of all task types, one type after another."""
    new_tasks = episode.demand[..., None] if episode.new_tasks is None else episode.new_tasks
    horizon, num_types, _ = new_tasks.shape
    longest_wait = int(np.flatnonzero(new_tasks.any(axis=(0, 1)))[-1])
    kept = 1 - effects.fade
    if longest_wait:
        kept = max(kept, MAX_CREDIT ** (-1 / (longest_wait + 1)))
    daily = episode.demand @ effects.transfer_table(num_types) / kept**longest_wait
    transferred = np.zeros((horizon, num_types))
    for t in range(1, horizon):
        transferred[t] = kept * transferred[t - 1] + daily[t - 1]
    by_type = [
        _task_stages(r, new_tasks[:, r], kept, effects.peer_learning, transferred[:, r])
        for r in np.flatnonzero(episode.demand.any(axis=0)).tolist()
    ]
    if effects.course_gain:
        by_type = [_with_courses(stages) for stages in by_type]
    return Stages._make(np.concatenate(arrays) for arrays in zip(*by_type, strict=True))


def _task_stages(
    task_type: int, new_tasks: Ints, kept: float, peer_learning: float, transferred: Floats
) -> Stages:
    """Returns the stages of one type's (T, D) new tasks. `kept` is the share that lasts a night.

    Gained experience is counted on the first morning of each window, when the least has faded.
    """
    day, wait = np.indices(new_tasks.shape).reshape(2, -1)
    earliest = np.repeat(day, new_tasks.ravel())
    latest = np.sort(np.repeat(day + wait, new_tasks.ravel()))
    starts = np.flatnonzero(np.append(True, latest[1:] > earliest[:-1]))
    tasks, earliest, latest = np.diff(starts, append=len(latest)), earliest[starts], latest[starts]
    next_morning = np.append(earliest[1:], latest[-1] + 1)
    lasting, credit = kept ** (next_morning - earliest), kept ** (next_morning - latest - 1)
    transferred = transferred[latest] * kept ** (earliest - latest)
    newly_transferred = np.append(transferred[1:], 0) - lasting * transferred
    return Stages(
        task_type=np.full(len(tasks), task_type),
        tasks=tasks,
        earliest=earliest,
        latest=latest,
        kept=np.asarray(lasting, np.float64),
        free_gain=credit * peer_learning * tasks + newly_transferred.clip(0),
        task_gain=credit * (1 - peer_learning),
        transferred=transferred,
    )


def _with_courses(stages: Stages) -> Stages:
    """Inserts each day's course before the first task that could be served after that day."""
    days = np.arange(stages.latest[-1])
    places = np.searchsorted(stages.latest, days, side="right")
    courses = (stages.task_type[0], 0, days, days, 1.0, 0.0, 0.0, stages.transferred[places])
    return Stages._make(
        np.insert(old, places, np.asarray(new)) for old, new in zip(stages, courses, strict=True)
    )
