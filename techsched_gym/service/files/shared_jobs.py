"""Finds the jobs that several people did together, in rows such as one for `Ana, Bo`."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from techsched_gym.files.tables.names import match_names, name_key
from techsched_gym.model.checks import Ints

_BETWEEN_PEOPLE = re.compile(r"\s*(?:[,;&+/|]|\band\b)\s*", re.IGNORECASE)
_BETWEEN_FULL_NAMES = re.compile(r"\s*(?:[;&+/|]|\band\b)\s*", re.IGNORECASE)
_SUFFIX = re.compile(r"jr\.?|sr\.?|i+|\w\.?")


def split_people(name: str, known: Collection[str]) -> list[str]:
    """Returns the people whom a name lists. It lists several only if one of them is `known`.

    `known` has the names' keys. `Roe, Ana` is one person, unless Roe or Ana is known.
    """
    text = " ".join(name.replace("\n", ";").split())
    in_full = [part for part in _BETWEEN_FULL_NAMES.split(text) if part]  # Roe, A; Li, B
    parts = [
        part
        for part in _BETWEEN_PEOPLE.split(text)
        if name_key(part) in known or (part and not _SUFFIX.fullmatch(name_key(part)))
    ]

    def number_known(people: list[str]) -> int:
        return sum(name_key(person) in known for person in people) if len(people) > 1 else 0

    best = max(in_full, parts, key=number_known)
    return best if number_known(best) else [name]


def people_on_jobs(
    names: Sequence[str], codes: Ints, known: Sequence[str] = ()
) -> tuple[list[str], Ints, Ints]:
    """Splits each job into an entry for each of its people.

    Args:
        names: The names in the log. One lists several people if one of them is also a name here,
            or is among the `known`.
        codes: Each job's index in `names`.
        known: The names of the workforce, if there is one.

    Returns:
        The names, with those added that occur only in lists; each entry's job; and its person.
    """
    keys, people = set(map(name_key, [*names, *known])), list(names)
    members = [[i] for i in range(len(names))]
    for i, name in enumerate(names):
        if len(listed := split_people(name, keys)) > 1:
            for person in listed:
                people += [person] * int(match_names([person], people)[0] < 0)
            members[i] = list(dict.fromkeys(match_names(listed, people).tolist()))
    sizes = np.array([len(own) for own in members], np.int64)
    job = np.arange(len(codes)).repeat(sizes[codes])
    place = np.arange(len(job)) - np.searchsorted(job, job)
    everyone = np.array([person for own in members for person in own], np.int64)
    return people, job, everyone[(sizes.cumsum() - sizes)[codes[job]] + place]
