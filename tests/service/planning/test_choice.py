"""Each day goes to the first solver that supports all of its needs, or is refused."""

import pandas as pd
import pytest
from planning_cases import TWINS, day, tasks, team_of

from techsched_gym.service.planning import api, choice
from techsched_gym.service.planning.choice import LOADS, MIN_MAX, PYVRP, REPLAN, TIMETABLES, Need

DEPOT = {"depot": (0, 0)}
LUNCH = {"team": team_of(["Ana", "Bo"], lunch="12:00-13:00")}
OVERDUE, LATER = {"due": "2025-03-07"}, {"due": "2025-03-14"}
EARLIER = pd.DataFrame(
    {"task_id": ["0"], "task_type": "pump", "technician": "Ana", "expected_duration": 1.0}
)


class ChosenError(Exception):
    """Stops a plan as soon as its solver is known."""


@pytest.mark.parametrize(
    ("columns", "options", "solver"),
    [
        ({}, {}, LOADS),
        (OVERDUE, LUNCH | {"max_overtime": 0, "agent": "planner"}, LOADS),
        ({}, DEPOT, MIN_MAX),
        ({}, DEPOT | {"agent": "myopic"}, MIN_MAX),
        ({}, DEPOT | {"agent": "planner"}, PYVRP),
        ({}, DEPOT | {"max_overtime": 0}, PYVRP),
        ({}, {"team": team_of(x=0, y=0)}, PYVRP),
        ({"latest": "14:00"}, DEPOT, PYVRP),
        (LATER, DEPOT, PYVRP),
        # Nobody can be given these two tasks, so PyVRP need not state their rules.
        (OVERDUE | {"technician": "Bo"}, DEPOT | {"absent": ["Bo"]}, PYVRP),
        ({"crew": 3}, DEPOT | {"skip_bad_rows": True}, PYVRP),
        (OVERDUE, DEPOT, TIMETABLES),
        ({"crew": 2}, {}, TIMETABLES),
        ({}, DEPOT | LUNCH, TIMETABLES),
        ({}, {"now": "9:00"}, TIMETABLES),
        ({}, {"keep": EARLIER}, REPLAN),
        (OVERDUE | {"crew": 2}, DEPOT | LUNCH | {"keep": EARLIER, "max_overtime": 0}, REPLAN),
    ],
)
def test_a_day_goes_to_its_solver(monkeypatch, columns, options, solver):
    def stop(needs):
        raise ChosenError(choice.choose_solver(needs))

    monkeypatch.setattr(api, "choose_solver", stop)
    with pytest.raises(ChosenError) as chosen:
        day(TWINS, tasks(1, x=1, y=0, **columns), date="2025-03-10", **options)
    assert chosen.value.args[0] is solver


def test_a_day_that_no_solver_supports_is_refused(monkeypatch):
    monkeypatch.setattr(choice, "SOLVERS", (LOADS, MIN_MAX, PYVRP))
    with pytest.raises(ValueError, match=r"no solver can plan .*: routes, breaks$"):
        day(TWINS, tasks(1, x=1, y=0), **DEPOT, **LUNCH)


def test_a_solver_of_routes_gets_no_day_without_them():
    with pytest.raises(ValueError, match="no solver"):
        choice.choose_solver(Need.WINDOWS)


def test_every_day_with_routes_has_a_solver():
    for value in range(2 ** len(Need)):
        needs = Need(value) | Need.ROUTES
        assert (choice.choose_solver(needs) is REPLAN) == (Need.EARLIER_PLAN in needs)
