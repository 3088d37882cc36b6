"""Chooses what to call the people of a table that has both their names and their ids."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.columns import Column, join_columns
from techsched_gym.files.tables.names import match_names, name_key, some, without_accents
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.table import Table

_PERSON = (
    r"(?:assigned )?(?:technician|tech|engineer|mechanic|user|employee|emp|resource|worker|person"
    r"|personnel|staff|staff member|team member|member|operator|assignee|author)"
)
_ID = re.compile(rf"(?:{_PERSON}|badge|payroll) ?(?:id|no|nr|num|number|code|key|#)")
_NAMES = [  # The likeliest is first. Two headers are those of columns to join.
    [re.compile(pattern) for pattern in headers]
    for headers in (
        [rf"{_PERSON} ?(?:full |display )?name"],
        [rf"(?:{_PERSON} )?(?:full|display) ?name"],
        [
            rf"(?:{_PERSON} )?(?:first|given|fore|f) ?name",
            rf"(?:{_PERSON} )?(?:last|family|sur|l) ?name",
        ],
        [rf"(?:{_PERSON} )?(?:first|given|fore) ?name"],
        [rf"(?:{_PERSON} )?(?:last|family|sur) ?name"],
        ["name"],
    )
]
_CODE = re.compile(r"[A-Za-z]{0,3}[-_]?\d+(?:\.0)?")  # such as 101 or E-101
# The share of rows that must have their id's usual name. It allows for slips and a change of name,
# and rules out a column of customers' names.
_AGREEING = 2 / 3


def is_person_header(title: str) -> bool:
    """Returns whether a column with this header may hold people's names or ids."""
    patterns = [_ID, *(pattern for headers in _NAMES for pattern in headers)]
    return any(pattern.fullmatch(_words(title)) for pattern in patterns)


def name_people(table: Table, known: Sequence[str]) -> None:
    """Makes the field `technician` say what the `known` workforce calls each person.

    Anyone else goes by name, unless the workforce goes by ids. People who have the same name and
    different ids are told apart as in `Ana Lee (101)`. A column that the user chose stays.
    """
    given = "technician" in (table.options.columns or {}) and "technician" not in table.unmatched
    if given or not table.has_one_column("technician"):
        return
    taken = table.column("technician", peek=True)
    for ids, names in _candidates(table, taken):
        if name_of := _names_by_id(ids, names, 1.0 if names is taken else _AGREEING):
            break
    else:
        return
    label_of = _labels(name_of, known)
    if names is taken and label_of == name_of:
        return
    labels = [label_of.get(text, "") for text in _usual_ids(ids)]
    codes = np.where(ids.blank(), len(labels) + names.codes, ids.codes)  # without an id, the name
    title = ids.title if all(label == text for text, label in label_of.items()) else names.title
    chosen = Column(title, [*labels, *names.cells], codes).subset(np.arange(len(table)))
    if _number_known(chosen, known) < _number_known(taken, known):
        return
    table.set_column("technician", chosen)
    if apart := [label for text, label in label_of.items() if label.endswith(f" ({text})")]:
        table.note(f"{table.name}: people of one name are told apart by their ids: {some(apart)}.")


def _words(title: str) -> str:
    return words_of(title) + " #" * title.endswith("#")


def _candidates(table: Table, taken: Column) -> list[tuple[Column, Column]]:
    """Returns the pairs of a column of ids and one of names, one of which is the `taken` one."""

    def titled(pattern: re.Pattern[str]) -> list[Column]:
        return [c for c in table.other_columns if pattern.fullmatch(_words(c.title))]

    has_id_header = _ID.fullmatch(_words(taken.title))
    if has_id_header or all(_CODE.fullmatch(text) for text in map(as_text, taken.cells) if text):
        found = [[titled(pattern) for pattern in headers] for headers in _NAMES]
        found = found if has_id_header else found[:-1]  # Name alone may well be the job's.
        return [(taken, join_columns([each[0] for each in parts])) for parts in found if all(parts)]
    # Beside a column such as Engineer, the user is often whoever entered the row.
    may_be_user = "user" in _words(taken.title) or not re.match(_PERSON, _words(taken.title))
    return [(ids, taken) for ids in titled(_ID) if may_be_user or "user" not in _words(ids.title)]


def _usual_ids(ids: Column) -> list[str]:
    """Returns each cell's id in its first spelling, so that 007, 7 and 7.0 are one."""
    first: dict[str, str] = {}
    texts = [as_text(cell).removesuffix(".0") for cell in ids.cells]
    return [text and first.setdefault(name_key(text).lstrip("0"), text) for text in texts]


def _plain(name: str) -> str:
    return without_accents(name_key(name))


def _names_by_id(ids: Column, names: Column, agreeing: float) -> dict[str, str]:
    """Returns each id's commonest name, or nothing unless that share of the rows agree with it."""
    id_texts, name_texts = _usual_ids(ids), [as_text(cell) for cell in names.cells]
    rows = pd.DataFrame({"id": ids.codes, "name": names.codes}).value_counts(sort=False)
    uses: dict[str, Counter[str]] = {text: Counter() for text in id_texts if text}
    for (i, j), count in rows.items():
        if id_texts[i] and name_texts[j]:
            uses[id_texts[i]][name_texts[j]] += count
    usual = {
        text: max(sorted(own), key=own.__getitem__, default=text) for text, own in uses.items()
    }
    agree = sum(
        count
        for text, own in uses.items()
        for name, count in own.items()
        if _plain(name) == _plain(usual[text])
    )
    return usual if 0 < agree >= agreeing * sum(own.total() for own in uses.values()) else {}


def _labels(name_of: dict[str, str], known: Sequence[str]) -> dict[str, str]:
    """Returns what to call the person of each id."""
    ids = sorted(name_of, key=lambda text: (len(text), text))
    in_full = [f"{name_of[text]} ({text})" for text in ids]
    by_id, by_both, by_name = (
        match_names(labels, known) >= 0 for labels in (ids, in_full, [name_of[i] for i in ids])
    )
    goes_by_ids = by_id.sum() > (by_both | by_name).sum()
    namesakes = Counter(map(name_key, name_of.values()))
    namesakes.update(name_key(name.rpartition(" (")[0]) for name in known)
    labels: dict[str, str] = {}
    for i, text in enumerate(ids):
        name = name_of[text]
        # Of several people, the one with the lowest id keeps a name that the workforce has.
        keeps_name = by_name[i] and name_key(name) not in map(name_key, labels.values())
        if by_id[i] or (goes_by_ids and not by_both[i] and not keeps_name):
            labels[text] = text
        elif by_both[i] or (namesakes[name_key(name)] > 1 and not keeps_name):
            labels[text] = in_full[i]
        else:
            labels[text] = name
    return labels


def _number_known(column: Column, known: Sequence[str]) -> int:
    """Returns how many of the `known` people the column names."""
    return len(set(match_names([as_text(cell) for cell in column.cells], known).tolist()) - {-1})
