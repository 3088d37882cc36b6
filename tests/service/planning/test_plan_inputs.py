"""Tasks files and team files as dispatchers write them."""

import datetime
import json

import pandas as pd
import pytest
from oracles import LOGS
from planning_cases import ANA, PLANS, day, notes, planned, tasks, team_of, workforce

from techsched_gym.files.tables.time_ranges import split_range

BOTH_ENDS = {"columns": {"earliest": "Window", "latest": "Window"}}


@pytest.mark.parametrize("options", [{}, BOTH_ENDS, {"columns": {"latest": "Window"}}])
def test_a_range_is_a_window(options):
    result = planned("window_range.csv", team="team_ana.csv", **options)
    assert result.assignments.start[0] == "13:00"
    assert sorted(result.assignments.start[1:]) == ["08:00", "09:00"]
    assert result.assignments.Window[0] == "13:00-15:00"
    assert "not used" not in notes(result)


@pytest.mark.parametrize(
    ("name", "starts", "note"),
    [
        ("window_from_to.csv", ["13:00", "08:00"], "'From' as earliest, 'To' as latest"),
        ("window_dotted.csv", ["13:30", "08:45"], "read as clock times"),
        ("window_afternoon.csv", ["14:00", "09:00"], "row 2, 2:00 to 4:00"),
        ("window_over_noon.csv", ["11:00"], "without am or pm"),
        ("window_1300.csv", ["13:00", "08:00"], "read as clock times"),
    ],
)
def test_windows_that_are_easy_to_misread(name, starts, note):
    result = planned(name)
    assert (result.assignments.start.tolist(), result.overtime) == (starts, 0)
    assert note in notes(result)


@pytest.mark.parametrize("name", ["window_seconds.csv", "window_seconds_alike.csv"])
def test_windows_in_seconds_need_their_unit(name):
    with pytest.raises(ValueError, match=r"row 2: earliest '46800' .*13:00.*--time-unit seconds"):
        planned(name)
    people = workforce({("Ana", "Repair"): 3600})
    result = day(people, PLANS / name, 28800, time_unit="seconds")
    assert result.assignments.start.tolist() in ([46800], [46800, 28800])


@pytest.mark.parametrize(
    ("columns", "options", "start"),
    [
        ({"Time slot": "1-3pm"}, {}, "13:00"),
        ({"Window": "2-4"}, {}, "14:00"),
        ({"Window": "PM"}, {}, "12:00"),
        ({"Zeitfenster": "13.30 bis 15.00"}, {}, "13:30"),
        ({"Arrival Window": "2025-03-10 13:00-15:00"}, {}, "13:00"),
        ({"Window Start": "1300", "Window End": "1500"}, {}, "13:00"),
        ({"earliest": "2:00"}, {}, "14:00"),
        ({"earliest": "2:00", "latest": "4:00 pm"}, {}, "14:00"),
        ({"earliest": "7:00", "latest": "9:00"}, {}, "08:00"),
        ({"earliest": "2:00", "latest": "4:00"}, {"team": team_of(start="22:00")}, "26:00"),
        ({"earliest": "11:00", "latest": "1:00"}, {"team": team_of(start="22:00")}, "23:00"),
        ({"earliest": 45726.5, "latest": 45726.75}, {}, "12:00"),
        ({"earliest": 13.3, "latest": 14.3}, {"time_format": "24h"}, "13:30"),
        ({"earliest": "13.30", "latest": "14.30"}, {"time_format": "number"}, 13.3),
        ({"earliest": 8.5, "latest": 10}, {}, 8.5),
        ({"earliest": 2.15, "latest": 4.45}, {}, 2.15),
        ({"earliest": 2, "latest": 999}, {}, 2),
        ({"earliest": 800, "latest": 1000}, {"capacity": 1200}, 800),
        ({"earliest": 912, "latest": 967}, {"capacity": 1236}, 912),
        ({"earliest": 600, "latest": 720}, {"capacity": 480, "time_unit": "minutes"}, 600),
        ({"earliest": 1300, "latest": 1500}, {"capacity": 480, "time_unit": "minutes"}, "13:00"),
    ],
)
def test_a_window_is_read_as_it_was_meant(columns, options, start):
    result = day(ANA, tasks(1, **columns), **options)
    assert result.assignments.start[0] == pytest.approx(start)


def test_a_window_on_the_24_hour_clock_is_not_moved():
    result = day(ANA, tasks(2, earliest=["2:00", "14:00"], latest=["4:00", "15:00"]))
    assert result.left_over.task_id.tolist() == ["0"]
    assert "--time-format 12h" in notes(result)


@pytest.mark.parametrize(
    ("cell", "ends"),
    [
        ("11-1pm", ("11 am", "1pm")),
        ("8h30 à 10h", ("8h30", "10h")),
        ("08:00\N{EN DASH}10:00", ("08:00", "10:00")),
        ("2025-03-10", None),
        ("2025-03-10T08:00-05:00", None),
        ("08:00:00-05:00", None),
    ],
)
def test_ranges_are_told_from_dates_and_time_zones(cell, ends):
    assert split_range(cell) == ends


@pytest.mark.parametrize("title", ["From", "Parts Needed"])
def test_a_column_that_is_not_followed_is_mentioned(title):
    assert f"not used: {title!r}" in notes(day(ANA, tasks(1, **{title: 2})))


