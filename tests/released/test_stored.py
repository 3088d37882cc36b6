"""Models, runs and results that a release stored. Other formats are tested beside their readers."""

import base64
import json
import re
import runpy
import shutil
import tarfile
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import FIXTURES, INPUTS

sb3 = pytest.importorskip("stable_baselines3")

SMALL = ["--horizon", 5, "--workforces", 2, "--json"]


def test_a_saved_model_scores_as_its_stored_benchmark_says(cli):
    shutil.copy(FIXTURES / "model-1.zip", ".")
    size = ["--num-technicians", 2, "--num-task-types", 2, "--tasks-per-day", 10]
    now = json.loads(cli("benchmark", "--agent", "model-1.zip", *size, *SMALL).stdout)
    was = json.loads((FIXTURES / "benchmark-1.json").read_text())
    for stored, fresh in zip(was["agents"], now["agents"], strict=True):
        for key in ("agent", "service_time", "saving_percent", "overtime", "repaired_days"):
            assert fresh[key] == pytest.approx(stored[key])


def test_a_half_finished_run_is_scored_and_resumes(cli):
    shutil.copytree(FIXTURES / "run-1", "run")
    scored = json.loads(cli("benchmark", "--agent", "run/model.zip", *SMALL).stdout)
    assert scored["agents"][1]["service_time"] == pytest.approx(81.66454487341055)
    before = sb3.PPO.load("run/model.zip").curve
    cli("train", "ppo", "--steps", 600, "--num-envs", 2, "--horizon", 5, "--out", "run")
    after = sb3.PPO.load("run/model.zip").curve
    assert after[:2] == before
    assert [point["steps"] for point in after] == [0, 240, 480, 720]


def test_a_routing_run_with_the_released_defaults_resumes_without_naming_them(cli, small_day):
    command = ["train", "ppo", "--env", "TechRoute-v0", "--steps", 120, "--num-envs", 1, "--json"]
    command += ["--horizon", 1, "--num-technicians", 2, "--instances", small_day]
    first = cli(*command, "--effort", "cheap", "--action-mode", "preference")
    assert cli(*command).stdout == first.stdout


@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("*.zip")), ids=lambda path: path.name)
def test_no_stored_model_holds_a_source_path(path):
    """A pickled function would bring one, and would tie the model to a version of Python."""
    data = json.loads(zipfile.ZipFile(path).read("data"))
    pickles = [v[":serialized:"] for v in data.values() if isinstance(v, dict) and ":type:" in v]
    assert pickles
    assert not any(re.search(rb"/\w+\.py", base64.b64decode(text)) for text in pickles)


def unpack(name, folder):
    with tarfile.open(FIXTURES / name) as archive:
        archive.extractall(folder, filter="data")


def test_a_half_finished_random_search_resumes(cli):
    pytest.importorskip("sb3_contrib")
    from techsched_gym.train.paired_search import PairedSearch

    unpack("ars-run-1.tar.xz", "run")
    before = PairedSearch.load("run/model.zip").curve
    size = ["--horizon", 5, "--num-technicians", 3, "--num-task-types", 3, "--tasks-per-day", 10]
    cli("train", "ars", "--steps", 120, "--pairs", 2, *size, "--out", "run")
    after = PairedSearch.load("run/model.zip").curve
    assert [point["steps"] for point in before] == [0, 40]
    assert after[:2] == before
    assert after[-1]["steps"] == 120
    cli("benchmark", "--env", "TechSchedField-v0", "--agent", "run/policy.npz", *SMALL)


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ("ppo", {"steps": 240, "num_envs": 2}),
        ("ppo", {"steps": 500, "num_envs": 2, "forgetting": 30}),
        ("td3", {"steps": 4, "num_envs": 2}),
        ("ars", {"steps": 12, "pairs": 2, "num_technicians": 3, "num_task_types": 3}),
        ("adp", {"iterations": 2}),
        ("adp_marginal", {"iterations": 1}),
    ],
)
def test_a_copy_of_a_released_script_trains_the_same_weights(script, options, tmp_path):
    pytest.importorskip("sb3_contrib")
    unpack("scripts-3.tar.xz", tmp_path)
    copied = runpy.run_path(tmp_path / f"{script}.py")["train"]
    weights = []
    for name, train in [("a", copied), ("b", import_module(f"techsched_gym.train.{script}").train)]:
        out = tmp_path / (f"{name}.npz" if script.startswith("adp") else name)
        train(out=out, horizon=3, **options)
        with np.load(out if out.suffix else out / "policy.npz") as file:
            weights.append({key: file[key] for key in file if key != "header"})
    np.testing.assert_equal(*weights)


