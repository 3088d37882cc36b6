"""Saves and loads the state of a stopped `techsched train adp`, so that it can resume."""

from collections.abc import Mapping
from pathlib import Path

from techsched_gym.agents.frozen.route_adp import RouteAdpTraining
from techsched_gym.agents.thesis.adp_training import AdpTraining
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.model import checks

KIND, FORMAT_VERSION = "adp-checkpoint", 1
Training = AdpTraining | RouteAdpTraining


def save_checkpoint(training: Training, path: Path, settings: Mapping[str, object]) -> None:
    """Writes the run's state, with the `settings` that a run must have to resume from it."""
    save_arrays(
        path,
        KIND,
        FORMAT_VERSION,
        {"theta": training.regression.theta, "b": training.regression.b},
        settings=settings,
        iterations=training.iterations,
        random_state=training.random_state,
    )


def load_checkpoint(training: Training, path: Path, settings: Mapping[str, object]) -> None:
    """Restores the saved state into a new run, which goes on as if it had never stopped."""
    arrays, header = load_arrays(path, KIND, FORMAT_VERSION)
    checks.same_settings(f"{path} holds a run", header.get("settings", {}), settings)
    regression = training.regression
    try:
        regression.theta = checks.floats("theta", arrays["theta"], regression.theta.shape, -1e30)
        regression.b = checks.floats("b", arrays["b"], regression.b.shape, -1e30)
        training.iterations = checks.integer("iterations", header["iterations"], 0)
        training.rng.bit_generator.state = training.random_state = header["random_state"]
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} does not fit this problem ({error}); delete it to train from the start"
        ) from None
