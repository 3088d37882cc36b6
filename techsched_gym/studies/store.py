"""Reads and writes a study's folder, which has its settings and a file for each finished piece."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from techsched_gym.benchmark.resources import Cost
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.files.atomic import replacing
from techsched_gym.model import checks
from techsched_gym.studies.base import Arrays, Piece, Study

FORMAT_VERSION = 1


class Store:
    """The finished pieces in a folder. It refuses a folder or a piece made with other settings."""

    def __init__(self, folder: Path, study: Study) -> None:
        self._folder, self._implied = folder, study.IMPLIED_SETTINGS
        self._settings = json.loads(json.dumps({"study": study.name, **study.settings()}))
        manifest = folder / "settings.json"
        if not manifest.exists():
            if folder.is_dir() and any(folder.glob("[!.]*")):
                raise ValueError(
                    f"{folder} holds files that are not a study's; choose another --out"
                )
            with replacing(manifest) as scratch:
                stored = {"format_version": FORMAT_VERSION, "settings": self._settings}
                scratch.write_text(json.dumps(stored, indent=2) + "\n", encoding="utf-8")
        try:
            stored = json.loads(manifest.read_text(encoding="utf-8"))
            newer, settings = stored["format_version"] > FORMAT_VERSION, dict(stored["settings"])
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{manifest} is damaged: {error}") from None
        if newer:
            raise ValueError(f"{manifest} has a newer format version; upgrade techsched-gym")
        self._check_settings(folder, settings)

    def _check_settings(self, source: Path, stored: Mapping[str, object]) -> None:
        checks.same_settings(f"{source} was made", {**self._implied, **stored}, self._settings)

    def _path(self, piece: Piece) -> Path:
        return self._folder / "pieces" / ("_".join(map(str, piece)) + ".npz")

    def __contains__(self, piece: Any) -> bool:
        return self._path(piece).exists()

    def save(self, piece: Piece, arrays: Arrays, cost: Cost) -> None:
        details = {"settings": self._settings, **cost._asdict()}
        save_arrays(self._path(piece), "piece", FORMAT_VERSION, arrays, **details)

    def load(self, piece: Piece) -> tuple[Arrays, Cost]:
        try:
            arrays, header = load_arrays(self._path(piece), "piece", FORMAT_VERSION)
        except ValueError as error:
            raise ValueError(f"{error}; delete it to have it run again") from None
        self._check_settings(self._path(piece), header["settings"])
        return arrays, Cost(header["seconds"], header.get("peak_memory"))
