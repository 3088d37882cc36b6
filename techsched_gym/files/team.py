"""The team file: a row for each person who works today."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from techsched_gym.files import coordinates
from techsched_gym.files.cells import plain_text
from techsched_gym.files.coordinates import Coordinates, has_coordinates, read_coordinates
from techsched_gym.files.instructions import note_unfollowed
from techsched_gym.files.tables import Source, Table
from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.model.checks import Bools, Floats

FIELDS = ("technician", "hours", "start", *coordinates.FIELDS)
INSTRUCTIONS = {
    "start|starts|from|begin": "start",
    "hours|hrs|minutes|capacity": "hours",
    "end|ends|finish|until|to|shift|break|lunch|skills?|absent|away|available|active|status|max"
    "|overtime|zone|region|territory|home|address|postcode|date|day": "",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Team:
    """By the workforce's technicians. Numbers that the file does not give are NaN."""

    table: Table
    listed: Bools  # (K,)
    hours: Floats  # (K,)
    start: Floats  # (K,), since midnight
    homes: Coordinates | None


def read_team(source: Source, workforce: AnyWorkforce, **table_options: Any) -> Team:
    table = Table(source, FIELDS[:1], FIELDS[1:], keep_others=True, **table_options)
    person = table.lookup("technician", workforce.technicians)
    table.refuse_repeats(person, "technician", "technician")
    hours, start = _hours(table), table.times_of_day("start", optional=True)
    homes = read_coordinates(table, optional=True) if has_coordinates(table) else None
    table.require_rows()
    note_unfollowed(table, INSTRUCTIONS)

    def by_person(values: Floats) -> Floats:
        spread = np.full((workforce.num_technicians, *values.shape[1:]), np.nan)
        spread[person[table.usable]] = values[table.usable]
        return spread

    if homes is not None and np.isnan(homes.points[table.usable]).all():
        homes = None
    return Team(
        table=table,
        listed=np.isin(np.arange(workforce.num_technicians), person[table.usable]),
        hours=by_person(hours),
        start=by_person(start),
        homes=homes and homes._replace(points=by_person(homes.points)),
    )


def _hours(table: Table) -> Floats:
    """Plain numbers are in the unit of the durations, as the capacity is, whatever the header."""
    cells = table.column("hours").cells if "hours" in table else []
    if any(re.search(r"\d ?[:hm]", plain_text(cell)) for cell in cells):
        return table.durations("hours", optional=True, allow_zero=True)
    return table.numbers("hours", 0, optional=True)
