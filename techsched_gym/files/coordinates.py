"""A table's places: x and y, or latitude and longitude."""

from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables import Table
from techsched_gym.model.checks import Floats

FIELDS = ("x", "y", "latitude", "longitude", "lat", "lon", "lng", "long")


class Coordinates(NamedTuple):
    points: Floats  # (rows, 2): x and y, or latitude and longitude; NaN where there are none
    on_globe: bool


def has_coordinates(table: Table) -> bool:
    return any(field in table for field in FIELDS)


def read_coordinates(table: Table, optional: bool = False) -> Coordinates:
    """With `optional`, a row may leave both of its numbers out."""
    present = [field for field in FIELDS if field in table]
    north = [field for field in present if field.startswith("lat")]
    east = [field for field in present if field.startswith(("lon", "lng"))]
    on_globe = len(north) == len(east) == len(present) - 1 == 1
    if on_globe:
        present = [*north, *east]
        first = table.numbers(north[0], -90, 90, optional)
        second = table.numbers(east[0], -180, 180, optional)
    elif present == ["x", "y"]:
        first, second = (table.numbers(field, optional=optional) for field in present)
    else:
        raise ValueError(
            f"for routes, {table.name} needs either x and y or latitude and longitude; "
            f"it has {', '.join(present) or 'none of them'}"
        )
    for field, other in (present, present[::-1]):
        table.refuse(table.blank(field) & ~table.blank(other), field, f"is empty beside {other}")
    return Coordinates(points=np.column_stack([first, second]), on_globe=on_globe)
