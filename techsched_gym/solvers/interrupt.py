"""When Ctrl-C takes effect: soon in a long call to native code, and never where it does harm."""

import _signal  # type: ignore[import-not-found]  # `signal` takes ten times as long, on its enums.
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from types import FrameType
from typing import ClassVar, TypeVar

Result = TypeVar("Result")

POLL_SECONDS, POLLS_AFTER_STOP = 0.05, 20
_SIGNALS = range(1, min(_signal.NSIG, 32))  # The rest are real-time signals.


class HeldSignals:
    """A block in which Python's signal handlers do not run. They run when it ends.

    A handler can raise an exception between any two lines of the main thread, as that of Ctrl-C
    does. On another thread, or inside another such block, this one does nothing.
    """

    _outermost: ClassVar["HeldSignals | None"] = None

    def __init__(self) -> None:
        self._handlers: dict[int, Callable[[int, FrameType | None], object]] = {}
        self._arrived: dict[int, FrameType | None] = {}
        self._error: Exception | None = None

    def __enter__(self) -> None:
        if HeldSignals._outermost or not _is_main_thread():
            return
        try:
            HeldSignals._outermost = self
            for number in _SIGNALS:
                if callable(handler := _signal.getsignal(number)):
                    self._handlers[number] = handler
                    _signal.signal(number, self._receive)
        except BaseException:  # A signal came before its handler was replaced.
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        if HeldSignals._outermost is not self:
            return
        try:
            for number, handler in self._handlers.items():
                if _signal.getsignal(number) == self._receive:  # A handler may have set another.
                    _signal.signal(number, handler)
        finally:
            HeldSignals._outermost = None
        self._run_handlers()
        if self._error:
            raise self._error

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if HeldSignals._outermost is self:
            self._arrived[number] = frame
        else:
            self._handlers[number](number, frame)

    def _run_handlers(self) -> None:
        while self._arrived:
            number, frame = self._arrived.popitem()
            self._handlers[number](number, frame)

    @classmethod
    def let_through(cls, keep_errors: bool = False) -> None:
        """Runs the handlers of the signals so far, at a point where an exception does no harm.

        With `keep_errors`, an `Exception`, which `KeyboardInterrupt` is not, is raised only at the
        block's end. That is for callers who would take it for an error of their own.
        """
        if (block := cls._outermost) and _is_main_thread():
            try:
                block._run_handlers()
            except Exception as error:
                if not keep_errors:
                    raise
                block._error = error


if hasattr(os, "register_at_fork"):  # A child that another thread forks never leaves the block.
    os.register_at_fork(after_in_child=lambda: setattr(HeldSignals, "_outermost", None))


def _is_main_thread() -> bool:
    """Returns whether this is the only thread on which Python handles signals."""
    return threading.get_ident() == threading.main_thread().ident


def interruptible(work: Callable[[], Result], stop: Callable[[], object]) -> Result:
    """Runs `work` on another thread, waits for it, and returns its result.

    `work` must release the global interpreter lock. If the wait is interrupted, `stop` is called
    repeatedly until the work ends or a second has passed, and the interruption is raised again.
    """
    if not _is_main_thread():
        return work()
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    with HeldSignals():  # An exception inside `threading` can leave one of its locks taken.
        threading.Thread(target=run, daemon=True).start()
        try:
            while not wait([future], POLL_SECONDS).done:
                HeldSignals.let_through()
        except BaseException:
            for _ in range(POLLS_AFTER_STOP):
                stop()
                if wait([future], POLL_SECONDS).done:
                    break
            raise
    return future.result()
