"""Trains a policy with PPO. Run it as `techsched train ppo` or `python train/ppo.py`."""

from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.model import checks
from techsched_gym.model.effects import Effects
from techsched_gym.train.scripts import Folder, NumEnvs, Seed, Shaping, stoppable_training


class Recipe(NamedTuple):
    """The settings that suit one kind of action: preferences, prices or coefficients."""

    steps: int
    rollout_days: int  # in each environment, between updates
    batch_days: int
    learning_rate: float  # at the start
    gae_lambda: float
    log_std: float
    epochs: int = 3


RECIPES = {
    "preference": Recipe(1_200_000, 120, 8, 4e-3, 0.9, -2.0),
    # A routing step is slow, and its shaped reward already counts the later days.
    "price": Recipe(100_000, 30, 6, 5e-3, 0.3, -3.5),
    "rule": Recipe(1_200_000, 250, 50, 2e-2, 1.0, -1.0, epochs=2),
}
MLP_LEARNING_RATE = 3e-4
_POLICY = (
    "The policy: cell (a shared-cell network), rule (a rule's coefficients) or mlp (a flat "
    "network). Default: rule for scheduling with any effect on, and otherwise cell."
)


@stoppable_training
def train(
    out: Folder = Path("runs/ppo"),
    steps: Annotated[
        int | None, Option(help="The steps to train for. Default: 1,200,000; for prices, 100,000.")
    ] = None,
    seed: Seed = 0,
    policy: Annotated[str | None, Option(help=_POLICY)] = None,
    shaping: Shaping = True,
    num_envs: NumEnvs = 64,
    env: Env = "TechSched-v0",
    action_mode: Annotated[
        str | None, Option(help="For routing: price (the default) or preference.")
    ] = None,
    **env_kwargs: object,
) -> dict[str, object]:
    """Train a policy with PPO, and score it against the myopic policy on other seeds."""
    require("train", "training")
    # These are imported here, so that `--help` is quick and works without torch.
    from stable_baselines3 import PPO
    from stable_baselines3.common.utils import LinearSchedule

    from techsched_gym.agents.frozen.outlook import Rates
    from techsched_gym.agents.sb3 import Sb3Agent
    from techsched_gym.benchmark.evaluation import make_problem
    from techsched_gym.envs.registered import find_env
    from techsched_gym.envs.shaping import ShapeVectorReward
    from techsched_gym.train import checkpoint, environment, loop, rule_policy
    from techsched_gym.train.policy import CellPolicy, export_policy
    from techsched_gym.train.route_shaping import ShapeRouteReward
    from techsched_gym.train.settings import Settings, resumed_settings
    from techsched_gym.train.validation import Validation
    from techsched_gym.train.vec_env import Sb3VecEnv

    # The settings. A run that is resumed keeps the policy and the actions that it began with.
    resumed = resumed_settings(out)
    if find_env(env).has_routes:
        policy = policy or resumed.get("policy", "cell")
        action_mode = action_mode or resumed.get("action_mode", "price")
        checks.option("policy", policy, ["cell", "mlp"])
        checks.option("action mode", action_mode, ["price", "preference"])
    else:
        effects = make_problem(env, **env_kwargs).effects
        policy = policy or resumed.get("policy", "cell" if effects == Effects() else "rule")
        action_mode = action_mode or "preference"
        checks.option("policy", policy, ["cell", "mlp", "rule"])
        checks.option("action mode", action_mode, ["preference"])
    if action_mode == "price":
        env_kwargs["action_mode"] = "price"
    recipe = RECIPES["rule" if policy == "rule" else action_mode]
    if steps is None:
        steps = recipe.steps
    labels = {"algorithm": "ppo", "policy": policy}
    settings = Settings(out, steps, seed, env, env_kwargs, num_envs, shaping, labels)

    # The environment.
    envs = environment.make(settings, buffered_observations=recipe.rollout_days * num_envs)
    validation = Validation(*settings.package_env())
    if policy == "rule":
        envs = rule_policy.CoefficientActions(envs, Rates.of(effects))
        envs = rule_policy.BlockRewards(envs)
        if settings.shaping and num_envs > 1:
            envs = rule_policy.PairedRewards(envs)
    elif settings.shaping:
        envs = ShapeRouteReward(envs) if action_mode == "price" else ShapeVectorReward(envs)
    vec_env = Sb3VecEnv(environment.scale_rewards(envs, validation.daily_cost))

    # The model.
    policies = {"cell": CellPolicy, "mlp": "MultiInputPolicy", "rule": rule_policy.RulePolicy}
    policy_kwargs: dict[str, object] = {"log_std_init": recipe.log_std}
    if policy == "rule":
        policy_kwargs["rates"] = tuple(Rates.of(effects))
    learning_rate = MLP_LEARNING_RATE if policy == "mlp" else recipe.learning_rate
    with checkpoint.locked(settings):
        model = checkpoint.load(PPO, settings, vec_env) or PPO(
            policies[policy],  # type: ignore[arg-type]
            vec_env,
            learning_rate=LinearSchedule(learning_rate, 0.0, 1.0),
            n_steps=recipe.rollout_days,
            batch_size=recipe.batch_days * num_envs,
            n_epochs=recipe.epochs,
            gamma=1.0,  # The horizon is finite, and every day counts the same.
            gae_lambda=recipe.gae_lambda,
            use_sde=policy == "rule",
            sde_sample_freq=rule_policy.BLOCK_DAYS,
            policy_kwargs=policy_kwargs,
            seed=seed,
            device="cpu",
        )

        # The loop.
        exports = {"cell": export_policy, "rule": rule_policy.RulePolicy.export, "mlp": None}
        return loop.learn(
            model,
            settings,
            validate=lambda: validation.saving(Sb3Agent(model)),
            export=exports[policy],
        )


if __name__ == "__main__":
    run_script(train)
