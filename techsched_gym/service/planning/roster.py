"""Decides who works today, and for how long."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from techsched_gym.files.tables.names import match_names, some
from techsched_gym.files.workforces import WorkforceFile
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.service.files.slips import advice_on_unknown
from techsched_gym.service.files.team import Team

WORKING, AWAY, LEFT = "working", "away", "left"


@dataclass(frozen=True, eq=False, kw_only=True)
class Roster:
    """Each technician's attendance and working time."""

    present: Bools  # (K,)
    hours: Floats  # (K,) today; 0 for those who are not present
    usual_hours: Floats  # (K,) on the days to come; 0 for leavers
    status: list[str]
    absent: list[str]  # those who were given as absent, on this run or an earlier one
    notes: list[str]


def make_roster(
    file: WorkforceFile,
    capacity: float,
    team: Team | None,
    hours: Mapping[str, float],
    absent: Sequence[str],
    present: Sequence[str],
    was_absent: Sequence[str],
) -> Roster:
    """Returns the roster. `hours` and `absent` override the team file, but a leaver never works.

    Those in `was_absent`, whom an earlier plan records, stay away unless they are `present`.
    """
    names = file.workforce.technicians
    usual = checks.capacity(capacity, len(names))
    expected = np.ones(len(names), bool)
    if team is not None:
        _check_unit(team, usual.max())
        expected = team.listed & (team.hours != 0)
        usual = np.where(team.hours > 0, team.hours, usual)
    for name, value in hours.items():
        usual[_index(name, names)] = checks.number(f"the hours of {name}", value)
    gone, back, earlier = (_marked(each, names) for each in (absent, present, was_absent))
    if both := [*compress(names, gone & back)]:
        raise ValueError(f"both --absent and --present name {some(both)}")
    if left := [*compress(names, back & ~file.active)]:
        raise ValueError(f"--present names {some(left)}, whom the workforce file has as not active")
    if team is not None and (off := [*compress(names, back & ~expected)]):
        raise ValueError(
            f"--present names {some(off)}, who by {team.table.name} does not work today. "
            "Give their shift there"
        )
    notes = _leavers_note(file)
    if still := [*compress(names, earlier & ~gone & ~back)]:
        notes.append(
            f"Still away, as in the earlier plan: {', '.join(still)}. "
            "--present NAME brings someone back."
        )
    gone |= earlier & ~back
    works = expected & ~gone & file.active
    return Roster(
        present=works,
        hours=usual * works,
        usual_hours=usual * file.active,
        status=np.select([works, file.active], [WORKING, AWAY], LEFT).tolist(),
        absent=[*compress(names, gone)],
        notes=notes,
    )


def _marked(given: Sequence[str], names: Sequence[str]) -> Bools:
    """Returns which of the `names` are given."""
    indices = [_index(name, names) for name in ([given] if isinstance(given, str) else given)]
    return np.isin(np.arange(len(names)), indices)


def _index(name: str, names: Sequence[str]) -> int:
    (index,) = match_names([str(name)], names)
    if index < 0:
        advice = advice_on_unknown("technician", str(name), names)
        raise ValueError(f"unknown technician {name!r}; {advice}")
    return int(index)


def _check_unit(team: Team, capacity: float) -> None:
    """Refuses a team file whose hours seem to be in a larger unit than the capacity."""
    longest = np.fmax.reduce(team.hours)
    if capacity > 24 and 0 < longest < capacity / 24:
        raise ValueError(
            f"{team.table.name}: hours of at most {longest:g} beside a capacity of {capacity:g}. "
            "Give them in the unit of the durations, or as 7:30 with --time-unit"
        )


def _leavers_note(file: WorkforceFile) -> list[str]:
    """Returns a note that names the people who are no longer active, if there are any."""
    people = zip(file.workforce.technicians, file.last_worked, file.active, strict=True)
    leavers = [
        name + (f" (last worked {last})" if last else "")
        for name, last, active in people
        if not active
    ]
    remedy = "The workforce file's column active sets this."
    return [f"Left out as no longer active: {some(leavers, show=str)}. {remedy}"] if leavers else []
