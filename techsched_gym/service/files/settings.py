"""Reads the settings file, which has defaults for the options of `fit` and `plan`."""

import datetime
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

from techsched_gym.files.atomic import PathLike
from techsched_gym.service.files.slips import near_miss

DEFAULT_FILE = Path("techsched.toml")
COMMANDS = ("fit", "plan")

Value = bool | float | str | Path | list[str]
# What each kind of option takes, in words.
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a text in quotes",
    Path: "a file's name in quotes",
    list: 'a list, such as ["a", "b"]',
}


def read_section(path: PathLike, command: str, kinds: Mapping[str, type]) -> dict[str, Value]:
    """Returns the options under a command's heading, in the form that a command line gives them.

    Args:
        path: The settings file. The files that it names are relative to its folder.
        command: `fit` or `plan`.
        kinds: The type of each of the command's options, by its name with underscores.
    """
    text = _read_text(path := Path(path))

    def fail(key: str, problem: str, heading: str = f"[{command}") -> NoReturn:
        """Stops with the line of a key, which is the first such key under its heading."""
        pattern = re.compile(rf"^[ \t]*(?:\[(?:\w+\.)?)?[\"']?{re.escape(key)}\b", re.MULTILINE)
        match = pattern.search(text, max(text.find(heading), 0))
        line = text.count("\n", 0, match.start()) + 1 if match else None
        raise ValueError(f"{path}{f', line {line}' if line else ''}: {key} {problem}")

    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path} is not valid TOML: {error}. Write each option as name = value, with "
            "a text or a file's name in 'single quotes'"
        ) from None
    for key, value in content.items():
        if key not in COMMANDS or not isinstance(value, dict):
            fail(key, "is not understood; put each option under [fit] or [plan]", heading="")
    options: dict[str, Value] = {}
    for key, value in content.get(command, {}).items():
        name = key.lstrip("-").replace("-", "_")
        if name not in kinds:
            meant = near_miss(name, [*kinds])
            advice = f"; it is probably a slip for {meant.replace('_', '-')}" if meant else ""
            fail(key, f"is not an option of {command}{advice}")
        if name in options:
            fail(key, "is given twice")
        if (converted := _converted(value, kinds[name])) is None:
            fail(key, f"must be {_KINDS[kinds[name]]}, and is {value!r}")
        if isinstance(converted, Path):
            converted = path.parent / converted.expanduser()
        options[name] = converted
    return options


def _converted(value: object, kind: type) -> Value | None:
    """Returns a TOML value as an option of this kind, or None if it cannot be one."""
    if isinstance(value, bool) or kind is bool:
        return value if isinstance(value, bool) and kind is bool else None
    if kind is list:
        if isinstance(value, dict):  # as in hours = { Ana = 6.5 } or new = { Dee = ["gas"] }
            lists = {name: x if isinstance(x, list) else [x] for name, x in value.items()}
            return [f"{name}={','.join(map(str, entries))}" for name, entries in lists.items()]
        entries = value if isinstance(value, list) else [value]
        return [*map(str, entries)] if all(isinstance(x, str | int) for x in entries) else None
    if kind is str and isinstance(value, list):  # as in depot = [48.15, 11.55]
        return ",".join(map(str, value))
    accepted = {int: int, float: int | float, Path: str, str: str | int | float}[kind]
    if kind is str and isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return kind(value) if isinstance(value, accepted) else None  # type: ignore[arg-type]


def _read_text(path: Path) -> str:
    if not path.is_file():
        raise FileNotFoundError(f"there is no settings file {path}")
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ValueError(f"{path}, line {line}: save the file as UTF-8") from None
