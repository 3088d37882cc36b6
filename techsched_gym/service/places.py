"""Travel times between a depot and the tasks' coordinates."""

from collections.abc import Sequence

import numpy as np

from techsched_gym.files.tables import Table
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import distances

COLUMNS = ("x", "y", "latitude", "longitude", "lat", "lon", "lng", "long")
EARTH_RADIUS = 6371.0088  # kilometres


def travel_times(tasks: Table, depot: Sequence[float], speed: float | None) -> Floats:
    """(n + 1, n + 1), in straight lines or great circles, with the depot first."""
    checks.integer("the number of tasks to route", len(tasks), 0, checks.MAX_CUSTOMERS)
    home = checks.floats("depot", depot, (2,), low=-checks.LARGEST)
    present = [column for column in COLUMNS if column in tasks]
    pace = 1.0 if speed is None else checks.number("speed", speed, checks.SMALLEST)
    if present == ["x", "y"]:
        return (
            distances(np.vstack([home, np.column_stack([tasks.numbers(c) for c in present])]))
            / pace
        )
    north = [column for column in present if column.startswith("lat")]
    east = [column for column in present if column.startswith(("lon", "lng"))]
    if not len(north) == len(east) == len(present) - 1 == 1:
        raise ValueError(
            f"for routes, {tasks.name} needs either x and y or latitude and longitude; "
            f"it has {', '.join(present) or 'none of them'}"
        )
    if speed is None:
        raise ValueError("latitude and longitude need --speed, in kilometres per unit of duration")
    if abs(home[0]) > 90 or abs(home[1]) > 180:
        raise ValueError(
            f"the depot must be latitude,longitude in degrees, got {home[0]:g},{home[1]:g}"
        )
    places = np.column_stack([tasks.numbers(north[0], -90, 90), tasks.numbers(east[0], -180, 180)])
    latitude, longitude = np.radians(np.vstack([home, places])).T
    haversine = (
        np.sin((latitude[:, None] - latitude) / 2) ** 2
        + np.outer(np.cos(latitude), np.cos(latitude))
        * np.sin((longitude[:, None] - longitude) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1))) / pace
