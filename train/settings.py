"""The settings of a training run. Its checkpoint stores them, and a resumed run shares them."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from techsched_gym.envs.registered import find_env
from techsched_gym.files.atomic import check_output
from techsched_gym.model import checks
from techsched_gym.train.validation import VALIDATION_SEED

MODEL_FILE = "model.zip"
NETWORK_CHECKPOINT = "checkpoint.npz"  # `adp-network` and `imitation` resume from this instead.
SEED_SPACING = 1_000  # In a run with seed s, environment i is reset with seed 1,000 s + i.


@dataclass
class Settings:
    """What a run trains on, and for how long. Bad values are refused when it is built.

    Attributes:
        folder: The folder for the model, the policy file, the learning curve and the log.
        steps: The number of environment steps to train for.
        seed: The seed of the training episodes.
        env: The environment's id.
        env_kwargs: The environment's keyword arguments.
        num_envs: The number of episodes that run side by side.
        shaping: Whether to train on the shaped reward. Routing has one only for prices.
        labels: Further settings, such as the algorithm's name, that a resumed run must share.
    """

    folder: Path
    steps: int
    seed: int
    env: str
    env_kwargs: Mapping[str, object]
    num_envs: int = 1
    shaping: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        registered, self.folder = find_env(self.env), Path(self.folder)
        checks.integer("steps", self.steps, 1)
        checks.integer("seed", self.seed, 0, VALIDATION_SEED // SEED_SPACING - 1)
        checks.integer("num_envs", self.num_envs, 1, SEED_SPACING)
        self.model_file = self.folder / MODEL_FILE  # It is both the checkpoint and the result.
        check_output(self.model_file)
        if registered.has_routes:
            # An earlier release's runs had "cheap" as their default, and resume without naming it.
            was_cheap = resumed_settings(self.folder).get("effort") == repr("cheap")
            effort = registered.spec.kwargs.get("effort", "cheap" if was_cheap else "quick")
            self.env_kwargs = {"effort": effort, **self.env_kwargs}
            self.shaping = self.shaping and self.env_kwargs.get("action_mode") == "price"

    def package_env(self) -> tuple[str, dict[str, object]]:
        """Returns one of the package's ids, and the arguments that give it this run's problem."""
        return find_env(self.env).as_package_id(self.env_kwargs)

    def as_stored(self) -> dict[str, object]:
        """Returns the settings as the plain values that a model and a policy file store."""
        own = {
            name: getattr(self, name) for name in ("steps", "seed", "shaping", "num_envs", "env")
        }
        given = {name: repr(value) for name, value in self.env_kwargs.items()}
        return {**self.labels, **own, **given}


def resumed_settings(folder: Path) -> dict[str, Any]:
    """Returns the stored settings of the run in this folder, so that it keeps its own defaults.

    They are empty if there is no readable run. `checkpoint.load` reports a damaged one.
    """
    try:
        with zipfile.ZipFile(Path(folder, MODEL_FILE)) as model:
            settings = dict(json.loads(model.read("data"))["run_settings"])
    except (OSError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        return {}
    # Only a run on prices stores its action mode.
    return settings | {"action_mode": "price" if "action_mode" in settings else "preference"}
