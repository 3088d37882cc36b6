"""Models, runs and results that a release stored. Other formats are tested beside their readers."""

import base64
import json
import re
import shutil
import zipfile

import pytest
from oracles import FIXTURES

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


@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("*.zip")), ids=lambda path: path.name)
def test_no_stored_model_holds_a_source_path(path):
    """A pickled function would bring one, and would tie the model to a version of Python."""
    data = json.loads(zipfile.ZipFile(path).read("data"))
    pickles = [v[":serialized:"] for v in data.values() if isinstance(v, dict) and ":type:" in v]
    assert pickles
    assert not any(re.search(rb"/\w+\.py", base64.b64decode(text)) for text in pickles)
