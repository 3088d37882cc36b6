"""Tasks that can wait, with and without routes."""

import datetime
import json

import pandas as pd
import pytest
from planning_cases import ANA, TWINS, day, notes, owners, tasks, workforce

MONDAY, TUESDAY, FRIDAY, LAST_WEEK = "2025-03-10", "2025-03-11", "2025-03-14", "2025-03-05"


@pytest.fixture(params=["plain", "routes"])
def plan(request):
    """Plans Monday. With routes, travel takes no time, so that the same answers are right."""
    columns = {"earliest": "8:00"} if request.param == "routes" else {}

    def run(people, jobs, capacity=8, **options):
        return day(people, jobs.assign(**columns), capacity, **{"date": MONDAY} | options)

    return run


def served(result):
    return [int(i) for i in result.assignments.dropna(subset="technician").task_id]


def log_of(jobs_a_day, weekmask="1111100"):
    dates = pd.bdate_range("2025-01-06", periods=20, freq="C", weekmask=weekmask)
    return pd.DataFrame({"date": dates.repeat(jobs_a_day), "task_type": "pump"})


def test_regular_time_is_filled_with_what_is_due_soonest(plan):
    result = plan(ANA, tasks(7, due=[FRIDAY] * 3 + [TUESDAY, MONDAY, "", TUESDAY]), 4)
    assert (served(result), result.overtime) == ([3, 4, 5, 6], 0)
    assert result.can_wait.reason.tolist() == [f"can wait until {FRIDAY}"] * 3
    assert result.assignments.note[3] == f"not due until {TUESDAY}"


def test_a_light_day_takes_everything_and_is_balanced(plan):
    assert plan(TWINS, tasks(6, due=FRIDAY)).loads.tasks.tolist() == [3, 3]


def test_what_is_due_is_served_on_overtime_and_nothing_else_is(plan):
    result = plan(ANA, tasks(12, due=[MONDAY] * 10 + [FRIDAY] * 2))
    assert (served(result), result.overtime) == (list(range(10)), 2)
    just_over = plan(ANA, tasks(2, due=[MONDAY, FRIDAY], estimate=[7, 1.01]))
    assert (served(just_over), just_over.overtime) == ([0], 0)


def test_a_due_task_moves_to_make_room_for_one_that_only_its_person_can_do(plan):
    people = workforce({("Ana", "pump"): 1, ("Ana", "valve"): 1, ("Bo", "pump"): 1.5})
    jobs = tasks(4, ["pump", "valve", "valve", "valve"], due=[MONDAY, FRIDAY, FRIDAY, FRIDAY])
    assert sorted(owners(plan(people, jobs, 2))) == ["-", "Ana", "Ana", "Bo"]


def test_priority_decides_among_those_that_can_wait_but_comes_after_the_due_date(plan):
    jobs = tasks(3, due=[TUESDAY, FRIDAY, MONDAY], priority=["low", "urgent", "low"])
    assert served(plan(ANA, jobs, 2)) == [1, 2]
    assert served(plan(ANA, jobs, 1, max_overtime=0)) == [2]


@pytest.mark.parametrize(
    ("due_tomorrow", "options", "overtime"),
    [
        (16, {}, 0),
        (20, {}, 2),  # Today and tomorrow then have 10 hours each.
        (20, {"max_overtime": 1}, 1),
        (60, {}, 4),
        (10, {"demand": log_of(4)}, 0),
    ],
)
def test_overtime_is_bought_until_today_is_as_full_as_the_coming_days(
    plan, due_tomorrow, options, overtime
):
    result = plan(
        ANA, tasks(due_tomorrow + 1, due=[TUESDAY] * due_tomorrow + ["2025-06-02"]), **options
    )
    assert result.overtime == pytest.approx(overtime)
    assert owners(result)[-1] == "-"
    assert ("fuller than today" in notes(result)) == (overtime > 0)


def test_the_log_shows_that_tomorrow_will_be_fuller(plan):
    jobs = tasks(12, due=[MONDAY] * 8 + [TUESDAY] * 4)
    assert plan(ANA, jobs).overtime == 0
    assert plan(ANA, jobs, demand=log_of(12)).overtime == pytest.approx(2)


