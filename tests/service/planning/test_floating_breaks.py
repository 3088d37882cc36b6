"""Floating breaks, pauses and several windows."""

from dataclasses import replace

import numpy as np
import pytest
from floating_days import best_score, floating_day, plan_of, score_of
from planning_cases import ANA, TWINS, day, notes, owners, spoil_solutions, tasks, team_of
from rule_cases import planned

FLOATING = {"shift": "08:00-16:00", "break": "11:20-14:00", "break_length": "30 min"}
LUNCH = {"shift": "08:00-16:30", "break": "12:00-12:30"}
ROAD = {"depot": (0, 0), "speed": 10}


def starts(result):
    return result.assignments.start.fillna("-").tolist()


def lunches(result):
    return next(note for note in result.notes if note.startswith("Floating breaks: "))[17:-1]


@pytest.mark.parametrize("seed", range(20, 32))
def test_small_days_are_solved_to_the_optimum_and_a_replan_keeps_them(seed):
    team, jobs = floating_day(seed)
    result = plan_of(team, jobs)
    assert score_of(result, team, jobs) == best_score(team, jobs)
    again = plan_of(team, jobs, keep=result, now=2 * seed - 39.5)
    assert again.changes.empty
    assert lunches(again) == lunches(result)


def test_lunch_floats_past_a_late_morning_job(tmp_path):
    result = planned("late_morning.csv", "team_floating.csv")
    assert (starts(result), lunches(result)) == (["11:30"], "Ana 12:30 to 13:00")
    result.write_report(tmp_path / "day.html")
    assert "Break 12:30 to 13:00" in (tmp_path / "day.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("third", "expected", "lunch"),
    [
        ("13:10-13:10", ["10:40", "12:10", "13:10"], "11:40 to 12:10"),  # It delays the second job.
        ("13:00-13:00", ["10:40", "12:00", "13:00"], "13:30 to 14:00"),  # The third job pauses.
        ("15:00-15:00", ["10:40", "12:00", "15:00"], "13:00 to 13:30"),
    ],
)
def test_a_wait_that_is_too_short_is_used_only_if_a_later_job_needs_it(third, expected, lunch):
    jobs = tasks(3, window=["10:40-10:40", "12:00-12:15", third], priority=[2, 2, 1])
    result = day(ANA, jobs, team=team_of(**FLOATING), max_overtime=0)
    assert (starts(result), lunches(result)) == (expected, f"Ana {lunch}")


@pytest.mark.parametrize(
    ("lengths", "lunch"),
    [([1], "11:20 to 11:50"), ([4, 3.5], "12:00 to 12:30"), ([3, 4.5], "13:30 to 14:00")],
)
def test_without_routes_lunch_follows_a_job_if_it_can(lengths, lunch):
    jobs, team = tasks(len(lengths), estimate=lengths), team_of(**FLOATING)
    result = day(ANA, jobs, team=team, max_overtime=0)
    assert (lunches(result), result.loads.capacity[0]) == (f"Ana {lunch}", 7.5)
    assert result.left_over.empty
    later = day(ANA, jobs, team=team, max_overtime=0, keep=result, now="8:30")
    assert (later.changes.empty, lunches(later)) == (True, f"Ana {lunch}")


def test_a_range_that_passes_the_end_of_the_shift_gives_no_more_working_time():
    team = team_of(**FLOATING | {"shift": "08:00-13:00", "break": "11:20-13:15"})
    result = day(ANA, tasks(5, latest="15:00"), team=team)
    assert (result.loads.capacity[0], result.overtime) == (4.5, pytest.approx(0.5))


def test_each_of_a_crew_has_lunch_when_they_can():
    jobs = tasks(3, crew=[1, 1, 2], technician=["Ana", "Bo", ""], estimate=[1, 1, 2])
    jobs["window"] = ["10:30-10:30", "11:20-11:20", "12:20-12:20"]
    team = team_of(["Ana", "Bo"], **FLOATING | {"break": "11:20-15:00"})
    assert lunches(day(TWINS, jobs, team=team)) == "Ana 11:30 to 12:00, Bo 14:20 to 14:50"


