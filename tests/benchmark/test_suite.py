"""`run_suite` and `techsched benchmark --suite`, on a tiny suite."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from oracles import FIXTURES, ROOT
from recorder import key_paths
from scipy import stats
from tiny_suite import FIELD, ROUTING, THESIS, TINY

from techsched_gym import __version__
from techsched_gym.benchmark import compare, run_suite
from techsched_gym.benchmark.suite import aggregate
from techsched_gym.benchmark.suite.definition import SUITES
from techsched_gym.benchmark.suite.references import (
    agrees,
    compute_references,
    load_references,
    save_references,
)
from techsched_gym.files.arrays import load_arrays, save_arrays

SUITE = ("benchmark", "--suite", "tiny")


@pytest.fixture(autouse=True)
def tiny(monkeypatch, tmp_path):
    monkeypatch.setitem(SUITES, "tiny", TINY)
    monkeypatch.setattr(aggregate, "RESAMPLES", 500)
    monkeypatch.chdir(tmp_path)


def policy(path, seed, env_id=THESIS):
    """Writes the shipped PPO's weights with noise, as if they were trained on this id."""
    weights, rng = (
        load_arrays(ROOT / "agents" / "frozen" / "ppo.npz", None)[0],
        np.random.default_rng(seed),
    )
    noisy = {name: array + rng.normal(0, 0.2, array.shape) for name, array in weights.items()}
    save_arrays(path, "cell-policy", 1, noisy, trained={"env": env_id})
    return path