def test_a_task_that_can_wait_does_not_break_a_job_limit(plan):
    result = plan(ANA.assign(most_jobs_in_a_day=3), tasks(6, due=FRIDAY))
    assert (len(served(result)), "because of most_jobs_in_a_day" in notes(result)) == (3, True)


def test_an_overdue_task_comes_first_within_its_priority_and_is_flagged(plan):
    jobs = tasks(3, due=[MONDAY, MONDAY, LAST_WEEK], priority=["urgent", "low", "urgent"])
    result = plan(ANA, jobs, 1, max_overtime=0)
    assert served(result) == [2]
    assert result.assignments.note[2] == f"overdue: was due {LAST_WEEK}"
    assert "Overdue" in notes(result)
    assert plan(ANA, jobs).assignments.get("stop", pd.Series([0, 0, 1]))[2] == 1


def test_a_task_is_due_on_the_last_working_day_before_its_date(plan):
    jobs = tasks(3, due=[FRIDAY, "2025-03-15", "2025-03-17"])
    assert served(plan(ANA, jobs, 1, date=FRIDAY, max_overtime=1)) == [0, 1]
    saturdays = log_of(1, weekmask="1111110")
    assert served(plan(ANA, jobs[:2], 1, date=FRIDAY, demand=saturdays)) == [0]


def test_a_task_that_nobody_can_do_today_can_still_wait(plan):
    people = workforce({("Ana", "pump"): 1, ("Bo", "valve"): 1})
    result = plan(people, tasks(2, ["pump", "valve"], due=FRIDAY), absent=["Bo"])
    assert result.can_wait.reason.tolist() == [
        f"can wait until {FRIDAY}; nobody who works today may do this type"
    ]


def test_a_free_morning_before_a_late_window_is_filled():
    jobs = tasks(12, due=[MONDAY] + [FRIDAY] * 11, earliest=["16:00"] + [""] * 11)
    result = day(ANA, jobs, date=MONDAY)
    assert (len(served(result)), result.overtime) == (9, 1)


def test_the_day_comes_from_the_option_or_the_file():
    jobs = tasks(2, **{"Due Date": "14/03/2025"})
    unknown = day(ANA, jobs, 1)
    assert (served(unknown), "--date today" in notes(unknown)) == ([0, 1], True)
    assert len(day(ANA, jobs.assign(date=MONDAY), 1).can_wait) == 1
    assert day(ANA, jobs, date="today").date == datetime.date.today()
    since = tasks(3, date=[LAST_WEEK, LAST_WEEK, TUESDAY], due=[FRIDAY, "", FRIDAY])
    assert day(ANA, since, date=MONDAY).assignments.task_id.tolist() == ["0"]


@pytest.mark.parametrize(
    ("due", "date", "message"),
    [
        ([FRIDAY, "soon"], MONDAY, "row 2: due 'soon' is not a date"),
        (["2025-13-45", ""], MONDAY, "row 1: due '2025-13-45' is not a date"),
        (["11/03/2025", ""], MONDAY, "row 1: .* ambiguous.*--date-order"),
        ([FRIDAY, ""], "10/03/2025", "--date can be read in two ways"),
    ],
)
def test_bad_due_dates(due, date, message):
    with pytest.raises(ValueError, match=message):
        day(ANA, tasks(2, due=due), date=date)


def test_the_command_lists_what_can_wait(cli):
    ANA.to_csv("workforce.csv", index=False)
    tasks(3, due=[MONDAY, FRIDAY, FRIDAY]).to_csv("tasks.csv", index=False)
    command = ["plan", "workforce.csv", "tasks.csv", "--capacity", 2, "--date", MONDAY]
    printed = cli(*command).stdout
    assert ("2 tasks planned and 1 put off" in printed, "Unassigned" in printed) == (True, False)
    summary = json.loads(cli(*command, "--json").stdout)
    assert (summary["date"], summary["can_wait"], summary["left_over"]) == (MONDAY, 1, 1)
