"""The compile cache, `techsched compile`, and what is said and timed while kernels compile."""

import os
import time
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


CONSTANTS = """
import enum, typing, numpy as np
class Kind(enum.IntEnum):
    ONE = {enum}
class Pair(typing.NamedTuple):
    {fields[0]}: int
    {fields[1]}: int
MEMBER, NESTED, TABLE = Kind.ONE, (0, ({tuple},)), np.zeros(2000, int)
TABLE[1000], TEXT, ROW = {array}, "{text}", np.dtype([("a", "{dtype}")])
NUMBER, PAIR = np.int32({number}), Pair(1, 2)
def plain():
    return {function}
"""
USES = """
import constants, numpy as np
from constants import Kind, MEMBER, NESTED, TABLE, TEXT, ROW, plain
from techsched_gym.solvers.jit import kernel
wrapped = kernel(plain)
uses = [
    lambda _: Kind.ONE.value, lambda _: MEMBER.value, lambda _: NESTED[1][0], lambda _: TABLE[1000],
    lambda _: TEXT == "a", lambda _: np.zeros(1, ROW).itemsize, lambda _: constants.NUMBER,
    lambda pair: pair.x, lambda _: wrapped(), (lambda n: lambda _: n)(constants.NUMBER + 1),
]
for i, use in enumerate(uses):
    use.__qualname__ = f"use{i}"
kernels = [kernel(use) for use in uses]
print(*(int(one(constants.PAIR)) for one in kernels))
print(sum(bool(one.dispatcher().stats.cache_hits) for one in kernels))
"""


def test_the_cache_sees_a_change_to_any_imported_constant(tmp_path):
    def results(number, **others):
        numbers = dict.fromkeys(["enum", "tuple", "array", "number", "function"], number)
        (tmp_path / "constants.py").write_text(CONSTANTS.format(**numbers, **others))
        return python("import uses", tmp_path, NUMBA_CACHE_DIR="cache").splitlines()

    (tmp_path / "uses.py").write_text(USES)
    assert results(1, fields="xy", text="a", dtype="i4") == ["1 1 1 1 1 4 1 1 1 2", "0"]
    assert results(2, fields="yx", text="b", dtype="i8") == ["2 2 2 2 0 8 2 2 2 3", "0"]
    assert results(1, fields="xy", text="a", dtype="i4") == ["1 1 1 1 1 4 1 1 1 2", "10"]


def test_writing_removes_only_the_caches_own_files_that_are_long_unused(monkeypatch, tmp_path):
    def aged(path, days):
        os.utime(path, (time.time() - days * 24 * 3600,) * 2)
        return path

    def old_file(name, days=31):
        (file := tmp_path / "techsched" / name).parent.mkdir(parents=True, exist_ok=True)
        file.touch()
        return aged(file, days)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    files, a, b = cache.KernelFiles(python), "a" * 16, "b" * 16
    files.write("used", b"N.")
    unused = [old_file(f"{a}/step-{a}"), old_file(f"{a}/.{a}{a}"), old_file(f"{b}/step-{a}")]
    kept = [old_file(f"{b}/step-{b}", 29), old_file(f"{b}/notes.txt"), old_file(f"mine/step-{a}")]
    unused.append(aged(unused[0].parent, 31))
    kept.append(aged(files.path("used"), 31))
    files.read("used")
    os.utime(kept[-1], (0, kept[-1].stat().st_mtime))  # Some disks do not record a reading.
    cache._remove_unused.cache_clear()
    files.write("new", b"N.")
    assert [path for path in unused + kept if path.exists()] == kept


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


def test_a_first_kernel_compiles_says_so_and_is_off_the_clock(call, tmp_path):
    code = """
import logging, threading, caller
from techsched_gym.solvers.jit import waiting, working_clock
now, said = [0.0], threading.Event()
waiting.perf_counter, waiting.FIRST_NOTICE = lambda: now[0], 0.01
waiting._stopwatch._next_notice = 0.01
logging.getLogger("techsched_gym").addFilter(lambda record: said.set() or True)

def take_an_hour(key):
    now[0] += 3600
    said.wait(20)

caller.outer.files.read = take_an_hour
print(caller.outer(), now[0], working_clock())
"""
    said = python(code, tmp_path, True, NUMBA_CACHE_DIR="cache").splitlines()
    assert said == ["1 3600.0 0.0", waiting.NOTICE]
