"""The inputs of the residual network in `residual.py`, and the scales of its price corrections.

All features are ratios or counts, so they mean the same in any unit of time and for any size of
team. Changing one requires a new version of the policy file.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.agents.planner.allocation_plan import HALF_WEIGHT_DAYS, Advice
from techsched_gym.model.checks import Floats
from techsched_gym.model.state import State
from techsched_gym.solvers.lookahead.allocation import periods_ahead

TINY = 1e-9
SUBSTITUTE_SHARE = 0.15  # The share of a type's tasks that a substitute is assumed to get.
MAX_FEATURE = 4.0  # Features are clipped, so that an unusual team cannot cause extreme outputs.


class Inputs(NamedTuple):
    """All that the residual network needs to price today's tasks in n episodes."""

    prices: Floats  # (n, K, R): the prices before the network's correction
    features: Floats  # (n, features, K, R)
    output_scales: Floats  # (n, outputs, K, R): each output times its scale is added to the price


class Sizes(NamedTuple):
    """The numbers of a network's input features and outputs for each cell."""

    features: int
    outputs: int


SIZES = {"advice": Sizes(features=22, outputs=3), "raw": Sizes(features=12, outputs=1)}


def _cells(array: ArrayLike) -> Floats:
    """Returns values by technician and task type as an (n, K, R) array."""
    return np.array(array, np.float64, ndmin=3)


def _rows(array: ArrayLike) -> Floats:
    """Returns values by technician as an (n, K, 1) array."""
    return np.array(array, np.float64, ndmin=2)[:, :, None]


def _columns(array: ArrayLike) -> Floats:
    """Returns values by task type as an (n, 1, R) array."""
    return np.array(array, np.float64, ndmin=2)[:, None, :]


def _stacked(shape: tuple[int, ...], layers: list[ArrayLike]) -> Floats:
    """Broadcasts each layer to the (n, K, R) `shape`, and stacks them as (n, layers, K, R)."""
    stack = np.empty((shape[0], len(layers), *shape[1:]))
    for i, layer in enumerate(layers):
        stack[:, i] = layer
    return stack


def _shares(weight: Floats) -> Floats:
    """Returns the weights scaled so that they add up to 1 within each task type."""
    return weight / (weight.sum(axis=1, keepdims=True) + 1e-30)


def advised_inputs(state: State, advice: Advice) -> Inputs:
    """Returns the inputs for correcting the planner's prices.

    The features describe what those prices come from, and what the planner does not consider.
    """
    time, rate = _cells(state.service_time), _cells(state.max_rate)
    learning, experience = _cells(state.learning), _cells(state.experience)
    recent, uncertainty = _cells(state.recent_tasks), _cells(state.uncertainty).clip(max=1)
    qualified, present = _cells(state.qualified), _rows(state.present)
    demand, expected = _columns(state.demand), _columns(state.expected_demand) + 1e-3
    capacity = _rows(state.usual_capacity) + TINY
    value, gap_later = _cells(advice.value), _cells(advice.allocation.gap)
    relative_shadow = _rows(advice.shadow_prices - advice.shadow_prices.mean(axis=1, keepdims=True))
    days_ahead = state.days_left - 1
    future_weight = days_ahead / (days_ahead + HALF_WEIGHT_DAYS)

    def gap_to_best(times: Floats) -> Floats:
        logs = np.log(times) + 100 * (1 - qualified)
        return (logs - logs.min(axis=1, keepdims=True)).clip(max=1)

    gap_now = gap_to_best(time)
    share = _cells(advice.allocation.tasks) / expected
    weight = qualified * np.exp(-10 * (gap_now + gap_later))
    others = weight * (1 - share).clip(0.01)
    load_today = (_shares(weight * present) * demand * time).sum(axis=2, keepdims=True) / capacity
    recent_load = (recent * time).sum(axis=2, keepdims=True) / capacity
    gained = (experience - _cells(state.initial_experience)).clip(0)

    remembered = float(periods_ahead(days_ahead, state.effects).remembered.sum())
    volume = SUBSTITUTE_SHARE * expected * remembered
    value_as_substitute = learning / rate * volume / ((experience + 1) * (experience + 1 + volume))

    features: list[ArrayLike] = [
        # These describe the pair of technician and task type.
        4 * gap_now - 1,
        8 * gap_later.clip(max=0.4) - 1,
        8 * gap_to_best(np.reciprocal(rate)) - 1,
        2 * share - 0.5,
        2 * _shares(weight) - 0.5,
        3 * _shares(others) - 0.5,  # The chance of being the substitute.
        2 * np.sqrt(recent / expected) - 0.7,
        5 * learning / (experience + learning) - 1.5,
        6 * value / time - 0.7,
        2 / np.sqrt(1 + gained / 10) - 1,  # High while untried, when the long-run rate is a guess.
        10 * uncertainty - float(uncertainty.any()),
        4 * uncertainty * np.log1p(volume) * np.exp(-8 * gap_later),  # The value of measuring.
        # These describe the technician.
        8 * relative_shadow,
        2 * (load_today - load_today.mean(axis=1, keepdims=True)),
        4 * (recent_load - recent_load.mean(axis=1, keepdims=True)),
        2 * np.exp(-_rows(state.tenure) / 20) - 0.3,
        # These describe the task type.
        np.log(expected / expected.mean(axis=2, keepdims=True)),
        np.log((demand + 1) / (expected + 1)),
        2 * (share * (1 - present)).sum(axis=1, keepdims=True),  # Its main technicians are away.
        8 * (share * relative_shadow).sum(axis=1, keepdims=True),
        # These are the weight of the days that remain, and a constant.
        4 * future_weight - 2.4,
        1.0,
    ]
    return Inputs(
        prices=advice.prices,
        features=_stacked(time.shape, features).clip(-MAX_FEATURE, MAX_FEATURE),
        output_scales=_stacked(time.shape, [future_weight * time, value, value_as_substitute]),
    )


def raw_inputs(state: State) -> Inputs:
    """Returns the inputs for correcting the myopic prices, which are only the scaled observation.

    They use no knowledge of the model.
    """
    time = _cells(state.service_time)

    def log_ratio_to_team(array: Floats) -> Floats:
        logs = np.log(_cells(array) + TINY)
        return logs - logs.mean(axis=1, keepdims=True)

    features: list[ArrayLike] = [
        4 * log_ratio_to_team(state.service_time),
        10 * log_ratio_to_team(state.max_rate),
        2 * log_ratio_to_team(state.learning),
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
        features=_stacked(time.shape, features).clip(-MAX_FEATURE, MAX_FEATURE),
        output_scales=time[:, None],
    )
