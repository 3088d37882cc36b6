"""Adds new hires and new task types to a workforce, for one plan. The file is not changed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from techsched_gym.files.tables.names import match_names, name_key, some
from techsched_gym.files.workforces import AnyWorkforce, WorkforceFile
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.model.workforce import Workforce
from techsched_gym.service.files.slips import near_miss
from techsched_gym.service.files.workforces import usual_durations

SLOW_STARTER = 0.75  # A hire gets the curve of the colleague at this quantile of first-job times.
MOST_TIMES_SLOWER = 4  # than after unlimited practice; a fit with forgetting can imply more


def _entries(new: Sequence[str]) -> Iterator[tuple[str, str | None]]:
    """Yields the name in each text `NAME` or `NAME=TYPE,TYPE`, and its list of types if any."""
    for text in [new] if isinstance(new, str) else new:
        name, has_types, types = str(text).partition("=")
        yield name.strip(), types if has_types else None


def with_hires(file: WorkforceFile, new: Sequence[str]) -> WorkforceFile:
    """Returns the file with these people as its last technicians, at a beginner's times.

    A name that the file already has is noted and passed over, so that it may stay in the settings
    after the next fit.
    """
    workforce, notes, hires = file.workforce, list(file.notes), dict[str, str]()
    for name, types in _entries(new):
        if not name:
            raise ValueError("--new takes a person's name, and got an empty one")
        if match_names([name], workforce.technicians)[0] >= 0:
            unused = "" if types is None else " Their rows there say which types they may do."
            notes.append(
                f"{name} is in the workforce file already, so --new is not needed.{unused}"
            )
            continue
        hires.setdefault(name_key(name), name)
        if meant := near_miss(name, workforce.technicians):
            notes.append(
                f"Warning: the new hire {name!r} may be a typing slip for {meant!r}. "
                "They are planned as two people."
            )
    if not hires:
        return replace(file, notes=notes)

    def longer(array: np.ndarray, row: object) -> np.ndarray:
        return np.concatenate([array, np.full((len(hires), *array.shape[1:]), row)])

    curves = _beginner_curves(file)
    limits = file.most_jobs_in_a_day[file.active & ~np.isnan(file.most_jobs_in_a_day)]
    return replace(
        _with_untried_pairs(file, longer),
        workforce=workforce.changed(
            **{name: longer(getattr(workforce, name), row) for name, row in curves.items()},
            qualified=longer(workforce.qualified, True),
            technicians=(*workforce.technicians, *hires.values()),
        ),
        active=longer(file.active, True),
        last_worked=(*file.last_worked, *[None] * len(hires)),
        most_jobs_in_a_day=longer(
            file.most_jobs_in_a_day, np.ceil(np.median(limits)) if len(limits) else np.nan
        ),
        notes=notes,
    )


def limit_hires(file: WorkforceFile, is_hire: Bools, new: Sequence[str]) -> WorkforceFile:
    """Returns the file in which a hire who was given with a list of types may do only those."""
    workforce, listed = file.workforce, np.zeros_like(file.workforce.qualified)
    for name, types in _entries(new):
        (k,) = match_names([name], workforce.technicians)
        if types is not None and is_hire[k]:
            listed[k, _listed_types(name, types, workforce.task_types)] = True
    if not listed.any():
        return file
    qualified = np.where(listed.any(axis=1, keepdims=True), listed, workforce.qualified)
    return replace(file, workforce=workforce.changed(qualified=qualified))


def _listed_types(name: str, text: str, known: Sequence[str]) -> list[int]:
    """Returns the types in a list with commas. A type's own name may have commas too."""
    pieces, found = [piece for piece in text.split(",") if piece.strip()], []
    if not pieces:
        raise ValueError(f"--new {name}= lists no task type; write it as in {name}={known[0]}")
    while pieces:
        matches = match_names(
            [",".join(pieces[: i + 1]).strip() for i in range(len(pieces))], known
        )
        if (matches < 0).all():
            meant = near_miss(unknown := pieces[0].strip(), known)
            advice = f"did you mean {meant!r}?" if meant else f"the workforce has {some(known)}"
            raise ValueError(f"--new {name}: unknown task type {unknown!r}; {advice}")
        longest = np.flatnonzero(matches >= 0)[-1]
        found.append(int(matches[longest]))
        pieces = pieces[longest + 1 :]
    return found


def unlimited_hires(new: Sequence[str]) -> list[str]:
    """Returns the names that were never given with a list of types."""
    limited = {name_key(name) for name, types in _entries(new) if types is not None}
    return [name for name, _ in _entries(new) if name_key(name) not in limited]


def _with_untried_pairs(
    file: WorkforceFile, extended: Callable[[np.ndarray, object], np.ndarray]
) -> WorkforceFile:
    """Returns the file with its (K, R) arrays `extended` by pairs that have no jobs."""
    return replace(
        file,
        jobs=extended(file.jobs, 0.0),
        untried=extended(file.untried, True),
        uncertainty_percent=extended(file.uncertainty_percent, np.nan),
    )


def _beginner_curves(file: WorkforceFile) -> dict[str, Floats]:
    """Returns (R,) for each curve parameter: a slow starter's curve, at their first job."""
    workforce, experience = file.workforce, _first_experience(file)
    first_time = workforce.service_time(experience)
    practised = workforce.qualified & ~file.untried
    practised = np.where(practised.any(axis=0), practised, workforce.qualified)
    times = np.where(practised, first_time, np.nan)
    slow = np.nanquantile(times, SLOW_STARTER, axis=0, method="higher")
    # On a noisy log, even that colleague can be quicker than those who do most of the work.
    slow = np.clip(usual_durations(file), slow, np.nanmax(times, axis=0))
    models = np.where(times >= slow, times, np.inf).argmin(axis=0), np.arange(len(slow))
    curves = {name: getattr(workforce, name) for name in workforce.parameters}
    return {name: values[models] for name, values in (curves | {"experience": experience}).items()}


def _first_experience(file: WorkforceFile) -> Floats:
    """Returns (K, R): the experience with which each pair began its first job in the log.

    If the file does not count jobs, it is the least that De Jong's curve allows, or the experience
    at which the hyperbolic curve gives twice the time that unlimited practice would.
    """
    workforce = file.workforce
    now, before = workforce.experience, workforce.experience - file.jobs
    if not isinstance(workforce, Workforce):
        return np.fmax(before, 1.0)
    learning = np.where(workforce.learning > 0, workforce.learning, now)
    least = learning / (MOST_TIMES_SLOWER - 1)
    return np.minimum(np.where(np.isnan(before), learning, np.maximum(before, least)), now)


def with_new_types(file: WorkforceFile, durations: Mapping[str, float]) -> WorkforceFile:
    """Returns the file with these types last. Anyone may try one, and takes its usual duration."""
    if not durations:
        return file
    workforce: AnyWorkforce = file.workforce
    time = np.array([*durations.values()])
    flat = {
        "max_rate": 1 / time,
        "min_time": time,
        "novice_time": 0,
        "learning": 0,
        "experience": 1,
    }

    def wider(array: np.ndarray, columns: object) -> np.ndarray:
        return np.hstack([array, np.full((len(array), len(time)), columns)])

    return replace(
        _with_untried_pairs(file, wider),
        workforce=workforce.changed(
            **{name: wider(getattr(workforce, name), flat[name]) for name in workforce.parameters},
            qualified=wider(workforce.qualified, True),
            task_types=(*workforce.task_types, *durations),
        ),
    )
