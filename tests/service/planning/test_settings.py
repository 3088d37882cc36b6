"""The settings file."""

import json
from pathlib import Path

import pandas as pd
import pytest
from oracles import FIXTURES
from planning_cases import PAIR, tasks

from techsched_gym.cli import read_settings
from techsched_gym.service import plan

PLAN = ("plan", "workforce.csv", "tasks.csv", "--json")


@pytest.fixture(autouse=True)
def day_files(cli):
    PAIR.to_csv("workforce.csv", index=False)
    tasks(3).to_csv("tasks.csv", index=False)


def capacities(result):
    return [row["capacity"] for row in json.loads(result.stdout)["loads"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_gives_defaults_and_the_command_says_so(cli, encoding):
    Path("techsched.toml").write_text("[plan]\ncapacity = 7\nhours = ['Bo=2']\n", encoding)
    result = cli(*PLAN)
    assert capacities(result) == [7, 2]
    assert "Used the settings in techsched.toml: capacity, hours." in result.stderr
    result = cli(*PLAN, "--capacity=5")
    assert (capacities(result), "techsched.toml: hours." in result.stderr) == ([5, 2], True)
    result = cli(*PLAN, "--capacity", 5, "--no-settings")
    assert (capacities(result), "techsched.toml" in result.stderr) == ([5, 5], False)


def test_files_are_relative_to_the_settings(cli):
    Path("office").mkdir()
    Path("office/team.csv").write_text("technician\nBo\n")
    Path("office/s.toml").write_text("[plan]\ncapacity = 8\nteam = 'team.csv'\nout = 'plan.csv'")
    Path("techsched.toml").write_text("not read")
    assert capacities(cli(*PLAN, "--settings", "office/s.toml", "-o", "mine.csv")) == [0, 8]
    assert not Path("office/plan.csv").exists()
    cli(*PLAN, "--settings=office/s.toml")
    assert pd.read_csv("office/plan.csv").technician.tolist() == ["Bo"] * 3
    assert "no settings file lost.toml" in cli(*PLAN, "--settings", "lost.toml", status=2).stderr


def test_a_stored_file_with_every_kind_of_value(cli):
    settings = FIXTURES / "settings-1.toml"
    tasks(3, x=3, y=4).rename(columns={"task_type": "Kind"}).to_csv("tasks.csv", index=False)
    printed = json.loads(cli(*PLAN, "--settings", settings).stdout)
    result = plan("workforce.csv", "tasks.csv", **read_settings("plan", settings))
    assert printed["loads"][0]["travel"] == result.loads.travel[0] == 1
    assert (printed["date"], result.loads.capacity.tolist()) == ("2025-03-10", [6.5, 0])
    assert read_settings("fit", settings) == {"seen_only": True, "time_unit": "hours"}


def test_fit_takes_its_own_section(cli):
    Path("log.csv").write_text("date,technician,task_type,Long\n2025-03-10,Ana,pump,2\n")
    Path("techsched.toml").write_text(
        "[fit]\nout = 'w.csv'\ncolumn = 'duration=Long'\n[plan]\nseed=1"
    )
    assert "techsched.toml: out, column." in cli("fit", "log.csv").stderr
    assert pd.read_csv("w.csv").expected_duration[0] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[plan]\n\ncapasity = 8",
            "line 3: capasity is not an option of plan; it is probably a slip",
        ),
        ("[fit]\nout = 'a'\n[plan]\nout = 3", "line 4: out must be a file's name"),
        ("[plan]\ncapacity = 'eight'", "line 2: capacity must be a number"),
        ("[plan]\nseed = true", "line 2: seed must be a whole number"),
        ("[plan]\nallow-untried = 'no'", "line 2: allow-untried must be true or false"),
        ("[plan]\nmax-overtime = 1\nmax_overtime = 2", "line 3: max_overtime is given twice"),
        ("capacity = 8", "line 1: capacity is not understood; put each option under"),
        ("[plans]\ncapacity = 8", "line 1: plans is not understood"),
        ("[plan]\nteam = team.csv", "(at line 2, column 8)"),
    ],
)
def test_bad_settings(cli, text, message):
    Path("techsched.toml").write_text(text)
    error = cli(*PLAN, "--capacity", 8, status=2).stderr
    assert error.startswith("Error: techsched.toml")
    assert message in error
    assert "Usage" in cli("plan", "--help").stdout
