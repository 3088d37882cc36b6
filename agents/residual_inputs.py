"""What the residual network sees, and the amounts by which it can move a price.

All features are ratios or counts, so they mean the same in any unit of time and at any size.
Changing one needs a new version of the policy file.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from techsched_gym.agents.field_plan import HALF_REACH, Advice
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.horizon.share_out import periods_ahead

Singles = NDArray[np.float32]  # twice as quick, and exact enough for a network
TINY = 1e-9
STAND_IN_SHARE = 0.15  # of a type's tasks, for someone who might come to stand in
LIMIT = 4.0  # on any feature, so that an odd team cannot drive the network far


class Inputs(NamedTuple):
    """For n episodes."""

    prices: Floats  # (n, K, R): what a network of zeros would give
    features: Singles  # (n, features, K, R)
    levers: Singles  # (n, levers, K, R): each output is multiplied by one, and added to the price


class Sizes(NamedTuple):
    features: int
    levers: int


SIZES = {"advice": Sizes(features=22, levers=3), "raw": Sizes(features=12, levers=1)}


def _cells(array: ArrayLike) -> Singles:
    return np.array(array, np.float32, ndmin=3)


def _rows(array: ArrayLike) -> Singles:
    return np.array(array, np.float32, ndmin=2)[:, :, None]


def _columns(array: ArrayLike) -> Singles:
    return np.array(array, np.float32, ndmin=2)[:, None, :]


def _stacked(shape: tuple[int, ...], layers: list[ArrayLike]) -> Singles:
    stack = np.empty((shape[0], len(layers), *shape[1:]), np.float32)
    for i, layer in enumerate(layers):
        stack[:, i] = layer
    return stack


def _share(claim: Singles) -> Singles:
    """Of each type, among the technicians."""
    return claim / (claim.sum(axis=1, keepdims=True) + 1e-30)


def advised_inputs(state: State, advice: Advice) -> Inputs:
    """The planner's prices, what they rest on, and what the planner leaves out of account."""
    time, rate = _cells(state.service_time), _cells(state.max_rate)
    learning, experience = _cells(state.learning), _cells(state.experience)
    recent, doubt = _cells(state.recent_tasks), _cells(state.uncertainty).clip(max=1)
    qualified, present = _cells(state.qualified), _rows(state.present)
    demand, expected = _columns(state.demand), _columns(state.expected_demand) + 1e-3
    hours = _rows(state.usual_capacity) + TINY
    value, behind_later = _cells(advice.value), _cells(advice.shares.behind)
    busier = _rows(advice.rents - advice.rents.mean(axis=1, keepdims=True))
    days_ahead = state.days_left - 1
    reach = days_ahead / (days_ahead + HALF_REACH)

    def behind_best(times: Singles) -> Singles:
        logs = np.log(times) + 100 * (1 - qualified)
        return (logs - logs.min(axis=1, keepdims=True)).clip(max=1)

    behind_now = behind_best(time)
    share = _cells(advice.shares.tasks) / expected
    claim = qualified * np.exp(-10 * (behind_now + behind_later))
    others = claim * (1 - share).clip(0.01)
    load_today = (_share(claim * present) * demand * time).sum(axis=2, keepdims=True) / hours
    load_of_late = (recent * time).sum(axis=2, keepdims=True) / hours
    gained = (experience - _cells(state.initial_experience)).clip(0)

    remembered = float(periods_ahead(days_ahead, state.effects).remembered.sum())
    volume = STAND_IN_SHARE * expected * remembered
    as_stand_in = learning / rate * volume / ((experience + 1) * (experience + 1 + volume))

    features: list[ArrayLike] = [
        # The cell
        4 * behind_now - 1,
        8 * behind_later.clip(max=0.4) - 1,
        8 * behind_best(np.reciprocal(rate)) - 1,
        2 * share - 0.5,
        2 * _share(claim) - 0.5,
        3 * _share(others) - 0.5,  # the chance of being the one to stand in
        2 * np.sqrt(recent / expected) - 0.7,
        5 * learning / (experience + learning) - 1.5,
        6 * value / time - 0.7,
        2 / np.sqrt(1 + gained / 10) - 1,  # untried, so that the long-run rate is still a guess
        10 * doubt - float(doubt.any()),
        4 * doubt * np.log1p(volume) * np.exp(-8 * behind_later),  # worth finding out about
        # The technician
        8 * busier,
        2 * (load_today - load_today.mean(axis=1, keepdims=True)),
        4 * (load_of_late - load_of_late.mean(axis=1, keepdims=True)),
        2 * np.exp(-_rows(state.tenure) / 20) - 0.3,
        # The type
        np.log(expected / expected.mean(axis=2, keepdims=True)),
        np.log((demand + 1) / (expected + 1)),
        2 * (share * (1 - present)).sum(axis=1, keepdims=True),  # its owners are away
        8 * (share * busier).sum(axis=1, keepdims=True),
        # The day
        4 * reach - 2.4,
        1.0,
    ]
    return Inputs(
        prices=advice.prices,
        features=_stacked(time.shape, features).clip(-LIMIT, LIMIT),
        levers=_stacked(time.shape, [reach * time, value, as_stand_in]),
    )


def raw_inputs(state: State) -> Inputs:
    """The observation, scaled, with no knowledge of the model. The prices are the myopic ones."""
    time = _cells(state.service_time)

    def against_colleagues(array: Floats) -> Singles:
        logs = np.log(_cells(array) + TINY)
        return logs - logs.mean(axis=1, keepdims=True)

    features: list[ArrayLike] = [
        4 * against_colleagues(state.service_time),
        10 * against_colleagues(state.max_rate),
        2 * against_colleagues(state.learning),
        np.log(_cells(state.experience)) - 3,
        2 * np.sqrt(_cells(state.recent_tasks)) - 1,
        10 * _cells(state.uncertainty),
        _cells(state.observed_time) / time,
        np.log1p(_rows(state.tenure)) / 2 - 2,
        np.log1p(_columns(state.demand)) - 1,
        2 * np.log1p(_columns(state.expected_demand)) - 2,
        float(np.log(state.days_left)) - 4.5,
        1.0,
    ]
    return Inputs(
        prices=state.service_time.reshape(time.shape),
        features=_stacked(time.shape, features).clip(-LIMIT, LIMIT),
        levers=time[:, None],
    )
