"""Times in the wrong unit get a warning or a stop, and sound days get neither."""

import pandas as pd
import pytest
from oracles import INPUTS
from planning_cases import day, notes, tasks, workforce

PLANS = INPUTS / "plans"
OLD_FILE = PLANS / "workforce.csv"  # in hours, which it does not record
AN_HOUR = {"hours": 1, "minutes": 60, "seconds": 3600}


def firm(unit, recorded=True):
    """Two people who take an hour for a job."""
    times = {("Ana", "pump"): AN_HOUR[unit], ("Bo", "pump"): AN_HOUR[unit]}
    return workforce(times, **({"time_unit": unit} if recorded else {}))


def warnings(result):
    return [note for note in result.notes if "no learning" not in note and ": took" not in note]


def test_one_estimate_in_minutes_is_named():
    (warning,) = warnings(day(OLD_FILE, PLANS / "estimate_one_in_minutes.csv"))
    assert "row 3: the estimate of 'J2' is 45" in warning
    assert "If it is in minutes, write it in hours" in warning


def test_a_column_of_minutes_stops_and_its_remedy_works():
    with pytest.raises(ValueError, match=r"'estimate \(minutes\)' and give --time-unit hours"):
        day(OLD_FILE, PLANS / "estimate_minutes.csv")
    jobs = pd.read_csv(PLANS / "estimate_minutes.csv")
    renamed = jobs.rename(columns={"estimate": "estimate (minutes)"})
    result = day(OLD_FILE, renamed, time_unit="hours")
    assert (result.service_time, warnings(result)) == (pytest.approx(3.75), [])


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize("written", AN_HOUR)
@pytest.mark.parametrize("unit", AN_HOUR)
def test_estimates_in_each_unit_beside_a_workforce_in_each(unit, written, recorded):
    people, capacity = firm(unit, recorded), 8 * AN_HOUR[unit]
    jobs = tasks(3, estimate=[hours * AN_HOUR[written] for hours in (0.5, 1.5, 2)])
    if written != unit:
        with pytest.raises(ValueError, match=f"looks like {written}, and the plan is in {unit}"):
            day(people, jobs, capacity)
        one_wrong = tasks(3, estimate=[AN_HOUR[unit], AN_HOUR[written], AN_HOUR[unit]])
        assert f"If it is in {written}" in notes(day(people, one_wrong, capacity))
        jobs = jobs.rename(columns={"estimate": f"estimate ({written})"})
    result = day(people, jobs, capacity, time_unit=unit)
    assert (result.service_time, warnings(result)) == (pytest.approx(4 * AN_HOUR[unit]), [])


@pytest.mark.parametrize("estimates", [[12], [1, 12, 0.25], ["1h", "45h"], [None, 10, 1]])
def test_a_job_that_really_is_long_gets_no_warning(estimates):
    assert warnings(day(firm("hours"), tasks(len(estimates), estimate=estimates))) == []


def test_very_long_jobs_can_be_planned():
    assert day(firm("hours"), tasks(1, estimate=45)).service_time == pytest.approx(45)
    result = day(firm("hours"), tasks(2, **{"estimate (hours)": 45}))
    assert result.service_time == pytest.approx(90)
    assert "about 45 times the usual" in notes(result)


@pytest.mark.parametrize(
    ("unit", "jobs", "options", "message"),
    [
        ("hours", tasks(1), {"time_unit": "minutes"}, "--time-unit is minutes, but .* in hours"),
        ("minutes", tasks(1), {"capacity": 8}, "--capacity.* must be in minutes"),
        ("seconds", tasks(1), {"capacity": 480}, "--capacity.* must be in seconds"),
    ],
)
def test_what_contradicts_the_recorded_unit_stops(unit, jobs, options, message):
    with pytest.raises(ValueError, match=message):
        day(firm(unit), jobs, **{"capacity": 8 * AN_HOUR[unit]} | options)


def test_times_that_show_their_unit_are_read_into_the_recorded_one():
    travel = pd.DataFrame([[0, "0:15"], ["0:15", 0]], ["depot", "0"], ["depot", "0"])
    jobs = tasks(1, earliest="9:00", estimate="1h 30m")
    (job,) = day(firm("minutes"), jobs, 480, travel=travel).assignments.itertuples()
    assert (job.start, job.expected_duration, job.travel) == ("09:00", pytest.approx(90), 15)
    in_minutes = tasks(1, **{"Estimate (min)": 45})
    assert day(firm("seconds"), in_minutes, 28_800).service_time == pytest.approx(2700)


@pytest.mark.parametrize(
    ("people", "options", "message"),
    [
        (firm("hours"), {"capacity": 480}, "480 hours is longer than 24 hours"),
        (firm("hours", recorded=False), {"capacity": 480}, "The units may differ"),
        (firm("minutes", recorded=False), {"capacity": 8}, "The units may differ"),
        (firm("hours", recorded=False), {"time_unit": "minutes"}, "8 minutes is very short"),
        (firm("hours"), {"hours": {"Bo": 450}}, "450 for 'Bo', but as little as 8 for 'Ana'"),
        (
            firm("minutes"),
            {
                "capacity": 480,
                "team": pd.DataFrame({"technician": ["Ana", "Bo"], "hours": [480, 6]}),
            },
            "as little as 6 for 'Bo'",
        ),
    ],
)
def test_a_doubtful_working_day_gets_a_warning(people, options, message):
    (warning,) = warnings(day(people, tasks(2), **options))
    assert message in warning
    assert "--capacity" in warning


@pytest.mark.parametrize("unit", AN_HOUR)
def test_a_short_shift_gets_no_warning(unit):
    hour = AN_HOUR[unit]
    assert warnings(day(firm(unit), tasks(2), 12 * hour, hours={"Bo": hour / 2})) == []
