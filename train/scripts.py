"""What the training scripts share: their options, their messages and their scoring.

This module does not import torch, so that the command line starts quickly.
"""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from techsched_gym.console.signals import saving_on_stop
from techsched_gym.model import checks

if TYPE_CHECKING:
    import torch

RESUME = "Run the same command to resume."
_KINDS = {int: "a whole number", float: "a number", bool: "true or false"}
_TRUTH = {"true": True, "false": False}
# Of the arguments of SB3's algorithms, these change nothing that is learned, or cannot be used.
_NOT_SETTINGS = (
    "verbose",
    "stats_window_size",
    "_init_setup_model",
    "optimize_memory_usage",
    "use_sde",
    "sde_sample_freq",
    "alive_bonus_offset",
    "n_eval_episodes",
    "zero_policy",
)
_OPTIONAL, _SHARES = ("clip_range_vf", "target_kl"), ("gamma", "gae_lambda", "tau")

Folder = Annotated[Path, Option("--out", "-o", help="The run's folder. A run in it is resumed.")]
PolicyFile = Annotated[Path, Option("--out", "-o", help="The policy file to write.")]
Steps = Annotated[int, Option(help="The number of environment steps to train for.")]
Seed = Annotated[int, Option(help="The seed of the weights and of the training episodes.")]
Shaping = Annotated[
    bool, Option(help="Train on the shaped reward. Routing has one only for prices.")
]
NumEnvs = Annotated[int, Option(help="The number of episodes that run side by side.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", help="NAME=VALUE: changes a setting of the algorithm. Repeatable."),
]
Device = Annotated[str, Option(help="Torch's device for the gradient steps, such as cpu or cuda.")]

# This decorates a whole script. The training loop's own `saving_on_stop` takes precedence.
stoppable_training = saving_on_stop(lambda: f"No training was lost. {RESUME}")


def changed_settings(usual: Mapping[str, Any], changes: list[str] | None) -> dict[str, Any]:
    """Returns the settings, with the values from the texts of `--set`.

    A value must be of the usual one's type, or a number if that is None.
    """
    settings = dict(usual)
    for text in changes or ():
        name, _, value = (part.strip() for part in text.partition("="))
        checks.option("setting for --set", name := name.replace("-", "_"), usual)
        kind = float if usual[name] is None else type(usual[name])
        try:
            settings[name] = _TRUTH[value.lower()] if kind is bool else kind(value)
        except (KeyError, ValueError):
            raise ValueError(f"--set {name} takes {_KINDS[kind]}, got {text!r}") from None
        if kind in (int, float):
            checks.number(name, settings[name], -checks.LARGEST, checks.LARGEST)
    return settings


def changed_labels(usual: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, str]:
    """Returns the settings that are not the usual ones, as a run stores them."""
    return {name: repr(value) for name, value in settings.items() if value != usual[name]}


def sb3_settings(
    algorithm: type, recipe: Mapping[str, Any], changes: list[str] | None
) -> tuple[dict[str, Any], dict[str, str]]:
    """Returns all of an SB3 algorithm's numbers and switches, and the labels of those changed.

    The `recipe` overrides the algorithm's defaults, and may add settings of the script's own.
    """
    usual = {
        name: parameter.default
        for name, parameter in inspect.signature(algorithm).parameters.items()
        if name not in _NOT_SETTINGS
        and (isinstance(parameter.default, int | float) or name in _OPTIONAL)
    }
    usual |= recipe
    settings = changed_settings(usual, changes)
    labels = changed_labels(usual, settings)
    for name in labels:
        if type(value := settings[name]) is int:
            checks.integer(name, value, 2 if name == "batch_size" else min(usual[name], 1))
        elif type(value) is float and name != "log_std_init":
            checks.number(name, value, high=1 if name in _SHARES else checks.LARGEST)
    return settings, labels


def torch_device(name: str) -> "torch.device":
    """Returns the device of `--device`, after checking that it works."""
    import torch

    try:
        device = torch.device(
            ("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
        )
        torch.zeros(1, device=device).item()
    except Exception as error:  # Each missing backend fails in a way of its own.
        cause = str(error).partition("\n")[0]
        raise ValueError(
            f"cannot train on the device {name!r} ({cause}); use --device cpu"
        ) from None
    return device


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
