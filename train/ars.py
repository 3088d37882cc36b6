"""Trains a residual policy by augmented random search (ARS).

This made the weights of the agents `ars-field`, `ars-hidden` and `ars-backlog`. Run it as
`techsched train ars` or `python train/ars.py`.
"""

from pathlib import Path
from typing import Annotated

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.model import checks
from techsched_gym.train.scripts import Changes, Folder, Seed, sb3_settings, stoppable_training

_RAW = "Give the network only the scaled observation, without the planner's prices."
_STEPS = "The steps to train for. Default: 7,200,000; with a backlog, 2,400,000."
STEPS, BACKLOG_STEPS = 7_200_000, 2_400_000  # The backlog's planner takes far longer over a day.


@stoppable_training
def train(
    out: Folder = Path("runs/ars"),
    steps: Annotated[int | None, Option(help=_STEPS)] = None,
    seed: Seed = 0,
    raw: Annotated[bool, Option("--raw", help=_RAW)] = False,
    pairs: Annotated[int, Option(help="The number of pairs of episodes in each update.")] = 24,
    env: Env = "TechSchedField-v0",
    changes: Changes = None,
    **env_kwargs: object,
) -> dict[str, object]:
    """Train corrections to the planner's decisions, by augmented random search."""
    require("train", "training")
    require("contrib", "training by random search")
    # These are imported here, so that `--help` is quick and works without torch.
    from stable_baselines3.common.utils import LinearSchedule

    from techsched_gym.benchmark.evaluation import make_problem
    from techsched_gym.model.hindsight import without_hindsight
    from techsched_gym.train import checkpoint, environment, loop
    from techsched_gym.train.backlog_search import BacklogPolicy
    from techsched_gym.train.paired_search import PairedSearch, ResidualPolicy, SearchPolicy
    from techsched_gym.train.settings import Settings
    from techsched_gym.train.validation import Validation
    from techsched_gym.train.vec_env import Sb3VecEnv

    # The settings.
    problem = make_problem(env, **env_kwargs)
    checks.integer("pairs", pairs, 1, 1000)
    inputs = "raw" if raw else "advice"
    backlog = problem.effects.has_backlog and not raw
    if steps is None:
        steps = BACKLOG_STEPS if backlog else STEPS
    spread = 3.0 if raw else 0.8  # The myopic policy is further from a good one than the planner.
    usual = {"n_delta": pairs, "n_top": 0, "delta_std": spread, "learning_rate": 0.3 * spread}
    recipe, labels = sb3_settings(PairedSearch, usual, changes)
    labels |= {"algorithm": "ars", "inputs": inputs, "pairs": str(pairs)}
    settings = Settings(out, steps, seed, env, env_kwargs, labels=labels)

    # The environment. It gives only the spaces, as the search simulates the problem itself.
    vec_env = Sb3VecEnv(environment.make(settings))
    validation = Validation(*settings.package_env())

    # The model.
    with checkpoint.locked(settings):
        model = checkpoint.load(PairedSearch, settings, vec_env, reseed=False) or PairedSearch(
            BacklogPolicy if backlog else ResidualPolicy,  # type: ignore[arg-type]
            vec_env,
            n_top=recipe.pop("n_top") or None,  # With 0, all pairs count.
            learning_rate=LinearSchedule(recipe.pop("learning_rate"), 0.0, 1.0),
            policy_kwargs={} if backlog else {"inputs": inputs},
            seed=seed,
            **recipe,
        )
        model.skip_used_perturbations()
        model.set_problem(without_hindsight(problem).without_secrets())

        # The loop.
        return loop.learn(
            model,
            settings,
            validate=lambda: validation.saving(model.policy.agent()),
            export=SearchPolicy.export,
            checkpoints=5,  # Each validation costs as much as two updates.
            keep_best=False,  # The gains are smaller than the noise of a validation.
        )


if __name__ == "__main__":
    run_script(train)
