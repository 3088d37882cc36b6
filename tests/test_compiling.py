"""The compile cache, `techsched compile`, and what is said and timed while kernels compile."""

from importlib import import_module
from pathlib import Path

import pytest
from oracles import python

from techsched_gym.solvers.jit import cache, waiting

KERNEL = "from techsched_gym.solvers.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
CALL = """
import caller
print(caller.outer(), "loaded" if caller.outer.dispatcher().stats.cache_hits else "compiled")
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "caller.py").write_text(
        KERNEL.format("from callee import inner", "outer", "inner()")
    )
    (tmp_path / "callee.py").write_text(KERNEL.format("", "inner", 1))
    folder = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda **environment: python(CALL, tmp_path, **folder | environment)


def test_the_cache_sees_an_edit_to_a_callee_and_is_not_needed(call, tmp_path):
    assert [call(), call()] == ["1 compiled", "1 loaded"]
    (tmp_path / "callee.py").write_text(KERNEL.format("", "inner", 2))
    assert call() == "2 compiled"
    no_home = str(tmp_path / "callee.py" / "home")
    assert call(NUMBA_CACHE_DIR="", XDG_CACHE_HOME="", HOME=no_home) == "2 compiled"


def test_a_damaged_cache_is_rebuilt_and_an_unwritable_one_passed_over(call, tmp_path):
    call()
    files = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert len(files) == 2  # The caller's machine code, and the callee's bitcode.
    for damage in (lambda b: b"", lambda b: b[:-9], lambda b: b[:900] + b"oops" + b[904:]):
        for file in files:
            file.write_bytes(damage(file.read_bytes()))
        assert call() == "1 compiled"
    assert call() == "1 loaded"
    for file in files:
        file.unlink()
        file.mkdir()
    assert call() == "1 compiled"


def test_a_cached_caller_finds_a_shared_kernel_even_if_that_must_be_compiled_again(call, tmp_path):
    shared = KERNEL.format("", "inner", 3).replace("kernel", "shared_kernel")
    (tmp_path / "callee.py").write_text(shared)
    assert [call(), call()] == ["3 compiled", "3 loaded"]
    (file,) = (tmp_path / "cache").rglob("inner-*")
    file.unlink()
    assert call() == "3 loaded"
    assert file.exists()


def test_compile_leaves_nothing_for_any_command_or_id_to_compile(tmp_path):
    code = """
import gymnasium, numpy as np
from typer.testing import CliRunner
from techsched_gym import ids, solve_assignment
from techsched_gym.cli import app
from techsched_gym.solvers.jit import QuickStart, cache

def run(command):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout

print(run("compile").strip() == f"cache: {cache.cache_root()}")
QuickStart.enabled = False
# A process looks in the cache for any code that it lacks, whatever the cache holds.
cache.KernelFiles.read = lambda files, key: print("lacks", files.path(key).name, key[0])
for env_id in ids.ENV_IDS:
    env = gymnasium.make(env_id, **{"effort": 10} if "Route" in env_id else {})
    env.reset(seed=0)
    env.step(env.action_space.sample())
    if "Route" not in env_id:
        env.unwrapped.lower_bound(iterations=1)
        envs = gymnasium.make_vec(env_id, 2, num_threads=2, action_mode="counts")
        envs.reset(seed=0)
        envs.step(np.asfortranarray(np.ones(envs.action_space.shape)))
time = np.asfortranarray(np.random.default_rng(0).uniform(1, 2, (8, 12)))
for penalty in (None, 3):
    for capacity in (4, 5):
        solve_assignment(3 - time, time, [3] * 12, capacity, overtime_penalty=penalty)
small, day = "--workforces 1 --episodes 1 --horizon 4 --adp-iterations 2", "w.csv tasks.csv"
monday = "--capacity 8 --date 2025-05-12 --horizon 3 --effort 10"
later = "--keep p.csv --now 11:00 --absent Bo"
rows = "".join(f"{i},thermostat,2025-05-1{2 + i % 3}\\n" for i in range(40))
open("due.csv", "w").write("task_id,task_type,due\\n" + rows)
lacking = "".join(map(run, [
    "example",
    "fit jobs.csv -o w.csv",
    f"plan {day} --capacity 8 --team team.csv --speed 30 --demand jobs.csv --horizon 3",
    f"plan {day} --capacity 2 --max-overtime 0 --horizon 3",
    "example week --week",
    f"plan w.csv week/monday.csv {monday} --team week/roster.csv --speed 30 -o p.csv",
    f"plan w.csv week/monday.csv {monday} --team week/roster.csv --speed 30 {later}",
    f"plan w.csv due.csv {monday} --capacity 2",
    f"benchmark {small} --capacity 3",
    f"benchmark {small} --env TechSchedHidden-v0 --transfer 0.1",
    "benchmark --env TechRoute-v0 --horizon 2 --effort 10 --episodes 1",
    "benchmark --env TechRoute-v0 --horizon 2 --effort quick --episodes 1 --agent learned",
    "train adp --iterations 1 --horizon 3",
    "train adp-marginal --horizon 3",
]))
print(*(line for line in lacking.splitlines() if line.startswith("lacks")))
"""
    assert python(code, tmp_path) == "True"


def test_compile_says_when_the_cache_cannot_be_written(cli, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    message = cli("compile", status=2).stderr
    assert f"cannot write to the cache in {tmp_path / 'file'}" in message
    assert "NUMBA_CACHE_DIR" in message


def test_compile_says_when_the_disk_fills_up(cli, monkeypatch, tmp_path):
    def fill_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    files = cache.KernelFiles(python)
    monkeypatch.setattr(Path, "write_bytes", fill_disk)
    command = import_module("techsched_gym.cli.compile")
    monkeypatch.setattr(command, "_assignment", lambda: files.write(0, b""))
    assert "No space left on device" in cli("compile", status=2).stderr


def test_a_first_kernel_compiles_says_so_and_is_off_the_clock(tmp_path):
    code = """
from time import perf_counter
from techsched_gym import solve_routes
from techsched_gym.solvers.jit import waiting, working_clock
before = perf_counter() - working_clock()
print(solve_routes([[0, 1], [2, 0]], [[0, 4]], method="rtr").makespan)
print(perf_counter() - working_clock() - before > waiting.FIRST_NOTICE)
"""
    makespan, long_wait, *said = python(code, None, True, NUMBA_CACHE_DIR=str(tmp_path)).split("\n")
    assert makespan == "7.0"
    assert long_wait == "True" or not any(waiting.NOTICE in line for line in said)
