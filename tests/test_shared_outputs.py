"""Two runs with the same output, and output that nobody reads."""

import errno
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import filelock
import pytest
from oracles import ROOT

from techsched_gym.files.outputs import locked

SMALL = "--horizon 2 --num-technicians 2 --num-task-types 2 --tasks-per-day 4"
BENCHMARK = f"benchmark --agent lookahead --workforces 2 --bound none {SMALL} --out out"
STUDY = "reproduce chapter3 --workforces 1 --trials 1 --workers 1 --out out"
# Each command, and a function that it calls in the middle of its work.
COMMANDS = {
    f"train ppo --steps 120 --num-envs 1 {SMALL} -o out": "train.loop.learn",
    f"train td3 --steps 2 --num-envs 1 {SMALL} -o out": "train.loop.learn",
    f"train ars --raw --steps 8 --pairs 2 {SMALL} -o out": "train.loop.learn",
    f"train adp --iterations 1 {SMALL} -o out/a.npz": "agents.adp_training.AdpTraining.update",
    "train adp-marginal --horizon 8 -o out/a.npz": "agents.adp_marginal.MarginalAdpAgent.train",
    BENCHMARK: "benchmark.evaluation.compare",
    "benchmark --suite core --out out": "benchmark.run_suite",
    f"{STUDY} --part base": "studies.store.Store.save",
}


def meanwhile(monkeypatch, name, action):
    """Does the action when the package's function is first called. Returns a list of its result."""
    owner, _, attribute = f"techsched_gym.{name}".rpartition(".")
    owner, results = pkgutil.resolve_name(owner), []
    original = getattr(owner, attribute)

    def wrapper(*arguments, **options):
        monkeypatch.setattr(owner, attribute, original)
        results.append(action())
        return original(*arguments, **options)

    monkeypatch.setattr(owner, attribute, wrapper)
    return results


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: " ".join(command.split()[:2]))
def test_a_second_run_is_refused_and_a_later_one_destroys_nothing(cli, monkeypatch, command):
    if "train.loop" in COMMANDS[command]:
        pytest.importorskip("sb3_contrib")
    words = command.split()
    refusals = meanwhile(monkeypatch, COMMANDS[command], lambda: cli(*words, status=2).stderr)
    cli(*words)
    assert "another run is writing" in refusals[0]
    first = contents("out")
    assert not [path for path in first if path.name.startswith(".")]

    if "--suite" in words:
        Path("out/table.md").write_text("Another method's table")
        cli(*words)
        assert Path("out/table.1.md").read_text() == "Another method's table"
    elif command.startswith(("train adp", "benchmark")):
        assert "earlier run's results are kept as out" in cli(*words, "--seed", 1).stderr
        assert {*first.values()} < {*contents("out").values()}
    else:
        assert "seed was" in cli(*words, "--seed", 1, status=2).stderr
        assert contents("out") == first


def test_copies_are_numbered_and_the_same_policy_needs_none(cli):
    policies = []
    for seed in (0, 0, 1, 2):
        cli("train", "adp", "--iterations", 2, "--seed", seed, *SMALL.split())
        policies.append(Path("adp.npz").read_bytes())
    names = map(Path, ["adp.1.npz", "adp.2.npz", "adp.npz"])
    assert contents(".") == dict(zip(names, policies[1:], strict=True))


def test_different_parts_of_a_study_run_side_by_side(cli, monkeypatch):
    def others():
        assert "the part base" in cli(*STUDY.split(), status=2).stderr
        cli(*STUDY.split(), "--part", "new_task")

    meanwhile(monkeypatch, "studies.store.Store.save", others)
    cli(*STUDY.split(), "--part", "base", "--part", "base")
    assert "not been run: attrition." in Path("out/report.html").read_text(encoding="utf-8")


def test_of_two_recordings_that_begin_at_once_the_slower_is_refused(cli, monkeypatch):
    pytest.importorskip("minari")
    command = ["record", "team/one-v0", "--agent", "myopic", "--episodes", 1, "-o", "out"]
    command += SMALL.split()

    def other():
        cli(*command, "--seed", 1)
        return contents("out")

    stored = meanwhile(monkeypatch, "benchmark.recording.play_episode", other)
    assert "never overwritten" in cli(*command, status=2).stderr
    assert [contents("out")] == stored


def test_a_lock_holds_between_processes_and_ends_with_a_killed_one(tmp_path):
    code = """
import pathlib, sys
from techsched_gym.files.outputs import locked
with locked(pathlib.Path(sys.argv[1])):
    print("locked", flush=True)
    input()
"""
    output, pipes = (
        tmp_path / "new/model.zip",
        {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE},
    )
    with subprocess.Popen([sys.executable, "-c", code, output], **pipes) as holder:
        assert holder.stdout.readline().strip() == b"locked"
        for _ in range(2):  # A refused run leaves the lock in place.
            with pytest.raises(ValueError, match="another run"), locked(output):
                pass
        holder.kill()
    with locked(output):
        output.touch()
    assert [*output.parent.iterdir()] == [output]


def test_a_disk_without_locks_gives_a_warning(cli, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert "Warning: cannot lock" in cli(*BENCHMARK.split()).stderr
    assert Path("out/days.csv").exists()


def test_bad_input_leaves_no_folder(cli):
    cli("benchmark", "--agent", "best", "--out", "new/out", status=2)
    assert not Path("new").exists()


@pytest.mark.parametrize(
    ("command", "written", "status"),
    [
        ("-m techsched_gym example --wrong", None, 2),
        ("-m techsched_gym example", "jobs.csv", 0),
        ("-u -m techsched_gym benchmark --suite core --out out", "out/summary.json", 0),
        ("train/adp.py --help", None, 0),
    ],
)
def test_a_closed_pipe_changes_neither_files_nor_status(tmp_path, command, written, status):
    words = [ROOT / word if word.endswith(".py") else word for word in command.split()]
    reader, writer = os.pipe()
    os.close(reader)
    errors = writer if status or "-u" in words else subprocess.PIPE
    done = subprocess.run([sys.executable, *words], stdout=writer, stderr=errors, cwd=tmp_path)
    os.close(writer)
    assert (done.returncode, done.stderr or b"") == (status, b"")
    assert written is None or (tmp_path / written).stat().st_size
