"""Logs with a row for each step in a job's life."""

import numpy as np
import pandas as pd
import pytest

from techsched_gym import read_demand
from techsched_gym.files.jobs import LogTable
from techsched_gym.service.files.job_log import read_jobs

pytestmark = pytest.mark.filterwarnings("ignore:the data frame")

XES = ["case:concept:name", "org:resource", "lifecycle:transition", "time:timestamp"]


def events(*rows):
    """Each row is 'case person step time', on 1 March 2024."""
    log = pd.DataFrame([row.split() for row in rows], columns=XES).replace("-", "")
    log["time:timestamp"] = "2024-03-01T" + log["time:timestamp"]
    return log.assign(**{"concept:name": "pump"})


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        (["1 Ana START 08:00", "1 Ana COMPLETE 09:30"], [1.5]),
        (["1 - schedule 07:00", "1 Ana start 08:00", "1 ANA complete 09:00"], [1]),
        (["1 Ana start 08:00+01:00", "1 Ana complete 10:00+02:00"], [1]),
        (
            ["1 Ana start 08:00", "2 Ana start 09:00", "2 Ana end 09:30", "1 Ana end 11:00"],
            [0.5, 3],
        ),
        (["1 Ana start 08:00", "1 Ana end 09:00", "1 Ana start 09:00", "1 Ana end 11:00"], [1, 2]),
        (
            ["1 Ana start 08:00", "1 Ana suspend 09:00", "1 Ana resume 12:00", "1 Ana end 12:30"],
            [1.5],
        ),
        (["1 Ana start 08:00", "1 Ana suspend 09:00", "1 Ana complete 15:00"], [1]),
        (
            ["1 Ana start 08:00", "1 Ana ate_abort 08:10", "1 Ana start 10:00", "1 Ana end 11:00"],
            [1],
        ),
    ],
)
def test_a_job_lasts_from_its_start_to_its_completion_less_pauses(rows, hours):
    for log in (events(*rows), events(*reversed(rows))):
        assert read_jobs(log).duration.tolist() == hours
        assert read_demand(log).tolist() == [[len(hours)]]


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (["2 Bo complete 10:00"], "has no start"),
        (["2 Bo start 10:00"], "is never completed"),
        (["2 Bo start 10:00", "2 Cy complete 11:00"], "has no start by the same technician"),
        (["2 Bo start 10:00", "2 Bo complete 10:00"], "is the same as the start"),
        (["2 Bo start 10:00", "2 Bo resume 10:30", "2 Bo complete 11:00"], "do not pair up"),
        (["2 Bo lunch 10:00"], "is not a known step"),
    ],
)
def test_a_step_that_does_not_pair_up_stops_or_is_counted(rows, fault):
    log = events("1 Ana start 08:00", "1 Ana complete 09:00", *rows)
    with pytest.raises(ValueError, match=rf"row \d+: .*{fault}.*--skip-bad-rows"):
        read_jobs(log)
    jobs = read_jobs(log, skip_bad_rows=True)
    assert (jobs.technicians, jobs.duration.tolist()) == (["Ana"], [1])
    assert any(fault in cause for cause in jobs.skipped)


def test_a_skipped_job_is_counted_once_however_often_it_is_read():
    table = LogTable(events("1 Ana start 08:00", "1 Ana complete 08:00"), skip_bad_rows=True)
    table.job_durations(), table.job_durations()
    assert table.skipped() == {"timestamp is the same as the start": 1}


def test_completions_alone_are_demand_but_not_durations():
    log = events("1 Ana complete 08:00", "2 Ana complete 09:00")
    assert read_demand(log).tolist() == [[2]]
    with pytest.raises(ValueError, match="does not say how long jobs took"):
        read_jobs(log)


def test_a_column_of_other_transitions_makes_no_event_log():
    assert read_demand(events("1 Ana inbound 08:00", "2 Ana outbound 09:00")).tolist() == [[2]]


def test_starts_alone_are_no_jobs():
    with pytest.raises(ValueError, match="no completed job"):
        read_demand(events("1 Ana start 08:00"))


def test_a_log_reads_the_same_as_events_and_as_jobs():
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2024-03-01 08:00") + pd.to_timedelta(rng.integers(20, size=300), "D")
    jobs = pd.DataFrame(
        {
            "Case ID": np.arange(300),
            "Resource": rng.choice(["Ana", "Bo", "Cy"], 300),
            "Activity": rng.choice(["pump", "boiler"], 300),
        }
    )
    end = start + pd.to_timedelta(rng.integers(1, 500, 300), "min")
    steps = [
        jobs.assign(Lifecycle="start", Timestamp=start),
        jobs.assign(Lifecycle="complete", Timestamp=end),
    ]
    ours = read_jobs(pd.concat(steps).sample(frac=1, random_state=0))
    expected = read_jobs(jobs.assign(start=start, end=end))
    for name in ("pair", "day", "duration", "dates"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(expected, name))
