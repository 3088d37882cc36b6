"""The data that a day sheet shows. All text is plain, and is escaped when the HTML is built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Point(NamedTuple):
    """A location on the map, in the same unit of distance along both axes."""

    east: float
    north: float


class Listing(NamedTuple):
    """A table of text."""

    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True, kw_only=True)
class Job:
    """One job on a technician's part of the sheet."""

    id: str
    type: str
    departs: float  # This and the next three are times of day, for the timeline.
    arrives: float
    starts: float
    ends: float
    when: str  # the start time as text; empty in a plan without routes
    takes: str  # the duration as text
    window: str
    due: str  # the date, if it is after today
    begun: bool
    crew: str  # the names of the others on the job
    note: str
    details: str
    place: Point | None


@dataclass(frozen=True, kw_only=True)
class Break:
    """A break, or the time between two parts of a split shift."""

    starts: float
    ends: float
    when: str  # the start as text
    until: str  # the end as text


@dataclass(frozen=True, kw_only=True)
class Person:
    """One technician's part of the sheet: their shift and their jobs."""

    name: str
    summary: str
    overtime: str  # empty if there is none
    shift_start: float
    shift_end: float
    leaves_for_home: float
    finish: float
    jobs: list[Job]  # in order
    breaks: list[Break]
    home: Point | None


@dataclass(frozen=True, kw_only=True)
class DaySheet:
    """Everything that `write_day_sheet` needs to write a day's plan."""

    date: str
    figures: dict[str, str]  # the headline numbers, by their labels
    people: list[Person]
    away: list[str]  # the names of those who do not work today
    left_over: Listing  # the unassigned jobs
    waiting: Listing  # the jobs that are put off
    changes: Listing | None  # to an earlier plan, if there was one
    unvisited: list[Point]  # where the unassigned jobs are
    cover: Listing  # coverage: the task types that depend on one person
    training: Listing  # whom to train next, and in what
    notes: list[str]
    hour: float | None  # an hour in the plan's time unit, or None if times are not clock times
    moment: Callable[[float], str]  # formats a time of day
