"""The tight bound: each day's demand and capacity become prices, and the stints come apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import hyperbolic
from techsched_gym.model.effects import Effects
from techsched_gym.solvers.horizon.grid_path import best_grid_path
from techsched_gym.solvers.horizon.stints import Stint
from techsched_gym.solvers.horizon.whole_path import Prices, best_whole_path

MAX_WORK = 1e11  # steps of the dynamic programs in one iteration; about a minute
GRID_STEP_WORK = 2_000  # a count on a day of the fine grid, in such steps
# The subgradient method: its first and last step, as shares of a price, and its momentum.
FIRST_STEP, LAST_STEP, MOMENTUM = 0.05, 0.0015, 0.75
RENT_STEP = 4.0  # how much further the rents move
COARSE, FINE = 0.1, 0.005  # the grid's spacing while prices are sought, and for the final value


class Outcome(NamedTuple):
    value: float
    unserved: Floats  # (R, T), demand less what the stints chose to do
    excess: Floats  # (K, T), the time that they rented, less capacity


class Relaxation:
    def __init__(
        self, stints: Sequence[Stint], demand: Ints, capacity: Floats, effects: Effects
    ) -> None:
        """`demand` is (R, T), and `capacity` (K, T)."""
        self._stints, self._demand, self._capacity = stints, demand, capacity
        self._fade = effects.fade
        self._on_grid = bool(effects.fade) or effects.spills_over
        volumes = np.array([stint.most.sum() for stint in stints])
        table = (1, 1) if self._on_grid else (demand.shape[1] + 1, volumes.max() + 1)
        work = (volumes**2.0).sum() / 2
        if self._on_grid:
            work = GRID_STEP_WORK * (volumes.sum() + len(stints) * demand.shape[1])
        if table[0] * table[1] > checks.MAX_ENTRIES or work > MAX_WORK:
            raise ValueError("past the limit of the tight bound; use iterations=0 (--bound simple)")
        self._scratch = np.zeros(table)

    def evaluate(self, prices: Prices, certain: bool = True) -> Outcome:
        """The bound at these prices. On a grid, a quick estimate of it unless `certain`."""
        value = (prices.pay * self._demand).sum() - (prices.rent * self._capacity).sum()
        served, rented = np.zeros(prices.pay.shape), np.zeros(prices.rent.shape)
        spacing = FINE if certain else COARSE
        for stint in self._stints:
            if self._on_grid:
                value += best_grid_path(stint, prices, self._fade, spacing, certain, served, rented)
            else:
                value += best_whole_path(stint, prices, self._scratch, served, rented)
        return Outcome(float(value), self._demand - served, rented - self._capacity)

    def _owners_pay(self, rent: Floats) -> Floats:
        """What each task would cost if each type had its best single owner, who never left."""
        num_types, horizon = self._demand.shape
        pay, least = np.zeros((num_types, horizon)), np.full(num_types, np.inf)
        done = np.zeros((num_types, horizon))  # by each morning
        for t in range(1, horizon):
            done[:, t] = (1 - self._fade) * done[:, t - 1] + self._demand[:, t - 1]
        for stint in self._stints:
            r, experience = stint.task_type, stint.initial_experience + done[stint.task_type]
            daily = (1 + rent[stint.technician]) * hyperbolic(
                stint.max_rate, stint.learning, experience
            )
            if (total := daily @ self._demand[r]) < least[r]:
                pay[r], least[r] = daily, total
        return pay

    def ascend(self, first_rent: Floats, penalty: float, iterations: int) -> float:
        """The bound at the best prices met along a subgradient ascent."""
        rent = np.repeat(first_rent[:, None], self._demand.shape[1], axis=1)
        pay = self._owners_pay(rent)
        tasks = np.maximum(self._demand.mean(axis=1, keepdims=True), 1.0)
        pay_scale = pay.mean(axis=1, keepdims=True) / tasks
        mean_load = (pay * self._demand).sum() / rent.size / (1 + first_rent.mean())
        rent_scale = RENT_STEP / np.maximum(self._capacity, mean_load)
        pay_drift, rent_drift = np.zeros_like(pay), np.zeros_like(rent)
        best, best_prices = -np.inf, Prices(pay, rent, penalty)
        for step in np.geomspace(FIRST_STEP, LAST_STEP, iterations):
            prices = Prices(pay, rent, penalty)
            outcome = self.evaluate(prices, certain=False)
            if outcome.value > best:
                best, best_prices = outcome.value, prices
            pay_drift += (1 - MOMENTUM) * (outcome.unserved - pay_drift)
            rent_drift += (1 - MOMENTUM) * (outcome.excess - rent_drift)
            pay = pay + step * pay_scale * pay_drift
            rent = np.clip(rent + step * rent_scale * rent_drift, 0, penalty)
        return self.evaluate(best_prices).value if self._on_grid else best
