"""Time zones and clock times in a log, and people who have both a name and an id."""

import datetime
import io

import pandas as pd
import pytest

from techsched_gym.files.jobs import read_jobs
from techsched_gym.service import fit
from techsched_gym.service.files.team import read_team
from techsched_gym.service.replay import read_replay

NIGHT = "2022-11-06"  # In North America, the clocks went back from 2:00 to 1:00.


def as_row(start, end, **more):
    job = {"technician": "Ana", "task_type": "repair", "start": [start], "end": end}
    return pd.DataFrame(job | more)


def as_events(start, end):
    steps = {"lifecycle": ["start", "complete"], "timestamp": [start, end]}
    return pd.DataFrame({"technician": "Ana", "task_type": "repair", **steps})


@pytest.mark.parametrize("shape", [as_row, as_events])
@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("01:40 EDT", "02:10 EST", 1.5),
        ("1:40 AM PDT", "1:10 AM PST", 0.5),
        ("01:40 CDT", "02:10 CST", 1.5),
        ("01:40 BST", "02:10 GMT", 1.5),
        ("01:40 (CEST)", "02:10 (CET)", 1.5),
        ("01:40 Uhr MESZ", "02:10 Uhr MEZ", 1.5),
        ("01:40 Eastern Daylight Time", "02:10 Eastern Standard Time", 1.5),
        ("08:00 EST", "14:30Z", 1.5),
        ("08:00 UTC+5:30", "04:00 GMT", 1.5),
        ("01:40:00 -0400 EDT", "02:10-05:00[America/New_York]", 1.5),
        ("00:30 America/New_York", "03:00 America/New_York", 3.5),
        ("00:30 ET", "03:00", 3.5),
        ("00:30 Europe/Paris", "03:00 Europe/Paris", 2.5),
        ("08:00 IST", "09:30 IST", 1.5),
        ("08:00 XYZ", "09:30 hrs", 1.5),
        ("08:00 EST", "09:30", 1.5),
    ],
)
def test_a_jobs_length_allows_for_its_zones(shape, start, end, hours):
    assert read_jobs(shape(f"{NIGHT} {start}", f"{NIGHT} {end}")).duration.tolist() == [hours]


@pytest.mark.parametrize("shape", [as_row, as_events])
@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("08:00 IST", "09:30 GMT", "no certain time zone.*'IST', 'GMT'"),
        ("08:00 CST", "09:30 UTC", "no certain time zone.*'CST', 'UTC'"),
        ("08:00 EST", "09:30 XYZ", "no certain time zone.*'EST', 'XYZ'"),
        ("01:30 America/Chicago", "03:00 America/Chicago", "repeated when the clocks change"),
    ],
)
def test_a_zone_that_leaves_a_doubt_is_named(shape, start, end, message):
    with pytest.raises(ValueError, match=message):
        read_jobs(shape(f"{NIGHT} {start}", f"{NIGHT} {end}"))


@pytest.mark.parametrize(
    "zones", [{"Time Zone": "US/Eastern"}, {"start_tz": "EDT", "end_tz": "EST"}]
)
def test_the_zone_may_have_a_column(zones):
    log = as_row("23:00", "03:00", date="2022-11-05", **zones)
    assert read_jobs(log).duration.tolist() == [5]


def test_each_job_has_its_own_zones():
    zones = [("EDT", "EST"), ("IST", "IST"), ("", ""), ("IST", "UTC")]
    log = pd.concat(as_row(f"{NIGHT} 01:40 {a}", f"{NIGHT} 02:10 {b}") for a, b in zones)
    jobs = read_jobs(log, skip_bad_rows=True)
    assert jobs.duration.tolist() == [0.5, 0.5, 1.5]
    assert jobs.skipped == {"start has no certain time zone": 1}


PARSED = pd.to_datetime(["1:30", "0:45"], format="%H:%M")


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (PARSED, [0.75, 1.5]),
        ([PARSED[0].to_pydatetime(), "0:45:00"], [0.75, 1.5]),
        (pd.Categorical(PARSED), [0.75, 1.5]),
        (PARSED - pd.Timedelta(days=2), [0.75, 1.5]),  # as Access has them
        ([PARSED[0], datetime.time(0, 45)], [0.75, 25.5]),  # as read_excel gives them
    ],
)
def test_clock_times_in_a_data_frame(cells, hours):
    log = pd.DataFrame({"date": NIGHT, "technician": "Ana", "task_type": "a", "duration": cells})
    assert read_jobs(log).duration.tolist() == hours


def test_parsed_clock_times_as_start_and_end():
    start, end = pd.to_datetime(["23:00", "0:30"], format="%H:%M")
    assert read_jobs(as_row(start, end, date=NIGHT)).duration.tolist() == [1.5]


def table(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str)


def log_of(text):
    return table(text).assign(task_type="repair", date="2026-03-02", hours=1)


BOTH = "first_name,last_name,user_id|Ana,Lee,101|Bo,Kim,102"
NAMES, TWINS = ["Ana Lee", "Bo Kim"], ["Ana Lee (101)", "Ana Lee (103)", "Bo Kim"]


@pytest.mark.parametrize(
    ("text", "people"),
    [
        (BOTH, NAMES),
        ("Employee ID,Full Name|101,Ana Lee|102,Bo Kim", NAMES),
        ("TechID,Name|101,Ana Lee|102,Bo Kim", NAMES),
        ("user_id,username|101,Ana Lee|102,Bo Kim", NAMES),
        ("Resource,Employee First Name,Employee Surname|E1,Ana,Lee|E2,Bo,Kim", NAMES),
        ("technician,technician_name|101,Ana Lee|102,Bo Kim", NAMES),
        (f"{BOTH}|,,101|Ana,Lee,|ANA,LEE,0101|Ana,Lee,101|Ana,Roe,101", NAMES),
        (f"{BOTH}|,,104", ["104", *NAMES]),
        (f"{BOTH}|Ana,Lee,103", TWINS),
        ("Engineer,Staff No|Ana Lee,101|Bo Kim,102|Ana Lee,103", TWINS),
        ("Engineer,User ID|Ana Lee,1|Ana Lee,2", ["Ana Lee"]),  # who entered the row
        ("tech_id,first_name,last_name|7,Cy,Ng|7,Di,Ho|8,Ed,Wu|8,Cy,Ng", ["7", "8"]),  # customers
    ],
)
def test_people_are_called_by_their_names(text, people):
    assert read_jobs(log_of(text)).technicians == people


@pytest.mark.parametrize(
    ("earlier", "options", "people"),
    [
        (BOTH, {"columns": {"technician": "user_id"}}, ["101", "102", "103"]),
        (BOTH, {}, ["Ana Lee", "Ana Lee (103)", "Bo Kim"]),
        (f"{BOTH}|Ana,Lee,103", {}, TWINS),
    ],
)
def test_a_workforce_keeps_what_it_calls_people(earlier, options, people):
    first = fit(log_of(earlier), **options).table
    log = log_of(f"{BOTH}|Ana,Lee,103")
    refitted = fit(log, previous=first.assign(van=first.technician))
    assert refitted.table.technician.tolist() == people
    assert set(refitted.table.van) - {""} == set(first.technician)
    assert read_replay(refitted.table, log).as_assigned == pytest.approx(3, rel=0.01)
    for team in ("user_id,first_name,last_name|103,Ana,Lee", "Technician,Tech No|Ana Lee,103"):
        listed = read_team(table(team), refitted.workforce).listed
        assert listed.tolist() == ["103" in name for name in people]
