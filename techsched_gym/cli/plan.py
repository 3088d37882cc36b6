"""`techsched plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from techsched_gym.console.options import AsJson, parse_numbers
from techsched_gym.console.output import note, print_json, print_table
from techsched_gym.files.atomic import check_output

if TYPE_CHECKING:
    import pandas as pd

    from techsched_gym.service import DayPlan


def plan(
    workforce: Annotated[Path, Argument(help="A workforce file, as `fit` writes it.")],
    tasks: Annotated[Path, Argument(help="Today's tasks: task_id, task_type.")],
    capacity: Annotated[float, Option(help="A day's working time, in the unit of the durations.")],
    out: Annotated[Path | None, Option("--out", "-o", help="The plan file to write.")] = None,
    hours: Annotated[
        list[str] | None, Option(help="NAME=TIME: one person's working time. Repeatable.")
    ] = None,
    absent: Annotated[
        list[str] | None, Option(help="Someone who is away today. Repeatable.")
    ] = None,
    horizon: Annotated[int, Option(help="Working days to plan for, today included.")] = 120,
    demand: Annotated[
        Path | None, Option(help="A job log to expect days like. Default: like today.")
    ] = None,
    agent: Annotated[
        str | None, Option(help="planner (the default), myopic, lookahead or ppo.")
    ] = None,
    depot: Annotated[str | None, Option(help="X,Y or LATITUDE,LONGITUDE: asks for routes.")] = None,
    speed: Annotated[
        float | None, Option(help="Distance, or kilometres, per unit of duration.")
    ] = None,
    futures: Annotated[
        int, Option(help="Simulations behind the expected saving; 0 skips it.")
    ] = 10,
    seed: Annotated[int, Option(help="Of the simulations and the route search.")] = 0,
    as_json: AsJson = False,
    **table_options: Any,
) -> None:
    """Give each of today's tasks a technician."""
    from techsched_gym import service
    from techsched_gym.files.writing import check_table_name, write_table

    if out:
        check_table_name(out)
        check_output(out, [workforce, tasks, demand])
    result = service.plan(
        workforce,
        tasks,
        capacity,
        hours=dict(map(_name_and_time, hours or ())),
        absent=absent or (),
        horizon=horizon,
        demand=demand,
        agent=agent,
        depot=None if depot is None else parse_numbers("depot", depot),
        speed=speed,
        futures=futures,
        seed=seed,
        **table_options,
    )
    if out:
        write_table(result.assignments, out)
    for message in result.notes:
        note(message)
    if as_json:
        print_json(_as_json(result))
        return
    if not out:
        _print_frame(result.assignments, left=3)
    _print(result)
    if out:
        note(f"Wrote {out}.")


def _name_and_time(text: str) -> tuple[str, float]:
    try:
        name, time = text.rsplit("=", 1)
        return name.strip(), float(time)
    except ValueError:
        raise ValueError(f"--hours takes NAME=TIME, such as T01=6.5, got {text!r}") from None


def _as_json(result: "DayPlan") -> dict[str, Any]:
    names = ("agent", "service_time", "myopic_service_time", "overtime", "horizon")
    return {name: getattr(result, name) for name in names} | {
        "saving": result.saving and result.saving.as_json(),
        "saving_percent": result.saving_percent and result.saving_percent.as_json(),
        "loads": result.loads.to_dict("records"),
        "assignments": result.assignments.to_dict("records"),
    }


def _print_frame(frame: "pd.DataFrame", left: int) -> None:
    rows = (
        [f"{x:.2f}" if isinstance(x, float) else x for x in row]
        for row in frame.itertuples(index=False)
    )
    print_table([title.replace("_", " ") for title in frame], rows, left)
    print()


def _print(result: "DayPlan") -> None:
    _print_frame(result.loads, left=1)
    print(
        f"Today: {len(result.assignments)} tasks, "
        f"service time {result.service_time:.2f}, overtime {result.overtime:.2f}."
    )
    if result.agent != "myopic":
        extra = result.service_time - result.myopic_service_time
        print(
            f"That is {extra:.2f} more than the myopic plan, which is the quickest for today alone."
        )
    if result.saving:
        print(
            f"Over {result.horizon} days, this policy is expected to save {result.saving:.1f} "
            f"({result.saving_percent}%) against myopic, if the curves are right."
        )
