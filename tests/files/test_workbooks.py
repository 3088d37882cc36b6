"""Small workbooks that describe huge sheets, and the cells and dates of each format."""

import datetime
import io
import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from oracles import LOGS

from techsched_gym.files.tables.cells import Fault
from techsched_gym.files.tables.workbooks.ods import read_ods
from techsched_gym.service.files.job_log import read_jobs

STRAY_ODS = LOGS / "stray_cell.ods"
STRAY_XLS = LOGS / "stray_corner.xls"
SHEET = "xl/worksheets/sheet1.xml"
JOBS = [[f"2025-03-0{day}", "Ana", "Repair", 1] for day in (3, 4, 5)]
THREE_JOBS = [1.0, 1.0, 1.0]

# Prints, for each file, its durations or its error: first strictly, then skipping bad rows.
READ_UNDER_A_CAP = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from techsched_gym.files.tables.table import Table

def read(path, skip):
    try:
        table = Table(path, ["technician", "duration"], skip_bad_rows=skip)
        durations = table.durations("duration")
        return durations[table.usable].tolist()
    except ValueError as error:
        return str(error)

print(json.dumps([[read(path, False), read(path, True)] for path in sys.argv[1:]]))
"""


def edited(data, member, edit):
    source, result = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        for name in source.namelist():
            content = source.read(name)
            archive.writestr(name, edit(content.decode()) if name == member else content)
    return result.getvalue()


def ods(rows):
    """The three jobs, and then these rows."""

    def edit(text):
        start = text.index("<table:table-row table:number-rows-repeated")
        return text[:start] + rows + text[text.index("</table:table>") :]

    return edited(STRAY_ODS.read_bytes(), "content.xml", edit)


def row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def cell(content="", repeats=1, attributes=""):
    start = f'<table:table-cell table:number-columns-repeated="{repeats}" {attributes}>'
    return f"{start}{content}</table:table-cell>"


def xlsx(old="", new="", **cells):
    """The three jobs and these cells, with a replacement in the sheet's XML."""
    book, data = openpyxl.Workbook(), io.BytesIO()
    for values in [["date", "technician", "task_type", "duration"], *JOBS]:
        book.active.append(values)
    for address, value in cells.items():
        book.active[address] = value
    book.save(data)
    assert old in zipfile.ZipFile(data).read(SHEET).decode()
    return edited(data.getvalue(), SHEET, lambda text: text.replace(old, new))


