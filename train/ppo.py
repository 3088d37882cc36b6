"""Trains a policy with PPO. Run it as `techsched train ppo` or `python train/ppo.py`."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.intervals import Estimate
from techsched_gym.model import checks
from techsched_gym.model.effects import Effects
from techsched_gym.train.scripts import (
    Changes,
    Device,
    Folder,
    NumEnvs,
    Seed,
    Shaping,
    sb3_settings,
    stoppable_training,
    torch_device,
)


class Recipe(NamedTuple):
    """The settings that suit one kind of action: preferences, prices or coefficients.

    `--set` changes them and PPO's other settings.
    """

    steps: int
    n_steps: int  # in each environment, between updates
    batch_days: int  # A batch has this many days from each environment.
    learning_rate: float  # at the start
    gae_lambda: float
    log_std_init: float
    n_epochs: int = 3
    batch_size: int = 0  # If it is set, it takes the place of `batch_days`.
    gamma: float = 1.0  # The horizon is finite, and every day counts the same.
    checkpoints: int = 20


RECIPES = {
    "preference": Recipe(1_200_000, 120, 8, 4e-3, 0.9, -2.0),
    # A routing step is slow, and its shaped reward already counts the later days.
    "price": Recipe(100_000, 30, 6, 5e-3, 0.3, -3.5),
    "rule": Recipe(1_200_000, 250, 50, 2e-2, 1.0, -1.0, n_epochs=2),
    # The network's shaped reward counts the later days too.
    "network": Recipe(480_000, 24, 2, 1e-3, 0.0, -1.2, n_epochs=1, checkpoints=4),
    # A trained network is easily spoiled, so it takes small steps.
    "started": Recipe(96_000, 125, 5, 1e-5, 0.9, -3.0, n_epochs=1, checkpoints=2),
}
MLP_LEARNING_RATE = 3e-4
NETWORK_EPISODES = 48  # The network is validated on fewer episodes, as each takes longer.
_POLICY = (
    "The policy: network, cell (a smaller network), rule (a rule's coefficients) or mlp (a flat "
    "network). Default: rule for scheduling with any effect on, and otherwise cell."
)
_STEPS = "The steps to train for. Default: 1,200,000, or fewer for prices and for the network."
_START = "A network's policy.npz to start from. It implies --policy network."


@stoppable_training
def train(
    out: Folder = Path("runs/ppo"),
    steps: Annotated[int | None, Option(help=_STEPS)] = None,
    seed: Seed = 0,
    policy: Annotated[str | None, Option(help=_POLICY)] = None,
    shaping: Shaping = True,
    num_envs: NumEnvs = 64,
    env: Env = "TechSched-v0",
    action_mode: Annotated[
        str | None, Option(help="For routing: price (the default) or preference.")
    ] = None,
    start: Annotated[Path | None, Option(help=_START)] = None,
    changes: Changes = None,
    device: Device = "cpu",
    **env_kwargs: object,
) -> dict[str, object]:
    """Train a policy with PPO, and score it against the myopic policy on other seeds."""
    require("train", "training")
    # These are imported here, so that `--help` is quick and works without torch.
    from stable_baselines3 import PPO
    from stable_baselines3.common.utils import LinearSchedule

    from techsched_gym.agents.frozen.outlook import Rates
    from techsched_gym.agents.network import Network
    from techsched_gym.agents.sb3 import Sb3Agent
    from techsched_gym.benchmark.evaluation import make_problem
    from techsched_gym.envs.registered import find_env
    from techsched_gym.envs.shaping import ShapeVectorReward
    from techsched_gym.train import checkpoint, environment, loop, rule_policy
    from techsched_gym.train.network_policy import NetworkPolicy
    from techsched_gym.train.network_shaping import CreditLaterDays
    from techsched_gym.train.policy import CellPolicy, export_policy
    from techsched_gym.train.route_shaping import ShapeRouteReward
    from techsched_gym.train.settings import Settings, resumed_settings
    from techsched_gym.train.validation import Validation
    from techsched_gym.train.vec_env import Sb3VecEnv

    # The settings. A run that is resumed keeps the policy and the actions that it began with.
    resumed, first = resumed_settings(out), Network.load(start) if start else None
    if first:
        checks.option("policy with --start", policy := policy or "network", ["network"])
    if find_env(env).has_routes:
        policy = policy or resumed.get("policy", "cell")
        action_mode = action_mode or resumed.get("action_mode", "price")
        checks.option("policy", policy, ["network", "cell", "mlp"])
        checks.option("action mode", action_mode, ["price", "preference"])
    else:
        effects = make_problem(env, **env_kwargs).effects
        policy = policy or resumed.get("policy", "cell" if effects == Effects() else "rule")
        action_mode = action_mode or "preference"
        checks.option("policy", policy, ["network", "cell", "mlp", "rule"])
        checks.option("action mode", action_mode, ["preference"])
    if action_mode == "price":
        env_kwargs["action_mode"] = "price"
    kind = "started" if first else policy if policy in RECIPES else action_mode
    usual = RECIPES[kind]._asdict() | (
        {"learning_rate": MLP_LEARNING_RATE} if policy == "mlp" else {}
    )
    usual["steps"] = usual["steps"] if steps is None else steps
    recipe, labels = sb3_settings(PPO, usual, changes)
    labels.pop("steps", None)  # `Settings` stores them.
    labels |= {"algorithm": "ppo", "policy": policy} | ({"start": first.digest} if first else {})
    steps, checkpoints = recipe.pop("steps"), recipe.pop("checkpoints")
    batch_size = recipe.pop("batch_days") * num_envs
    recipe["batch_size"] = recipe["batch_size"] or batch_size
    settings = Settings(out, steps, seed, env, env_kwargs, num_envs, shaping, labels)

    # The environment.
    envs = environment.make(settings, buffered_observations=recipe["n_steps"] * num_envs)
    episodes = NETWORK_EPISODES if policy == "network" and action_mode != "price" else None
    validation = Validation(*settings.package_env(), episodes)
    if policy == "rule":
        envs = rule_policy.CoefficientActions(envs, Rates.of(effects))
        envs = rule_policy.BlockRewards(envs)
        if settings.shaping and num_envs > 1:
            envs = rule_policy.PairedRewards(envs)
    elif settings.shaping:
        scheduling = CreditLaterDays if policy == "network" else ShapeVectorReward
        envs = ShapeRouteReward(envs) if action_mode == "price" else scheduling(envs)
        if policy == "network" and num_envs > 1:
            envs = rule_policy.PairedRewards(envs)
    vec_env = Sb3VecEnv(environment.scale_rewards(envs, validation.daily_cost))

    # The model.
    policies = {
        "network": NetworkPolicy,
        "cell": CellPolicy,
        "mlp": "MultiInputPolicy",
        "rule": rule_policy.RulePolicy,
    }
    policy_kwargs: dict[str, object] = {"log_std_init": recipe.pop("log_std_init")}
    if policy == "rule":
        policy_kwargs["rates"] = tuple(Rates.of(effects))
    if policy == "network":
        policy_kwargs |= NetworkPolicy.arguments_for(envs) | (first.size if first else {})
    where = torch_device(device)
    with checkpoint.locked(settings):
        model: Any = checkpoint.load(PPO, settings, vec_env, device=where) or PPO(
            policies[policy],  # type: ignore[arg-type]
            vec_env,
            learning_rate=LinearSchedule(recipe.pop("learning_rate"), 0.0, 1.0),
            use_sde=policy == "rule",
            sde_sample_freq=rule_policy.BLOCK_DAYS,
            policy_kwargs=policy_kwargs,
            seed=seed,
            device=where,
            **recipe,
        )
        if first and not model.num_timesteps:
            model.policy.start_from(first)

        # The loop.
        def validate() -> Estimate:
            return validation.saving(
                model.policy.network() if policy == "network" else Sb3Agent(model)
            )

        export = export_policy if policy == "cell" else getattr(type(model.policy), "export", None)
        return loop.learn(model, settings, validate, export, checkpoints)


if __name__ == "__main__":
    run_script(train)
