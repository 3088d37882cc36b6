"""Random days with every rule at once, against a separate judge and brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from planning_cases import TWINS, day, spoil_solutions, tasks, team_of
from random_days import MONDAY, brute_force, judge, random_day, random_tasks


@pytest.mark.parametrize("seed", range(12))
def test_small_days_with_breaks_and_crews_are_solved_to_the_optimum(seed):
    case = random_day(seed, 2 + seed % 2, 5 - seed % 2, places=True, windows=True, crews=True)
    result = case.plan(balance=0)
    priorities = result.assignments.dropna(subset="technician").drop_duplicates("task_id").priority
    served, overtime, work = brute_force(case)
    assert np.bincount(priorities.astype(int), minlength=3)[::-1].tolist() == served
    assert (judge(case, result), result.loads.load.sum()) == pytest.approx(
        (overtime, work), abs=2e-3
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_day_and_its_midday_change_keep_every_rule(seed, tmp_path):
    features = {"places": seed % 4 > 0, "windows": True, "crews": seed % 2 > 0, "due": seed > 5}
    case, rng = random_day(seed, 4, 20, **features), np.random.default_rng(seed)
    morning, now = case.plan(), rng.uniform(9, 14)
    assert judge(case, morning) == pytest.approx(morning.overtime)
    morning.write(tmp_path / "plan.csv")
    assert case.plan(keep=tmp_path / "plan.csv", now=now).changes.empty

    new = random_tasks(rng, 2, first_id=100, **features).assign(priority=0, due="2025-03-14")
    case = case.with_tasks(pd.concat([case.tasks[1:], new]))
    later = case.plan(keep=morning, now=now, absent=["P1"])
    judge(case, later, now)
    columns = ["task_id", "technician", "stop", "arrival", "start", "expected_duration", "note"]
    before, after = (
        rows[rows.start < now][columns].sort_values(columns[:2]).values.tolist()
        for rows in (morning.assignments, later.assignments)
    )
    assert after == before
    assert (later.assignments.query("technician == 'P1'").start < now).all()


@pytest.mark.parametrize("seed", range(12))
def test_tasks_that_can_wait_displace_nothing_and_add_no_overtime(seed):
    case = random_day(seed, 3, 16, places=seed % 2 > 0, due=True)
    result, only_due = case.plan(), case.with_tasks(case.tasks[case.tasks.due <= MONDAY]).plan()
    assert result.overtime <= only_due.overtime + 1e-9
    assert len(result.left_over) - len(result.can_wait) == len(only_due.left_over)
    if "start" not in result.assignments:
        spare = result.loads.set_index("technician").eval("capacity - load")
        for task_type in result.can_wait.task_type:
            assert all(case.times.get((k, task_type), 99) > time for k, time in spare.items())


def spoil(monkeypatch, **changes):
    """Makes the solver's answer wrong: each function gives a field of its timetable."""

    def spoiled(solution):
        fields = {name: change(solution.timetable) for name, change in changes.items()}
        timetable = replace(solution.timetable, **fields)
        return replace(solution, timetable=timetable, assignee=timetable.assignee)

    spoil_solutions(monkeypatch, spoiled)


LUNCH = team_of(["Ana", "Bo"], lunch="12:00-13:00", x=0, y=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": lambda t: t.start + 3.5, "finish": lambda t: t.finish + 5}, "work in a break"),
        ({"start": lambda t: t.start + 2.5, "finish": lambda t: t.finish + 5}, "fits after it"),
        ({"start": lambda t: t.start + 2, "finish": lambda t: t.finish + 2}, "home in a break"),
        ({"start": lambda t: t.start + np.array([0, 0.5])}, "does not start at the same time"),
        ({"assignee": lambda t: t.assignee * 0}, "has 1 of the 2 people"),
    ],
)
def test_the_checker_sees_broken_breaks_and_crews(monkeypatch, changes, message):
    spoil(monkeypatch, **changes)
    with pytest.raises(RuntimeError, match=message):
        day(TWINS, tasks(1, crew=2, x=60, y=0), team=LUNCH, speed=60)


@pytest.mark.parametrize(
    ("now", "changes", "message"),
    [
        ("8:30", {"start": lambda t: t.start + 0.25}, "has begun, and was changed"),
        (None, {"assignee": lambda t: 1 - t.assignee}, "changed hands without need"),
        (None, {"stop": lambda t: 3 - t.stop, "start": lambda t: 17 - t.start}, "order|be there"),
    ],
)
def test_the_checker_sees_a_needless_change(monkeypatch, now, changes, message):
    morning = day(TWINS, tasks(4, earliest="8:00"))
    spoil(monkeypatch, **changes)
    with pytest.raises(RuntimeError, match=message):
        day(TWINS, tasks(4, earliest="8:00"), keep=morning, now=now)


def test_the_checker_sees_overtime_for_a_task_that_can_wait(monkeypatch):
    spoil_solutions(monkeypatch, lambda found: replace(found, assignee=np.zeros(3, int)))
    with pytest.raises(RuntimeError, match="Ana has overtime for a task that can wait"):
        day(TWINS, tasks(3, due="2025-03-14"), 2, date=MONDAY)
