"""What a day sheet shows. All text is plain, and is escaped where it is drawn."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Point(NamedTuple):
    east: float
    north: float


class Listing(NamedTuple):
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True, kw_only=True)
class Job:
    id: str
    type: str
    sets_out: float  # these four are times of day, for the timeline
    arrives: float
    starts: float
    ends: float
    when: str  # empty in a plan without routes
    takes: str
    window: str
    note: str
    details: str
    place: Point | None


@dataclass(frozen=True, kw_only=True)
class Person:
    name: str
    summary: str
    overtime: str  # empty if there is none
    shift_start: float
    shift_end: float
    finish: float
    jobs: list[Job]  # in order
    home: Point | None


@dataclass(frozen=True, kw_only=True)
class DaySheet:
    figures: dict[str, str]
    people: list[Person]
    away: list[str]
    left_over: Listing
    unvisited: list[Point]
    cover: Listing
    training: Listing
    notes: list[str]
    hour: float | None  # its length, if times are by the clock
    moment: Callable[[float], str]  # writes a time of day
