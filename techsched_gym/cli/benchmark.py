"""`techsched benchmark`."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from techsched_gym.cli import benchmark_suite
from techsched_gym.console.options import AGENT_HELP, AsJson, Cluster, Env
from techsched_gym.console.output import note, print_json, print_table, progress_bar
from techsched_gym.files.atomic import check_output, replacing
from techsched_gym.files.outputs import keeping_earlier, locked
from techsched_gym.model import checks, defaults
from techsched_gym.model.measures import COVERAGE_WITHIN

if TYPE_CHECKING:
    from techsched_gym.benchmark import Comparison
    from techsched_gym.benchmark.comparison import Score
    from techsched_gym.service.replay import Replay

OUTPUTS = ("days.csv", "daily_gap.png", "summary.json")
BOUND_EFFORTS = {
    "none": None,
    "simple": 0,
    "quick": defaults.QUICK_BOUND_ITERATIONS,
    "tight": defaults.BOUND_ITERATIONS,
}
_EPISODES = (
    f"Episodes for each workforce. Default: {defaults.EPISODES}; {defaults.FIXED_EPISODES} if "
    f"there is one workforce; {defaults.ROUTING_EPISODES} for routing."
)
_LEGEND = (
    "Cost includes overtime. Uneven is the Gini coefficient of the loads. Coverage is how many "
    f"people end within {COVERAGE_WITHIN:.0%} of a type's quickest: the mean (and the lowest)."
)
_WRAPPERS = (
    "Cost is minus the reward after the id's wrappers. The package's agents plan without them."
)
_AGENT = (
    f"{AGENT_HELP} Give one or several. Default: the package's agents that suit the problem. With "
    "--suite, they are the training seeds of one method, and ID=AGENT is for that id only."
)
_AGAINST = "An agent over which to give paired leads. With --suite, it may be several seeds."
_OUT = f"Folder for {', '.join(OUTPUTS)}; with --suite, for {', '.join(benchmark_suite.OUTPUTS)}."
_SUITE = (
    "Run a fixed list of ids and seeds: hard or core, or a version such as core-v1. Without "
    "--agent, print the stored scores of the package's agents."
)
_WRAPPER = (
    "module:name of a wrapper, or OneTaskAtATime, through which functions and SB3 models act. It "
    "may take several steps for a day."
)
_WORKERS = "Processes to use. Default: all cores, unless the work is short or runs your own code."
_SUITE_PANEL = "A fixed suite"


def benchmark(
    agent: Annotated[list[str] | None, Option(help=_AGENT)] = None,
    env: Env = defaults.ENV_ID,
    workforces: Annotated[
        int | None, Option(help=f"Workforces to draw. Default: {defaults.WORKFORCES}.")
    ] = None,
    episodes: Annotated[int | None, Option(help=_EPISODES)] = None,
    seed: Annotated[int, Option(help="The seed of workforces and demand.")] = defaults.TEST_SEED,
    bound: Annotated[str, Option(help="The lower bound: none, simple, quick or tight.")] = "quick",
    adp_iterations: Annotated[
        int, Option(help="Training runs of the thesis's ADP, for each workforce.")
    ] = defaults.ADP_ITERATIONS,
    against: Annotated[list[str] | None, Option(help=_AGAINST)] = None,
    observation_mode: Annotated[
        str | None, Option(help="What an agent that is a function sees: dict, cells or flat.")
    ] = None,
    action_mode: Annotated[
        str | None, Option(help="What an agent that is a function returns: preference or counts.")
    ] = None,
    rewind: Annotated[
        bool,
        Option("--rewind", help="Subtract the jobs in --demand from --workforce's experience."),
    ] = False,
    out: Annotated[Path | None, Option(help=_OUT)] = None,
    as_json: AsJson = False,
    suite: Annotated[str | None, Option(help=_SUITE, rich_help_panel=_SUITE_PANEL)] = None,
    table_format: Annotated[
        str, Option("--format", help="The table: markdown or latex.", rich_help_panel=_SUITE_PANEL)
    ] = "markdown",
    label: Annotated[
        str | None, Option(help="The method's name in the table.", rich_help_panel=_SUITE_PANEL)
    ] = None,
    wrapper: Annotated[str | None, Option(help=_WRAPPER)] = None,
    workers: Annotated[int | None, Option(help=_WORKERS)] = None,
    cluster: Cluster = None,
    **env_kwargs: Any,
) -> None:
    """Compare policies on the same workforces and the same demand."""
    from techsched_gym.benchmark.evaluation import compare

    modes = {"observation_mode": observation_mode, "action_mode": action_mode}
    how: dict[str, Any] = {"wrapper": wrapper, "cluster": cluster}
    how["workers"] = "auto" if workers is None else workers
    if suite is not None:
        benchmark_suite.report(
            suite, agent, against, label, modes | how, table_format, out, as_json
        )
        return
    if against and len(against) > 1:
        raise ValueError("--against takes one agent; several training seeds need --suite")
    checks.option("--bound", bound, BOUND_EFFORTS)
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
    env_kwargs |= {name: mode for name, mode in modes.items() if mode is not None}

    with locked(out / "summary.json", f"to {out}") if out else nullcontext():
        with progress_bar("Comparing") as progress:
            comparison = compare(
                agent or None,
                env,
                workforces=workforces,
                episodes=episodes,
                seed=seed,
                bound_iterations=BOUND_EFFORTS[bound],
                adp_iterations=adp_iterations,
                against=against[0] if against else None,
                progress=progress,
                **how,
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
            with keeping_earlier([out / name for name in OUTPUTS], note):
                _write(comparison, summary, out)


def _print(comparison: "Comparison", replay: "Replay | None") -> None:
    """Prints the table of scores, with the notes that explain it."""
    scores, worked = comparison.scores(), replay.worked if replay else None
    days = comparison.traces["myopic"].time.shape[1]
    print(
        f"{comparison.env_id}: {comparison.workforces} workforce(s), "
        f"{comparison.episodes} episode(s) each, {days} days\n"
    )
    rows = [_row(score, comparison, worked) for score in scores]
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    several = comparison.workforces * comparison.episodes > 1
    interval = f"; ± is a paired 95% interval over {comparison.unit}s" if several else ""
    print(f"\nSaving is of {comparison.saving_of.replace('_', ' ')}, against myopic{interval}.")
    if comparison.against:
        print(f"Lead is the saving minus that of {comparison.against}, in percentage points.")
    if comparison.measure == "service_time":
        print(_LEGEND)
    has_loose_bound = comparison.measure == "makespan" or "waiting" in scores[0].cost_parts
    if has_loose_bound and comparison.bounds is not None:
        print("The bound is loose here, so do not read the distance to it as room to improve.")
    if "wrappers" in scores[0].cost_parts:
        print(_WRAPPERS)
    if comparison.measure == "service_time" and {"waiting", "wrappers"} & {*scores[0].cost_parts}:
        _print_cost_parts(scores)
    for name, reason in comparison.left_out.items():
        print(f"{name} is left out: {reason}.")
    if comparison.bound_left_out:
        print(f"The lower bound is left out: {comparison.bound_left_out}.")
    if replay and replay.learning_forecast_worse:
        print("The fit did not confirm learning, so the replay has none and promises no saving.")
    if replay and worked:
        print(replay.summary())
    for score in scores:
        if days := score.repaired_days:
            note(f"{score.agent}: the environment had to repair the plan on {days} days.")
    if unproved := [f"{s.agent} {s.unproved_days:,}" for s in scores if s.unproved_days]:
        print(
            f"Days, of {comparison.traces['myopic'].time.size:,}, whose plan is not proved optimal "
            f"at the agent's prices: {', '.join(unproved)}."
        )


def _print_cost_parts(scores: list["Score"]) -> None:
    """Prints each agent's cost of an episode, broken down by its cause."""
    print("\nThe parts of the cost, where overtime is the penalty on it:\n")
    print_table(
        ["agent", *scores[0].cost_parts, "cost"],
        [[s.agent, *(f"{part:,.1f}" for part in (*s.cost_parts.values(), s.cost))] for s in scores],
    )
    print()


