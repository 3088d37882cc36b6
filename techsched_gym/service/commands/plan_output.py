"""Prints the output of `techsched plan`."""

import sys
from collections.abc import Iterator

import pandas as pd

from techsched_gym.console.output import json_records, print_table
from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.names import counted
from techsched_gym.files.text import printable
from techsched_gym.service import DayPlan
from techsched_gym.service.files.plans import decimals_for
from techsched_gym.service.planning.changes import COLUMNS
from techsched_gym.service.planning.roster import LEFT

FIGURES = (
    *("agent", "service_time", "myopic_service_time", "overtime", "horizon"),
    *("training_cost", "limits_cost", "balance_cost", "notes"),
    *("optimal", "gap_percent", "overtime_gap"),
)
TABLES = ("loads", "assignments", "cover", "training")
# These columns are aligned left.
TEXTS = ("task_id", "task_type", "technician", "note", "reason", "change", "from", "to")
MOST_WAITING = 20  # The most rows of tasks that can wait that are printed beside a plan file.


def as_json(result: DayPlan) -> dict[str, object]:
    """Returns the plan as `--json` prints it."""
    return {
        **{name: getattr(result, name) for name in FIGURES},
        "date": result.date and result.date.isoformat(),
        "left_over": len(result.left_over),
        "can_wait": len(result.can_wait),
        "changes": None if result.changes is None else json_records(result.changes),
        "to_call": result.to_call,
        "saving": result.saving and result.saving.as_json(),
        "saving_percent": result.saving_percent and result.saving_percent.as_json(),
        **{name: json_records(getattr(result, name)) for name in TABLES},
    }


def print_plan(result: DayPlan, every_task: bool) -> None:
    """Prints the loads, the unassigned tasks and a summary, and if asked, every planned task."""
    decimals = decimals_for(result.assignments["expected_duration"])
    if every_task:
        planned = result.assignments.drop(result.left_over.index).loc[:, :"note"]
        if "stop" in planned:
            planned = planned.drop(columns="arrival").sort_values(["technician", "stop"])
        _print_frame(planned, decimals)
    loads = result.loads[result.loads["status"] != LEFT]
    _print_frame(loads.replace({"status": {"working": ""}}), decimals)
    waiting, columns = result.can_wait.sort_values("reason"), ["task_id", "task_type", "reason"]
    if len(waiting):
        shown = waiting if every_task else waiting.head(MOST_WAITING)
        print("Can wait:" if len(shown) == len(waiting) else "Can wait (the plan file has all):")
        _print_frame(shown[columns], decimals)
    if len(unassigned := result.left_over.drop(waiting.index)):
        print("Unassigned:")
        _print_frame(unassigned[[*columns, "note"]], decimals)
    if result.changes is not None:
        unchanged = "Nobody's day has changed." if len(unassigned) else "Nothing has changed."
        print("Changes:" if len(result.changes) else unchanged)
        own = result.changes.iloc[:, len(COLUMNS) :].map(as_text)
        _print_frame(result.changes[COLUMNS].join(own), decimals)
        if result.to_call:
            print(printable(f"Call {', '.join(result.to_call)}."))
    for sentence in _summary(result, decimals):
        print(sentence)
    sys.stdout.flush()  # The estimate of the saving comes next, and takes a while.


def _print_frame(frame: pd.DataFrame, decimals: int) -> None:
    """Prints the frame without its empty columns, and with its text columns first."""
    if frame.empty:
        return
    filled = [title for title in frame if (frame[title].notna() & frame[title].ne("")).any()]
    texts = [title for title in filled if title in TEXTS]
    titles = texts + [title for title in filled if title not in texts]
    rows = (
        ["" if pd.isna(x) else f"{x:.{decimals}f}" if isinstance(x, float) else x for x in row]
        for row in frame[titles].itertuples(index=False)
    )
    print_table([title.replace("_", " ") for title in titles], rows, len(texts))
    print()


def _summary(result: DayPlan, decimals: int) -> Iterator[str]:
    """Yields sentences on the plan's totals, what its rules cost, and whether it is optimal."""

    def shown(time: float) -> str:
        return f"{time:,.{decimals}f}"

    least, waiting = 0.5 * 10**-decimals, len(result.can_wait)
    left, planned = len(result.left_over) - waiting, result.assignments.drop(result.left_over.index)
    others = [f"{left:,} unassigned"] * bool(left) + [f"{waiting:,} put off"] * bool(waiting)
    routed = "travel" in result.loads
    travel = f"travel {shown(result.loads['travel'].sum())}, " if routed else ""
    yield (
        f"Today: {counted(planned['task_id'].nunique(), 'task')}"
        f"{' and '.join([' planned', *others]) * bool(others)}, "
        f"service time {shown(result.service_time)}, {travel}overtime {shown(result.overtime)}."
    )
    if result.training_cost >= least:
        yield f"Training costs {shown(result.training_cost)} more than planning for today alone."
    if result.limits_cost >= least:
        yield f"Keeping people within their most jobs in a day costs {shown(result.limits_cost)}."
    longest = float(result.loads["load"].max())
    shorter = result.longest_uneven is not None and result.longest_uneven - longest >= least
    if shorter or result.balance_cost >= least:
        cost = max(result.balance_cost, 0.0)
        effect = f"; the longest falls from {shown(result.longest_uneven or 0)} to {shown(longest)}"
        percent = 100 * cost / (result.service_time - cost)
        yield f"Balancing the loads costs {shown(cost)} ({percent:.1f}%){effect * shorter}."
    if result.changes is not None:
        return  # The aim was few changes, so the plan is not compared with the best.
    if routed:
        yield "The routes keep every rule, but are not proved the best; --effort searches longer."
    elif not result.optimal and result.gap_percent is None:
        yield "This plan is not proved to be the best: another might fit more in."
    elif not result.optimal and result.gap_percent == 0 and result.overtime_gap > 0:
        if result.overtime_gap >= least:
            yield (
                f"Up to {shown(result.overtime_gap)} of the overtime might be avoidable. "
                "Sharing overtime evenly can add to it; --balance 0 turns that off."
            )
    elif not result.optimal:
        yield (
            "This plan is not proved to be the best. Before job limits and balancing, it costs at "
            f"most {result.gap_percent:.2g}% more than any plan with no more overtime."
        )
        if result.overtime_gap >= least:
            yield f"Up to {shown(result.overtime_gap)} of its overtime might be avoidable."


def print_saving(result: DayPlan) -> None:
    """Prints the saving that is expected over the horizon, if it was estimated."""
    saving, percent = result.saving, result.saving_percent
    if saving is None or percent is None:
        return
    if saving.mean == saving.low == 0:
        print(f"Over {result.horizon} days, no saving is expected from looking ahead.")
        return
    verb = "save" if saving.mean >= 0 else "lose"
    print(
        f"Over {result.horizon} days, following these plans is expected to {verb} "
        f"{abs(saving.mean):,.1f} ({abs(percent.mean):.1f}%) against planning for each day alone."
    )
    if saving.low <= saving.high:  # A single simulated future gives no interval.
        print(
            f"In 19 futures of 20, the saving is from {saving.low:,.1f} to {saving.high:,.1f} "
            f"({percent.low:.1f}% to {percent.high:.1f}%)"
            f"{', so there may be none' * (saving.low <= 0)}."
        )
