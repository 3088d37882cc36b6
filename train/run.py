"""What users' copies of the training scripts of version 0.2 import. Nothing else uses this."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Generic

from techsched_gym.agents.frozen.outlook import Rates
from techsched_gym.agents.sb3 import Sb3Agent
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.envs.shaping import ShapeVectorReward
from techsched_gym.model.effects import Effects
from techsched_gym.model.hindsight import without_hindsight
from techsched_gym.train import checkpoint, environment, loop, rule_policy
from techsched_gym.train.checkpoint import Model
from techsched_gym.train.policy import CellActor, export_policy
from techsched_gym.train.results import Export
from techsched_gym.train.route_shaping import ShapeRouteReward
from techsched_gym.train.settings import Settings, resumed_settings
from techsched_gym.train.validation import Validation
from techsched_gym.train.vec_env import Sb3VecEnv


def stored_settings(folder: Path) -> dict[str, object]:
    settings = resumed_settings(folder).items()
    return dict(item for item in settings if item != ("action_mode", "preference"))


def effects_of(env_id: str, env_kwargs: Mapping[str, object]) -> Effects:
    return make_problem(env_id, **env_kwargs).effects


class Run(Generic[Model]):
    """The steps of `ppo.py`, apart from the model."""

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
        settings = Settings(
            folder, steps, seed, env_id, env_kwargs, num_envs, shaping, labels or {}
        )
        envs = environment.make(settings, buffered_observations)
        self._settings, self._validation = settings, Validation(*settings.package_env())
        if settings.labels.get("policy") == "rule":
            envs = rule_policy.CoefficientActions(envs, Rates.of(effects_of(env_id, env_kwargs)))
            envs = rule_policy.BlockRewards(envs)
            envs = rule_policy.PairedRewards(envs) if shaping and num_envs > 1 else envs
        elif settings.shaping:
            on_prices = env_kwargs.get("action_mode") == "price"
            envs = ShapeRouteReward(envs) if on_prices else ShapeVectorReward(envs)
        self.env = Sb3VecEnv(environment.scale_rewards(envs, self._validation.daily_cost))

    def resume(self, algorithm: type[Model]) -> Model | None:
        return checkpoint.load(algorithm, self._settings, self.env, not isinstance(self, SearchRun))

    def learn(self, model: Any) -> dict[str, object]:
        has_cells = any(isinstance(module, CellActor) for module in model.policy.modules())
        export = export_policy if has_cells else getattr(type(model.policy), "export", None)
        return self._learn(model, lambda: Sb3Agent(model), export)

    def _learn(
        self, model: Any, agent: Any, export: Export | None, **how: Any
    ) -> dict[str, object]:
        with checkpoint.locked(self._settings):
            saving = self._validation.saving
            return loop.learn(model, self._settings, lambda: saving(agent()), export, **how)


class SearchRun(Run[Any]):
    """The steps of `ars.py`, apart from the model."""

    def learn(self, model: Any) -> dict[str, object]:
        problem = make_problem(self._settings.env, **self._settings.env_kwargs)
        model.skip_used_perturbations()
        model.set_problem(without_hindsight(problem).without_secrets())
        export = type(model.policy).export
        return self._learn(model, model.policy.agent, export, checkpoints=5, keep_best=False)
