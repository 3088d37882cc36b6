"""Carries the user's edits from an earlier workforce file into a new fit's table."""

import numpy as np
import pandas as pd

from techsched_gym.files.tables.dates import iso_date
from techsched_gym.files.tables.durations import SECONDS_IN
from techsched_gym.files.tables.names import some
from techsched_gym.service.files.fit_record import COLUMN, FIELDS, Pair, Roster, write_record
from techsched_gym.service.files.job_log import JobLog
from techsched_gym.service.files.workforces import FORMULAS
from techsched_gym.service.fitting.edits import FILE_FIELDS, PERSON_FIELDS, Edits, find_edits
from techsched_gym.service.fitting.previous import ADDED, EMPTY_ROSTER, KEPT, Previous
from techsched_gym.service.fitting.refit_notes import UNIT_OF_SECONDS, Outcome

_NAMES = ["technician", "task_type"]


def with_record(table: pd.DataFrame, log: JobLog, deleted: Roster = EMPTY_ROSTER) -> pd.DataFrame:
    """Returns the table with the column from which the next refit finds the user's edits."""
    pairs = list(zip(table["technician"], table["task_type"], strict=True))
    roster = Roster(
        technicians=deleted.technicians.union(table["technician"]),
        task_types=deleted.task_types.union(table["task_type"]),
        pairs=deleted.pairs.union(pairs),
        last_date=int(log.dates[-1]),
    )
    return table.assign(**{COLUMN: write_record(pairs, _as_numbers(table).to_numpy(), roster)})


def _as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the table's `FIELDS` as floats, with the unit of time as its number of seconds."""
    values = table.reindex(columns=list(FIELDS))
    return values.assign(time_unit=values["time_unit"].map(SECONDS_IN)).astype(float)


def keep_edits(
    table: pd.DataFrame, log: JobLog, previous: Previous, seen_only: bool
) -> tuple[pd.DataFrame, Outcome]:
    """Applies the edits in the `previous` file to a new fit's table.

    Returns:
        The edited table, and what became of each edit.

    Raises:
        ValueError: If the edits cannot be applied to this log's table.
    """
    previous = previous.spelled_as(log)
    index = pd.MultiIndex.from_tuples(previous.pairs, names=_NAMES)
    if index.has_duplicates:
        raise ValueError(
            f"{previous.name} has two rows for {some(index[index.duplicated()][0])}, which are "
            "spelled differently but are the same in the log. Delete one, or give --fresh."
        )
    edits = find_edits(previous, log, seen_only)
    fitted = table.set_index(_NAMES)
    own = pd.DataFrame(previous.own_columns, index, dtype=object)
    added = pd.Series(edits.added, index)
    edited = (edits.changed | edits.listed).set_axis(index)

    # A row that the log does not give stays only if it holds something of the user's.
    excluded = _excluded(fitted.index, index, edits.deleted)
    worth_keeping = added | edited.drop(columns=list(FILE_FIELDS)).any(axis=1)
    worth_keeping |= (own != "").any(axis=1)
    carried = index[worth_keeping & ~index.isin(fitted.index)]
    pairs = fitted.index[~fitted.index.isin(excluded)].append(carried).sort_values()
    if pairs.empty:
        raise ValueError(
            f"every row that this log gives was deleted from {previous.name}. "
            "Write to another file, or replace it with --fresh."
        )

    rows = _fitted_rows(fitted, pairs)
    from_log = _as_numbers(rows)
    earlier = _in_unit(edits.values, log.unit).set_axis(index).reindex(pairs)
    kept = _kept_cells(edits, index, from_log, earlier)
    by_hand = added.reindex(pairs, fill_value=False) & ~(from_log["jobs"] > 0)
    # The log has nothing to say about these rows' curves, so they stay as they were.
    whole = by_hand | pairs.isin(carried)
    curve = list(previous.kind.parameters)
    if (whole | kept[curve].any(axis=1)).any() and not set(curve) <= set(fitted.columns):
        raise ValueError(
            f"{previous.name} has curves of another kind that were edited or added by hand. "
            "Give the --curve that it was fitted with, or replace it with --fresh."
        )
    values = from_log.copy()
    values.loc[whole, curve] = earlier.loc[whole, curve].fillna(from_log[curve])
    values.loc[whole, "jobs"] = earlier.loc[whole, "jobs"]
    absent = ~pairs.get_level_values(0).isin(log.technicians)
    values.loc[absent, list(PERSON_FIELDS)] = earlier.loc[absent, list(PERSON_FIELDS)]
    dropped_out = set(index[~added].get_level_values(0)) - set(log.technicians)
    values.loc[pairs.get_level_values(0).isin(dropped_out), "active"] = 0.0
    values = values.mask(kept, earlier)
    _extend_to_new_rows(values, kept, edits.unset.set_axis(index).reindex(pairs, fill_value=True))

    last_worked = pd.Series(previous.last_worked, index).reindex(pairs)[absent].dropna()
    rows.loc[last_worked.index, "last_worked"] = [iso_date(day) for day in last_worked]
    rows = _with_values(rows, values, previous.name).join(own.reindex(pairs, fill_value=""))
    if (marks := kept.assign(**{ADDED: by_hand})).any(axis=None):
        rows[KEPT] = [" ".join(marks.columns[row]) for row in marks.to_numpy()]
    outcome = Outcome(previous, edits, log, values, from_log, kept, list(pairs[by_hand]), excluded)
    deleted = edits.deleted._replace(pairs=edits.deleted.pairs.union(excluded))
    return with_record(rows.reset_index(), log, deleted), outcome


