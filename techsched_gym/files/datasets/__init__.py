"""Writes a Minari data set that is complete and valid after every episode."""

import json
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

import gymnasium
import h5py
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import DATASET_ID_RE
from minari.storage import get_dataset_path

from techsched_gym.files.atomic import check_output, replacing, write_error
from techsched_gym.files.datasets.pending_writes import PendingWrites

VERSION = version("techsched-gym")
_EPISODE_FIELDS = ("observations", "actions", "rewards", "terminations", "truncations", "infos")


class DatasetWriter:
    """Adds episodes to a new data set under `root`, which is Minari's own folder by default.

    Nothing is created before the first episode. Minari makes the empty data set, but its own
    writer is not used for episodes, because a failed write there destroys all the earlier ones.
    """

    def __init__(
        self, dataset_id: str, env: gymnasium.Env[object, object], agent: str, root: Path | None
    ) -> None:
        _check_id(dataset_id)
        self._id, self._env, self._agent = dataset_id, env, agent
        self._root: Path = get_dataset_path() if root is None else root.resolve()
        self.folder = self._root / dataset_id
        if os.path.lexists(self.folder):
            raise self._taken()
        self._episodes_file = self.folder / "data" / "main_data.hdf5"
        self._metadata_file = self.folder / "data" / "metadata.json"
        check_output(self._episodes_file)
        self.episodes = self.steps = 0  # that are stored

    def _taken(self) -> ValueError:
        return ValueError(f"{self.folder} exists, and is never overwritten; choose another version")

    def add(self, episode: EpisodeBuffer) -> None:
        """Stores the episode, or raises OSError and leaves the data set as it was."""
        created: list[Path] = []
        try:
            if not self.episodes:
                self._create(created)
            self._append(episode)
        except BaseException as error:
            for path in reversed(created):
                with suppress(OSError):
                    path.rmdir() if path.is_dir() else path.unlink()
            if isinstance(error, OSError):
                raise write_error(self.folder, error) from None
            raise

    def _create(self, created: list[Path]) -> None:
        """Copies an empty data set and its namespaces into place, listing what it adds."""
        with tempfile.TemporaryDirectory() as scratch:
            # Minari is told where to write only through an environment variable.
            with patch.dict(os.environ, MINARI_DATASETS_PATH=scratch), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "`(author|author_email|code_permalink)` is set")
                minari.create_dataset_from_buffers(
                    self._id,
                    [],
                    env=self._env,
                    eval_env=self._env,
                    algorithm_name=self._agent,
                    description=f"Episodes of {self._agent}, recorded by techsched {VERSION}.",
                )
            for folder in reversed(self._episodes_file.parents):
                if folder == self.folder or not folder.exists():
                    try:
                        folder.mkdir()  # Of several runs that began at once, only one succeeds.
                        created.append(folder)
                    except FileExistsError:
                        if folder == self.folder:
                            raise self._taken() from None
            for source in Path(scratch).rglob("*"):
                if not (target := self._root / source.relative_to(scratch)).exists():
                    created.append(target)
                    shutil.copyfile(source, target)

    def _append(self, episode: EpisodeBuffer) -> None:
        """Writes the episode and then, only if that succeeds, the new totals."""
        steps, pending = len(episode.rewards), PendingWrites(self._episodes_file)
        with h5py.File(pending, "r+") as file:
            group = file.create_group(f"episode_{self.episodes}")
            group.attrs.update(id=self.episodes, seed=episode.seed, total_steps=steps)
            _store_arrays(group, {name: getattr(episode, name) for name in _EPISODE_FIELDS})
        metadata = json.loads(self._metadata_file.read_text(encoding="utf-8")) | {
            "total_episodes": self.episodes + 1,
            "total_steps": self.steps + steps,
            "dataset_size": round(pending.seek(0, os.SEEK_END) / 1e6, 1),
        }
        with replacing(self._metadata_file) as scratch:
            scratch.write_text(json.dumps(metadata), encoding="utf-8")
            pending.commit()
        self.episodes, self.steps = self.episodes + 1, self.steps + steps


def _store_arrays(group: h5py.Group, arrays: Mapping[str, object]) -> None:
    """Stores arrays in Minari's layout: a group for each dict, and a growable first axis."""
    for name, value in arrays.items():
        if isinstance(value, Mapping):
            _store_arrays(group.create_group(name), value)
        else:
            array = np.asarray(value)
            group.create_dataset(name, data=array, chunks=True, maxshape=(None, *array.shape[1:]))


def _check_id(dataset_id: str) -> None:
    """Checks that Minari accepts the id, and says what is wrong with it otherwise."""
    parts = DATASET_ID_RE.fullmatch(dataset_id)
    if parts and parts["version"] is not None:
        return
    if stray := re.search(r"[^-\w/]", dataset_id):
        fault = f"contains {stray[0]!r}"
    elif not re.search(r"-v\d+$", dataset_id):
        fault = "does not end in a version"
    elif len(dataset_id.rpartition("/")[0]) == 1:
        fault = "has a namespace of only one character"
    else:
        fault = "has an empty namespace or name"
    raise ValueError(
        f"the data set's id {dataset_id!r} {fault}. Minari's rule is [namespace/]name-v0: only "
        "letters, digits, - and _, at least two characters in the namespace, and -v with a number "
        "at the end, as in techsched/planner-v0"
    )
