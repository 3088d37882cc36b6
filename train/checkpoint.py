"""Reads and writes a run's `model.zip`.

Stable-Baselines3 saves all of a model's attributes. A run adds `run_settings`, its learning `curve`
and its `best_checkpoint` so far, so one atomic write saves them all.
"""

import io
from contextlib import AbstractContextManager
from typing import TypeVar

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from techsched_gym.files import outputs
from techsched_gym.files.atomic import replacing
from techsched_gym.model import checks
from techsched_gym.train.settings import NETWORK_CHECKPOINT, Settings

Model = TypeVar("Model", bound=BaseAlgorithm)


def locked(settings: Settings) -> AbstractContextManager[None]:
    """Returns a context that keeps other runs out of this run's folder."""
    return outputs.locked(settings.model_file, f"to {settings.folder}")


def load(
    algorithm: type[Model],
    settings: Settings,
    env: VecEnv,
    reseed: bool = True,
    device: torch.device | str = "cpu",
) -> Model | None:
    """Returns the model of the run's last checkpoint, or `None` if there is no checkpoint.

    Without `reseed`, the model would draw the same random numbers as it did from its start.
    """
    path = settings.model_file
    if not path.exists():
        if (settings.folder / NETWORK_CHECKPOINT).exists():
            raise ValueError(f"{settings.folder} holds another method's run; choose another --out")
        return None
    try:
        stored = vars(algorithm.load(path, device="cpu"))["run_settings"]
    except Exception as error:  # Unpickling can raise any exception.
        cause = f"{path} is not a checkpoint of this script: {error}"
        raise ValueError(f"{cause}; choose another --out") from None
    checks.same_settings(f"{settings.folder} holds a run", stored, settings.as_stored())
    model = algorithm.load(path, env, device=device)
    if reseed and model.num_timesteps:
        seeds = np.random.SeedSequence([settings.seed, model.num_timesteps])
        model.set_random_seed(int(seeds.generate_state(1)[0]))
    return model


def save(model: BaseAlgorithm, settings: Settings) -> None:
    """Writes the model. If that fails, the earlier checkpoint stays."""
    contents = io.BytesIO()  # Torch would report a failed write as an obscure RuntimeError.
    model.save(contents)
    with replacing(settings.model_file) as scratch:
        scratch.write_bytes(contents.getbuffer())
