"""Telling when two spellings are one name, and when one name is several people."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from techsched_gym.model.checks import Ints

_BETWEEN_PEOPLE = re.compile(r"\s*(?:[,;&+/|]|\band\b)\s*")
_SUFFIX = re.compile(r"jr\.?|sr\.?|i+|\w\.?")


def name_key(name: str) -> str:
    """Without case, doubled spaces, or the `.0` that an export puts after a numeric id."""
    key = " ".join(unicodedata.normalize("NFC", name).casefold().split())
    return key.removesuffix(".0") if re.fullmatch(r"\d+\.0", key) else key


def match_names(names: Sequence[str], known: Sequence[str]) -> Ints:
    """Each name's index in `known`, or -1. Case counts only where `known` has both spellings."""
    exact = {unicodedata.normalize("NFC", name): i for i, name in enumerate(known)}
    loose: dict[str, int] = {}
    for i, key in enumerate(map(name_key, known)):
        loose[key] = -1 if key in loose else i
    found = [
        exact.get(unicodedata.normalize("NFC", name), loose.get(name_key(name), -1))
        for name in names
    ]
    return np.array(found, np.int64)


def usual_spellings(names: Sequence[str], uses: Ints) -> list[str]:
    """For each name, the commonest of its spellings; in a tie, one in mixed case."""

    def rank(i: int) -> tuple[int, bool, str]:
        return -int(uses[i]), names[i].isupper(), names[i]

    usual: dict[str, str] = {}
    for i in sorted(range(len(names)), key=rank):
        usual.setdefault(name_key(names[i]), names[i])
    return [usual[name_key(name)] for name in names]


def lookalikes(names: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in case, spacing or a full stop."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        key = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (twin := first.setdefault(key, name)) != name:
            pairs.append((twin, name))
    return pairs


def crews(names: Sequence[str]) -> list[str]:
    """The names that list several people, one of whom also works alone. `Roe, Ana` is not one."""
    keys = [name_key(name.replace("\n", ";")) for name in names]
    alone = set(keys)

    def is_crew(key: str) -> bool:
        people = [part for part in _BETWEEN_PEOPLE.split(key) if part]
        people = [part for part in people if part in alone or not _SUFFIX.fullmatch(part)]
        in_full = [part.strip() for part in re.split(r"[;&+/|]|\band\b", key)]  # Roe, A; Li, B
        return any(len(parts) > 1 and not alone.isdisjoint(parts) for parts in (people, in_full))

    return [name for name, key in zip(names, keys, strict=True) if is_crew(key)]


def some(names: Sequence[str], most: int = 5) -> str:
    """For a message."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    """`1 row` or `1,200 rows`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
