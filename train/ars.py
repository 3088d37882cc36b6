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
from techsched_gym.ids import SCHEDULING_IDS
from techsched_gym.model import checks
from techsched_gym.train.scripts import Folder, Seed, stoppable_training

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
    **env_kwargs: object,
) -> dict[str, object]:
    """Train corrections to the planner's decisions, by augmented random search."""
    require("train", "training")
    require("contrib", "training by random search")
    from stable_baselines3.common.utils import LinearSchedule

    from techsched_gym.envs.registered import find_env
    from techsched_gym.train.backlog_search import BacklogPolicy
    from techsched_gym.train.paired_search import PairedSearch, ResidualPolicy
    from techsched_gym.train.run import SearchRun, effects_of

    checks.option("scheduling environment", find_env(env).as_package_id({})[0], SCHEDULING_IDS)
    checks.integer("pairs", pairs, 1, 1000)
    inputs = "raw" if raw else "advice"
    backlog = not raw and effects_of(env, env_kwargs).has_backlog
    steps = (BACKLOG_STEPS if backlog else STEPS) if steps is None else steps
    labels = {"algorithm": "ars", "inputs": inputs, "pairs": str(pairs)}
    run = SearchRun(out, steps, seed, False, 1, env, env_kwargs, labels)
    spread = 3.0 if raw else 0.8  # The myopic policy is further from a good one than the planner.
    with run.locked():
        model = run.resume(PairedSearch) or PairedSearch(
            BacklogPolicy if backlog else ResidualPolicy,  # type: ignore[arg-type]
            run.env,
            n_delta=pairs,
            delta_std=spread,
            learning_rate=LinearSchedule(0.3 * spread, 0.0, 1.0),
            policy_kwargs={} if backlog else {"inputs": inputs},
            seed=seed,
        )
        return run.learn(model)


if __name__ == "__main__":
    run_script(train)
