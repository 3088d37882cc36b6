"""Gathers what a day sheet shows. All text is plain, and is escaped when the HTML is built."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Table
from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.dates import iso_date
from techsched_gym.files.tables.names import counted
from techsched_gym.model.checks import Floats
from techsched_gym.service.files import coordinates
from techsched_gym.service.files.plans import decimals_for
from techsched_gym.service.planning import flags
from techsched_gym.service.planning.changes import COLUMNS
from techsched_gym.service.planning.coverage import PRACTICE
from techsched_gym.service.planning.places import Places
from techsched_gym.service.planning.roster import AWAY
from techsched_gym.service.planning.solution import Solution
from techsched_gym.service.planning.tables import task_times
from techsched_gym.service.planning.today import Today
from techsched_gym.service.sheets.links import Text, address_in, map_link, with_phone_links
from techsched_gym.service.working_time import time_before_work

if TYPE_CHECKING:
    from techsched_gym.service.planning.result import DayPlan

SHOWN_OTHERWISE = ("earliest", "latest", "crew", "due", *coordinates.FIELDS)  # and not as details
# A workbook's dates come with a time of midnight, and its times with seconds.
_NEEDLESS_ZEROS = re.compile(r"(?<=^\d{4}-\d\d-\d\d) 00:00:00$|(?<=\d:\d\d):00$")


class Point(NamedTuple):
    """A location on the map, in the same unit of distance along both axes."""

    east: float
    north: float


class Details(NamedTuple):
    """What the user's own columns say about a job."""

    cells: list[tuple[str, list[Text]]]  # each with its header
    map_link: str  # empty if the place is unknown


class Listing(NamedTuple):
    """A table of text."""

    header: list[str]
    rows: list[list[str]]
    details: Sequence[Details] = ()  # to put under each row, if the rows are jobs


@dataclass(frozen=True, kw_only=True)
class Job:
    """One job on a technician's part of the sheet."""

    departs: float  # This and the next three are times of day, for the timeline.
    arrives: float
    starts: float
    ends: float
    cells: dict[str, str]  # its row in the table, by column
    details: Details
    place: Point | None


class Break(NamedTuple):
    """A break, or the time between two parts of a split shift."""

    starts: float
    ends: float
    text: str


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


