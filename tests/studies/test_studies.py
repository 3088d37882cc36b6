import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from oracles import FIXTURES

from techsched_gym.benchmark import engines
from techsched_gym.benchmark.statistics import Estimate, coefficient_of_variation
from techsched_gym.model.routing import thesis_workforce
from techsched_gym.solvers.interrupt import interruptible
from techsched_gym.studies import make_study, reproduce
from techsched_gym.studies.base import POSITIVE, Claim, bootstrap, mean_claim, peak_day
from techsched_gym.studies.chapter2.measures import TYPES, Measures
from techsched_gym.studies.chapter3 import PUBLISHED
from techsched_gym.studies.chapter3 import findings as chapter3_findings
from techsched_gym.studies.leaderboard.field import CASES
from techsched_gym.studies.store import Store

TINY = {"workforces": 2, "trials": 2}
FLAGS = ["--workforces", "2", "--trials", "2"]
# The options with which the first release wrote the folders in fixtures/studies-1.
OLD_FOLDERS = {
    "chapter2": "--instances days --orderings 2 --effort 200",
    "chapter3": "--workforces 1 --trials 2",
    "chapter4": "--workforces 1 --trials 101 --iterations 1",
}


FAULTS = {}  # A worker on a thread of this process finds here what a piece of `Faulty` does.


class Faulty:
    def run(self, piece):
        FAULTS[piece]()


def tables(folder):
    found = {path.name: path.read_text(encoding="utf-8-sig") for path in Path(folder).glob("*.csv")}
    assert "claims.csv" in found
    return found


def written(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).glob("pieces/*")}


def write_days():
    Path("days").mkdir()
    for i in range(2):
        np.savetxt(f"days/day{i}.txt", np.random.default_rng(i).uniform(1, 50, (30, 30)))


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
        ((33, -3, 70), (53, 53), "unclear"),
        ((33, 20, 46), (53, 53), "differs"),
        ((80, 60, 100), (100, np.inf), "unclear"),
        ((4, np.nan, np.nan), (2, 10), "unclear"),
        ((0, 0, 0), (0, np.inf), "unclear"),
    ],
)
def test_verdicts(ours, holds, verdict):
    assert Claim("", "", Estimate(*ours), holds).verdict == verdict


def test_a_few_units_that_happen_to_tie_agree_with_nothing():
    gaps = np.tile([-1.0, 0, 1, 2, 1], (6, 1))
    assert np.isnan(bootstrap(peak_day, gaps[:5]).low)
    assert bootstrap(peak_day, gaps) == (4, 4, 4)
    assert mean_claim("", "", gaps[:5], POSITIVE).verdict == "unclear"
    assert mean_claim("", "", gaps, POSITIVE).verdict == "agrees"


def test_chapter_3_scores_the_days_and_shares_that_the_thesis_means():
    gap = np.zeros((1, 4, 4, 120))
    gap[..., :7] = [-1, 1, 2, 3, 4, 3, 2]  # positive from day 2, and highest on day 5
    gap[..., 60:64] = [-2, -1, -1, 1]
    gap[:, 0, :, 60] = -6
    arrays = {
        "gap": gap,
        "signs": np.ones((1, 4, 4, 3)),
        "first_technician": np.broadcast_to([[10, 5], [11, 12]], (1, 4, 4, 2, 2)),
        "last_type": np.broadcast_to([[90, 10, 0, 0, 0], [86, 13, 1, 0, 0]], (1, 4, 4, 2, 5)),
    }
    parts = (chapter3_findings.base, chapter3_findings.attrition, chapter3_findings.new_task)
    ours = {claim.text: claim.ours.mean for part in parts for claim in part(arrays.get).claims}
    assert ours["The gap rises to an early peak"] == 5
    assert ours["The gap dips on the day of a replacement"] == -3
    assert ours["That dip is deeper at 5 types than at 20"] == -4
    assert ours["The gap turns positive again"] == 64
    assert ours["The new hire gets more work than under myopic, on day 61"] == 7
    assert ours["A second technician does more of it than under myopic"] == 3


def test_the_rules_under_both_definitions_of_specialisation():
    def tasks(types, first):  # 10 of each type, and more of the first
        return np.full((18, types), 10.0) + first * np.eye(1, types)

    extra = {"travel-only": 0, "learning": 50, "service-only": 150}
    results = {(name, r, 0): {"tasks": tasks(r, extra[name])} for name in extra for r in TYPES}
    measures = Measures(results, 1, "ruin")
    # With 5 types, x more of one and q of each have a CV of 2x / (x + 5q).
    assert measures.scheduling_margin(of_tasks=True)[0, 0] == pytest.approx(2 * 1 - 0 - 1.5)
    q = 10 + thesis_workforce(5).experience[:9, 0]
    assert measures.scheduling_margin()[0, 0] == pytest.approx(
        2 * 100 / (50 + 5 * q) - 300 / (150 + 5 * q)
    )


