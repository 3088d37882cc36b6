"""`fit` and `plan` lose nothing of the user's, whatever the file holds and whenever they stop."""

import errno
import io
import itertools
import os
import shutil
import signal
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from openpyxl.comments import Comment
from oracles import INPUTS, LOGS
from planning_cases import PAIR, tasks

from techsched_gym import read_workforce, service
from techsched_gym.service.files.job_log import read_jobs

WITH_FORMULAS, STRICT = INPUTS / "logs" / "formulas_and_text_box.xlsx", LOGS / "strict.xlsx"
FIT = ["fit", "jobs.csv"]
PLAN = ["plan", "pair.csv", "tasks.csv", "--capacity", 8, "--futures", 0, "--agent", "myopic"]
LISTS = ("[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml")


@pytest.fixture(autouse=True)
def inputs(cli):
    Path("jobs.csv").write_text("date,technician,task_type,hours\n2025-03-03,Cy,lift,2\n")
    PAIR.to_csv("pair.csv", index=False)
    tasks(2).to_csv("tasks.csv", index=False)


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("book", [WITH_FORMULAS, STRICT])
def test_the_other_sheets_of_a_workbook_stay_byte_for_byte(cli, book):
    shutil.copy(book, "book.xlsx")
    before, hours = parts("book.xlsx"), read_jobs("book.xlsx").duration.tolist()
    for command in ([*FIT, "--fresh"], PLAN, FIT, [*PLAN, "--keep", "book.xlsx"]):
        assert "Warning: book" not in cli(*command, "-o", "book.xlsx").stderr
    after = parts("book.xlsx")
    assert {name for name in before if after[name] != before[name]} <= {*LISTS}
    assert len(after) == len(before) + 3
    assert read_jobs("book.xlsx", sheet="Jobs").duration.tolist() == hours
    assert read_workforce("book.xlsx").technicians == ("Cy",)


def test_a_plan_has_its_layout_in_a_workbook_with_styles_of_its_own(cli):
    shutil.copy(WITH_FORMULAS, "book.xlsx")
    cli(*PLAN, "-o", "book.xlsx")
    styles = parts("book.xlsx")["xl/styles.xml"]
    book = openpyxl.load_workbook("book.xlsx")
    header, first, _ = book["Plan"]
    assert (header[0].font.b, first[3].number_format) == (True, "0.00")
    assert book["Jobs"]["A2"].value.date().isoformat() == "2025-03-03"
    assert book.calculation.fullCalcOnLoad
    cli(*PLAN, "-o", "book.xlsx")
    assert parts("book.xlsx")["xl/styles.xml"] == styles


def test_a_copy_of_the_plan_in_its_workbook_is_left_alone(cli):
    cli(*PLAN, "-o", "book.xlsx", "--absent", "Bo")
    book = openpyxl.load_workbook("book.xlsx")
    book["Plan"].title = "Monday"
    book.save("book.xlsx")
    cli(*PLAN, "-o", "book.xlsx", "--absent", "Ana")
    assert "Nothing has changed" in cli(*PLAN, "--keep", "book.xlsx", "--absent", "Ana").stdout
    sheets = pd.read_excel("book.xlsx", None)
    assert [set(sheets[name].technician) for name in ("Monday", "Plan")] == [{"Ana"}, {"Bo"}]


@pytest.mark.parametrize(
    ("command", "address", "attribute", "value"),
    [
        (FIT, "A2", "comment", Comment("Ask first", "Bo")),
        (FIT, "Z2", "value", "a note beside the table"),
        (PLAN, "D2", "value", "=1+1"),
    ],
)
def test_what_a_replaced_sheet_cannot_keep_is_saved(cli, command, address, attribute, value):
    cli(*command, "-o", "book.xlsx")
    book = openpyxl.load_workbook("book.xlsx")
    setattr(book.active[address], attribute, value)
    book.save("book.xlsx")
    Path("book-earlier-1.xlsx").write_text("taken")
    before = files()
    assert "saved as book-earlier-2.xlsx" in cli(*command, "-o", "book.xlsx").stderr
    assert files()["book-earlier-2.xlsx"] == before["book.xlsx"]
    assert files()["book-earlier-1.xlsx"] == b"taken"


def test_a_workbook_that_cannot_be_opened_is_saved(cli):
    Path("book.xlsx").write_bytes(damaged := STRICT.read_bytes()[:500])
    assert "saved as book-earlier-1.xlsx" in cli(*PLAN, "-o", "book.xlsx").stderr
    assert files()["book-earlier-1.xlsx"] == damaged
    assert openpyxl.load_workbook(io.BytesIO(files()["book.xlsx"])).sheetnames == ["Plan", "Loads"]


OUTPUTS = [[*PLAN, "-o", "a.csv", "--report", "b.html"], [*FIT, "-o", "a.csv", "--plot", "b.svg"]]


def after_each_step(monkeypatch, act):
    """Calls `act` whenever a file has been created, flushed, renamed or deleted."""

    def watched(step):
        return lambda *arguments, **keywords: (step(*arguments, **keywords), act())[0]

    for owner, name in [(Path, "touch"), (os, "fsync"), (Path, "replace"), (Path, "unlink")]:
        monkeypatch.setattr(owner, name, watched(getattr(owner, name)))


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
@pytest.mark.parametrize("command", OUTPUTS, ids=["plan", "fit"])
def test_a_signal_at_any_step_leaves_whole_files_and_no_others(cli, monkeypatch, command):
    monkeypatch.setattr(service.Fit, "plot", lambda self: Figure())  # for speed
    names, steps = files().keys() | {"a.csv", command[-1]}, []
    command = [*command, *["--fresh"] * (command[0] == "fit")]
    numbers = itertools.cycle([signal.SIGTERM, signal.SIGHUP, signal.SIGINT])
    signal_at = number = None

    def step():
        steps.append(None)
        if len(steps) == signal_at:
            assert signal.getsignal(number) != signal.SIG_DFL  # That would end the test run.
            os.kill(os.getpid(), number)

    def run(status):
        steps.clear()
        for path in Path().glob("[ab].*"):
            path.write_text("old")
        said = cli(*command, status=status).stderr
        assert files().keys() == names
        assert b"old" not in files().values()
        return said

    run(0)
    after_each_step(monkeypatch, step)
    run(0)
    assert len(steps) >= 8
    for signal_at, number in zip(range(1, len(steps) + 1), numbers, strict=False):  # noqa: B007
        assert "Wrote a.csv, b." in run(128 + number)


@pytest.mark.parametrize("command", OUTPUTS, ids=["plan", "fit"])
@pytest.mark.parametrize("exists", [False, True])
def test_a_second_file_that_cannot_be_replaced_undoes_the_first(cli, monkeypatch, command, exists):
    def replace(scratch, target, replace=Path.replace):
        if target.stem == "b":
            raise PermissionError(errno.EACCES, "it is open in another program")
        return replace(scratch, target)

    if exists:
        PAIR.to_csv("a.csv", index=False)
    before = files()
    monkeypatch.setattr(Path, "replace", replace)
    assert f"cannot write {command[-1]}: Permission denied" in cli(*command, status=2).stderr
    assert files() == before
