"""Computes distances, and refuses latitudes and longitudes that must be mistakes."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from techsched_gym.files.tables.names import some
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.coordinates import Coordinates
from techsched_gym.service.files.tasks import Tasks

EARTH_RADIUS = 6371.0088  # kilometres
FAR = 300  # kilometres from the other places; no land is this near to 0,0
CENTRE_SAMPLE = 200  # places


def straight_lines(origins: Floats, ends: Floats) -> Floats:
    """Returns the Euclidean distance from each origin to each end."""
    return np.hypot(origins[:, :1] - ends[:, 0], origins[:, 1:] - ends[:, 1])


def great_circles(origins: Floats, ends: Floats) -> Floats:
    """Returns the kilometres from each origin to each end, by the haversine formula."""
    (north, east), (to_north, to_east) = np.radians(origins).T[..., None], np.radians(ends).T
    haversine = np.sin((north - to_north) / 2) ** 2
    haversine += np.cos(north) * np.cos(to_north) * np.sin((east - to_east) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def refuse_wrong_places(tasks: Tasks, sites: Coordinates, starts: Mapping[str, Floats]) -> None:
    """Refuses a far place that is at 0,0, or whose latitude and longitude are swapped.

    Args:
        tasks: Today's tasks. With `skip_bad_rows`, those at such a place are marked unusable.
        sites: The tasks' latitudes and longitudes.
        starts: The depot and the homes, by their names in messages.
    """
    table, latitude = tasks.table, sites.fields[0]
    start_points = np.reshape(list(starts.values()), (-1, 2))
    known = np.vstack([sites.points[table.usable], start_points])
    known = known[known.any(axis=1)]
    if not len(known):
        return
    centre = _centre(known)
    near = f"{centre[0]:g},{centre[1]:g}"

    faults = _zero_or_swapped(start_points, centre)
    for (label, point), at_zero, swapped in zip(starts.items(), *faults, strict=True):
        if at_zero:
            raise ValueError(
                f"{label} is at 0,0, which is in the Atlantic Ocean, and the other places are "
                f"near {near}. Give its real latitude and longitude"
            )
        if swapped:
            raise ValueError(
                f"{label} is at {point[0]:g},{point[1]:g}, but the other places are near {near}. "
                "Latitude and longitude are swapped, either there or in the other places. "
                "The latitude comes first"
            )

    at_zero, swapped = (fault & table.usable for fault in _zero_or_swapped(sites.points, centre))
    table.refuse(
        at_zero,
        latitude,
        "and longitude are 0,0, which is in the Atlantic Ocean; the address was probably not "
        f"found, so give the real place of {some([*compress(tasks.ids, at_zero)])}",
    )
    table.refuse(
        swapped,
        latitude,
        f"and longitude look swapped; the other places are near {near}, so exchange the two "
        f"numbers of {some([*compress(tasks.ids, swapped)])}",
    )


def _centre(points: Floats) -> Floats:
    """Returns the place nearest to all the others, which a few wrong places do not move."""
    sample = points[:: 1 + len(points) // CENTRE_SAMPLE]
    return sample[great_circles(sample, sample).sum(axis=1).argmin()]


def _zero_or_swapped(points: Floats, centre: Floats) -> tuple[Bools, Bools]:
    """Returns which far points are at 0,0, and which a swap would bring ten times nearer."""
    (distance,) = great_circles(centre[None], points)
    (if_swapped,) = great_circles(centre[None], points[:, ::-1])
    far = distance > FAR
    return far & ~points.any(axis=1), far & (if_swapped < np.minimum(distance / 10, FAR))
