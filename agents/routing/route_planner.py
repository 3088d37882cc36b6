"""A routing agent that plans who will do what for the rest of the episode, and prices visits by it.

The plan is made in the smooth model of `route_loads.py`. It gives each technician's daily tasks in
a few stages, of which the first is today, and it minimises the sum of the days' makespans.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.agents.memo import MorningMemo
from techsched_gym.agents.routing import LookaheadRouter, experience_matters
from techsched_gym.agents.routing.route_loads import TINY, LoadModel, balance_loads
from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import task_values
from techsched_gym.model.routing import RouteState
from techsched_gym.solvers.ties import tied_ranks

STAGES = 7
STARTS = 4  # A new plan is the best of this many, since learning creates local optima.
FIRST_STEPS, DAILY_STEPS = 60, 6
STEP_SIZE = 5.0  # A cost that is lower by 1% raises a share by this many percent in one step.
# In each step, the log of a share shrinks by this fraction, so that a type has several technicians.
# A new plan starts with the larger value, and commits to its specialists gradually.
FIRST_SMOOTHING, SMOOTHING = 0.4, 0.1


class _Plan(NamedTuple):
    """The plan for S stages. While several starts are compared, they are a leading axis."""

    tasks: Floats  # (S, K, R), on each day of the stage
    shadow_prices: Floats  # (S, K, 1)


class RoutePlanner(LookaheadRouter):
    """Steers today's route search towards the tasks that each technician should specialise in.

    A visit is worth the time that its experience saves on the technician's planned tasks, weighted
    by the shadow price of their time. It takes the same arguments as `MyopicRouter`.
    """

    def __init__(self, effort: int | str = "standard", method: str = "ruin") -> None:
        super().__init__(effort, method)
        self._plan: _Plan | None = None
        self._values = MorningMemo(self._replan)

    def reset(self, state: RouteState) -> None:
        self._plan, self._values = None, MorningMemo(self._replan)

    def values(self, state: RouteState) -> Floats:
        return self._values(state).copy() if experience_matters(state) else 0 * state.service_time

    def _replan(self, state: RouteState) -> Floats:
        """Brings the plan up to date, and returns today's values."""
        future = _Future(state)
        if self._plan is None or not state.tenure.all():  # Someone is new today.
            self._plan = future.new_plan()
        for _ in range(DAILY_STEPS):
            self._plan, _ = future.improved(self._plan, SMOOTHING)
        return future.times_and_values(self._plan)[1][0]


class _Future:
    """The rest of an episode, in stages that grow longer."""

    def __init__(self, state: RouteState) -> None:
        self._model = model = LoadModel.of(state)
        self._effects = effects = state.effects
        self._transfer = effects.transfer_table(len(state.expected_demand))
        later = STAGES - 1
        self._demand = TINY + np.stack([model.demand, *later * [model.expected_demand]])
        self._allowed = np.stack([model.allowed, *later * [model.qualified]])
        ends = 1 + (state.days_left - 1) * np.linspace(0, 1, STAGES) ** 1.5
        starts = np.append(0, ends[:-1])
        self._days = days = ends - starts
        middles = starts + np.maximum(days - 1, 0) / 2

        def remembered(since: Floats) -> Floats:
            """Returns what is left in each stage's middle of a task a day since these days."""
            age = np.maximum(middles[:, None] - since, 0)
            return (1 - (1 - effects.fade) ** age) / effects.fade if effects.fade else age

        # Entry (s, u) is the experience in stage s that comes from one task a day in stage u.
        self._memory = remembered(starts) - remembered(ends)
        stays = (1 - effects.turnover) ** np.abs(middles[:, None] - middles)
        self._worth = (self._memory * stays * days[:, None] / days).T
        gained = np.maximum(model.experience - state.workforce.experience, 0)
        self._forgotten = gained * (1 - (1 - effects.fade) ** middles)[:, None, None]

    def new_plan(self) -> _Plan:
        """Returns the best of a few plans that start from random shares."""
        noise = np.random.default_rng(0).normal(0, 0.3, (STARTS, 1, *self._allowed.shape[1:]))
        tasks = np.exp(noise) * self._allowed / self._model.service_time(5.0)
        plans = _Plan(tasks, np.ones((*tasks.shape[:-1], 1)))
        for smoothing in np.linspace(FIRST_SMOOTHING, SMOOTHING, FIRST_STEPS):
            plans, costs = self.improved(plans, smoothing)
        best = tied_ranks(costs).argmin()
        return _Plan(plans.tasks[best], plans.shadow_prices[best])

    def times_and_values(self, plan: _Plan) -> tuple[Floats, Floats]:
        """Returns the (S, K, R) time of a task with its travel, and the later time it saves."""
        tasks, peer_learning = plan.tasks, self._effects.peer_learning
        colleagues = tasks.sum(axis=-2, keepdims=True) - tasks
        gains = tasks + tasks @ self._transfer + peer_learning * colleagues
        more = _across_stages(self._memory, gains) - self._forgotten
        time = self._model.service_time(more)
        saved = plan.shadow_prices * tasks * (time - self._model.service_time(more + 1))
        values = task_values(_across_stages(self._worth, saved), self._effects)
        return time + self._model.travel, values

    def improved(self, plan: _Plan, smoothing: float) -> tuple[_Plan, Floats]:
        """Returns the plan after one step of mirror descent, and its total makespan."""
        shares = plan.tasks / (plan.tasks.sum(axis=-2, keepdims=True) + TINY**5) + 1e-5
        time, values = self.times_and_values(plan._replace(tasks=shares * self._demand))
        spread = (shares * plan.shadow_prices * time).sum(axis=-2, keepdims=True) / STEP_SIZE
        appeal = (1 - smoothing) * np.log(shares) + values / spread
        loads = balance_loads(
            time, self._demand, self._allowed, plan.shadow_prices, appeal, spread, rounds=3
        )
        # Someone who is away today has no shadow price, so tomorrow's plan would start without one.
        shadow_prices = np.maximum(loads.shadow_prices, 0.05)
        return _Plan(loads.tasks, shadow_prices), loads.makespan @ self._days


def _across_stages(weights: Floats, tables: Floats) -> Floats:
    """Returns sums of (..., S, K, R) tables over their stages, with (S, S) weights."""
    return (weights @ tables.reshape(*tables.shape[:-2], -1)).reshape(tables.shape)
