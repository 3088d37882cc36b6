"""The tight lower bound, by Lagrangian relaxation of each day's demand and capacity constraints.

A task then earns a reward, and a unit of a technician's time costs a shadow price. With those
multipliers in place of the constraints, each stint can be solved on its own. All multipliers give a
valid bound, and a subgradient method searches for good ones. docs/bound.md has the proof.
"""

from collections.abc import Sequence

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.effects import Effects
from techsched_gym.solvers.bounds.ascent import Evaluation, Multipliers, ascend, first_rewards
from techsched_gym.solvers.bounds.grid_path import best_grid_path
from techsched_gym.solvers.bounds.stints import Stint
from techsched_gym.solvers.bounds.whole_path import Duals, best_whole_path

MAX_WORK = 1e11  # The limit on dynamic programming steps in one iteration, about a minute's worth.
TOO_LARGE = "past the limit of the tight bound; use iterations=0 (--bound simple)"
GRID_STEP_WORK = 2_000  # Trying one count on one day of the fine grid costs this many steps.
# The subgradient method's first and last step sizes are shares of a multiplier's typical size.
FIRST_STEP, LAST_STEP = 0.05, 0.0015
SHADOW_STEP = 4.0  # The shadow multipliers take steps this many times as large.
# The grid's spacing is coarse during the search for multipliers, and fine for the final value.
COARSE, FINE = 0.1, 0.005


class Relaxation:
    """The relaxed problem of one episode.

    Args:
        stints: The episode's stints.
        demand: (R, T) the number of tasks.
        capacity: (K, T) the working time.
        effects: The effects, which decide whether experience needs a grid.

    Raises:
        ValueError: If an iteration would take too much time or memory.
    """

    def __init__(
        self, stints: Sequence[Stint], demand: Ints, capacity: Floats, effects: Effects
    ) -> None:
        self._stints, self._demand, self._capacity = stints, demand, capacity
        self._effects, self._fade = effects, effects.fade
        self._on_grid = bool(effects.fade) or effects.spills_over
        volumes = np.array([stint.max_tasks.sum() for stint in stints])
        table = (1, 1) if self._on_grid else (demand.shape[1] + 1, volumes.max() + 1)
        work = (volumes**2.0).sum() / 2
        if self._on_grid:
            work = GRID_STEP_WORK * (volumes.sum() + len(stints) * demand.shape[1])
        if table[0] * table[1] > checks.MAX_ENTRIES or work > MAX_WORK:
            raise ValueError(TOO_LARGE)
        self._scratch = np.zeros(table)

    def evaluate(self, duals: Duals, rigorous: bool = True) -> Evaluation:
        """Returns the bound at these multipliers, and its subgradient.

        If experience needs a grid and `rigorous` is false, the value is only a quick estimate.
        """
        reward, shadow, _ = duals
        value = (reward * self._demand).sum() - (shadow * self._capacity).sum()
        served, used = np.zeros(reward.shape), np.zeros(shadow.shape)
        spacing = FINE if rigorous else COARSE
        for stint in self._stints:
            if self._on_grid:
                value += best_grid_path(stint, duals, self._fade, spacing, rigorous, served, used)
            else:
                value += best_whole_path(stint, duals, self._scratch, served, used)
        return Evaluation(float(value), self._demand - served, used - self._capacity)

    def ascend(self, first_shadow: Floats, penalty: float, iterations: int) -> float:
        """Runs a subgradient ascent with momentum, and returns the bound at its best multipliers.

        It starts from the (K,) shadow prices `first_shadow`.
        """
        shadow = np.repeat(first_shadow[:, None], self._demand.shape[1], axis=1)
        reward = first_rewards(self._stints, self._demand, first_shadow, self._effects)
        tasks = np.maximum(self._demand.mean(axis=1, keepdims=True), 1.0)
        reward_scale = reward.mean(axis=1, keepdims=True) / tasks
        mean_load = (reward * self._demand).sum() / shadow.size / (1 + first_shadow.mean())
        shadow_scale = SHADOW_STEP / np.maximum(self._capacity, mean_load)
        best, multipliers = ascend(
            lambda multipliers: self.evaluate(Duals(*multipliers, penalty), rigorous=False),
            Multipliers(reward, shadow),
            Multipliers(reward_scale, shadow_scale),
            np.geomspace(FIRST_STEP, LAST_STEP, iterations),
            penalty,
        )
        return self.evaluate(Duals(*multipliers, penalty)).value if self._on_grid else best
