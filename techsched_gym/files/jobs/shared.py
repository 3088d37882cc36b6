"""Finds the jobs that several people did together, in rows such as one for `Ana, Bo`."""

from collections.abc import Sequence

import numpy as np

from techsched_gym.files.tables.names import match_names, name_key, split_people
from techsched_gym.model.checks import Ints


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
