"""A refit keeps the planner's edits, and everything else follows the new log."""

import io
import json
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from oracles import FIXTURES, INPUTS

from techsched_gym.files.workforces import read_workforce_file
from techsched_gym.service import fit
from techsched_gym.service.synthetic import log_with_forgetting

PEOPLE, TIMES = ("Ana", "Bo", "Cy"), {"Install": 2.0, "Repair": 1.0}
LOG = INPUTS / "logs" / "refit_log.csv"


def week(number, people=PEOPLE, times=TIMES, each=1):
    days = pd.date_range("2025-03-03", periods=3) + pd.Timedelta(weeks=number)
    rows = [(day, k, r, time) for day in days for k in people for r, time in times.items()]
    return pd.DataFrame(rows * each, columns=["date", "technician", "task_type", "duration"])


def log_of(*weeks):
    return pd.concat(weeks, ignore_index=True)


def saved(table, **options):
    """The table as a spreadsheet opens it from a file."""
    return pd.read_csv(io.StringIO(table.to_csv(index=False, **options)))


def first_fit(recorded=True, **options):
    table = saved(fit(week(0), **options).table)
    return table if recorded else table.drop(columns="fit_record")


def edited(table, where, **values):
    rows = table.eval(where)
    return table.assign(**{c: table[c].astype(object).mask(rows, v) for c, v in values.items()})


def pairs(table):
    return set(zip(table.technician, table.task_type, strict=True))


def row(table, person, task_type):
    return table.set_index(["technician", "task_type"]).loc[person, task_type]


def of_people(table, field):
    file = read_workforce_file(table)
    return dict(zip(file.workforce.technicians, getattr(file, field).tolist(), strict=True))


both_formats = pytest.mark.parametrize("recorded", [True, False])


def test_the_command_keeps_three_edits_and_says_so(cli):
    shutil.copy(INPUTS / "logs" / "refit_edited.csv", "workforce.csv")
    for _ in range(3):
        said = cli("fit", LOG, "-o", "workforce.csv").stderr
        table = pd.read_csv("workforce.csv")
        assert pairs(table) == pairs(week(0)) - {("Bo", "Install")}
        assert of_people(table, "active") == {"Ana": True, "Bo": True, "Cy": False}
        assert of_people(table, "most_jobs_in_a_day") == {"Ana": 5, "Bo": 2, "Cy": 2}
        for words in ("Bo on Install", "False for Cy", "5 for Ana (the log gives 2)"):
            assert words in said
        assert "Warning" not in said
    cli("fit", LOG, "-o", "workforce.csv", "--fresh")
    assert pd.read_csv("workforce.csv").equals(saved(fit(LOG).table))


@both_formats
def test_an_unedited_file_gives_the_fresh_fit(recorded):
    slower = {"Install": 3.0, "Repair": 1.5, "Survey": 1.0}
    log = log_of(week(0), week(20, ["Ana", "Bo", "Dee"], slower, each=2))
    result = fit(log, previous=first_fit(recorded))
    pd.testing.assert_frame_equal(result.table, fit(log).table)
    assert of_people(result.table, "active")["Cy"] is False
    assert result.kept == []


@both_formats
@pytest.mark.parametrize("seen_only", [False, True])
@pytest.mark.parametrize(
    "deleted",
    [
        "technician == 'Bo' and task_type == 'Install'",
        "technician == 'Bo'",
        "task_type == 'Install'",
    ],
)
def test_a_deletion_outlasts_any_logs(recorded, seen_only, deleted):
    table = first_fit(recorded, seen_only=seen_only).query(f"not ({deleted})")
    logs = [
        log_of(week(0), week(1)),
        week(2, ["Ana", "Cy"], {"Repair": 1.0}),
        week(3, [*PEOPLE, "Dee"], TIMES | {"Survey": 1.0}),
    ]
    for log in logs:
        result = fit(log, previous=table, seen_only=seen_only)
        table = saved(result.table)
        assert pairs(table) == pairs(log.query(f"not ({deleted})"))
        warned = any("new jobs for rows that you deleted" in note for note in result.notes)
        assert warned == (not log.query(deleted).empty)
    assert result.workforce.qualified.sum() == len(table)


def test_a_deleted_row_comes_back_when_its_names_are_typed_again():
    table = fit(week(0), previous=first_fit().drop(index=2)).table
    again = pd.concat([table, pd.DataFrame({"technician": ["Bo"], "task_type": ["Install"]})])
    assert fit(week(0), previous=again).table.equals(fit(week(0)).table)