class DaySheet:
    """The parts of one day sheet, in the plan's unit of time. `rows` has all the tasks' rows."""

    def __init__(
        self, today: Today, solution: Solution, rows: pd.DataFrame, plan: "DayPlan"
    ) -> None:
        self._today, self._solution, self._plan = today, solution, plan
        self._rows = rows[["expected_duration", "note", "reason"]].to_dict("records")
        self._starts, self._ends = task_times(today, solution.assignee, solution.timetable)
        self._decimals = decimals_for(plan.assignments["expected_duration"])
        self._sites, self._homes = _map_points(today.places)
        left = (solution.assignee < 0) & (today.tasks.place_in_crew == 0)
        self._unassigned_tasks = np.flatnonzero(left & ~today.can_wait).tolist()
        self._waiting_tasks = np.flatnonzero(left & today.can_wait).tolist()
        table = today.tasks.table
        hidden = {table.column(field).title for field in SHOWN_OTHERWISE if field in table}
        self._given = {t: cells for t, cells in today.tasks.given.items() if t not in hidden}
        self._positions = _positions_on_globe(table)

        date, seconds = plan.date or datetime.date.today(), today.times.seconds_per_unit
        self.date = f"{'' if plan.date else 'Made on '}{date:%A} {date}"
        self.date += f", as of {self.moment(today.now)}" * (today.now > 0)
        self.hour = 3600 / seconds if seconds else None  # in the plan's unit, with clock times
        shown = today.roster.present | (plan.loads["tasks"] > 0).to_numpy()
        self.people = [self._person(k) for k in np.flatnonzero(shown).tolist()]
        self.away = plan.loads["technician"][(plan.loads["status"] == AWAY) & ~shown].tolist()
        self.unvisited = [site for i in self._unassigned_tasks if (site := _point(self._sites, i))]
        self.notes = plan.notes

    def _duration(self, time: float) -> str:
        if (seconds := self._today.times.seconds_per_unit) is None:
            return f"{time:,.{self._decimals}f}"
        hours, minutes = divmod(round(time * seconds / 60), 60)
        return f"{hours} h {minutes:02}" if hours else f"{minutes} min"

    def moment(self, time: float) -> str:
        times = self._today.times
        return times.clock(time) if times.seconds_per_unit else f"{round(time, self._decimals):g}"

    def _window(self, task: int) -> str:
        times = self._today.times
        gaps = times.gaps[task][np.isfinite(times.gaps[task, :, 0])]
        ranges = np.hstack([times.earliest[task], gaps.ravel(), times.latest[task]]).reshape(-1, 2)
        return ", ".join(self._range(earliest, latest) for earliest, latest in ranges.tolist())

    def _range(self, earliest: float, latest: float) -> str:
        if np.isinf(latest):
            return f"from {self.moment(earliest)}" if earliest else ""
        if earliest == latest:
            return f"at {self.moment(latest)}"
        opens = f"{self.moment(earliest)} to" if earliest else "by"
        return f"{opens} {self.moment(latest)}"

    def _details(self, task: int) -> Details:
        """Returns the task's cells in the user's own columns, and its links."""
        cells = {title: column[task] for title, column in self._given.items()}
        return _details(cells, self._positions[task])

    def _job(self, task: int) -> Job:
        today, timetable, assignee = self._today, self._solution.timetable, self._solution.assignee
        start, row = self._starts[task], self._rows[task]
        arrival, leg = (timetable.arrival[task], timetable.leg[task]) if timetable else (start, 0.0)
        crew = assignee[today.tasks.rows_of(task)]
        when = "" if timetable is None else self.moment(start)
        cells = {
            "Start": when + " (begun)" * bool(today.has_begun[task]),
            "Job": today.tasks.ids[task],
            "Type": today.tasks.type_names[task],
            "Takes": self._duration(row["expected_duration"]),
            "Window": self._window(task),
            "Due": iso_date(today.tasks.due[task]) if today.days_left[task] > 0 else "",
            "With": ", ".join(today.workforce.technicians[k] for k in crew if k != assignee[task]),
            "Note": row["note"].partition(flags.EARLY)[0].rstrip("; "),
        }
        return Job(
            departs=float(time_before_work(today.times.breaks[assignee[task]], arrival, leg)),
            arrives=arrival,
            starts=start,
            ends=self._ends[task],
            cells=cells,
            details=self._details(task),
            place=_point(self._sites, task),
        )

    def _person(self, k: int) -> Person:
        """Returns technician k's part of the sheet."""
        today, timetable, load = self._today, self._solution.timetable, self._plan.loads.iloc[k]
        tasks = np.flatnonzero(self._solution.assignee == k)
        tasks = tasks[np.argsort(self._starts[tasks], kind="stable")]
        jobs, shift_start = list(map(self._job, tasks.tolist())), today.times.shift_start[k]
        finish = timetable.finish[k] if timetable else self._ends[tasks].max(initial=shift_start)
        shift_end, home_trip = today.times.shift_end[k], 0.0
        facts = [counted(len(jobs), "job"), self._duration(load["load"])]
        if today.roster.present[k]:
            facts[-1] += f" of {self._duration(load['capacity'])}"
        else:
            shift_end, facts = finish, [*facts, "not working for the rest of the day"]
        if today.places and jobs:
            home_trip = today.places.travel.back[k, tasks[-1]]
            words = ("leaves", "back") if today.places.has_travel else ("starts", "ends")
            facts.append(
                f"{words[0]} {self.moment(jobs[0].departs)}, {words[1]} {self.moment(finish)}"
            )
        return Person(
            name=load["technician"],
            summary=" · ".join(facts),
            overtime=f"overtime {self._duration(load['overtime'])}" if load["overtime"] else "",
            shift_start=shift_start,
            shift_end=shift_end,
            leaves_for_home=float(time_before_work(today.times.breaks[k], finish, home_trip)),
            finish=finish,
            jobs=jobs,
            breaks=[
                Break(max(a, shift_start), b, f"Break {self.moment(a)} to {self.moment(b)}")
                for a, b in today.times.breaks[k].tolist()
                if b > shift_start and a < max(shift_end, finish)
            ],
            home=_point(self._homes, k),
        )

    def unassigned(self) -> Listing:
        tasks = self._today.tasks
        why = ["; ".join(filter(None, [row["note"], row["reason"]])) for row in self._rows]
        order = sorted(self._unassigned_tasks, key=lambda i: -self._today.priority[i])
        rows = [[tasks.ids[i], tasks.type_names[i], self._window(i), why[i]] for i in order]
        return Listing(["Job", "Type", "Window", "Why"], rows, list(map(self._details, order)))

    def waiting(self) -> Listing:
        tasks, why = self._today.tasks, self._today.reasons
        order = sorted(self._waiting_tasks, key=lambda i: tasks.due[i])
        rows = [[tasks.ids[i], tasks.type_names[i], iso_date(tasks.due[i]), why[i]] for i in order]
        return Listing(["Job", "Type", "Due", "Why"], rows, list(map(self._details, order)))

    def changes(self) -> Listing | None:
        def text(cell: str | float | None) -> str:
            if pd.isna(cell):
                return ""
            return self.moment(cell) if isinstance(cell, float) else str(cell)

        if (changes := self._plan.changes) is None:
            return None
        rows = [list(map(text, row)) for row in changes[COLUMNS].itertuples(index=False)]
        positions = dict(zip(self._today.tasks.ids, self._positions, strict=True))
        details = [
            _details(row.drop(COLUMNS).to_dict(), positions.get(row["task_id"], ""))
            for _, row in changes.iterrows()
        ]
        return Listing(["Job", "Change", "From", "To", "Old start", "New start"], rows, details)

    def coverage(self) -> Listing:
        rows = [
            [task_type, "nobody" if pd.isna(name) else name, str(others), f"{daily:.1f}"]
            for task_type, name, others, daily in self._plan.cover.itertuples(index=False)
        ]
        return Listing(["Type", "Depends on", "Others who have done it", "Jobs a day"], rows)

    def training(self) -> Listing:
        rows = [
            [name, task_type, why, self._duration(now), self._duration(later)]
            for name, task_type, why, now, later in self._plan.training.itertuples(index=False)
        ]
        return Listing(["Who", "On", "Why", "Takes now", f"After {PRACTICE} more"], rows)

    def figures(self) -> dict[str, str]:
        plan = self._plan
        planned = plan.assignments.drop(plan.left_over.index)["task_id"].nunique()
        figures = {
            "jobs planned": f"{planned:,}",
            "unassigned": f"{len(self._unassigned_tasks):,}",
            **({"can wait": f"{len(self._waiting_tasks):,}"} if self._waiting_tasks else {}),
            "on jobs": self._duration(plan.service_time),
        }
        if self._today.places and self._today.places.has_travel:
            figures["travel"] = self._duration(plan.loads["travel"].sum())
        return figures | {"overtime": self._duration(plan.overtime)}


