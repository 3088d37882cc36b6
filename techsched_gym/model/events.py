"""Changes that come without notice (section 3.2.1). Days count from 1, technicians from 0."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools
from techsched_gym.model.workforce import Workforce, draw_traits


@dataclass(frozen=True)
class _ChangeOfStaff:
    day: int
    technician: int = 0

    def __post_init__(self) -> None:
        checks.integer("an event's day", self.day, 1)
        checks.integer("the replaced technician", self.technician, 0)


@dataclass(frozen=True)
class Replacement(_ChangeOfStaff):
    """On the morning of `day`, the technician's experience goes back to its initial value."""


@dataclass(frozen=True)
class NewHire(_ChangeOfStaff):
    """On the morning of `day`, someone with curves of their own has the technician's post."""


@dataclass(frozen=True)
class NewTaskType:
    """One more task type, in demand from `day` on. Everyone starts it with `experience`."""

    day: int
    experience: float = 1.0

    def __post_init__(self) -> None:
        checks.integer("an event's day", self.day, 1)
        checks.number("a new type's experience", self.experience, checks.SMALLEST, checks.LARGEST)


Event = Replacement | NewHire | NewTaskType


class EventsByKind(NamedTuple):
    replacements: list[Replacement]
    hires: list[NewHire]
    new_types: list[NewTaskType]


def split_events(events: Iterable[Event]) -> EventsByKind:
    listed = list(events) if isinstance(events, Iterable) else None
    if listed is None or not all(isinstance(event, Event) for event in listed):
        raise ValueError(
            f"events must be a list of Replacement, NewHire and NewTaskType, got {events!r}"
        )
    return EventsByKind(
        replacements=[event for event in listed if isinstance(event, Replacement)],
        hires=[event for event in listed if isinstance(event, NewHire)],
        new_types=[event for event in listed if isinstance(event, NewTaskType)],
    )


def event_days(events: Sequence[_ChangeOfStaff], horizon: int, num_technicians: int) -> Bools:
    """(horizon, K): whether one of the events befalls the technician on the day, counted from 0."""
    days = np.zeros((horizon, num_technicians), bool)
    for event in events:
        checks.integer("the replaced technician", event.technician, 0, num_technicians - 1)
        if event.day <= horizon:
            days[event.day - 1, event.technician] = True
    return days


def with_new_types(
    workforce: Workforce, events: Sequence[NewTaskType], rng: np.random.Generator | None = None
) -> Workforce:
    """The workforce with a column for each new type.

    Given `rng`, the new curves are drawn from Table 3.1. Otherwise each technician's is the mean
    of their other curves, which keeps the workforce's own unit of time.
    """
    if not events:
        return workforce
    shape = (workforce.num_technicians, len(events))
    curves = np.stack([workforce.max_rate, workforce.learning])
    if rng is None:
        added = np.broadcast_to(curves.mean(axis=2, keepdims=True), (2, *shape))
    else:
        added = draw_traits(rng, *shape)[:2]
    max_rate, learning = np.concatenate([curves, added], axis=2)
    start = np.broadcast_to([event.experience for event in events], shape)
    names = list(workforce.task_types)
    for _ in events:
        name = str(len(names))
        while name in names:
            name += "+"
        names.append(name)
    return Workforce(
        max_rate,
        learning,
        np.hstack([workforce.experience, start]),
        qualified=np.hstack([workforce.qualified, np.ones(shape, bool)]),
        technicians=workforce.technicians,
        task_types=names,
    )
