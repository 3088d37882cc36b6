"""Small workforces and days that can be solved on paper."""

import pandas as pd
from oracles import INPUTS

from techsched_gym.service import plan
from techsched_gym.service.planning import api
from techsched_gym.service.planning.choice import choose_solver


def workforce(times, **columns):
    """From {(technician, type): time}, without learning. `columns` are by row."""
    rows = [(name, task_type, 1 / time, 0.0, 1.0) for (name, task_type), time in times.items()]
    titles = ["technician", "task_type", "max_rate", "learning", "experience"]
    return pd.DataFrame(rows, columns=titles).assign(**columns)


PAIR = workforce({("Ana", "pump"): 1.01, ("Bo", "pump"): 1.04})
ANA = workforce({("Ana", "pump"): 1.0})
TWINS = workforce({("Ana", "pump"): 1.0, ("Bo", "pump"): 1.0})
PLANS = INPUTS / "plans"


def tasks(count, task_type="pump", **columns):
    ids = [str(i) for i in range(count)]
    return pd.DataFrame({"task_id": ids, "task_type": task_type, **columns})


def day(people, jobs, capacity=8, **options):
    return plan(people, jobs, capacity, **{"futures": 0} | options)


def planned(name, capacity=8, team=None, **options):
    """Plans one of the files in `inputs/plans`."""
    team = team and PLANS / team
    return day(PLANS / "workforce.csv", PLANS / name, capacity, team=team, effort=50, **options)


def team_of(names=("Ana",), **columns):
    return pd.DataFrame({"technician": names, **columns})


def owners(result):
    return result.assignments.technician.fillna("-").tolist()


def notes(result):
    return " ".join(result.notes)


def spoil_solutions(monkeypatch, spoil):
    """Passes the solution of whichever solver is chosen through a function."""

    def choose(needs):
        solver = choose_solver(needs)
        return solver._replace(solve=lambda *day: spoil(solver.solve(*day)))

    monkeypatch.setattr(api, "choose_solver", choose)