def read_under_a_cap(folder, files):
    pytest.importorskip("resource")
    for name, data in files.items():
        (folder / name).write_bytes(data)
    done = subprocess.run(
        [sys.executable, "-c", READ_UNDER_A_CAP, *(folder / name for name in files)],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return dict(zip(files, json.loads(done.stdout), strict=True))


def test_a_stray_cell_is_named_and_can_be_skipped(tmp_path):
    cases = {
        "cell.ods": (STRAY_ODS.read_bytes(), "row 1,048,576: there is a stray cell, CL1048576"),
        "corner.ods": (STRAY_ODS.with_stem("stray_corner").read_bytes(), "cell, XFD1048576"),
        "corner.xls": (STRAY_XLS.read_bytes(), "stray cell, IV65536"),
        "corner.xlsx": (xlsx(XFD1048576="x"), "stray cell, XFD1048576"),
        "below.xlsx": (xlsx(B90000="x"), "stray cell, B90000"),
        "right.xlsx": (xlsx(XFD6="x"), "stray cell, XFD6"),
    }
    results = read_under_a_cap(tmp_path, {name: data for name, (data, _) in cases.items()})
    for name, (strict, skipping) in results.items():
        assert cases[name][1] in strict
        assert skipping == THREE_JOBS


def test_empty_space_and_cells_beside_the_table_are_harmless(tmp_path):
    end = "</sheetData>"
    merges = "".join(f'<mergeCell ref="{c}9:{c}1048576"/>' for c in "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    files = {
        "libreoffice.ods": ods(row(cell(repeats=16384), 1048572)),
        "endless.ods": ods(row(cell(repeats=10**12), 10**12)),
        "declared.xlsx": xlsx('ref="A1:D4"', 'ref="A1:XFD1048576"'),
        "merged.xlsx": xlsx(end, f"{end}<mergeCells>{merges}</mergeCells>"),
        "beside.xlsx": xlsx(XFD1="x", XFC3="y"),
    }
    for results in read_under_a_cap(tmp_path, files).values():
        assert results == [THREE_JOBS, THREE_JOBS]


def test_a_sheet_past_a_limit_is_refused_with_the_cause(tmp_path):
    text, end = "<text:p>x</text:p>", "</sheetData>"
    wide = "".join(f'<row r="{r}"><c r="XFD{r}"/></row>' for r in range(5, 4000))
    cases = {
        "cells.ods": (ods(row(cell(text, 16384), 10**6)), "16,384,000,016 filled cells"),
        "rows.ods": (ods(row(cell(text), 10**9)), "limit of 5,000,000 rows"),
        "columns.ods": (ods(row(cell(text, 10**9))), "limit of 16,384 columns"),
        "packed.ods": (ods(" " * 70 * 2**20), "unpacks to 70 MB"),
        "packed.xlsx": (xlsx(end, " " * 20 * 2**20 + end), "unpacks to 20 MB"),
        "rows.xlsx": (xlsx(end, f'<row r="2000000000"/>{end}'), "a row 2,000,000,000"),
        "wide.xlsx": (xlsx(end, wide + end), "as far as cell XFD"),
    }
    results = read_under_a_cap(tmp_path, {name: data for name, (data, _) in cases.items()})
    for name, (strict, skipping) in results.items():
        assert strict == skipping
        assert "is too large" in strict
        assert cases[name][1] in strict


@pytest.mark.parametrize(
    ("attributes", "content", "expected"),
    [
        ('office:value="1.25"', "<text:p>1,3</text:p>", 1.25),
        ('office:date-value="2025-03-03"', "<text:p>3 Mar</text:p>", "2025-03-03"),
        ('office:date-value="2025-03-03T08:30:00"', "", "2025-03-03 08:30:00"),
        ('office:time-value="PT08H30M00S"', "", "08:30:00"),
        ('office:time-value="PT26H00M00S"', "", "26:00:00"),
        ('office:boolean-value="false"', "", "False"),
        (
            "",
            "<office:annotation><text:p>a comment</text:p></office:annotation>"
            '<text:p>a<text:s text:c="2"/><text:span>&amp;</text:span></text:p><text:p>b</text:p>',
            "a  &\nb",
        ),
    ],
)
def test_the_cells_of_an_ods_file(attributes, content, expected):
    data = ods(row(cell(), 2) + row(cell(repeats=3) + cell(content, 2, attributes), 2))
    cells = {3: expected, 4: expected}
    assert list(read_ods(data).sheets["Jobs"]())[4:] == [(7, cells), (8, cells)]


def test_an_ods_cell_that_is_merged_downwards():
    first, other = "<text:p>a</text:p>", cell("<text:p>b</text:p>")
    top = row(cell(first, attributes='table:number-rows-spanned="2"') + other)
    data = ods(top + row(f"<table:covered-table-cell/>{other}") + row(cell() + other))
    rows = list(read_ods(data).sheets["Jobs"]())[4:]
    assert [cells.get(0) for _, cells in rows] == ["a", Fault.MERGED, None]


OWN_TYPE = 'xmlns:c="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0" c:'
ZERO = 'table:formula="of:=A1" office:value-type="float" office:value="0"'


@pytest.mark.parametrize(
    ("attributes", "shown", "expected"),
    [
        (f'office:value="0" {OWN_TYPE}value-type="error"', "", Fault.ERROR),
        (f'office:string-value="" {OWN_TYPE}value-type="error"', "#N/A", Fault.ERROR),
        *[(ZERO, text, Fault.ERROR) for text in ("#DIV/0!", "#N/A", "#NV", "Err:502")],
        ('table:formula="of:=A1" office:time-value="PT00H00M00S"', "#REF!", Fault.ERROR),
        (ZERO, "0", 0.0),
        (ZERO, "###", 0.0),  # The column is too narrow.
        ('office:value="12"', "#A12", 12.0),  # The format has a prefix.
        ('table:formula="of:=A1" office:value-type="string"', "#urgent", "#urgent"),
    ],
)
def test_an_error_in_an_ods_file_is_no_value(attributes, shown, expected):
    data = ods(row(cell(f"<text:p>{shown}</text:p>", attributes=attributes)))
    assert list(read_ods(data).sheets["Jobs"]())[4:] == [(5, {0: expected})]


def read_job(path):
    log = read_jobs(path)
    return datetime.date.fromordinal(log.dates.item()), log.duration.item()


MARCH_3 = datetime.date(2025, 3, 3)


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("time_format", ["h:mm", "[h]:mm"])
@pytest.mark.parametrize("date_format", ["General", "yyyy-mm-dd"])
def test_days_are_counted_from_the_workbooks_own_first(tmp_path, epoch, time_format, date_format):
    book = openpyxl.Workbook()
    book.epoch, sheet = epoch, book.active
    sheet.append(["date", "technician", "task_type", "duration"])
    sheet.append([(MARCH_3 - epoch.date()).days, "Ana", "Repair", 25 / 24])
    sheet["A2"].number_format, sheet["D2"].number_format = date_format, time_format
    book.save(tmp_path / "log.xlsx")
    assert read_job(tmp_path / "log.xlsx") == (MARCH_3, 25)


@pytest.mark.parametrize("name", ["from_1904.xls", "from_1904.ods", "strict.xlsx"])
def test_the_same_job_in_other_formats(name):
    assert read_job(STRAY_XLS.with_name(name)) == (MARCH_3, 25)


@pytest.mark.parametrize("name", ["from_1904.xls", "from_1904.ods"])
def test_an_error_that_libreoffice_saved_is_refused(name):
    with pytest.raises(ValueError, match=r"row 2: duration \(broken\) holds a spreadsheet error"):
        read_jobs(STRAY_XLS.with_name(name), columns={"duration": "broken"})
