"""Recognises the columns that hold breaks, in a job log or a team file."""

import re

from techsched_gym.files.tables.status_words import words_of

_BREAK = (
    r"(?:(?:total|unpaid|lunch|meal|rest) )*"
    r"(?:breaks?|lunch|pausen?|pausenzeit|pausendauer|pausenlange|mittagspause|pauses|pauze|pausa|descanso"
    r"|almuerzo|intervalo|przerwa|rast)"
)
_UNIT = r"(?:h|hrs?|hours?|std|m|mins?|minutes?|minuten|minutos|minuti|s|secs?|seconds?|hh?|mm|ss)"
_OF_A_BREAK = "time|duration|length|taken|total|in|dejeuner|window|between|dauer"
BREAK_LENGTH = re.compile(
    rf"(?:{_UNIT} |(?:duree|duracion|durata|length|duration) (?:de |of )?)?"
    rf"{_BREAK}(?: (?:{_OF_A_BREAK}|{_UNIT}))*"
)
BREAK_START = re.compile(rf"{_BREAK} (?:start|from|begin|von)(?: time)?")
BREAK_END = re.compile(rf"{_BREAK} (?:end|to|finish|bis|ende)(?: time)?")
NO_BREAK = ("-", "none", "no", "n/a")


def is_break_header(title: str) -> bool:
    """Returns whether the header names a break's length, start or end."""
    words = words_of(title)
    return any(pattern.fullmatch(words) for pattern in (BREAK_LENGTH, BREAK_START, BREAK_END))
