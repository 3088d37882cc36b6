"""Which rows of a log are jobs, and how long they took."""

import json
import warnings

import pandas as pd
import pytest
from oracles import LOGS

from techsched_gym import read_demand
from techsched_gym.files.tables.names import match_names
from techsched_gym.service.files.job_log import read_jobs


def log_of(**columns):
    return pd.DataFrame({"date": "2025-03-03", "technician": "Ana", "task_type": "pump"} | columns)


def said(log):
    return " ".join(log.notes)


def demand(source, **options):
    with warnings.catch_warnings(action="ignore"):
        return read_demand(source, **options).tolist()


@pytest.mark.parametrize(
    ("name", "durations", "left_out", "note"),
    [
        ("status.csv", [2] * 6, 3, "left out 3 rows whose Status is 'Cancelled' (1)"),
        ("activity.csv", [2] * 6, 4, "left out 4 rows whose Activity is 'Travel' (2), 'Lunch' (2)"),
        ("clock_12_hour.csv", [1.5] * 6, 0, "12-hour clock, without am or pm: row 3"),
        ("break.csv", [3] * 6, 0, "took the breaks in 'Break (minutes)' off 6 jobs"),
        ("overlap.csv", [1, 1, 2, 2, 1, 1], 2, "left out 2 repeats"),
        ("accents.csv", [1] * 4, 0, "'Jose' to be the same technician as 'José'"),
    ],
)
def test_logs_that_are_easy_to_misread(name, durations, left_out, note):
    log = read_jobs(LOGS / name)
    assert log.duration.tolist() == durations
    assert sum(log.skipped.values()) == left_out
    assert note in said(log)
    assert sum(map(sum, demand(LOGS / name))) == len(durations)


def test_seconds_since_midnight_need_their_unit():
    with pytest.raises(ValueError, match=r"row 2: .*start and end .*08:00.*--time-unit seconds"):
        read_jobs(LOGS / "seconds.csv")
    log = read_jobs(LOGS / "seconds.csv", time_unit="seconds")
    assert (log.duration.tolist(), log.unit) == ([3600] * 6, "seconds")


@pytest.mark.parametrize(
    ("header", "finished", "unfinished"),
    [
        ("Job Status", "COMPLETE", "Canceled by customer"),
        ("State", "Closed Complete", "Closed Incomplete"),
        ("System Status", "Closed - Posted", "Open - In Progress"),
        ("status", "Completed - awaiting payment", "Not completed"),
        ("WO_STATUS", "3 - Done", "NoShow"),
        ("Auftragsstatus", "Erledigt", "Nicht erledigt"),
        ("Statut", "Terminée", "Annulée"),
        ("Estado", "Finalizado", "En curso"),
        ("Stato", "Completato", "Annullato"),
        ("Status", "Afgerond", "Gepland"),
        ("Status", "", "Travelling"),
        ("Cancelled", "no", "yes"),
        ("Completed?", "TRUE", "FALSE"),
        ("Entry Type", "Labor", "Travel to site"),
        ("Tätigkeit", "Arbeit", "Fahrzeit"),
        ("task_type", "Brake check", "Lunch break"),
    ],
)
def test_only_finished_work_counts(header, finished, unfinished):
    log = read_jobs(log_of(duration=[2, ""], **{header: [finished, unfinished]}))
    assert log.duration.tolist() == [2]


@pytest.mark.parametrize(
    "columns",
    [
        {"State": ["New York", "OK"]},
        {"Status": ["Passed", "Failed"]},
        {"Invoice Status": ["Paid", "Open"]},
        {"Status": ["Approved", "Pending"]},
        {"task_type": ["Training", "Drive"]},
        {"task_type": ["Travel", "Travel"]},
        {"Activity": ["Break fix", "Travel agent install"]},
        {"Job ID": ["", ""]},
        {"ID": [7, 7]},
        {"Job ID": "J1", "technician": ["Ana", "Bo"]},
        {"Job ID": "J1", "date": ["2025-03-03", "2025-03-04"]},
        {"Job ID": "J1", "Visit": [1, 2]},
        {"Job ID": "J1", "start": ["8:00", "13:00"]},
        {"start": "8:00", "end": "9:00"},
    ],
)
def test_jobs_that_only_look_unwanted_stay(columns):
    assert read_jobs(log_of(duration=[1, 1], **columns)).duration.tolist() == [1, 1]


def test_a_repeat_may_be_written_differently():
    twice = log_of(duration=["1.5", "1.50"], WorkOrder=["a1", "A1"], Exported=["May", "June"])
    assert read_jobs(twice).duration.tolist() == [1.5]
    own_id = log_of(duration=[1, 1, 1], Key=[1, 2, 1])
    assert len(read_jobs(own_id, columns={"task_id": "Key"}).duration) == 2


def test_unknown_statuses_are_listed_and_kept():
    log = read_jobs(log_of(duration=[1, 2, 3], Status=["Done", "Zed", "Zed"]))
    assert len(log.duration) == 3
    assert "not a known status: 'Zed' (2)" in said(log)


def test_unfinished_orders_are_demand_in_a_log_without_durations():
    assert demand(log_of(Status=["Open", "Done", "Cancelled"])) == [[2]]


