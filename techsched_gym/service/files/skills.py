"""Reads the skills that each task needs, and those that each person has."""

import re
from collections.abc import Iterable, Sequence

from techsched_gym.files.tables.cells import as_text
from techsched_gym.files.tables.names import name_key, without_accents
from techsched_gym.service.files.day_table import DayTable

_NEEDED = (
    r"required|requires|needed|needs|job|task|technician|benotigte|erforderliche|requise?s?"
    r"|requerid[ao]s?|richiest[ae]|vereiste"
)
_HEADERS = (
    rf"(?:(?:{_NEEDED}) )?(?:skills?(?: ?sets?)?|qualifications?|certifications?|certificates?"
    r"|certs?|licen[cs]es?|competenc(?:es?|y|ies|ias?)|qualifikation(?:en)?|fahigkeit(?:en)?"
    r"|kenntnisse|kompetenz(?:en)?|habilitations?|habilidad(?:es)?|competenz[ae]|vaardigheden"
    rf"|vaardigheid)(?: (?:{_NEEDED}|held))?"
)
_BETWEEN = re.compile(r"[,;|\n]|\s(?:[&+/]|and)\s|(?<=\w\w)[/+](?=\w\w)")
_NONE = ("", "-", "none", "n/a", "any", "no", "keine", "aucune", "ninguna", "geen")


def _key(skill: str) -> str:
    return re.sub(r"[\s_-]", "", without_accents(name_key(skill)))


def read_skills(table: DayTable) -> list[frozenset[str]] | None:
    """Returns each row's skills from all the columns that list some, or None if there is none."""
    columns = [
        column
        for column in table.columns_like("skills", _HEADERS)
        if "yes" not in (as_text(cell).lower() for cell in column.cells)  # It does not say which.
    ]
    if not columns:
        return None
    table.followed.update(column.title for column in columns)
    rows = [
        [" ".join(name.strip("[]'\" ").split()) for name in _BETWEEN.split(",".join(cells))]
        for cells in zip(*(column.texts() for column in columns), strict=True)
    ]
    return spelled_alike([[name for name in row if name.lower() not in _NONE] for row in rows])


def spelled_alike(
    skills: Sequence[Iterable[str]], model: Sequence[Iterable[str]] = ()
) -> list[frozenset[str]]:
    """Returns the skills with one spelling for each: that in `model`, or else the first."""
    spelling: dict[str, str] = {}
    for row in (*model, *skills):
        for name in sorted(row):
            spelling.setdefault(_key(name), name)
    return [frozenset(spelling[_key(name)] for name in row) for row in skills]
