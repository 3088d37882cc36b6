"""Events that change the workforce or the task types without notice (section 3.2.1).

Pass them to an environment as `events=`. Days are counted from 1, and technicians from 0.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools
from techsched_gym.model.prior import START
from techsched_gym.model.workforce import Workforce, draw_curve_parameters


@dataclass(frozen=True)
class _StaffChange:
    """The fields and checks that `Replacement` and `NewHire` share."""

    day: int
    technician: int = 0

    def __post_init__(self) -> None:
        checks.integer("an event's day", self.day, 1)
        checks.integer("the replaced technician", self.technician, 0)


@dataclass(frozen=True)
class Replacement(_StaffChange):
    """Replaces a technician with a beginner who has the same learning curves.

    The technician's experience goes back to its initial value.

    Args:
        day: The day on whose morning it happens, counted from 1.
        technician: The index of the technician who is replaced, counted from 0.

    Raises:
        ValueError: If an argument is not an integer in its range.

    Examples:
        >>> from techsched_gym import Replacement
        >>> Replacement(61, technician=2)
        Replacement(day=61, technician=2)
    """


@dataclass(frozen=True)
class NewHire(_StaffChange):
    """Replaces a technician with a person whose learning curves are drawn anew in each episode.

    The new person takes over the position's capacity and qualifications.

    Args:
        day: The new person's first day, counted from 1.
        technician: The index of the technician who is replaced, counted from 0.

    Raises:
        ValueError: If an argument is not an integer in its range.

    Examples:
        >>> from techsched_gym import NewHire
        >>> NewHire(30)
        NewHire(day=30, technician=0)
    """


@dataclass(frozen=True)
class NewTaskType:
    """Adds a task type, which has no demand before the given day.

    Args:
        day: The first day on which the type can have demand, counted from 1.
        experience: The experience in the new type with which every technician starts.

    Raises:
        ValueError: If `day` is not a positive integer, or `experience` is not from 1e-9 to 1e9.

    Examples:
        >>> from techsched_gym import NewTaskType
        >>> NewTaskType(61)
        NewTaskType(day=61, experience=1.0)
    """

    day: int
    experience: float = 1.0

    def __post_init__(self) -> None:
        checks.integer("an event's day", self.day, 1)
        checks.number("a new type's experience", self.experience, checks.SMALLEST, checks.LARGEST)


Event = Replacement | NewHire | NewTaskType


def split_events(
    events: Iterable[Event],
) -> tuple[list[Replacement], list[NewHire], list[NewTaskType]]:
    """Checks a list of events, and returns them grouped by kind."""
    listed = list(events) if isinstance(events, Iterable) else None
    if listed is None or not all(isinstance(event, Event) for event in listed):
        raise ValueError(
            f"events must be a list of Replacement, NewHire and NewTaskType, got {events!r}"
        )
    return (
        [event for event in listed if isinstance(event, Replacement)],
        [event for event in listed if isinstance(event, NewHire)],
        [event for event in listed if isinstance(event, NewTaskType)],
    )


def event_days(events: Sequence[_StaffChange], horizon: int, num_technicians: int) -> Bools:
    """Returns a (T, K) mask of the days, from 0, on which an event replaces each technician."""
    days = np.zeros((horizon, num_technicians), bool)
    for event in events:
        checks.integer("the replaced technician", event.technician, 0, num_technicians - 1)
        if event.day <= horizon:
            days[event.day - 1, event.technician] = True
    return days


def with_new_types(
    workforce: Workforce, events: Sequence[NewTaskType], rng: np.random.Generator | None = None
) -> Workforce:
    """Returns the workforce with one more column for each new task type.

    If `rng` is given, the new curves are drawn from Table 3.1. Otherwise each technician's new
    curve is the mean of their other curves, which keeps the workforce's own unit of time.
    """
    if not events:
        return workforce
    shape = (workforce.num_technicians, len(events))
    if rng is None:
        added = workforce.traits.mean(axis=2, keepdims=True).repeat(len(events), axis=2)
    else:
        added = draw_curve_parameters(rng, *shape)
    added[START] = [event.experience for event in events]
    traits = np.concatenate([workforce.traits, added], axis=2)
    names = list(workforce.task_types)
    for _ in events:
        name = str(len(names))
        while name in names:
            name += "+"
        names.append(name)
    return workforce.changed(
        **dict(zip(workforce.parameters, traits, strict=True)),
        qualified=np.hstack([workforce.qualified, np.ones(shape, bool)]),
        technicians=workforce.technicians,
        task_types=names,
    )
