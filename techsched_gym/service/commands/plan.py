"""The command `techsched plan`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from rich.console import Console
from typer import Argument, Option

from techsched_gym.console.options import AsJson, option_group, parse_numbers
from techsched_gym.console.output import note, print_json, progress_bar
from techsched_gym.files.atomic import check_output, scratch_beside
from techsched_gym.service.commands.writing import write_files

# Each of these that the user gives is passed to `service.plan`, which has the defaults.
PLAN_OPTIONS = option_group(
    "Who does what",
    team=(Path, "A table of who works today: technician, and hours, start, end, break, a home."),
    hours=(list[str], "NAME=TIME: one person's working time. Repeatable."),
    absent=(list[str], "Someone who is away today. Repeatable."),
    balance=(float, "The percent of service time that may be spent to balance loads. Default: 2."),
    max_overtime=(float, "The most overtime for each person. What does not fit stays unassigned."),
    allow_untried=(bool, "Let people be given types that they have never done."),
    priority_first=(str, "Which numeric priorities are served first: high (the default) or low."),
    date=(str, "The day to plan, such as 2025-03-10 or today. Tasks that are due later may wait."),
    new=(
        list[str],
        "A new hire, whom the workforce file does not have yet. NAME=TYPE,TYPE limits them to "
        "those types. Repeatable.",
    ),
    new_type=(list[str], "A new task type whose name is nearly a known one's. Repeatable."),
)
PLAN_OPTIONS |= option_group(
    "Changes during the day",
    keep=(Path, "An earlier plan file of this day, to change as little as possible."),
    now=(str, "The time of day, such as 11:30. Jobs that have begun stay with their people."),
    present=(list[str], "Someone who is back, whom the earlier plan has as away. Repeatable."),
)
PLAN_OPTIONS |= option_group(
    "Routes",
    depot=(str, "X,Y or LATITUDE,LONGITUDE of the depot. Giving it asks for routes."),
    speed=(float, "The distance, or the kilometres, travelled in one unit of duration."),
    travel=(Path, "A table of travel times, in place of coordinates."),
    effort=(int, "The number of iterations of the route search."),
)
PLAN_OPTIONS |= option_group(
    "Looking ahead",
    horizon=(int, "The number of working days to plan for, today included. Default: 120."),
    demand=(Path, "A job log that shows what future days will be like. Default: like today."),
    agent=(str, "planner (the default), myopic, lookahead or ppo."),
    futures=(int, "The number of simulations that estimate the saving: up to 20; 0 skips it."),
)


def plan(
    workforce: Annotated[Path, Argument(help="A workforce file, as `fit` writes it.")],
    tasks: Annotated[Path, Argument(help="Today's tasks: task_id, task_type.")],
    capacity: Annotated[float, Option(help="A day's working time, in the unit of the durations.")],
    out: Annotated[
        Path | None, Option("--out", "-o", help="The plan file to write: .csv, .tsv or .xlsx.")
    ] = None,
    report: Annotated[Path | None, Option(help="The day sheet to write: an .html page.")] = None,
    report_each: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Write each person a day sheet with only their own jobs."),
    ] = None,
    seed: Annotated[int, Option(help="The seed of the simulations and the route search.")] = 0,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Give each of today's tasks a technician."""
    from techsched_gym import service
    from techsched_gym.model import checks
    from techsched_gym.service.commands import plan_output

    files = [options.get(name) for name in ("team", "travel", "demand")]
    inputs = [workforce, tasks, *files]  # The plan may replace that in --keep.
    _check_outputs(out, report, report_each, inputs)
    futures = options.pop("futures", None)  # The saving is estimated after the plan is written.
    checks.integer("futures", futures or 0, 0)
    options = plan_arguments(options)
    with Console(stderr=True).status("Planning") if sys.stderr.isatty() else nullcontext():
        result = service.plan(workforce, tasks, capacity, futures=0, seed=seed, **options)
    for message in result.notes:
        note(message)
    writers = {
        out: result.write,
        report: result.write_report,
        report_each: result.write_report_each,
    }
    write_files({path: write for path, write in writers.items() if path})
    for path in filter(None, writers):
        note(f"Wrote {'a day sheet for each person in ' * (path == report_each)}{path}.")
    if not as_json:
        plan_output.print_plan(result, every_task=not out)
    with progress_bar("Estimating the saving") as progress:
        result = result.with_saving(futures, progress)
    if as_json:
        print_json(plan_output.as_json(result))
    else:
        plan_output.print_saving(result)


def plan_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Returns the options with the texts of `--hours` and `--depot` read as numbers."""
    arguments = dict(options)
    if "hours" in options:
        arguments["hours"] = dict(map(_name_and_time, options["hours"]))
    if "depot" in options:
        arguments["depot"] = parse_numbers("depot", options["depot"])
    return arguments


def _check_outputs(
    out: Path | None, report: Path | None, folder: Path | None, inputs: list[Path | None]
) -> None:
    """Checks, before any work is done, that the plan and the day sheets can be written."""
    from techsched_gym.service.files.writing import check_table_name

    if out:
        check_table_name(out)
        check_output(out, inputs)
    if report:
        check_output(report, inputs)
        if report.suffix.lower() not in (".html", ".htm"):
            raise ValueError(f"--report writes a web page, so its name must end in .html: {report}")
        if out and out.resolve() == report.resolve():
            raise ValueError("--out and --report must be different files")
    if folder:
        place = folder.resolve()
        if folder.is_file() or any(x and place.is_relative_to(x.resolve()) for x in (out, report)):
            raise ValueError(f"--report-each takes a folder, and {folder} names a file")
        check_output(scratch_beside(place / "sheet.html"))


def _name_and_time(text: str) -> tuple[str, float]:
    """Returns the name and the working time from one `--hours` option."""
    try:
        name, time = text.rsplit("=", 1)
        return name.strip(), float(time)
    except ValueError:
        raise ValueError(f"--hours takes NAME=TIME, such as Ana=6.5, got {text!r}") from None