def cells(markdown):
    """Returns a table's cells by the titles of their row and column."""
    lines = [line for line in markdown.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def policies_by_id(result):
    return {env_id: list(costs.agents) for env_id, costs in result.agent.costs.items()}


def test_savings_and_leads_are_those_of_a_single_ids_benchmark():
    result = run_suite({FIELD: "random"}, "tiny", against="lookahead")
    single = compare(["random", "lookahead"], FIELD, workforces=3, horizon=4, bound_iterations=None)
    assert result.saving(FIELD) == pytest.approx(single.score("random").saving)
    assert result.lead(ids=[FIELD]) == pytest.approx(single.lead("random", "lookahead"))
    assert result.lead(FIELD) == result.lead(FIELD, "lookahead") == result.lead(ids=[FIELD])
    assert result.lead(FIELD, "myopic") == pytest.approx(result.saving(FIELD))
    with pytest.raises(ValueError, match="unknown id or reference"):
        result.lead("Other-v0")
    assert not result.stale


def test_a_normalised_suite_has_the_mean_share_of_the_planners_saving_as_its_headline(cli):
    SUITES["tiny"] = replace(TINY, is_normalised=True)
    paths = [policy(f"seed{seed}.npz", seed) for seed in range(3)]
    printed = cli(*SUITE, "--agent", *paths, "--against", "ppo", "--workers", 1, "--out", "out")
    summary, table = json.loads(Path("out/summary.json").read_text()), cells(printed.stdout)

    def savings(method, env_id):
        episodes = method["episodes"][env_id]
        own = np.reshape(episodes["cost"], (len(episodes["policies"]), 3, -1)).sum(axis=2)
        return (1 - own / np.reshape(episodes["myopic_cost"], (3, -1)).sum(axis=1)).mean(axis=1)

    planner, found = summary["references"]["planner"], summary["agent"]["normalised"]
    shares = np.array([savings(summary["agent"], i) / savings(planner, i) for i in TINY.ids])
    assert [found["ids"][i]["mean"] for i in TINY.ids] == pytest.approx(shares.mean(axis=1))
    assert found["mean"]["mean"] == pytest.approx(shares.mean())
    assert found["iqm"]["mean"] == pytest.approx(stats.trim_mean(shares, 0.25, axis=None))
    assert table["Normalised: IQM, all 3 ids"]["agent"].startswith(f"{found['iqm']['mean']:z.3f}")
    assert table["Normalised: mean, all 3 ids"]["planner"] == "1.000 [1.000, 1.000]"
    assert Path("out/scores.pdf").read_bytes().startswith(b"%PDF")

    result = run_suite(paths[0], "tiny", against="ppo")
    assert "IQM" not in result.table()
    assert result.mean().mean == pytest.approx(shares[:, 0].mean())
    assert result.lead().mean == pytest.approx(result.mean().mean - result.mean("ppo").mean)
    assert result.normalised(FIELD, "myopic") == (0, 0, 0)
    drawn = result.plot().axes[1]
    assert (drawn.get_title(), len(drawn.get_yticks())) == (FIELD, len(result.references) - 2)


def test_several_paths_after_one_flag_are_training_seeds(cli):
    paths = [policy(f"runs/seed={seed}/policy.npz", seed) for seed in range(3)]
    printed = cli(*SUITE, "--agent", *paths, "--against", "myopic", "--out", "out").stdout
    summary, table = json.loads(Path("out/summary.json").read_text()), cells(printed)
    assert printed == Path("out/table.md").read_text(encoding="utf-8")
    assert "cover 3 training seeds" in printed
    assert "can be too narrow" in printed
    assert (summary["version"], summary["suite_version"]) == (__version__, 1)
    assert summary["seeds"][ROUTING]["episodes"] == [[1_000_000, 1_000_001, 1_000_002]]
    for entry in TINY.entries:
        episodes = summary["agent"]["episodes"][entry.env_id]
        assert episodes["policies"] == paths
        own = np.reshape(episodes["cost"], (3, 3, -1)).sum(axis=2)
        myopic = np.reshape(episodes["myopic_cost"], (3, -1)).sum(axis=1)
        saving = 100 * (1 - own / myopic).mean()
        assert table[entry.env_id]["agent"].startswith(f"{saving:z.2f} ± ")
        assert summary["lead_points"]["ids"][entry.env_id]["mean"] == pytest.approx(saving)
    iqm = summary["agent"]["saving_percent"]["iqm"]
    assert table["IQM, all 3 ids"]["agent"] == "{mean:z.2f} [{low:z.2f}, {high:z.2f}]".format(**iqm)
    assert summary["agent"]["iqm_over_training_seeds"]["mean"] == pytest.approx(iqm["mean"])


def test_policies_from_different_ids_each_run_on_their_own():
    thesis = [policy(f"runs/thesis{seed}.npz", seed) for seed in range(2)]
    field = policy("runs/field.npz", 2, FIELD)
    result = run_suite("runs/*.npz", "tiny")
    assert policies_by_id(result) == {THESIS: thesis, FIELD: [field]}
    assert result.left_out == {ROUTING: "no policy was trained on it or given for it"}
    assert "1 to 2 training seeds" in result.table()
    with pytest.raises(ValueError, match=r"give it as ID=.*cell-policy"):
        run_suite(["runs/*.npz", unlabelled_policy()], "tiny")


def unlabelled_policy():
    """Writes a policy that does not say where it was trained."""
    weights = load_arrays(ROOT / "agents" / "frozen" / "ppo.npz", None)[0]
    save_arrays("cell-policy.npz", "cell-policy", 1, weights)
    return "cell-policy.npz"


def test_an_id_can_be_given_its_own_policies():
    paths = [policy(f"seed{seed}.npz", seed) for seed in range(2)]
    result = run_suite([f"{FIELD}=seed*.npz", "myopic"], "tiny", against=f"{FIELD}=random")
    assert policies_by_id(result) == {THESIS: ["myopic"], FIELD: paths, ROUTING: ["myopic"]}
    table = cells(result.table())
    assert table["IQM, all 3 ids"]["lead"] == "n/a"
    assert table["IQM, only 1 of 3 ids"]["lead"].startswith(f"{result.lead(ids=[FIELD]).mean:.2f}")


def test_an_iqm_over_fewer_ids_never_passes_for_the_suites():
    result = run_suite("lookahead", "tiny")
    table, saving = result.table(), result.as_json()["agent"]["saving_percent"]
    assert [row for row in cells(table) if "ids" in row] == [
        "IQM, only 2 of 3 ids",
        "Normalised: mean, only 2 of 3 ids",
    ]
    assert f"{ROUTING} (lookahead is not a routing policy)" in table
    assert "not the variation between training seeds" in table
    assert saving["iqm"] is None
    assert saving["partial_iqm"] == result.iqm(ids=result.ids).as_json()
    assert result.lead("lookahead", ids=result.ids) == pytest.approx((0, 0, 0), abs=1e-6)
    for whole in (result.iqm, lambda: result.lead("planner")):
        with pytest.raises(ValueError, match="no IQM for the whole suite"):
            whole()


def test_a_function_that_fails_on_an_id_loses_only_that_id():
    def thesis_only(observation):
        return np.zeros(25)

    with pytest.warns(UserWarning, match="is left out: agent thesis_only"):
        result = run_suite(thesis_only, "tiny")
    assert list(result.left_out) == [FIELD, ROUTING]
    assert result.saving(THESIS) == pytest.approx((0, 0, 0))


def test_a_module_runs_in_the_mode_that_is_asked_for(cli):
    Path("flat_policy.py").write_text("def act(seen):\n    return 0 * seen[:25]\n")
    mode = ("--observation-mode", "flat", "--json")
    summary = json.loads(cli(*SUITE, "--agent", f"{THESIS}=flat_policy:act", *mode).stdout)
    assert summary["agent"]["saving_percent"]["ids"][THESIS]["mean"] == pytest.approx(0)
    assert summary["settings"]["modes"] == {"observation_mode": "flat"}


def test_a_model_of_one_size_is_left_out_where_it_does_not_fit(cli):
    pytest.importorskip("stable_baselines3")
    shutil.copy(FIXTURES / "run-1" / "model.zip", ".")
    agent = json.loads(cli(*SUITE, "--agent", "model.zip", "--json").stdout)["agent"]
    assert list(agent["episodes"]) == [THESIS]
    assert "the model was trained with" in agent["left_out"][FIELD]


def test_the_stored_scores_alone(cli):
    printed = cli(*SUITE).stdout
    table = cells(printed)
    assert table[ROUTING]["lookahead"] == table["IQM, all 3 ids"]["lookahead"] == "n/a"
    assert [env_id for env_id in TINY.ids if table[env_id]["adp"].endswith("†")] == [FIELD]
    assert "only the first 2 of the 3 workforces" in printed


def test_a_lead_uses_only_the_episodes_that_both_have():
    stored = run_suite(suite="tiny").saving(FIELD, "adp")
    lead = run_suite({FIELD: "myopic"}, "tiny").lead("adp", ids=[FIELD])
    assert lead == pytest.approx((-stored.mean, -stored.high, -stored.low))


def test_names_are_escaped(cli):
    run = (*SUITE, "--agent", f"{THESIS}=random", "--label", r"a_b 5% & c|d\e")
    latex = cli(*run, "--format", "latex").stdout
    assert r"a\_b 5\% \& c\textbar{}d\textbackslash{}e" in latex
    assert latex.isascii()
    assert not re.search(r"(?<!\\)[%_]", latex)
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [4] * 9
    assert rows[1].split("&")[1].strip().startswith("$-$")
    assert r"a\_b 5% & c\|d\\e" in cli(*run).stdout


def test_stale_references_are_reported(monkeypatch, tmp_path):
    changed, stored = replace(TINY, reference_file=tmp_path / "stale.npz"), load_references(TINY)
    myopic = stored[THESIS]["myopic"]
    stored[THESIS]["myopic"] = replace(myopic, cost=1.001 * myopic.cost)
    save_references(changed, stored)
    monkeypatch.setitem(SUITES, "tiny", changed)
    with pytest.warns(UserWarning, match=f"did not repeat its stored costs on {THESIS},"):
        result = run_suite({THESIS: "myopic", FIELD: "myopic"}, "tiny")
    assert result.saving(THESIS).mean == 0
    assert result.as_json()["stale"] == [THESIS]
    assert "did not repeat" in result.table("latex")


def test_the_adps_references_are_for_the_first_samples():
    fresh = compute_references(TINY.entries[1], ["adp", "lookahead"])
    assert {name: costs.samples for name, costs in fresh.items()} == {"adp": 2, "lookahead": 3}
    assert agrees(fresh["lookahead"], load_references(TINY)[FIELD]["lookahead"])


def test_stored_json_keeps_its_keys_and_figures(cli):
    was = json.loads((FIXTURES / "suite-1.json").read_text())
    now = json.loads(cli(*SUITE, "--agent", "lookahead", "--against", "planner", "--json").stdout)
    assert key_paths(was) <= key_paths(now)
    assert now["seeds"] == was["seeds"]
    for env_id, lead in was["lead_points"]["ids"].items():
        assert now["lead_points"]["ids"][env_id] == pytest.approx(lead)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--env TechSched-v0", "--env cannot go with --suite"),
        ("--seed 1000000", "--seed cannot go with --suite"),
        ("--effort standard", "--effort cannot go with --suite"),
        ("--bound none", "--bound cannot go with --suite"),
        ("--format html", "unknown --format 'html'"),
        ("--suite big", "choose from 'core', 'core-v1'"),
        ("--against planner", "needs an agent"),
        ("--agent planer", "unknown agent 'planer'"),
        ("--agent planner --against planer", "unknown agent 'planer'"),
        ("--agent planner ppo", "use --against planner"),
        ("--agent a.npz ./a.npz", "given twice"),
        ("--agent a.npz b.npz", "b.npz"),
        ("--agent runs/*/policy.npz", "no file matches runs/*/policy.npz"),
        ("--agent Other-v0=a.npz", "'Other-v0'; choose from"),
        (f"--agent {ROUTING}=lookahead", "ran on none of the suite's ids"),
        ("--agent a.npz --out a.npz", "not a writable folder"),
    ],
)
def test_bad_input_is_refused(cli, arguments, cause):
    policy("a.npz", 0)
    result = cli(*SUITE, *arguments.split(), status=2)
    assert cause in result.stderr
    assert not result.stdout


def test_without_a_suite_several_agents_are_rows_of_their_own(cli):
    small = ("--horizon", 2, "--workforces", 1, "--bound", "none", "--json")
    summary = json.loads(cli("benchmark", "--agent=random", "lookahead", *small).stdout)
    assert [one["agent"] for one in summary["agents"]] == ["myopic", "random", "lookahead"]
    assert "needs --suite" in cli("benchmark", "--format", "latex", status=2).stderr
    assert "takes one agent" in cli("benchmark", "--against", "ppo", "adp", status=2).stderr


def test_compare_repeats_a_run_from_its_reset_seeds():
    small = {"horizon": 3, "bound_iterations": None}
    first = compare([], workforces=2, episodes=3, **small)
    again = compare([], reset_seeds=[seeds[1:2] for seeds in first.episode_seeds], **small)
    assert (again.traces["myopic"].time == first.traces["myopic"].time[1::3]).all()
    for seeds in ([1, 2], [[1], [2, 3]], [[]], [[-1]], [[0.5]]):
        with pytest.raises(ValueError, match=r"reset.seed"):
            compare([], reset_seeds=seeds, **small)
