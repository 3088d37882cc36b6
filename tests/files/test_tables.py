import datetime
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracles import FIXTURES

from techsched_gym import DeJongWorkforce, read_workforce
from techsched_gym.files.atomic import replacing
from techsched_gym.files.tables import decoding, grids
from techsched_gym.service.files.job_log import read_jobs

CLEAN = """date,technician,task_type,duration
2024-01-02,007,NA,1.5
2024-01-13,Zoë,NA,0.25
2024-02-01,007,pump,2.0
"""
EXPECTED = (["007", "Zoë"], ["NA", "pump"], [0, 1, 2], [0, 2, 1], [1.5, 2.0, 0.25])


def changed(*pairs):
    text = CLEAN
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def dated(*dates):
    return changed(*zip(["2024-01-02", "2024-01-13", "2024-02-01"], dates, strict=True))


def timed(*durations):
    return changed(*zip(["1.5", "0.25", "2.0"], durations, strict=True))


def contents(source, **options):
    log = read_jobs(source, **options)
    return (
        log.technicians,
        log.task_types,
        log.pair.tolist(),
        log.day.tolist(),
        log.duration.tolist(),
    )


@pytest.fixture
def read(tmp_path):
    def read(text, codec="utf-8", **options):
        (tmp_path / "jobs.csv").write_bytes(text.encode(codec))
        return contents(tmp_path / "jobs.csv", **options)

    return read


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, codec):
    assert read(CLEAN, codec) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        changed(("\n", "\r\n")),
        changed(("\n", "\r")),
        changed((",", "\t")),
        changed((",", " , ")),
        "sep=;\n" + changed((",", ";"), (".", ",")),
        changed(("date,technician,task_type,duration", " Date,TECHNICIAN,Task Type,Duration (h)")),
        'Jobs, first "quarter"\n\n' + CLEAN,
        changed(("\n", "\n\n,,,\n")),
        changed(("\n", ',"a, ""note""\nmore"\n')),
        changed(("Zoë", "Zoe\u0308")),
        dated("02/01/2024", "13/01/2024", "01/02/2024"),
        dated("1/2/24", "1/13/24", "2/1/24"),
        dated("02.01.2024", "13.01.2024", "01.02.2024"),
        dated("2 Jan 2024", '"January 13th, 2024"', "Thu 1-Feb-24"),
        dated("2024/01/02 08:30", "2024-01-13T23:00:00+02:00", "20240201"),
        dated("45293", "45304.5", "45323"),
        timed("1:30", "0:15", "2:00:00"),
        timed("15e-1", ".25", "+2"),
    ],
)
def test_files_as_people_save_them(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "codec", "remedy", "options"),
    [
        (
            dated("02/01/2024", "12/01/2024", "01/02/2024"),
            "utf-8",
            "--date-order",
            {"date_order": "dmy"},
        ),
        (timed("1:30", "0.25", "2"), "utf-8", "--time-unit", {"time_unit": "hours"}),
        (
            changed((",", "\t"), ("1.5", "1,500"), ("0.25", "1"), ("2.0", "2")),
            "utf-8",
            "--decimal",
            {"decimal": ","},
        ),
        (changed(("Zoë", "Зоя")), "cp1251", "--encoding", {"encoding": "cp1251"}),
        (changed(("Zoë", "Ła")), "cp1250", "--encoding", {"encoding": "cp1250"}),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, text, codec, remedy, options):
    with pytest.raises(ValueError, match=remedy):
        read(text, codec)
    *_, days, durations = read(text, codec, **options)
    assert (days, durations[:2]) == ([0, 2, 1], [1.5, 2])


def test_a_file_in_two_encodings_is_refused(tmp_path):
    (tmp_path / "jobs.csv").write_bytes(CLEAN.encode() + "2024-02-02,Zoë,NA,1".encode("cp1252"))
    with pytest.raises(ValueError, match="neither all UTF-8"):
        read_jobs(tmp_path / "jobs.csv")


def test_two_spellings_of_a_name_are_pointed_out(tmp_path):
    (tmp_path / "jobs.csv").write_text(changed(("pump", "N A")), encoding="utf-8")
    assert "'N A' and 'NA'" in read_jobs(tmp_path / "jobs.csv").notes[0]


