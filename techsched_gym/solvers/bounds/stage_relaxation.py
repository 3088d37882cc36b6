"""The tight lower bound when tasks can wait or people can go on courses.

As in `relaxation.py`, a task earns a reward and time costs a shadow price, so each stint can be
solved on its own. Here a reward belongs to a stage instead of a day. docs/bound.md has the proof.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Episode
from techsched_gym.solvers.bounds.relaxation import (
    MAX_WORK,
    TOO_LARGE,
    Evaluation,
    Multipliers,
    ascend,
    first_rewards,
)
from techsched_gym.solvers.bounds.stage_path import (
    LEVELS,
    UNLIMITED,
    Grids,
    Prices,
    least_cost,
    record_path,
)
from techsched_gym.solvers.bounds.stages import Stages, stages_of
from techsched_gym.solvers.bounds.stints import Stint, daily_capacity, gained_alone

# The subgradient method's first and last step sizes are shares of a multiplier's typical size.
FIRST_STEP, LAST_STEP, SHADOW_STEP = 0.05, 0.004, 1.5
TEAM_STEP = 3.0  # A day's shadow prices also move together, by this many times their mean step.
# The search uses the coarse grid. The final value uses the medium one, and then the fine one for
# the stints whose profit there is more than a negligible share of their tasks' rewards.
COARSE, MEDIUM, FINE, NEGLIGIBLE = 0.6, 0.2, 0.03, 1e-5
# Most stints take no task. One that took none for this many steps is solved only once in as many.
FULL_PASS_STEPS = 5
TASK_WORK = 10_000  # One task or course on the fine grid costs this many steps of `MAX_WORK`.


class Subproblem(NamedTuple):
    """One stint, and the stages that overlap its days."""

    stint: Stint
    span: slice  # The place of `stages` among those of the episode.
    stages: Stages
    studied: Floats  # The grid of courses.
    most_gained: float  # The grid of work extends to this much gained experience.

    def grids(self, spacing: float, rigorous: bool) -> Grids:
        """Returns grids whose neighbouring points of work differ by about the share `spacing`."""
        start = self.stint.initial_experience
        points = np.arange(int(math.log1p(self.most_gained / start) / spacing) + 2)
        return Grids(np.append(start * np.exp(spacing * points), UNLIMITED), self.studied, rigorous)


def _course_grid(stint: Stint, tasks: int, gain: float) -> Floats:
    """Returns the experience after 0, 1, 2 and more courses, up to the most that could pay."""
    most, pay = float(len(stint.capacity)), stint.capacity.max()
    if pay * gain:
        most = min(most, math.sqrt(stint.learning * tasks / (stint.max_rate * pay * gain)))
    spread = np.round(max(most, 1) ** np.linspace(0, 1, LEVELS - 2) ** 1.5)
    steps = np.arange(1, LEVELS - 1)  # Each point is at least one course above the last.
    courses = np.append(0, np.maximum.accumulate(spread - steps).clip(0) + steps)
    start = stint.initial_experience
    return np.append(start + courses * max(gain, 1e-6 * start), UNLIMITED)


class StageRelaxation:
    """The relaxed problem of one episode with waiting or courses.

    Raises:
        ValueError: If an iteration would take too much time or memory.
    """

    def __init__(self, stints: Sequence[Stint], episode: Episode, effects: Effects) -> None:
        self._stints, self._effects = stints, effects
        self._demand, self._capacity = episode.demand.T.copy(), daily_capacity(episode)
        longest = self._demand.sum(axis=1).max() + self._demand.shape[1]
        work = TASK_WORK * sum(int(episode.demand[s.days, s.task_type].sum()) for s in stints)
        if work > MAX_WORK or 20 * LEVELS * longest > checks.MAX_ENTRIES:
            raise ValueError(TOO_LARGE)
        self._stages = stages_of(episode, effects)
        self._middle_day = (self._stages.earliest + self._stages.latest) // 2
        self._team_share = self._capacity / np.maximum(self._capacity.sum(axis=0), 1e-100)
        self._most_gained = (gained_alone(self._demand, effects.fade) + self._demand).max(axis=1)
        self._subproblems = [self._subproblem(stint) for stint in stints]
        self._coarse = [sub.grids(COARSE, rigorous=False) for sub in self._subproblems]
        rows = max(len(sub.stages.tasks) for sub in self._subproblems) + 1
        self._steps_left, self._idle_steps = 0, np.full(len(stints), FULL_PASS_STEPS)
        self._values = np.zeros((rows, max(len(grids.worked) for grids in self._coarse), LEVELS))

    def _subproblem(self, stint: Stint) -> Subproblem:
        every, days, r = self._stages, stint.days, stint.task_type
        first, end = np.searchsorted(every.task_type, [r, r + 1])
        overlaps = (every.latest[first:end] >= days.start) & (every.earliest[first:end] < days.stop)
        own = first + np.flatnonzero(overlaps)
        span = slice(own[0], own[-1] + 1)
        stages = Stages._make(array[span] for array in every)
        studied = _course_grid(stint, stages.tasks.sum(), self._effects.course_gain)
        from_type = 1.2 * self._most_gained[r] * max(1, self._effects.peer_learning)
        return Subproblem(stint, span, stages, studied, from_type + stages.transferred.max())

    def _prices(self, sub: Subproblem, multipliers: Multipliers) -> Prices:
        reward, shadow = multipliers.reward[sub.span], multipliers.shadow[sub.stint.technician]
        return Prices(reward, 1 + shadow, self._effects.waiting_cost, self._effects.course_gain)

    def _constant(self, multipliers: Multipliers) -> float:
        """Returns the rewards of all tasks, minus the value of all capacity."""
        reward, shadow = multipliers
        return float(reward @ self._stages.tasks - (shadow * self._capacity).sum())

    def _estimate(self, multipliers: Multipliers) -> Evaluation:
        """Returns a quick estimate of the bound and its subgradient, which only guide the search.

        The value is minus infinity if idle stints were left out, because it could then be too high.
        """
        self._steps_left -= 1
        wanted = self._idle_steps < FULL_PASS_STEPS
        if self._steps_left % FULL_PASS_STEPS == 0 or not wanted.any():
            wanted[:] = True
        self._idle_steps += 1
        value = self._constant(multipliers) if wanted.all() else -np.inf
        served, used = np.zeros(len(self._stages.tasks)), np.zeros(self._capacity.shape)
        for i in np.flatnonzero(wanted):
            sub, grids = self._subproblems[i], self._coarse[i]
            arguments = sub.stint, sub.stages, grids, self._prices(sub, multipliers), self._values
            if (cost := least_cost(*arguments)) < 0:
                value += cost
                record_path(*arguments, served[sub.span], used[sub.stint.technician])
                self._idle_steps[i] = 0
        return Evaluation(value, self._stages.tasks - served, used - self._capacity)

    def bound(self, multipliers: Multipliers) -> float:
        """Returns the lower bound at these multipliers."""
        value = self._constant(multipliers)
        for sub in self._subproblems:
            prices = self._prices(sub, multipliers)
            for spacing in (MEDIUM, FINE):
                grids = sub.grids(spacing, rigorous=True)
                rows = np.zeros((2, len(grids.worked), LEVELS))
                cost = least_cost(sub.stint, sub.stages, grids, prices, rows)
                if -cost <= NEGLIGIBLE * (prices.task_reward @ sub.stages.tasks):
                    break
            value += cost
        return value

    def _scaled(self, relative: Multipliers) -> Multipliers:
        """Turns rewards that are relative to the team's cost of time, 1 + u, into plain ones.

        A busy day needs higher shadow prices and higher rewards at once. The search finds that far
        sooner if the rewards follow the prices.
        """
        team_price = (self._team_share * relative.shadow).sum(axis=0)
        return Multipliers(relative.reward * (1 + team_price[self._middle_day]), relative.shadow)

    def _estimate_relative(self, relative: Multipliers) -> Evaluation:
        """Returns `_estimate` for relative rewards, and the direction in which to move them."""
        value, unserved, excess = self._estimate(self._scaled(relative))
        unserved_time = np.bincount(self._middle_day, relative.reward * unserved, excess.shape[1])
        excess = excess + self._team_share * unserved_time
        return Evaluation(value, unserved, excess + TEAM_STEP * excess.mean(axis=0))

    def ascend(self, first_shadow: Floats, penalty: float, iterations: int) -> float:
        """Returns the bound after a search that starts from the (K,) prices `first_shadow`."""
        stages, horizon = self._stages, self._demand.shape[1]
        daily = first_rewards(self._stints, self._demand, first_shadow, self._effects)
        daily /= 1 + first_shadow @ self._team_share
        start = Multipliers(
            daily[stages.task_type, stages.earliest], first_shadow[:, None].repeat(horizon, axis=1)
        )
        mean_load = (daily * self._demand).sum() / self._capacity.size
        scale = Multipliers(
            daily.mean(axis=1)[stages.task_type] / np.maximum(stages.tasks, 1),
            SHADOW_STEP / np.maximum(self._capacity, mean_load),
        )
        steps, self._steps_left = np.geomspace(FIRST_STEP, LAST_STEP, iterations), iterations
        _, best = ascend(self._estimate_relative, start, scale, steps, penalty)
        return self.bound(self._scaled(best))
