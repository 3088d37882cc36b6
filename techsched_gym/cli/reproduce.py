"""`techsched reproduce`."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from techsched_gym.console.options import AsJson, Cluster, option_group
from techsched_gym.console.output import json_records, print_json, print_table, progress_bar
from techsched_gym.console.signals import Stopped
from techsched_gym.model import checks
from techsched_gym.model.defaults import TEST_SEED

if TYPE_CHECKING:
    from techsched_gym.studies import Outcome
    from techsched_gym.studies.base import Study

FLAGS = {"days": "instances", "agents": "agent"}  # These fields' flags have other names.
PARTS = (
    "Run only this part. Repeatable. leaderboard: thesis, field, backlog, routing, effects. "
    "chapter2: gaps, searches, specialisation. "
    "chapter3: base, attrition, new_task. chapter4: grid, or a variant such as adp-zero."
)
STUDY_OPTIONS = option_group(
    "Study settings",
    instances=(Path, "chapter2: a folder of routing files."),
    agent=(list[str], "leaderboard: a further policy, named as for benchmark. Repeatable."),
    orderings=(int, "chapter2: the number of orderings of the days."),
    effort=(int, "chapter2: the number of iterations of the route search."),
    solver=(str, "chapter2: the route search, ruin (the default) or the thesis's rtr."),
    workforces=(int, "All but chapter2: the number of workforces."),
    trials=(int, "All but chapter2: the number of test runs of each instance."),
    iterations=(int, "chapter4 and leaderboard: the number of ADP training runs."),
    seed=(int, f"The seed of all random draws. Default: {TEST_SEED}."),
)


def reproduce(
    study: Annotated[str, Argument(help="chapter2, chapter3, chapter4, leaderboard, or all.")],
    full: Annotated[bool, Option("--full", help="Run at the thesis's full size.")] = False,
    out: Annotated[
        Path | None,
        Option(help="The folder for the results. Default: results/STUDY, or STUDY-full."),
    ] = None,
    part: Annotated[list[str] | None, Option(help=PARTS)] = None,
    workers: Annotated[int | None, Option(help="Processes to use. Default: all cores.")] = None,
    scheduler: Cluster = None,
    as_json: AsJson = False,
    **given: Any,
) -> None:
    """Run a study of the thesis and write an HTML report. Run it again to resume."""
    from techsched_gym import studies
    from techsched_gym.files.routing import read_instances

    checks.option("study", study, [*studies.STUDIES, "all"])
    if part and study == "all":
        raise ValueError("--part is a part of one study; name that study in place of all")
    if "instances" in given:
        given["days"] = tuple(read_instances(given.pop("instances")))
    if agents := given.pop("agent", None):
        given["agents"] = tuple(agents)

    summary = {}
    for chosen in _make_studies(study, full, given):
        own_name = chosen.name + ("-full" if full else "")
        folder = out if out and study != "all" else (out or Path("results")) / own_name
        # Each piece is written whole as it finishes, so SIGTERM may end the process at any time.
        try:
            with progress_bar(chosen.name) as progress:
                outcome = studies.reproduce(
                    chosen,
                    folder,
                    parts=part or (),
                    workers=workers,
                    scheduler=scheduler,
                    progress=progress,
                )
        except KeyboardInterrupt:
            kept = f"The finished pieces are kept in {folder}. Run the same command to resume."
            raise Stopped(kept) from None
        summary[chosen.name] = _as_json(outcome)
        if not as_json:
            _print(outcome)
    if as_json:
        print_json(summary)


def _make_studies(choice: str, full: bool, given: Mapping[str, object]) -> list["Study"]:
    """Returns the studies to run. With "all", each takes only the options that it has."""
    from techsched_gym.studies import STUDIES, make_study

    made = []
    for name in STUDIES if choice == "all" else [choice]:
        known = {field.name for field in fields(STUDIES[name])}
        if choice != "all" and (unknown := sorted(given.keys() - known)):
            raise ValueError(f"--{FLAGS.get(unknown[0], unknown[0])} is not an option of {name}")
        made.append(make_study(name, full, **{key: given[key] for key in given.keys() & known}))
    return made


def _as_json(outcome: "Outcome") -> dict[str, object]:
    from techsched_gym.studies.report import claim_records

    return {
        "report": str(outcome.report),
        "processor_seconds": outcome.seconds,
        "peak_memory_bytes": outcome.peak_memory,
        "claims": json_records(claim_records(outcome.findings.claims)),
    }


def _print(outcome: "Outcome") -> None:
    from techsched_gym.studies.report import claims_table

    print(f"{outcome.findings.title}\n")
    if outcome.findings.claims:
        table = claims_table(outcome.findings.claims)
        print_table(list(table), table.to_numpy(), left=4)
        print()
    cost = f"{outcome.seconds / 60:.1f} processor minutes"
    if outcome.peak_memory is not None:
        cost += f"; a worker's peak memory was {outcome.peak_memory / 1e9:.2f} GB"
    print(f"Report: {outcome.report} ({cost})\n")
