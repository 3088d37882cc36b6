"""The planner's prices under forgetting or hidden curves, as on the field ids.

Each day the expected demand is allocated to the technicians anew, by the solver `allocate`. That
gives the tasks that each technician can expect, and so the time that more experience would save
them. It also gives each technician a shadow price, which is the extra cost of a unit of their time
if they are in too much demand. Absence and turnover are allowed for too.
"""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.allocation import (
    Allocation,
    AllocationProblem,
    Curves,
    Periods,
    allocate,
    experience_value,
    mean_time,
    periods_ahead,
)

# The allocation's iterations on the first day, and on later days, which continue from yesterday's.
FIRST_ROUNDS, ROUNDS = 100, 3
HALF_WEIGHT_DAYS = 60.0  # With this many days left, the long run has half its full weight.
MAX_GAP = 0.3  # A larger gap to the cheapest technician in the long run raises no price further.
MAX_RARITY = 20.0
TINY = 1e-9


class Settings(NamedTuple):
    """The tuned constants of the prices. They were chosen on episodes with seeds below 500,000."""

    temperature: float | Floats  # The temperature of the allocation's softmax.
    fill: float | Floats  # The share of mean capacity above which time has a shadow price.
    planned: float | Floats  # The weight of the allocation in a technician's expected tasks.
    recent: float | Floats  # The weight of their recent tasks in that same expectation.
    worth: float | Floats  # The value of time saved later, which on some days is overtime.
    rarity: float | Floats  # The exponent by which experience in a rare type counts for more.
    gap: float | Floats  # The weight of the long-run gap in today's price.


# A lightly loaded team can give each type one main technician. A heavily loaded one needs many
# substitutes, so its settings overrate experience on purpose in order to train them.
LIGHT = Settings(temperature=0.006, fill=0.85, planned=1, recent=0.3, worth=1.1, rarity=0, gap=0.4)
HEAVY = Settings(
    temperature=0.03, fill=0.67, planned=0.24, recent=0.18, worth=1.7, rarity=0.18, gap=0.13
)
# The load goes from light to heavy over both of the next two ranges. The first is of the mean work,
# if the quickest technicians did it, as a share of all capacity. The second is of the daily tasks
# per technician, because a few long tasks are hard to spread evenly.
UTILISATION_RANGE = (0.45, 0.6)
TASKS_RANGE = (9.0, 6.0)
REVERSION = 0.4  # Expected demand is assumed to move back this far towards its mean so far.
# These are the weights of a technician's shadow price on their later time and on today's.
SHADOW_WEIGHT_LATER, SHADOW_WEIGHT_TODAY = 0.7, 0.18
# Uncertainty raises a technician's cost in the allocation, so that nobody becomes a type's main
# technician on a guess. It lowers their price today, so that their speed gets measured.
UNCERTAINTY_SURCHARGE, UNCERTAINTY_DISCOUNT = 0.3, 0.3


class Advice(NamedTuple):
    """Today's prices and the quantities behind them, for n episodes."""

    prices: Floats  # (n, K, R)
    value: Floats  # (n, K, R): the time that a task's experience is expected to save
    allocation: Allocation
    shadow_prices: Floats  # (n, K)


