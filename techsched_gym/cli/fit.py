"""`techsched fit`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from techsched_gym.console.options import AsJson
from techsched_gym.console.output import note, print_json, print_table
from techsched_gym.files.atomic import check_output

if TYPE_CHECKING:
    from techsched_gym.service import Fit

SHOWN = 40  # rows of a table on the screen


def fit(
    jobs: Annotated[
        Path, Argument(help="A CSV, TSV or xlsx log: date, technician, task_type, duration.")
    ],
    out: Annotated[Path | None, Option("--out", "-o", help="The workforce file to write.")] = None,
    curve: Annotated[str, Option(help="hyperbolic, or de-jong for TechRoute-v0.")] = "hyperbolic",
    seen_only: Annotated[
        bool, Option("--seen-only", help="Leave out pairs that have no jobs.")
    ] = False,
    plot: Annotated[
        Path | None, Option(help="Draw the curves over the data: .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
    **table_options: Any,
) -> None:
    """Estimate each technician's learning curves from a job log."""
    from techsched_gym import service
    from techsched_gym.files.writing import check_table_name, write_table
    from techsched_gym.presentation.style import save_figure

    if out:
        check_table_name(out)
        check_output(out, [jobs])
    if plot:
        check_output(plot, [jobs])
        if plot.suffix.lower() not in (".png", ".svg", ".pdf") or plot == out:
            raise ValueError(f"cannot draw to {plot}: give a .png, .svg or .pdf of its own")
    result = service.fit(jobs, curve=curve, seen_only=seen_only, **table_options)
    if out:
        write_table(result.table, out)
    if plot:
        save_figure(result.plot(), plot)
    for message in result.notes:
        note(message)
    if as_json:
        summary = {"jobs": len(result.log.pair), "outliers": result.outliers}
        held_out = result.held_out and asdict(result.held_out)
        print_json({**summary, "held_out": held_out, "curves": result.table.to_dict("records")})
    else:
        _print(result)
        note(f"Wrote {out}." if out else "Give -o FILE to save the workforce.")


def _print(result: "Fit") -> None:
    log, table = result.log, result.table
    print(
        f"{len(log.pair):,} jobs on {log.day.max() + 1:,} days, {log.shape[0]} technicians, "
        f"{log.shape[1]} task types. "
        f"{result.outliers:,} outlying durations were given little weight.\n"
    )
    if held := result.held_out:
        print(f"Error on the last {held.days} days ({held.jobs:,} jobs), held out of a trial fit:")
        errors = [
            ("learning curves", f"{held.curve_error:.1f}%", f"{held.curve_mean_error:.3g}"),
            ("plain average", f"{held.average_error:.1f}%", f"{held.average_mean_error:.3g}"),
        ]
        print_table(["", "median", "mean, in the log's unit"], errors)
    else:
        print("The log has one day, so none could be held out.")
    thin = table[table["little_data"]]
    print(f"\n{len(thin)} of {len(table)} curves rest on little data" + (":" if len(thin) else "."))
    if len(thin):
        rows = [
            (
                row.technician,
                row.task_type,
                row.jobs,
                f"{row.expected_duration:.3g}",
                f"{row.uncertainty_percent:.0f}%",
            )
            for row in thin.head(SHOWN).itertuples()
        ]
        print_table(
            ["technician", "task type", "jobs", "expected duration", "give or take"], rows, left=2
        )
    if len(thin) > SHOWN:
        print("The rest are marked in the file's little_data column.")
    if (table["jobs"] == 0).any():
        print(
            "Pairs without jobs can be planned. Delete their rows, or use --seen-only, to bar them."
        )
