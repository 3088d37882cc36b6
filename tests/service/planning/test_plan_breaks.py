"""Breaks and split shifts."""

import pandas as pd
import pytest
from planning_cases import ANA, TWINS, day, notes, owners, planned, tasks, team_of, workforce

LUNCH = team_of(**{"start": "8:00", "end": "17:00", "break": "12:00-13:00"})


def starts(result):
    return sorted(result.assignments.start.dropna())


def test_nobody_works_in_their_lunch():
    result = planned("all_day.csv", team="team_lunch.csv")
    assert starts(result) == ["08:00", "10:00", "13:00", "15:00"]
    assert (result.loads.finish[0], result.overtime) == ("17:00", 0)


def test_several_rows_are_a_split_shift():
    result = planned("all_day.csv", team="team_split.csv")
    assert starts(result) == ["08:00", "10:00", "16:00", "18:00"]
    assert (result.loads.capacity[0], result.overtime) == (8, 0)


@pytest.mark.parametrize(
    ("team", "expected"),
    [
        (team_of(Lunch="12-1"), [8, 9, 10, 11, 13, 14]),
        (team_of(Pause="12.00 bis 14.00"), [8, 9, 10, 11, 14, 15]),
        (team_of(lunch="1:00-2:00"), [8, 9, 10, 11, 12, 14]),
        (team_of(**{"break": "9:00-10:00, 12:00-13:00"}), [8, 10, 11, 13, 14, 15]),
        (team_of(**{"Break 1": "9-10", "Break 2": "1100-1200"}), [8, 10, 12, 13, 14, 15]),
        (team_of(**{"Break Start": "9:00", "Break End": "11:00"}), [8, 11, 12, 13, 14, 15]),
        (team_of(end="15:00", hours=6, lunch="12:00-13:00"), [8, 9, 10, 11, 13, 14]),
        (team_of(shift="22:00-05:00", lunch="01:00-02:00"), [22, 23, 24, 26, 27, 28]),
        (team_of(shift="22:00-05:00", lunch="23:00-00:00"), [22, 24, 25, 26, 27, 28]),
        (team_of(shift="08:00-11:00; 16:00-19:00"), [8, 9, 10, 16, 17, 18]),
        (team_of(["Ana"] * 2, shift=["16:00-19:00", "08:00-11:00"]), [8, 9, 10, 16, 17, 18]),
        (team_of(["Ana"] * 2, shift=["8:00-11:00", "1:00-4:00"]), [8, 9, 10, 13, 14, 15]),
        (team_of(["Ana"] * 2, shift=["22:00-01:00", "03:00-06:00"]), [22, 23, 24, 27, 28, 29]),
        (team_of(["Ana"] * 2, shift=["08:00-11:00", "11:00-14:00"]), [8, 9, 10, 11, 12, 13]),
        (
            team_of(["Ana"] * 2, start=["8:00", "16:00"], hours=3, lunch=["9:00-10:00", ""]),
            [8, 10, 11, 16, 17, 18],
        ),
    ],
)
def test_breaks_and_shifts_as_people_write_them(team, expected):
    result = day(ANA, tasks(6), 6, team=team, now=0)
    assert starts(result) == [f"{hour:02}:00" for hour in expected]
    assert (result.loads.capacity[0], result.overtime) == (6, 0)


def test_breaks_in_plain_numbers_and_in_minutes():
    people = workforce({("Ana", "pump"): 100})
    result = day(people, tasks(2, latest=999), 230, team=team_of(**{"break": "115-138.125"}))
    assert starts(result) == [0, 138.125]
    people = workforce({("Ana", "pump"): 150}, time_unit="minutes")
    assert starts(day(people, tasks(2, latest="16:00"), 480, team=LUNCH)) == ["08:00", "13:00"]


