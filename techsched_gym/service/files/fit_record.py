"""The workforce file's `fit_record` column, which lets a refit tell what the planner has changed.

Every row's cell holds the values that `fit` wrote in that row. Some rows' cells also hold the
roster, which lists the rows that `fit` made, so that a deleted row can be told from a new one.
The record lies in the file itself, so it is copied, sorted and saved along with the rows.
"""

import base64
import json
import unicodedata
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from techsched_gym.files.tables.names import name_key
from techsched_gym.model.checks import Bools, Floats

Pair = tuple[str, str]  # a technician and a task type

COLUMN = "fit_record"
# The order of a row's values in its cell. `time_unit` is given as the seconds in that unit.
FIELDS = (
    *("max_rate", "min_time", "novice_time", "learning", "experience", "jobs"),
    *("active", "most_jobs_in_a_day", "absence_share", "forgetting_half_life", "time_unit"),
)
_VERSION = "v1"
_ROSTER_COPIES = 24  # so that one is very likely to be left, whichever rows are deleted
_MAX_ROSTER_LENGTH = 32_000  # characters; a spreadsheet's cell holds 32,767
_MAX_UNPACKED = 4_000_000  # bytes


class Roster(NamedTuple):
    """What a fit listed, and what the planner had deleted before it."""

    technicians: frozenset[str]
    task_types: frozenset[str]
    pairs: frozenset[Pair]
    last_date: int  # of the log, as `date.toordinal` counts


def lasting_name(name: str) -> str:
    """Returns the name without what a spreadsheet may change: case, accents and leading zeros."""
    letters = unicodedata.normalize("NFKD", name_key(name))
    key = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return key.lstrip("0") or "0" if key.isdigit() else key


def write_record(pairs: Sequence[Pair], values: Floats, roster: Roster) -> list[str]:
    """Returns the column's cells, for the rows of these pairs with these (rows, FIELDS) values."""
    cells = [
        ":".join([_VERSION, _checksum(pair), *("" if np.isnan(x) else f"{x:.7g}" for x in row)])
        for pair, row in zip(pairs, values, strict=True)
    ]
    packed = _pack(roster)
    if len(packed) <= _MAX_ROSTER_LENGTH:
        # Scattered, because evenly spaced rows could all be of one task type.
        for row in np.random.default_rng(0).permutation(len(cells))[:_ROSTER_COPIES]:
            cells[row] += f":{packed}"
    return cells


def read_record(pairs: Sequence[Pair], cells: Sequence[str]) -> tuple[Floats, Bools, Roster | None]:
    """Returns the (rows, FIELDS) values or NaN, which rows `fit` wrote, and the roster.

    A cell that is damaged, or copied from another pair, counts as blank.
    """
    parsed = [_parse(cell) for cell in cells]
    by_checksum = {checksum: row for checksum, row, _ in parsed}
    values, recorded = np.full((len(pairs), len(FIELDS)), np.nan), np.zeros(len(pairs), bool)
    for i, (pair, (checksum, row, _)) in enumerate(zip(pairs, parsed, strict=True)):
        own = _checksum(pair)
        # The cell is in another row if the planner has sorted the other columns without this one.
        found = row if checksum == own else by_checksum.get(own)
        if found is not None:
            values[i], recorded[i] = found, True
    rosters = filter(None, map(_unpack, sorted({packed for _, _, packed in parsed if packed})))
    return values, recorded, max(rosters, key=lambda each: each.last_date, default=None)


def _checksum(pair: Pair) -> str:
    """Returns a short hash of the pair's names, which ties a cell to its row."""
    names = json.dumps([lasting_name(name) for name in pair])
    return f"{zlib.crc32(names.encode()):08x}"


def _parse(cell: str) -> tuple[str, list[float], str]:
    """Returns the cell's checksum, values and packed roster, all empty if it is not a record."""
    parts, end = cell.split(":"), 2 + len(FIELDS)
    if parts[0] != _VERSION or len(parts) < end:
        return "", [], ""
    try:
        return parts[1], [float(part or "nan") for part in parts[2:end]], "".join(parts[end:])
    except ValueError:
        return "", [], ""


def _pack(roster: Roster) -> str:
    """Encodes the roster as compressed JSON, with the pairs as a grid of bits."""
    people = sorted(roster.technicians | {person for person, _ in roster.pairs})
    types = sorted(roster.task_types | {task_type for _, task_type in roster.pairs})
    bits = np.packbits(np.array([(k, r) in roster.pairs for k in people for r in types], bool))
    contents = [
        {person: person in roster.technicians for person in people},
        {task_type: task_type in roster.task_types for task_type in types},
        bits.tobytes().hex(),
        roster.last_date,
    ]
    text = json.dumps(contents, separators=(",", ":"), ensure_ascii=False)
    return base64.b64encode(zlib.compress(text.encode(), 9)).decode()


def _unpack(packed: str) -> Roster | None:
    """Decodes what `_pack` wrote, or returns None if it is damaged."""
    try:
        text = zlib.decompressobj().decompress(base64.b64decode(packed), _MAX_UNPACKED)
        people, types, bits, last_date = json.loads(text)
        grid = np.unpackbits(np.frombuffer(bytes.fromhex(bits), np.uint8))
        person, task_type = np.divmod(np.flatnonzero(grid), len(types))
        people_names, type_names = list(people), list(types)
        return Roster(
            technicians=frozenset(name for name in people if people[name]),
            task_types=frozenset(name for name in types if types[name]),
            pairs=frozenset(
                (people_names[k], type_names[r]) for k, r in zip(person, task_type, strict=True)
            ),
            last_date=int(last_date),
        )
    except (ValueError, TypeError, IndexError, zlib.error):
        return None
