"""The README's figures are those that the package gives."""

import pytest
from oracles import ROOT

from techsched_gym.benchmark import run_suite
from techsched_gym.benchmark.suite.definition import BOUND, CORE
from techsched_gym.benchmark.suite.references import load_references

README = (ROOT / "README.md").read_text(encoding="utf-8")
HEADLINE_COLUMNS = ("adp", "adp-network", "imitation", "ppo", "planner", BOUND)


def test_the_benchmark_prints_the_rows_that_the_readme_shows(cli):
    """It leaves out the trained agents, whose last digits can depend on the processor."""
    shown = README.split("```text\n")[1].split("```")[0]
    printed = cli("benchmark", "--agent", "lookahead", "--agent", "planner").stdout
    rows = {words[0]: words for words in map(str.split, printed.splitlines()) if words}
    shown_rows = {words[0]: words for words in map(str.split, shown.splitlines())}
    for name in ("agent", "myopic", "lookahead", "planner"):
        assert rows[name][: len(shown_rows[name])] == shown_rows[name]


@pytest.mark.parametrize("env_id", CORE.ids)
def test_the_headline_table_shows_the_stored_scores(env_id):
    stored, result = load_references(CORE)[env_id], run_suite()
    savings = [
        f"{result.saving(env_id, name).mean:z.1f}" if name in stored else "n/a"
        for name in HEADLINE_COLUMNS
    ]
    cells = [f"`{env_id}`", f"{stored['myopic'].cost.mean():,.0f}", *savings]
    assert f"| {' | '.join(cells)} |" in README
