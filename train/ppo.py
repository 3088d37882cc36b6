"""Trains a policy with PPO. Run it as `techsched train ppo` or `python train/ppo.py`."""

from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.model import checks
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
    from stable_baselines3 import PPO
    from stable_baselines3.common.utils import LinearSchedule

    from techsched_gym.agents.frozen.outlook import Rates
    from techsched_gym.envs.registered import find_env
    from techsched_gym.model.effects import Effects
    from techsched_gym.train.policy import CellPolicy
    from techsched_gym.train.rule_policy import BLOCK_DAYS, RulePolicy
    from techsched_gym.train.run import Run, effects_of, stored_settings

    policies = {"cell": CellPolicy, "mlp": "MultiInputPolicy", "rule": RulePolicy}
    routes, stored = find_env(env).has_routes, stored_settings(out)
    effects = Effects() if routes else effects_of(env, env_kwargs)
    policy = policy or str(stored.get("policy", "cell" if effects == Effects() else "rule"))
    checks.option("policy", policy, ("cell", "mlp") if routes else policies)
    modes = ("price", "preference") if routes else ("preference",)
    # A run on preferences does not store its action mode.
    action_mode = action_mode or (modes[0] if not stored or "action_mode" in stored else modes[-1])
    checks.option("action mode", action_mode, modes)
    if action_mode == "price":
        env_kwargs["action_mode"] = action_mode
    recipe = RECIPES.get(policy, RECIPES[action_mode])
    steps = recipe.steps if steps is None else steps
    labels, buffered = {"algorithm": "ppo", "policy": policy}, recipe.rollout_days * num_envs
    run = Run[PPO](out, steps, seed, shaping, num_envs, env, env_kwargs, labels, buffered)
    rates = {"rates": tuple(Rates.of(effects))} if policy == "rule" else {}
    with run.locked():
        model = run.resume(PPO) or PPO(
            policies[policy],  # type: ignore[arg-type]
            run.env,
            learning_rate=LinearSchedule(
                3e-4 if policy == "mlp" else recipe.learning_rate, 0.0, 1.0
            ),
            n_steps=recipe.rollout_days,
            batch_size=recipe.batch_days * num_envs,
            n_epochs=recipe.epochs,
            gamma=1.0,  # The horizon is finite, and every day counts the same.
            gae_lambda=recipe.gae_lambda,
            use_sde=policy == "rule",
            sde_sample_freq=BLOCK_DAYS,
            policy_kwargs={"log_std_init": recipe.log_std, **rates},
            seed=seed,
            device="cpu",
        )
        return run.learn(model)


if __name__ == "__main__":
    run_script(train)
