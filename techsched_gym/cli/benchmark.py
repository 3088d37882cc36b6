"""`techsched benchmark`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from techsched_gym.console.options import AsJson, Env
from techsched_gym.console.output import note, print_json, print_table, progress_bar
from techsched_gym.files.atomic import check_output, replacing

if TYPE_CHECKING:
    from techsched_gym.benchmark import Comparison
    from techsched_gym.service.replay import Replay

OUTPUTS = ("days.csv", "daily_gap.png", "summary.json")
_AGENT = (
    "A shipped agent, module:factory, an .npz policy, or an SB3 .zip (a pickle: load only what you "
    "trust). Repeatable. Default: all shipped agents."
)


def benchmark(
    agent: Annotated[list[str] | None, Option(help=_AGENT)] = None,
    env: Env = "TechSched-v0",
    workforces: Annotated[int | None, Option(help="Workforces to draw. Default: 12.")] = None,
    episodes: Annotated[
        int | None, Option(help="For each workforce. Default: 2; 10 of a fixed one; 3 for routing.")
    ] = None,
    seed: Annotated[int, Option(help="Fixes the workforces and all demand.")] = 1_000_000,
    bound: Annotated[str, Option(help="The lower bound: none, simple, quick or tight.")] = "quick",
    adp_iterations: Annotated[
        int, Option(help="Training runs of the ADP, for each workforce.")
    ] = 1000,
    rewind: Annotated[
        bool,
        Option("--rewind", help="Take the jobs in --demand off the experience in --workforce."),
    ] = False,
    out: Annotated[Path | None, Option(help=f"Folder for {', '.join(OUTPUTS)}.")] = None,
    as_json: AsJson = False,
    **env_kwargs: Any,
) -> None:
    """Compare policies on the same workforces and the same demand."""
    from techsched_gym.benchmark.evaluation import QUICK_BOUND, compare
    from techsched_gym.model import checks
    from techsched_gym.solvers.horizon.bound import ITERATIONS

    efforts = {"none": None, "simple": 0, "quick": QUICK_BOUND, "tight": ITERATIONS}
    checks.option("--bound", bound, efforts)
    inputs = [
        path for name in ("workforce", "demand") if isinstance(path := env_kwargs.get(name), str)
    ]
    for name in OUTPUTS if out else ():
        check_output(Path(out or "", name), inputs)
    replay = None
    if len(inputs) == 2:
        from techsched_gym.service.replay import read_replay

        replay = read_replay(rewind=rewind, **env_kwargs)
        env_kwargs = replay.arguments
        for message in replay.notes:
            note(message)
    elif rewind:
        raise ValueError("--rewind needs files for both --workforce and --demand")

    with progress_bar("Comparing") as progress:
        comparison = compare(
            agent or None,
            env,
            workforces=workforces,
            episodes=episodes,
            seed=seed,
            bound_iterations=efforts[bound],
            adp_iterations=adp_iterations,
            progress=progress,
            **env_kwargs,
        )
    summary = comparison.as_json() | (replay.as_json() if replay else {})
    if as_json:
        print_json(summary)
    else:
        _print(comparison, replay)
    if replay and (warning := replay.warning(comparison.score("myopic").total)):
        note(warning)
    if out:
        _write(comparison, summary, out)


def _print(comparison: "Comparison", replay: "Replay | None") -> None:
    c, scores = comparison, comparison.scores()
    days = c.traces["myopic"].time.shape[1]
    print(f"{c.env_id}: {c.workforces} workforce(s), {c.episodes} episode(s) each, {days} days\n")
    worked = replay.worked if replay else None
    columns = {
        "agent": [s.agent for s in scores],
        c.measure.replace("_", " "): [f"{s.total:,.1f}" for s in scores],
        "of time worked": [f"{s.total / worked:.0%}" for s in scores] if worked else None,
        "saving %": [f"{s.saving}" for s in scores],
        "above bound %": [f"{s.gap}" for s in scores] if c.bounds is not None else None,
        "overtime": [f"{s.overtime:.2f}" for s in scores] if c.measure == "service_time" else None,
        "ms/decision": [f"{1000 * s.seconds_per_decision:.3f}" for s in scores],
    }
    shown = {title: cells for title, cells in columns.items() if cells}
    print_table(list(shown), zip(*shown.values(), strict=True))
    several = c.workforces * c.episodes > 1
    print(
        "\nSaving is against myopic"
        + f"; ± is a paired 95% interval over {c.unit}s" * several
        + "."
    )
    if replay and worked:
        print(replay.summary())
    for s in scores:
        if s.repaired_days:
            note(f"{s.agent}: the environment had to repair the plan on {s.repaired_days} days.")


def _write(comparison: "Comparison", summary: dict[str, Any], folder: Path) -> None:
    from techsched_gym.benchmark.plots import daily_gap_figure
    from techsched_gym.files.writing import write_table
    from techsched_gym.presentation.style import save_figure

    days, plot, summary_file = (folder / name for name in OUTPUTS)
    write_table(comparison.days(), days)
    save_figure(daily_gap_figure(comparison), plot)
    with replacing(summary_file) as scratch:
        scratch.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
