"""`techsched reproduce`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from techsched_gym.console.options import AsJson
from techsched_gym.console.output import print_json, print_table, progress_bar


def reproduce(
    study: Annotated[str, Argument(help="chapter2, chapter3, chapter4, leaderboard, or all.")],
    full: Annotated[bool, Option("--full", help="The thesis's size, not the quick one.")] = False,
    out: Annotated[
        Path | None,
        Option(help="Folder for the report and pieces. Default: results/STUDY, or STUDY-full."),
    ] = None,
    instances: Annotated[Path | None, Option(help="chapter2: a folder of routing files.")] = None,
    agent: Annotated[
        list[str] | None,
        Option(help="leaderboard: a further policy, as for benchmark. Repeatable."),
    ] = None,
    orderings: Annotated[int | None, Option(help="chapter2: orderings of the days.")] = None,
    effort: Annotated[int | None, Option(help="chapter2: iterations of the route search.")] = None,
    workforces: Annotated[int | None, Option(help="Other studies: workforces.")] = None,
    trials: Annotated[int | None, Option(help="Other studies: test runs of each instance.")] = None,
    iterations: Annotated[
        int | None, Option(help="chapter4, leaderboard: ADP training runs.")
    ] = None,
    seed: Annotated[int | None, Option(help="Fixes all draws. Default: 1000000.")] = None,
    workers: Annotated[int | None, Option(help="Local processes. Default: all cores.")] = None,
    scheduler: Annotated[str | None, Option(help="Address of a Dask scheduler to run on.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a study of the thesis and write an HTML report. A rerun resumes."""
    from techsched_gym import studies
    from techsched_gym.files.routing import read_instances
    from techsched_gym.model import checks
    from techsched_gym.studies.report import claim_records, claims_table

    checks.option("study", study, [*studies.STUDIES, "all"])
    options: dict[str, Any] = {
        "days": instances and tuple(read_instances(instances)),
        "agents": tuple(agent) if agent else None,
        "orderings": orderings,
        "effort": effort,
        "workforces": workforces,
        "trials": trials,
        "iterations": iterations,
        "seed": seed,
    }
    given = {key: value for key, value in options.items() if value is not None}
    chosen = {}
    for name in studies.STUDIES if study == "all" else [study]:
        known = {field.name for field in fields(studies.STUDIES[name])}
        if study != "all" and (foreign := sorted(given.keys() - known)):
            flag = {"days": "instances", "agents": "agent"}.get(foreign[0], foreign[0])
            raise ValueError(f"--{flag} is not an option of {name}")
        chosen[name] = studies.make_study(
            name, full, **{key: given[key] for key in given.keys() & known}
        )

    summary = {}
    for name, one in chosen.items():
        folder = (
            out if out and study != "all" else (out or Path("results")) / (name + "-full" * full)
        )
        with progress_bar(name) as progress:
            findings, report, seconds = studies.reproduce(
                one, folder, workers=workers, scheduler=scheduler, progress=progress
            )
        claims = claim_records(findings.claims).astype(object)
        summary[name] = {
            "report": str(report),
            "processor_seconds": seconds,
            "claims": claims.where(claims.notna(), None).to_dict("records"),
        }
        if not as_json:
            table = claims_table(findings.claims)
            print(f"{findings.title}\n")
            print_table(list(table), table.to_numpy(), left=4)
            print(f"\nReport: {report} ({seconds / 60:.1f} processor minutes)\n")
    if as_json:
        print_json(summary)
