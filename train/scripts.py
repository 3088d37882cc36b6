"""What the training scripts share: their options, their messages and their scoring.

This module does not import torch, so that the command line starts quickly.
"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from techsched_gym.console.signals import saving_on_stop

RESUME = "Run the same command to resume."

Folder = Annotated[Path, Option("--out", "-o", help="The run's folder. A run in it is resumed.")]
PolicyFile = Annotated[Path, Option("--out", "-o", help="The policy file to write.")]
Steps = Annotated[int, Option(help="The number of environment steps to train for.")]
Seed = Annotated[int, Option(help="The seed of the weights and of the training episodes.")]
Shaping = Annotated[
    bool, Option(help="Train on the shaped reward. Routing has one only for prices.")
]
NumEnvs = Annotated[int, Option(help="The number of episodes that run side by side.")]

# This decorates a whole script. The training loop's own `saving_on_stop` takes precedence.
stoppable_training = saving_on_stop(lambda: f"No training was lost. {RESUME}")


def check_policy_file(out: Path) -> None:
    """Refuses a name that the benchmark would not take for a policy file."""
    if out.suffix != ".npz":
        raise ValueError(f"the policy file's name must end in .npz, not {out.name}")


def score_policy(name: str, agent: Any, out: Path, env: str, **options: Any) -> dict[str, object]:
    """Returns the summary for an agent that is saved in `out`. `compare` takes the options."""
    from techsched_gym.benchmark.evaluation import compare

    with saving_on_stop(lambda: f"The trained policy is saved in {out}, but was not scored."):
        scored = compare({name: agent}, env, bound_iterations=None, **options)
    return {"policy": str(out), "saving_percent": scored.score(name).saving.as_json()}
