"""Who does what, without routes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from planning_cases import PAIR, day, notes, owners, spoil_solutions, tasks, workforce

from techsched_gym.service.solvers.loads import solve

# Ana has never done a boiler, though her curve says that she would be quick.
SKILLS = workforce(
    {("Ana", "boiler"): 1, ("Bo", "boiler"): 2, ("Old", "boiler"): 0.5, ("Ana", "pump"): 1},
    jobs=[0, 9, 50, 9],
    active=[True, True, False, True],
    last_worked=["2024-03-01", "2024-03-01", "2019-03-02", "2024-03-01"],
)


def test_loads_are_evened_out_within_the_budget():
    result = day(PAIR, tasks(7))
    assert result.loads.tasks.tolist() == [4, 3]
    assert (result.balance_cost, result.longest_uneven) == pytest.approx((0.09, 7.07))
    assert day(PAIR, tasks(7), balance=0).loads.tasks.tolist() == [7, 0]
    assert day(PAIR, tasks(7), balance=0.5).loads.tasks.tolist() == [6, 1]
    assert day(PAIR, tasks(6), hours={"Bo": 4}).loads.tasks.tolist() == [4, 2]


def test_overtime_is_shared_or_capped():
    assert day(PAIR, tasks(30)).loads.tasks.tolist() == [15, 15]
    capped = day(PAIR, tasks(30), max_overtime=1)
    assert capped.loads.tasks.tolist() == [8, 8]
    assert capped.left_over.task_id.tolist() == [str(i) for i in range(16, 30)]
    assert set(capped.left_over.reason) == {"no time left for any of the 2 who can do it"}


def test_leavers_and_untried_pairs():
    result = day(SKILLS, tasks(5, "boiler"))
    assert (owners(result), result.overtime) == (["Bo"] * 5, 2)
    assert "Old (last worked 2019-03-02)" in notes(result)
    assert result.loads.status.tolist() == ["working", "working", "left"]
    for options in ({"allow_untried": True}, {"absent": ["bo"]}, {"hours": {"Bo": 0}}):
        result = day(SKILLS, tasks(1, "boiler"), **options)
        assert owners(result) == ["Ana"]
        assert result.assignments.note[0].startswith("untried")
    assert "--allow-untried" in notes(day(SKILLS, tasks(5, "boiler"), max_overtime=0))


def test_thin_cover_and_whom_to_train():
    result = day(SKILLS, tasks(3, ["boiler", "boiler", "pump"]))
    assert result.cover[["task_type", "technician"]].values.tolist() == [
        ["boiler", "Bo"],
        ["pump", "Ana"],
    ]
    assert result.training[["technician", "task_type"]].values.tolist() == [["Ana", "boiler"]]
    assert day(PAIR, tasks(3)).cover.empty


def test_pins_are_kept_or_explained():
    jobs = tasks(5, ["boiler"] * 4 + ["pump"], technician=["ANA", "Old", "unassigned", "", "Bo"])
    result = day(SKILLS, jobs)
    assert owners(result) == ["Ana", "-", "Bo", "Bo", "-"]
    assert result.assignments.note[0] == "pinned; untried: has never done this type"
    assert result.left_over.reason.tolist() == [
        "pinned to Old, who has left",
        "pinned to Bo, who has no row for this type in the workforce file",
    ]
    away = day(PAIR, tasks(1, technician="Bo"), absent=["Bo"])
    assert away.left_over.reason.tolist() == ["pinned to Bo, who is away today"]
    last = day(PAIR, tasks(3, technician=["", "", "Bo"]), 1.5, max_overtime=0)
    assert owners(last) == ["Ana", "-", "Bo"]


@pytest.mark.parametrize("column", [{"duration": 6}, {"Estimated Time": "5h 60m"}])
def test_estimates_set_the_size(column):
    result = day(PAIR, tasks(2, **column))
    assert owners(result) == ["Ana", "Bo"]
    assert result.assignments.expected_duration.tolist() == pytest.approx([5.91, 6.09], abs=0.01)


@pytest.mark.parametrize(
    "priority", [["low"] * 8 + ["High"], [None] * 8 + [0.5], list(range(9)), [""] * 8 + ["urgent"]]
)
def test_one_urgent_task_goes_before_any_number_of_others(priority):
    jobs = tasks(9, estimate=[1] * 8 + [7.5], priority=priority)
    assert owners(day(PAIR, jobs, absent=["Bo"], max_overtime=0)) == ["-"] * 8 + ["Ana"]


def test_nobody_gets_more_jobs_than_ever_unless_the_day_forces_it():
    times = {("Ana", "pump"): 0.1, ("Bo", "pump"): 1}
    people = workforce(times, most_jobs_in_a_day=[4, 20])
    result = day(people, tasks(10))
    assert (result.loads.tasks.tolist(), result.limits_cost) == ([4, 6], pytest.approx(5.4))
    forced = day(people, tasks(14))
    assert (forced.loads.tasks.tolist(), forced.overtime) == ([6, 8], 0)
    assert "'Ana' more jobs than they have ever done" in notes(forced)


def test_other_columns_are_carried_and_instructions_mentioned():
    given = {"Customer": "=Mill Lane", "Due By": "14:00", "note": "dog", "priority": "soonish"}
    result = day(PAIR, tasks(1, **given))
    row = result.assignments.iloc[0]
    assert (row["Customer"], row["given note"], row["note"]) == ("=Mill Lane", "dog", "")
    assert "not used: 'Customer', 'Due By', 'note'." in notes(result)
    assert "does not follow the column 'priority'" in notes(result)


def test_bad_rows_are_left_over_on_request():
    jobs = tasks(4, ["Pump", "valve", "pump", "pump"], technician=["", "", "Cy", ""])
    with pytest.raises(ValueError, match=r"row 2: task_type 'valve' is unknown.*--skip-bad-rows"):
        day(PAIR, jobs)
    result = day(PAIR, jobs.assign(estimate=[1, "", 1, "soon"]), skip_bad_rows=True)
    assert owners(result) == ["Ana", "-", "-", "-"]
    assert result.assignments.task_type.tolist() == ["pump", "valve", "pump", "pump"]
    assert [why.split()[0] for why in result.left_over.reason] == [
        "task_type",
        "technician",
        "estimate",
    ]


@pytest.mark.parametrize(
    ("jobs", "options", "message"),
    [
        (tasks(2, priority=["high", 3]), {}, "row 2: priority '3' is not high, medium or low"),
        (tasks(1, estimate=-1), {}, "estimate '-1' is negative"),
        (tasks(1, **{"Estimate (min)": 45}), {}, "estimates in minutes.*--time-unit"),
        (tasks(1, earliest="9:00"), {"capacity": 480}, "cannot be in hours.*--time-unit"),
        (tasks(1, earliest="15:00", latest="14:00"), {}, "latest '14:00' is before earliest"),
        (tasks(1), {"columns": {"latest": "Due"}}, "no column 'Due'"),
        (tasks(1), {"balance": -1}, "balance must not be negative"),
        (tasks(1), {"max_overtime": -1}, "max_overtime must not be negative"),
        (tasks(1), {"team": tasks(1, technician="Cy")}, "technician 'Cy' is unknown"),
        (tasks(1), {"team": tasks(2, technician="Bo")}, "row 2: .* duplicate"),
        (tasks(1), {"team": tasks(1, technician="Bo", hours=8), "capacity": 480}, "in the unit"),
    ],
)
def test_bad_input(jobs, options, message):
    with pytest.raises(ValueError, match=message):
        day(PAIR, jobs, **options)


def test_a_plan_that_breaks_a_rule_is_withheld(monkeypatch):
    spoil_solutions(monkeypatch, lambda found: replace(found, assignee=np.array([2])))
    with pytest.raises(RuntimeError, match="Old, who is not at work"):
        day(SKILLS, tasks(1, "boiler"))


def test_an_unproved_day_says_how_far_off_it_can_be(cli, monkeypatch):
    PAIR.to_csv("workforce.csv", index=False)
    tasks(9).to_csv("tasks.csv", index=False)
    command = ["plan", "workforce.csv", "tasks.csv", "--capacity", 8]
    assert "proved" not in cli(*command).stdout
    cheapest = solve.cheapest
    monkeypatch.setattr(
        solve, "cheapest", lambda *day: replace(cheapest(*day), optimal=False, bound=9.1)
    )
    assert "at most 0.55% more" in cli(*command).stdout  # 7 tasks of 1.01 and 2 of 1.04
    summary = json.loads(cli(*command, "--json").stdout)
    assert (summary["optimal"], summary["gap_percent"]) == (False, pytest.approx(100 * 0.05 / 9.1))
