"""The decorators that compile a function with numba, and what happens if numba has changed.

The preferred way to compile uses private parts of numba, which any release may change. On a release
that is not in `TESTED_NUMBA`, or if compiling fails, all kernels switch to the next entry of
`BACKENDS`, which uses only numba's public interface.
"""

import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial, update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

import numba
from numba.extending import typeof_impl

from techsched_gym.solvers.interrupt import HeldSignals
from techsched_gym.solvers.jit.cache import KernelFiles
from techsched_gym.solvers.jit.waiting import compiling

if TYPE_CHECKING:
    from numba.core.dispatcher import Dispatcher

Result = TypeVar("Result", covariant=True)
Signature = tuple[numba.types.Type, ...]  # numba's types for the arguments of a call

BACKENDS = ("TechSched's cache", "numba's cache", "no cache")  # in order of preference
TESTED_NUMBA = ("0.61", "0.62", "0.63", "0.64", "0.65", "0.66", "0.67", "0.68")


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compiles a function on its first call. It runs without the global interpreter lock.

    It is compiled again for each new combination of argument types. Its parameters cannot have
    default values. Python calls it a few microseconds sooner if its result is annotated as `None`,
    `bool`, `int` or `float`, which must then be true.
    """
    return _decorate(function, allocates=True)


def hot_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compiles a function that allocates no array, which saves numba's reference counting.

    It must use loops, not array methods such as `max`: those may allocate, and then compile or
    fail depending on what was compiled before. It may call a `kernel` that returns no array.
    """
    return _decorate(function, allocates=False)


def inlined_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compiles a `hot_kernel` into each of its callers, which saves passing large arguments."""
    return _decorate(function, allocates=False, inline=True)


def shared_kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compiles a large `kernel` once for all its callers, which cannot inline it.

    It must be defined at the top level of its module, where the cache looks for it by name.
    """
    return _decorate(function, allocates=True, shared=True)


def _decorate(function: Callable[..., Result], **options: bool) -> Callable[..., Result]:
    return function if numba.config.DISABLE_JIT else Kernel(function, **options)


class Kernel(Generic[Result]):
    """A function that is compiled on its first call. Python and other kernels can both call it."""

    OPTIONS: ClassVar[dict[str, object]] = {"nogil": True, "error_model": "numpy"}
    # All kernels share it.
    backend = BACKENDS[0 if ".".join(numba.__version__.split(".")[:2]) in TESTED_NUMBA else 1]

    def __init__(
        self,
        function: Callable[..., Result],
        allocates: bool,
        inline: bool = False,
        shared: bool = False,
    ) -> None:
        update_wrapper(self, function)
        self.py_func, self.allocates, self.shared = function, allocates, shared
        self.files = KernelFiles(function, (allocates, inline, shared))
        self.targetoptions = {"inline": "always" if inline else "never"}  # numba's inliner reads it
        self._dispatchers: dict[str, Dispatcher] = {}
        self._call: Callable[..., Result] = self._compile_and_call

    def __call__(self, *arguments: object, **keywords: object) -> Result:
        if keywords:
            arguments = inspect.signature(self.py_func).bind(*arguments, **keywords).args
        try:
            return self._call(*arguments)
        except Exception:
            if self._call == self._compile_and_call or self.is_compiled(arguments):
                raise
        return self._compile_and_call(*arguments)  # compiling for new types of arguments failed

    def dispatcher(self) -> "Dispatcher":
        """Returns numba's object for this function under the current backend."""
        if Kernel.backend not in self._dispatchers:
            dispatcher = self._dispatchers[Kernel.backend] = self._new_dispatcher()
            dispatcher.compile = compiling()(dispatcher.compile)  # type: ignore[method-assign]
        return self._dispatchers[Kernel.backend]

    def is_compiled(self, arguments: tuple[object, ...]) -> bool:
        """Returns whether this process has machine code for the types of these arguments."""
        return any(signature_of(arguments) in d.signatures for d in self._dispatchers.values())

    def cache_file(self, signature: Signature) -> Path | None:
        """Returns where our cache keeps the machine code, or None if that cache is not in use."""
        with HeldSignals(), suppress(Exception):
            from techsched_gym.solvers.jit import internals

            if Kernel.backend == BACKENDS[0]:
                return self.files.path(internals.cache_key(signature))
        return None

    def _new_dispatcher(self) -> "Dispatcher":
        if Kernel.backend != BACKENDS[0]:
            return numba.njit(cache=Kernel.backend == BACKENDS[1], **self.OPTIONS)(self.py_func)
        from techsched_gym.solvers.jit import internals

        return internals.new_dispatcher(self)

    def _compile_and_call(self, *arguments: object) -> Result:
        with HeldSignals():  # A handler's error must not count as a backend's.
            dispatcher = self.compile(signature_of(arguments))
        returns_number = self.py_func.__annotations__.get("return", "") in (None, bool, int, float)
        self._call = dispatcher if returns_number else partial(_call_with_signals_held, dispatcher)
        return self._call(*arguments)

    def compile(self, signature: Signature) -> "Dispatcher":
        """Compiles the function, or loads it from the cache, with the first backend that works.

        If none works, the fault is in the function, and the first backend's error is raised.
        """
        first = Kernel.backend
        errors: list[Exception] = []
        for backend in BACKENDS[BACKENDS.index(first) :]:
            if errors:
                Kernel.backend = backend
            try:
                dispatcher = self.dispatcher()
                dispatcher.compile(signature)
            except Exception as error:
                errors.append(error)
                continue
            if errors:
                cause = type(errors[0]).__name__
                logging.getLogger("techsched_gym").warning(
                    f"{first} does not work with numba {numba.__version__} ({cause}), so the "
                    f"solvers are compiled with {backend}. They give the same results, more slowly."
                )
            return dispatcher
        Kernel.backend = first
        raise errors[0]


def _call_with_signals_held(function: Callable[..., Result], *arguments: object) -> Result:
    """Calls a kernel whose result may hold an array or a named tuple.

    Numba's machine code asks a Python function for the class of such a result. A signal that came
    while the kernel ran would be handled in that function. If the handler raised an exception,
    numba would go on with a null pointer for the class, and crash the process.
    """
    with HeldSignals():
        return function(*arguments)


def signature_of(arguments: tuple[object, ...]) -> Signature:
    """Returns numba's types for the arguments of a call."""
    return tuple(map(numba.typeof, arguments))


@typeof_impl.register(Kernel)
def _type_of_kernel(called: Kernel[object], _context: object) -> object:
    """Tells numba what to compile where one kernel calls another."""
    if Kernel.backend != BACKENDS[0]:
        return numba.typeof(called.dispatcher())
    from techsched_gym.solvers.jit import internals

    return internals.callee_type(called)
