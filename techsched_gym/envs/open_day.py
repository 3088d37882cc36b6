"""A scheduling day whose courses and tasks are settled one at a time.

An action is a number: a technician from 0 to K - 1, then K to pass, and then K + 1 + r for a course
in type r. To pass is to let the task wait, or to book no course.
"""

from functools import cached_property

import numpy as np

from techsched_gym.model.action_parts import NO_COURSE, explicit_action
from techsched_gym.model.checks import Bools, Ints
from techsched_gym.model.effects import Effects
from techsched_gym.model.state import State
from techsched_gym.solvers.assignment.day import FIT_TOLERANCE, Day, plan_overtime
from techsched_gym.solvers.assignment.efforts import solve_day
from techsched_gym.solvers.assignment.exact import NODES
from techsched_gym.solvers.ties import tied_ranks


def num_actions(shape: tuple[int, ...], effects: Effects) -> int:
    """Returns the number of actions for (K, R) technicians and types."""
    return shape[0] + (1 + shape[1]) * effects.extends_action


class OpenDay:
    """The decisions so far on the morning of `state`, and the one that is asked for next.

    Courses come first, in order of technician. Tasks follow, soonest due first and then by type.

    Attributes:
        counts: (K, R) the tasks that have been given out.
        courses: (K,) the type that each technician studies, or `NO_COURSE`.
        unsettled: (R, D) the tasks that are still to be settled, by days until due.
        student: The technician whose course is settled next, or None.
        task: Otherwise the next task's days until due and its type, or None if none is left.
    """

    student: int | None
    task: tuple[int, int] | None

    def __init__(self, state: State) -> None:
        self.state, (K, R) = state, state.service_time.shape
        self.counts, self.courses = np.zeros((K, R), np.int64), np.full(K, NO_COURSE)
        self.unsettled = state.backlog.astype(np.int64)
        self._students = np.flatnonzero(state.may_study).tolist() if state.days_left else []
        self._allowed, self._pass = state.allowed.copy(), K
        self._num_actions = num_actions((K, R), state.effects)
        self._move_on()

    def _move_on(self) -> None:
        self.student, self.task = self._students.pop(0) if self._students else None, None
        if self.student is None and (left := np.flatnonzero(self.unsettled.T)).size:
            self.task = divmod(int(left[0]), len(self.unsettled))
        vars(self).pop("mask", None)

    @property
    def is_settled(self) -> bool:
        return self.student is None and self.task is None

    def as_action(self) -> Ints:
        """Returns the decisions so far as the action of `action_mode="counts"`."""
        extends = self.state.effects.extends_action
        return explicit_action(self.counts, self.courses) if extends else self.counts.ravel()

    def cost(self) -> float:
        """Returns the cost of the tasks and courses so far, at this morning's service times."""
        state = self.state
        pay = state.usual_capacity[self.courses != NO_COURSE].sum()
        overtime = state.overtime_penalty * self._overtime(self.counts)
        return float((self.counts * state.service_time).sum() + overtime + pay)

    def _overtime(self, counts: Ints) -> float:
        return plan_overtime(self.state.service_time.copy(), self.state.capacity.copy(), counts)

    def _possible(self) -> Bools:
        """Returns the actions that can be carried out, even if they cause needless overtime."""
        possible = np.zeros(self._num_actions, bool)
        if self.task:
            days, r = self.task
            possible[: self._pass] = self._allowed[:, r]
            possible[self._pass : self._pass + 1] = days > 0
        elif (k := self.student) is not None:
            is_needed = self._allowed[k] & (self._allowed.sum(axis=0) == 1) & (self.state.due > 0)
            possible[self._pass] = True
            possible[self._pass + 1 :] = self.state.qualified[k] & ~is_needed.any()
        else:  # A day without a decision still takes one step.
            possible[min(self._pass, self._num_actions - 1)] = True
        return possible

    @cached_property
    def mask(self) -> Bools:
        """The actions after which the day can be finished without any repair."""
        mask = self._possible()
        if self.task and not self.state.effects.priced:
            least = self._overtime(self._whole_plan) * (1 + FIT_TOLERANCE)
            for k in np.flatnonzero(mask[: self._pass]).tolist():
                mask[k] = self._overtime(self._whole_plan_with(k)) <= least
        return mask

    @cached_property
    def _whole_plan(self) -> Ints:
        """A plan with the least overtime that has the tasks so far, and all others that are due."""
        return self._completed(self.counts, self.unsettled[:, 0].copy())

    def _completed(self, counts: Ints, due: Ints) -> Ints:
        time = self.state.service_time.copy()
        spare = (self.state.capacity - (counts * time).sum(axis=1)).clip(0)
        day = Day(time[..., None], time, self._allowed, due, spare)
        return counts + solve_day(day, NODES, np.inf, "quick")[0] if due.any() else counts

    def _whole_plan_with(self, k: int) -> Ints:
        """Returns the `_whole_plan` that follows if technician k gets the next task."""
        assert self.task
        (days, r), plan = self.task, self._whole_plan.copy()
        to_come = plan[:, r] - self.counts[:, r]
        if not days:
            plan[k if to_come[k] else to_come.argmax(), r] -= 1
        plan[k, r] += 1
        if days or self._overtime(plan) <= self._overtime(self._whole_plan):
            return plan
        counts, due = self.counts.copy(), self.unsettled[:, 0].copy()
        counts[k, r], due[r] = counts[k, r] + 1, due[r] - 1
        return self._completed(counts, due)

    def settle(self, action: int) -> bool:
        """Takes the action, or the `usual_action` if it is impossible. Returns whether it was."""
        if is_impossible := not self._possible()[action]:
            action = self.usual_action()
        if self.task and action == self._pass:
            self.unsettled[self.task[1]] = 0  # The type's tasks that are due later must wait too.
        elif self.task:
            if not self.state.effects.priced:
                self._whole_plan = self._whole_plan_with(action)
            self.counts[action, self.task[1]] += 1
            self.unsettled[self.task[1], self.task[0]] -= 1
        elif action > self._pass:
            self.courses[self.student] = action - self._pass - 1
            self._allowed[self.student] = False
        was_open = not self.is_settled
        self._move_on()
        return is_impossible and was_open

    def usual_action(self) -> int:
        """Returns the action that passes if it may, and else that of the quickest technician."""
        if not self.task or self.task[0]:
            return min(self._pass, self._num_actions - 1)
        times = self.state.service_time[:, self.task[1]]
        return int(tied_ranks(np.where(self.mask[: self._pass], times, np.inf)).argmin())

    def action_towards(self, counts: Ints, courses: Ints) -> int:
        """Returns the next action of a whole day's plan, or as near to it as is still possible."""
        possible = self._possible()
        if self.student is not None and possible[self._pass + 1 + courses[self.student]]:
            return self._pass + 1 + int(courses[self.student])
        if self.task:
            missing = (counts - self.counts)[:, self.task[1]]
            wanted = possible[: self._pass] & (missing > 0)
            if wanted.any() and missing.sum() > 0:
                return int((wanted * (1 + self.mask[: self._pass])).argmax())
        return self.usual_action()