def test_without_routes_a_break_is_not_working_time():
    result = day(ANA, tasks(3, estimate=3), team=LUNCH)
    assert (result.loads.capacity[0], result.overtime, result.optimal) == (8, 1, True)
    assert owners(day(ANA, tasks(9), team=LUNCH, max_overtime=0)).count("-") == 1
    assert day(ANA, tasks(1), team=team_of(lunch="12:00-13:00")).loads.capacity[0] == 8


def test_a_break_after_the_shift_is_kept_and_is_not_overtime():
    result = day(ANA, tasks(5, latest="18:00"), 4, team=team_of(lunch="12:00-13:00"))
    assert (starts(result)[-1], result.overtime) == ("13:00", 1)


def test_a_trip_pauses_for_a_break():
    jobs = tasks(2, x=[0, 60], y=0, estimate=[3.5, 1], latest=["8:00", ""])
    rows = day(ANA, jobs, team=LUNCH.assign(x=0, y=0), speed=60).assignments
    assert rows[["arrival", "start"]].values.tolist() == [["08:00", "08:00"], ["13:30", "13:30"]]
    home_after_lunch = day(
        ANA, tasks(1, x=60, y=0, estimate=2.5), team=LUNCH, depot=(0, 0), speed=60
    )
    assert home_after_lunch.loads.finish[0] == "13:30"


def test_a_long_job_pauses_and_a_window_within_a_break_is_explained():
    jobs = tasks(2, estimate=[5, 1], earliest=["", "12:15"], latest=["", "12:30"])
    result = day(ANA, jobs, team=LUNCH)
    assert result.assignments.reason[1].startswith("does not fit between the breaks")
    assert (result.assignments.start[0], result.loads.finish[0]) == ("08:00", "14:00")


def test_a_roster_of_several_days():
    dates = ["2025-03-10", "2025-03-11", "2025-03-11"]
    roster = team_of(["Ana", "Ana", "Bo"], date=dates, shift=["8-12", "13-15", "off"])
    assert day(TWINS, tasks(1), team=roster, date="2025-03-11").loads.capacity.tolist() == [2, 0]
    with pytest.raises(ValueError, match=r"several days.*--date"):
        day(TWINS, tasks(1), team=roster)


@pytest.mark.parametrize(
    ("team", "note"),
    [
        (team_of(**{"Break (minutes)": 30}), "does not say when the breaks are"),
        (team_of(lunch="paid"), "does not say when the breaks are"),
        (team_of(shift="08:00-16:00", lunch="20:00-21:00"), "row 1 is outside that person's shift"),
    ],
)
def test_a_break_that_has_no_effect_is_mentioned(team, note):
    result = day(ANA, tasks(1), team=team)
    assert note in notes(result)
    assert result.loads.capacity[0] == 8


@pytest.mark.parametrize(
    ("team", "message"),
    [
        (team_of(lunch="12:00"), r"row 1: break \(lunch\) '12:00' is not a range"),
        (team_of(["Ana", "Bo"], lunch=["12-13", "30"]), "row 2: .* is not a range"),
        (team_of(lunch="13:00-12:00"), "row 1: .* is not after the break's start"),
        (team_of(lunch="12:00-27:00"), "row 1: .* has no time of day"),
        (team_of(shift="12:00-13:00", lunch="11:00-14:00"), "row 1: .* no time outside the breaks"),
        (team_of(["Ana"] * 2, shift=["8:00-13:00", "12:00-16:00"]), "row 2: .* overlaps"),
        (team_of(["Ana"] * 2, start=["8:00", "16:00"]), "row 2: .* an end or hours"),
        (team_of(["Ana"] * 2, shift=["8-10", "14-16"], x=[0, 5], y=0), "row 2: x .* another home"),
        (pd.DataFrame({"name": ["Ana"], "Break From": "12:00", "Break To": ""}), "row 1: .* empty"),
    ],
)
def test_bad_breaks_and_shifts(team, message):
    with pytest.raises(ValueError, match=message):
        day(TWINS, tasks(1, x=0, y=0), team=team)
