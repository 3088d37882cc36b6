"""A replan follows what the tasks file says has happened, and remembers who is away."""

import datetime
import json
from pathlib import Path

import pytest
from oracles import INPUTS
from planning_cases import ANA, TWINS, day, notes, owners, tasks, team_of, workforce

FILES = INPUTS / "progress"
EIGHT = team_of(start="8:00")
ROAD = {"depot": (0, 0), "speed": 60}


def replan(name, now, keep=FILES / "morning.csv", team="team.csv", **options):
    """In the morning's plan, Ana starts A at 08:00 and B at 09:00."""
    jobs = FILES / name if isinstance(name, str) else name
    options |= {"team": FILES / team, "keep": keep, "now": now, "date": "2026-12-02"}
    return day(FILES / "workforce.csv", jobs, **options)


def visits(result):
    rows = result.assignments.fillna({"technician": "-", "start": "-"})
    return {row.task_id: f"{row.technician} {row.start}" for row in rows.itertuples()}


def a_and_b(**columns):
    return tasks(2, "repair", **{"window": ["08:00-08:00", "09:00-10:30"]} | columns).assign(
        task_id=["A", "B"]
    )


@pytest.mark.parametrize(
    ("name", "now", "options", "expected"),
    [
        ("not_started.csv", "09:30", {"absent": ["Ana"]}, {"B": "Bo 09:30"}),
        ("overrun.csv", "08:45", {}, {"B": "Bo 09:00"}),
        ("rebooked.csv", "09:30", {}, {"B": "Ana 14:00"}),
        ("finished_early.csv", "08:20", {}, {"LEAK": "Ana 08:20"}),
        ("needs_room.csv", "08:30", {}, {"B": "Bo 09:00", "G": "Ana 09:00"}),
        (
            "same_jobs.csv",
            "09:30",
            {"team": "team_three.csv", "keep": FILES / "morning_edited.csv"},
            {"B": "Ana 09:30"},
        ),
    ],
)
def test_the_day_does_not_go_as_planned(name, now, options, expected):
    assert visits(replan(name, now, **options)) == {"A": "Ana 08:00"} | expected


@pytest.mark.parametrize(
    ("columns", "now", "expected"),
    [
        ({"Auftragsstatus": ["Erledigt", "Offen"]}, "9:30", "Ana 09:30"),
        ({"status": ["Done", "En route"]}, "9:30", "Ana 09:30"),
        ({"status": ["Done", ""]}, "9:30", "Ana 09:00"),
        ({"status": ["On site", ""]}, "9:30", "Ana 09:30"),
        ({"status": ["Done", "Started"]}, "8:40", "Ana 08:40"),
        ({"status": ["Done", "Started"], "technician": ["", "Bo"]}, "9:30", "Bo 09:00"),
        ({"status": "Booked", "Actual Start": ["8:20", "-"]}, "9:10", "Ana 09:20"),
        ({"actual_end": ["9:15", ""]}, "9:30", "Ana 09:15"),
        ({"Completed At": ["2026-12-02 09:15:00", "2026-12-02 09:20:00"]}, "9:30", "Ana 09:15"),
        ({"Started at": ["", "9:20 am"]}, "9:30", "Ana 09:20"),
        ({"actual_start": ["2026-12-01 15:00", "2026-12-01 16:00"]}, "9:30", "Ana 09:00"),
        ({"Expected Finish": ["10:10", ""]}, "9:30", "Ana 10:10"),
        ({"expected_end": ["1:30", ""]}, "8:30", "Bo 09:00"),
        # Ana takes eight ninths of an estimate.
        ({"estimate": [2.25, None]}, "9:30", "Ana 10:00"),
        (
            {"status": ["Started", ""], "estimate": [0.5625, None], "window": ""},
            "8:10",
            "Ana 08:30",
        ),
        ({"window": ["", "14:00-15:00"]}, "9:30", "Ana 14:00"),
        ({"window": ["", "7:00-8:30, 14:00-15:00"]}, "9:30", "Ana 14:00"),
    ],
)
def test_progress_as_exports_write_it(columns, now, expected):
    result = replan(a_and_b(**columns), now)
    assert visits(result)["B"] == expected
    assert "not used:" not in notes(result)
    assert "stale" not in notes(result)