@pytest.mark.parametrize(
    ("where", "jobs"),
    [
        ("technician=ana", 3),
        ({"Technician": ["Ana", "Bo"]}, 6),
        (["technician!=Ana", "date!=2025-03-03"], 2),
        (["Status=Completed", "Status=in progress"], 7),
        (["Status=*", "Status!=Cancelled"], 8),
        (["Status!=Cancelled"], 6),
    ],
)
def test_where_chooses_rows(where, jobs):
    assert len(read_jobs(LOGS / "status.csv", where=where).duration) == jobs


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("Region=North", "no column 'Region'"),
        ("Status=Complete", r"no row meets .*'Completed' \(6\)"),
        ("Status", "HEADER=VALUE"),
    ],
)
def test_a_mistaken_where_stops(where, message):
    with pytest.raises(ValueError, match=message):
        read_jobs(LOGS / "status.csv", where=where)


def test_where_on_the_command_line(cli):
    result = cli("fit", LOGS / "activity.csv", "--where", "Technician=Bo", "--json")
    assert json.loads(result.stdout)["jobs"] == 3


@pytest.mark.parametrize(
    ("columns", "options", "hours"),
    [
        ({"start": ["22:00", "18:00"], "end": ["6:00", "7:30"]}, {}, [8, 13.5]),
        ({"start": ["12:30", "11:30"], "end": ["01:15", "01:00"]}, {}, [0.75, 1.5]),
        ({"start": ["11:30 am", "1:00"], "end": ["1:00", "2:30 PM"]}, {}, [1.5, 1.5]),
        ({"start": ["2025-03-03 11:30"], "end": ["2025-03-03 1:00"]}, {}, [1.5]),
        ({"start": ["11:30"], "end": ["1:00"]}, {"time_format": "24h"}, [13.5]),
        ({"start": ["8.45", "13.30"], "end": ["9.15", "15.00"]}, {}, [0.5, 1.5]),
        ({"start": [8.45, 13.3], "end": [9.15, 15.0]}, {}, [0.5, 1.5]),
        ({"start": [8.5, 13.25], "end": [9.75, 15]}, {}, [1.25, 1.75]),
        ({"start": ["0830", "2300"], "end": ["0900", "0030"]}, {}, [0.5, 1.5]),
        ({"start": [830, 1300], "end": [900, 1430]}, {}, [0.5, 1.5]),
        ({"start": [480, 600], "end": [540, 720]}, {"time_unit": "minutes"}, [60, 120]),
        ({"start": ["8h30", "13.30 Uhr"], "end": ["9h", "3.00pm"]}, {}, [0.5, 1.5]),
        ({"start": ["2025-03-03 13.30"], "end": ["2025-03-03 15.00"]}, {}, [1.5]),
        ({"start": ["1300", "9:00"], "end": ["1400", "9.30"]}, {}, [0.5, 1]),
        ({"start": [0.375], "end": [0.4375]}, {}, [1.5]),
        ({"Time": ["08:00-09:00", "11.30 to 1pm"]}, {}, [1, 1.5]),
        ({"Hours": ["0800-0930"]}, {}, [1.5]),
        ({"At": ["8:00 - 9:30"]}, {"columns": {"start": "At", "end": "At"}}, [1.5]),
        ({"start": "8:00", "end": "14:00", "Pause": [30, "", 0]}, {}, [5.5, 6, 6]),
        ({"start": "8:00", "end": "14:00", "Lunch": [0.5], "Break": ["0:15"]}, {}, [5.25]),
        ({"start": "8:00", "end": "14:00", "Lunch": ["12:30-1:00"]}, {}, [5.5]),
        ({"Time": "8:00-14:00", "Break start": ["12:00"], "Break end": "13:00"}, {}, [5]),
        ({"start": "8:00", "end": "14:00", "Hours": [6], "Break": 60}, {}, [5]),
        ({"start": "8:00", "end": "14:00", "Hours": [5], "Break": 60}, {}, [5]),
        ({"Hours": [6], "Off": 60}, {"columns": {"break": "Off"}}, [5]),
    ],
)
def test_times_are_read_as_they_were_meant(columns, options, hours):
    assert read_jobs(log_of(**columns), **options).duration == pytest.approx(hours)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"start": ["14:00", "11:30"], "end": ["15:00", "1:00"]}, "row 2: .*12-hour clock"),
        ({"start": [13.3], "end": [14.3]}, "row 1: .*13:30.*13:18.*--time-format"),
        ({"start": [600], "end": [720]}, "10:00.*--time-unit minutes.*6:00.*--time-format"),
        ({"start": ["8:00"], "end": "9:00", "Break": 90}, "break '90' is as long as the job"),
        ({"duration": [1], "Status": "Open"}, "whose Status is 'Open'.*--where"),
    ],
)
def test_what_cannot_be_settled_stops(columns, message):
    with pytest.raises(ValueError, match=message):
        read_jobs(log_of(**columns))


def test_the_unit_is_known_only_where_the_log_shows_it():
    assert read_jobs(log_of(start=[8], end=[9])).unit is None
    assert read_jobs(log_of(start=["0800"], end=["0900"])).unit == "hours"


def test_a_full_stop_or_wide_letters_do_not_make_another_name():
    wide = "".join(chr(ord(letter) + 0xFEE0) for letter in "pump")
    assert read_jobs(log_of(task_type=["pump", "pump.", wide], duration=1)).task_types == ["pump"]


def test_accents_count_only_between_names_that_both_have_them():
    names = ["Mueller", "Müller", "Soren", "Søren", "Hùng", "Hưng"]
    log = read_jobs(log_of(technician=names, duration=1))
    assert log.technicians == ["Hùng", "Hưng", "Müller", "Søren"]
    assert "'Hùng' and 'Hưng' are taken to be different" in said(log)
    assert match_names(["jose", "Zoë"], ["Zoe", "José"]).tolist() == [1, 0]
    assert match_names(["Jose", "José"], ["José", "Jose"]).tolist() == [1, 0]
