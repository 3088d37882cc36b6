"""The README's and the manual's examples run as they are written."""

import re
import shlex

import pytest
from oracles import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


EXAMPLES = [p for p in PAGES if blocks(p, "python") and p.name != "recipes.md"]  # see recipes/


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda p: p.name)
def test_examples_run(page, cli):
    if page.name == "training.md":
        pytest.importorskip("stable_baselines3")
    if page.name == "tutorial.md":
        for command in blocks(page, "sh"):
            assert cli(*shlex.split(command)[1:]).stdout
    for code in blocks(page, "python"):
        exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        assert (page.parent / path).exists()
        if anchor:
            titles = re.findall(
                r"^#+ (.*)", (page.parent / path).read_text(encoding="utf-8"), re.MULTILINE
            )
            assert anchor in [title.lower().replace(" ", "-") for title in titles]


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
        "train",
        "train adp",
        "train ars",
        "train ppo",
        "train td3",
    ],
)
def test_every_command_has_help(cli, command):
    assert "Usage" in cli(*command.split(), "--help").stdout


def test_the_version(cli):
    version = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE)[1]
    assert cli("--version").stdout == f"techsched {version}\n"