@pytest.mark.parametrize(
    ("now", "start", "lunch"),
    [("11:10", "11:10", "12:10 to 12:40"), ("11:30", "11:50", "11:20 to 11:50")],
)
def test_a_replan_moves_a_lunch_only_if_it_has_not_begun(now, start, lunch):
    team, jobs = team_of(**FLOATING), tasks(2, latest=["8:00", "12:00"])
    morning = day(ANA, jobs[:1], team=team)
    result = day(ANA, jobs, team=team, keep=morning, now=now)
    assert (starts(result)[1], lunches(result)) == (start, f"Ana {lunch}")


def test_a_long_job_pauses_for_lunch_and_keeps_its_place_in_a_replan():
    result = planned("long_job.csv", "team.csv", **ROAD)
    assert (starts(result), result.loads.finish.dropna().tolist()) == (["08:06"], ["13:42"])
    assert (result.overtime, "Paused for a break" in notes(result)) == (0, True)
    for now in ("7:30", "10:00", "12:15"):
        later = planned("long_job.csv", "team.csv", keep=result, now=now, **ROAD)
        assert (later.changes.empty, later.loads.finish.dropna().tolist()) == (True, ["13:42"])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"estimate": [3, 3]}, ["08:00", "12:30"]),  # The second fits after lunch.
        ({"estimate": [2], "window": "11:00-11:30"}, ["11:00"]),
        ({"estimate": [2], "window": "11:00-11:30, 14:00-15:00"}, ["14:00"]),
        ({"estimate": [2], "window": "11:00-11:30, 15:00-16:00"}, ["11:00"]),
        ({"estimate": [2, 3], "window": ["8:00-8:00", "8:00-11:00"]}, ["08:00", "10:00"]),
        ({"estimate": [2, 3], "window": ["8:00-14:00", "8:00-11:00"]}, ["08:00", "12:30"]),
    ],
)
def test_a_job_pauses_only_if_it_fits_on_neither_side(columns, expected):
    jobs = tasks(len(expected), **{"window": "8:00-16:00"} | columns)
    result = day(ANA, jobs, team=team_of(**LUNCH))
    assert (sorted(starts(result)), result.overtime) == (expected, 0)


def test_a_job_takes_its_second_window():
    assert starts(planned("two_windows.csv", "team_ana.csv")) == ["08:00", "14:00"]


def test_a_replan_moves_a_job_to_its_next_window():
    jobs = tasks(1, window="9:00-10:00, 13:00-13:30, 15:00-16:00", x=1, y=0)
    morning = day(TWINS, jobs.assign(technician="Ana"), **ROAD)
    for now, start in (("8:30", "09:00"), ("9:00", "09:06")):
        assert starts(day(TWINS, jobs, keep=morning, now=now, absent=["Ana"], **ROAD)) == [start]
    assert starts(day(TWINS, jobs, now="10:30", **ROAD)) == ["13:00"]


def test_windows_on_both_sides_of_the_shift_get_a_reason():
    jobs = tasks(2, window=["07:00-07:30, 18:00-19:00", "07:00-07:30, 12:05-12:10"])
    result = day(ANA, jobs, team=team_of(**LUNCH), max_overtime=0)
    assert owners(result) == ["-", "-"]
    assert result.assignments.reason[0].startswith("its window cannot be met")
    assert result.assignments.reason[1].startswith("does not fit between the breaks")


@pytest.mark.parametrize(
    ("change", "message"),
    [([2, 2], "outside its range"), ([0, -0.1], "too short"), ([-1.1, -1.1], "work in a break")],
)
def test_the_checker_sees_a_wrong_floating_break(monkeypatch, change, message):
    spoil_solutions(monkeypatch, lambda found: replace(found, breaks=found.breaks + change))
    with pytest.raises(RuntimeError, match=message):
        planned("late_morning.csv", "team_floating.csv")


def test_the_checker_sees_a_second_lunch(monkeypatch):
    team, jobs = team_of(**FLOATING), tasks(1, latest="8:00")
    morning = day(ANA, jobs, team=team)
    spoil_solutions(monkeypatch, lambda found: replace(found, breaks=found.breaks + 1))
    with pytest.raises(RuntimeError, match="what has already happened"):
        day(ANA, jobs, team=team, keep=morning, now="12:00")


def test_the_checker_sees_a_start_between_two_windows(monkeypatch):
    def earlier(found):
        times = {name: np.array([8.0, 13.0]) for name in ("arrival", "start")}
        return replace(found, timetable=replace(found.timetable, **times))

    spoil_solutions(monkeypatch, earlier)
    with pytest.raises(RuntimeError, match="task B starts outside its window"):
        planned("two_windows.csv", "team_ana.csv")
