"""The input features of the shared-cell network in `network.py`, computed from an observation.

A cell is one pair of technician and task type. All features are ratios, so they mean the same in
any unit of time and for any numbers of technicians and task types.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import de_jong, hyperbolic_total

NUM_FEATURES = 11
TINY = 1e-12


def cell_features(observation: Mapping[str, ArrayLike]) -> Floats:
    """Returns the (..., K, R, NUM_FEATURES) features of an observation, or of a batch of them.

    It takes both scheduling and routing observations. The last feature is the task type's share of
    the expected demand, which the network uses as the weight in its mean over a technician's cells.
    """
    o = {name: np.asarray(value, np.float64) for name, value in observation.items()}
    now, days = o["service_time"] + TINY, o["days_left"][..., None]
    demand, expected = o["demand"][..., None, :], o["expected_demand"][..., None, :]
    volume = expected * days + 1e-3
    # `as_main` is the mean service time of a technician who does all remaining tasks of the type.
    if "max_rate" in o:
        floor = 1 / o["max_rate"]
        as_main = hyperbolic_total(o["max_rate"], o["learning"], o["experience"], volume) / volume
        capacity = o["capacity"][..., None] + TINY
    else:  # Routing has no capacity, so an even share of the day's work is used in its place.
        curve = o["min_time"] + TINY, o["novice_time"], o["learning"]
        floor = de_jong(*curve, o["experience"] + volume)
        as_main = de_jong(*curve, o["experience"] + volume / 2)
        capacity = (now * expected).sum((-2, -1), keepdims=True) / now.shape[-2] ** 2 + TINY

    def gap_to_best(time: Floats) -> Floats:
        """Returns the log ratio of each time to the shortest one in its task type."""
        return np.log(time / time.min(axis=-2, keepdims=True))

    def utilisation(time: Floats, gap: Floats) -> Floats:
        """Returns each technician's load over capacity if each type went to the quickest."""
        weight = np.exp(-100 * gap)
        share = weight / weight.sum(axis=-2, keepdims=True)
        return (share * expected * time).sum(axis=-1, keepdims=True) / capacity

    gap_now, gap_as_main = gap_to_best(now), gap_to_best(as_main)
    features = [
        4 * gap_now,
        10 * gap_as_main,
        10 * gap_to_best(floor),
        np.exp(-50 * gap_now),
        np.exp(-50 * gap_as_main),
        2 * np.log(now / as_main),
        np.log1p(volume / o["experience"]) / 3,
        demand * now / capacity,
        utilisation(now, gap_now),
        utilisation(as_main, gap_as_main),
        expected / (expected.sum(axis=-1, keepdims=True) + TINY),
    ]
    return np.clip(np.stack(np.broadcast_arrays(*features), axis=-1), -5, 5)
