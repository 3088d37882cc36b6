"""A cost that no policy can beat, even one that knows all demand. docs/bound.md has the proof."""

from collections.abc import Iterable

import numpy as np
import pulp
from numpy.typing import ArrayLike

from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.curves import hyperbolic, hyperbolic_total
from techsched_gym.model.events import Event, replacement_days, split_events, with_new_types
from techsched_gym.model.workforce import Workforce
from techsched_gym.solvers.highs import run_highs
from techsched_gym.solvers.horizon.best_path import best_path

ITERATIONS = 150
MAX_WORK = 1e11  # steps of the dynamic programs in one iteration; about a minute
# The subgradient method: its first and last step, as shares of a price, and its momentum.
FIRST_STEP, LAST_STEP, MOMENTUM = 0.05, 0.0015, 0.75
CAPACITY_STEP = 4.0  # how much further the capacity prices move
ROUNDING = 1e-12  # taken off, so that a bound that is tight never lands above the optimum


def lower_bound(
    workforce: Workforce,
    demand: ArrayLike,
    capacity: ArrayLike,
    *,
    overtime_penalty: float = 1.0,
    events: Iterable[Event] = (),
    iterations: int = ITERATIONS,
) -> float:
    """A lower bound on an episode's total of service time plus `overtime_penalty` times overtime.

    Args:
        workforce: As on the first day; the columns of new task types may be left to `events`.
        demand: (days, R) numbers of tasks.
        capacity: A number, or (K,).
        overtime_penalty: As in the environment.
        events: As in the environment.
        iterations: Effort. Any number gives a valid bound; 0 gives the simple one.
    """
    if not isinstance(workforce, Workforce):
        raise ValueError(f"workforce must be a Workforce, got a {type(workforce).__name__}")
    replacements, new_types = split_events(events)
    days = checks.demand(demand, (None, None))
    if days.shape[1] == workforce.num_task_types + len(new_types):
        workforce = with_new_types(workforce, new_types)
    days = checks.demand(days, (None, workforce.num_task_types))
    horizon = checks.integer("the number of days", len(days), 0, checks.MAX_HORIZON)
    capacity = checks.capacity(capacity, workforce.num_technicians)
    penalty = checks.number("overtime_penalty", overtime_penalty)
    checks.integer("iterations", iterations, 0, 1_000_000)
    checks.servable(days.sum(axis=0) > 0, workforce.qualified)
    replaced = replacement_days(replacements, horizon, workforce.num_technicians)
    if not days.any():
        return 0.0

    bound, rent = _simple_bound(workforce, days.sum(axis=0), horizon * capacity, penalty)
    if iterations:
        relaxed = _Relaxation(workforce, days, capacity, replaced)
        bound = max(bound, relaxed.ascend(rent, penalty, iterations))
    return bound * (1 - ROUNDING)


def _simple_bound(
    workforce: Workforce, volume: Ints, hours: Floats, penalty: float
) -> tuple[float, Floats]:
    """Learning counts after every task, and capacity over the whole horizon.

    A linear program finds the best (K,) rent on each technician's time. The bound is then worked
    out from the rent, so it does not rest on the solver's tolerances.
    """
    w = workforce
    whole = hyperbolic_total(w.max_rate, w.learning, w.experience, volume)
    usable = w.qualified & (volume > 0)
    unit = whole[usable].mean()
    problem = pulp.LpProblem("rent", pulp.LpMaximize)
    rents = [problem.add_variable(f"rent_{k}", 0, penalty) for k in range(len(hours))]
    costs = {r: problem.add_variable(f"cost_{r}", 0) for r in np.flatnonzero(volume)}
    for k, r in np.argwhere(usable):
        problem += costs[r] <= float(whole[k, r] / unit) * (1 + rents[k])
    owned = (np.minimum(hours, whole.sum(axis=1)) / unit).tolist()
    problem.setObjective(pulp.lpSum(costs.values()) - pulp.lpDot(owned, rents))
    rent = np.zeros(len(hours))
    if run_highs(problem).found:
        rent = np.clip([variable.varValue or 0.0 for variable in rents], 0, penalty)
    rent[hours >= whole.sum(axis=1)] = 0
    priced = np.where(usable, (1 + rent[:, None]) * whole, np.inf)
    return float(priced.min(axis=0)[volume > 0].sum() - rent @ hours), rent


