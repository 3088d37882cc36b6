"""Reading all of a plan's files."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from techsched_gym.files import jobs, tasks, team
from techsched_gym.files.tables import Source, Table
from techsched_gym.files.travel import TravelTable, read_travel
from techsched_gym.files.workforces import AnyWorkforce, WorkforceFile, read_workforce_file
from techsched_gym.model import checks
from techsched_gym.model.checks import Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    file: WorkforceFile
    tasks: tasks.Tasks
    team: team.Team | None
    matrix: TravelTable | None
    history: Ints | None  # (days, R)
    tables: list[Table]

    @property
    def notes(self) -> list[str]:
        return [*self.file.notes, *(note for table in self.tables for note in table.notes)]


def read_inputs(
    *,
    workforce: Source | AnyWorkforce,
    tasks_file: Source,
    team_file: Source | None,
    travel: Source | None,
    demand: Source | None,
    options: Mapping[str, Any],
) -> Inputs:
    if isinstance(workforce, AnyWorkforce):
        file = WorkforceFile.of(workforce)
    else:
        file = read_workforce_file(workforce, **options)
    today = tasks.read_tasks(tasks_file, file.workforce, **options)
    tables, crew, matrix, history = [today.table], None, None, None
    if team_file is not None:
        crew = team.read_team(team_file, file.workforce, **options)
        tables.append(crew.table)
    if travel is not None:
        matrix = read_travel(travel, [*today.ids, *file.workforce.technicians], **options)
    if demand is not None:
        tables.append(log := jobs.LogTable(demand, **options))
        history = jobs.demand_of(log, file.workforce.task_types).days
    _check_given_columns(tables)
    return Inputs(file=file, tasks=today, team=crew, matrix=matrix, history=history, tables=tables)


def _check_given_columns(tables: list[Table]) -> None:
    """A mistyped header must not pass for an instruction that was followed."""
    first = tables[0]
    for field, title in (first.options.columns or {}).items():
        if not all(field in table.unmatched for table in tables):
            checks.option("field for --column", field, {*tasks.FIELDS, *team.FIELDS, *jobs.FIELDS})
        elif field in jobs.FIELDS:  # the options of `fit` may have been given again
            first.note(f"There is no column {title!r}, which was given for {field}.")
        else:
            names = " or ".join(table.name for table in tables)
            raise ValueError(f"there is no column {title!r} in {names}; it was given for {field}")