def test_chapter_3(unbroken):
    page = (unbroken / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 6
    assert page.index("Verdict") < page.index("<img")
    signs = pd.read_csv(unbroken / "table_3_2.csv")[["positive", "negative", "zero"]]
    assert signs.sum(axis=1).tolist() == [4] * 16
    gaps = pd.read_csv(unbroken / "daily_gaps.csv")
    assert gaps[gaps.day == 1].gap_percent.max() <= 1e-9  # nothing beats myopic on day 1
    assert gaps[gaps.day > 1].gap_percent.mean() > 0


def test_chapter_2_on_given_days_and_the_thesiss_search(cli):
    write_days()
    cli(
        "reproduce", "chapter2", *OLD_FOLDERS["chapter2"].split(), "--solver", "rtr", "--workers", 1
    )
    page = Path("results/chapter2/report.html").read_text(encoding="utf-8")
    assert "2 files, day0 to day1" in page
    assert "routed by record-to-record travel" in page
    searches = pd.read_csv("results/chapter2/searches.csv", index_col="search")
    assert searches["mean makespan on true times"].nunique() == 2
    claims = pd.read_csv("results/chapter2/claims.csv", index_col="claim")["mean"]
    gap = claims["With traits but no learning, the last day's gap"]
    assert searches["all"]["record-to-record travel"].startswith(f"{gap:.1f} ")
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
    readings = pd.read_csv("results/chapter4/readings.csv", index_col="reading")
    assert len(readings) == 6
    assert (readings["training (s)"] > 0).all()
    (start,) = (claim["mean"] for claim in claims if "zero start" in claim["claim"])
    saved = readings["total saving (%)"]
    assert start == pytest.approx(saved["adp"] - saved["adp-zero"], abs=0.011)  # two decimals
    assert abs(start) > 0.1


def test_parts_add_up_to_the_whole(cli, unbroken):
    def run(*parts):
        flags = [word for part in parts for word in ("--part", part)]
        return cli("reproduce", "chapter3", *FLAGS, *flags, "--workers", 1, "--out", "out").stdout

    assert "day 1" not in run("new_task")
    assert {name.rsplit("_", 3)[0] for name in written("out")} == {"new_task"}
    assert "not been run: base, attrition." in Path("out/report.html").read_text(encoding="utf-8")
    shutil.copytree(unbroken / "pieces", "out/pieces", dirs_exist_ok=True)
    run("attrition")
    assert tables("out") == tables(unbroken)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("chapter4 --part adp-one", "choose from 'grid', 'adp-zero'"),
        ("all --part grid", "name that study"),
        ("chapter2 --solver pulp", "choose from 'ruin', 'rtr'"),
        ("chapter2 --effort -1", "effort"),
        ("chapter3 --solver rtr", "--solver is not an option"),
    ],
)
def test_bad_options_are_refused_before_a_folder_is_made(cli, arguments, message):
    assert message in cli("reproduce", *arguments.split(), status=2).stderr
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("study", "lacking", "changed"),
    [
        ("chapter2", {"rtr-learning", "rtr-no-learning"}, []),
        ("chapter3", {"new_hire"}, ["new_hire.csv"]),
        ("chapter4", {"adp-short", "adp-settled", "timed"}, ["readings.csv"]),
    ],
)
def test_a_folder_of_the_first_release_resumes(cli, study, lacking, changed):
    write_days()
    with tarfile.open(FIXTURES / f"studies-1/{study}.tar.xz") as archive:
        archive.extractall("out", filter="data")
    old_pieces = written("out")
    old_tables = {path.name: pd.read_csv(path) for path in Path("out").glob("*.csv")}
    command = ["reproduce", study, *OLD_FOLDERS[study].split(), "--workers", 1, "--out", "out"]
    summary = json.loads(cli(*command, "--json").stdout)[study]

    assert old_pieces.items() <= written("out").items()
    added = written("out").keys() - old_pieces.keys()
    assert {re.match(r"timed|\D+(?=_\d)", name)[0] for name in added} == lacking
    assert sys.platform == "win32" or 5e7 < summary["peak_memory_bytes"] < 2e10

    was = old_tables.pop("claims.csv").set_index("claim")["mean"]
    now = pd.read_csv("out/claims.csv", index_col="claim")["mean"]
    kept = [claim for claim in was.index if not re.search("hire|replacement|positive early", claim)]
    assert now[kept].to_numpy() == pytest.approx(was[kept].to_numpy())
    for name, table in old_tables.items():
        if name in changed:
            assert not pd.read_csv(f"out/{name}")[list(table)].equals(table)
        else:
            pd.testing.assert_frame_equal(pd.read_csv(f"out/{name}"), table)
    if study == "chapter2":
        assert "solver was ruin" in cli(*command, "--solver", "rtr", status=2).stderr


