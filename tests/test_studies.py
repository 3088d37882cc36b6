import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import FIXTURES

from techsched_gym.benchmark.statistics import Estimate, coefficient_of_variation
from techsched_gym.studies import make_study, reproduce
from techsched_gym.studies.base import Claim
from techsched_gym.studies.chapter3 import PUBLISHED
from techsched_gym.studies.store import Store

TINY = {"workforces": 2, "trials": 2}
FLAGS = ["--workforces", "2", "--trials", "2"]


def tables(folder):
    found = {path.name: path.read_text(encoding="utf-8-sig") for path in Path(folder).glob("*.csv")}
    assert "claims.csv" in found
    return found


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    reproduce(make_study("chapter3", **TINY), folder, workers=1)
    return folder


def test_the_thesiss_example_of_specialisation():
    assert coefficient_of_variation([5, 1, 2, 3, 4]) == pytest.approx(0.471, abs=5e-4)


def test_table_3_2_as_published_adds_up():
    assert sorted(PUBLISHED.sum(axis=-1).flat) == [3000] * 15 + [3036]


@pytest.mark.parametrize(
    ("ours", "holds", "verdict"),
    [
        ((4, 3, 5), (2, 10), "agrees"),
        ((2, 1, 3), (2, 10), "unclear"),
        ((12, 11, 13), (2, 10), "differs"),
        ((4, 3, 5), (4.5, 4.5), "agrees"),
        ((4, np.nan, np.nan), (2, 10), "unclear"),
        ((0, 0, 0), (0, np.inf), "unclear"),
    ],
)
def test_verdicts(ours, holds, verdict):
    assert Claim("", "", Estimate(*ours), holds).verdict == verdict


def test_chapter_3(unbroken):
    page = (unbroken / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 6
    assert page.index("Verdict") < page.index("<img")
    signs = pd.read_csv(unbroken / "table_3_2.csv")[["positive", "negative", "zero"]]
    assert signs.sum(axis=1).tolist() == [4] * 16
    gaps = pd.read_csv(unbroken / "daily_gaps.csv")
    assert (gaps[gaps.day == 1].gap_percent <= 1e-9).all()  # nothing beats myopic on day 1


def test_chapter_2_says_which_days_it_used(cli):
    Path("days").mkdir()
    for i in range(2):
        np.savetxt(f"days/day{i}.txt", np.random.default_rng(i).uniform(1, 50, (30, 30)))
    cli(
        "reproduce",
        "chapter2",
        "--instances",
        "days",
        "--orderings",
        2,
        "--effort",
        200,
        "--workers",
        1,
    )
    assert "2 files, day0 to day1" in Path("results/chapter2/report.html").read_text(
        encoding="utf-8"
    )
    assert len(list(Path("results/chapter2").glob("figure_2_*.png"))) == 11
    tasks = (
        pd.read_csv("results/chapter2/tasks_by_kind.csv")
        .groupby(["planner", "task_types"])
        .tasks.sum()
    )
    assert tasks.to_numpy() == pytest.approx(29)  # 58 customers, and two technicians of each kind
    assert pd.read_csv("results/chapter2/claims.csv")["mean"][0] > 10


def test_chapter_4(cli):
    options = ["--workforces", 1, "--trials", 1, "--iterations", 1, "--workers", 1, "--json"]
    claims = json.loads(cli("reproduce", "chapter4", *options).stdout)["chapter4"]["claims"]
    assert {claim["verdict"] for claim in claims} == {"unclear"}  # one workforce gives no interval
    assert len(pd.read_csv("results/chapter4/readings.csv")) == 5


def test_the_leaderboard_takes_a_users_policy(cli):
    mine = "techsched_gym.agents.myopic:MyopicAgent"
    cli(
        "reproduce",
        "leaderboard",
        "--workforces",
        1,
        "--trials",
        1,
        "--iterations",
        1,
        "--workers",
        1,
        "--agent",
        mine,
    )
    saved = pd.read_csv("results/leaderboard/savings.csv").pivot(
        index="problem", columns="policy", values="saving_percent"
    )
    assert (saved[mine] == 0).all()
    assert (saved.idxmax(axis=1) == "lower bound").all()


def test_a_killed_run_resumes_to_the_same_results(unbroken, tmp_path):
    command = [
        sys.executable,
        "-m",
        "techsched_gym",
        "reproduce",
        "chapter3",
        *FLAGS,
        "--workers",
        "2",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        wait_until(lambda: len(list(tmp_path.glob("pieces/[!.]*"))) >= 5)
        run.kill()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("pieces/[!.]*")}
    assert len(done) < 96
    subprocess.run(command, check=True, capture_output=True)
    assert tables(tmp_path) == tables(unbroken)
    assert all(path.stat().st_mtime_ns == written for path, written in done.items())


@pytest.mark.parametrize("lose_a_worker", [False, True])
def test_dask_gives_the_same_results(unbroken, tmp_path, lose_a_worker):
    distributed = pytest.importorskip("distributed")
    address = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **address) as cluster:
        victim = cluster.workers[0].process.process

        def progress(done, total):
            if lose_a_worker and done == 10:
                victim._process.kill()

        reproduce(
            make_study("chapter3", **TINY),
            tmp_path,
            scheduler=cluster.scheduler_address,
            progress=progress,
        )
        assert victim.is_alive() != lose_a_worker
    assert tables(tmp_path) == tables(unbroken)


def test_settings_are_never_mixed(cli, unbroken):
    shutil.copytree(unbroken, "out")
    assert (
        "trials was 2, and is now 3"
        in cli("reproduce", "chapter3", *FLAGS[:3], 3, "--out", "out", status=2).stderr
    )
    shutil.copy(next((FIXTURES / "study-1/pieces").iterdir()), "out/pieces")
    assert "other settings" in cli("reproduce", "chapter3", *FLAGS, "--out", "out", status=2).stderr
    assert "not a study's" in cli("reproduce", "chapter3", "--out", ".", status=2).stderr
    assert (
        "--agent is not an option"
        in cli("reproduce", "chapter3", "--agent", "ppo", status=2).stderr
    )


def test_a_piece_of_format_1_still_opens_and_can_be_had_again():
    study, piece = make_study("chapter3", workforces=1, trials=3), ("base", 0, 5, 7)
    stored, _ = Store(FIXTURES / "study-1", study).load(piece)
    fresh = study.run(piece)
    assert stored.keys() == fresh.keys()
    assert all(stored[key] == pytest.approx(fresh[key]) for key in fresh)