def test_an_option_for_one_file_does_not_spoil_a_clear_one(read):
    assert read(CLEAN, decimal=",") == EXPECTED


def test_clock_times_can_be_read_as_minutes(read):
    assert read(timed("1:30", "15", "2:00"), time_unit="minutes")[4] == [90, 120, 15]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (timed("1.5", "-2", "2"), "row 3: duration '-2' is negative"),
        (timed("1:30", "-0:15", "2:00"), "row 3: duration '-0:15' is negative"),
        (timed("0", "1", "2"), "row 2: duration '0' must be positive"),
        (timed("1", "1", "nan"), "row 4: duration 'nan' is not a number"),
        (timed("1", "", "2"), "row 3: duration is empty"),
        (timed("1", "1,5", "2"), "row 3: it has 5 cells"),
        (
            "Title\n\n" + dated("2024-01-02", "2024-02-30", "x"),
            "row 5: date '2024-02-30' is not a date",
        ),
        (
            dated("13/01/2024", "01/13/2024", "01/02/2024"),
            "row 3: date '01/13/2024' is written another way",
        ),
        (CLEAN + "2024-02-02,,Total refit,3.75\n", "row 5: technician is empty"),
        (changed(("Zoë", '"Zoë')), "row 3: a quote is out of place"),
        (changed(("duration", "length")), "no column duration"),
        (changed(("duration", "duration,Duration")), "more than one column duration"),
        (CLEAN.splitlines()[0], "no rows"),
        ("", "no column date"),
    ],
)
def test_faults_come_with_file_and_row(read, text, message):
    with pytest.raises(ValueError, match=rf"jobs\.csv.*{message}"):
        read(text)


def test_a_workbook_and_a_data_frame(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Jobs")
    sheet.append(["Job log"])
    sheet.append([None, "Date", "Technician", "Task type", "Duration"])
    sheet.append([None, datetime.datetime(2024, 1, 2, 9), 7, "NA", datetime.time(1, 30)])
    sheet.append([None, datetime.date(2024, 1, 13), "Zoë", "NA", datetime.timedelta(minutes=15)])
    sheet.append([None, "2024-02-01", "007", "pump", "2:00"])
    sheet["C3"].number_format = "000"
    book.save(tmp_path / "jobs.xlsx")
    assert contents(tmp_path / "jobs.xlsx") == EXPECTED
    book.copy_worksheet(sheet)["E4"] = "#DIV/0!"
    book.save(tmp_path / "jobs.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        contents(tmp_path / "jobs.xlsx")
    assert contents(tmp_path / "jobs.xlsx", sheet="Jobs") == EXPECTED
    with pytest.raises(ValueError, match="row 4: duration holds a spreadsheet error"):
        contents(tmp_path / "jobs.xlsx", sheet="Jobs Copy")

    header, *rows = (line.split(",") for line in CLEAN.splitlines())
    frame = pd.DataFrame(rows, columns=header).astype({"date": "datetime64[ns]", "duration": float})
    assert contents(frame) == EXPECTED


def test_limits_are_checked_before_reading(read, tmp_path, monkeypatch):
    (tmp_path / "huge.csv").touch()
    os.truncate(tmp_path / "huge.csv", decoding.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 256 MB"):
        read_jobs(tmp_path / "huge.csv")
    monkeypatch.setattr(grids, "MAX_ROWS", 2)
    with pytest.raises(ValueError, match="more rows than the limit"):
        read(CLEAN)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def fail_halfway():
        with replacing(tmp_path / "plan.csv") as scratch:
            scratch.write_text("half")
            raise OSError("disk full")

    (tmp_path / "plan.csv").write_text("old")
    with pytest.raises(OSError, match="disk full"):
        fail_halfway()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_workforce_files_of_format_1():
    w = read_workforce(FIXTURES / "workforce-1.csv")
    assert (w.technicians, w.task_types) == (("007", "=Zoë"), ("NA", "pump"))
    assert w.qualified.tolist() == [[True, True], [True, False]]
    assert w.service_time() == pytest.approx(np.array([[2, 4], [1, 4]]))
    w = read_workforce(FIXTURES / "workforce-de-jong-1.csv")
    assert isinstance(w, DeJongWorkforce)
    assert w.service_time().tolist() == [[55]]
