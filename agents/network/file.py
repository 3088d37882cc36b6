"""A trained network and its file, which all three ways of training write."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from techsched_gym.agents.network.layers import Weights, weight_shapes
from techsched_gym.files.arrays import load_arrays, load_weights, save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.effects import Effects
from techsched_gym.model.observation import FIELDS, observed_fields

KIND, FORMAT_VERSION = "network", 1  # The version also stands for the inputs and the layers.


@dataclass(frozen=True, eq=False)
class Network:
    """The network's weights, and what is known of their training.

    Attributes:
        weights: Arrays with the names and shapes of `weight_shapes`.
        observed: The fields of the scheduling observation that it was trained on. It is shown
            these on any problem, and no others.
        details: The file's header, with the `method`, the `env` and the `seed` of the training.
    """

    weights: Weights
    observed: tuple[str, ...] = observed_fields()
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def size(self) -> dict[str, int]:
        """The `depth` and the `width`."""
        return dict(zip(("depth", "width"), self.weights["bias"].shape, strict=True))

    @property
    def digest(self) -> str:
        """A short hash that tells these weights from others."""
        return hashlib.sha256(b"".join(w.tobytes() for w in self.weights.values())).hexdigest()[:12]

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Reads a `policy.npz`. The weights are in double precision, so that episodes repeat."""
        arrays, header = load_arrays(path, KIND, FORMAT_VERSION)
        try:
            (depth, width), observed = arrays["bias"].shape, tuple(header["observed"])
            if not set(observed_fields()) <= set(observed) <= set(FIELDS):
                raise ValueError(f"it cannot have observed {observed}")
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{path} is a damaged network: {error}") from None
        weights, _ = load_weights(path, KIND, FORMAT_VERSION, weight_shapes(width, depth))
        return cls(weights, observed, header)

    def save(self, path: PathLike, trained: Mapping[str, object]) -> None:
        """Writes the file. `trained` has the run's settings, with `algorithm`, `env` and `seed`."""
        save_arrays(
            path,
            KIND,
            FORMAT_VERSION,
            {name: np.asarray(array, np.float32) for name, array in self.weights.items()},
            method=trained.get("algorithm"),
            env=trained.get("env"),
            seed=trained.get("seed"),
            observed=self.observed,
            trained=trained,
        )


def shipped_file(method: str, effects: Effects | None) -> Path:
    """Returns the package's weights for the id that is most like a problem. None is routing."""
    if effects is None:
        family = "routing"
    elif effects.has_backlog:
        family = "backlog"
    elif effects.hidden:
        family = "hidden"
    else:
        family = "field" if effects.forgetting else "thesis"
    return Path(__file__).with_name(f"{method}-{family}.npz")
