"""Planning again around an earlier plan."""

import datetime
import errno
import json
from pathlib import Path

import pandas as pd
import pytest
from planning_cases import ANA, TWINS, day, notes, owners, planned, tasks, team_of

from techsched_gym.service import DayPlan

HOMES = {"team": "team_homes.csv", "speed": 30}
EIGHT = team_of(["Ana", "Bo"], start="8:00")


@pytest.fixture(params=["plain", "routes"])
def jobs(request):
    """Makes tasks of an hour. With routes, travel takes no time."""
    columns = {"earliest": "8:00"} if request.param == "routes" else {}
    return lambda count, **more: tasks(count, **columns | more)


def routes(result):
    rows = result.assignments.dropna(subset="technician")
    rows = rows.sort_values("stop") if "stop" in rows else rows
    return rows.groupby("technician").task_id.agg(list).to_dict()


def changes(result):
    rows = result.changes[result.changes.change != "new time"].astype(object).fillna("")
    return sorted(map(tuple, rows[["task_id", "change", "from", "to"]].values))


@pytest.mark.parametrize("name", ["plan.csv", "plan.tsv", "plan.xlsx"])
def test_one_more_job_moves_no_other(tmp_path, name):
    morning = planned("morning.csv", **HOMES)
    morning.write(tmp_path / name)
    result = planned("midday.csv", keep=tmp_path / name, **HOMES)
    without = {k: [job for job in route if job != "J22"] for k, route in routes(result).items()}
    assert without == routes(morning)
    assert [change[:2] for change in changes(result)] == [("J22", "added")]
    assert result.to_call == owners(result)[-1:]


