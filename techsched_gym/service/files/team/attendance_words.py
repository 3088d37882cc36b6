"""Says what the words in a team file mean: the days of the week, and whether someone works.

The lists are in lower case without accents, as `words_of` gives a cell.
"""

import re
from collections.abc import Sequence

from techsched_gym.files.tables.cells import Cell, as_text, plain_text
from techsched_gym.files.tables.status_words import words_of

LEAVE = (
    r"(?:(?:on|annual|paid|unpaid|parental|maternity|paternity|public|bank|off|out) )*"
    r"(?:leave|holidays?|vacations?|sick(?: leave| day|ness)?)|absent|absences?|away|pto|ill"
    r"|(?:days?|time) off|unavailable|not available|out of office|inactive"
    r"|urlaub|krank|abwesend|abwesenheit(?:en)?|feiertag|elternzeit|inaktiv"
    r"|(?:en )?conges?|vacances|malade|maladie|absente|indisponible|inactif"
    r"|(?:de )?(?:vacaciones|baja)|ausente|ausencias?|enferm[oa]|inactivo"
    r"|ferie|assente|assenz[ae]|malattia|ferias|doente|verlof|vakantie|ziek|afwezig(?:heid)?"
    r"|urlop|chory|semester|sjuk|syg|syk"
)
_AWAY = re.compile(
    rf"{LEAVE}|off(?: duty| work| today)?|out|not working|rest(?: day)?|rdo|ooo|a l|al|hols?|vac"
    r"|training|course|left|terminated|suspended|frei|schulung|repos|rtt|formation|libre|descanso"
    r"|riposo|folga|vrij|wolne|ledig"
)
_AT_WORK = re.compile(
    r"work(?:s|ing)?|at work|on|in|on (?:duty|shift)|present|available|active|ok|anwesend|aktiv"
    r"|verfugbar|presente|disponible|disponibile|actif|activo|attivo|aanwezig|beschikbaar|actief"
)
_YES = {"yes", "y", "true", "1", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "sim", "tak"}
_YES |= {"\N{CHECK MARK}", "\N{HEAVY CHECK MARK}"}
_NO = {"no", "n", "false", "0", "nein", "falsch", "non", "faux", "não", "nao", "nee", "nej", "nie"}
NOTHING = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "/", "n/a", "#n/a", "none", "null", "nan")
_WEEKS = [
    week.split()
    for week in (
        "monday tuesday wednesday|weds thursday friday saturday sunday",
        "montag dienstag mittwoch donnerstag freitag samstag|sonnabend sonntag",
        "lundi mardi mercredi jeudi vendredi samedi dimanche",
        "lunes martes miercoles|x jueves viernes sabado domingo",
        "lunedi martedi mercoledi giovedi venerdi sabato domenica",
        "segunda terca quarta quinta sexta sabado domingo",
        "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
        "poniedzialek|pn wtorek sroda czwartek piatek|pt sobota|sb niedziela|nd|ndz",
        "mandag tisdag|tirsdag onsdag torsdag fredag lordag sondag",
        "maanantai tiistai keskiviikko torstai perjantai lauantai sunnuntai",
    )
]


def says_away(cell: Cell) -> bool:
    """Returns whether the cell is a word such as off, holiday or sick."""
    text = as_text(cell)
    return _AWAY.fullmatch(words_of(text)) is not None and not re.search(r"\d", text)


def says_at_work(cell: Cell) -> bool:
    """Returns whether the cell is a word such as working or available."""
    text = as_text(cell)
    return _AT_WORK.fullmatch(words_of(text)) is not None and not re.search(r"\d", text)


def yes_or_no(cell: Cell) -> bool | None:
    """Returns whether the cell says yes, or None if it says neither yes nor no."""
    text = plain_text(cell).removesuffix(".0")
    return True if text in _YES else False if text in _NO else None


def weekday_of(day: int) -> int:
    """Returns 0 for a Monday, and so on. The day is as `date.toordinal` counts."""
    return (day - 1) % 7


def weekdays_in(texts: Sequence[str]) -> list[int | None]:
    """Returns the weekday that each text names or abbreviates, in the language that fits most.

    Do is Thursday beside Mi and Fr, and Sunday beside Vi and Sa. T is Thursday after W.
    """
    words = [words_of(text).removesuffix(" feira") for text in texts]

    def read(week: list[str]) -> list[int | None]:
        found: list[int | None] = []
        previous = -1
        for word in words:
            days = [(previous + step) % 7 for step in range(1, 8)]
            fitting = [d for d in days if any(n.startswith(word) for n in week[d].split("|"))]
            found.append(fitting[0] if word and fitting else None)
            previous = fitting[0] if word and fitting else previous
        return found

    return max(map(read, _WEEKS), key=lambda found: len({*found} - {None}))
