"""The README's and the manual's examples run as they are written."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from oracles import ROOT
from typer.main import get_command

from techsched_gym.cli import app, read_settings

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]

TOPICS = "files fitting planning plan-inputs rescheduling"
PLANNERS_PAGES = [ROOT / "docs" / f"{name}.md" for name in TOPICS.split()]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


RESEARCH_TUTORIAL = ROOT / "docs" / "research-tutorial.md"
TESTED_SEPARATELY = (RESEARCH_TUTORIAL.name, "tutorial.md", "recipes.md")  # The last, in recipes/.
EXAMPLES = [p for p in PAGES if blocks(p, "python") and p.name not in TESTED_SEPARATELY]


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda p: p.name)
def test_examples_run(page, cli):
    if page.name == "training.md":
        pytest.importorskip("stable_baselines3")
    for code in blocks(page, "python"):
        exec(code, {})


def test_the_planners_week_happens_as_the_tutorial_tells_it(cli):
    page, printed, plans = ROOT / "docs" / "tutorial.md", "", []
    for command in blocks(page, "sh"):
        result = cli(*shlex.split(command)[1:])
        printed += result.stderr + result.stdout
        if command.startswith("techsched plan"):
            rows = pd.read_excel(
                "plan.xlsx", dtype=dict.fromkeys(["start", "note", "reason"], "string")
            )
            plans.append(rows.fillna({"note": "", "reason": ""}))
    monday, tuesday, wednesday, thursday, at_eleven, friday = plans

    # The routes come from a search, whose last digits can depend on the processor. So of a table
    # only the header must be the same.
    for shown in blocks(page, "text"):
        lines = shown.splitlines()
        for line in lines[:1] if "─" in shown else lines:
            assert " ".join(line.split()) in " ".join(printed.split())
    for rows in plans:
        assert rows.reason[rows.technician.isna()].str.startswith("can wait").all()
        assert "overtime" not in rows or rows is at_eleven  # Its due jobs may need some.
    assert monday.technician.isna().any()
    is_guess = (tuesday.technician == "Gus") | (tuesday.task_type == "ev charger")
    assert is_guess.sum() > 1
    assert tuesday.note[is_guess].str.contains("untried").all()
    crew = wednesday[wednesday.Crew == 2]
    assert (crew.technician.nunique(), crew.start.nunique()) == (2, 1)
    # On some processors, the job that is cancelled at eleven was planned for before then.
    cancelled = pd.read_csv("thursday-11.csv").query("Status == 'cancelled'")["Job #"].item()
    thursday = thursday[thursday.task_id != cancelled]
    before, after = (
        rows[rows.start.fillna("99") < "11:00"][["task_id", "technician", "start"]].values.tolist()
        for rows in (thursday, at_eleven)
    )
    assert after == before
    assert at_eleven.start[at_eleven.technician == "Bo"].max() < "11:00"
    assert at_eleven.start[at_eleven.Priority == "urgent"].item() <= "14:00"
    assert friday.technician[friday.note.str.contains("overdue")].notna().tolist() == [True]
    workforce = pd.read_csv("workforce.csv")
    assert {"Gus", "ev charger"} <= {*workforce.technician, *workforce.task_type}

    (code,), names = blocks(page, "python"), {}
    exec(code, names)
    assert "Bo" in names["later"].to_call


def test_the_settings_that_the_manual_shows_are_valid(cli):
    Path("techsched.toml").write_text(*blocks(ROOT / "docs" / "planning.md", "toml"))
    assert read_settings("plan")["hours"] == {"Dana": 6}


def test_the_research_tutorial_prints_what_it_shows_and_learns(tmp_path, monkeypatch, capsys):
    torch = pytest.importorskip("torch")
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    names, threads = {}, torch.get_num_threads()
    try:
        for code in blocks(RESEARCH_TUTORIAL, "python"):
            exec(code, names)
    finally:
        torch.set_num_threads(threads)

    def repeatable_lines(text):
        """Leaves out the trained policy's figures, which depend on the processor and on torch."""
        return [line for line in text.splitlines() if "trained" not in line]

    shown = "".join(blocks(RESEARCH_TUTORIAL, "text"))
    assert repeatable_lines(capsys.readouterr().out) == repeatable_lines(shown)
    result = names["result"]
    assert result.lead("trained", "adp").low > 0
    assert result.score("trained").saving.mean > 0.7 * result.score("planner").saving.mean


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize(
    "command",
    [
        "",
        "benchmark",
        "reproduce",
        "record",
        "fit",
        "plan",
        "example",
        "compile",
        "train",
        "train adp",
        "train adp-marginal",
        "train ars",
        "train ppo",
        "train td3",
    ],
)
def test_every_command_has_help(cli, command):
    assert "Usage" in cli(*command.split(), "--help").stdout


@pytest.mark.parametrize("command", ["fit", "plan"])
def test_the_planners_manual_names_every_option(command):
    manual = "".join(page.read_text(encoding="utf-8") for page in PLANNERS_PAGES)
    named = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", manual))
    options = [p.opts for p in get_command(app).commands[command].params if p.opts[0][0] == "-"]
    assert options
    assert [spellings for spellings in options if named.isdisjoint(spellings)] == []


def test_the_version(cli):
    version = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE)[1]
    assert cli("--version").stdout == f"techsched {version}\n"
