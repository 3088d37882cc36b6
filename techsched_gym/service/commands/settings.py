"""Takes defaults for the options of `fit` and `plan` from a settings file."""

import inspect
from collections.abc import Callable
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

import typer
from typer.core import TyperCommand

from techsched_gym.console.commands import command
from techsched_gym.console.options import TABLE_OPTIONS, flag, option_group, with_columns
from techsched_gym.console.output import note
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks
from techsched_gym.service.commands.fit import fit
from techsched_gym.service.commands.plan import PLAN_OPTIONS, plan, plan_arguments
from techsched_gym.service.files.settings import DEFAULT_FILE, Value, read_section

SETTINGS_OPTIONS = option_group(
    "Settings",
    settings=(
        Path,
        f"A file of defaults for these options. Default: {DEFAULT_FILE}, if it exists.",
    ),
    no_settings=(bool, "Read no settings file."),
)
OPTIONS = {"fit": TABLE_OPTIONS, "plan": PLAN_OPTIONS | TABLE_OPTIONS}
_FUNCTIONS: dict[str, Callable[..., None]] = {"fit": fit, "plan": plan}
_ONLY_FOR_COMMANDS = ("out", "report", "report_each", "plot", "json", "fresh")


class CommandWithSettings(TyperCommand):
    """Adds the settings file's options to the command line, unless it has them already."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            words = _with_settings(str(self.name), args)
        except (ValueError, OSError) as error:
            note(f"Error: {error}")
            raise typer.Exit(2) from None
        return super().parse_args(ctx, words)


def _with_settings(name: str, words: list[str]) -> list[str]:
    """Returns the command line without the options about settings, and with the settings."""
    given = {"--out" if word.startswith("-o") else word.partition("=")[0] for word in words}
    if "--help" in given:
        return words
    rest, path, remaining = list[str](), None, iter(words)
    for word in remaining:
        if word.partition("=")[0] == "--settings":
            path = word.partition("=")[2] or next(remaining, "")
            if not path:
                raise ValueError("--settings takes the name of a file")
        elif word != "--no-settings":
            rest.append(word)
    if "--no-settings" in given or (path is None and not DEFAULT_FILE.exists()):
        return rest

    file = Path(path or DEFAULT_FILE)
    settings = read_section(file, name, _kinds(name))
    used = {flag(key): value for key, value in settings.items() if flag(key) not in given}
    names = ", ".join(option.removeprefix("--") for option in used)
    note(f"Used the settings in {file}: {names or f'it adds nothing under [{name}]'}.")
    return [word for option, value in used.items() for word in _words(option, value)] + rest


def _words(option: str, value: Value) -> list[str]:
    """Returns the words that give an option this value."""
    if isinstance(value, bool):
        return [option] * value
    values = value if isinstance(value, list) else [str(value)]
    return [word for one in values for word in (option, one)]


def _kinds(name: str) -> dict[str, type]:
    """Returns the type of each of a command's options. That of a repeatable option is `list`."""
    kinds, signature = {}, inspect.signature(command(_FUNCTIONS[name], OPTIONS[name]))
    for parameter in signature.parameters.values():
        kind, declaration = get_args(parameter.annotation)
        if isinstance(declaration, typer.models.OptionInfo):
            kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
            kinds[parameter.name.removeprefix("as_")] = get_origin(kind) or kind
    return kinds


def read_settings(name: str, path: PathLike = DEFAULT_FILE) -> dict[str, Any]:
    """Reads a settings file, as keyword arguments for the function `fit` or `plan`.

    Unlike the commands, those functions never look for such a file by themselves.

    Args:
        name: `"fit"` or `"plan"`.
        path: The settings file.

    Returns:
        The options under that heading, without those that name the command's output.

    Raises:
        FileNotFoundError: If there is no such file.
        ValueError: If the file is not TOML, or has an unknown option or a value of the wrong kind.

    Examples:
        >>> from pathlib import Path
        >>> from techsched_gym.cli import read_settings
        >>> _ = Path("techsched.toml").write_text("[plan]\\ncapacity = 8\\nhours = ['Ana=6']")
        >>> read_settings("plan")
        {'capacity': 8.0, 'hours': {'Ana': 6.0}}
    """
    checks.option("name", name, OPTIONS)
    settings = read_section(path, name, _kinds(name))
    arguments = with_columns({k: v for k, v in settings.items() if k not in _ONLY_FOR_COMMANDS})
    return plan_arguments(arguments) if name == "plan" else arguments
