"""Works out which jobs have begun by now, and when they end.

The tasks file decides. Where it is silent, the earlier plan's times are presumed, but never so that
someone is at two jobs at once.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from techsched_gym.files.tables.names import some
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.service.files.tasks import Tasks
from techsched_gym.service.planning.midday import Midday
from techsched_gym.service.planning.times import Times
from techsched_gym.service.working_time import (
    moved,
    time_after_work,
    time_before_work,
    working_time,
)


class DaySoFar:
    """The jobs that have begun, among the n rows of the tasks.

    Args:
        midday: The earlier plan, the time, and the actual times in the tasks file.
        tasks: The tasks.
        earlier_row: (n,) Each one's row in the earlier plan, or -1.
        times: The shifts and the windows.
        between: (n, n) The travel times.
        durations: (K, n) How long each person would take, by today's files.
        breaks: (K, B, 2) The breaks as the earlier plan had them.

    Attributes:
        person: (n,) Who has begun the job, or else who had it in the earlier plan, or -1.
        start: (n,) When the job began, or NaN if it has not.
        duration: (n,) The working time from then until it ends.
        order: The rows that have begun, in the order in which they did.
        is_revised: (n,) The job has begun, and its times are not simply those of the earlier plan.
        has_begun: (n,) The rows that have a start.
        is_done_by_unknown: (n,) The job has an actual end, but no file says who did it.
        opens: (n,) When the window opens that its start in the earlier plan is in, or before.
        is_rebooked: (n,) It has not begun, and its window opens after its start in that plan.
        breaks: The breaks, with a floating one put off if a job is known to have run into it.
    """

    def __init__(
        self,
        midday: Midday,
        tasks: Tasks,
        earlier_row: Ints,
        times: Times,
        between: Floats,
        durations: Floats,
        breaks: Floats,
    ) -> None:
        file, said, n = midday.file, tasks.statuses, len(tasks)
        self._tasks, self._times, self._between, self._durations = tasks, times, between, durations
        self._now, self._slack, self._plan_name = midday.now, 2 * file.rounding, file.table.name
        self._planned = np.append(file.start, np.nan)[earlier_row]
        self._actual_start, self._actual_end, self._expected_end = midday.reported
        self.person, self.breaks = np.append(file.person, -1)[earlier_row], breaks.copy()
        self.duration = np.append(file.duration, np.nan)[earlier_row]
        self.start, self._end = np.full((2, n), np.nan)
        self.is_revised, self._overruns, self._overlaps = np.zeros((3, n), bool)

        was_to_begin = np.append(midday.was_to_begin, False)[earlier_row]
        self.opens = opens = np.fmax.reduce(
            np.where(
                times.gaps[..., 0] + self._slack < self._planned[:, None], times.gaps[..., 1], 0
            ),
            axis=1,
            initial=0,
        ).clip(times.earliest)
        opens_later = opens > self._planned + self._slack
        awaits_window = opens_later & (opens > self._now) & said.is_listed
        has_times = ~np.isnan(midday.reported[:2]).all(axis=0) & ~(said.is_open & awaits_window)
        self._done = said.is_done | (has_times & ~np.isnan(self._actual_end))
        self._has_shown = self._done | said.is_under_way | has_times
        shows_progress = self._has_shown | said.is_on_the_way
        is_live = shows_progress.any() or not set(file.ids).isdisjoint(tasks.finished)
        self._stale = was_to_begin & (said.is_open | said.is_unfinished) & (not is_live)
        is_waiting = (said.is_open | said.is_on_the_way) & is_live
        presumed = was_to_begin & ~is_waiting & ~awaits_window
        self._under_way = said.is_under_way | (has_times & (said.is_open | said.is_on_the_way))
        self._under_way |= said.is_unfinished & is_live
        self._under_way &= ~self._done

        person = np.where(self._has_shown & (tasks.pinned >= 0), tasks.pinned, self.person)
        may_have_begun = (self._has_shown | presumed) & tasks.table.usable & (self._now > 0)
        may_have_begun &= ~np.isin(tasks.first_row, tasks.first_row[person < 0])
        stop = np.append(file.stop, np.nan)[earlier_row]
        self.order = self._follow(self._in_order(may_have_begun, person, stop), person)
        self._end_before_next_jobs()
        worked = working_time(self.breaks[self.person], self.start, self._end).clip(0)
        self.duration = np.where(self.is_revised, worked, self.duration)
        self.has_begun = ~np.isnan(self.start)
        self.is_rebooked = opens_later & ~self.has_begun
        self.is_done_by_unknown = self._done & ~self.has_begun & has_times
        self._behind = was_to_begin & ~self.has_begun & ~self.is_rebooked

    def _in_order(self, rows: Bools, person: Ints, stop: Floats) -> list[int]:
        """Returns the first rows of these jobs, in the order in which they will have begun."""
        by_end = self._actual_end - np.nan_to_num(self.duration)
        start = np.fmin(np.fmin(self._planned, by_end), self._now)
        for row in np.flatnonzero(self._under_way & rows):  # It follows those that are done.
            start[row] = start[self._done & (person == person[row])].max(initial=start[row])
        np.maximum.at(start, self._tasks.first_row, start.copy())
        start = np.where(np.isnan(self._actual_start), start, self._actual_start)
        order = np.lexsort((stop, self._planned, self._under_way, start))
        return order[(rows & (self._tasks.place_in_crew == 0))[order]].tolist()

    def _follow(self, jobs: list[int], person: Ints) -> list[int]:
        """Sets the times of those of the jobs that have begun, and returns their rows."""
        order: list[int] = []
        last, is_held_up = np.full(len(self.breaks), -1), np.zeros(len(self.breaks), bool)
        for job in jobs:
            crew = person[rows := self._tasks.rows_of(job)]
            start = self._start_of(job, crew, last[crew], bool(is_held_up[crew].any()))
            if np.isnan(start):
                is_held_up[crew] = True
                continue
            is_told = not np.isnan([self._actual_start[job], self._actual_end[job]]).all()
            is_revised = is_told or start != self._planned[job] or (crew != self.person[rows]).any()
            self.start[rows], self.person[rows], self.is_revised[rows] = start, crew, is_revised
            for row in rows.tolist():
                self._set_end(row, self._work(row, self._durations[crew, rows].max()))
            self.is_revised[rows] = self.is_revised[rows].any()
            last[crew], is_held_up[crew] = rows, self._under_way[job]
            order += rows.tolist()
        return order

    def _start_of(self, job: int, crew: Ints, previous: Ints, is_held_up: bool) -> float:
        """Returns when a job began, or NaN if its people cannot have got to it yet."""
        if not np.isnan(self._actual_start[job]):
            return float(self._actual_start[job])
        crew, previous = crew[previous >= 0], previous[previous >= 0]
        is_busy = self._under_way[previous].any() if self._has_shown[job] else is_held_up
        if is_busy and not self._done[job]:
            return np.nan
        trips = self._between[previous, job]
        ready = time_after_work(self.breaks[crew], self._end[previous], trips)
        start = np.fmin(self._planned[job], self._now)
        if not np.isnan(end := self._actual_end[job]):
            latest = end - np.nan_to_num(self.duration[job], nan=self._durations[:, job].min())
            if start >= end - self._slack:
                start = max(latest, self._times.shift_start.min())
            return float(min(ready.max(initial=start), end))
        delayed = ready[self.is_revised[previous]].max(initial=0)
        if delayed > start + self._slack / 2:
            start = delayed
        return float(min(start, self._now)) if self._has_shown[job] or start < self._now else np.nan

    def _work(self, row: int, by_todays_files: float) -> float:
        """Returns a job's working time if no time says when it ends. A new estimate may count."""
        planned, tasks = self.duration[row], self._tasks
        has_estimate = tasks.statuses.is_listed[row] and not np.isnan(tasks.estimate[row])
        if np.isnan(planned):
            return by_todays_files
        if not has_estimate or self._done[row] or abs(by_todays_files - planned) <= self._slack:
            return float(planned)
        return by_todays_files if self._under_way[row] else max(by_todays_files, float(planned))

    def _set_end(self, row: int, work: float) -> None:
        """Sets when a begun job ends, and puts off any floating break that it runs into."""
        k, start, now = self.person[row], self.start[row], self._now
        stated = self._actual_end[row] if self._done[row] else self._expected_end[row]
        is_stated = stated >= (max(start, now) if self._under_way[row] else start)

        def end_with(breaks: Floats) -> float:
            end = float(stated if is_stated else time_after_work(breaks, start, work))
            return min(end, now) if self._done[row] else max(end, now * self._under_way[row])

        breaks, latest = self.breaks[k], self._times.breaks[k]
        planned_end = time_after_work(breaks, start, self.duration[row])
        end = end_with(breaks)
        self.is_revised[row] |= is_stated or end != planned_end
        if self.is_revised[row]:
            met = (breaks[:, 0] + self._slack < end) & (start + self._slack < breaks[:, 1])
            end = end_with(np.where(met[:, None], latest, breaks))
            after = np.clip(end, breaks[:, 0], latest[:, 0])
            self.breaks[k] = moved(breaks, np.where(met, after, breaks[:, 0]))
        self._overruns[row] = self._under_way[row] and not is_stated and end == now
        self._end[row] = end

    def _end_before_next_jobs(self) -> None:
        """Cuts short any job that would run into its person's next, where the file revised one."""
        following = np.full(len(self.breaks), -1)
        for job in [row for row in self.order if not self._tasks.place_in_crew[row]][::-1]:
            rows = self._tasks.rows_of(job)
            for row, k in zip(rows, self.person[rows], strict=True):
                if (later := following[k]) < 0 or not self.is_revised[[row, later]].any():
                    continue
                is_stated = not np.isnan(self._actual_end[row])
                trip = 0.0 if is_stated else self._between[row, later]
                limit = float(time_before_work(self.breaks[k], self.start[later], trip))
                if self._end[row] > limit + self._slack / 2 or self._overruns[row]:
                    self.start[rows] = min(self.start[row], self.start[later])
                    self._end[row] = np.clip(limit, self.start[row], self._end[row])
                    self.is_revised[rows], self._overruns[row] = True, False
                    self._overlaps[row] = is_stated
            following[self.person[rows]] = rows

    def notes(self) -> Iterator[str]:
        """Yields what the dispatcher should know about what was presumed."""
        name = self._tasks.table.name

        def ids(rows: Bools) -> str:
            return some(list(dict.fromkeys(compress(self._tasks.ids, rows))))

        if (stale := self._stale & self.has_begun).any():
            yield (
                f"Warning: the statuses in {name} look stale, as no job shows any progress. So "
                f"these are presumed to have begun as in {self._plan_name}: {ids(stale)}."
            )
        if not self._now and self._has_shown.any():
            yield f"Some jobs in {name} have begun. To follow their progress, give --now."
        if self._now and (unknown := self._has_shown & ~self._done & (self.person < 0)).any():
            yield (
                f"Under way, but planned as not begun: {ids(unknown)}. "
                "Say who is there in a column technician."
            )
        if self._behind.any():
            yield f"Not begun on time, and so planned again: {ids(self._behind)}."
        if self._overruns.any():
            yield (
                f"Warning: still under way, and taken to end now: {ids(self._overruns)}. "
                "If that is too soon, give a time in a column expected_end."
            )
        if self._overlaps.any():
            yield f"Taken to have ended when their person's next job began: {ids(self._overlaps)}."
        if (unused := ~np.isnan(self._expected_end) & ~self.has_begun).any():
            yield f"{name}: expected_end is not used for jobs that have not begun: {ids(unused)}."
