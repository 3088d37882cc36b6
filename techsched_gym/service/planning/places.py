"""Finds where the tasks and the homes are, and the travel times between them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from techsched_gym.files.tables.names import match_names, some
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.coordinates import (
    SWAPPED_QUESTION,
    Coordinates,
    could_be_swapped,
    has_coordinates,
    read_coordinates,
)
from techsched_gym.service.files.tasks import Tasks
from techsched_gym.service.files.travel import DEPOT, TravelTable
from techsched_gym.service.planning.geography import (
    great_circles,
    refuse_wrong_places,
    straight_lines,
)
from techsched_gym.service.planning.inputs import Inputs
from techsched_gym.service.solvers.visits.day import Travel

_ADDRESS = re.compile(
    r"ad+res|street|post ?code|postal|\b(?:zip|city|town|location|site|plz|ort|rue|ville|calle)\b"
    r"|strasse|straat|anschrift|direccion|indirizzo|endereco|morada|\b(?:lane|road|avenue|rd|ave)\b"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """The travel times and the map. Entries for unusable rows mean nothing.

    The trips of an absent person whose home is unknown take no time.
    """

    travel: Travel  # over all tasks and technicians
    has_travel: bool = True  # False if the day has no places, so that all those times are 0
    one_depot: bool = False  # whether everyone starts from the depot
    tasks: Coordinates | None = None  # for the map
    homes: Floats | None = None  # (K, 2)


def make_places(
    inputs: Inputs, present: Bools, depot: Sequence[float] | None, speed: float | None
) -> Places | None:
    """Returns the day's places, or None if nothing in the inputs asks for routes or times."""
    tasks, matrix, names = inputs.tasks, inputs.matrix, inputs.file.workforce.technicians
    homes = inputs.team.homes if inputs.team else None
    located = depot is not None or homes is not None
    if speed is not None and (matrix or not located):
        raise ValueError(
            "--speed is not used with --travel, which has the times"
            if matrix
            else "--speed is for routes, which also need --depot, or homes in the --team file"
        )
    if not (located or matrix):
        _note_no_travel(tasks)
    elif matrix and (located or has_coordinates(tasks.table)):
        tasks.table.note(f"Coordinates serve only the map, as {matrix.name} has the travel times.")
    needs_times = tasks.windows.any_given or (tasks.crew > 1).any() or inputs.midday is not None
    if not (located or matrix or needs_times):
        return None
    checks.integer("the number of tasks to route", len(tasks), 0, checks.MAX_CUSTOMERS)
    if matrix is not None:
        travel = _travel_from_table(matrix, tasks, names, present)
        if not has_coordinates(tasks.table):
            return Places(travel=travel)
        sites = read_coordinates(tasks.table, optional=True)  # These serve only the map.
        return Places(travel=travel, tasks=sites, homes=_starts(len(names), sites, homes, depot))
    if not located:  # The plan needs times, but travel takes none.
        none = np.zeros((len(names), len(tasks)))
        between = np.zeros((len(tasks), len(tasks)))
        return Places(travel=Travel(between=between, out=none, back=none), has_travel=False)

    sites = read_coordinates(tasks.table)
    starts = _starts(len(names), sites, homes, depot)
    if without_start := [*compress(names, present & np.isnan(starts).any(axis=1))]:
        raise ValueError(f"there is no home for {some(without_start)}; give one, or a --depot")
    if sites.on_globe and speed is None:
        raise ValueError("latitude and longitude need --speed, in kilometres per unit of duration")
    divisor = 1.0 if speed is None else checks.number("speed", speed, checks.SMALLEST)
    if sites.on_globe:
        refuse_wrong_places(tasks, sites, _labelled_starts(starts, names, present, homes))
    distances = great_circles if sites.on_globe else straight_lines
    points = np.nan_to_num(sites.points)
    out = np.nan_to_num(distances(starts, points)) / divisor
    travel = Travel(between=distances(points, points) / divisor, out=out, back=out)
    return Places(travel=travel, one_depot=homes is None, tasks=sites, homes=starts)


def _note_no_travel(tasks: Tasks) -> None:
    """Says that the plan allows no time for travel, if the tasks seem to be in different places."""
    table = tasks.table
    if has_coordinates(table):
        table.note("The tasks have coordinates; give --depot for routes that count travel.")
        return
    for column in table.unused_columns():
        texts = (column.title, *map(str, column.cells[:3]))
        if "mail" not in column.title.lower() and any(_ADDRESS.search(words_of(t)) for t in texts):
            table.note(
                f"{table.name} has {column.title!r} but no coordinates, so the plan allows no "
                "travel time. Add latitude and longitude, or give --travel."
            )
            return


def _starts(
    people: int, sites: Coordinates, homes: Coordinates | None, depot: Sequence[float] | None
) -> Floats:
    """Returns (K, 2): each person's home, or else the depot, or else NaN."""
    starts = np.full((people, 2), np.nan)
    if depot is not None:
        starts[:] = point = checks.floats("depot", depot, (2,), low=-checks.LARGEST)
        if sites.on_globe and (abs(point[0]) > 90 or abs(point[1]) > 180):
            advice = f"; {SWAPPED_QUESTION}" if could_be_swapped(point[0], point[1]) else ""
            raise ValueError(
                "the depot must be latitude,longitude in degrees, "
                f"got {point[0]:g},{point[1]:g}{advice}"
            )
    if homes is None:
        return starts
    if homes.on_globe != sites.on_globe:
        raise ValueError("the homes and the tasks must both have x, y, or both latitude, longitude")
    return np.where(np.isnan(homes.points), starts, homes.points)


def _labelled_starts(
    starts: Floats, names: Sequence[str], present: Bools, homes: Coordinates | None
) -> dict[str, Floats]:
    """Returns the places that people start from today, by their names in messages."""
    at_home = np.zeros(len(names), bool)
    if homes is not None:
        at_home[:] = ~np.isnan(homes.points).any(axis=1)
    return {
        f"the home of {names[k]!r} in the --team file" if at_home[k] else "the --depot": starts[k]
        for k in np.flatnonzero(present).tolist()
    }


def _travel_from_table(
    matrix: TravelTable, tasks: Tasks, names: Sequence[str], present: Bools
) -> Travel:
    """Looks up the travel times. A person who is not in the table starts from the depot."""
    site, home, (base,) = (match_names(each, matrix.places) for each in (tasks.ids, names, [DEPOT]))
    tasks.table.refuse(site < 0, "task_id", f"is not in {matrix.name}")
    if twice := [*compress(names, present & (home >= 0) & np.isin(home, site))]:
        raise ValueError(f"{matrix.name}: {some(twice)} could be a technician or a task_id")
    home = np.where(home < 0, base, home)
    if without_start := [*compress(names, present & (home < 0))]:
        raise ValueError(
            f"{matrix.name} has neither a place {DEPOT!r} nor one for {some(without_start)}"
        )
    has_start = (home >= 0)[:, None]
    return Travel(
        between=matrix.times[np.ix_(site, site)],
        out=matrix.times[np.ix_(home, site)] * has_start,
        back=matrix.times[np.ix_(site, home)].T * has_start,
    )