def _row(score: "Score", comparison: "Comparison", worked: float | None) -> dict[str, str]:
    """Returns an agent's cells by column title. `worked` is the time worked in a replayed log."""
    row = {"agent": score.agent, comparison.measure.replace("_", " "): f"{score.total:,.1f}"}
    if worked:
        row["of time worked"] = f"{score.total / worked:.0%}"
    row["saving %"] = f"{score.saving}"
    if comparison.against:
        row["lead"] = f"{comparison.lead(score.agent, comparison.against)}"
    if score.gap is not None:
        row["above bound %"] = f"{score.gap}"
    if score.cover is not None:
        row["overtime"], row["cost"] = f"{score.overtime:.2f}", f"{score.cost:,.1f}"
        row["uneven"] = f"{score.unevenness:.2f}"
        row["coverage"] = f"{sum(score.cover) / len(score.cover):.1f} ({min(score.cover):.1f})"
    elif "wrappers" in score.cost_parts:
        row["cost"] = f"{score.cost:,.1f}"
    return row | {"ms/decision": f"{1000 * score.seconds_per_decision:.3f}"}


def _write(comparison: "Comparison", summary: dict[str, object], folder: Path) -> None:
    """Writes the files of `OUTPUTS` to the folder."""
    from techsched_gym.files.tables.writing import write_table
    from techsched_gym.presentation.style import save_figure

    days, plot, summary_file = (folder / name for name in OUTPUTS)
    write_table(comparison.days(), days)
    save_figure(comparison.plot(), plot)
    with replacing(summary_file) as scratch:
        scratch.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
