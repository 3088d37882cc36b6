"""Writes a folder with a day sheet for each person, and replaces no file but such a sheet."""

import hashlib
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from techsched_gym.files.atomic import PathLike, check_output
from techsched_gym.files.tables.names import name_key, some
from techsched_gym.service.sheets.day_sheet import write_own_sheet
from techsched_gym.service.sheets.sheet_contents import DaySheet

MAX_NAME = 50  # characters, of up to four bytes each; file systems allow 255 bytes
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?")


def write_sheet_folder(
    sheet: DaySheet, everyone: Sequence[str], folder: PathLike
) -> dict[str, Path]:
    """Writes a sheet for each person who works today, and returns the files by name.

    Any other of `everyone` who has an earlier sheet there gets one that says they have no jobs.
    """
    working = {person.name for person in sheet.people}
    earlier = set(filter(_is_own_sheet, Path(folder).glob("*.html")))
    paths = {name: Path(folder, file) for name, file in file_names(everyone).items()}
    paths = {name: path for name, path in paths.items() if name in working or _is_own_sheet(path)}
    for name, path in paths.items():
        check_output(path)
        if path.exists() and not _is_own_sheet(path):
            raise ValueError(
                f"{path} is not a day sheet that was written for {name}, and is never "
                "overwritten; move it, or choose another folder"
            )
    for name, path in paths.items():
        write_own_sheet(sheet, name, path, _signature(path))
    written = {name_key(path.name) for path in paths.values()}
    if others := sorted(path.name for path in earlier if name_key(path.name) not in written):
        warnings.warn(
            f"{folder} also has sheets of an earlier plan, for people who are not in this one: "
            f"{some(others)}. They are left as they were.",
            stacklevel=3,
        )
    return paths


def file_names(names: Sequence[str]) -> dict[str, str]:
    """Returns a file name for each person that is valid and distinct on every usual system.

    A name that has to be changed, or is like another, gets a code that depends on that name alone.
    One person's file therefore never becomes another's when people join or leave.
    """
    uses, files = Counter(map(name_key, names)), {}
    for name in names:
        safe = "".join(
            x if unicodedata.category(x)[0] in "LMN" or x in " .,'()-" else "_" for x in name
        )
        stem = safe[:MAX_NAME].lstrip(" .-")
        if stem != name or uses[name_key(name)] > 1 or _WINDOWS_DEVICE.fullmatch(name_key(name)):
            code = hashlib.blake2b(name.encode(errors="replace"), digest_size=4).hexdigest()
            stem = f"{stem.replace('.', '_')}_{code}"
        files[name] = f"{stem}.html"
    return files


def _signature(path: Path) -> str:
    """Returns the line that marks a sheet. It has the file's name, so a renamed copy lacks it."""
    return f"<!-- TechSched replaces this sheet while it is named {quote(name_key(path.name))} -->"


def _is_own_sheet(path: Path) -> bool:
    try:
        return path.is_file() and _signature(path).encode() in path.read_bytes()
    except (OSError, UnicodeError):
        return False
