"""The planner's prices for a team that forgets, falls absent, leaves or is not known in advance."""

from typing import NamedTuple

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.horizon.share_out import (
    Market,
    Periods,
    Shares,
    Skills,
    experience_value,
    mean_time,
    periods_ahead,
    share_out,
)

FIRST_ROUNDS, ROUNDS = 100, 3  # of the share-out: on a first morning, and from yesterday's rents
HALF_REACH = 60.0  # days left at which the long run's pull on today's prices has fallen to half
MOST_BEHIND = 0.3  # past this, being further behind in the long run changes no price
MOST_RARITY = 20.0
TINY = 1e-9


class Settings(NamedTuple):
    """Fixed once, by a search on episodes with seeds below 500,000."""

    softness: float | Floats  # of the share-out
    fill: float | Floats  # share of a person's mean hours from which their time bears a rent
    planned: float | Floats  # weight of the share-out in the tasks that someone can expect
    recent: float | Floats  # weight of what they have really done of late
    worth: float | Floats  # of time saved later, which on some days is overtime
    rarity: float | Floats  # power by which experience in a rare type counts for more
    pull: float | Floats  # on today's price, of being behind in the long run


# A roomy team can give each type one owner. A full one needs many who can stand in, and
# overrates experience on purpose so as to train them.
ROOMY = Settings(softness=0.006, fill=0.85, planned=1.0, recent=0.3, worth=1.1, rarity=0, pull=0.4)
FULL = Settings(
    softness=0.03, fill=0.67, planned=0.24, recent=0.18, worth=1.7, rarity=0.18, pull=0.13
)
BUSY = (0.45, 0.6)  # roomy to full: mean work, in the quickest hands, as a share of all hours
TASKS_EACH = (9.0, 6.0)  # likewise: a person's tasks in a day, since a few make lumpy loads
REVERSION = 0.4  # of expected demand, towards its mean so far
RENT_AHEAD, RENT_TODAY = 0.7, 0.18  # weights of a person's rent, on their time later and today
CAUTION = 0.3  # surcharge in the share-out, for each unit of uncertainty: no owner on a guess
CURIOSITY = 0.3  # discount on today's price, for each unit of uncertainty: try them out


class Advice(NamedTuple):
    """Today's prices and what they rest on. Arrays have a first axis over episodes."""

    prices: Floats  # (n, K, R)
    value: Floats  # (n, K, R): the time that a task's experience is expected to save
    shares: Shares
    rents: Floats  # (n, K)


class FieldPlan:
    """Prices a task at its service time, less what the experience from it will save.

    A second person stays in practice because the share-out is soft, and because whoever has been
    standing in expects to again. A hire is judged like anyone, by the time that they would come to.
    One plan serves one episode, or one batch, and is asked once a day.
    """

    def __init__(self) -> None:
        self._days_seen = 0

    def prices(self, state: State) -> Floats:
        return self.advise(state).prices.reshape(state.service_time.shape)

    def advise(self, state: State) -> Advice:
        effects, days_ahead = state.effects, max(state.days_left - 1, 0)
        n, K, R = cells = state.service_time.reshape(-1, *state.service_time.shape[-2:]).shape
        skills = Skills(**{f: getattr(state, f).reshape(cells).copy() for f in Skills._fields})
        periods = periods_ahead(days_ahead, effects)
        demand = self._demand_ahead(np.full((n, R), state.expected_demand), K)[:, None, :]
        hours = np.full((n, K), (1 - effects.absence) * state.usual_capacity)[:, :, None]
        reach = days_ahead / (days_ahead + HALF_REACH)
        doubt = reach * state.uncertainty.clip(max=1.0)

        as_owner = np.minimum(demand, FULL.fill * hours * skills.max_rate)
        time = mean_time(skills, periods, as_owner + effects.peer_learning * (demand - as_owner))
        time = np.where(state.qualified, time * np.exp(CAUTION * doubt), np.inf)
        settings = _settings_for(time, demand, hours)
        market = Market(
            time, demand[:, 0], (settings.fill * hours)[:, :, 0], np.ravel(settings.softness)
        )
        shares = share_out(market, self._rents, FIRST_ROUNDS if self._days_seen == 1 else ROUNDS)
        busier = (self._rents - self._rents.mean(axis=1, keepdims=True))[:, :, None]

        tasks = settings.planned * shares.tasks + settings.recent * state.recent_tasks
        rarity = np.minimum(
            (demand.mean(axis=2, keepdims=True) + TINY) / (demand + TINY), MOST_RARITY
        )
        worth = settings.worth * rarity**settings.rarity * (1 + RENT_AHEAD * busier)
        value = _value_of_a_task(state, skills, periods, tasks, demand, worth)
        surcharge = RENT_TODAY * busier + settings.pull * shares.behind.clip(max=MOST_BEHIND)
        prices = state.service_time * (1 + reach * surcharge - CURIOSITY * doubt) - value
        return Advice(prices=prices, value=value, shares=shares, rents=self._rents.copy())

    def _demand_ahead(self, expected: Floats, num_technicians: int) -> Floats:
        """(n, R). Demand that has drifted from its mean so far is expected to come partly back."""
        if not self._days_seen:
            self._rents, self._mean_demand = np.zeros((len(expected), num_technicians)), expected
        self._days_seen += 1
        known = np.where(self._mean_demand > 0, self._mean_demand, expected)  # a type may be new
        self._mean_demand = known + (expected - known) / self._days_seen
        return expected + REVERSION * (self._mean_demand - expected)


def _how_far(value: Floats, start: float, end: float) -> Floats:
    return np.clip((value - start) / (end - start), 0, 1)


def _settings_for(time: Floats, demand: Floats, hours: Floats) -> Settings:
    """(n, 1, 1) values between the two sets, by how full each team is."""
    quickest = np.nan_to_num(time.min(axis=1, keepdims=True), posinf=0.0)
    work = (quickest * demand).sum(axis=2, keepdims=True)
    busy = work / (hours.sum(axis=1, keepdims=True) + TINY)
    tasks_each = demand.sum(axis=2, keepdims=True) / time.shape[1]
    fullness = _how_far(busy, *BUSY) * _how_far(tasks_each, *TASKS_EACH)
    return Settings._make(a + fullness * (b - a) for a, b in zip(ROOMY, FULL, strict=True))


def _value_of_a_task(
    state: State, skills: Skills, periods: Periods, tasks: Floats, demand: Floats, worth: Floats
) -> Floats:
    """(n, K, R), for people who expect that many `tasks` a day."""
    if not state.effects.spills_over:
        return worth * tasks * experience_value(skills, periods, tasks)
    transfer, peer = state.effects.transfer_table(tasks.shape[2]), state.effects.peer_learning
    gain = tasks + peer * (demand - tasks).clip(0) + tasks @ transfer
    value = worth * tasks * experience_value(skills, periods, gain)
    return (1 - peer) * value + value @ transfer.T  # a colleague's doing it would teach `peer`
