"""Matches different spellings of a name, and lists names in messages.

`techsched --help` imports this module, so it must not import pandas.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from difflib import SequenceMatcher

import numpy as np

from techsched_gym.model.checks import Ints

_BETWEEN_PEOPLE = re.compile(r"\s*(?:[,;&+/|]|\band\b)\s*", re.IGNORECASE)
_BETWEEN_FULL_NAMES = re.compile(r"\s*(?:[;&+/|]|\band\b)\s*", re.IGNORECASE)
_ALIKE = 0.87  # the share of two names' letters that must match, for one to be a slip for the other
_SUFFIX = re.compile(r"jr\.?|sr\.?|i+|\w\.?")
_ACCENTS_ON_LATIN = re.compile(r"(?<=[a-zA-Z])[\u0300-\u036f]+")
_OTHER_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "\N{LATIN SMALL LETTER DOTLESS I}": "i", "æ": "ae", "œ": "oe"}
)
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


def without_accents(text: str) -> str:
    """Removes accents from lower-case Latin letters. Other scripts need their marks."""
    if text.isascii():
        return text
    bare = _ACCENTS_ON_LATIN.sub("", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", bare).translate(_OTHER_LETTERS)


def _accented_spellings(keys: Iterable[str]) -> dict[str, str]:
    """Maps each plain spelling to the accented key that it stands for, if only one key fits.

    Jose may be José, and Muller or Mueller may be Müller. Hùng and Hưng are different names.
    """
    fitting: dict[str, set[str]] = {}
    for key in keys:
        for plain in {without_accents(key), without_accents(key.translate(_SPELLED_OUT))} - {key}:
            fitting.setdefault(plain, set()).add(key)
    return {plain: accented.pop() for plain, accented in fitting.items() if len(accented) == 1}


def name_key(name: str) -> str:
    """Returns the name in the form in which names are compared.

    That ignores case, letter width, doubled spaces, a final full stop, and the `.0` after an id.
    """
    key = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return key.removesuffix(".0" if re.fullmatch(r"\d+\.0", key) else ".")


def match_names(names: Sequence[str], known: Sequence[str]) -> Ints:
    """Returns each name's index in `known`, or -1. Case and accents count if `known` has both."""
    exact = {unicodedata.normalize("NFC", name): i for i, name in enumerate(known)}
    loose: dict[str, int] = {}
    for i, key in enumerate(map(name_key, known)):
        loose[key] = -1 if key in loose else i
    for plain, accented in _accented_spellings(list(loose)).items():
        loose.setdefault(plain, loose[accented])
    known_keys = set(map(name_key, known))
    for plain, accented in _accented_spellings(map(name_key, names)).items():
        if plain in known_keys:
            loose.setdefault(accented, loose[plain])
    found = [
        exact.get(unicodedata.normalize("NFC", name), loose.get(name_key(name), -1))
        for name in names
    ]
    return np.array(found, np.int64)


def usual_spellings(names: Sequence[str], uses: Ints) -> list[str]:
    """Returns the commonest spelling of each name. One with accents goes before one without."""
    keys = [name_key(name) for name in names]
    accented = _accented_spellings(keys)

    def rank(i: int) -> tuple[bool, int, bool, str]:
        return keys[i] in accented, -int(uses[i]), names[i].isupper(), names[i]

    usual: dict[str, str] = {}
    for i in sorted(range(len(names)), key=rank):
        usual.setdefault(accented.get(keys[i], keys[i]), names[i])
    return [usual[accented.get(key, key)] for key in keys]


def lookalikes(names: Sequence[str]) -> list[tuple[str, str]]:
    """Returns the pairs of names that differ only in case, accents, spacing or a full stop."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        key = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        key = without_accents(key)
        if (twin := first.setdefault(key, name)) != name:
            pairs.append((twin, name))
    return pairs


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


def some(names: Sequence[str], most: int = 5) -> str:
    """Returns the first few names in quotes, and the number of the rest, for a message."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    """Returns the count with its noun, such as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
