"""Manages a Stable-Baselines3 training run: its environment, validation, logs and checkpoints."""

import copy
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
import torch
from gymnasium.spaces import flatdim
from gymnasium.wrappers.vector import TransformReward
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback

from techsched_gym.agents import Agent
from techsched_gym.agents.frozen.outlook import Rates
from techsched_gym.agents.sb3 import Sb3Agent
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.console.output import note, progress_bar
from techsched_gym.console.signals import allow_stop, postpone_stop, saving_on_stop, uninterrupted
from techsched_gym.envs.registered import find_env
from techsched_gym.envs.shaping import ShapeVectorReward
from techsched_gym.envs.vector import TechSchedVectorEnv
from techsched_gym.files import outputs
from techsched_gym.files.atomic import check_output, replacing
from techsched_gym.model import checks, memory
from techsched_gym.model.effects import Effects
from techsched_gym.model.hindsight import resample_history_in_place
from techsched_gym.train.curve import Curve, Point
from techsched_gym.train.logs import tensorboard_log
from techsched_gym.train.policy import CellActor, export_policy
from techsched_gym.train.route_shaping import ShapeRouteReward
from techsched_gym.train.rule_policy import (
    BlockRewards,
    CoefficientActions,
    PairedRewards,
    RulePolicy,
)
from techsched_gym.train.scripts import RESUME
from techsched_gym.train.validation import VALIDATION_SEED, Validation
from techsched_gym.train.vec_env import Sb3VecEnv, make_vector_env

if TYPE_CHECKING:  # It needs sb3-contrib, which PPO and TD3 do not.
    from techsched_gym.train.paired_search import PairedSearch

Model = TypeVar("Model", bound=BaseAlgorithm)

SEED_SPACING = 1_000  # In a run with seed s, environment i is reset with seed 1,000 s + i.
_SIZES = "--num-technicians, --num-task-types or (for ppo) --num-envs"


def stored_settings(folder: Path) -> dict[str, object]:
    """Returns the settings of the run in this folder, so that it resumes with its own defaults.

    They are empty if there is no readable run. `Run.resume` reports a damaged one.
    """
    try:
        with zipfile.ZipFile(Path(folder, "model.zip")) as model:
            return dict(json.loads(model.read("data"))["run_settings"])
    except (OSError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error):
        return {}


def effects_of(env_id: str, env_kwargs: Mapping[str, object]) -> Effects:
    """Returns the effects that a scheduling environment has with these arguments."""
    arguments = {name: value for name, value in env_kwargs.items() if name != "solver"}
    return make_problem(env_id, **arguments).effects


