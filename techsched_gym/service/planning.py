"""From a workforce and today's tasks to who does which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from techsched_gym.benchmark.statistics import Estimate, estimate, saving
from techsched_gym.files.jobs import read_demand
from techsched_gym.files.tables import Source, Table
from techsched_gym.files.workforces import AnyWorkforce, read_workforce
from techsched_gym.model import checks
from techsched_gym.model.workforce import Workforce
from techsched_gym.service import places
from techsched_gym.service.outlook import Outlook
from techsched_gym.service.today import Today

AGENTS = ("planner", "myopic", "lookahead", "ppo")
HORIZON, FUTURES = 120, 10


@dataclass(frozen=True, eq=False)
class DayPlan:
    assignments: pd.DataFrame  # a row for each task, in the order given
    loads: pd.DataFrame  # a row for each technician
    agent: str
    service_time: float  # today
    myopic_service_time: float  # today
    horizon: int
    saving: Estimate | None  # of service time over the horizon, today included, against myopic
    saving_percent: Estimate | None
    notes: list[str]

    @property
    def overtime(self) -> float:
        return float(self.loads["overtime"].sum())


def plan(
    workforce: Source | AnyWorkforce,
    tasks: Source,
    capacity: float,
    *,
    hours: Mapping[str, float] | None = None,
    absent: Sequence[str] = (),
    horizon: int = HORIZON,
    demand: Source | None = None,
    agent: str | None = None,
    depot: Sequence[float] | None = None,
    speed: float | None = None,
    futures: int = FUTURES,
    seed: int = 0,
    **table_options: Any,
) -> DayPlan:
    """Gives every task a technician and an expected duration.

    Args:
        workforce: A workforce, or its file or data frame.
        tasks: With `task_id` and `task_type`, and for routes their coordinates.
        capacity: A technician's working time in a day, in the unit of the durations.
        hours: The working time, by name, of those whose time differs.
        absent: The names of those who are away today.
        horizon: The working days to plan for, today included.
        demand: A job log that shows what days are like. Without it they are taken to be like today.
        agent: One of `AGENTS`. By default the planner; for routes and De Jong curves, myopic.
        depot: Its coordinates. Asks for routes.
        speed: Distance per unit of duration; kilometres for latitude and longitude.
        futures: How many simulated futures the expected saving rests on; 0 leaves it out.
        seed: Of those futures, and of the route search.
    """
    if not isinstance(workforce, AnyWorkforce):
        workforce = read_workforce(workforce, **table_options)
    table = Table(tasks, ["task_id", "task_type"], places.COLUMNS, **table_options)
    today = Today(workforce, table, capacity, hours or {}, absent)
    history = None if demand is None else read_demand(demand, workforce.task_types, **table_options)
    checks.integer("horizon", horizon, 1, checks.MAX_HORIZON)
    checks.integer("seed", seed, 0)
    checks.integer("futures", futures, 0)
    checks.size("futures times days times types", futures * horizon * workforce.num_task_types)
    agent, notes = _choose_agent(agent, workforce, routes=depot is not None)

    if depot is not None:
        assignments, loads = today.routed(places.travel_times(table, depot, speed), seed)
        total = float(assignments["expected_duration"].sum())
        return DayPlan(assignments, loads, agent, total, total, horizon, None, None, notes)
    if speed is not None:
        raise ValueError("--speed is for routes, which also need --depot")
    if any(column in table for column in places.COLUMNS):
        notes.append("The tasks have coordinates; give --depot for routes.")

    counts = myopic = today.counts(today.time)
    saved = share = None
    if isinstance(workforce, Workforce) and agent != "myopic":
        outlook = Outlook(workforce, today.hours, today.demand, history, horizon)
        counts = today.counts(outlook.prices(agent))
        if futures:
            ours = outlook.totals(agent, counts, futures, seed)
            theirs = outlook.totals("myopic", myopic, futures, seed)
            saved, share = estimate(theirs - ours), estimate(saving(theirs, ours))
    costs = float((counts * today.time).sum()), float((myopic * today.time).sum())
    return DayPlan(*today.assigned(counts), agent, *costs, horizon, saved, share, notes)


def _choose_agent(
    agent: str | None, workforce: AnyWorkforce, routes: bool
) -> tuple[str, list[str]]:
    """The agent, and a note if the others cannot be used."""
    checks.option("agent", agent or "planner", AGENTS)
    if not routes and isinstance(workforce, Workforce):
        return agent or "planner", []
    limit = f"{'Routes' if routes else 'De Jong curves'} are planned for today alone"
    if agent not in (None, "myopic"):
        raise ValueError(f"{limit}, so the agent can only be myopic")
    return "myopic", [f"{limit}, with no saving over the horizon."]
