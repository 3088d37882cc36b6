"""Writes a finished run's learning curve and policy file, and sums the run up."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from stable_baselines3.common.base_class import BaseAlgorithm

from techsched_gym.console.output import note
from techsched_gym.files.outputs import keeping_earlier
from techsched_gym.files.tables.writing import write_table
from techsched_gym.presentation import style
from techsched_gym.train.settings import Settings

# One validation: its `steps`, and the `mean`, `low` and `high` of the saving in percent. These are
# plain values, because the model stores them.
Point = dict[str, Any]
Export = Callable[..., None]  # It takes a policy, a path, and keywords for the file's header.
# To replace a trained start, a checkpoint must lead it by this share of its interval's half width.
CLEAR_LEAD = 0.5


def best_point(curve: list[Point], started_trained: bool = False) -> Point | None:
    """Returns the best point after the untrained start, if any. The latest wins a tie.

    A start from trained weights stays the best, unless a later point is clearly better.
    """
    trained = [point for point in reversed(curve) if point["steps"]]
    if started_trained:
        start = curve[0]
        margin = 0 if start["high"] is None else CLEAR_LEAD * (start["high"] - start["mean"])
        trained = [start, *(point for point in trained if point["mean"] > start["mean"] + margin)]
    return max(trained, key=lambda point: point["mean"], default=None)


def write_results(
    model: BaseAlgorithm, settings: Settings, kept: Point, export: Export | None
) -> dict[str, object]:
    """Writes a finished run's files, and returns its summary. `kept` is its weights' validation."""
    curve: list[Point] = vars(model)["curve"]
    write_curve(curve, settings.folder)
    summary = {"model": str(settings.model_file), "steps": model.num_timesteps}
    if export:
        policy = settings.folder / "policy.npz"
        with keeping_earlier([policy], note):
            export(model.policy, policy, trained=settings.as_stored())
        summary["policy"] = str(policy)
    if kept["mean"] < 0:
        note(
            "Training ended below the myopic policy. The policy that was kept costs "
            f"{-kept['mean']:.2f}% more, so do not use it as it is."
        )
    elif curve[-1]["mean"] < 0:
        note(
            f"Training ended below the myopic policy, at {-curve[-1]['mean']:.2f}% more cost. The "
            f"better policy from step {kept['steps']:,} was kept."
        )
    saving = {key: kept[key] for key in ("mean", "low", "high")}
    return summary | {"kept_from_step": kept["steps"], "saving_percent": saving}


def write_curve(points: list[Point], folder: Path, steps_are: str = "Environment steps") -> None:
    """Writes the learning curve as `curve.csv` and `curve.png`."""
    curve = pd.DataFrame(points).astype({"low": np.float64, "high": np.float64})
    write_table(curve.rename(columns={"mean": "saving_percent"}), folder / "curve.csv")
    figure, (axes,) = style.panels()
    steps, colour = curve["steps"], style.COLOURS[0]
    axes.plot(steps, curve["mean"], marker=".", color=colour)
    axes.fill_between(steps, curve["low"], curve["high"], alpha=0.15, color=colour)
    axes.set(xlabel=steps_are, ylabel="Saving over myopic (%)")
    axes.set_title("On validation episodes, with a 95% interval")
    style.save_figure(figure, folder / "curve.png")
