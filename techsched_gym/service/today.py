"""A planner's day: its tasks and who is there, and the tables of a plan for it."""

import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from techsched_gym.files.tables import Table
from techsched_gym.files.workforces import AnyWorkforce
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.solvers.assignment import solve_assignment
from techsched_gym.solvers.assignment.day import FIT_TOLERANCE
from techsched_gym.solvers.routes import solve_routes

Tables = tuple[pd.DataFrame, pd.DataFrame]  # a row for each task, and a row for each technician


class Today:
    def __init__(
        self,
        workforce: AnyWorkforce,
        tasks: Table,
        capacity: float,
        hours: Mapping[str, float],
        absent: Sequence[str],
    ) -> None:
        self.workforce, self.time = workforce, workforce.service_time()
        self._ids, codes = tasks.names("task_id")
        tasks.refuse_repeats(codes, "task_id", "id")
        self._types = tasks.lookup("task_type", workforce.task_types)
        self.demand = np.bincount(self._types, minlength=workforce.num_task_types)
        self.hours = checks.capacity(capacity, workforce.num_technicians)  # on an ordinary day
        for name, value in hours.items():
            self.hours[self._index(name)] = checks.number(f"the hours of {name}", value)
        self._present = np.ones(workforce.num_technicians, bool)
        for name in [absent] if isinstance(absent, str) else absent:
            self._present[self._index(name)] = False
        self._allowed = workforce.qualified & self._present[:, None]
        able = self._allowed.sum(axis=0)[self._types]
        tasks.refuse(able == 0, "task_type", "can be done by nobody who is present")

    def _index(self, name: str) -> int:
        *known, name = (
            unicodedata.normalize("NFC", str(n)) for n in (*self.workforce.technicians, name)
        )
        checks.option("technician", name, known)
        return known.index(name)

    def counts(self, prices: Floats) -> Ints:
        plan = solve_assignment(prices, self.time, self.demand, self.hours, allowed=self._allowed)
        return plan.counts

    def assigned(self, counts: Ints) -> Tables:
        """Deals each type's tasks out in the order given."""
        technician = np.empty(len(self._ids), np.int64)
        for r, column in enumerate(counts.T):
            technician[self._types == r] = np.arange(len(column)).repeat(column)
        return self._tables(technician)

    def routed(self, travel: Floats, seed: int) -> Tables:
        """Shorter hours count as a late start, so that the search evens out the time to spare."""
        working, nodes = np.flatnonzero(self._present), np.append(0, self._types)
        service, hours = self.time[:, nodes], self.hours[working]
        routes = []
        if self._ids:
            allowed, start = self._allowed[working][:, nodes], hours.max() - hours
            routes = solve_routes(
                travel, service[working], seed, allowed=allowed, start=start
            ).routes
        technician, stop = np.zeros((2, len(self._ids)), np.int64)
        (leg, arrival), driving = np.zeros((2, len(self._ids))), np.zeros(len(self.hours))
        for k, route in zip(working, routes, strict=False):
            tasks, legs = np.array(route, np.int64) - 1, travel[[0, *route], [*route, 0]]
            technician[tasks], stop[tasks], leg[tasks] = k, np.arange(len(route)) + 1, legs[:-1]
            arrival[tasks] = (legs[:-1] + service[k, route]).cumsum() - service[k, route]
            driving[k] = legs.sum()
        assignments, loads = self._tables(technician, driving)
        return assignments.assign(stop=stop, travel=leg, arrival=arrival), loads

    def _tables(self, technician: Ints, driving: Floats | None = None) -> Tables:
        team, K = self.workforce, len(self.hours)
        duration = self.time[technician, self._types]
        assignments = {
            "task_id": self._ids,
            "task_type": [team.task_types[r] for r in self._types],
            "technician": [team.technicians[k] for k in technician],
            "expected_duration": duration,
        }
        load = np.bincount(technician, duration, K) + (0.0 if driving is None else driving)
        hours = self.hours * self._present
        loads = {
            "technician": team.technicians,
            "tasks": np.bincount(technician, minlength=K),
            **({} if driving is None else {"travel": driving}),
            "load": load,
            "capacity": hours,
            "overtime": np.where(load > hours * (1 + FIT_TOLERANCE), load - hours, 0.0),
        }
        return pd.DataFrame(assignments), pd.DataFrame(loads)
