"""Reads a table's places: x and y, or latitude and longitude."""

from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import Table
from techsched_gym.model.checks import Bools, Floats

FIELDS = ("x", "y", "latitude", "longitude", "lat", "lon", "lng", "long")
SWAPPED_QUESTION = "check whether latitude and longitude are swapped"


class Coordinates(NamedTuple):
    points: Floats  # (rows, 2): x and y, or latitude and longitude; NaN where there are none
    on_globe: bool
    fields: tuple[str, str]  # the table's fields for the two numbers


def has_coordinates(table: Table) -> bool:
    return any(field in table for field in FIELDS)


def could_be_swapped(latitude: Floats, longitude: Floats) -> Bools:
    """Returns where a latitude is impossible, but the two numbers are valid the other way round."""
    return (abs(latitude) > 90) & (abs(latitude) <= 180) & (abs(longitude) <= 90)


def read_coordinates(table: Table, optional: bool = False) -> Coordinates:
    """Reads each row's place. With `optional`, a row may leave both of its numbers out."""
    present = [field for field in FIELDS if field in table]
    north = [field for field in present if field.startswith("lat")]
    east = [field for field in present if field.startswith(("lon", "lng"))]
    on_globe = len(north) == len(east) == len(present) - 1 == 1
    if on_globe:
        present = [*north, *east]
        first = table.numbers(north[0], optional=optional)
        second = table.numbers(east[0], -180, 180, optional)
        swapped, out_of_range = could_be_swapped(first, second), "must be from -90 to 90"
        table.refuse(swapped, north[0], f"{out_of_range}; {SWAPPED_QUESTION}")
        table.refuse(abs(first) > 90, north[0], out_of_range)
    elif present == ["x", "y"]:
        first, second = (table.numbers(field, optional=optional) for field in present)
    else:
        raise ValueError(
            f"for routes, {table.name} needs either x and y or latitude and longitude; "
            f"it has {', '.join(present) or 'none of them'}"
        )
    for field, other in (present, present[::-1]):
        table.refuse(table.blank(field) & ~table.blank(other), field, f"is empty beside {other}")
    return Coordinates(np.column_stack([first, second]), on_globe, (present[0], present[1]))
