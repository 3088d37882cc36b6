"""The shared-cell network, in code that runs on both NumPy arrays and torch tensors.

A cell is one pair of technician and task type. Every cell goes through the same small layers, and
sees the other cells only through means over its row and its column. Reordering the technicians or
types therefore reorders the output in the same way, and one set of weights serves any size.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from techsched_gym.agents.frozen.features import NUM_FEATURES

if TYPE_CHECKING:
    from torch import Tensor

Array = TypeVar("Array", np.ndarray, "Tensor")


def weight_shapes(width: int, inputs: int = NUM_FEATURES) -> dict[str, tuple[int, ...]]:
    """Returns the name and shape of each weight array, for hidden layers of this width."""
    return {
        "embed": (inputs - 1, width),
        "embed_bias": (width,),
        "cell": (width, width),
        "row": (width, width),
        "column": (width, width),
        "mix_bias": (width,),
        "head": (width,),
        "skip": (inputs - 1,),
    }


def cell_outputs(w: Mapping[str, Array], features: Array, tanh: Callable[[Array], Array]) -> Array:
    """Returns the network's (..., K, R) outputs for (..., K, R, F) features and the weights `w`.

    The last feature is not an input. It is the weight of the cell in the mean over its row.
    """
    inputs, share = features[..., :-1], features[..., -1:]
    hidden = tanh(inputs @ w["embed"] + w["embed_bias"])
    row = (hidden * share).sum(-2)[..., :, None, :] @ w["row"] + w["mix_bias"]
    column = hidden.mean(-3)[..., None, :, :] @ w["column"]
    return tanh(hidden @ w["cell"] + row + column) @ w["head"] + inputs @ w["skip"]


def preferences(w: Mapping[str, Array], features: Array, tanh: Callable[[Array], Array]) -> Array:
    """Returns the (..., K, R) outputs, centred on their mean over the technicians.

    They are centred because it is mostly the differences within a task type that affect the plan.
    """
    outputs = cell_outputs(w, features, tanh)
    return outputs - outputs.mean(-2)[..., None, :]
