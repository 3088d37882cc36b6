"""The plan's workbook has dates and times as such, and can be read back."""

import shutil
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH
from oracles import LOGS
from planning_cases import ANA, day, tasks, team_of


def columns(path, sheet="Plan"):
    cells = openpyxl.load_workbook(path)[sheet].iter_cols(values_only=True)
    return {title: rest for title, *rest in cells}


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["2026-12-09", "soon"], {}, [datetime(2026, 12, 9), "soon"]),
        ([datetime(2026, 12, 9, 14, 30, 5)], {}, [datetime(2026, 12, 9, 14, 30, 5)]),
        (["2026-12-09T14:30"], {}, [datetime(2026, 12, 9, 14, 30)]),
        ([time(0), "9:05", "2:30 PM"], {}, [time(0), time(9, 5), time(14, 30)]),
        ([timedelta(hours=26)], {}, [timedelta(hours=26)]),
        (["09.12.2026", "13.12.2026"], {}, [datetime(2026, 12, 9), datetime(2026, 12, 13)]),
        (["09/12/2026"], {"date_order": "mdy"}, [datetime(2026, 9, 12)]),
        (["09/12/2026"], {}, None),
        (["2026-12-09T14:30Z", "08:00-10:00", "20-12-09", "2026-02-30 08:00", "1:75"], {}, None),
        (["1900-01-01", "1.2.2026.7"], {}, None),
    ],
)
def test_a_carried_column_keeps_its_dates_and_times(tmp_path, cells, options, expected):
    day(ANA, tasks(len(cells), Logged=cells), **options).write(tmp_path / "plan.xlsx")
    assert columns(tmp_path / "plan.xlsx")["Logged"] == (expected or cells)


@pytest.mark.parametrize("earlier", [None, "from 1904", "strict"])
def test_a_night_plan_has_times_and_is_kept(tmp_path, earlier):
    path = tmp_path / "plan.xlsx"
    if earlier == "strict":
        shutil.copy(LOGS / "strict.xlsx", path)
    elif earlier:
        book = openpyxl.Workbook()
        book.epoch = MAC_EPOCH
        book.save(path)
    jobs = tasks(2, earliest=["22:00", "01:30"], latest=["22:00", "01:30"], Logged="2026-11-30")
    jobs["task_id"] = ["12:30", "2026-12-02"]
    options = {"team": team_of(start="22:00", end="06:00"), "effort": 5}
    day(ANA, jobs, **options).write(path)
    if earlier != "strict":  # openpyxl cannot open that format.
        written = columns(path)
        assert written["task_id"] == ["12:30", "2026-12-02"]
        assert written["start"] == [time(22), timedelta(hours=25.5)]
        assert (written["arrival"][0], written["Logged"][0]) == (time(22), datetime(2026, 11, 30))
        assert columns(path, "Loads")["finish"] == [timedelta(hours=26.5)]
    # The first job has begun and has left the tasks file, so its cells come from the workbook.
    again = day(ANA, jobs[1:], keep=path, now="22:30", **options)
    assert (sorted(again.assignments.start), len(again.changes)) == (["22:00", "25:30"], 0)
    assert again.assignments.Logged.str.startswith("2026-11-30").all()