def _details(given: Mapping[str, str | float], position: str) -> Details:
    """Returns a job's cells with their links. `position` is its place on the globe, if known."""
    cells = {title: as_text(cell) for title, cell in given.items()}
    address = address_in(cells)
    shown = [
        (title, list(with_phone_links(title, _NEEDLESS_ZEROS.sub("", text))))
        for title, text in cells.items()
        if text
    ]
    if position and not address:
        shown.append(("Place", [Text(position)]))
    return Details(shown, map_link(position or address) if position or address else "")


def _positions_on_globe(table: Table) -> list[str]:
    """Returns each row's latitude and longitude as text, or an empty string. It needs no routes."""
    fields = [field for field in coordinates.FIELDS if field in table]
    north = next((field for field in fields if field.startswith("lat")), "latitude")
    east = next((field for field in fields if field.startswith(("lon", "lng"))), "longitude")
    points = zip(
        table.loose_numbers(north, -90, 90), table.loose_numbers(east, -180, 180), strict=True
    )
    # Exports write 0, 0 for a place that they do not know.
    return [f"{a:.6f},{b:.6f}" if abs(a) + abs(b) > 0 else "" for a, b in points]


def _map_points(places: Places | None) -> tuple[Floats | None, Floats | None]:
    """Returns the map positions of the tasks and of the homes, east and north on one scale."""
    if places is None or places.tasks is None or places.homes is None:
        return None, None
    sites, homes = places.tasks.points, places.homes
    known = sites[~np.isnan(sites).any(axis=1)]
    if not (places.tasks.on_globe and len(known)):
        return sites, homes

    def flattened(points: Floats) -> Floats:
        east = (points[:, 1] - known[0, 1] + 180) % 360 - 180
        return np.column_stack([east * np.cos(np.radians(known[:, 0].mean())), points[:, 0]])

    return flattened(sites), flattened(homes)


def _point(points: Floats | None, index: int) -> Point | None:
    if points is None or np.isnan(points[index]).any():
        return None
    return Point(east=float(points[index, 0]), north=float(points[index, 1]))
