"""Defines the command `techsched fit`, and prints its report."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Argument, Option

from techsched_gym.console.options import AsJson
from techsched_gym.console.output import json_records, note, print_json, print_table, progress_bar
from techsched_gym.files.atomic import check_output
from techsched_gym.files.tables.names import counted
from techsched_gym.service.commands.writing import write_files

if TYPE_CHECKING:
    import pandas as pd

    from techsched_gym.files.tables import TableKeywords
    from techsched_gym.service.fitting import Fit, HeldOut

MAX_ROWS = 20  # The most rows of a table that are printed.
UNINFORMATIVE_SPEED_UP = 60  # An upper limit on the speed-up above this percent says nothing.
# A warning is printed if the held-out days' forecast is off by this share, on this many jobs.
FAR_OFF, ENOUGH_JOBS = 0.25, 30
VERDICTS = {"better": "better than", "worse": "worse than", "level": "within chance of"}


def fit(
    jobs: Annotated[
        Path, Argument(help="A log in CSV or a workbook: date, technician, task_type, duration.")
    ],
    out: Annotated[
        Path | None,
        Option("--out", "-o", help="The workforce file to write. Your edits in it are kept."),
    ] = None,
    curve: Annotated[str, Option(help="hyperbolic, or de-jong for TechRoute-v0.")] = "hyperbolic",
    seen_only: Annotated[
        bool, Option("--seen-only", help="Leave out pairs that have no jobs.")
    ] = False,
    plot: Annotated[
        Path | None, Option(help="Draw the curves over the data: .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
    fresh: Annotated[
        bool, Option("--fresh", help="Replace the workforce at --out, and lose the edits in it.")
    ] = False,
    **table_options: "Unpack[TableKeywords]",
) -> None:
    """Estimate each technician's learning curves from a job log."""
    from techsched_gym import service
    from techsched_gym.files.workforces import REQUIRED
    from techsched_gym.presentation.style import save_figure
    from techsched_gym.service.files.writing import check_table_name, write_table_or_workbook

    if out:
        check_table_name(out)
        check_output(out, [jobs])
    if plot:
        check_output(plot, [jobs])
        if plot.suffix.lower() not in (".png", ".svg", ".pdf") or plot == out:
            raise ValueError(f"cannot draw to {plot}: give a .png, .svg or .pdf of its own")
    previous = out if out and not fresh and out.exists() and out.stat().st_size else None
    with progress_bar("Fitting") as progress:
        result = service.fit(
            jobs,
            curve=curve,
            seen_only=seen_only,
            previous=previous,
            progress=progress,
            **table_options,
        )
    table = {out: partial(write_table_or_workbook, result.table, known_by=REQUIRED)} if out else {}
    picture = {plot: partial(save_figure, result.plot())} if plot else {}
    write_files({**table, **picture})
    for message in result.notes:
        note(message)
    if as_json:
        print_json(_as_json(result))
        return
    _print_findings(result)
    _print_held_out(result.held_out)
    _print_uncertain_curves(result.table)
    note(f"Wrote {out}." if out else "Give -o FILE to save the workforce.")


def _as_json(result: "Fit") -> dict[str, object]:
    from techsched_gym.service.files.fit_record import COLUMN

    return {
        "jobs": len(result.log.pair),
        "outliers": result.outliers,
        "skipped": result.log.skipped,
        "unit": result.log.unit,
        "speed_up": result.speed_up._asdict(),
        "learning_forecast_worse": result.learning_forecast_worse,
        "forgetting_half_life": result.forgetting,
        "absence_share": result.absence,
        "held_out": result.held_out and asdict(result.held_out),
        "notes": result.notes,
        "kept": result.kept,
        "curves": json_records(result.table.drop(columns=COLUMN)),
    }


