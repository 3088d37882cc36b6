"""Stops a long command on Ctrl-C, SIGTERM or SIGHUP without losing its work.

Inside `saving_on_stop`, a signal raises an exception at once, the work so far is saved, and the
command ends with `Stopped`. Code that must not be interrupted postpones the signal until it ends.
"""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# A signal that follows another this closely is the same request. For example, `timeout` signals
# both the process and its group.
REPEAT_SECONDS = 1.0
# SIGHUP, which Windows lacks, comes when the terminal is closed.
_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class Stopped(KeyboardInterrupt):
    """A signal has ended the command. The message says what was kept, and how to go on."""

    def __init__(self, outcome: str, signal_number: int = signal.SIGINT) -> None:
        name = "Ctrl-C" if signal_number == signal.SIGINT else signal.Signals(signal_number).name
        super().__init__(f"Stopped by {name}. {outcome}")
        self.exit_status = 128 + signal_number  # This is the status that a shell reports.


@dataclass
class _SignalState:
    received: int | None = None  # The number of the first signal.
    received_at: float = 0.0
    postponed: bool = False
    uninterrupted: bool = False


_state = _SignalState()


def _on_signal(number: int, frame: object) -> None:
    if _state.received is None:
        _state.received, _state.received_at = number, time.monotonic()
        must_wait = _state.postponed
    else:
        must_wait = time.monotonic() - _state.received_at < REPEAT_SECONDS
    if not must_wait and not _state.uninterrupted:
        raise KeyboardInterrupt


@contextmanager
def _handlers_installed(on_signal: Callable[[int, object], None] = _on_signal) -> Iterator[None]:
    in_main_thread = threading.current_thread() is threading.main_thread()
    earlier = {
        number: signal.signal(number, on_signal)
        for number in _SIGNALS
        # A signal that the process was told to ignore, as a background job is, stays ignored.
        if in_main_thread and signal.getsignal(number) not in (signal.SIG_IGN, None, _on_signal)
    }
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if earlier:
            _state.received = None


@contextmanager
def saving_on_stop(save: Callable[[], str]) -> Iterator[None]:
    """If a signal ends the block, calls `save` and raises `Stopped` with the text that it returns.

    No further signal interrupts `save`. Where blocks are nested, only the innermost one saves.
    """
    with _handlers_installed():
        try:
            yield
        except (Stopped, OSError):
            raise
        except BaseException as error:
            # Compiled code and imports can turn the interrupt into an error of another type.
            if _state.received is None and not isinstance(error, KeyboardInterrupt):
                raise
            _state.uninterrupted = True
            raise Stopped(save(), _state.received or signal.SIGINT) from None
        finally:
            _state.postponed = _state.uninterrupted = False


@contextmanager
def finishing_first(outcome: str) -> Iterator[None]:
    """Lets a short block finish, and then raises `Stopped` with `outcome` if a signal came."""
    received: list[int] = []
    with _handlers_installed(lambda number, frame: received.append(number)):
        yield
    if received:
        raise Stopped(outcome, received[0])


def postpone_stop() -> None:
    """Makes a first signal wait for `allow_stop`. A second signal still interrupts at once."""
    _state.postponed = True


def allow_stop() -> None:
    """Raises the interrupt of a signal that has been waiting, or that a library caught."""
    _state.postponed = False
    if _state.received is not None:
        raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Makes all signals wait until the block ends. It is for short steps, such as a write."""
    _state.uninterrupted = True
    try:
        yield
    finally:
        _state.uninterrupted = False
    allow_stop()
