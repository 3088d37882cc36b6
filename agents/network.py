"""The shared-cell network, written once for NumPy arrays and torch tensors alike.

Every technician-type cell goes through the same small layers, and meets the others only through
means over its row and its column. So reordering technicians or types reorders the output in the
same way, and one set of weights serves any numbers of them.
"""

from collections.abc import Callable, Mapping
from typing import Any

from techsched_gym.agents.features import NUM_FEATURES


def weight_shapes(width: int, inputs: int = NUM_FEATURES) -> dict[str, tuple[int, ...]]:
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


def cell_outputs(w: Mapping[str, Any], features: Any, tanh: Callable[[Any], Any]) -> Any:
    """(..., K, R) numbers from (..., K, R, F) features, the last of which weighs a row's mean."""
    inputs, share = features[..., :-1], features[..., -1:]
    hidden = tanh(inputs @ w["embed"] + w["embed_bias"])
    row = (hidden * share).sum(-2)[..., :, None, :] @ w["row"] + w["mix_bias"]
    column = hidden.mean(-3)[..., None, :, :] @ w["column"]
    return tanh(hidden @ w["cell"] + row + column) @ w["head"] + inputs @ w["skip"]


def preferences(w: Mapping[str, Any], features: Any, tanh: Callable[[Any], Any]) -> Any:
    """(..., K, R), centred over technicians: only differences within a type mean much."""
    outputs = cell_outputs(w, features, tanh)
    return outputs - outputs.mean(-2)[..., None, :]
