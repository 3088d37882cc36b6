"""The options that several commands share: an environment's arguments, and how to read tables."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from techsched_gym.ids import ENV_IDS
from techsched_gym.model.defaults import OVERTIME_PENALTY
from techsched_gym.model.demand import DemandModel
from techsched_gym.model.events import Event, NewHire, NewTaskType, Replacement

if TYPE_CHECKING:
    from techsched_gym.envs.registered import RegisteredEnv

AsJson = Annotated[bool, Option("--json", help="Print JSON, for programs.")]
Cluster = Annotated[
    str | None, Option("--scheduler", "--cluster", help="Address of a Dask scheduler to run on.")
]
AGENT_HELP = (
    "The name of one of the package's agents, module:factory, module:function, an .npz policy, "
    "or an SB3 .zip (a pickle: load only what you trust)."
)


def option_group(panel: str, **options: tuple[type, str]) -> dict[str, object]:
    """Returns typer's annotation for each option, from its type and its help text.

    The help lists the options under the heading `panel`. A `bool` is a flag with no `--no-` form.
    """
    annotations: dict[str, object] = {}
    for name, (kind, text) in options.items():
        flags = [flag(name)] if kind is bool else []
        annotations[name] = Annotated[kind | None, Option(*flags, help=text, rich_help_panel=panel)]
    return annotations


def flag(name: str) -> str:
    """Returns a keyword's spelling on the command line, such as `--new-hire` for `new_hire`."""
    return "--" + name.replace("_", "-")


TABLE_OPTIONS = option_group(
    "Reading tables",
    column=(list[str], "FIELD=HEADER: the column that holds a field. Repeatable."),
    where=(
        list[str],
        "HEADER=VALUE or HEADER!=VALUE: keep only those rows of a log or tasks file. Repeatable.",
    ),
    skip_bad_rows=(bool, "Skip the rows that cannot be used, and count them by cause."),
    encoding=(str, "The code page of files that are neither Unicode nor Western, such as cp1250."),
    decimal=(str, "The decimal mark, . or , for ambiguous numbers such as 1,234."),
    date_order=(str, "dmy, mdy or ymd, for ambiguous dates such as 01/02/2024."),
    time_unit=(str, "hours, minutes or seconds: the unit to convert 1:30, 45m and clock times to."),
    clock=(str, "h:mm or mm:ss, for ambiguous durations such as 18:25."),
    time_format=(str, "24h, 12h or number, for ambiguous times of day: 2:00, 13.30 or 1300."),
    sheet=(str, "The sheet to read, if several in a workbook have the needed columns."),
)
_ENVIRONMENT = "Environment (the defaults depend on the id)"
_SCHEDULING_EFFECTS = "Effects of the scheduling environments only"
_SHARED = option_group(
    _ENVIRONMENT,
    num_technicians=(int, "The number of technicians."),
    num_task_types=(int, "The number of task types."),
    horizon=(int, "The number of days in an episode."),
    workforce=(str, "A workforce file, or the seed of one workforce."),
    solver=(str, "auto or pulp; for routing, also rtr."),
) | option_group(
    "Effects",
    forgetting=(float, "The half-life of gained experience, in days; 0 turns it off."),
    transfer=(str, "Experience that a task adds to other types: a number, or rows a,b;c,d."),
    peer_learning=(float, "The experience that a technician gains from a colleague's task."),
    absence=(float, "The share of days on which a technician is away."),
    absence_days=(float, "The mean length of an absence, in days."),
    turnover=(float, "The chance, each night, that a technician leaves."),
)
_SCHEDULING = option_group(
    "Scheduling environments",
    tasks_per_day=(int, "The number of tasks on a day, or their mean."),
    capacity=(str, "A day's working time: one number, or one per technician, separated by commas."),
    demand=(str, "A job log, whose days are replayed."),
    mix=(str, "A weight for each task type, separated by commas."),
    poisson=(bool, "Draw each day's number of tasks from a Poisson distribution."),
    replace=(list[str], "DAY or DAY:TECHNICIAN (from 0): experience is reset. Repeatable."),
    new_hire=(list[str], "DAY or DAY:TECHNICIAN: a new person takes the position. Repeatable."),
    new_type=(list[int], "The day on which a new task type appears. Repeatable."),
    overtime_penalty=(float, f"The cost of a unit of overtime. Default: {OVERTIME_PENALTY:g}."),
) | option_group(
    _SCHEDULING_EFFECTS,
    drift=(float, "How far the task mix drifts: the standard deviation of a type's log weight."),
    drift_days=(float, "The half-life of a change in the task mix, in days."),
    overtime=(str, "least: avoid overtime at any cost. priced: weigh it by the penalty."),
    noise=(float, "The standard deviation of the log of a job's duration."),
    due_days=(str, "The chances that a task may wait 0, 1, 2, ... days, separated by commas."),
    waiting_cost=(float, "The cost of one task waiting for one night."),
    surge=(float, "How far the volume of tasks surges: the standard deviation of its log."),
    surge_days=(float, "The half-life of a surge, in days."),
    course_gain=(float, "The lasting experience that a day's course adds; 0 turns courses off."),
    fatigue=(float, "How much overtime slows people down: by a factor of up to exp(fatigue)."),
    learning_scale=(float, "How many times longer a drawn curve takes to master."),
)
_SCHEDULING["hidden"] = Annotated[
    bool | None,
    Option(help="Show policies only estimated curves.", rich_help_panel=_SCHEDULING_EFFECTS),
]
_ROUTING = option_group(
    "TechRoute-v0",
    instances=(str, "A routing file, or a folder of them."),
    effort=(
        str,
        "The route search's effort: quick, cheap, standard, thorough, or a number of iterations.",
    ),
    objective=(str, "What to minimise: makespan, travel or service."),
    rounded=(bool, "Round the files' distances."),
    no_return=(bool, "Leave the trip home out of the makespan."),
)
ENV_OPTIONS = _SHARED | _SCHEDULING | _ROUTING | TABLE_OPTIONS
_ENV_HELP = f"{', '.join(ENV_IDS)}, or module:Id for an id of your own."
Env = Annotated[str, Option("--env", help=_ENV_HELP, rich_help_panel=_ENVIRONMENT)]


