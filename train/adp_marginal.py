"""Trains `adp-marginal`. Run it as `techsched train adp-marginal`, or as a script."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.console.output import note, progress_bar
from techsched_gym.console.signals import saving_on_stop
from techsched_gym.files.outputs import keeping_earlier, locked
from techsched_gym.model.defaults import ENV_ID, MARGINAL_ITERATIONS
from techsched_gym.train.scripts import (
    Changes,
    PolicyFile,
    changed_settings,
    check_policy_file,
    score_policy,
)


@saving_on_stop(lambda: "No policy was saved. Run the same command to train from the start.")
def train(
    out: PolicyFile = Path("adp-marginal.npz"),
    iterations: Annotated[
        int, Option(help="The number of fits, each after four more training episodes.")
    ] = MARGINAL_ITERATIONS,
    seed: Annotated[int, Option(help="The seed of the training episodes.")] = 0,
    env: Env = ENV_ID,
    changes: Changes = None,
    **env_kwargs: Any,
) -> dict[str, object]:
    """Train the ADP that learns from marginal values, for one --workforce or for drawn ones."""
    from techsched_gym.agents.thesis.adp_marginal import (
        EPISODES_PER_ITERATION,
        OLD_WEIGHT,
        RIDGE,
        MarginalAdpAgent,
    )
    from techsched_gym.benchmark.evaluation import make_problem

    check_policy_file(out)
    usual = {"episodes": EPISODES_PER_ITERATION, "old_weight": OLD_WEIGHT, "ridge": RIDGE}
    recipe = changed_settings({"iterations": iterations, **usual}, changes)
    total = recipe["iterations"] + 1
    agent, done = MarginalAdpAgent(solver=env_kwargs.get("solver", "auto")), count(1)
    problem = make_problem(env, **env_kwargs)
    with locked(out):
        with progress_bar("Training") as bar:
            agent.train(problem, seed=seed, progress=lambda: bar(next(done), total), **recipe)
            bar(total, total)  # The last step was to scale the weights.
        with keeping_earlier([out], note):
            agent.save(out, settings=recipe | {"seed": seed, "env": env})
    return score_policy("adp-marginal", agent, out, env, **env_kwargs)


if __name__ == "__main__":
    run_script(train)
