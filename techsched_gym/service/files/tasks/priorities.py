"""Reads a tasks file's priorities: numbers, words such as urgent, or codes such as P1 and A."""

import re

import numpy as np

from techsched_gym.files.tables.cells import plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.status_words import words_of
from techsched_gym.files.tables.values import parse_numbers
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.service.files.day_table import DayTable

PRIORITY_ENDS = ("high", "low")
_LEVELS = {
    2: "emergency, critical, urgent, highest, very high, immediate, asap, blocker, notfall, "
    "kritisch, dringend, sehr hoch, critique, urgente, critica, emergencia, spoed",
    1: "high, h, major, important, yes, hoch, haute, haut, elevee, alta, alto, hoog, hog, wysoki",
    0: "medium, med, m, normal, standard, routine, moderate, no, mittel, moyenne, moyen, normale, "
    "media, medio, normaal, gemiddeld",
    -1: "low, l, minor, niedrig, gering, basse, bas, faible, baja, bajo, bassa, baixa, laag, lag, "
    "niski",
    -2: "lowest, very low, trivial, planning, sehr niedrig",
}
_WORDS = {word: level for level, words in _LEVELS.items() for word in words.split(", ")}
_PREFIX = re.compile(
    r"\b(?:p|pr|pri|prio|priority|prioritat|priorite|prioridad|sev|severity|level)\b"
)
_HEADERS = (
    "prio|priority (?:level|code)|(?:job|task) priority"
    "|prioritat|priorite|prioridade?|priorita|prioriteit"
)


def read_priorities(table: DayTable, first: str) -> tuple[Ints, str]:
    """Returns the `rank` and the `priority_order` of `Tasks`.

    `first` says which end of plain numbers goes first. Words and codes have their own order.
    """
    if "priority" not in table and (other := table.other_column("priority", _HEADERS)) is not None:
        table.set_column("priority", other)
    if table.blank("priority").all():
        return np.zeros(len(table), np.int64), ""
    column = table.column("priority")
    urgency, advice = _coded_urgency(table, column), ""
    if urgency is None and not np.isnan(parse_numbers(column.cells, ".", "")).all():
        numbers = table.numbers("priority", optional=True)
        urgency = np.nan_to_num(numbers) if first == "high" else _lowest_first(numbers)
        other_end = "low" if first == "high" else "high"
        advice = f" --priority-first {other_end} serves the {other_end}est number first."
    if urgency is None:
        table.note(
            f"{table.name}: the plan does not follow the column {column.title!r}, which needs "
            "numbers, codes such as P1 or A, or high, medium and low."
        )
        urgency = np.zeros(len(table))
    rank = np.unique(urgency, return_inverse=True)[1]
    top, bottom = (text or "blank" for text in column.texts()[[rank.argmax(), rank.argmin()]])
    end = f"The {first}est number came first" if advice else "The most urgent came first"
    return rank, f"{end}: {top} before {bottom}.{advice}" if rank.any() else ""


def _lowest_first(numbers: Floats) -> Floats:
    """Returns urgencies in which the lowest number is the most urgent, and a blank the least."""
    return np.where(np.isnan(numbers), -np.inf, -numbers)


def _coded_urgency(table: DayTable, column: Column) -> Floats | None:
    """Returns each row's urgency (higher goes first), or None without any words or codes."""
    texts = [plain_text(cell) for cell in column.cells]
    words = [" ".join(_PREFIX.sub("", words_of(text)).split()) for text in texts]
    level = np.array([_WORDS.get(word, np.nan) for word in words])
    digits = [re.fullmatch(r"\D*(\d{1,3})\D*", text) for text in texts]
    number = np.array([float(match[1]) if match else np.nan for match in digits])
    has_label = np.array([bool(_PREFIX.match(words_of(text))) for text in texts]) | ~np.isnan(level)
    letters = [re.fullmatch(r"(?:prio\w* )?([a-f])(?: ?[-:(].*)?", text) for text in texts]

    numbered = bool((has_label & ~np.isnan(number)).any())
    all_numbered = all(match or not text for match, text in zip(digits, texts, strict=True))
    all_worded = all(word in _WORDS or not text for word, text in zip(words, texts, strict=True))
    if numbered and (all_numbered or not all_worded):
        both = ~np.isnan(level + number)
        # 1 goes first, unless the words say otherwise, as in 3 - High and 1 - Low.
        rises = both.any() and np.dot(number[both] - number[both].mean(), level[both]) > 1e-9
        values, kind = -number if rises else number, "a code with a number, such as P1"
    elif any(letters) and not all_worded:
        values = np.array([ord(match[1]) if match else np.nan for match in letters], float)
        kind = "a letter from A to F"
    elif not np.isnan(level).all():
        unread = np.isnan(level)[column.codes] & ~column.blank()
        table.refuse(unread, "priority", "is not high, medium or low, as other rows' are")
        return np.nan_to_num(level)[column.codes]
    else:
        return None
    unread = np.isnan(values)[column.codes] & ~column.blank()
    table.refuse(unread, "priority", f"is not {kind}, as other rows' are")
    return _lowest_first(values[column.codes])
