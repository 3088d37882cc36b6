"""Splits ranges of times in one cell, such as 08:00-10:00, 9 to 11am or before 12:00."""

import re
from collections.abc import Sequence

from techsched_gym.files.tables.cells import Cell, as_text, plain_text
from techsched_gym.files.tables.columns import Column
from techsched_gym.files.tables.dates import time_of_day

_TIME = (
    r"(?:\d{1,5}(?:[:.,hu]\d{1,2}(?::\d\d)?|\.\d+)?(?: ?(?:[ap]\.?m\.?|[ap]\b|h|hrs|uhr|uur))?"
    r"|noon|midday|midnight)"
)
_DASH = "[-\N{HYPHEN}-\N{HORIZONTAL BAR}~]"
_TO = "to|until|till|and|bis|à|a|al|alle|tot|do|às|hasta"
_RANGE = re.compile(
    r"(?P<date>\S*\d[-/.]\w+[-/.]\d+,? )?(?:(?:from|between|von|de|van|dalle|od) )?"
    rf"(?P<first>{_TIME})(?: ?(?:{_DASH}+|/|\.\.) ?| (?:{_TO}) )(?P<second>{_TIME})"
    r"(?P<zone> (?:[a-z]{1,3}[tz]|utc|[a-z]+/[\w/]+))?"
)
_TWO_TIMESTAMPS = re.compile(rf"(.+\d:\d\d.*?)(?: (?:{_DASH}|{_TO}) |/(?=\d{{4}}-))(.*\d:\d\d.*)")
_AFTER = re.compile(rf"(?:after|from|not before|ab|nach|après|vanaf|>=?) ?({_TIME})")
_BEFORE = re.compile(rf"(?:before|by|until|till|not after|bis|vor|avant|voor|<=?) ?({_TIME})")
_NAMED = {
    **dict.fromkeys(["am", "a.m.", "morning", "vormittag", "matin"], ("", "12:00 pm")),
    **dict.fromkeys(["pm", "p.m.", "afternoon", "nachmittag", "après-midi"], ("12:00 pm", "")),
    **dict.fromkeys(["any", "anytime", "any time", "all day", "flexible", "n/a", "-"], ("", "")),
}
_BETWEEN_RANGES = re.compile(
    r"\s*(?:[;&|\n]|\+(?!\d\d:?\d\d(?:$|[ ,;]))|,\s|(?<=:\d\d),|(?<=[a-z]),|\s/\s"
    r"|\b(?:and|or|und|oder|et|ou|y|o|e|en|of)\b)\s*",
    re.IGNORECASE,
)
_TIGHTLY_BETWEEN = re.compile(r"\s*[,/]\s*|(?<=\d)\s+(?=\d)")
_HALF = re.compile(r"([ap])\.?m?\.?$")


def split_range(cell: Cell, dated: bool = True) -> tuple[str, str] | None:
    """Returns the two ends of a range as text, or None if the cell is not a range.

    Args:
        cell: Such as `08:00-10:00`, `8.30 to 10` or `1-3pm`.
        dated: Whether a date may come first. `2025-03-10 08:00-10:00` is also how a timestamp
            gives its time zone, so pass False for a column that is expected to hold single times.
    """
    text = " ".join(plain_text(cell).split())
    if match := _RANGE.fullmatch(text):
        date, first, second = match["date"] or "", match["first"], match["second"]
        has_zone = first.count(":") == 2 and second.count(":") < 2
        if has_zone or (date and not dated):
            return None
        zone = match["zone"] or ""
        return date + _with_am_pm(first, second) + zone, date + second + zone
    match = _TWO_TIMESTAMPS.fullmatch(text)
    return (match[1], match[2]) if match and not re.search("[,;&]", match[2]) else None


def split_ranges(cell: Cell) -> list[Cell]:
    """Returns the ranges in a list such as `8:00-12:00, after 16:00`, or else the cell itself."""
    for between in (_BETWEEN_RANGES, _TIGHTLY_BETWEEN):
        pieces = [piece for piece in between.split(as_text(cell)) if piece]
        if len(pieces) > 1 and all(split_range(p) or _open_range(p) for p in pieces):
            return [*pieces]
    return [cell]


def range_columns(column: Column) -> list[Column]:
    """Returns a column with each cell's first range, one with its second, and so on."""
    ranges = [split_ranges(cell) for cell in column.cells]
    return [
        Column(column.title, [own[i] if i < len(own) else "" for own in ranges], column.codes)
        for i in range(max(map(len, ranges), default=1))
    ]


def _with_am_pm(first: str, second: str) -> str:
    """Adds am or pm to the first time if only the second has it: 1pm in 1-3pm, 11am in 11-1pm."""
    half = _HALF.search(second)
    if not half or not first[-1].isdigit():
        return first
    same, other = ("am", "pm") if half[1] == "a" else ("pm", "am")
    in_order = time_of_day(f"{first} {same}")[0] <= time_of_day(second)[0]
    return f"{first} {same if in_order else other}"


def has_ranges(cells: Sequence[Cell], dated: bool = True) -> bool:
    return any(split_range(cell, dated) for cell in cells)


def range_ends(column: Column, dated: bool = True) -> tuple[Column, Column]:
    """Splits a column of ranges into a column of starts and a column of ends.

    An open end, as in `before 12:00`, is blank. Any other cell is the same in both columns.
    """
    ends = [split_range(cell, dated) or _open_range(cell) or (cell, cell) for cell in column.cells]
    starts, finishes = ([pair[side] for pair in ends] for side in (0, 1))
    return Column(column.title, starts, column.codes), Column(column.title, finishes, column.codes)


def _open_range(cell: Cell) -> tuple[str, str] | None:
    """Returns the ends of a range such as `after 10` or `morning`. An open end is blank."""
    text = plain_text(cell)
    if match := _AFTER.fullmatch(text):
        return match[1], ""
    if match := _BEFORE.fullmatch(text):
        return "", match[1]
    return _NAMED.get(text)
