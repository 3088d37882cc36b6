"""Matches different spellings of a name, and lists names in messages.

`techsched --help` imports this module, so it must not import pandas.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from techsched_gym.model.checks import Ints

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


def some(names: Sequence[str], most: int = 5, show: Callable[[str], str] = repr) -> str:
    """Returns the first few names, by default in quotes, and the number of the rest."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(show, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    """Returns the count with its noun, such as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
