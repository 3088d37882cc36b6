"""What the shared-cell network sees of each technician and type, from the observation alone.

All features are ratios, so they mean the same in any unit of time and at any size.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from techsched_gym.model.checks import Floats
from techsched_gym.model.curves import de_jong, hyperbolic_total

NUM_FEATURES = 11
TINY = 1e-12


def cell_features(observation: Mapping[str, Any]) -> Floats:
    """(..., K, R, NUM_FEATURES) for a scheduling or routing observation, or a batch of them.

    The last feature is the type's share of expected demand, by which rows are pooled.
    """
    o = {name: np.asarray(value, np.float64) for name, value in observation.items()}
    now, days = o["service_time"] + TINY, o["days_left"][..., None]
    demand, expected = o["demand"][..., None, :], o["expected_demand"][..., None, :]
    volume = expected * days + 1e-3
    if "max_rate" in o:
        floor = 1 / o["max_rate"]
        as_owner = hyperbolic_total(o["max_rate"], o["learning"], o["experience"], volume) / volume
        hours = o["capacity"][..., None] + TINY
    else:  # routing has no capacity, so an even share of the day's work stands in for it
        curve = o["min_time"] + TINY, o["novice_time"], o["learning"]
        floor = de_jong(*curve, o["experience"] + volume)
        as_owner = de_jong(*curve, o["experience"] + volume / 2)
        hours = (now * expected).sum((-2, -1), keepdims=True) / now.shape[-2] ** 2 + TINY

    def behind_best(time: Floats) -> Floats:
        return np.log(time / time.min(axis=-2, keepdims=True))

    def commitment(time: Floats, behind: Floats) -> Floats:
        """The technician's load over capacity, if each type went to those quickest by `time`."""
        claim = np.exp(-100 * behind)
        share = claim / claim.sum(axis=-2, keepdims=True)
        return (share * expected * time).sum(axis=-1, keepdims=True) / hours

    behind_now, behind_as_owner = behind_best(now), behind_best(as_owner)
    features = [
        4 * behind_now,
        10 * behind_as_owner,
        10 * behind_best(floor),
        np.exp(-50 * behind_now),
        np.exp(-50 * behind_as_owner),
        2 * np.log(now / as_owner),
        np.log1p(volume / o["experience"]) / 3,
        demand * now / hours,
        commitment(now, behind_now),
        commitment(as_owner, behind_as_owner),
        expected / (expected.sum(axis=-1, keepdims=True) + TINY),
    ]
    return np.clip(np.stack(np.broadcast_arrays(*features), axis=-1), -5, 5)
