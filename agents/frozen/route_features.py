"""What the learned routing agents know about each cell, which is one technician and one task type.

Every feature is a ratio, so one set of weights serves any unit of time and any numbers of
technicians and task types.
"""

import numpy as np

from techsched_gym.agents.routing.route_loads import TINY, LoadModel, Loads
from techsched_gym.model.checks import Floats

NUM_BASIS_FUNCTIONS = 5
STRAY_SHARE = 0.3  # Geography gives everyone about this fraction of an even share of each type.


def basis_functions(model: LoadModel) -> Floats:
    """Returns the ADP's (..., K, R, 5) basis functions, in units of each type's mean time."""
    return np.stack(_savings(model, *_allocations(model)), axis=-1)


def route_features(model: LoadModel) -> Floats:
    """Returns the (..., K, R, 11) features of the shared-cell network, for prices.

    As in `cell_features`, the last is the task type's share of the expected demand.
    """
    now, practised = _allocations(model)
    time, expected = model.service_time(), model.expected_demand + TINY
    features = [
        *(4 * saving for saving in _savings(model, now, practised)),
        np.log(time / time.mean(axis=-2, keepdims=True)),
        np.log(now.shadow_prices),
        2 * now.tasks / expected,
        2 * practised.tasks / expected,
        np.log1p(expected * model.later_days / model.experience) / 3,
        expected / expected.sum(axis=-1, keepdims=True),
    ]
    return np.clip(np.stack(np.broadcast_arrays(*features), axis=-1), -5, 5)


def _allocations(model: LoadModel) -> tuple[Loads, Loads]:
    """Returns a usual day's allocation now, and after following it for half of the later days."""
    now, even = model.usual_day(), model.expected_demand / model.experience.shape[-2]
    return now, model.usual_day((now.tasks + STRAY_SHARE * even) * model.later_days / 2)


def _savings(model: LoadModel, now: Loads, practised: Loads) -> list[Floats]:
    """Returns the time that one more task saves later, under five guesses at the daily tasks.

    If many tasks follow, the savings on them add up to the fall in service time over those tasks.
    """
    time, prices = model.service_time(), practised.shadow_prices
    even = model.expected_demand / time.shape[-2]
    whole_day = practised.makespan[..., None, None] / (time + model.travel)
    guesses = [
        (now.shadow_prices, now.tasks),
        (prices, practised.tasks),
        (prices, np.sqrt(now.tasks * practised.tasks)),
        (prices, even * prices),
        (prices, np.minimum(whole_day, model.expected_demand)),
    ]
    scale = model.qualified / time.mean(axis=-2, keepdims=True)
    return [
        scale * price * (time - model.service_time(daily * model.later_days))
        for price, daily in guesses
    ]