def test_the_workforce_file_gives_the_unit():
    people = workforce({("Ana", "pump"): 60}, time_unit="minutes")
    result = day(people, tasks(1, window="9:00-10:00", estimate="1:30"), 480)
    assert result.loads.finish.tolist() == ["10:30"]


def test_a_shift_ends_at_its_end():
    result = planned("all_day.csv", team="team_start_end.csv")
    assert (result.loads.capacity[0], result.overtime) == (4, 4)


def test_a_total_is_not_a_technician():
    team = pd.DataFrame({"technician": ["Ana", "Total"], "hours": 4})
    assert day(ANA, tasks(1), team=team).loads.capacity.tolist() == [4]


def test_a_name_is_a_technician():
    assert planned("tasks.csv", team="team_name.csv").loads.capacity.tolist() == [4, 8, 0]


@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"start": "9:00", "end": "3:30"}, 6.5),
        ({"start": 9, "end": 3}, 6),
        ({"start": "22:00", "end": "04:00"}, 6),
        ({"Start time": "0830", "Finish": "1200"}, 3.5),
        ({"From": "8.30", "To": "12.15"}, 3.75),
        ({"Shift": "7am-1pm"}, 6),
        ({"hours": "08:00-12:00"}, 4),
        ({"end": "12:00"}, 4),
        ({"start": "8:00", "end": "15:00", "hours": 6}, 6),
        ({"end": "2026-12-31"}, 8),
    ],
)
def test_shifts(columns, hours):
    assert day(ANA, tasks(1), team=team_of(**columns)).loads.capacity.tolist() == [hours]


@pytest.mark.parametrize(
    ("name", "options", "left_over", "note"),
    [
        ("priority_123.csv", {}, "J1", "highest number came first: 3 before 1. --priority-first"),
        ("priority_123.csv", {"priority_first": "low"}, "J3", "lowest number came first"),
        ("priority_p123.csv", {}, "J1", "P1 before P3"),
    ],
)
def test_the_plan_says_which_priority_came_first(name, options, left_over, note):
    result = planned(name, 4, "team_ana.csv", max_overtime=0, **options)
    assert result.left_over.task_id.tolist() == [left_over]
    assert note in notes(result)
    assert "came first" not in notes(planned(name, **options))


@pytest.mark.parametrize(
    "priority",
    [
        ["3 - Low", "1 - High", "2 - Medium"],
        ["1 - Low", "3 - High", "2 - Medium"],
        ["Prio 10", "Prio 2", ""],
        ["B", "A", "C"],
        ["L", "H", "M"],
        ["niedrig", "dringend", "hoch"],
    ],
)
def test_the_most_urgent_code_is_served(priority):
    result = day(ANA, tasks(3, priority=priority), 1, max_overtime=0)
    assert result.left_over.task_id.tolist() == ["0", "2"]


def test_finished_and_cancelled_tasks_are_not_planned():
    result = planned("status.csv")
    assert result.assignments[["task_id", "Status"]].values.tolist() == [["J1", "Booked"]]
    assert "left out 2 rows" in notes(result)
    assert planned("status.csv", where="Status=Done").assignments.task_id.tolist() == ["J3"]
    assert day(ANA, tasks(2, ["pump", "gone"], status="Done")).assignments.empty


def test_several_dates_need_one_to_be_chosen():
    with pytest.raises(ValueError, match=r"2025-03-10 \(2 tasks\), 2025-03-11 .*--date"):
        planned("two_dates.csv")
    with pytest.raises(ValueError, match="no task to plan on 2025-03-12"):
        planned("two_dates.csv", date="2025-03-12")
    with pytest.raises(ValueError, match=r'no column date or due.*--column date="Booked For"'):
        day(ANA, tasks(2, **{"Booked For": ["2025-03-10", "2025-03-11"]}), date="2025-03-10")
    assert planned("tasks.csv", date="2025-03-10").date == datetime.date(2025, 3, 10)
    result = planned("two_dates.csv", date=datetime.date(2025, 3, 10))
    assert result.assignments.task_id.tolist() == ["J1", "J2"]


@pytest.mark.parametrize(
    ("columns", "date"),
    [
        ({"Scheduled Date": ["10/03/2025", "11/03/2025"]}, "2025-03-11"),
        ({"Datum": ["10.03.2025", "11.03.2025"]}, "11.03.2025"),
        (
            {"earliest": ["2025-03-10 9:00", "2025-03-11 9:00"], "latest": ["2025-03-10 9:30", ""]},
            "11 March 2025",
        ),
        ({"date": "03/04/2025", "status": ["Done", "Open"]}, None),
    ],
)
def test_dates_in_other_forms(columns, date):
    assert day(ANA, tasks(2, **columns), date=date).assignments.task_id.tolist() == ["1"]


def test_one_where_serves_all_the_files():
    options = {"team": "team_name.csv", "demand": LOGS / "status.csv"}
    result = planned("status.csv", where=["Status=Booked", "duration!=0.1"], **options)
    assert result.assignments.task_id.tolist() == ["J1"]
    with pytest.raises(ValueError, match="no column 'Region'"):
        planned("status.csv", where="Region=North", **options)


def test_the_options_on_the_command_line(cli):
    options = "--capacity 8 --futures 0 --json --date 2025-03-10 --priority-first low"
    files = PLANS / "workforce.csv", PLANS / "two_dates.csv"
    result = cli("plan", *files, *options.split(), "--where", "task_id!=J1")
    assert [row["task_id"] for row in json.loads(result.stdout)["assignments"]] == ["J2"]
