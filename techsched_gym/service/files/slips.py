"""Recognises typing slips in names, and advises on a name that the workforce does not have."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from techsched_gym.files.tables.names import name_key, without_accents

_ALIKE = 0.87  # the share of two names' letters that must match, for one to be a slip for the other


def near_miss(name: str, known: Sequence[str]) -> str | None:
    """Returns the known name that `name` is probably a typing slip for, if there is one.

    Names with different numbers, such as `Type 1` and `Type 2`, are meant to differ.

    Examples:
        >>> near_miss("Reapir", ["Install", "Repair"]), near_miss("Survey", ["Install", "Repair"])
        ('Repair', None)
    """

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", without_accents(name_key(text)))

    def likeness(other: str) -> float:
        a, b = letters(name), letters(other)
        if re.findall(r"\d+", a) != re.findall(r"\d+", b):
            return 0.0
        ratio = SequenceMatcher(None, a, b).ratio()
        return max(ratio, _ALIKE) if _one_slip_apart(a, b) else ratio

    best = max(known, key=likeness, default=None)
    return best if best is not None and likeness(best) >= _ALIKE else None


def _one_slip_apart(a: str, b: str) -> bool:
    """Returns whether one letter is added, dropped or changed, or two neighbours are swapped."""
    if max(len(a), len(b)) < 3:
        return False
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    while a and b and a[-1] == b[-1]:
        a, b = a[:-1], b[:-1]
    return max(len(a), len(b)) <= 1 or (len(a) == 2 and a == b[::-1])


def advice_on_unknown(field: str, name: str, known: Sequence[str]) -> str:
    """Returns what to do about a `technician` or a `task_type` that the workforce does not have."""
    typed = name if name.isalnum() else f'"{" ".join(name.split())}"'
    meant = near_miss(name, known)
    if field == "technician":
        remedy = f"For a new hire, say --new {typed}"
    else:
        remedy = "For a new type, give the task an estimate"
        remedy += f" and say --new-type {typed}" if meant else ""
    if meant:
        return f"it is probably a typing slip for {meant!r}. {remedy}"
    return f"the workforce has {', '.join(known[:8])}{', ...' * (len(known) > 8)}. {remedy}"
