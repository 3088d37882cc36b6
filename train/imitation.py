"""Trains `imitation`. Run it as `techsched train imitation`, or as a script."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Option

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
    out: Folder = Path("runs/imitation"),
    teacher: Annotated[
        str, Option(help="The agent to imitate, in any form that `benchmark --agent` takes.")
    ] = "planner",
    seed: Seed = 0,
    changes: Changes = None,
    device: Device = "cpu",
    env: Env = ENV_ID,
    **env_kwargs: object,
) -> dict[str, object]:
    """Train the network to decide as a teacher does, which is by default the planner."""
    require("train", "training")
    # These are imported here, so that `--help` is quick and works without torch.
    from techsched_gym.benchmark.evaluation import make_problem
    from techsched_gym.envs.registered import find_env
    from techsched_gym.train.network.methods import ImitationRun
    from techsched_gym.train.network.recipe import ImitationRecipe, imitation_recipe
    from techsched_gym.train.settings import Settings

    routes = find_env(env).has_routes
    usual = imitation_recipe(None if routes else make_problem(env, **env_kwargs).effects)
    if teacher != "planner":  # Another teacher may work only at the problem's own size.
        usual = replace(usual, varied=0.0)
    recipe = ImitationRecipe(**changed_settings(asdict(usual), changes))
    steps, labels = recipe.rounds + recipe.searches, {"algorithm": "imitation", "teacher": teacher}
    settings = Settings(out, steps, seed, env, env_kwargs, labels=labels)
    return ImitationRun(settings, recipe, torch_device(device), teacher).train()


if __name__ == "__main__":
    run_script(train)
