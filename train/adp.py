"""Trains chapter 4's policy for one workforce: `python train/adp.py`, or `techsched train adp`."""

from itertools import count
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.console.output import progress_bar
from techsched_gym.files.atomic import check_output
from techsched_gym.model import checks

_READINGS = "adp is the thesis's; or adp-zero, adp-centred, adp-cells, adp-explore, adp-settled."


def train(
    out: Annotated[Path, Option("--out", "-o", help="The policy file to write.")] = Path("adp.npz"),
    iterations: Annotated[int, Option(help="Training runs.")] = 1000,
    reading: Annotated[str, Option(help=_READINGS)] = "adp",
    seed: Annotated[int, Option(help="Of the training demand.")] = 0,
    env: Env = "TechSched-v0",
    **env_kwargs: Any,
) -> dict[str, Any]:
    """Train the thesis's basis-function policy for one --workforce (seed 0 by default)."""
    from techsched_gym.agents.adp import AdpAgent
    from techsched_gym.benchmark.contenders import ADP_READINGS
    from techsched_gym.benchmark.evaluation import compare, make_problem

    checks.option("reading", reading, ADP_READINGS)
    if out.suffix != ".npz":
        raise ValueError(f"the policy file's name must end in .npz, not {out.name}")
    check_output(out)
    instance: dict[str, Any] = {"workforce": 0} | env_kwargs
    agent = AdpAgent(solver=instance.pop("solver", "auto"))
    problem, done = make_problem(env, **instance), count(1)
    with progress_bar("Training") as bar:
        agent.train(
            problem,
            iterations,
            seed,
            progress=lambda: bar(next(done), iterations),
            **ADP_READINGS[reading],
        )
    agent.save(out)
    score = compare({"adp": agent}, env, episodes=100, bound_iterations=None, **instance).score(
        "adp"
    )
    return {"policy": str(out), "saving_percent": score.saving.as_json()}


if __name__ == "__main__":
    run_script(train)