class AllocationPlan:
    """Prices a task at its service time, minus the time that its experience will save later.

    A second technician stays in practice in each type, because the allocation is a softmax, and
    because whoever has recently been a substitute expects to be one again. A new hire is judged
    like anyone else, by the service time that they would reach.

    One plan serves one episode or one batch. It remembers earlier days, so ask it once a day.
    """

    def __init__(self) -> None:
        self._days_seen = 0

    def prices(self, state: State) -> Floats:
        return self.advise(state).prices.reshape(state.service_time.shape)

    def advise(self, state: State) -> Advice:
        """Returns today's prices, together with the allocation and values that they come from."""
        effects, days_ahead = state.effects, max(state.days_left - 1, 0)
        n, K, R = cells = state.service_time.reshape(-1, *state.service_time.shape[-2:]).shape
        curves = Curves(**{f: getattr(state, f).reshape(cells).copy() for f in Curves._fields})
        periods = periods_ahead(days_ahead, effects)
        demand = self._demand_ahead(np.full((n, R), state.expected_demand), K)[:, None, :]
        capacity = np.full((n, K), (1 - effects.absence) * state.usual_capacity)[:, :, None]
        future_weight = days_ahead / (days_ahead + HALF_WEIGHT_DAYS)
        uncertainty = future_weight * state.uncertainty.clip(max=1.0)

        as_main = np.minimum(demand, HEAVY.fill * capacity * curves.max_rate)
        time = mean_time(curves, periods, as_main + effects.peer_learning * (demand - as_main))
        time = np.where(state.qualified, time * np.exp(UNCERTAINTY_SURCHARGE * uncertainty), np.inf)
        settings = _settings_for(time, demand, capacity)
        problem = AllocationProblem(
            time, demand[:, 0], (settings.fill * capacity)[:, :, 0], np.ravel(settings.temperature)
        )
        rounds = FIRST_ROUNDS if self._days_seen == 1 else ROUNDS
        shadow_prices = self._shadow_prices
        allocation = allocate(problem, shadow_prices, rounds)
        above_mean = (shadow_prices - shadow_prices.mean(axis=1, keepdims=True))[:, :, None]

        tasks = settings.planned * allocation.tasks + settings.recent * state.recent_tasks
        mean_demand = demand.mean(axis=2, keepdims=True)
        rarity = np.minimum((mean_demand + TINY) / (demand + TINY), MAX_RARITY)
        worth = settings.worth * rarity**settings.rarity * (1 + SHADOW_WEIGHT_LATER * above_mean)
        value = _value_of_a_task(state, curves, periods, tasks, demand, worth)
        markup = SHADOW_WEIGHT_TODAY * above_mean + settings.gap * allocation.gap.clip(max=MAX_GAP)
        factor = 1 + future_weight * markup - UNCERTAINTY_DISCOUNT * uncertainty
        return Advice(state.service_time * factor - value, value, allocation, shadow_prices.copy())

    def _demand_ahead(self, expected: Floats, num_technicians: int) -> Floats:
        """Records today's expected demand, and returns the (n, R) demand to plan for.

        Demand that has drifted away from its mean so far is expected to come partly back.
        """
        if not self._days_seen:
            self._shadow_prices = np.zeros((len(expected), num_technicians))
            self._mean_demand = expected
        self._days_seen += 1
        known = np.where(self._mean_demand > 0, self._mean_demand, expected)  # A type may be new.
        self._mean_demand = known + (expected - known) / self._days_seen
        return expected + REVERSION * (self._mean_demand - expected)


def _progress(value: Floats, start: float, end: float) -> Floats:
    """Returns how far the value lies from `start` towards `end`, clipped to the range 0 to 1."""
    return np.clip((value - start) / (end - start), 0, 1)


def _settings_for(time: Floats, demand: Floats, capacity: Floats) -> Settings:
    """Returns each team's (n, 1, 1) settings, interpolated between light and heavy load."""
    quickest = np.nan_to_num(time.min(axis=1, keepdims=True), posinf=0.0)
    work = (quickest * demand).sum(axis=2, keepdims=True)
    utilisation = work / (capacity.sum(axis=1, keepdims=True) + TINY)
    tasks_each = demand.sum(axis=2, keepdims=True) / time.shape[1]
    heaviness = _progress(utilisation, *UTILISATION_RANGE) * _progress(tasks_each, *TASKS_RANGE)
    return Settings._make(a + heaviness * (b - a) for a, b in zip(LIGHT, HEAVY, strict=True))


def _value_of_a_task(
    state: State, curves: Curves, periods: Periods, tasks: Floats, demand: Floats, worth: Floats
) -> Floats:
    """Returns the (n, K, R) value of one task's experience, given the expected daily `tasks`."""
    if not state.effects.spills_over:
        return worth * tasks * experience_value(curves, periods, tasks)
    transfer, peer = state.effects.transfer_table(tasks.shape[2]), state.effects.peer_learning
    gain = tasks + peer * (demand - tasks).clip(0) + tasks @ transfer
    value = worth * tasks * experience_value(curves, periods, gain)
    # The technician would gain the share `peer` anyway if a colleague did the task.
    return (1 - peer) * value + value @ transfer.T
