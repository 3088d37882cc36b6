"""Runs a Stable-Baselines3 model's training loop, with validations and checkpoints."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback

from techsched_gym.console.output import note, progress_bar
from techsched_gym.console.signals import allow_stop, postpone_stop, saving_on_stop, uninterrupted
from techsched_gym.intervals import Estimate
from techsched_gym.model import memory
from techsched_gym.train import checkpoint
from techsched_gym.train.environment import SIZES
from techsched_gym.train.logs import tensorboard_log
from techsched_gym.train.results import Export, Point, best_point, write_results
from techsched_gym.train.scripts import RESUME
from techsched_gym.train.settings import SEED_SPACING, Settings


def learn(
    model: BaseAlgorithm,
    settings: Settings,
    validate: Callable[[], Estimate],
    export: Export | None,
    checkpoints: int = 20,
    keep_best: bool = True,
) -> dict[str, object]:
    """Trains from wherever the model has got to, writes the run's files, and returns a summary.

    Ctrl-C and SIGTERM save the model as it is after its latest update.

    Args:
        model: A new model, or one from `checkpoint.load`.
        settings: The run's settings.
        validate: A function that returns the model's current saving over the myopic policy.
        export: A function that writes `model.policy` as plain arrays, or `None` if there is none.
        checkpoints: The number of times that the model is validated and saved after its start.
        keep_best: Whether the model ends with the weights that validated best, or else the last.
    """
    assert model.env is not None
    # A resumed run takes fresh episodes, from seeds beyond any that evaluation uses.
    model.env.seed(SEED_SPACING * settings.seed + (model.num_timesteps << 32))
    with progress_bar("Training") as bar:
        callback = _Checkpoints(model, settings, validate, checkpoints, keep_best, bar)
        try:
            logging = tensorboard_log(settings.folder / "tensorboard")
            with logging as log, saving_on_stop(callback.save_on_stop):
                model.set_logger(log)
                if (steps_left := settings.steps - model.num_timesteps) > 0:
                    model.learn(steps_left, callback, reset_num_timesteps=False)
                callback.validate_after(1)
        except Exception as error:
            if isinstance(error, RuntimeError) and "DefaultCPUAllocator" in str(error):
                raise memory.exhausted(SIZES, MemoryError()) from None  # Torch ran out of memory.
            if callback.saved_steps is not None:
                error.add_note(callback.how_to_resume())
            raise
    kept, weights = getattr(model, "best_checkpoint", (callback.curve[-1], None))
    if weights is not None and kept["steps"] != model.num_timesteps:
        model.policy.load_state_dict(weights)
        checkpoint.save(model, settings)
    return write_results(model, settings, kept, export)


@dataclass(eq=False)
class _Checkpoints(BaseCallback):
    """Validates and saves between updates, when the model has learned from every counted step.

    It also decides when a signal may stop the run. A rollout does not change the weights, so a
    signal ends it at once. An update changes them, so a signal waits for its end.
    """

    model: BaseAlgorithm
    settings: Settings
    validate: Callable[[], Estimate]
    checkpoints: int
    keep_best: bool
    bar: Callable[[int, int], None]

    def __post_init__(self) -> None:
        super().__init__()
        steps, stored = self.model.num_timesteps, vars(self.model)
        self._learned_steps, self._is_updating = steps, False
        self.saved_steps = steps if "curve" in stored else None  # Only a loaded model has a curve.
        stored["run_settings"] = self.settings.as_stored()
        self.curve: list[Point] = stored.setdefault("curve", [])

    def validate_after(self, interval: float) -> None:
        """Validates and saves, unless the last validation was under `interval` steps ago."""
        model, steps = self.model, self.model.num_timesteps
        if self.curve and steps - self.curve[-1]["steps"] < interval:
            return
        saving = self.validate()
        with uninterrupted():
            self.curve.append(point := {"steps": steps, **saving.as_json()})
            if self.keep_best and point is best_point(self.curve, "start" in self.settings.labels):
                vars(model)["best_checkpoint"] = point, copy.deepcopy(model.policy.state_dict())
            self._save()
            model.logger.record("eval/saving_percent", saving.mean)
            model.logger.dump(steps)
        if steps:
            note(f"Step {steps:,}: the saving over the myopic policy is {saving}%.")

    def save_on_stop(self) -> str:
        """Saves without validating, which takes long. A half-finished update is not saved."""
        if not self._is_updating:
            self.model.num_timesteps = self._learned_steps
            self._save()
        return self.how_to_resume()

    def how_to_resume(self) -> str:
        saved = f"step {self.saved_steps:,} of {self.settings.steps:,}"
        return f"The run is saved at {saved} in {self.settings.model_file}. {RESUME}"

    def _save(self) -> None:
        checkpoint.save(self.model, self.settings)
        self.saved_steps = self.model.num_timesteps

    def _after_update(self) -> None:
        self._learned_steps, self._is_updating = self.model.num_timesteps, False
        allow_stop()

    def _on_rollout_start(self) -> None:
        self._after_update()
        self.validate_after(self.settings.steps / self.checkpoints)

    def _on_step(self) -> bool:
        self.bar(min(self.num_timesteps, self.settings.steps), self.settings.steps)
        return True

    def _on_rollout_end(self) -> None:
        postpone_stop()
        self._is_updating = True

    def _on_training_end(self) -> None:
        self._after_update()
