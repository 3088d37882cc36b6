"""From a workforce and today's tasks to who does which."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.statistics import Estimate, estimate, saving
from techsched_gym.files.jobs import read_demand
from techsched_gym.files.tables import Source, Table
from techsched_gym.files.workforces import AnyWorkforce, read_workforce
from techsched_gym.model import checks
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce
from techsched_gym.service import places
from techsched_gym.service.outlook import future_costs, sample_futures
from techsched_gym.solvers.assignment import solve_assignment
from techsched_gym.solvers.day import FIT_TOLERANCE
from techsched_gym.solvers.routes import solve_routes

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


@dataclass(frozen=True, eq=False)
class _Today:
    workforce: AnyWorkforce
    ids: list[str]
    task_type: Ints  # (n,)
    hours: Floats  # (K,), on an ordinary day
    present: Bools  # (K,)

    @property
    def demand(self) -> Ints:
        return np.bincount(self.task_type, minlength=self.workforce.num_task_types)

    @property
    def allowed(self) -> Bools:
        return self.workforce.qualified & self.present[:, None]

    def counts(self, prices: Floats) -> Ints:
        time = self.workforce.service_time()
        return solve_assignment(prices, time, self.demand, self.hours, allowed=self.allowed).counts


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
    team = (
        workforce
        if isinstance(workforce, AnyWorkforce)
        else read_workforce(workforce, **table_options)
    )
    table = Table(tasks, ["task_id", "task_type"], places.COLUMNS, **table_options)
    today = _checked_day(team, table, capacity, hours or {}, absent)
    checks.integer("horizon", horizon, 1, checks.MAX_HORIZON)
    checks.integer("seed", seed, 0)
    checks.size(
        "futures times days times types",
        checks.integer("futures", futures, 0) * horizon * team.num_task_types,
    )
    history = None if demand is None else read_demand(demand, team.task_types, **table_options)
    if speed is not None and depot is None:
        raise ValueError("--speed is for routes, which also need --depot")

    notes = []
    limit = (
        "Routes are"
        if depot is not None
        else None
        if isinstance(team, Workforce)
        else "De Jong curves are"
    )
    agent = agent or ("myopic" if limit else "planner")
    checks.option("agent", agent, AGENTS)
    if limit:
        if agent != "myopic":
            raise ValueError(f"{limit} planned for today alone, so the agent can only be myopic")
        notes.append(f"{limit} planned for today alone, with no saving over the horizon.")
    if depot is None and any(column in table for column in places.COLUMNS):
        notes.append("The tasks have coordinates; give --depot for routes.")
    if depot is not None:
        assignments, loads = _routed(today, places.travel_times(table, depot, speed), seed)
        total = float(assignments["expected_duration"].sum())
        return DayPlan(assignments, loads, agent, total, total, horizon, None, None, notes)

    time = team.service_time()
    counts = myopic = today.counts(time)
    saved = share = None
    if isinstance(team, Workforce) and agent != "myopic":
        expected = today.demand.astype(np.float64) if history is None else history.mean(axis=0)
        known = (
            team.experience,
            time,
            team.max_rate,
            team.learning,
            today.demand.astype(np.float64),
        )
        state = State(*known, expected, today.hours, team.qualified, day=1, days_left=horizon)
        counts = today.counts(make_agent(agent).prices(state))
        if futures:
            days = sample_futures(today.demand, history, horizon - 1, futures, seed)
            ours, theirs = (
                (first * time).sum() + future_costs(name, team, first, today.hours, expected, days)
                for name, first in ((agent, counts), ("myopic", myopic))
            )
            saved, share = estimate(theirs - ours), estimate(saving(theirs, ours))
    technician = np.empty(len(table), np.int64)
    technician[today.task_type.argsort(kind="stable")] = np.tile(
        np.arange(len(time)), time.shape[1]
    ).repeat(counts.T.ravel())
    costs = float((counts * time).sum()), float((myopic * time).sum())
    return DayPlan(*_tables(today, technician), agent, *costs, horizon, saved, share, notes)


def _checked_day(
    team: AnyWorkforce,
    table: Table,
    capacity: float,
    hours: Mapping[str, float],
    absent: Sequence[str],
) -> _Today:
    def index(name: str) -> int:
        known = [unicodedata.normalize("NFC", technician) for technician in team.technicians]
        checks.option("technician", name := unicodedata.normalize("NFC", str(name)), known)
        return known.index(name)

    ids, codes = table.names("task_id")
    table.refuse_repeats(codes, "task_id", "id")
    working = checks.capacity(capacity, team.num_technicians)
    for name, value in hours.items():
        working[index(name)] = checks.number(f"the hours of {name}", value)
    present = np.ones(team.num_technicians, bool)
    present[[index(name) for name in ([absent] if isinstance(absent, str) else absent)]] = False
    today = _Today(team, ids, table.lookup("task_type", team.task_types), working, present)
    table.refuse(
        today.allowed.sum(axis=0)[today.task_type] == 0,
        "task_type",
        "can be done by nobody who is present",
    )
    return today


def _tables(
    today: _Today, technician: Ints, driving: Floats | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    team, K = today.workforce, len(today.hours)
    duration = team.service_time()[technician, today.task_type]
    assignments = pd.DataFrame(
        {
            "task_id": today.ids,
            "task_type": [team.task_types[r] for r in today.task_type],
            "technician": [team.technicians[k] for k in technician],
            "expected_duration": duration,
        }
    )
    load = np.bincount(technician, duration, K) + (0.0 if driving is None else driving)
    hours = today.hours * today.present
    loads = pd.DataFrame(
        {
            "technician": team.technicians,
            "tasks": np.bincount(technician, minlength=K),
            **({} if driving is None else {"travel": driving}),
            "load": load,
            "capacity": hours,
            "overtime": np.where(load > hours * (1 + FIT_TOLERANCE), load - hours, 0.0),
        }
    )
    return assignments, loads


def _routed(today: _Today, travel: Floats, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Shorter hours count as a late start, so that the search evens out the time to spare."""
    working, nodes = np.flatnonzero(today.present), np.append(0, today.task_type)
    service, hours = today.workforce.service_time()[:, nodes], today.hours[working]
    routes = []
    if today.ids:
        allowed = today.allowed[working][:, nodes]
        routes = solve_routes(
            travel, service[working], seed, allowed=allowed, start=hours.max() - hours
        ).routes
    technician, stop = np.zeros((2, len(today.ids)), np.int64)
    (leg, arrival), driving = np.zeros((2, len(today.ids))), np.zeros(len(today.hours))
    for k, route in zip(working, routes, strict=False):
        tasks, legs = np.array(route, np.int64) - 1, travel[[0, *route], [*route, 0]]
        technician[tasks], stop[tasks], leg[tasks] = k, np.arange(len(route)) + 1, legs[:-1]
        arrival[tasks] = (legs[:-1] + service[k, route]).cumsum() - service[k, route]
        driving[k] = legs.sum()
    assignments, loads = _tables(today, technician, driving)
    return assignments.assign(stop=stop, travel=leg, arrival=arrival), loads
