"""The day sheet's links: to each person, to ring a customer, and to a map."""

import html
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from planning_cases import ANA, PAIR, day, tasks

from techsched_gym.service.sheets.links import address_in, with_phone_links


def sheet(tmp_path, result):
    result.write_report(tmp_path / "day.html")
    return (tmp_path / "day.html").read_text(encoding="utf-8")


def links(page):
    return [html.unescape(link) for link in re.findall(r'href="([^"]*)"', page)]


def places(page):
    return [parse_qs(urlsplit(x).query)["query"][0] for x in links(page) if x.startswith("https:")]


@pytest.mark.parametrize(
    ("header", "cell", "numbers"),
    [
        ("Phone", "01632 960001", ["01632960001"]),
        ("Téléphone", "01.99.00.12.34", ["0199001234"]),
        ("Tel.", "089/1234567, +49 (0)171 2345678", ["0891234567", "+491712345678"]),
        ("Móvil", "612 345 678 / 912 345 678", ["612345678", "912345678"]),
        ("CellPhone", "(212) 555-0100 x12", ["2125550100"]),
        ("Phone", "Tel.01632 960001/07700 900123", ["01632960001", "07700900123"]),
        ("Phone", "01632 960001 07700 900123", ["01632960001", "07700900123"]),
        ("Phone", "089 / 123 45 67", ["0891234567"]),
        ("Phone", "020\N{NO-BREAK SPACE}7946\N{EN DASH}0001", ["02079460001"]),
        ("Телефон", "8 (495) 123-45-67", ["84951234567"]),
        ("電話番号", "03-1234-5678", ["0312345678"]),
        ("Contact", "Mrs Lee 07700900123", ["07700900123"]),
        ("Simu", "+254 20 1234567", ["+254201234567"]),
        ("Notes", "Ring 07700 900123 first, or 212-555-0100.", ["07700900123", "2125550100"]),
        ("Notes", "Ring 07700 900123 30 min before", []),
        ("Phone", "01632 960001 (9-5), 07700 900123 9am", ["01632960001", "07700900123"]),
        ("Phone", "withheld", []),
        ("Contact hours", "0800-1200", []),
        ("Last contact", "2026-12-02", []),
        ("Booked", "02-12-2026 08:00", []),
        ("Fax", "01632 960001", []),
        ("Account", "0012345678", []),
        ("Zip", "02134-1234", []),
        ("Hotel", "1234567", []),
    ],
)
def test_telephone_numbers_are_found_by_header_or_by_shape(header, cell, numbers):
    pieces = list(with_phone_links(header, cell))
    assert [link for _, link in pieces if link] == [f"tel:{number}" for number in numbers]
    assert "".join(text for text, _ in pieces) == cell


@pytest.mark.parametrize(
    ("cells", "address"),
    [
        ({"Postcode": "AB1 2CD", "Address": "1 Mill\nLane"}, "1 Mill Lane, AB1 2CD"),
        ({"Straße": "Ring", "Hausnr.": "5", "PLZ": "80539", "Ort": "Au"}, "Ring 5, 80539, Au"),
        ({"Dirección": "Mayor 3", "Ciudad": "León", "Cliente": "Paz"}, "Mayor 3, León"),
        ({"Address1": "9 Elm St", "City": "Salem", "State": "OR"}, "9 Elm St, Salem, OR"),
        ({"Address": "1 Mill Lane", "State": "Open"}, "1 Mill Lane"),
        ({"住所": "千代田区1-1"}, "千代田区1-1"),
        ({"Billing address": "PO Box 1", "Site address": "2 Kirk Lane"}, "2 Kirk Lane"),
        ({"Location": "2 Kirk Lane"}, "2 Kirk Lane"),
        ({"Location": "Room 2", "City": "Leeds"}, ""),
        ({"Email address": "none", "IP address": "10.0.0.1", "Address": "-"}, ""),
    ],
)
def test_an_address_is_put_together_from_its_columns(cells, address):
    assert address_in(cells) == address


def test_coordinates_go_before_an_address_even_without_routes(tmp_path):
    jobs = tasks(3, lat=[48.1, None, 0], lon=[-11.5, None, 0], Adresse=["Ring 5", "A & B #2", ""])
    assert places(sheet(tmp_path, day(ANA, jobs))) == ["48.100000,-11.500000", "A & B #2"]
    assert places(sheet(tmp_path, day(ANA, tasks(1, x=48.1, y=11.5)))) == []


def test_an_unassigned_job_has_its_links_and_each_person_has_one(tmp_path):
    jobs = tasks(1, Phone="01632 960001", Address="1 Mill Lane")
    page = sheet(tmp_path, day(PAIR, jobs, 0.5, max_overtime=0))
    left = re.search(r'id="left-over".*?</section>', page, re.DOTALL)[0]
    assert (links(left)[0], places(left)) == ("tel:01632960001", ["1 Mill Lane"])
    to_people = re.findall(r'href="#([^"]*)"[^>]*>(\w+)', page)
    assert to_people == re.findall(r'class="person" id="([^"]*)".*?<h3>(\w+)', page)
    assert [name for _, name in to_people] == ["Ana", "Bo"]


def test_markup_in_a_linked_cell_is_only_text(tmp_path):
    cell = '01632 960001"><img src=x>'
    page = sheet(tmp_path, day(ANA, tasks(1, **{"Phone <img>": cell, "Address": cell})))
    assert "<img" not in page
    assert places(page) == [cell]


def test_a_workbooks_dates_and_times_are_shown_without_needless_zeros(tmp_path):
    page = sheet(tmp_path, day(ANA, tasks(1, Logged="2026-11-30 00:00:00", Opens="08:00:00")))
    assert re.findall(r"<bdi>(.*?)</bdi>", page) == ["2026-11-30", "08:00"]
