"""Combines today's tasks and people: who may do each task, and how long it would take them."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from techsched_gym.files.tables.names import some
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.workforces import usual_durations
from techsched_gym.service.planning.calendar import days_until_due
from techsched_gym.service.planning.inputs import Inputs
from techsched_gym.service.planning.midday import earlier_breaks, match_rows, pausing_freely
from techsched_gym.service.planning.places import Places
from techsched_gym.service.planning.progress import DaySoFar
from techsched_gym.service.planning.roster import Roster
from techsched_gym.service.planning.times import Times


@dataclass(frozen=True)
class Rules:
    """The dispatcher's settings. `plan` describes them."""

    balance: float  # percent
    max_overtime: float  # may be infinite
    allow_untried: bool
    effort: int | None
    seed: int
    unlimited_hires: list[str]  # those who were given without a list of types


class Today:
    """The problem of planning today. Its arrays cover all technicians and all the tasks' rows.

    A task for a crew has a row for each of its people. Only the `plannable` rows go to a solver.
    Each of the others has a text in `reasons`.
    """

    def __init__(
        self, inputs: Inputs, roster: Roster, times: Times, places: Places | None, rules: Rules
    ) -> None:
        self.file, self.tasks, self.history = inputs.file, inputs.tasks, inputs.history
        self.team = inputs.team
        self.is_hire, self.is_new_type = inputs.is_hire, inputs.is_new_type
        self.roster, self.times, self.places, self.rules = roster, times, places, rules
        self.workforce, tasks = self.file.workforce, self.tasks
        self.time = self.workforce.service_time()  # (K, R), for a task of the usual size
        self.most_jobs = np.nan_to_num(self.file.most_jobs_in_a_day, nan=np.inf).clip(1)  # (K,)
        self.max_load = np.where(roster.present, roster.hours + rules.max_overtime, 0.0)  # (K,)
        self.has_breaks = bool(np.isfinite(times.breaks[roster.present]).any())
        # A task's size is its estimate as a multiple of its type's usual duration.
        size = tasks.estimate / usual_durations(self.file)[tasks.task_type]
        self.size = np.nan_to_num(size, nan=1.0)  # (n,)

        self.midday = midday = inputs.midday
        self.now = midday.now if midday else 0.0
        self.has_earlier_plan = bool(midday and midday.file.is_given)
        self.earlier_row = match_rows(midday, tasks) if midday else np.full(len(tasks), -1)
        self.earlier_person, self.has_begun = np.full(len(tasks), -1), np.zeros(len(tasks), bool)
        # A plan without times lets a job run across a break, and so does a change to such a plan.
        self.pauses_freely, self.earlier_breaks = np.zeros(len(tasks), bool), times.breaks
        self.so_far: DaySoFar | None = None
        if midday and places and self.has_earlier_plan:
            travel, rows = places.travel, self.earlier_row
            trip_home = np.zeros(len(midday.file.ids) + 1)
            trip_home[rows] = travel.back[np.append(midday.file.person, -1)[rows], range(len(rows))]
            breaks = earlier_breaks(midday, times, trip_home)
            if not places.has_travel:
                self.pauses_freely = pausing_freely(midday, breaks)[rows]
            durations = self.sized(self.time, np.arange(len(tasks)))
            self.so_far = DaySoFar(midday, tasks, rows, times, travel.between, durations, breaks)
            self.earlier_person, self.has_begun = self.so_far.person, self.so_far.has_begun
            self.earlier_breaks = self.so_far.breaks

        self.days_left = days_until_due(tasks, inputs.weekdays)  # (n,)
        self.is_overdue = self.days_left < 0
        self.can_wait = (self.days_left > 0) & ~self.has_begun & ~tasks.started
        self.able, helpers = self._able()  # (K, R)
        self.has_skills = self._has_skills()  # (K, n)
        self._may_do_type = helpers[:, tasks.task_type]  # (K, n)
        self._helpers = self._may_do_type & self.has_skills
        self.reasons = self._reasons()
        self.can_wait &= self._whole_crew(tasks.table.usable)
        self.is_plannable = np.array([not reason for reason in self.reasons], bool)
        self.plannable = np.flatnonzero(self.is_plannable)
        self.is_due = self.is_plannable & ~self.can_wait
        # Tasks that can wait come last. Within one priority, overdue tasks come first, and then
        # pinned ones.
        order = (
            2 * (tasks.rank + (tasks.rank.max(initial=0) + 1) * ~self.can_wait) + self.is_overdue
        )
        self.priority = np.unique(order, return_inverse=True)[1]
        is_pinned = ~self._whole_crew(tasks.pinned < 0)
        self.rank = np.unique(2 * self.priority + is_pinned, return_inverse=True)[1]

    def with_breaks(self, breaks: Floats | None) -> Self:
        """Returns the day with its floating breaks at these (K, B, 2) times, if there are any."""
        today = copy(self)
        if breaks is not None:
            today.times = replace(self.times, breaks=breaks)
        return today

    def _has_skills(self) -> Bools:
        """Returns (K, n): who has all that each row needs. If no file says who has what, all do."""
        if self.team is None or self.team.skills is None:
            return np.ones((len(self.time), len(self.tasks)), bool)
        return np.array(
            [[needs <= has for needs in self.tasks.skills] for has in self.team.skills], bool
        )

    def _whole_crew(self, rows: Bools) -> Bools:
        """Returns the rows of the tasks all of whose rows are among these."""
        return np.bincount(self.tasks.first_row, ~rows)[self.tasks.first_row] == 0

    def _able(self) -> tuple[Bools, Bools]:
        """Returns (K, R): who may be given each type today, and who may help with it in a crew.

        The first are the new hires, and the people with working time who have done the type. If
        nobody has, they are the qualified people with working time, or else all who are present.
        """
        may = self.workforce.qualified & self.roster.present[:, None]
        with_hours = may & (self.roster.hours > 0)[:, None]
        able = with_hours & (self.rules.allow_untried | ~self.file.untried)
        for fallback in (with_hours, may):
            able = np.where(able.any(axis=0), able, fallback)
        return able | (with_hours & self.is_hire[:, None]), able | with_hours

    def _reasons(self) -> list[str]:
        """Returns why each task cannot be planned, or an empty text if it can be."""
        tasks, table = self.tasks, self.tasks.table
        is_open = table.usable & ~self.has_begun
        available = self._may_do_type.sum(axis=0)
        unstaffed = is_open & (tasks.pinned < 0) & (available == 0)
        too_few = is_open & ~unstaffed & (tasks.crew > 1) & (available < tasks.crew)
        # Without a limit on overtime, the user expects a first plan to serve every due task.
        if np.isinf(self.rules.max_overtime) and self.midday is None:
            due = ~self.can_wait
            table.refuse(unstaffed & due, "task_type", "can be done by nobody who is present")
            table.refuse(too_few & due, "crew", "is more than the people present who may do it")
        reasons = table.causes()
        for task in np.flatnonzero(unstaffed):
            reasons[task] = "nobody who works today may do this type"
        for task in np.flatnonzero(too_few):
            crew = tasks.crew[task]
            reasons[task] = f"needs {crew} people, and only {available[task]} today may do it"
        for task in np.flatnonzero(is_open & ~unstaffed & ~too_few & ~self.has_skills.all(axis=0)):
            reasons[task] = reasons[task] or self._lack_of_skills(int(task))
        for task in np.flatnonzero(is_open & table.usable & (tasks.pinned >= 0)):
            k = tasks.pinned[task]
            pinned = f"pinned to {self.workforce.technicians[k]}, who"
            if not self.roster.present[k]:
                reasons[task] = f"{pinned} {'is away today' if self.file.active[k] else 'has left'}"
            elif not self.workforce.qualified[k, tasks.task_type[task]]:
                reasons[task] = f"{pinned} has no row for this type in the workforce file"
            elif self.team and self.team.skills and not self.has_skills[k, task]:
                reasons[task] = f"{pinned} lacks {_named(tasks.skills[task] - self.team.skills[k])}"
        for task in np.flatnonzero(self.so_far.is_done_by_unknown if self.so_far else []):
            reasons[task] = "is done already, as it has an actual end"
        for row, first in enumerate(tasks.first_row.tolist()):
            reasons[first] = reasons[first] or reasons[row]
        return [reasons[first] for first in tasks.first_row.tolist()]

    def _lack_of_skills(self, task: int) -> str:
        """Returns why too few people have the skills for a task, or an empty text if enough do."""
        tasks, rows = self.tasks, self.tasks.rows_of(task)
        needs, people = _named(tasks.skills[task]), self._helpers[:, rows].any(axis=1).sum()
        if not self.has_skills[self.roster.present, task].any():
            return f"nobody who works today has {needs}"
        if tasks.pinned[task] < 0 and not self._helpers[:, task].any():
            return f"nobody who works today may do this type and has {needs}"
        if 1 < tasks.crew[task] > people:
            return (
                f"needs {tasks.crew[task]} people with {needs}, and only {people} today may do it"
            )
        return ""

    def allowed(self, rows: Ints) -> Bools:
        """Returns (K, len(rows)): who may be given each row.

        People who have not done the type are used if too few of those with the skills have. Whoever
        had a task in the earlier plan may keep it, and must if it is under way.
        """
        tasks, everyone = self.tasks, np.arange(len(self.time))[:, None]
        types, earlier = tasks.task_type[rows], self.earlier_person[rows]
        able, helpers = self.able[:, types] & self.has_skills[:, rows], self._helpers[:, rows]
        allowed = np.where(tasks.place_in_crew[rows] >= able.sum(axis=0), helpers, able)
        keeps = (everyone == earlier) & helpers
        allowed = np.where(tasks.started[rows] & keeps.any(axis=0), keeps, allowed | keeps)
        allowed = np.where(tasks.pinned[rows] >= 0, everyone == tasks.pinned[rows], allowed)
        return np.where(self.has_begun[rows], everyone == earlier, allowed)

    def earlier(self, values: Floats) -> Floats:
        """Returns (n,): each row's value in a column of the earlier plan, or NaN if it had none."""
        return np.append(values, np.nan)[self.earlier_row]

    def sized(self, per_type: Floats, tasks: Ints) -> Floats:
        """Returns (K, len(tasks)) times or prices: the (K, R) ones, scaled by each task's size."""
        return np.ascontiguousarray(per_type[:, self.tasks.task_type[tasks]] * self.size[tasks])

    def durations(self, assignee: Ints) -> Floats:
        """Returns (n,): each task's duration for its technician, or NaN if it has none.

        A crew takes as long as its slowest member. A task that has begun takes what it does.
        """
        own = self.time[assignee, self.tasks.task_type] * self.size
        durations = np.zeros(len(assignee))
        np.maximum.at(durations, self.tasks.first_row, own)
        durations = durations[self.tasks.first_row]
        if self.midday and (so_far := self.so_far):
            differs = abs(so_far.duration - durations) > self.midday.file.rounding
            is_known = so_far.is_revised | (self.has_begun & differs)
            durations = np.where(is_known, so_far.duration, durations)
        return np.where(assignee >= 0, durations, np.nan)

    def service_time(self, assignee: Ints) -> float:
        """Returns the total duration of the tasks that have a technician."""
        return float(np.nansum(self.durations(assignee)))

    def totals(self, assignee: Ints, weights: Floats | None = None) -> Floats:
        """Returns (K, R): each person's number of tasks of each type, or their total weight."""
        totals, done = np.zeros(self.time.shape), assignee >= 0
        amounts = 1.0 if weights is None else weights[done]
        np.add.at(totals, (assignee[done], self.tasks.task_type[done]), amounts)
        return totals

    def describe_candidates(self, task: int) -> str:
        """Returns words for who could do the task, to end the reason why it is unassigned."""
        able = np.flatnonzero(self.allowed(self.tasks.rows_of(task)).any(axis=1))
        if len(able) > 1:
            return f"any of the {len(able)} who can do it"
        pinned = self.tasks.pinned[task] >= 0
        why = "to whom it is pinned" if pinned else "who alone can do it today"
        return f"{self.workforce.technicians[able[0]]}, {why}"


def _named(skills: frozenset[str]) -> str:
    return f"the skill{'s' * (len(skills) > 1)} {some(sorted(skills))}"
