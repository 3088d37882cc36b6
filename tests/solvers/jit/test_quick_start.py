"""On an empty cache, steps run as plain Python while another process compiles them."""

import os
import re
import subprocess
import sys
import time

import pytest
from oracles import ROOT, python

from techsched_gym.solvers.jit import QuickStart

KERNELS = """
from techsched_gym.solvers.jit import hot_kernel

@hot_kernel
def add_one(values, i):
    values[i] += 1

@hot_kernel
def add_two(values, i):
    add_one(values, i)
    add_one(values, i)

@hot_kernel
def add_to_all(values):
    for i in range(len(values)):
        add_two(values, i)
"""
START = """
import itertools, os, time, numpy as np, example
from techsched_gym.solvers.jit import QuickStart, background, quick_start
quick_start.BACKGROUND_AFTER = 0
values, quick = np.zeros(3), QuickStart(example.add_to_all)

def run_until_compiled():
    values[:], calls = 0, 0
    while quick.run is not example.add_to_all:
        quick.run(values)
        calls += 1
        time.sleep(0.02)
    assert values.tolist() == [2 * calls] * 3
    return "loaded" if example.add_to_all.dispatcher().stats.cache_hits else "compiled"
"""
ENDLESS = "import sys, time\nif sys.flags.safe_path:\n    time.sleep(300)\n"  # in the child
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "example.py").write_text(KERNELS)
    return lambda code, cache="cache": python(START + code, tmp_path, NUMBA_CACHE_DIR=cache)


def locks(folder):
    return list(folder.rglob("*.lock"))


@pytest.mark.parametrize(("env_id", "days"), [("TechSched-v0", 120), ("TechSchedField-v0", 12)])
def test_the_readmes_example_compiles_nothing_and_gives_what_compiled_code_does(
    env_id, days, tmp_path, capsys, monkeypatch
):
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    example = example.replace("total, term", "env.action_space.seed(0)\ntotal, term")
    example = example.replace('"TechSched-v0"', f"{env_id!r}, horizon={days}")
    settings = "from techsched_gym.solvers.jit import quick_start as q\n"
    settings += "q.BACKGROUND_AFTER = q.MAX_SECONDS = 200\n"
    cold = python(settings + example, NUMBA_CACHE_DIR=str(tmp_path))
    assert not any(tmp_path.iterdir())
    monkeypatch.setattr(QuickStart, "enabled", False)
    exec(example, {})
    assert capsys.readouterr().out.strip() == cold != ""


def test_a_child_compiles_even_if_a_killed_one_left_its_lock(run, tmp_path):
    code = """
file = example.add_to_all.cache_file(quick_start.signature_of((values,)))
file.parent.mkdir(parents=True)
lock = file.with_name(f".{file.name}.lock")
lock.touch()
os.utime(lock, (0, 0))
print(run_until_compiled())
"""
    assert run(code) == "loaded"
    assert not locks(tmp_path)


@needs_fork
def test_forked_workers_share_one_child(run):
    code = """
import multiprocessing
def work(_):
    background.BackgroundCompiler._start_child = lambda self: print("another child", flush=True)
    return run_until_compiled()
quick.run(values)
with multiprocessing.get_context("fork").Pool(3) as pool:
    print(*pool.map(work, range(3)), run_until_compiled())
"""
    assert run(code) == "loaded loaded loaded loaded"


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)"])
def test_the_child_ends_with_its_parent(ending, tmp_path):
    (tmp_path / "example.py").write_text(ENDLESS + KERNELS)
    code = f"{START}quick.run(values)\nassert quick._background._lock.exists()\n{ending}"
    variables = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=variables, check=True)
    for _ in range(600):  # The child removes its lock as its last act. Its deadline is later.
        if locks(tmp_path):
            time.sleep(0.1)
    assert not locks(tmp_path)


def test_a_child_that_hangs_is_ended_at_the_deadline_and_the_script_compiles(run, tmp_path):
    (tmp_path / "example.py").write_text(ENDLESS + KERNELS)
    code = """
background.DEADLINE_SECONDS, quick_start.MAX_SECONDS = 0.5, 0.001
quick._should_interpret((values,))
quick._seconds = 1  # so only the child keeps the script from compiling
quick_start.QuickStart.interpret = lambda self, values: np.add(values, 2, out=values)
(child,) = quick._background._children.values()
print(child.stdin, run_until_compiled(), child.poll() is None)
"""
    assert run(code) == "None compiled False"
    assert not locks(tmp_path)


@pytest.mark.parametrize(
    ("fault", "cache"),
    [("", "example.py"), ("background.sys.executable = 'missing'", "cache")],
    ids=["unwritable cache", "no interpreter"],
)
def test_if_no_child_can_compile_the_script_does(run, fault, cache):
    code = f"{fault}\nquick_start.MAX_SECONDS = 0.001\nprint(run_until_compiled())"
    assert run(code, cache) == "compiled"


def test_a_call_that_takes_too_long_is_undone_and_compiled(run):
    code = """
quick_start.BACKGROUND_AFTER, quick_start.perf_counter = 100, itertools.count().__next__
values = np.zeros(10)
for part in (values[:1], values):
    quick.run(part)
    print(example.add_to_all.is_compiled((values,)))
print(values.tolist() == [4] + [2] * 9)
"""
    assert run(code).split() == ["False", "True", "True"]
