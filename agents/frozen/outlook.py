"""Rough estimates of today's loads and of the work ahead, from an observation alone.

These are the features of the rule in `rule.py`. They keep no memory and solve no plan. Each array
has axes for technicians and task types, either of which may have length 1, after any batch axes.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import hyperbolic_total
from techsched_gym.model.effects import Effects
from techsched_gym.model.observation import RECENT_HALF_LIFE

TINY = 1e-9
BARRED = 100.0  # This is added to the log time of someone who cannot do a task.
MAIN_LOAD = 0.7  # One type can take at most this share of its main technician's time.
HALF_WEIGHT_DAYS = 60.0  # With this many days left, the future counts half as much as it can.


class Rates(NamedTuple):
    """What the estimates need to know of the effects, which an observation does not show."""

    fade: float = 0.0
    turnover: float = 0.0
    course_gain: float = 0.0
    extends_action: bool = False

    @classmethod
    def of(cls, effects: Effects) -> Self:
        """Returns the rates of these effects."""
        return cls(effects.fade, effects.turnover, effects.course_gain, effects.extends_action)


def as_observed(observation: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """Returns the observation rounded as an environment gives it, but in double precision."""
    return {name: np.asarray(v, np.float32).astype(np.float64) for name, v in observation.items()}


def log_load(load: Floats) -> Floats:
    """Returns about the logarithm of a load, but stays between -2.3 and 2.3."""
    return np.log(0.1 + load.clip(max=10))


def _discounted(days: Floats, daily_loss: float) -> Floats:
    """Returns the number of days, if each counts for less than the one before by this rate."""
    return -np.expm1(-daily_loss * days) / daily_loss if daily_loss else days


def _shares(log_times: Floats, temperature: float) -> Floats:
    """Splits each type among the technicians. Nearly all of it goes to the quickest."""
    weights = np.exp((log_times.min(axis=-2, keepdims=True) - log_times) / temperature)
    return weights / weights.sum(axis=-2, keepdims=True)


def _load(shares: Floats, work: Floats) -> Floats:
    return (shares * work).sum(axis=-1, keepdims=True)


class Outlook:
    """The estimates for a dictionary observation of scheduling, or for a batch of them.

    A load is an amount of work, in days of the technician's usual capacity.

    Attributes:
        demand_ahead: The expected daily tasks of each type.
        tasks_as_main: The daily tasks of someone who became the type's main technician.
        recent_tasks: The daily tasks that each has done lately.
        gap: The logarithm of a technician's mean time as the main one, over that of the best.
        tasks_if_balanced: The daily tasks if types go by `gap`, but avoid those who are full.
        usual_load: The load of `recent_tasks`.
        todays_shares: Each technician's likely share of a type's open tasks.
        open_load: The load of those shares.
        team_load: Its mean over those who are present.
        chance_of_overtime: A guess, from 0 to 1, after tasks have moved away from the fullest.
        loss_from_absence: The logarithm of a type's quickest time today, over that with all here.
        future_weight: This falls from almost 1 to 0 as the episode ends.
    """

    def __init__(self, observation: Mapping[str, ArrayLike], rates: Rates) -> None:
        seen = as_observed(observation)
        self._course_gain = rates.course_gain
        self.time, self._experience = seen["service_time"], seen["experience"]
        self._max_rate, self._learning = seen["max_rate"], seen["learning"]
        self._qualified = seen.get("qualified", np.float64(1))
        self.present = seen["capacity"][..., None] > 0
        self.usual_capacity = seen.get("usual_capacity", seen["capacity"])[..., None] + TINY
        self.uncertainty = np.minimum(seen.get("uncertainty", 0.0), 1)
        later = np.maximum(seen["days_left"][..., None] - 1, 0)
        self.future_weight = later / (later + HALF_WEIGHT_DAYS)
        self._course_days = _discounted(later, rates.turnover)  # A course pays for this long,
        self._work_days = _discounted(self._course_days, rates.fade)  # and a task for this long.
        self._estimate_demand(seen)
        self._estimate_long_run()
        self._estimate_today(seen["demand"][..., None, :])

    def _estimate_demand(self, seen: Mapping[str, Floats]) -> None:
        """Blends today's expected demand with the recent tasks, whose average starts at zero."""
        recent = seen.get("recent_tasks", np.zeros_like(self.time))
        days_seen = seen["tenure"].max(axis=-1)[..., None, None] if "tenure" in seen else 0.0
        filled = 1 - 2 ** (-days_seen / RECENT_HALF_LIFE)
        expected = seen["expected_demand"][..., None, :]
        self.demand_ahead = (recent.sum(axis=-2, keepdims=True) + 0.5 * expected) / (filled + 0.5)
        self.recent_tasks = recent / (filled + 0.1)
        self.usual_load = _load(self.recent_tasks, self.time / self.usual_capacity)

    def _estimate_long_run(self) -> None:
        most = MAIN_LOAD * self.usual_capacity * self._max_rate
        self.tasks_as_main = np.minimum(self.demand_ahead, most)
        tasks = self.tasks_as_main * self._work_days + 0.01
        time = hyperbolic_total(self._max_rate, self._learning, self._experience, tasks) / tasks
        log_time = np.log(time) + BARRED * (1 - self._qualified)
        self.gap = log_time - log_time.min(axis=-2, keepdims=True)
        work = self.demand_ahead * time / self.usual_capacity
        markup = np.zeros_like(self.usual_capacity)
        for _ in range(8):  # The markup on a full technician settles by damped steps.
            shares = _shares(self.gap + markup, 0.04)
            markup += 0.3 * (0.25 * np.clip(_load(shares, work) - 0.6, 0, 10) - markup)
        self.tasks_if_balanced = shares * self.tasks_as_main

    def _estimate_today(self, demand: Floats) -> None:
        with_all = np.log(self.time) + BARRED * (1 - self._qualified)
        today = with_all + BARRED * ~self.present
        loss = today.min(axis=-2, keepdims=True) - with_all.min(axis=-2, keepdims=True)
        self.loss_from_absence = loss.clip(max=1)
        work, ranking = demand * self.time / self.usual_capacity, today + 0.5 * self.gap
        self.todays_shares = _shares(ranking, 0.06)
        self.open_load = _load(self.todays_shares, work)
        people = self.present.sum(axis=-2, keepdims=True).clip(1)
        self.team_load = self.open_load.sum(axis=-2, keepdims=True) / people
        chance = np.zeros_like(self.open_load)
        for _ in range(6):
            load = _load(_shares(ranking + 0.5 * chance, 0.05), work)
            chance += 0.3 * (0.5 + 0.5 * np.tanh((load - 1) / 0.3) - chance)
        self.chance_of_overtime = chance

    def value_of_task(self, daily_tasks: Floats) -> Floats:
        """Returns the later time that one more task saves someone who does this many a day."""
        tasks, experience = daily_tasks * self._work_days, self._experience
        return tasks * self._learning / (self._max_rate * experience * (experience + tasks))

    def value_of_course(self, daily_tasks: Floats) -> Floats:
        """Returns the same for a course."""
        tasks, before = daily_tasks * self._work_days + TINY, self._experience
        quicker = np.log1p(tasks / before) - np.log1p(tasks / (before + self._course_gain))
        per_task = self._learning * quicker / (self._max_rate * tasks)
        return daily_tasks * self._course_days * per_task * self._qualified
