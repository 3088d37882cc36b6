"""The decorators that make a function a kernel."""

from collections.abc import Callable
from typing import TypeVar

import numba

from techsched_gym.solvers.jit.cache import KernelCache

Result = TypeVar("Result")


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compiles on first call, and runs without the global interpreter lock.

    Kernels hand each other constants as `np.int64(1)`: numba would compile anew for each literal.
    """
    return _compile(function, _nrt=True)


def hot_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """A kernel that allocates nothing, and so can do without numba's reference counting.

    It must use loops, not array methods such as `max`: those may allocate, and then compile or
    fail depending on what was compiled before. It may call a `kernel` that returns no array.
    """
    return _compile(function, _nrt=False)


def inlined_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """A `hot_kernel` that is pasted into its callers, since passing it its arguments costs more."""
    return _compile(function, _nrt=False, inline="always")


def _compile(function: Callable[..., Result], **options: bool | str) -> Callable[..., Result]:
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = KernelCache(function)
    return compiled
