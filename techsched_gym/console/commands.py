"""Turns a plain function into a command."""

import inspect
import io
import sys
import warnings
from collections.abc import Callable, Mapping

import typer

from techsched_gym.console import options
from techsched_gym.console.output import note, print_summary
from techsched_gym.console.pipes import ignore_closed_pipes
from techsched_gym.console.signals import Stopped
from techsched_gym.extras import MissingExtraError
from techsched_gym.model import memory

Command = Callable[..., Mapping[str, object] | None]
_SIZES = "the numbers of technicians, task types, tasks, days or episodes"


def command(function: Command, group: Mapping[str, object] | None = None) -> Callable[..., None]:
    """Returns a wrapper of the function that typer can run as a command.

    The command has the function's named parameters, `--json`, and the options in `group`, which
    come from `option_group`. Those of the group that the user gives become the function's
    `**keywords`. A function that takes `**env_kwargs` gets the environment's options as its group.

    If the function returns a summary, it is printed. Bad input or a lack of memory ends in one
    message and exit status 2. A command that raises `Stopped` ends with 128 plus the signal's
    number.
    """
    signature = inspect.signature(function).parameters
    own = [p for p in signature.values() if p.kind is not p.VAR_KEYWORD]
    takes_env = "env_kwargs" in signature
    grouped = options.ENV_OPTIONS if takes_env else group or {}
    added = grouped if "as_json" in signature else {"as_json": options.AsJson, **grouped}

    def run(**values: object) -> None:
        as_json = values["as_json"] if "as_json" in signature else values.pop("as_json")
        given = {name: value for name in grouped if (value := values.pop(name)) is not None}
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # A code page may lack some letters.
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
                if takes_env:
                    given = options.env_arguments(str(values["env"]), given)
                summary = function(**values, **options.with_columns(given))
        except (ValueError, OSError, MissingExtraError, MemoryError) as error:
            cause = memory.exhausted(_SIZES, error) if isinstance(error, MemoryError) else error
            note(f"Error: {cause}")
            for remark in getattr(error, "__notes__", ()):
                note(remark)
            raise typer.Exit(2) from None
        except Stopped as stop:
            note(str(stop))
            raise typer.Exit(stop.exit_status) from None
        if summary is not None:
            print_summary(summary, bool(as_json))

    keyword = inspect.Parameter.KEYWORD_ONLY
    extra = [
        inspect.Parameter(
            name, keyword, default=False if name == "as_json" else None, annotation=kind
        )
        for name, kind in added.items()
    ]
    run.__signature__ = inspect.Signature([*own, *extra])  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in (*own, *extra)}
    run.__name__, run.__doc__ = function.__name__, function.__doc__
    return run


def application(description: str | None = None) -> typer.Typer:
    """Returns a typer application. One with a description shows its help if given no command."""
    return typer.Typer(
        help=description,
        no_args_is_help=bool(description),
        add_completion=False,
        pretty_exceptions_enable=False,
    )


def run_script(function: Command) -> None:
    """Runs the function as a script's only command."""
    ignore_closed_pipes()
    app = application()
    app.command()(command(function))
    app()
