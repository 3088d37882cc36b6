"""Job logs as tools export them, and as people keep them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracles import LOGS

from techsched_gym import read_demand
from techsched_gym.files.tables.table import Table
from techsched_gym.service.files.job_log import read_jobs


def frame(**columns):
    rows = max(len(cells) for cells in columns.values())
    days = [f"2024-03-{day + 1:02}" for day in range(rows)]
    return pd.DataFrame({"date": days, "technician": "Ana", "task_type": "pump"} | columns)


def dates(log):
    return [datetime.date.fromordinal(day).isoformat() for day in log.dates]


@pytest.mark.parametrize(
    ("name", "options", "people", "durations"),
    [
        ("toggl.csv", {}, ["Ana"], [1.5]),
        ("clockify.csv", {}, ["Ana"], [1.5]),
        ("harvest.csv", {}, ["Ana Roe"], [1.5]),
        ("own_headers.csv", {}, ["Ana"], [1.5, 4 / 3]),
        ("tempo.csv", {"columns": {"task_type": "Issue summary"}}, ["ana"], [1.5]),
        (
            "housecall.csv",
            {"columns": {"task_type": "description", "duration": "On Job Duration"}},
            ["Ana"],
            [90],
        ),
        ("start_end.csv", {}, ["Ana"], [1.5]),
        ("units_text.csv", {}, ["Ana"], [1.5, 0.75]),
        ("iso_duration.csv", {}, ["Ana"], [1.5]),
        ("minutes_suffix.csv", {"time_unit": "seconds"}, ["Ana"], [1105, 4200]),
        ("mm_ss.csv", {"clock": "mm:ss", "time_unit": "seconds"}, ["Ana"], [1105, 2710, 3900]),
        ("mm_ss_header.csv", {"time_unit": "minutes"}, ["Ana"], [45.5]),
        ("thousands.tsv", {"decimal": ","}, ["Ana"], [1250, 900]),
        ("thousands.tsv", {"decimal": "."}, ["Ana"], [1.25, 900]),
        ("over_a_day.xlsx", {}, ["Ana"], [1.5, 26]),
        ("merged_date.xlsx", {}, ["Ana", "Bo"], [1.5, 1.4, 1.2]),
        ("log.ods", {}, ["Ana"], [1.5]),
        ("log.xls", {}, ["7", "Ana"], [26, 1.5]),
        ("total_row.csv", {}, ["Ana"], [1.5, 1.2]),
        ("case.csv", {}, ["Ana"], [2, 2]),
        ("crew.csv", {}, ["Ana", "Bo"], [2, 2]),
    ],
)
def test_exports_are_read_as_they_are(name, options, people, durations):
    log = read_jobs(LOGS / name, **options)
    assert (log.technicians, log.task_types) == (people, ["pump"])
    assert log.duration == pytest.approx(durations)


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("toggl.csv", "took 'Start date' as date, 'User' as technician, 'Task' as task_type"),
        ("total_row.csv", "totals in row 4"),
        ("case.csv", "'ANA' to be the same technician as 'Ana'"),
        ("crew.csv", "2 rows of 'Ana, Bo' to be shared jobs"),
    ],
)
def test_what_was_assumed_is_said(name, note):
    assert note in " ".join(read_jobs(LOGS / name).notes)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tempo.csv", "'Issue Key', 'Issue summary'.*--column task_type=HEADER$"),
        ("housecall.csv", "--column task_type=HEADER --column duration=HEADER"),
        ("mm_ss.csv", "row 2: duration '18:25' is ambiguous.*--clock"),
        ("thousands.tsv", "row 2: duration '1.250' is ambiguous.*--decimal"),
        ("yymmdd.csv", "ambiguous.*--date-order"),
        ("formula_row.xlsx", "row 3: .*open the workbook and save it"),
        ("zero_row.csv", "row 3: .*--skip-bad-rows"),
        ("blank_row.csv", "row 3: .*--skip-bad-rows"),
    ],
)
def test_refusals_name_the_remedy(name, message):
    with pytest.raises(ValueError, match=message):
        read_jobs(LOGS / name)


def test_packed_and_merged_dates():
    assert dates(read_jobs(LOGS / "yymmdd.csv", date_order="ymd")) == ["2024-03-01", "2024-03-02"]
    assert read_jobs(LOGS / "merged_date.xlsx").day.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("written", "minutes"),
    [
        ("1h30", 90),
        ("1 hour, 5 minutes", 65),
        ("2 hrs and 30 secs", 120.5),
        ("1,5 h", 90),
        ("1:30 h", 90),
        ("P1DT2H", 1560),
        ("1 days 02:00:00", 1560),
        ("1.02:00:00", 1560),
        (pd.Timedelta(seconds=119.9999999), 2),
        (datetime.timedelta(hours=26), 1560),
    ],
)
def test_durations_with_units(written, minutes):
    log = read_jobs(frame(duration=[written]), time_unit="minutes")
    assert log.duration == pytest.approx([minutes])


@pytest.mark.parametrize("written", ["P1M", "1d 2h", "1,250 min", "h", "1:75", "-45m"])
def test_durations_of_unknown_length_are_refused(written):
    with pytest.raises(ValueError, match="row 1: duration"):
        read_jobs(frame(duration=[written]))


def test_a_unit_in_the_header_counts():
    minutes = frame(**{"Duration (min)": ["90", "1h"]})
    assert read_jobs(minutes).duration.tolist() == [90, 60]
    assert read_jobs(minutes, time_unit="hours").duration.tolist() == [1.5, 1]
    with pytest.raises(ValueError, match="--clock"):
        read_jobs(frame(duration=["18:25", "45:10"]))


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        ({"start": "23:00", "end": "00:30"}, 1.5),
        ({"Clock in": "11:30 AM", "Clock out": "1 p.m."}, 1.5),
        ({"start": "12:15 am", "end": "12:15 PM"}, 12),
        ({"start": "2024-03-01 22:00", "end": "01:00"}, 3),
        ({"start": "22:00", "end": "23:00", "End date": "2024-03-02"}, 25),
        ({"start": "2024-03-31T01:30:00+01:00", "end": "2024-03-31T03:30:00+02:00"}, 1),
        ({"start": 45352.25, "end": 45352.5}, 6),
    ],
)
def test_start_and_end_stand_in_for_a_duration(times, hours):
    log = read_jobs(frame(**{title: [time] for title, time in times.items()}))
    assert log.duration == pytest.approx([hours])


def test_given_columns_come_first_and_must_exist():
    both = frame(duration=[9], a=["8:00"], b=["9:00"], first=["Bo"], last=["Li"])
    log = read_jobs(both, columns={"start": "a", "end": "b", "technician": "first+last"})
    assert (log.technicians, log.duration.tolist()) == (["Bo Li"], [1])
    with pytest.raises(ValueError, match="no column 'c'"):
        read_jobs(both, columns={"duration": "c"})
    with pytest.raises(ValueError, match="unknown field"):
        read_jobs(both, columns={"length": "a"})


def test_two_usual_headers_must_agree():
    log = frame(duration=[1, 2], User=["Ana", "Bo"], Resource=["Ana", ""])
    log = log.drop(columns="technician").assign(**{"Employee?": "Yes"})
    assert read_jobs(log).technicians == ["Ana", "Bo"]
    with pytest.raises(ValueError, match=r"'User', 'Resource'.*--column technician="):
        read_jobs(log.assign(Resource="van 1"))


def test_skipped_rows_are_counted_by_cause_and_leave_no_trace(tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "date,technician,task_type,duration\n"
        "2024-03-01,Ana,pump,1.5\n2024-03-02,Cy,valve,0\n2024-03-02,Cy,pump,0\n"
        "2024-02-30,Ana,pump,x\n2024-03-03,,pump,1\n2024-03-03,Ana,pump,1,5\n2024-03-04,Ana,pump,2\n"
    )
    log = read_jobs(tmp_path / "jobs.csv", skip_bad_rows=True)
    assert (log.technicians, log.task_types, log.day.tolist()) == (["Ana"], ["pump"], [0, 1])
    assert log.skipped == {
        "duration must be positive, and is 0": 2,
        "date is not a date": 1,
        "technician is empty": 1,
        "it has more cells than the header": 1,
    }
    with pytest.warns(UserWarning, match="skipped 5 of 7 rows"):
        assert read_demand(tmp_path / "jobs.csv", skip_bad_rows=True).tolist() == [[1], [1]]


def test_skipping_settles_no_doubt_and_leaves_something():
    with pytest.raises(ValueError, match="--date-order"):
        read_jobs(frame(date=["1/2/2024", "x"], duration=[1, 1]), skip_bad_rows=True)
    with pytest.raises(ValueError, match=r"no row can be used.*1 where duration is negative"):
        read_jobs(frame(duration=[-1]), skip_bad_rows=True)


def test_a_merged_duration_is_not_counted_twice(tmp_path):
    book = openpyxl.load_workbook(LOGS / "merged_date.xlsx")
    book.active.merge_cells("D2:D3")
    book.save(tmp_path / "jobs.xlsx")
    with pytest.raises(ValueError, match="row 3: duration is merged"):
        read_jobs(tmp_path / "jobs.xlsx")


def test_demand_passes_over_unknown_types():
    with pytest.warns(UserWarning, match="passed over 1 job .*'valve'"):
        assert read_demand(LOGS / "retired_type_log.csv", ["PUMP"]).tolist() == [[1], [0]]
    with pytest.raises(ValueError, match="every task_type is unknown"):
        read_demand(LOGS / "retired_type_log.csv", ["boiler"])


def test_optional_and_further_columns():
    tasks = pd.DataFrame(
        {"who": ["ana", "", "BO"], "at": ["2 pm", "8.5", ""], "Customer": ["007", "", 2.5]}
    )
    table = Table(tasks, [], ["who", "at", "estimate"], keep_others=True)
    assert table.find("who", ["Ana", "Bo", "BO"], optional=True).tolist() == [0, -1, 2]
    assert table.moments("at", optional=True).seconds / 3600 == pytest.approx(
        [14, 8.5, np.nan], nan_ok=True
    )
    assert np.isnan(table.durations("estimate", optional=True)).all()
    assert table.others() == {"Customer": ["007", "", 2.5]}
