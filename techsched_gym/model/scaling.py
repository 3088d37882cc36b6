"""The "cells" and "flat" observations. docs/research.md lists the features.

Each compares two quantities in one unit, so it lies in [-1, 1] whatever the unit of time, and
needs no running statistics. Saved models depend on the features and their order.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from techsched_gym.model.checks import Floats

OBSERVATION_MODES = ("dict", "cells", "flat")
# What counts as middling, for the quantities that are not times:
EXPERIENCE, TASKS_PER_DAY, DAYS, UNCERTAINTY, DE_JONG_RATE = 30.0, 50.0, 60.0, 0.1, 0.32


class Features(NamedTuple):
    """Any leading axes are over episodes."""

    cells: list[Floats]  # each (..., K, R)
    technicians: list[Floats]  # each (..., K)
    types: list[Floats]  # each (..., R)
    overall: list[Floats]  # each (..., 1)
    customers: list[Floats]  # each (n,); only "flat" has room for them

    def as_flat(self) -> NDArray[np.float32]:
        cells = [feature.reshape(*feature.shape[:-2], -1) for feature in self.cells]
        parts = [*cells, *self.technicians, *self.types, *self.overall, *self.customers]
        return np.concatenate(parts, axis=-1, dtype=np.float32)

    def as_cells(self) -> NDArray[np.float32]:
        parts = [
            *self.cells,
            *(feature[..., :, None] for feature in self.technicians),
            *(feature[..., None, :] for feature in (*self.types, *self.overall)),
        ]
        return np.stack(np.broadcast_arrays(*parts), axis=-1, dtype=np.float32)


def scaled(
    observation: Mapping[str, ArrayLike], qualified: ArrayLike, horizon: int, mode: str
) -> NDArray[np.float32]:
    """A scheduling or routing observation, or a batch of the first kind, in another mode."""
    seen = {name: np.asarray(value, np.float64) for name, value in observation.items()}
    able = np.broadcast_to(np.asarray(qualified, np.float64), seen["service_time"].shape)
    describe = _scheduling if "max_rate" in seen else _routing
    features = describe(seen, able, horizon)
    # A pair that is not qualified holds placeholders, which should not show.
    features = features._replace(cells=[able, *(able * cell for cell in features.cells)])
    return features.as_flat() if mode == "flat" else features.as_cells()


def versus(value: Floats, reference: Floats | float, gain: float = 1.0) -> Floats:
    """0 where two quantities are equal, -1 where the value is nothing, and 1 where it is all.

    `gain` spreads out small differences, and keeps those limits.
    """
    difference = gain * (value - reference)
    whole = 2 * np.minimum(value, reference) + np.abs(difference)
    return difference / np.where(whole > 0, whole, 1.0)


def _mean_of(values: Floats, weights: Floats, axis: int) -> Floats:
    """Keeps the axis. The mean of nothing is 0."""
    total = weights.sum(axis, keepdims=True)
    return (values * weights).sum(axis, keepdims=True) / np.where(total > 0, total, 1.0)


def _shared(seen: dict[str, Floats], able: Floats, horizon: int, floor: Floats) -> Features:
    """What both problems have. `floor` is the time for a task after unlimited practice."""
    time, expected, days_left = seen["service_time"], seen["expected_demand"], seen["days_left"]
    type_time = _mean_of(time, able, -2)
    return Features(
        cells=[
            versus(time, type_time, gain=6),
            versus(floor, _mean_of(floor, able, -2), gain=15),
            versus(np.maximum(time - floor, 0.0), floor),
            versus(np.sqrt(seen["experience"]), EXPERIENCE**0.5),
        ],
        technicians=[],
        types=[
            versus(type_time[..., 0, :], _mean_time(seen, able), gain=3),
            versus(seen["demand"], expected, gain=3),
            versus(expected, expected.mean(-1, keepdims=True)),
        ],
        overall=[
            versus(expected.sum(-1, keepdims=True), TASKS_PER_DAY),
            versus(days_left, DAYS),
            2 * days_left / horizon - 1,
        ],
        customers=[],
    )


def _mean_time(seen: dict[str, Floats], able: Floats) -> Floats:
    """(..., 1): for a task of the expected mix, by anyone who may do it."""
    type_time = _mean_of(seen["service_time"], able, -2)[..., 0, :]
    return _mean_of(type_time, seen["expected_demand"], -1)


def _scheduling(seen: dict[str, Floats], able: Floats, horizon: int) -> Features:
    features = _shared(seen, able, horizon, floor=1 / seen["max_rate"])
    tasks_each = seen["expected_demand"] / able.shape[-2]
    even_load = _mean_time(seen, able) * tasks_each.sum(-1, keepdims=True)
    features.technicians.append(versus(seen["capacity"], even_load))
    if "tenure" in seen:
        features.cells.append(versus(seen["recent_tasks"], tasks_each[..., None, :]))
        features.technicians.append(versus(seen["usual_capacity"], even_load))
        features.technicians.append(versus(seen["tenure"], DAYS))
    if "uncertainty" in seen:
        observed = seen["observed_time"]
        features.cells.append(versus(seen["uncertainty"], UNCERTAINTY))
        features.cells.append((observed > 0) * versus(observed, seen["service_time"], gain=3))
    return features


def _routing(seen: dict[str, Floats], able: Floats, horizon: int) -> Features:
    features = _shared(seen, able, horizon, floor=seen["min_time"])
    real, depot_time, task_time = seen["mask"], seen["depot_time"], _mean_time(seen, able)
    of_type = real * (seen["task_type"] == np.arange(able.shape[-1])[:, None])  # (R, N)
    trip, reach = _mean_of(depot_time, real, -1), _mean_of(np.hypot(*seen["location"].T), real, -1)
    features.cells.append(versus(seen["learning"], DE_JONG_RATE))
    features.types.append(versus(_mean_of(depot_time, of_type, -1)[:, 0], trip, gain=3))
    features.overall.append(versus(trip, task_time))
    features.customers.extend(
        [
            real,
            real * versus(depot_time, trip),
            *(np.sign(x) * (1 + versus(np.abs(x), reach)) / 2 for x in seen["location"].T),
            *of_type,
        ]
    )
    if "travel" in seen:
        nodes = np.append(1.0, real)
        features.customers.append((np.outer(nodes, nodes) * versus(seen["travel"], trip)).ravel())
    return features