def test_an_unchanged_day_gives_the_same_file(tmp_path):
    planned("morning.csv", **HOMES).write(tmp_path / "a.csv")
    planned("morning.csv", keep=tmp_path / "a.csv", now=3.1, **HOMES).write(tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_someone_goes_home_sick(jobs):
    morning = day(TWINS, jobs(8), team=EIGHT)
    ana, bo = routes(morning).values()
    result = day(TWINS, jobs(8), team=EIGHT, keep=morning, now="9:30", absent=["Bo"])
    assert routes(result)["Bo"] == bo[:2]
    assert routes(result)["Ana"][:4] == ana
    assert changes(result) == sorted((job, "moved", "Bo", "Ana") for job in bo[2:])
    assert (result.to_call, result.overtime) == (["Ana", "Bo"], 0)
    assert f"Under way when its technician left: {bo[1]!r}" in notes(result)


def test_their_overtime_is_shared():
    morning = planned("morning.csv", **HOMES)
    result = planned("morning.csv", keep=morning, now=3, absent=["Bo"], **HOMES)
    assert result.loads.overtime[[0, 2]].min() > 0.25 * result.overtime


def test_a_shift_is_cut_short(jobs):
    morning = day(TWINS, jobs(8), team=EIGHT)
    result = day(TWINS, jobs(8), team=EIGHT, keep=morning, now="9:00", hours={"Bo": 2})
    assert (result.loads.tasks.tolist(), result.overtime) == ([6, 2], 0)


def test_planned_overtime_is_no_reason_to_move_a_job(jobs):
    morning = day(TWINS, jobs(6), 2, team=EIGHT)
    assert sorted(morning.assignments.overtime) == [0, 0, 0, 0, 1, 1]
    gone = routes(morning)["Ana"][1:]
    result = day(TWINS, jobs(6).query("task_id not in @gone"), 2, team=EIGHT, keep=morning)
    assert changes(result) == sorted((job, "cancelled", "Ana", "") for job in gone)


@pytest.mark.parametrize("finished", ["deleted", "Done"])
def test_a_finished_job_stays_and_a_cancelled_one_goes(jobs, finished):
    given = jobs(4, status="", note="dog")
    morning = day(ANA, given)
    first, _, third, fourth = map(int, routes(morning)["Ana"])
    given.loc[[first, third, fourth], "status"] = [finished, "cancelled", "Done"]
    result = day(ANA, given[given.status != "deleted"], keep=morning, now=datetime.time(9, 30))
    rows = result.assignments.sort_values("stop")
    assert rows.task_id.tolist() == routes(morning)["Ana"][:2]
    assert rows[["start", "given note"]].values.tolist() == [["08:00", "dog"], ["09:00", "dog"]]
    assert result.changes.change.tolist().count("cancelled") == 1
    assert (str(fourth), "done already", "Ana", "") in changes(result)


def test_a_begun_job_keeps_its_duration_whatever_the_files_now_say(jobs):
    morning = day(ANA, jobs(1, estimate=2))
    result = day(ANA, jobs(2, estimate=1), keep=morning, now="8:30")
    assert result.assignments.expected_duration.tolist() == [2, 1]
    assert result.assignments.start.tolist() == ["08:00", "10:00"]


@pytest.mark.parametrize(("priority", "displaces"), [("urgent", True), ("", False), ("low", False)])
def test_only_an_urgent_job_takes_anothers_room(jobs, priority, displaces):
    options = {"team": EIGHT, "max_overtime": 0}
    morning = day(TWINS, jobs(8), 4, **options)
    later = jobs(9, priority=[""] * 8 + [priority])
    result = day(TWINS, later, 4, keep=morning, now="9:30", **options)
    assert (owners(result)[-1] != "-") == displaces
    assert sorted(change[1] for change in changes(result)) == ["added", "unassigned"] * displaces
    assert len(result.left_over) == 1


def test_the_job_that_gives_way_goes_to_a_colleague():
    given = tasks(2, earliest="10:00", latest="10:00", priority=["", "urgent"], technician="Ana")
    morning = day(TWINS, given[:1])
    result = day(TWINS, given.assign(technician=["", "Ana"]), keep=morning, now="9:00")
    assert changes(result) == [("0", "moved", "Ana", "Bo"), ("1", "added", "", "Ana")]


def test_an_urgent_job_goes_next_and_another_goes_last(jobs):
    later = jobs(6, priority=[""] * 5 + ["urgent"])
    result = day(ANA, later, keep=day(ANA, later[:4]), now="8:30")
    assert result.assignments.start[4:].tolist() == ["13:00", "09:00"]


def test_a_job_that_can_wait_gives_way_before_overtime_and_fills_a_gap(jobs):
    given, options = jobs(4, due=["", "2025-03-14", "2025-03-14", ""]), {"date": "2025-03-10"}
    morning = day(ANA, given[:3], 2, **options)
    early, waiting = sorted("12", key=lambda job: job not in routes(morning)["Ana"])
    result = day(ANA, given, 2, keep=morning, **options)
    assert changes(result) == [(early, "put off", "Ana", ""), ("3", "added", "", "Ana")]
    result = day(ANA, given[1:3], 2, keep=morning, **options)
    assert changes(result) == [("0", "cancelled", "Ana", ""), (waiting, "added", "", "Ana")]


def test_someone_who_has_driven_on_is_not_where_their_last_job_was():
    given, options = tasks(2, x=[60, 61], y=0), {"depot": (0, 0), "speed": 60, "team": EIGHT[:1]}
    morning = day(ANA, given[:1], **options)  # She is home again at 11:00.
    assert day(ANA, given, keep=morning, now="12:00", **options).assignments.start[1] == "13:01"


def test_a_second_change_keeps_the_first(tmp_path):
    given, options = tasks(2, x=[0, 60], y=0), {"depot": (0, 0), "speed": 60, "team": EIGHT[:1]}
    first = day(ANA, given, keep=day(ANA, given[:1], **options), now="11:00", **options)
    first.write(tmp_path / "plan.csv")
    second = day(ANA, given, keep=tmp_path / "plan.csv", now="11:10", **options)
    assert (second.assignments.start[1], len(second.changes)) == ("12:00", 0)


def test_a_crew_keeps_its_other_member():
    given, options = tasks(2, crew=[1, 2], earliest=["", "13:00"]), {"new": ["Cy"]}
    morning = day(TWINS, given, absent=["Cy"], **options)
    result = day(TWINS, given, keep=morning, now="12:00", absent=["Bo"], present=["Cy"], **options)
    assert changes(result) == [("1", "moved", "Bo", "Cy")]


def test_a_job_of_a_plan_without_times_still_pauses_for_lunch():
    given, options = (
        tasks(3, estimate=2.5),
        {"team": team_of(lunch="12:00-13:00"), "max_overtime": 0},
    )
    result = day(ANA, given, keep=day(ANA, given, **options), now="9:00", **options)
    assert result.assignments.start.tolist() == ["08:00", "10:30", "14:00"]


@pytest.mark.parametrize("now", ["13:30", "1:30", "1330", "1:30 pm", 13.5, "2025-03-10 13:30"])
def test_now_as_people_write_it(now):
    assert day(ANA, tasks(1), team=EIGHT[:1], now=now).assignments.start[0] == "13:30"


def test_clock_times_come_into_a_plan_of_plain_numbers():
    given, options = tasks(2, x=0, y=0, latest=["", "12:00"]), {"depot": (0, 0)}
    morning = day(ANA, given[:1].drop(columns="latest"), **options)
    result = day(ANA, given, keep=morning, now="8:30", **options)
    assert result.assignments.start.tolist() == ["08:00", "09:00"]
    plain = day(ANA, given.drop(columns="latest"), keep=morning, now="10:30", **options)
    assert plain.assignments.start.tolist() == [0, 2.5]


def test_a_clock_time_needs_the_unit_of_a_day_in_minutes():
    with pytest.raises(ValueError, match=r"--now 11:00 is a clock time.*--time-unit"):
        day(ANA, tasks(1, latest=400), 480, now="11:00")
    assert day(ANA, tasks(1), 480, now="11:00", time_unit="minutes").assignments.start[0] == "11:00"


@pytest.fixture
def command(cli):
    """The command for a day whose plan and day sheet are already written."""
    TWINS.to_csv("workforce.csv", index=False)
    tasks(4, latest="17:00").to_csv("tasks.csv", index=False)
    words = "plan workforce.csv tasks.csv --capacity 8 -o plan.csv --report day.html"
    cli(*words.split())
    return [*words.split(), "--keep", "plan.csv"]


def test_the_command_replaces_the_plan_and_says_whom_to_call(cli, command):
    assert "Nothing has changed" in cli(*command, "--now", "8:30").stdout
    assert "Call Ana, Bo." in cli(*command, "--now", "8:30", "--absent", "Bo").stdout
    assert pd.read_csv("plan.csv").technician.tolist().count("Bo") == 1
    summary = json.loads(cli(*command, "--absent", "Bo", "--json").stdout)
    assert (summary["to_call"], summary["changes"][0]["change"]) == (["Ana", "Bo"], "moved")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Bo", "Dee", r"plan.csv, row \d: technician 'Dee' is unknown.*--new Dee"),
        ("09:00,09:00", "09:00,nine", r"plan.csv, row \d: start 'nine' is not a time"),
        ("09:00,09:00", "09:00,", r"plan.csv, row \d: start is empty"),
        ("expected_duration", "x", "--keep takes a plan file"),
        (",pump", "x,pump", "--keep needs today's plan"),
        (",pump", ",valve", "--keep needs a plan of the same day"),
    ],
)
def test_a_bad_earlier_plan_is_refused_and_left_as_it_is(cli, command, old, new, message):
    Path("plan.csv").write_text(text := Path("plan.csv").read_text().replace(old, new))
    assert pd.Series(cli(*command, status=2).stderr).str.contains(message).all()
    assert Path("plan.csv").read_text() == text


def test_no_plan_is_replaced_unless_its_sheet_is_too(cli, command, monkeypatch):
    def fill_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(DayPlan, "write_report", fill_disk)
    assert "cannot write day.html: No space" in cli(*command, "--absent", "Bo", status=2).stderr
    assert "--now takes a time of day" in cli(*command, "--now", "soon", status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