class Run(Generic[Model]):
    """A training run in a folder, whose `model.zip` is both the checkpoint and the result.

    The model carries the run's settings, its learning curve and its best weights so far, so one
    atomic write saves them all. Ctrl-C and SIGTERM save the model as it is after its latest update.

    Args:
        folder: The folder for the model, the policy file, the learning curve and the log.
        steps: The number of environment steps to train for.
        seed: The seed of the training episodes.
        shaping: Whether to train on the shaped reward. Routing has one only for prices. For
            the rule policy, it is the reward relative to others on the same episode.
        num_envs: The number of episodes that run side by side.
        env_id: The environment's id.
        env_kwargs: The environment's keyword arguments.
        labels: Further settings, such as the algorithm's name, that a resumed run must share.
        buffered_observations: The number of observations that the algorithm's buffer will hold.
            A run that would not fit in memory is refused at once.

    Attributes:
        env: The environment to give to the algorithm.
        checkpoints: The number of times that a run is validated and saved after its start.
        keeps_best: Whether the result is the checkpoint that validated best, or else the last.
    """

    checkpoints = 20
    keeps_best = True

    def __init__(
        self,
        folder: Path,
        steps: int,
        seed: int,
        shaping: bool,
        num_envs: int,
        env_id: str,
        env_kwargs: Mapping[str, object],
        labels: Mapping[str, str] | None = None,
        buffered_observations: int = 0,
    ) -> None:
        registered = find_env(env_id)
        self._steps = checks.integer("steps", steps, 1)
        self._seed = checks.integer("seed", seed, 0, VALIDATION_SEED // SEED_SPACING - 1)
        checks.integer("num_envs", num_envs, 1, SEED_SPACING)
        self._folder, self._checkpoint = Path(folder), Path(folder, "model.zip")
        check_output(self._checkpoint)
        self._saved_steps: int | None = None  # The steps of the checkpoint on disk.
        self._curve = Curve([])
        if routes := registered.has_routes:
            was_cheap = stored_settings(folder).get("effort") == repr("cheap")  # the former default
            effort = registered.spec.kwargs.get("effort", "cheap" if was_cheap else "quick")
            env_kwargs = {"effort": effort, **env_kwargs}
            shaping = shaping and env_kwargs.get("action_mode") == "price"
        own = {"steps": steps, "seed": seed, "shaping": shaping, "num_envs": num_envs}
        given = {name: repr(value) for name, value in env_kwargs.items()}
        self._settings = {**(labels or {}), **own, "env": env_id, **given}
        torch.set_num_threads(1)  # The network is too small to gain from more.
        env_id, env_kwargs = registered.as_package_id(env_kwargs)
        env = make_vector_env(env_id, num_envs, **env_kwargs)
        buffer_bytes = 4 * buffered_observations * flatdim(env.single_observation_space)
        memory.require("the training buffer", buffer_bytes, _SIZES)
        self._validation = Validation(env_id, env_kwargs)
        if isinstance(env.unwrapped, TechSchedVectorEnv):
            resample_history_in_place(env.unwrapped.problem)
        # Rewards get a fixed scale, because running statistics would have to be saved too.
        scale = self._validation.daily_cost or 1.0
        if self._settings.get("policy") == "rule":
            env = BlockRewards(CoefficientActions(env, Rates.of(effects_of(env_id, env_kwargs))))
            env = PairedRewards(env) if shaping and num_envs > 1 else env
        elif shaping:
            env = ShapeRouteReward(env) if routes else ShapeVectorReward(env)
        self.env = Sb3VecEnv(TransformReward(env, lambda reward: reward / scale))

    def locked(self) -> AbstractContextManager[None]:
        """Returns a context for `resume` and `learn`, which keeps other runs out of the folder."""
        return outputs.locked(self._checkpoint, f"to {self._folder}")

    def resume(self, algorithm: type[Model]) -> Model | None:
        """Returns the model of the last checkpoint, or `None` if there is no checkpoint."""
        if not self._checkpoint.exists():
            return None
        try:
            stored = vars(algorithm.load(self._checkpoint, device="cpu"))
            settings, self._curve = stored["run_settings"], Curve(stored["curve"])
        except Exception as error:  # Unpickling can raise any exception.
            cause = f"{self._checkpoint} is not a checkpoint of this script: {error}"
            raise ValueError(f"{cause}; choose another --out") from None
        checks.same_settings(f"{self._folder} holds a run", settings, self._settings)
        model = algorithm.load(self._checkpoint, self.env, device="cpu")
        self._saved_steps = model.num_timesteps
        if model.num_timesteps:
            self._advance_random_streams(model)
        return model

    def _advance_random_streams(self, model: Model) -> None:
        """Reseeds a loaded model, which would otherwise repeat its earlier exploration noise."""
        seeds = np.random.SeedSequence([self._seed, model.num_timesteps])
        model.set_random_seed(int(seeds.generate_state(1)[0]))

    def learn(self, model: Model) -> dict[str, object]:
        """Trains to the end, from wherever the model has got to, and returns a summary."""
        vars(model).update(run_settings=self._settings, curve=self._curve.points)  # SB3 saves both.
        # A resumed run takes fresh episodes, from seeds beyond any that evaluation uses.
        self.env.seed(SEED_SPACING * self._seed + (model.num_timesteps << 32))
        try:
            self._train(model)
        except Exception as error:
            if isinstance(error, RuntimeError) and "DefaultCPUAllocator" in str(error):
                raise memory.exhausted(_SIZES, MemoryError()) from None  # Torch ran out of memory.
            if self._saved_steps is not None:
                error.add_note(self._how_to_resume())
            raise
        kept = self._restore_best(model)
        self._curve.write(self._folder)
        summary = {"model": str(self._checkpoint), "steps": model.num_timesteps}
        policy = self._folder / "policy.npz"
        with outputs.keeping_earlier([policy], note):
            if self._export(model, policy):
                summary["policy"] = str(policy)
        if warning := self._curve.warning(kept):
            note(warning)
        saving = {key: kept[key] for key in ("mean", "low", "high")}
        return summary | {"kept_from_step": kept["steps"], "saving_percent": saving}

    def _restore_best(self, model: Model) -> Point:
        """Gives the model its best weights, if it has stored any. Returns their validation."""
        kept, weights = getattr(model, "best_checkpoint", (self._curve.points[-1], None))
        if weights is not None and kept["steps"] != model.num_timesteps:
            model.policy.load_state_dict(weights)
            self._write_checkpoint(model)
        return kept

    def _train(self, model: Model) -> None:
        with tensorboard_log(self._folder / "tensorboard") as log, progress_bar("Training") as bar:
            model.set_logger(log)
            callback = _BetweenUpdates(lambda: self._save_if_due(model), self._steps, bar)
            with saving_on_stop(lambda: self._save_on_stop(model, callback)):
                if (steps_left := self._steps - model.num_timesteps) > 0:
                    model.learn(steps_left, callback, reset_num_timesteps=False)
                if self._steps_since_validation(model):
                    self._save(model)

    def _save_on_stop(self, model: Model, callback: "_BetweenUpdates") -> str:
        """Saves without validating, which takes long. A half-finished update is not saved."""
        if not callback.is_updating:
            model.num_timesteps -= callback.steps_not_learned
            self._write_checkpoint(model)
        return self._how_to_resume()

    def _how_to_resume(self) -> str:
        saved = f"step {self._saved_steps:,} of {self._steps:,}"
        return f"The run is saved at {saved} in {self._checkpoint}. {RESUME}"

    def _agent(self, model: Model) -> Agent:
        return Sb3Agent(model)

    def _export(self, model: Model, path: Path) -> bool:
        """Writes the policy as plain arrays if it is one of ours, and says whether it was."""
        if isinstance(model.policy, RulePolicy):
            model.policy.export(path, trained=self._settings)
            return True
        if shared := any(isinstance(module, CellActor) for module in model.policy.modules()):
            export_policy(model, path, trained=self._settings)
        return shared

    def _steps_since_validation(self, model: Model) -> float:
        points = self._curve.points
        return model.num_timesteps - points[-1]["steps"] if points else np.inf

    def _save_if_due(self, model: Model) -> None:
        if self._steps_since_validation(model) >= self._steps / self.checkpoints:
            self._save(model)

    def _save(self, model: Model) -> None:
        """Validates the model, adds the result to the learning curve, and writes a checkpoint."""
        saving = self._validation.saving(self._agent(model))
        with uninterrupted():
            point = self._curve.add(model.num_timesteps, saving)
            if self.keeps_best and point is self._curve.best():
                vars(model)["best_checkpoint"] = point, copy.deepcopy(model.policy.state_dict())
            self._write_checkpoint(model)
            model.logger.record("eval/saving_percent", saving.mean)
            model.logger.dump(model.num_timesteps)
        if model.num_timesteps:
            note(f"Step {model.num_timesteps:,}: the saving over the myopic policy is {saving}%.")

    def _write_checkpoint(self, model: Model) -> None:
        contents = io.BytesIO()  # Torch would report a failed write as an obscure RuntimeError.
        model.save(contents)
        with replacing(self._checkpoint) as scratch:
            scratch.write_bytes(contents.getbuffer())
        self._saved_steps = model.num_timesteps


class SearchRun(Run["PairedSearch"]):
    """A run of `PairedSearch`, which simulates episodes itself instead of stepping `env`."""

    checkpoints = 5  # Each validation costs as much as two updates.
    keeps_best = False  # Its gains are smaller than the noise of a validation.

    def learn(self, model: "PairedSearch") -> dict[str, object]:
        env = self.env.env.unwrapped
        assert isinstance(env, TechSchedVectorEnv)
        model.set_problem(env.problem.without_secrets())
        return super().learn(model)

    def _advance_random_streams(self, model: "PairedSearch") -> None:
        model.skip_used_perturbations()

    def _agent(self, model: "PairedSearch") -> Agent:
        return model.policy.agent()

    def _export(self, model: "PairedSearch", path: Path) -> bool:
        model.policy.agent().save(path, trained=self._settings)
        return True


class _BetweenUpdates(BaseCallback):
    """Calls `save` between updates, when the model has learned from every step that it has counted.

    It also decides when a signal may stop the run. A rollout does not change the weights, so a
    signal ends it at once. An update changes them, so a signal waits for its end.
    """

    def __init__(self, save: Callable[[], None], steps: int, bar: Callable[[int, int], None]):
        super().__init__()
        self._save, self._steps, self._bar = save, steps, bar
        self._rollout_began_at: int | None = None
        self.is_updating = False

    @property
    def steps_not_learned(self) -> int:
        """The steps of the current rollout, which the model has counted already."""
        began_at = self._rollout_began_at
        return 0 if began_at is None else self.model.num_timesteps - began_at

    def _after_update(self) -> None:
        self._rollout_began_at, self.is_updating = self.model.num_timesteps, False
        allow_stop()

    def _on_rollout_start(self) -> None:
        self._after_update()
        self._save()

    def _on_step(self) -> bool:
        self._bar(min(self.num_timesteps, self._steps), self._steps)
        return True

    def _on_rollout_end(self) -> None:
        postpone_stop()
        self.is_updating = True

    def _on_training_end(self) -> None:
        self._after_update()
