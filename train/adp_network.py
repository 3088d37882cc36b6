"""Trains `adp-network`. Run it as `techsched train adp-network`, or as a script."""

from dataclasses import asdict
from pathlib import Path

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.model.defaults import ENV_ID
from techsched_gym.train.scripts import (
    Changes,
    Device,
    Folder,
    Seed,
    changed_settings,
    stoppable_training,
    torch_device,
)


@stoppable_training
def train(
    out: Folder = Path("runs/adp-network"),
    seed: Seed = 0,
    changes: Changes = None,
    device: Device = "cpu",
    env: Env = ENV_ID,
    **env_kwargs: object,
) -> dict[str, object]:
    """Train the network on its own simulated episodes, with no teacher."""
    require("train", "training")
    # These are imported here, so that `--help` is quick and works without torch.
    from techsched_gym.benchmark.evaluation import make_problem
    from techsched_gym.envs.registered import find_env
    from techsched_gym.train.network.methods import AdpRun
    from techsched_gym.train.network.recipe import AdpRecipe, adp_recipe
    from techsched_gym.train.settings import Settings

    if find_env(env).has_routes:
        raise ValueError("adp-network is for scheduling; for routing, use imitation or ppo")
    usual = adp_recipe(make_problem(env, **env_kwargs).effects)
    recipe = AdpRecipe(**changed_settings(asdict(usual), changes))
    steps, labels = recipe.rounds + recipe.searches, {"algorithm": "adp-network"}
    settings = Settings(out, steps, seed, env, env_kwargs, labels=labels)
    return AdpRun(settings, recipe, torch_device(device)).train()


if __name__ == "__main__":
    run_script(train)
