"""How a team's work is spread, and how well the team would stand the loss of one person."""

import numpy as np

from techsched_gym.model.checks import Bools, Floats, Ints

COVER_WITHIN = 0.25  # of the quickest technician's time


def cover(service_time: Floats, able: Bools) -> Ints:
    """(..., R): how many of the `able` (..., K, R) are nearly as quick as the team's quickest."""
    time = np.where(able, service_time, np.inf)
    return (able & (time <= (1 + COVER_WITHIN) * time.min(axis=-2, keepdims=True))).sum(axis=-2)


def unevenness(loads: Floats, capacity: Floats) -> Floats:
    """The Gini coefficient of (..., K) loads per unit of capacity: 0 if all are equally busy."""
    counted = capacity > 0
    busy = np.where(counted, loads, 0) / np.where(counted, capacity, 1)
    pairs = counted[..., :, None] & counted[..., None, :]
    differences = (pairs * np.abs(busy[..., :, None] - busy[..., None, :])).sum(axis=(-2, -1))
    scale = 2 * counted.sum(axis=-1) * busy.sum(axis=-1)
    return differences / np.where(scale > 0, scale, 1)