class _Relaxation:
    """Each day's demand and capacity turned into prices: `pay` (R, T) and `rent` (K, T)."""

    def __init__(self, workforce: Workforce, days: Ints, capacity: Floats, replaced: Bools) -> None:
        wanted = days.any(axis=0)
        self._demand = np.ascontiguousarray(days[:, wanted].T)
        self._capacity, self._replaced = capacity[:, None], np.ascontiguousarray(replaced.T)
        self._qualified = workforce.qualified[:, wanted]
        volume, (horizon, K) = self._demand.sum(axis=1), (len(days), len(capacity))
        entries = max((horizon + 1) * (volume.max() + 1), K * volume.sum(), K * days.size)
        if entries > checks.MAX_ENTRIES or K * (volume**2.0).sum() / 2 > MAX_WORK:
            raise ValueError("past the limit of the tight bound; use iterations=0 (--bound simple)")
        curves = np.stack([workforce.max_rate, workforce.learning, workforce.experience])
        rate, learning, start = curves[:, :, wanted, None]
        self._times = [  # for each type, (K, volume + 1) service times by tasks done
            hyperbolic(rate[:, r], learning[:, r], start[:, r] + np.arange(n + 1))
            for r, n in enumerate(volume)
        ]
        self._scratch = np.zeros((horizon + 1, volume.max() + 1))

    def _owners_pay(self, rent: Floats) -> Floats:
        """What each task would cost if each type had its best single owner."""
        pay = np.empty(self._demand.shape)
        for r, demand in enumerate(self._demand):
            daily = (1 + rent) * self._times[r][:, demand.cumsum() - demand]
            pay[r] = daily[np.where(self._qualified[:, r], daily @ demand, np.inf).argmin()]
        return pay

    def _evaluate(self, pay: Floats, rent: Floats) -> tuple[float, Floats, Floats]:
        """The bound at these prices, the demand left unserved, and the load above capacity."""
        value = (pay * self._demand).sum() - (rent * self._capacity).sum()
        paths, weight = np.zeros((*self._qualified.shape, 2, pay.shape[1])), 1 + rent
        for k, r in np.argwhere(self._qualified).tolist():
            value += best_path(
                self._times[r][k], weight[k], pay[r], self._demand[r], self._replaced[k],
                self._scratch, paths[k, r],
            )  # fmt: skip
        unserved = self._demand - paths[:, :, 0].sum(axis=0)
        return float(value), unserved, paths[:, :, 1].sum(axis=1) - self._capacity

    def ascend(self, first_rent: Floats, penalty: float, iterations: int) -> float:
        """The best bound met along a subgradient ascent."""
        rent = np.repeat(first_rent[:, None], self._demand.shape[1], axis=1)
        pay = self._owners_pay(rent)
        tasks = np.maximum(self._demand.mean(axis=1, keepdims=True), 1.0)
        pay_scale = pay.mean(axis=1, keepdims=True) / tasks
        mean_load = (pay * self._demand).sum() / rent.size / (1 + first_rent.mean())
        rent_scale = CAPACITY_STEP / np.maximum(self._capacity, mean_load)
        best, pay_drift, rent_drift = -np.inf, np.zeros_like(pay), np.zeros_like(rent)
        for step in np.geomspace(FIRST_STEP, LAST_STEP, iterations):
            value, unserved, excess = self._evaluate(pay, rent)
            best = max(best, value)
            pay_drift += (1 - MOMENTUM) * (unserved - pay_drift)
            rent_drift += (1 - MOMENTUM) * (excess - rent_drift)
            pay = pay + step * pay_scale * pay_drift
            rent = np.clip(rent + step * rent_scale * rent_drift, 0, penalty)
        return best
