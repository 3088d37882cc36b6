"""Ctrl-C ends solves that would take hours, and harms neither a kernel nor its compiling."""

import json
import os
import signal
import threading

import numpy as np
import pytest
from oracles import FIXTURES, python

from techsched_gym import solve_assignment, solve_routes
from techsched_gym.solvers.assignment import efforts
from techsched_gym.solvers.assignment.rounds import Round
from techsched_gym.solvers.interrupt import interruptible

HARD_DAY = json.loads((FIXTURES / "hard-days.json").read_text())["slow_a"]


def assert_ctrl_c_ends(solve):
    before = set(threading.enumerate())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    try:
        ctrl_c.start()
        with pytest.raises(KeyboardInterrupt):
            solve()
    finally:
        ctrl_c.cancel()
        signal.signal(signal.SIGINT, handler)
    for thread in set(threading.enumerate()) - before:  # nothing works on in the background
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.parametrize("method", ["population", "ruin", "rtr"])
def test_ctrl_c_ends_a_route_search(method):
    places = np.random.default_rng(0).uniform(0, 100, (40, 2))
    day = np.linalg.norm(places[:, None] - places, axis=-1), np.ones((3, 40))
    solve_routes(*day, method=method, iterations=1)  # compiles
    assert_ctrl_c_ends(lambda: solve_routes(*day, method=method, iterations=10**10))


def test_ctrl_c_ends_the_local_search(monkeypatch):
    solve_assignment(**HARD_DAY, effort="quick")  # compiles
    monkeypatch.setattr(efforts, "QUICK", [Round(annealing=1e13, branching=0)])
    assert_ctrl_c_ends(lambda: solve_assignment(**HARD_DAY, effort="quick"))


def test_ctrl_c_ends_highs():
    solve_assignment([[1], [2]], [[1], [1]], [3], 2, solver="pulp")  # compiles and imports
    assert_ctrl_c_ends(lambda: solve_assignment(**HARD_DAY, solver="pulp", effort="exact"))


def test_the_work_s_result_or_error_comes_back():
    assert interruptible(lambda: 7, pytest.fail) == 7
    with pytest.raises(ZeroDivisionError):
        interruptible(lambda: 1 / 0, pytest.fail)


KERNELS = """
import ctypes, typing, numpy as np
from techsched_gym.solvers.jit import kernel
send = getattr(ctypes.CDLL(None), "raise")
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int

class Pair(typing.NamedTuple):
    first: np.ndarray
    second: int

@kernel
def named(number) -> Pair:
    return Pair(np.ones(2), send(number))

@kernel
def arrays(number):
    return np.ones(2), np.ones(send(number))

@kernel
def listed(number):
    return [np.ones(send(number)), np.ones(2)]

@kernel
def counted(number) -> int:
    return send(number)
"""
PRESS = """
import signal, example
from techsched_gym.solvers.jit import cache

def time_out(*_):
    raise TimeoutError

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, time_out)

def press(call, number):
    try:
        call(int(number))
    except BaseException as error:
        print(type(error).__name__)
"""
needs_posix = pytest.mark.skipif(os.name != "posix", reason="the kernels call C's raise")


@needs_posix
def test_a_signal_during_a_kernel_raises_its_handlers_error_whatever_the_kernel_returns(tmp_path):
    (tmp_path / "example.py").write_text(KERNELS)
    code = """
for call in (example.named, example.arrays, example.listed, example.counted):
    press(call, signal.SIGINT)
    press(call, signal.SIGALRM)
print(example.named(0).first.sum(), signal.getsignal(signal.SIGINT).__name__)
"""
    said = python(PRESS + code, tmp_path, NUMBA_CACHE_DIR="cache").split()
    assert said == [*["KeyboardInterrupt", "TimeoutError"] * 4, "2.0", "default_int_handler"]


@needs_posix
def test_a_signal_while_compiling_is_not_lost_and_changes_no_backend(tmp_path):
    (tmp_path / "example.py").write_text(KERNELS)
    code = """
import ctypes
for number in (signal.SIGINT, signal.SIGALRM):
    # LLVM calls back into Python in this way, which drops any exception.
    callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(number))
    cache.KernelFiles.read = lambda *_: callback()
    press(example.counted, 0)
    print(example.counted.is_compiled((0,)))
print(example.counted(0), example.counted.backend)
"""
    said = python(PRESS + code, tmp_path, NUMBA_CACHE_DIR="cache").splitlines()
    assert said == ["KeyboardInterrupt", "False", "TimeoutError", "True", "0 TechSched's cache"]
