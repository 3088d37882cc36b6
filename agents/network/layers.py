"""The network itself, written once for NumPy arrays and torch tensors.

The same weights are applied to every cell. In each layer, the cells of a type bid for shares of its
tasks. A cell then hears from the winners of its column, from the work that its row has won, and
from the whole team. So the network serves any number and order of technicians and types.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from techsched_gym.agents.network.inputs import NAMES, Inputs

Array = Any  # a NumPy array or a torch tensor
Weights = Mapping[str, Array]
BIDS = 2  # The number of separate contests for a type's tasks, such as for owner and for helper.
# The last layer's outputs for each cell. `outputs.py` says what the first five mean. A task's value
# must be right to a percent, so the rest are factors on these inputs, which are added to it.
TASK, COURSE, WAITING, URGENCY, OVERTIME, FIRST_FACTOR = range(6)
BASIS = [NAMES.index(f"task value as {role}") for role in ("owner", "helper", "lately")]
NUM_OUTPUTS = FIRST_FACTOR + len(BASIS)
TASK_SCALE = 0.1  # Prices differ by a few percent, so the output `TASK` is scaled down.


def weight_shapes(width: int, depth: int) -> dict[str, tuple[int, ...]]:
    """Returns the shape of each array of weights. The first axis of most is over the layers."""
    return {
        "first": (len(NAMES), width),
        "first_bias": (width,),
        "bid": (depth + 1, width, BIDS),
        "cell": (depth, width + BIDS, width),
        "column": (depth, BIDS * width, width),
        "row": (depth, (BIDS + 1) * width + BIDS, width),
        "team": (depth, width, width),
        "bias": (depth, width),
        "head": (width, NUM_OUTPUTS),
        "skip": (len(NAMES), NUM_OUTPUTS),
        "head_bias": (NUM_OUTPUTS,),
        "contest": (1,),
    }


# In a search, these weights have one more axis in front, over the episodes.
LAST_LAYER = ("head", "skip", "head_bias", "contest")


def initial_weights(width: int, depth: int, seed: int) -> dict[str, Array]:
    """Returns random hidden layers, and a last layer of zeros."""
    rng, weights = np.random.default_rng([seed, 0]), {}
    for name, shape in weight_shapes(width, depth).items():
        weights[name] = np.zeros(shape, np.float32)
        if name not in LAST_LAYER and "bias" not in name:
            weights[name] += rng.normal(0, shape[-2] ** -0.5 * (name == "first" or 0.4), shape)
    return weights


def network_outputs(weights: Weights, inputs: Inputs, xp: ModuleType = np) -> Array:
    """Returns (n, 2 K R + 2 R + K) outputs, which `Outputs.of` splits. `xp` is numpy or torch."""
    n, K, R, _ = inputs.cells.shape
    units, shares = _hidden_layers(weights, inputs, xp)
    cells = units.reshape(n, K * R, -1) @ weights["head"] + weights["head_bias"][..., None, :]
    cells = (cells + inputs.cells.reshape(n, K * R, -1) @ weights["skip"]).reshape(n, K, R, -1)
    by_type = (cells * shares[..., :1]).sum(1)
    # A course is worth less to someone if it is worth more to a colleague.
    course = cells[..., COURSE]
    behind = xp.amax(course + 1e4 * (inputs.qualified - 1), 1)[:, None] - course
    parts = [
        TASK_SCALE * cells[..., TASK]
        + (cells[..., FIRST_FACTOR:] * inputs.cells[..., BASIS]).sum(3),
        by_type[..., WAITING],
        by_type[..., URGENCY],
        cells[..., OVERTIME].mean(2),
        course - weights["contest"][..., None] * behind.clip(min=0),
    ]
    return xp.concatenate([part.reshape(n, -1) for part in parts], axis=1)


def _hidden_layers(weights: Weights, inputs: Inputs, xp: ModuleType) -> tuple[Array, Array]:
    """Returns the (n, K, R, width) last hidden units, and the (n, K, R, BIDS) last shares."""
    n, K, R, _ = inputs.cells.shape
    relu = getattr(xp, "relu", lambda values: np.maximum(values, 0, out=values))
    work, qualified = inputs.work[..., None], inputs.qualified[..., None]
    mix = work * qualified + 1e-9
    mix = mix / mix.sum(2)[:, :, None]

    def shares_for(bids: Array) -> Array:
        odds = xp.exp((bids - xp.amax(bids, 1)[:, None]).clip(min=-30))
        return odds / odds.sum(1)[:, None]

    units = relu(_dense(inputs.cells, weights["first"]) + weights["first_bias"])
    bids = 1e4 * (qualified - 1) + _dense(units, weights["bid"][0])
    for layer in range(len(weights["cell"])):
        shares = shares_for(bids)
        winners = xp.moveaxis(shares, 1, 3) @ units.swapaxes(1, 2)  # (n, R, BIDS, width)
        column_terms = _dense(winners.reshape(n, R, -1), weights["column"][layer])
        won = shares * work
        rows = xp.concatenate([won, mix], axis=3).swapaxes(2, 3) @ units  # (n, K, BIDS + 1, width)
        row = xp.concatenate([rows.reshape(n, K, -1), won.sum(2)], axis=2)
        row_terms = _dense(row, weights["row"][layer]) + weights["bias"][layer]
        row_terms = row_terms + (rows[:, :, -1].mean(1) @ weights["team"][layer])[:, None]
        cell_terms = _dense(xp.concatenate([units, shares], axis=3), weights["cell"][layer])
        units = units + relu(cell_terms + column_terms[:, None] + row_terms[:, :, None])
        bids = bids + _dense(units, weights["bid"][layer + 1])
    return units, shares_for(bids)


def _dense(values: Array, weights: Array) -> Array:
    """Returns `values @ weights` as one large product, which is far quicker than many small."""
    return (values.reshape(-1, values.shape[-1]) @ weights).reshape(*values.shape[:-1], -1)