def test_stale_statuses_are_said_to_be_so():
    result = replan(a_and_b(status="Booked"), "9:30")
    assert (visits(result)["B"], result.changes.empty) == ("Ana 09:00", True)
    assert "look stale" in notes(result)


@pytest.mark.parametrize("columns", [{"status": ["Done", "Started"]}, {"Completed": ["yes", "no"]}])
def test_a_job_that_overruns_without_an_end_lasts_until_now(columns):
    result = replan(a_and_b(**columns), "11:00")
    assert result.assignments.expected_duration.tolist() == [1, 2]
    assert "taken to end now: 'B'" in notes(result)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"actual_start": ["8:00", "9:45"]}, "row 2: actual_start '9:45' is after --now"),
        ({"actual_start": "9:00", "actual_end": "8:30"}, "actual_end '8:30' is before"),
        ({"actual_end": ["8:30", "soon"]}, "actual_end 'soon' has no time of day"),
    ],
)
def test_times_that_cannot_be_true_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        replan(a_and_b(**columns), "9:30")


def test_a_rebooked_job_does_not_hold_up_the_others():
    morning = day(ANA, tasks(3, window=["8:00-8:00", "9:00-9:00", "8:00-16:00"]))
    result = day(ANA, tasks(3, window=["8:00-8:00", "14:00-15:00", ""]), keep=morning, now="8:30")
    assert result.assignments.start.tolist() == ["08:00", "14:00", "09:00"]


def test_an_urgent_job_moves_another_before_it_drops_one():
    people = workforce({("Ana", "pump"): 1, ("Ana", "gas"): 1, ("Bo", "pump"): 2})
    jobs = tasks(2, ["pump", "gas"], window="9:00-9:00", priority=["high", "low"])
    result = day(people, jobs, keep=day(people, jobs[:1]), now="8:30")
    assert owners(result) == ["Bo", "Ana"]


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_someone_who_went_home_stays_away_until_they_are_back(tmp_path, name):
    replan("new_job.csv", "08:30", absent=["Ana"]).write(path := tmp_path / name)
    result = replan("another_job.csv", "12:45", keep=path)
    assert owners(result).count("Ana") == 1
    assert "Still away, as in the earlier plan: Ana." in notes(result)
    back = replan("another_job.csv", "12:50", keep=result, present=["ana"])
    assert owners(back).count("Ana") == 2
    assert "away" not in notes(replan("another_job.csv", "12:55", keep=back))


def test_any_name_is_remembered(tmp_path):
    names = ['=Lee; "Al"', "Ng, Bo", "Cy"]
    people = workforce({(name, "pump"): 1.0 + 2 * k for k, name in enumerate(names)})
    day(people, tasks(1), absent=names[:2]).write(tmp_path / "plan.csv")
    assert owners(day(people, tasks(2), keep=tmp_path / "plan.csv")) == ["Cy", "Cy"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"absent": ["Bo"]}, "both --absent and --present"), ({"team": EIGHT}, "Give their shift")],
)
def test_present_cannot_contradict_the_other_inputs(options, message):
    with pytest.raises(ValueError, match=message):
        day(TWINS, tasks(1), present=["Bo"], **options)


def test_the_changes_show_whom_to_ring(cli):
    jobs = tasks(
        3, window="9:00-9:00", Customer=["Kim", "Lee", "Max"], technician=["Ana", "Bo", ""]
    )
    jobs = jobs.assign(Phone=[f"+44 20 7946 095{i}" for i in range(3)], To="back door")
    TWINS.to_csv("workforce.csv", index=False)
    words = ["plan", "workforce.csv", "tasks.csv", "--capacity", 8]
    jobs[:2].to_csv("tasks.csv", index=False)
    cli(*words, "-o", "plan.csv", "--absent", "Ana")
    jobs[::2].to_csv("tasks.csv", index=False)
    later = [*words, "--keep", "plan.csv", "--now", "8:30", "--present", "Ana"]
    assert "Lee   +44 20 7946 0951" in cli(*later, "--report", "day.html").stdout
    cancelled = json.loads(cli(*later, "--json").stdout)["changes"][0]
    assert list(cancelled.values())[6:] == ["Lee", "+44 20 7946 0951", "back door"]
    assert 'href="tel:+442079460951"' in Path("day.html").read_text()


