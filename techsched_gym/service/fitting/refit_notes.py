"""Tells the user which edits a refit kept, and what else changed in the workforce file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from techsched_gym.files.tables.durations import SECONDS_IN
from techsched_gym.files.tables.names import counted, some
from techsched_gym.service.files.fit_record import FIELDS, Pair
from techsched_gym.service.files.job_log import JobLog
from techsched_gym.service.fitting.edits import FILE_FIELDS, PERSON_FIELDS, Edits, jobs_by_pair
from techsched_gym.service.fitting.previous import KEPT, Previous

SHOWN = 10  # The most items that one sentence lists.
UNIT_OF_SECONDS = {float(seconds): unit for unit, seconds in SECONDS_IN.items()}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a refit did. The data frames hold the `FIELDS` of the new file, indexed by pair."""

    previous: Previous  # the earlier file
    edits: Edits  # the edits that were found in it
    log: JobLog  # the new log
    values: pd.DataFrame  # the values in the new file
    from_log: pd.DataFrame  # the values that the fit alone gives
    kept: pd.DataFrame  # whether each value is the user's
    by_hand: list[Pair]  # the added rows that stay as they were typed
    excluded: list[Pair]  # the fit's rows that are left out because the user deleted them


def describe_kept(outcome: Outcome) -> list[str]:
    """Returns a sentence for each kind of edit that was kept."""
    deleted, excluded = outcome.edits.deleted, outcome.excluded
    people = sorted({k for k, _ in excluded} & deleted.technicians)
    types = sorted({r for _, r in excluded} & deleted.task_types)
    rows = [(k, r) for k, r in excluded if k not in people and r not in types]
    kinds = {
        "out the technicians that you deleted": _listed(people),
        "out the task types that you deleted": _listed(types),
        "out the rows that you deleted": _pairs(rows),
        "the rows that you added": _pairs(outcome.by_hand),
        **{f"your {field}": _listed(_edits_of(outcome, field)) for field in FIELDS},
        "your own columns": _listed(list(outcome.previous.own_columns)),
    }
    return [f"Kept {kind}: {items}." for kind, items in kinds.items() if items]


def _edits_of(outcome: Outcome, field: str) -> list[str]:
    """Describes each kept value of the field, without repeats."""
    kept, edits = outcome.kept[field], list[str]()
    values, from_log = outcome.values[field][kept], outcome.from_log[field][kept]
    for (person, task_type), value, fitted in zip(values.index, values, from_log, strict=True):
        text = _shown(field, value)
        if field not in FILE_FIELDS:
            text += f" for {person}" if field in PERSON_FIELDS else f" for {person} on {task_type}"
        if not np.isnan(fitted) and fitted != value:
            text += f" (the log gives {_shown(field, fitted)})"
        edits.append(text)
    return list(dict.fromkeys(edits))


def _shown(field: str, value: float) -> str:
    """Returns a field's value as text."""
    if np.isnan(value):
        return "blank"
    if field == "time_unit":
        return UNIT_OF_SECONDS[value]
    return str(bool(value)) if field == "active" else f"{value:.4g}"


def describe_other_changes(outcome: Outcome) -> list[str]:
    """Returns notes on the edits that were not kept, and on rows that were added or removed."""
    previous, edits, log = outcome.previous, outcome.edits, outcome.log
    earlier, now = set(previous.pairs), set(outcome.values.index)
    notes = []
    recent = jobs_by_pair(log, log.dates[log.day] > edits.deleted.last_date)
    if worked := [pair for pair in outcome.excluded if pair in recent]:
        notes.append(
            f"Warning: the log has {'new ' * bool(edits.deleted.last_date)}jobs for rows that you "
            f"deleted: {_pairs(worked)}. Plans still give no such work. To allow it, add a row "
            "with the technician and the task type, and fit again."
        )
    added = {pair for pair, added in zip(previous.pairs, edits.added, strict=True) if added}
    if replaced := sorted(added - set(outcome.by_hand)):
        notes.append(
            f"The log has jobs for rows that you added, so their curves are fitted to those jobs: "
            f"{_pairs(replaced)}."
        )
    if edits.changed_duration.any():
        pairs = [previous.pairs[row] for row in np.flatnonzero(edits.changed_duration)]
        notes.append(
            f"Warning: did not keep your expected_duration for {_pairs(pairs)}, because plans do "
            f"not read that column. Change the curve: {', '.join(previous.kind.parameters)}."
        )
    for axis, noun, known in (0, "technician", log.technicians), (1, "task type", log.task_types):
        before, after = ({pair[axis] for pair in pairs} for pairs in (earlier, now))
        if new := sorted(after - before):
            notes.append(f"Added {counted(len(new), noun)} from the log: {some(new, SHOWN)}.")
        if gone := sorted(before - after - set(known)):
            notes.append(
                f"Removed {counted(len(gone), noun)} that the log does not have: "
                f"{some(gone, SHOWN)}."
            )
    people, types = ({pair[axis] for pair in earlier} for axis in (0, 1))
    if new_rows := sorted((k, r) for k, r in now - earlier if k in people and r in types):
        notes.append(f"Added rows that {previous.name} did not have: {_pairs(new_rows)}.")
    if edited := bool(outcome.kept.any(axis=None)):
        notes.append(f"To let a kept value follow the log again, take its name out of {KEPT}.")
    if previous.roster is None and (edited or outcome.excluded):
        notes.append(
            f"{previous.name} had no record of what was fitted, so its differences from the log "
            "were taken for your edits. Check them; --fresh starts again from the log alone."
        )
    return notes


def _pairs(pairs: Iterable[Pair]) -> str:
    return _listed([f"{person} on {task_type}" for person, task_type in pairs])


def _listed(items: Sequence[str]) -> str:
    """Joins the first few items with semicolons, and counts the rest."""
    rest = f"; and {len(items) - SHOWN:,} more" if len(items) > SHOWN else ""
    return "; ".join(items[:SHOWN]) + rest
