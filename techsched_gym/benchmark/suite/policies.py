"""Decides which of a user's policies run on each id of a suite."""

import glob
import json
import os
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from techsched_gym.agents.registry import ROUTING, SCHEDULING
from techsched_gym.agents.specs import FILE_SUFFIXES, AgentMaker, Spec
from techsched_gym.benchmark.evaluation import label_of
from techsched_gym.benchmark.suite.definition import Suite
from techsched_gym.files.arrays import load_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model import checks

TrainingSeeds = Spec | PathLike | Sequence[Spec | PathLike]
Policies = TrainingSeeds | Mapping[str, TrainingSeeds]
_FOR_ONE_ID = re.compile(r"([\w-]+-v\d+)=(.*)")


class Assignment(NamedTuple):
    """The policies to run on each id, by their names, and why any other id has none."""

    policies: dict[str, dict[str, Spec]]
    left_out: dict[str, str]


def assign(given: Policies, suite: Suite) -> Assignment:
    """Returns the policies of each id. It loads each once, so a bad one is refused before any run.

    Policies that are given for an id run on that id. The others run on all remaining ids, unless
    their files were trained on different ids: then each runs on its own.
    """
    general, by_id = _split(given)
    for env_id in by_id:
        checks.option(f"id of {suite.title}:", env_id, suite.ids)
    every = [*general, *(spec for specs in by_id.values() for spec in specs)]
    if not every:
        raise ValueError("the list of agents is empty")
    kinds = {id(spec): _kinds_of(spec) for spec in every}
    trained = [_trained_on(spec) for spec in general]
    no_policy = "no policy was given for it"
    if len({*trained} - {None}) > 1:
        for spec, trained_on in zip(general, trained, strict=True):
            if trained_on not in suite.ids:
                raise ValueError(
                    f"the policies were trained on different ids, but {label_of(spec)} records "
                    f"none of the suite's; give it as ID={label_of(spec)}"
                )
        by_id = {
            env_id: [spec for spec, own in zip(general, trained, strict=True) if own == env_id]
            + by_id.get(env_id, [])
            for env_id in suite.ids
        }
        general, no_policy = [], "no policy was trained on it or given for it"
    policies, left_out = {}, {}
    for entry in suite.entries:
        specs = by_id.get(entry.env_id, general)
        named, kind = _named(specs), ROUTING if entry.has_routes else SCHEDULING
        if not specs:
            left_out[entry.env_id] = no_policy
        elif unsuited := [name for name, spec in named.items() if kind not in kinds[id(spec)]]:
            left_out[entry.env_id] = f"{unsuited[0]} is not a {kind} policy"
        else:
            policies[entry.env_id] = named
    return Assignment(policies, left_out)


def _split(given: Policies) -> tuple[list[Spec], dict[str, list[Spec]]]:
    """Returns the policies that are not for a particular id, and the others by id."""
    if isinstance(given, Mapping):
        return [], {
            env_id: [spec for item in _listed(items) for spec in _expanded(item)]
            for env_id, items in given.items()
        }
    general: list[Spec] = []
    by_id: dict[str, list[Spec]] = {}
    for item in _listed(given):
        if isinstance(item, str) and (match := _FOR_ONE_ID.fullmatch(item)):
            by_id.setdefault(match[1], []).extend(_expanded(match[2]))
        else:
            general += _expanded(item)
    return general, by_id


def _listed(given: TrainingSeeds) -> list[Spec]:
    """Returns one policy, or any iterable of them, as a list in which paths are strings."""
    is_several = isinstance(given, Iterable) and not (isinstance(given, str) or callable(given))
    items: list[Spec] = list(given) if is_several else [given]  # type: ignore[arg-type, list-item]
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]


def _expanded(spec: Spec) -> list[Spec]:
    """Returns the files that match a pattern, or else the spec alone."""
    if not isinstance(spec, str) or glob.escape(spec) == spec or Path(spec).exists():
        return [spec]
    if not (paths := sorted(glob.glob(spec))):  # noqa: PTH207, since a pattern may be absolute
        raise ValueError(f"no file matches {spec}")
    return [*paths]


def _kinds_of(spec: Spec) -> set[str]:
    """Returns the kinds of problem that the spec loads for. It must load for one."""
    kinds = set()
    for kind in (SCHEDULING, ROUTING):
        with suppress(ValueError):
            AgentMaker(spec, kind)
            kinds.add(kind)
    if not kinds:
        AgentMaker(spec, None)  # This says what is wrong with it.
    return kinds


def _trained_on(spec: Spec) -> str | None:
    """Returns the id on which a policy file says that it was trained, if it says so."""
    settings = None
    if isinstance(spec, str) and spec.endswith(".npz"):
        settings = load_arrays(spec, None)[1].get("trained")
    if isinstance(spec, str) and spec.endswith(".zip"):
        with zipfile.ZipFile(spec) as model:
            settings = json.loads(model.read("data")).get("run_settings")
    return settings.get("env") if isinstance(settings, dict) else None


def _named(specs: Sequence[Spec]) -> dict[str, Spec]:
    """Returns one id's policies by name, after checking that they can be training seeds."""
    labels = [label_of(spec) for spec in specs]
    seen: set[object] = set()
    for label, spec in zip(labels, specs, strict=True):
        is_file = isinstance(spec, str) and spec.endswith(FILE_SUFFIXES)
        if len(specs) > 1 and isinstance(spec, str) and not is_file and ":" not in spec:
            raise ValueError(
                f"in a suite, several agents are the training seeds of one method, and {spec} "
                f"cannot be one of them; to compare with it, use --against {spec}"
            )
        key = Path(label).resolve() if is_file else spec if isinstance(spec, str) else id(spec)
        if key in seen:
            raise ValueError(f"{label} is given twice, but it can count as only one training seed")
        seen.add(key)
    if len(set(labels)) < len(labels):
        labels = [f"{label} {i}" for i, label in enumerate(labels, 1)]
    return dict(zip(labels, specs, strict=True))
