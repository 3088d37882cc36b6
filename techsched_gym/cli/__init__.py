"""The `techsched` command. Its modules import the heavy parts late, so that `--help` is quick."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from techsched_gym import __version__
from techsched_gym.agents import registry
from techsched_gym.cli.benchmark import benchmark
from techsched_gym.cli.benchmark_arguments import BenchmarkCommand
from techsched_gym.cli.compile import compile
from techsched_gym.cli.record import record
from techsched_gym.cli.reproduce import STUDY_OPTIONS, reproduce
from techsched_gym.console.commands import application, command
from techsched_gym.console.pipes import ignore_closed_pipes
from techsched_gym.service.commands.example import example
from techsched_gym.service.commands.fit import fit
from techsched_gym.service.commands.plan import plan
from techsched_gym.service.commands.settings import (
    OPTIONS,
    SETTINGS_OPTIONS,
    CommandWithSettings,
    read_settings,
)

__all__ = ["app", "main", "read_settings"]

app = application("Schedule technicians who get faster with experience.")
app.command(cls=BenchmarkCommand)(command(benchmark))
app.command()(command(reproduce, STUDY_OPTIONS))
app.command()(command(record))
for _function in (fit, plan):
    _group = OPTIONS[_function.__name__] | SETTINGS_OPTIONS
    app.command(cls=CommandWithSettings)(command(_function, _group))
app.command()(command(example))
app.command()(command(compile))

_train = application("Train a policy and save it.")
for _name, _module in registry.trainers().items():
    _train.command(_name)(command(import_module(_module).train))
app.add_typer(_train, name="train")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"techsched {__version__}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the version."
)


@app.callback()
def _options(version: Annotated[bool, _VERSION] = False) -> None:
    """The options that come before a command."""


def main() -> None:
    """Runs the `techsched` command."""
    ignore_closed_pipes()
    if sys.argv[1:2] == ["plan"]:
        _collect_garbage_rarely()
    app(prog_name="techsched")


def _collect_garbage_rarely() -> None:
    """Saves about a fifth of a short run, which is spent on the objects of numba and pandas.

    It skips the collection at exit, so it is not for a command that runs a user's own code. That
    code may rely on the collection to close its files.
    """
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