def _excluded(fitted: pd.Index, earlier: pd.Index, deleted: Roster) -> list[Pair]:
    """Returns the new fit's pairs whose row, person or type the user has deleted."""
    return [
        pair
        for pair in fitted[~fitted.isin(earlier)]
        if pair in deleted.pairs or pair[0] in deleted.technicians or pair[1] in deleted.task_types
    ]


def _fitted_rows(fitted: pd.DataFrame, pairs: pd.Index) -> pd.DataFrame:
    """Returns the pairs' rows. An unfitted pair gets the values of its person and of the log."""
    rows = fitted.reindex(pairs)
    of_person = ["last_worked", *PERSON_FIELDS]
    by_person = fitted[of_person].groupby(level=0).first().reindex(pairs.get_level_values(0))
    rows[of_person] = by_person.set_axis(pairs)
    for column in fitted.columns[fitted.columns.get_loc("absence_share") :]:
        rows[column] = fitted[column].iloc[0]
    rows["little_data"] = rows["little_data"].ne(False)
    return rows


def _in_unit(values: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Converts the earlier file's values to the new log's unit of time, if both are known."""
    factor = values["time_unit"].max() / SECONDS_IN.get(unit or "", np.nan)
    if np.isnan(factor):
        return values
    return values.assign(
        max_rate=values["max_rate"] / factor,
        min_time=values["min_time"] * factor,
        novice_time=values["novice_time"] * factor,
    )


def _kept_cells(
    edits: Edits, index: pd.Index, from_log: pd.DataFrame, earlier: pd.DataFrame
) -> pd.DataFrame:
    """Returns which cells of the new table keep the user's value.

    An edit is kept even while the log agrees with it, because the next log could undo it.
    """
    changed, listed = (
        cells.set_axis(index).reindex(from_log.index, fill_value=False)
        for cells in (edits.changed, edits.listed)
    )
    changed_back = changed & listed & np.isclose(earlier, from_log, atol=0, equal_nan=True)
    kept = (changed | listed) & ~changed_back
    # These two edits only stand in for what the log did not show.
    kept["jobs"] &= ~(from_log["jobs"] > 0) | (earlier["jobs"] == 0)
    kept["time_unit"] &= from_log["time_unit"].isna()
    return kept


def _extend_to_new_rows(values: pd.DataFrame, kept: pd.DataFrame, unset: pd.DataFrame) -> None:
    """Copies an edit in all of a person's rows, or in all of the file's, to their new rows.

    Otherwise a new task type would make someone active again, since one active row is enough.
    """
    for field in (*PERSON_FIELDS, *FILE_FIELDS):
        group = values.index.get_level_values(0) if field in PERSON_FIELDS else [0] * len(values)
        old, group = ~unset[field], np.array(group)
        edited = (kept[field] | ~old).groupby(group).transform("all")
        inherits = ~old & edited & old.groupby(group).transform("any")
        values.loc[inherits, field] = values[field].where(old).groupby(group).transform("max")
        kept[field] |= inherits


def _with_values(rows: pd.DataFrame, values: pd.DataFrame, name: str) -> pd.DataFrame:
    """Returns the rows with these values in them, converted back to their columns' types."""
    kind = next(kind for kind in FORMULAS if set(kind.parameters) <= set(rows.columns))
    curves = values[list(kind.parameters)]
    if (blank := curves.isna().any(axis=1)).any():
        raise ValueError(
            f"{name}: the row of {some(curves.index[blank][0])} has no curve, and the log has "
            f"none for it. Fill in {', '.join(curves.columns)}, for example from a colleague's row."
        )
    cells = values.assign(
        active=values["active"] != 0,
        time_unit=values["time_unit"].map(UNIT_OF_SECONDS),
        expected_duration=FORMULAS[kind](*curves.to_numpy().T),
    )
    for count in ("jobs", "most_jobs_in_a_day"):
        if (cells[count].dropna() % 1 == 0).all():
            cells[count] = cells[count].astype("Int64" if cells[count].hasnans else "int64")
    shown = [c for c in cells if c in rows or (c in FILE_FIELDS and cells[c].notna().any())]
    return rows.assign(**{column: cells[column] for column in shown})