@pytest.mark.parametrize(
    ("now", "start"),
    [
        ("01:30", "25:30"),
        ("1:30", "25:30"),
        ("11:30", "23:30"),
        ("06:30", "30:30"),
        ("21:00", "22:00"),
        ("2026-12-03 01:30", "25:30"),
        ("2026-12-03T06:30Z", "25:30"),
        (datetime.datetime(2026, 12, 3, 6, 30, tzinfo=datetime.UTC), "25:30"),
        (datetime.datetime(2026, 12, 2, 1, 30), "22:00"),
    ],
)
def test_now_is_a_moment(now, start):
    team = team_of(start="22:00", end="06:00", timezone="America/New_York")
    assert day(ANA, tasks(1), team=team, date="2026-12-02", now=now).assignments.start[0] == start


def test_now_on_a_later_day_is_refused():
    with pytest.raises(ValueError, match="later day"):
        day(ANA, tasks(1), team=EIGHT, date="2026-12-02", now="2026-12-03 09:00")


@pytest.mark.parametrize("seconds", range(1, 60, 7))
def test_a_job_with_seconds_to_spare_survives_a_replan_of_a_replan(tmp_path, seconds):
    """Ana sets out at 9:00, and starts the second job two seconds before its window closes."""
    jobs = tasks(2, x=20 + seconds / 60, y=0, latest=["9:30", f"10:20:{seconds + 2:02}"])
    options = {"team": EIGHT, "keep": tmp_path / "plan.csv", **ROAD}
    day(ANA, jobs[:0], team=EIGHT, **ROAD).write(options["keep"])
    for now in ("9:00", "9:10", "9:40", "9:50"):
        result = day(ANA, jobs, now=now, **options)
        result.write(options["keep"])
        assert owners(result) == ["Ana", "Ana"]


def test_a_floating_break_waits_for_a_job_that_overruns_and_is_remembered(tmp_path):
    team = team_of(start="8:00", lunch="11:00-14:00", break_length="30 min")
    jobs = tasks(2, estimate=[3, 1], window=["8:00-8:00", "8:00-16:00"])
    late = jobs.assign(expected_end=["11:40", ""])
    result = day(ANA, late, team=team, keep=day(ANA, jobs, team=team), now="11:20")
    assert result.assignments.expected_duration[0] == pytest.approx(3 + 40 / 60)
    assert result.assignments.floating_breaks[0] >= "11:40"
    idle = day(ANA, jobs[:1].assign(estimate=1), team=team)
    idle.assignments["floating_breaks"] = "12:05 to 12:35"
    idle.write(tmp_path / "plan.csv")
    later = day(ANA, jobs.assign(estimate=1), team=team, keep=tmp_path / "plan.csv", now="12:10")
    assert later.assignments.start[1] == "12:35"


def test_a_plan_without_times_has_priority_before_lateness_unless_it_is_older():
    jobs = tasks(2, priority=["low", "urgent"], due=["2026-12-01", ""])
    morning = day(ANA, jobs, date="2026-12-02").assignments
    older = morning.assign(note=["overdue: was due 2026-12-01", ""])
    for keep, starts in ((morning, ["09:00", "08:00"]), (older, ["08:00", "09:00"])):
        result = day(ANA, jobs, date="2026-12-02", keep=keep, now="8:30")
        assert result.assignments.start.tolist() == starts


def test_the_sheet_shows_several_windows_and_a_trip_that_pauses(tmp_path):
    team = team_of(start="11:30", lunch="12:00-12:30")
    jobs = tasks(1, x=60, y=0, window="9:00-10:00, 13:00-13:05")
    day(ANA, jobs, team=team, **ROAD).write_report(tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text()
    assert "09:00 to 10:00, 13:00 to 13:05" in page
    assert "leaves 11:30" in page


@pytest.mark.parametrize(
    "status",
    ["Not begun", "Noch nicht begonnen", "Niet gestart", "Pas encore commencée", "No iniciada"],
)
def test_a_negated_start_in_any_language_has_not_begun(tmp_path, status):
    text = (FILES / "not_started.csv").read_text().replace("Not started", status)
    (tmp_path / "tasks.csv").write_text(text, encoding="utf-8")
    assert visits(replan(tmp_path / "tasks.csv", "09:30", absent=["Ana"]))["B"] == "Bo 09:30"