def test_the_leaderboard_takes_a_users_policy(cli, monkeypatch):
    for name, case in CASES.items():  # Shorter episodes keep the test quick.
        monkeypatch.setitem(CASES, name, case._replace(options=case.options | {"horizon": 80}))
    mine = "techsched_gym.agents.thesis.lookahead:LookaheadAgent"
    sizes = ["--workforces", 1, "--trials", 1, "--iterations", 1]
    cli("reproduce", "leaderboard", *sizes, "--workers", 1, "--agent", mine)
    saved = pd.read_csv("results/leaderboard/savings.csv").pivot(
        index="problem", columns="policy", values="saving_percent"
    )
    assert saved[mine].tolist() == saved["lookahead"].tolist()
    assert saved[mine].any()
    assert (saved["adp-marginal"] > 0).all()
    assert (saved.idxmax(axis=1) == "lower bound").all()
    field, effects = (
        pd.read_csv(f"results/leaderboard/{name}_savings.csv").pivot(
            index="problem", columns="policy", values="saving_percent"
        )
        for name in ("field", "effect")
    )
    assert (field.idxmax(axis=1) == "lower bound").all()
    assert field["planner-told"].notna().tolist() == [False, True, False]
    assert effects[mine].tolist() == effects["lookahead"].tolist()
    assert len(effects) == 9
    backlog = pd.read_csv("results/leaderboard/backlog_savings.csv", index_col="policy")
    costs = pd.read_csv("results/leaderboard/backlog_costs.csv").groupby("policy").cost.sum()
    assert backlog.saving_percent.idxmax() == "lower bound"
    assert backlog.saving_percent.planner == pytest.approx(100 - 100 * costs.planner / costs.myopic)
    routing = pd.read_csv("results/leaderboard/routing_savings.csv", index_col="policy")
    worst_first = routing.saving_percent[["no-traits", "planner", "lower bound"]]
    assert (np.diff(worst_first) > 0).all()
    assert effects.planner["none"] > effects.planner["unknown"]


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def pool(workers, *_):
        raise RuntimeError(workers)

    monkeypatch.setattr(engines, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(engines, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(RuntimeError, match=r"^61$"):
        next(engines.run_locally(None, range(500), workers=128))


def test_a_killed_run_resumes_to_the_same_results(unbroken, tmp_path):
    command = [sys.executable, "-m", "techsched_gym", "reproduce", "chapter3", *FLAGS]
    command += ["--workers", "2", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as run:
        wait_until(lambda: len(list(tmp_path.glob("pieces/[!.]*"))) >= 5)
        run.kill()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("pieces/[!.]*")}
    assert len(done) < 96
    subprocess.run(command, check=True, capture_output=True)
    assert tables(tmp_path) == tables(unbroken)
    assert all(path.stat().st_mtime_ns == written for path, written in done.items())


def test_dask_gives_the_same_results_even_if_it_loses_a_worker(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    address = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **address) as cluster:
        victim = cluster.workers[0].process.process

        def progress(done, total):
            if done == 10:
                victim._process.kill()

        reproduce(
            make_study("chapter3", **TINY),
            tmp_path,
            scheduler=cluster.scheduler_address,
            progress=progress,
        )
        assert not victim.is_alive()
    assert tables(tmp_path) == tables(unbroken)


def test_a_study_whose_engine_fails_says_how_to_resume(monkeypatch, tmp_path):
    def fails(*_):
        raise engines.EngineError("a worker process died")

    monkeypatch.setattr(engines, "_run", fails)
    with pytest.raises(OSError, match=r"died\. The finished pieces are kept"):
        reproduce(make_study("chapter3", **TINY), tmp_path, workers=1)


def test_a_local_worker_that_dies_ends_in_a_message():
    study = SimpleNamespace(run=os._exit)
    with pytest.raises(OSError, match="a worker process died"):
        list(engines.run_locally(study, [1, 1], workers=2))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("worker", "every Dask worker that tried one of the pieces died"),
        ("scheduler", "scheduler at .* was lost"),
        ("import", "No module named 'absent'.*same version"),
    ],
)
def test_a_clusters_failure_ends_in_a_message(caplog, fault, cause):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    local |= {"processes": False, "scheduler_kwargs": {"allowed_failures": 0}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        scheduler = cluster.scheduler

        async def cut_off():
            for listener in scheduler.listeners:
                listener.stop()
            for connection in scheduler.client_comms.values():
                connection.abort()

        FAULTS["import"] = lambda: __import__("absent")
        FAULTS["scheduler"] = lambda: cluster.sync(cut_off)
        FAULTS["worker"] = lambda: cluster.sync(
            scheduler.remove_worker, cluster.workers[0].address, stimulus_id="test"
        )
        with pytest.raises(OSError, match=cause):
            list(engines.run_on_dask(Faulty(), [fault], cluster.scheduler_address))
    assert not [one for one in caplog.records if one.exc_info and one.name == "distributed.client"]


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


def test_a_pieces_cost_includes_a_search_that_runs_on_a_helper_thread():
    def search():
        started = time.thread_time()
        sum(range(2_000_000))
        return {"seconds": time.thread_time() - started}

    study = SimpleNamespace(run=lambda piece: interruptible(search, pytest.fail))
    ((_, arrays, cost),) = engines.run_locally(study, [("only",)], workers=1)
    assert cost.seconds >= arrays["seconds"]