def test_a_recorded_data_set_replays_in_its_environment(tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    unpack("minari-1.tar.xz", tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    dataset = minari.load_dataset("techsched/planner-v0")
    env = dataset.recover_environment()
    assert dataset.total_episodes == 2
    for seed, episode in enumerate(dataset):
        env.reset(seed=seed)
        rewards = [env.step(action)[1] for action in episode.actions]
        assert rewards == pytest.approx(episode.rewards)


def test_a_study_that_was_run_in_parts_is_reported_from_its_pieces(cli):
    unpack("study-in-parts-1.tar.xz", "out")
    before = pd.read_csv("out/claims.csv")
    pieces = {path: path.read_bytes() for path in Path("out/pieces").iterdir()}
    size = ["--workforces", 1, "--trials", 2]
    cli("reproduce", "chapter3", *size, "--part", "new_task", "--workers", 1, "--out", "out")
    assert {path: path.read_bytes() for path in Path("out/pieces").iterdir()} == pieces
    assert pd.read_csv("out/claims.csv")["mean"].tolist() == pytest.approx(before["mean"].tolist())


def test_the_plan_file_keeps_its_columns(cli):
    cli("example")
    cli("fit", "jobs.csv", "-o", "workforce.csv")
    rules = ["--team", "team.csv", "--speed", 30, "--absent", "Ana", "--max-overtime", 0.5]
    cli("plan", "workforce.csv", "tasks.csv", "--capacity", 8, *rules, "-o", "plan.csv")
    was, now = pd.read_csv(FIXTURES / "plan-1.csv"), pd.read_csv("plan.csv")
    assert [column for column in now if column in was] == list(was)
    assert now["task_id"].equals(was["task_id"])


def test_a_released_plan_file_can_be_kept(cli):
    cli("example")
    cli("fit", "jobs.csv", "-o", "workforce.csv")
    rules = ["--team", "team.csv", "--speed", 30, "--absent", "Ana", "--max-overtime", 0.5]
    earlier = ["--keep", FIXTURES / "plan-1.csv", "--now", "12:00"]
    cli("plan", "workforce.csv", "tasks.csv", "--capacity", 8, *rules, *earlier, "-o", "plan.csv")
    was, now = (pd.read_csv(path).dropna(subset="start") for path in (earlier[1], "plan.csv"))
    columns = ["task_id", "technician", "stop", "start"]
    assert now[columns].values.tolist() == was[columns].values.tolist()


def test_a_plan_file_with_a_crew_and_tasks_that_wait_can_be_kept(cli):
    was = pd.read_csv(FIXTURES / "plan-2.csv")
    was.drop(columns=was.columns[2 : was.columns.get_loc("reason") + 1]).to_csv(
        "t.csv", index=False
    )
    options = ["--capacity", 3, "--absent", "Cy", "--date", "2025-03-10", "--now", "9:00"]
    workforce = INPUTS / "plans" / "workforce.csv"
    cli("plan", workforce, "t.csv", *options, "--keep", FIXTURES / "plan-2.csv", "-o", "plan.csv")
    assert pd.read_csv("plan.csv")[was.columns].equals(was)


def test_a_plan_file_remembers_an_absence_and_a_floating_break(cli):
    was = pd.read_csv(FIXTURES / "plan-3.csv")
    was[["task_id", "task_type", "window"]].to_csv("t.csv", index=False)
    Path("team.csv").write_text("technician,break,break_length\nAna,11:00-14:00,0:30\nBo,,")
    options = ["--capacity", 8, "--team", "team.csv", "--keep", FIXTURES / "plan-3.csv"]
    workforce = INPUTS / "plans" / "workforce.csv"
    cli("plan", workforce, "t.csv", *options, "--now", "12:30", "-o", "plan.csv")
    assert pd.read_csv("plan.csv").equals(was)
