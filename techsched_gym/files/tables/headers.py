"""Finds the fields that a reader wants among the headers that a file has."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from techsched_gym.files.tables.cells import Cell, as_text

Columns = tuple[int, ...]  # whose cells, joined by a space, make a field; usually just one

# What time trackers, field-service tools and event logs call each field, in ranks. A lower rank
# counts only if the file has nothing of a higher one. A plus joins two columns.
USUAL_HEADERS = {
    "date": (
        "work date, job date, service date, visit date, spent date, date worked, entry date",
        "start date, actual start date, started date, date started",
        "day, completed date, completion date, date completed, completed on",
    ),
    "technician": (
        "technician name, tech, tech name, engineer, mechanic, assigned technician, assigned tech",
        "user, employee, employee name, resource, resource name, org:resource, service resource, "
        "bookable resource, worker, person, staff, staff member, team member, member, operator, "
        "performed by, completed by, technician first name + technician last name",
        "user name, assignee, assigned to, assigned employee, assigned employees, author",
        # Before first and last names, which may be a customer's. `people` finds out if they are.
        "technician id, tech id, employee id, user id, resource id, worker id",
        "full name, first name + last name, first name + surname, forename + surname, "
        "given name + family name, fname + lname",
    ),
    "task_type": (
        "job type, work type, type of work, service type, work order type, activity type",
        "task, task name, activity, activity name, concept:name, service, service item, operation",
    ),
    "duration": (
        "actual duration, actual hours, actual minutes, duration hours, duration minutes, "
        "duration seconds, duration in hours, duration in minutes, duration in seconds, "
        "job duration, time spent, time spent seconds, time taken, hours worked, hours spent, "
        "logged hours, labor hours, labour hours",
        "hours, hrs, minutes, mins, seconds",
    ),
    "start": (
        "actual start, actual start time",
        "start time, start timestamp, start date time, started, started at, time started, begin, "
        "clock in, time in, check in",
        "start date, actual start date",
        "from, time from, from time",
    ),
    "end": (
        "actual end, actual end time, actual finish",
        "end time, end timestamp, end date time, ended, ended at, finish, finish time, finished, "
        "finished at, stop, stop time, complete timestamp, completed at, completion time, "
        "time:timestamp, clock out, time out, check out",
        "end date, actual end date, stop date, finish date",
        "to, time to, to time, until",
    ),
    "period": ("time, times, time range, time slot, slot, from to, start end, time on site",),
    "end_date": ("stop date, finish date, actual end date",),
    "timestamp": ("time:timestamp, event time, event timestamp, complete timestamp",),
    "lifecycle": ("lifecycle:transition, transition",),
    "case": ("case id, case:concept:name",),
    "estimate": (
        "estimated duration, estimated time, estimated hours, estimated minutes, planned duration, "
        "planned time, planned hours, planned minutes, standard time, standard hours",
    ),
    "task_id": ("job id, job #, job no, job number, work order, work order number, ticket", "id"),
}
# A reader that also asks for these fields can do without the one that they stand in for.
SUBSTITUTES = {
    "date": (("start",), ("end",), ("timestamp",)),
    "duration": (("start", "end"), ("period",), ("lifecycle", "timestamp")),
}
SHOWN_HEADERS = 40


def column_key(title: str) -> str:
    """Returns the title without case, spacing or a bracketed unit, so `Task Type` is `tasktype`."""
    text = unicodedata.normalize("NFKC", title).casefold().strip()
    # "Employee?" holds yes or no, and process-mining tools mark their own workings with @@.
    return re.sub(r"[^\w?@#]+|_", "", re.sub(r"(?<=.)[(\[].*[)\]]$", "", text))


@dataclass(frozen=True)
class WantedFields:
    """The fields to look for, and the headers that each may have."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    recognised: Sequence[str] = ()  # the fields that may go by their usual headers
    given: Mapping[str, str] = field(default_factory=dict)  # the user's header for a field
    last_resort: Mapping[str, str] = field(default_factory=dict)  # a rank below the usual headers

    def match(self, row: Sequence[Cell]) -> dict[str, list[Columns]]:
        """Returns the candidate columns for each field that the row, taken as a header, has."""
        header = _Header(row)
        found = {name: self._candidates(name, header) for name in (*self.required, *self.optional)}
        return {name: candidates for name, candidates in found.items() if candidates}

    def _candidates(self, name: str, header: "_Header") -> list[Columns]:
        """Returns the columns with the user's header, or else with the best rank of usual ones."""
        # One set of options serves all of a command's files, so a given header may not be here.
        if name in self.given and (columns := header.as_given(self.given[name])):
            return columns
        ranks = USUAL_HEADERS.get(name, ()) if name in self.recognised else ()
        for rank in (name, *ranks, self.last_resort.get(name, name)):
            if columns := [found for title in rank.split(", ") for found in header.like(title)]:
                return sorted(set(columns))
        return []

    def unmatched(self, row: Sequence[Cell]) -> list[str]:
        """Returns the fields whose given header is not in the row."""
        header = _Header(row)
        return [name for name, title in self.given.items() if not header.as_given(title)]

    def redundant(self, found: Collection[str], unmatched: Collection[str]) -> list[str]:
        """Returns the fields to drop, because other columns give the same and take precedence."""
        named, present = self.given.keys() - set(unmatched), set(found)
        if "period" in named & present:
            return [*present & {"duration", "start", "end"}]
        by_clock = {"start", "end"} <= present & named
        spare = {"duration"} - named if by_clock else set()
        if "duration" in present or {"start", "end"} <= present:
            spare.add("period")
        return [*spare & present]

    def missing(self, row: Sequence[Cell]) -> list[str]:
        """Returns the required fields that the row lacks, and has no substitute for."""
        found = self.match(row).keys()
        absent = [name for name in self.required if name not in found]
        return [n for n in absent if not any(found >= set(way) for way in SUBSTITUTES.get(n, ()))]

    def not_found(self, file: str, rows: Iterable[Sequence[Cell]]) -> ValueError:
        """Returns the error for a file without a complete header. It shows the likeliest row."""
        best = min(rows, key=lambda row: (len(self.missing(row)), -len(titles(row))), default=[])
        missing = self.missing(best)
        if not titles(best):
            return ValueError(f"{file} has no column {', '.join(missing)}: it is empty")
        named = [f"{n} ({self.given[n]!r})" if n in self.given else n for n in missing]
        remedy = " ".join(f"--column {name}=HEADER" for name in missing)
        if "duration" in missing and "start" in self.optional:
            remedy += " (start and end can stand in for duration)"
        return ValueError(
            f"{file} has no column {', '.join(named)}. Its headers are {list_titles(best)}. "
            f"Say which to use with {remedy}"
        )