def _print_findings(result: "Fit") -> None:
    """Prints the size of the log, and whether it shows learning and forgetting."""
    from techsched_gym.service.fitting.evidence import HALF_LIVES

    log, speed_up = result.log, result.speed_up
    print(
        f"{counted(len(log.pair), 'job')} on {counted(len(log.dates), 'day')}, "
        f"{counted(log.shape[0], 'technician')}, {counted(log.shape[1], 'task type')}. "
        f"Times are in {log.unit or 'the unit of the log'}.\n"
    )
    if result.learning_forecast_worse:
        print(
            f"People's latest job of a type takes {speed_up.percent:.0f}% less time than their "
            "first, but the held-out days below were forecast worse with learning than without. "
            "Learning is not confirmed, so plans will report no saving from training."
        )
    elif speed_up.shown:
        print(
            "The log shows learning: people's latest job of a type takes "
            f"{speed_up.percent:.0f}% less time than their first "
            f"(95% interval {speed_up.low:.0f} to {speed_up.high:.0f}%)."
        )
    else:
        limit = f"A speed-up of more than {max(speed_up.high, 1):.0f}% is unlikely."
        if speed_up.high > UNINFORMATIVE_SPEED_UP:
            limit = "It has too few repeated jobs to rule learning out."
        print(f"The log shows no evidence of learning, so the curves are flat. {limit}")
    if forgetting := result.curves.evidence.forgetting:
        low = f"{forgetting.low:.0f}" + " or less" * (forgetting.low == HALF_LIVES[0])
        print(
            "It shows forgetting: what practice has added fades by half in about "
            f"{forgetting.half_life:.0f} working days (from {low} to {forgetting.high:.0f})."
        )
    elif speed_up.shown:
        print("It shows no evidence of forgetting.")
    print()


def _print_held_out(held: "HeldOut | None") -> None:
    """Prints how well a fit to the earlier days forecast the last ones."""
    if held is None:
        print("The log has one day, so none could be held out.")
        return
    print(
        f"Forecasts of the last {counted(held.days, 'day')} ({counted(held.jobs, 'job')}), "
        "from a trial fit to the days before:"
    )
    scores = {"learning curves": held.curves} if held.learning else {}
    scores |= {"without learning": held.no_learning, "type times person": held.type_times_person}
    rows, actual = [], held.actual_time
    for name, score in scores.items():
        times = f"{score.time:,.1f}", f"{actual:,.1f}", f"{score.time / actual:.0%}"
        rows.append((name, *times, f"{score.deviance:.4g}"))
    print_table(["", "forecast time", "actual time", "of actual", "deviance"], rows)
    verdict = f"{VERDICTS[held.against_type_times_person]} the plain average by type and person"
    if held.learning:
        verdict += f", and {VERDICTS[held.against_no_learning]} the same fit without learning"
    print(f"A lower deviance is better. The fit is {verdict}.")
    if abs(held.curves.time / held.actual_time - 1) > FAR_OFF and held.jobs >= ENOUGH_JOBS:
        print("Those days' jobs were unlike the earlier ones, so forecast times may be far off.")


def _print_uncertain_curves(table: "pd.DataFrame") -> None:
    """Prints the curves that have little data behind them, and the number of untried pairs."""
    active = table[table["active"]].dropna(subset=["jobs", "uncertainty_percent"])
    tried = active[active["jobs"] > 0]
    uncertain = tried[tried["little_data"]].sort_values("jobs", ascending=False, kind="stable")
    print(
        f"\nOf the {counted(len(tried), 'curve')} for work that active people have done, "
        f"{len(uncertain):,} {'rests' if len(uncertain) == 1 else 'rest'} on little data: "
        "under 10 jobs, or uncertain by over 10%."
    )
    rows = []
    for row in uncertain.head(MAX_ROWS).itertuples():
        estimate = f"{row.expected_duration:.3g}", f"{row.uncertainty_percent:.0f}%"
        rows.append((row.technician, row.task_type, row.jobs, *estimate))
    if rows:
        header = ["technician", "task type", "jobs", "expected duration", "uncertainty"]
        print_table(header, rows, left=2)
    if len(uncertain) > MAX_ROWS:
        print("The rest are marked in the file's little_data column.")
    if untried := len(active) - len(tried):
        print(
            f"Untried: {counted(untried, 'pair')} of an active technician and a type, with jobs "
            "of 0. Plans avoid them; delete a row to forbid that pair."
        )
