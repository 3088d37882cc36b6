"""Skills, a hire's types, and the order of service."""

import json
from dataclasses import replace

import numpy as np
import pytest
from planning_cases import ANA, PAIR, day, notes, owners, spoil_solutions, tasks, team_of, workforce
from rule_cases import RULES, planned
from typer.testing import CliRunner

from techsched_gym.cli import app

SKILLED = team_of(["Ana", "Bo"], skills=["van", "Ladder, van"])
SOLVERS = pytest.mark.parametrize(
    "options",
    [{}, {"depot": (0, 0)}, {"depot": (0, 0), "max_overtime": 1}, {"now": "8:00"}],
    ids=["loads", "min-max", "pyvrp", "timetables"],
)


def test_the_job_goes_to_the_person_with_the_skill():
    assert owners(planned("skills.csv", "team_skills.csv")) == ["Bo"]


@SOLVERS
def test_a_job_needs_all_of_its_skills(options):
    jobs = tasks(4, skills=["ladder; VAN", "ladder", "gas", "van"], x=0.01, y=0)
    result = day(PAIR, jobs, team=SKILLED, effort=20, **options)
    assert owners(result) == ["Bo", "Bo", "-", "Ana"]
    assert result.assignments.reason[2] == "nobody who works today has the skill 'gas'"


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"technician": "Ana"}, "pinned to Ana, who lacks the skill 'ladder'"),
        ({"crew": 2}, "needs 2 people with the skill 'ladder', and only 1 today may do it"),
        (
            {"task_type": "gas"},
            "nobody who works today may do this type and has the skill 'ladder'",
        ),
    ],
)
def test_a_job_that_nobody_has_the_skills_for_says_so(columns, reason):
    people = workforce({("Ana", "pump"): 1, ("Bo", "pump"): 1, ("Ana", "gas"): 1})
    result = day(people, tasks(1, skills="ladder", **columns), team=SKILLED)
    assert result.assignments.reason.tolist() == [reason]


def test_the_only_person_with_the_skill_may_be_new_to_the_type():
    result = day(PAIR.assign(jobs=[9, 0]), tasks(2, skills=["ladder", ""]), team=SKILLED)
    assert owners(result) == ["Bo", "Ana"]


def test_a_replan_follows_a_skill_that_a_job_turns_out_to_need():
    morning = day(PAIR, tasks(1, earliest="10:00"), team=SKILLED)
    jobs, options = tasks(1, earliest="10:00", skills="ladder"), {"keep": morning, "now": "9:00"}
    assert owners(morning) + owners(day(PAIR, jobs, team=SKILLED, **options)) == ["Ana", "Bo"]
    assert owners(day(PAIR, jobs, team=SKILLED, absent=["Bo"], **options)) == ["-"]


def test_skills_that_no_team_file_gives_get_a_warning():
    result = day(PAIR, tasks(1, skills="ladder"))
    assert (owners(result), "anyone may get them" in notes(result)) == (["Ana"], True)


def test_the_checker_sees_a_missing_skill(monkeypatch):
    spoil_solutions(monkeypatch, lambda found: replace(found, assignee=np.zeros(1, int)))
    with pytest.raises(RuntimeError, match="Ana, who lacks a skill"):
        planned("skills.csv", "team_skills.csv")


def test_a_hire_who_gets_a_restricted_type_is_mentioned_unless_it_was_listed():
    warning = notes(planned("gas.csv", "team_hire.csv", new=["Dee"]))
    assert "gets 'gas', which not everyone may do" in warning
    assert '--new "Dee=' in warning
    listed = planned("gas.csv", "team_hire.csv", new=["Dee=repair", "dee = GAS"])
    assert (owners(listed), "not everyone" in notes(listed)) == (["Dee"], False)
    assert "not everyone" not in notes(day(ANA, tasks(1, technician="Dee"), new=["Dee"]))


def test_the_command_takes_a_hire_with_types():
    files = [RULES / "workforce.csv", RULES / "gas.csv", "--team", RULES / "team_hire.csv"]
    options = ["--capacity", 8, "--max-overtime", 0, "--new", "Dee=repair,install", "--json"]
    printed = CliRunner().invoke(app, ["plan", *map(str, files + options)]).stdout
    (row,) = json.loads(printed)["assignments"]
    assert row["reason"] == "nobody who works today may do this type"


@SOLVERS
def test_a_hire_gets_only_the_listed_types(options):
    people = workforce({("Ana", "pump"): 1, ("Ana", "gas"): 1, ("Ana", "tap, hot"): 1})
    jobs = tasks(4, ["pump", "gas", "tap, hot", "roof"], estimate=1, x=0.01, y=0)
    result = day(people, jobs, 2, new=["Dee=tap, hot,pump"], effort=20, **options)
    assert owners(result) == ["Dee", "Ana", "Dee", "Ana"]


@pytest.mark.parametrize(
    ("new", "message"),
    [("Dee=pumps", "did you mean 'pump'"), ("Dee=", "no task type"), ("=pump", "empty")],
)
def test_a_wrong_list_of_types_is_refused(new, message):
    with pytest.raises(ValueError, match=message):
        day(ANA, tasks(1), new=[new])


def test_an_urgent_job_comes_before_a_late_one_of_low_priority():
    assert owners(planned("overdue.csv", "team_ana_morning.csv", max_overtime=0)) == ["-", "Ana"]


@pytest.mark.parametrize("options", [{}, {"depot": (0, 0)}], ids=["loads", "routes"])
def test_the_order_of_service(options):
    due = ["2026-12-02", "2026-12-01", "2026-12-02", "2026-12-01", "2026-12-04"]
    jobs = tasks(5, priority=[1, 1, 2, 2, 3], due=due, x=0, y=0)
    for room in range(1, 5):
        result = day(ANA, jobs, room, max_overtime=0, date="2026-12-02", effort=20, **options)
        assert set(result.assignments.technician.dropna().index) == set([3, 2, 1, 0][:room])


def test_an_urgent_job_takes_the_place_of_a_late_one_in_a_replan():
    jobs = tasks(2, priority=["low", "urgent"], due=["2026-12-01", ""], window="10:00-10:30")
    morning = day(ANA, jobs[:1], date="2026-12-02")
    assert owners(day(ANA, jobs, date="2026-12-02", keep=morning, now="9:00")) == ["-", "Ana"]