def titles(row: Sequence[Cell]) -> list[str]:
    """Returns the row's cells that are not blank, as text."""
    return [title for cell in row if (title := as_text(cell).strip())]


def list_titles(row: Sequence[Cell]) -> str:
    """Returns the row's titles in quotes, for a message."""
    shown = [f"{title!r:.50}" for title in titles(row)]
    return ", ".join(shown[:SHOWN_HEADERS]) + ", ..." * (len(shown) > SHOWN_HEADERS)


class _Header:
    """One row, taken as a header, in which columns can be looked up by title."""

    def __init__(self, row: Sequence[Cell]) -> None:
        self._titles = [as_text(cell).strip() for cell in row]
        self._places: dict[str, list[int]] = {}
        for place, title in enumerate(self._titles):
            self._places.setdefault(column_key(title), []).append(place)

    def like(self, title: str) -> list[Columns]:
        """Returns the columns with the same `column_key` as the title. A plus joins two titles."""
        parts = [self._places.get(column_key(part), []) for part in title.split("+")]
        if len(parts) > 1:
            return [tuple(places[0] for places in parts)] if all(parts) else []
        # Time trackers give a duration twice: by the clock, and rounded as a decimal.
        exact = [place for place in parts[0] if "(decimal)" not in self._titles[place].lower()]
        return [(place,) for place in exact or parts[0]]

    def as_given(self, title: str) -> list[Columns]:
        """Returns the columns with exactly this title apart from case, or else those `like` it."""
        wanted = title.strip().casefold()
        same: list[Columns] = [(i,) for i, t in enumerate(self._titles) if t.casefold() == wanted]
        return same or self.like(title)
