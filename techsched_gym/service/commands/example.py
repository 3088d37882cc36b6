"""`techsched example`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from techsched_gym.files.atomic import replacing
from techsched_gym.service.commands.writing import write_files


def example(
    folder: Annotated[Path, Argument(help="Where to put the files.")] = Path(),
    week: Annotated[
        bool, Option("--week", help="Write the tutorial's week, and not a single day.")
    ] = False,
) -> dict[str, str]:
    """Write a synthetic firm's job log, tasks and team."""
    contents = _read_folder("example")
    if week:
        log = contents["jobs.csv"]
        contents = _read_folder("example/week") | {"jobs.csv": log}
        contents["jobs-friday.csv"] = log + contents.pop("done.csv").partition(b"\n")[2]
    sources = {folder / name: content for name, content in contents.items()}
    for target, content in sources.items():
        if target.exists() and target.read_bytes() != content:
            raise ValueError(f"{target} exists, and is not overwritten; choose another folder")

    def write(target: Path) -> None:
        with replacing(target) as scratch:
            scratch.write_bytes(sources[target])

    write_files(dict.fromkeys(sources, write))
    return {"written": ", ".join(sorted(map(str, sources)))}


def _read_folder(name: str) -> dict[str, bytes]:
    """Returns the contents of the files in one of the package's folders, by their names."""
    entries = files("techsched_gym.service").joinpath(name).iterdir()
    return {entry.name: entry.read_bytes() for entry in entries if entry.is_file()}