@both_formats
def test_seen_only_does_not_take_an_untried_pair_for_deleted(recorded):
    log = week(0).query("not (technician == 'Bo' and task_type == 'Install')")
    table = fit(log, seen_only=True).table.drop(columns=[] if recorded else "fit_record")
    assert len(fit(log_of(log, week(1)), previous=table, seen_only=True).table) == 6


@both_formats
@pytest.mark.parametrize("most", [5, 1, np.nan])
def test_a_persons_edits_hold_in_new_rows_and_while_the_log_agrees(recorded, most):
    table = edited(first_fit(recorded), "technician == 'Ana'", most_jobs_in_a_day=most, active="no")
    logs = [
        log_of(week(0), week(1, times={"Survey": 1.0}, each=5)),
        log_of(week(0), week(30, ["Bo"])),
        week(31, ["Bo"]),
        week(32, each=4),
    ]
    for log in logs:
        table = saved(fit(log, previous=table).table)
        assert of_people(table, "active")["Ana"] is False
        np.testing.assert_equal(of_people(table, "most_jobs_in_a_day")["Ana"], most)
    assert of_people(table, "most_jobs_in_a_day")["Bo"] == 8


@both_formats
def test_a_leaver_who_was_made_active_stays_so_until_the_edit_is_released(recorded):
    log = log_of(week(0), week(20, ["Ana", "Bo"]))
    table = fit(log).table.drop(columns=[] if recorded else "fit_record")
    result = fit(log, previous=edited(table, "technician == 'Cy'", active=True))
    assert result.table.active.all()
    assert "having left" not in " ".join(result.notes)
    released = result.table.assign(kept_edits="")
    changed_back = edited(result.table, "technician == 'Cy'", active=False)
    for previous in (released, changed_back):
        assert fit(log, previous=previous).table.equals(fit(log).table)


@both_formats
def test_an_added_row_stays_until_the_log_has_its_jobs(recorded):
    table = first_fit(recorded)
    copied = table.iloc[[1]].assign(technician="Dee", max_rate=0.25)
    typed = {"technician": "Ana", "task_type": "Survey", "max_rate": 2, "learning": 0}
    table = pd.concat([table, copied, pd.DataFrame([typed | {"experience": 1}])])
    for log in (log_of(week(0), week(1)), week(2)):
        table = saved(fit(log, previous=table).table)
        assert row(table, "Dee", "Repair").expected_duration == 4
        assert row(table, "Ana", "Survey").expected_duration == 0.5
        assert table.active.all()
    result = fit(week(3, [*PEOPLE, "Dee"]), previous=table)
    assert row(result.table, "Dee", "Repair").expected_duration == pytest.approx(1, rel=0.01)
    assert any("fitted to those jobs: Dee on Repair" in note for note in result.notes)


@both_formats
def test_an_edited_curve_is_kept(recorded):
    table = edited(first_fit(recorded), "index == 0", max_rate=0.2)
    for number in (1, 2):
        table = saved(fit(week(number, times={"Install": 3, "Repair": 1}), previous=table).table)
        assert table.expected_duration.tolist() == pytest.approx([5, 1, 3, 1, 3, 1], rel=0.01)
    with pytest.raises(ValueError, match="curves of another kind"):
        fit(week(3), previous=table, curve="de-jong")


def test_a_kept_curve_is_converted_to_the_logs_unit():
    table = edited(first_fit(time_unit="hours"), "index == 0", max_rate=0.2)
    minutes = week(1, times={"Install": 120, "Repair": 60})
    table = fit(minutes, previous=table, time_unit="minutes").table
    assert table.expected_duration[:2].tolist() == pytest.approx([300, 60], rel=0.01)
    assert read_workforce_file(table).time_unit == "minutes"


def test_edits_of_the_whole_file_are_kept():
    table = first_fit().assign(absence_share=0.2, forgetting_half_life=30, time_unit="h")
    for log in (week(1, [*PEOPLE, "Dee"]), week(2, ["Dee"])):
        table = saved(fit(log, previous=table).table)
        file = read_workforce_file(table)
        assert (file.absence, file.forgetting, file.time_unit) == (0.2, 30, "hours")


def test_an_edited_expected_duration_gets_a_warning():
    result = fit(week(0), previous=edited(first_fit(), "index == 0", expected_duration=9))
    assert "did not keep your expected_duration for Ana on Install" in result.notes[-1]


def test_someone_who_drops_out_keeps_only_the_planners_rows_and_can_return():
    table = first_fit().assign(Van=["", "", "", "", "", "blue"])
    table = saved(fit(week(1, ["Ana"]), previous=table).table)
    assert of_people(table, "active") == {"Ana": True, "Cy": False}
    table = fit(week(2), previous=table).table
    assert table.active.tolist() == [True] * 6
    assert table.Van.tolist() == ["", "", "", "", "", "blue"]


