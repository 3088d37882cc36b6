"""Reads the tasks' types, among which may be some that the workforce file does not have yet."""

from collections.abc import Sequence

import numpy as np

from techsched_gym.files.tables.names import match_names, name_key
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.files.day_table import DayTable
from techsched_gym.service.files.slips import near_miss


def read_types(
    table: DayTable, known: Sequence[str], estimate: Floats, confirmed: Sequence[str]
) -> tuple[Ints, dict[str, float]]:
    """Returns each row's type, and the usual duration of each new type, by name.

    New types are numbered after the `known` ones. An unknown type is new if one of its tasks has an
    `estimate`. If its name is nearly a known one, it must also be among the `confirmed`.
    """
    task_type = table.find("task_type", known)
    names, codes = table.names("task_type")
    spellings: dict[str, list[int]] = {}
    for code in np.unique(codes[(task_type < 0) & (codes >= 0)]).tolist():
        spellings.setdefault(name_key(names[code]), []).append(code)
    new: dict[str, float] = {}
    for same in spellings.values():
        name, rows = names[same[0]], np.isin(codes, same)
        estimates = estimate[rows & table.usable & (estimate > 0)]
        is_slip = near_miss(name, known) and match_names([name], confirmed)[0] < 0
        if len(estimates) and not is_slip:
            task_type[rows] = len(known) + len(new)
            new[name] = float(np.median(estimates))
    table.refuse_unknown((task_type < 0) & (codes >= 0), "task_type", known)
    return task_type, new
