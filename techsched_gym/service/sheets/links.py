"""Finds the telephone numbers and the address among a job's cells, and makes links of them.

A link does nothing until someone follows it. No cell is ever used as a link's target as it stands.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import quote

from techsched_gym.files.tables.status_words import words_of

# Android and iOS open this in a map application, and a computer in its browser. Only Android
# follows a `geo:` link.
MAP_SEARCH = "https://www.google.com/maps/search/?api=1&query="

# Patterns for the words of a header, in lower case and without accents. The first that fits counts.
_HEADERS = {
    "other": r"mail|courriel|correo|fax|\b(ip|mac|web|url|id|ref|imei|serial)\b|\bbill|invoice"
    r"|rechnung|factur|fattur|\b(hours|times?|date)\b",
    "phone": r"phone|tele?fo+n|mobil|\b(tel|tlf|tfno|ph|mob|cell|gsm|handy|portable|movil|sdt)\b"
    r"|cell?ular|telemovel|rufnummer|festnetz|puhelin|whatsapp|тел\b|телефон|τηλ|電話|电话|手机"
    r"|携帯|전화|هاتف|טלפון",
    "house": r"haus ?n(r|ummer)|huis ?n(r|ummer)|house (no|number)|civico",
    "postcode": r"post(al)? ?(code|nr|nummer|leitzahl)|postal|\b(zip|zipcode|plz|cp|cap|cep|psc)\b"
    r"|eircode|pocztowy|postinumero|индекс|郵便番号|邮编",
    "town": r"\b(city|town|suburb|ort|stadt|ville|commune|ciudad|localidad|poblacion|municipio"
    r"|citta|comune|cidade|localidade|(woon)?plaats|stad|miasto|mesto|kaupunki|город)\b|城市",
    "street": r"ad+res|\baddr\b|street|anschrift|strasse|straat|direccion|domicilio|indirizzo"
    r"|endereco|morada|osoite|alamat|dia chi|\b(str|rue|calle|via|rua|ulica|ulice|gata|cim)\b"
    r"|адрес|улица|διεύθυνση|住所|地址|주소|عنوان|כתובת",
    "state": r"^state$",
    "region": r"^(county|province|provincia|country|land|pays|pais)$",
    "site": r"\b(location|site|place|lieu|ubicacion|luogo|locatie)\b|standort|einsatzort",
    "contact": r"[ck]onta[ck]?t",
}
# Digits, with what people write between them. A slash may only follow the area code.
_DIGITS = re.compile(
    r"(?<![\dA-Za-z+#-])(?<!\d[.:])\(?\+?(?:\d{2,5}\s?/\s?)?"
    r"\d(?:(?:\)\s?|\s?\((?=\d+\))|\s?[-\u2010-\u2013]\s?|[\s.])?\d)+"
    r"(?![\d:]|(?!x|ext)[a-z])"  # The 9 of 9:30 or 9am is no part of it.
)
# A leading 0 after ten digits or more, with as many again to come, starts a second number.
_TWO_NUMBERS = re.compile(r"((?:\D*\d){10,13})\s(?=0(?:\D*\d){9})")
_DATE = re.compile(r"(\d{4}([-./])\d\d?\2\d\d?|\d\d?([-./])\d\d?\3(19|20)\d\d)(?![-./\d])")
# These are telephone numbers under any header: +44 20 7946 0001, 020 7946 0001, (212) 555-0100.
_PHONE_SHAPE = re.compile(r"\(?\+.*|\(?0[1-9]\d*\D.*|(1[ -])?(\(\d{3}\) ?|\d{3}-)\d{3}-\d{4}")


class Text(NamedTuple):
    """A piece of plain text, and the target of its link if it has one."""

    text: str
    link: str = ""


@lru_cache
def _kind(header: str) -> str:
    """Returns what a column holds, as a key of `_HEADERS`."""
    words = words_of(header)
    return next((kind for kind, usual in _HEADERS.items() if re.search(usual, words)), "")


def with_phone_links(header: str, cell: str) -> Iterator[Text]:
    """Yields the cell in pieces. Those that are telephone numbers have a link."""
    kind, done = _kind(header), 0
    while kind not in ("other", "postcode") and (match := _DIGITS.search(cell, done)):
        first = _TWO_NUMBERS.match(match[0])
        written = first[1] if first else match[0]
        digits = "".join(str(int(x)) for x in re.findall(r"\d", written.replace("(0)", "", 1)))
        if "+" in written:
            digits, lengths = f"+{digits}", range(9, 15)
        else:
            digits, lengths = "0" * written.startswith("(0)") + digits, range(10, 12)
        if kind in ("phone", "contact"):
            is_phone = 7 <= len(digits) <= 16
        else:
            is_phone = len(digits) in lengths and bool(_PHONE_SHAPE.fullmatch(written))
        yield Text(cell[done : match.start()])
        yield Text(written, f"tel:{digits}" if is_phone and not _DATE.match(written) else "")
        done = match.start() + len(written)
    yield Text(cell[done:])


def address_in(cells: Mapping[str, str]) -> str:
    """Returns the address that these cells make up, given by header, or an empty string."""
    parts: dict[str, list[str]] = {kind: [] for kind in ("", *_HEADERS)}
    for header, cell in cells.items():
        if any(map(str.isalnum, cell)) and "@" not in cell:
            parts[_kind(header)].append(" ".join(cell.split()))
    # A location may be a boiler room. It is taken for an address if it has a number and words.
    sites = [site for site in parts["site"] if re.search(r"\d", site) and len(site.split()) > 2]
    street = " ".join([", ".join(parts["street"] or sites), *parts["house"]]).strip()
    if not (street or parts["postcode"]):
        return ""
    # A state is a place if it is a code such as OR or NSW. Otherwise it may be the job's status.
    parts["town"] += [code for code in parts["state"] if re.fullmatch("[A-Z]{2}|NSW|QLD|VIC", code)]
    return ", ".join(filter(None, [street, *parts["postcode"], *parts["town"], *parts["region"]]))


def map_link(place: str) -> str:
    """Returns the link that opens an address, or a latitude and a longitude, on a map."""
    return MAP_SEARCH + quote(place, safe="", errors="replace")