def parse_numbers(name: str, text: str, kind: type = float, separator: str = ",") -> list[Any]:
    """Returns the numbers in the text of the option `name`."""
    try:
        return [kind(word) for word in text.split(separator)]
    except ValueError:
        message = f"{flag(name)} takes numbers separated by {separator!r}, got {text!r}"
        raise ValueError(message) from None


def with_columns(given: Mapping[str, object]) -> dict[str, object]:
    """Returns the options with the texts of `--column` turned into the mapping `columns`."""
    arguments: dict[str, Any] = dict(given)
    for text in arguments.pop("column", ()):
        field, _, header = (part.strip() for part in text.partition("="))
        if not field or not header:
            raise ValueError(f"--column takes FIELD=HEADER, such as task_type=Job, got {text!r}")
        field = field.lower().replace(" ", "_").replace("-", "_")
        if arguments.setdefault("columns", {}).setdefault(field, header) != header:
            raise ValueError(f"--column gives two headers for {field}")
    return arguments


def env_arguments(env_id: str, given: Mapping[str, Any]) -> dict[str, object]:
    """Returns the keywords for `gym.make`, from the options that were given."""
    from techsched_gym.envs.registered import find_env

    registered = find_env(env_id)
    unsuitable = _SCHEDULING if registered.has_routes else _ROUTING
    if wrong := [name for name in given if name in unsuitable]:
        raise ValueError(f"{flag(wrong[0])} is not an option of {env_id}")
    arguments = {name: value for name, value in given.items() if name not in TABLE_OPTIONS}
    if "where" in given and "demand" not in given:
        raise ValueError("--where chooses rows of a job log, so it needs --demand")
    if table_options := {name: value for name, value in given.items() if name in TABLE_OPTIONS}:
        arguments["table_options"] = with_columns(table_options)
    for name in ("workforce", "effort"):
        if arguments.get(name, "").lstrip("-").isdigit():
            arguments[name] = int(arguments[name])
    if "capacity" in arguments:
        hours = parse_numbers("capacity", arguments["capacity"])
        arguments["capacity"] = hours[0] if len(hours) == 1 else hours
    if "due_days" in arguments:
        arguments["due_days"] = parse_numbers("due_days", arguments["due_days"])
    if "transfer" in arguments:
        rows = [parse_numbers("transfer", row) for row in arguments["transfer"].split(";")]
        arguments["transfer"] = rows[0][0] if len(rows) == len(rows[0]) == 1 else rows
    if model := _pop_demand_model(registered, arguments):
        arguments["demand"] = model
    if events := _pop_events(arguments):
        arguments["events"] = events
    if arguments.pop("no_return", False):
        arguments["return_to_depot"] = False
    return arguments


def _pop_demand_model(registered: "RegisteredEnv", arguments: dict[str, Any]) -> DemandModel | None:
    """Removes the demand options, and returns the id's demand model with them applied.

    It returns None if no such option was given.
    """
    names = [field.name for field in fields(DemandModel) if field.name in arguments]
    if not names:
        return None
    if "demand" in arguments:
        raise ValueError(f"--demand replays a log, so it cannot go with {flag(names[0])}")
    changes = {name: arguments.pop(name) for name in names}
    if "mix" in changes:
        changes["mix"] = parse_numbers("mix", changes["mix"])
    if (model := registered.demand_model()) is None:
        raise ValueError(f"{registered.spec.id} has no demand model for {flag(names[0])} to change")
    return model.changed(changes)


def _pop_events(arguments: dict[str, Any]) -> list[Event]:
    """Removes the event options, and returns their events."""
    events: list[Event] = []
    for name, kind in (("replace", Replacement), ("new_hire", NewHire)):
        for text in arguments.pop(name, ()):
            if len(parts := parse_numbers(name, text, int, ":")) > 2:
                raise ValueError(f"{flag(name)} takes DAY or DAY:TECHNICIAN")
            events.append(kind(*parts))
    return [*events, *map(NewTaskType, arguments.pop("new_type", ()))]
