"""`--report-each` writes a day sheet for each person, and loses nothing of the user's."""

import re
import shutil
import unicodedata
from pathlib import Path

import pytest
from planning_cases import PAIR, day, tasks, workforce

from techsched_gym.cli import read_settings

PLAN = ["plan", "pair.csv", "tasks.csv", "--capacity", 2, "--futures", 0, "--max-overtime", 0]
EACH = [*PLAN, "--report-each", "each"]


@pytest.fixture(autouse=True)
def inputs(cli):
    PAIR.to_csv("pair.csv", index=False)
    jobs = tasks(3, technician=["Ana", "Bo", ""], Customer=["Milne", "Kirk", "Lee"])
    jobs.to_csv("tasks.csv", index=False)


def files(folder="each"):
    return {path.name: path.read_text(encoding="utf-8") for path in Path(folder).iterdir()}


def words(page):
    return re.findall(r"\b(?:Ana|Bo|Milne|Kirk|Lee)\b", page)


def test_each_sheet_has_only_that_persons_jobs(cli):
    assert "Wrote a day sheet for each person in each." in cli(*EACH).stderr
    found = {name: set(words(page)) for name, page in files().items()}
    assert found == {"Ana.html": {"Ana", "Milne"}, "Bo.html": {"Bo", "Kirk"}}


def test_the_settings_file_can_ask_for_them(cli):
    Path("office").mkdir()
    Path("office/own.toml").write_text("[plan]\nreport-each = 'each'")
    cli(*PLAN, "--settings", "office/own.toml")
    assert files("office/each").keys() == {"Ana.html", "Bo.html"}
    assert read_settings("plan", "office/own.toml") == {}


def test_yesterdays_sheet_of_someone_who_is_away_says_so_and_a_copy_stays(cli):
    cli(*EACH, "--date", "2026-12-01")
    shutil.copy("each/Bo.html", "each/Bo on Tuesday.html")
    Path("each/index.html").write_text("mine")
    before = files()
    assert "earlier plan" not in cli(*EACH, "--date", "2026-12-02", "--absent", "Bo").stderr
    after = files()
    assert {name for name in before if after[name] != before[name]} == {"Ana.html", "Bo.html"}
    assert re.search("2026-12-02.*not working", after["Bo.html"])
    assert "Kirk" not in after["Bo.html"]


def test_the_sheet_of_someone_whom_the_plan_does_not_know_is_left_with_a_warning(cli):
    cli(*EACH, "--new", "Dee")
    before = files()["Dee.html"]
    assert re.search(r"earlier\s+plan.*'Dee.html'", cli(*EACH).stderr, re.DOTALL)
    assert files()["Dee.html"] == before


def test_a_file_of_the_users_stops_all_writing(cli):
    Path("each").mkdir()
    Path("each/Bo.html").write_text("mine")
    assert "Bo.html is not a day sheet" in cli(*EACH, "-o", "plan.csv", status=2).stderr
    assert (files(), Path("plan.csv").exists()) == ({"Bo.html": "mine"}, False)
    cli(*EACH, "--absent", "Bo")
    assert files()["Bo.html"] == "mine"


def test_the_outputs_cannot_share_a_name(cli):
    assert "two of the files" in cli(*EACH, "--report", "each/Bo.html", status=2).stderr
    assert files() == {}
    for options in (["tasks.csv"], ["plan.csv", "-o", "plan.csv"]):
        assert "takes a folder" in cli(*PLAN, "--report-each", *options, status=2).stderr


def test_any_name_gets_a_file_of_its_own_in_the_folder():
    names = [
        "../Ana",
        "A/B",
        "A\\B",
        "A_B",
        "a:b?",
        "NUL",
        "con.x",
        "..",
        "Bo",
        "BO",
        "José",
        "李明",
    ]
    names += ["語" * 200, "語" * 201]
    people = workforce({(name, "pump"): 1 for name in names})
    paths = day(people, tasks(1), agent="myopic").write_report_each("each")
    assert (list(paths), set(paths.values())) == (names, set(Path("each").iterdir()))
    assert len({unicodedata.normalize("NFD", name).lower() for name in files()}) == len(names)
    assert not any(re.search(r'(?i)[\\:?*"<>|]|^(\.|nul\.|con\.)', name) for name in files())
    assert [paths[name].name for name in ("José", "李明")] == ["José.html", "李明.html"]
    fewer = day(people.iloc[[2]], tasks(1)).write_report_each("other")
    assert fewer["A\\B"].name == paths["A\\B"].name


def test_a_hires_types_are_in_the_help_and_can_be_settings(cli):
    assert "NAME=TYPE,TYPE" in cli("plan", "--help").stdout
    for value in ("['Dee=gas,pump']", "{ Dee = ['gas', 'pump'] }"):
        Path("own.toml").write_text(f"[plan]\nnew = {value}")
        assert read_settings("plan", "own.toml") == {"new": ["Dee=gas,pump"]}
