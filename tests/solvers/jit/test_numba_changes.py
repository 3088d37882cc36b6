"""Kernels keep running, with the same results, when a private part of numba changes or is gone."""

import pytest
from oracles import python

from techsched_gym.solvers.jit.waiting import NOTICE

KERNELS = """
import numpy as np
from techsched_gym.solvers.jit import hot_kernel, inlined_kernel, kernel, shared_kernel

@inlined_kernel
def square(x):
    return x * x

@hot_kernel
def add_square(total, x):
    return total + square(x)

@shared_kernel
def sum_of_squares(n):
    total = 0
    for x in range(n):
        total = add_square(total, x)
    return total

@hot_kernel
def outer(n):
    return sum_of_squares(n) + 1

@kernel
def fail(calls):
    calls[0] += 1
    raise ValueError("from the kernel")
"""
# Each change is made in a process that has not yet imported our use of numba, and is then undone.
# Numba needs most of these parts itself, so a change shows only to code in our package.
CHANGES = """
import importlib, os, sys
from contextlib import contextmanager
from unittest.mock import patch
import numba
from numba.core import caching, codegen, compiler, cpu, dispatcher, serialize

class Changed:
    def __init__(self, owner, name, replacement):
        self.original, self.replacement = vars(owner).get(name), replacement
        self.inherited, self.name = owner.__mro__[1:], name

    def __get__(self, instance, owner):
        if sys._getframe(1).f_globals["__name__"].startswith("techsched_gym"):
            if self.replacement is None:
                raise AttributeError(self.name)
            return self.replacement
        if instance is not None and self.name in getattr(instance, "__dict__", ()):
            return vars(instance)[self.name]
        inherited = (vars(c)[self.name] for c in self.inherited if self.name in vars(c))
        found = self.original or next(inherited)
        return found.__get__(instance, owner)

    def __set__(self, instance, value):
        vars(instance)[self.name] = value

def changed(owner, name, replacement=None):
    return patch.object(owner, name, Changed(owner, name, replacement), create=True)

@contextmanager
def removed(module, name):
    value = getattr(module, name)
    def lookup(wanted):
        if wanted != name or sys._getframe(1).f_globals["__name__"].startswith("techsched_gym"):
            raise AttributeError(wanted)
        return value
    with patch.dict(vars(module), __getattr__=lookup):
        delattr(module, name)
        yield

def njit_without(option, njit=numba.njit):
    def refusing(*function, **options):
        return njit(*function, **{"unknown" if k == option else k: v for k, v in options.items()})
    return patch.object(numba, "njit", refusing)

def run(label, change, cache):
    for name in [n for n in sys.modules if "solvers.jit" in n or n == "example"]:
        del sys.modules[name]
    os.environ["NUMBA_CACHE_DIR"] = os.path.abspath(cache)
    with change:
        example = importlib.import_module("example")
        print(label, example.outer(n=4), type(example.outer).backend, sep=": ")
"""
OURS, NUMBAS = "TechSched's cache", "numba's cache"
AT_LOADING = {
    "changed(compiler.CompileResult, '_rebuild')": NUMBAS,
    "changed(compiler.CompileResult, '_rebuild', lambda: None)": NUMBAS,
}
AT_COMPILING = {
    "changed(dispatcher.Dispatcher, '_cache')": NUMBAS,
    "changed(dispatcher.Dispatcher, '_cache', {})": NUMBAS,
    "changed(compiler.CompileResult, '_reduce')": NUMBAS,
    "changed(codegen.CPUCodegen, 'magic_tuple')": NUMBAS,
    "changed(codegen.CodeLibrary, 'has_dynamic_globals')": NUMBAS,
    "changed(cpu.CPUContext, 'refresh')": NUMBAS,
    "changed(codegen.CPUCodeLibrary, '_final_module')": NUMBAS,
    "changed(codegen.CPUCodeLibrary, '_finalize_dynamic_globals')": NUMBAS,
    "changed(codegen.JITCodeLibrary, 'get_pointer_to_function', lambda name: 0)": NUMBAS,
    "changed(cpu.CPUContext, 'call_internal')": NUMBAS,
    "changed(cpu.CPUContext, 'add_linking_libs')": NUMBAS,
    "removed(compiler, 'Flags')": NUMBAS,
    "njit_without('no_cfunc_wrapper')": NUMBAS,
    "removed(caching, 'NullCache')": NUMBAS,
    "removed(serialize, 'dumps')": NUMBAS,
    "removed(numba.core, 'event')": OURS,
    "patch.dict(sys.modules, {'numba.core.base': None})": NUMBAS,
    "njit_without('_nrt')": NUMBAS,
}


@pytest.fixture
def run(tmp_path):
    (tmp_path / "example.py").write_text(KERNELS)

    def lines(code):
        cache = str(tmp_path / "numba")
        said = python(CHANGES + code, tmp_path, True, NUMBA_CACHE_DIR=cache).splitlines()
        return [line for line in said if line != NOTICE]  # A busy machine adds that line.

    return lines


def test_each_change_to_numba_leads_to_its_own_cache_and_the_same_result(run):
    code = "run('unchanged', patch.dict({}), 'full')\n"
    code += "".join(f"run({c!r}, {c}, 'full')\n" for c in AT_LOADING)
    code += "".join(f"run({c!r}, {c}, 'empty{i}')\n" for i, c in enumerate(AT_COMPILING))
    expected = {"unchanged": OURS} | AT_LOADING | AT_COMPILING
    lines = run(code)
    assert lines[: len(expected)] == [f"{c}: 15: {backend}" for c, backend in expected.items()]
    assert any("compiled with numba's cache" in line for line in lines[len(expected) :])


def test_an_untested_numba_is_used_through_its_public_interface_alone(run):
    code = """
run("later", patch.object(numba, "__version__", "0.610.0"), "empty")
print("techsched_gym.solvers.jit.internals" in sys.modules)
"""
    assert run(code) == [f"later: 15: {NUMBAS}", "False"]


def test_if_numbas_cache_fails_too_kernels_run_without_one(run):
    code = """
with patch.object(caching.FunctionCache, "load_overload", side_effect=EOFError):
    run("both", removed(caching, "NullCache"), "empty")
"""
    assert run(code)[0] == "both: 15: no cache"


def test_a_fault_in_a_kernel_is_raised_once_and_changes_no_backend(run):
    code = """
import example, numpy as np
fail = example.fail
calls = np.zeros(1, int)
for call in (lambda: example.outer("text"), lambda: fail(calls), lambda: fail(calls)):
    try:
        call()
    except Exception as error:
        print(type(error).__name__)
print(calls[0], type(fail).backend)
"""
    assert run(code) == ["TypingError", "ValueError", "ValueError", f"2 {OURS}"]