@pytest.mark.parametrize("digits", ["%.9g", "%.2f"])
@pytest.mark.parametrize("curve", ["hyperbolic", "de-jong"])
def test_saving_in_a_spreadsheet_is_no_edit(tmp_path, digits, curve):
    log = log_with_forgetting(None, days=30)
    log = log.assign(technician="00" + log.technician.astype(str))
    table = saved(fit(log[:300], curve=curve).table).sample(frac=1, random_state=0)
    table["last_worked"] = pd.to_datetime(table.last_worked).dt.strftime("%d.%m.%Y")
    table["active"] = table.active.map({True: "TRUE", False: "FALSE"})
    table.to_csv(tmp_path / "w.csv", index=False, sep=";", decimal=",", float_format=digits)
    result = fit(log, previous=tmp_path / "w.csv", curve=curve)
    assert result.kept == []
    assert result.table.equals(fit(log, curve=curve).table)


def test_a_workbook_keeps_its_edits_and_its_other_sheets(cli):
    cli("fit", LOG, "-o", "w.xlsx")
    book = openpyxl.load_workbook("w.xlsx")
    book.active.title = "Team"
    book["Team"].delete_rows(4)
    column = book["Team"].max_column + 1
    book["Team"].cell(1, column, "Phone")
    book["Team"].cell(2, column, "0171 5")
    book["Team"].cell(2, 13).value = None
    book.create_sheet("Vans", 0)["A1"] = "blue"
    book.save("w.xlsx")
    summary = json.loads(cli("fit", LOG, "-o", "w.xlsx", "--json").stdout)
    assert len(summary["kept"]) == 3
    assert summary["curves"][0]["most_jobs_in_a_day"] is None
    book = openpyxl.load_workbook("w.xlsx")
    assert (book.sheetnames, book["Vans"]["A1"].value) == (["Vans", "Team"], "blue")
    table = pd.read_excel("w.xlsx", "Team", engine="openpyxl")
    assert (len(table), table.Phone[0]) == (5, "0171 5")
    assert "Kept your own columns: Phone" in cli("fit", LOG, "-o", "w.xlsx").stderr


@pytest.mark.parametrize("fault", ["other file", "bad cell"])
def test_a_file_that_cannot_be_read_is_left_alone(cli, tmp_path, fault):
    text = "name,phone\nAna,1\n"
    if fault == "bad cell":
        text = edited(first_fit(), "index == 0", active="perhaps").to_csv(index=False)
    (tmp_path / "w.csv").write_text(text)
    said = cli("fit", LOG, "-o", "w.csv", "--skip-bad-rows", status=2).stderr
    assert "--fresh" in said
    assert "--column" not in said
    assert (tmp_path / "w.csv").read_text() == text


@pytest.mark.parametrize("name", ["workforce-1.csv", "workforce-2.csv", "workforce-3.csv"])
def test_each_format_can_be_refitted(name):
    file = read_workforce_file(FIXTURES / name).workforce
    log = week(0, file.technicians, dict.fromkeys(file.task_types, 1.0))
    listed = {(file.technicians[k], file.task_types[r]) for k, r in np.argwhere(file.qualified)}
    assert pairs(fit(log, previous=FIXTURES / name).table) == listed


def test_the_record_of_format_3_is_read():
    table = fit(week(1, each=3), previous=FIXTURES / "workforce-3.csv").table
    assert of_people(table, "most_jobs_in_a_day") == {"Ana": 5, "Bo": 6, "Cy": 6}
    assert of_people(table, "active") == {"Ana": True, "Bo": True, "Cy": False}


def test_a_record_from_days_that_the_log_has_lost_gives_way_to_a_higher_one():
    table = fit(log_of(week(0, each=2), week(1))).table.drop(columns="fit_record")
    table = edited(table, "technician == 'Bo'", most_jobs_in_a_day=1)
    table = fit(log_of(week(1), week(2, each=3)), previous=table).table
    assert of_people(table, "most_jobs_in_a_day") == {"Ana": 6, "Bo": 1, "Cy": 6}


@both_formats
def test_someone_new_in_a_log_of_later_days_is_not_taken_for_deleted(recorded):
    log = week(1, [*PEOPLE, "Dee"])
    assert fit(log, previous=first_fit(recorded)).table.equals(fit(log).table)


def test_a_file_of_the_first_release_shows_its_last_day_by_its_counts_of_jobs():
    table = first_fit().loc[:, :"little_data"].query("technician != 'Bo'")
    table = fit(log_of(week(0), week(1, [*PEOPLE, "Dee"])), previous=table).table
    assert set(table.technician) == {"Ana", "Cy", "Dee"}
