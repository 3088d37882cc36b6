"""Time zones and clock times in a log."""

import datetime

import pandas as pd
import pytest

from techsched_gym.service.files.job_log import read_jobs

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
