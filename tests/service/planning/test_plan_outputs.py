"""The plan file and the day sheet."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from planning_cases import PAIR, PLANS, TWINS, day, tasks, team_of, workforce

MARKUP = "<img src=x onerror=\"document.title='run'\"></svg></table>&amp;" + "W" * 60
# Loads the sheet at each width, and reports on it.
PROBE = """<body><script>
const found = [];
for (const width of [360, 1280]) {
  const frame = Object.assign(document.createElement("iframe"), {src: "day.html", width});
  frame.onload = () => {
    const page = frame.contentDocument, all = css => [...page.querySelectorAll(css)];
    found.push({
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      outside: all("script, img, link, [src], [href]:not(nav a)").length,
      names: all(".person h3").map(h => h.textContent),
      jobs: all(".person td.job").map(td => td.textContent).sort(),
      left: all("#left-over td.job").map(td => td.textContent),
      bars: all(".work").filter(bar => bar.offsetWidth > 0).length,
      breaks: all(".pause").filter(bar => bar.offsetWidth > 0).length,
      stops: all(".map circle").length,
      cover: all("#cover td.type").map(td => td.textContent),
      trainees: all("#training td.who").map(td => td.textContent),
    });
    document.body.dataset.found = JSON.stringify(found);
  };
  document.body.append(frame);
}
</script>"""


def test_the_plan_file_is_rounded_and_keeps_formulas_as_text(tmp_path):
    people = workforce({("=Ana", "pump"): 1 / 3})
    given = {"=phone": ["+44 20", "#N/A"], "x": ["-1.5", "2"], "code": ["007", "\x07"]}
    result = day(people, tasks(2, **given), 0.5, max_overtime=0)
    result.write(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines()[:2] == [
        "task_id,task_type,technician,expected_duration,note,reason,x,'=phone,code",
        "0,pump,'=Ana,0.33,,,-1.5,'+44 20,007",
    ]
    result.write(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    _, first, second = ([cell.value for cell in row] for row in book["Plan"])
    assert first == ["0", "pump", "=Ana", 0.33, None, None, -1.5, "+44 20", "007"]
    assert second[2:4] + second[6:] == [None, None, 2, "#N/A", "\\x07"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    again = day(people, tmp_path / "plan.xlsx").assignments
    assert again.note.tolist() == ["pinned", ""]


def test_left_over_tasks_are_null_in_json_and_no_input_is_overwritten(cli):
    PAIR.to_csv("workforce.csv", index=False)
    tasks(2, latest=["7:00", "9:00"]).to_csv("tasks.csv", index=False)
    Path("team.csv").write_text("technician\nBo\n")
    command = ["plan", "workforce.csv", "tasks.csv", "--capacity", 8, "--team", "team.csv"]
    left, done = json.loads(cli(*command, "--json").stdout)["assignments"]
    assert [left[key] for key in ("technician", "expected_duration", "stop", "start")] == [None] * 4
    assert (done["technician"], done["stop"], done["start"]) == ("Bo", 1, "08:00")
    assert "is an input" in cli(*command, "-o", "team.csv", status=2).stderr
    assert "end in .html" in cli(*command, "--report", "day.csv", status=2).stderr


@pytest.mark.parametrize("options", [{}, {"depot": (0, 0)}, {"depot": (0, 0), "agent": "planner"}])
@pytest.mark.parametrize("absent", [[], ["Ana", "Bo"]])
@pytest.mark.parametrize("count", [0, 1])
def test_a_sheet_for_an_empty_or_tiny_day(tmp_path, count, absent, options):
    result = day(PAIR, tasks(count, x=0, y=0), absent=absent, skip_bad_rows=True, **options)
    result.write_report(tmp_path / "day.html")
    page = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert page.count('<td class="job">') == count
    assert not re.search(r"\b(nan|inf)\b", page)


@pytest.fixture
def chromium(tmp_path):
    """Runs the browser with these arguments, and returns what it prints."""
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [program, *(f"--{flag}" for flag in flags.split())]
    command.append(f"--user-data-dir={tmp_path / 'profile'}")
    options = {"capture_output": True, "text": True, "timeout": 120, "check": True}
    return lambda *arguments: subprocess.run([*command, *arguments], **options).stdout


def test_the_sheet_in_a_browser(tmp_path, chromium):
    pairs = {(MARKUP, "pump"): 1, ("Bo", "pump"): 1, ("Bo", MARKUP): 1, (MARKUP, MARKUP): 2}
    jobs = tasks(4, ["pump", "pump", MARKUP, "pump"], x=[9, -9, 3, 5], y=[1, 2, 8, 5])
    jobs = jobs.assign(latest=["9:00", "9:00", "", "7:00"], **{MARKUP: MARKUP})
    team = pd.DataFrame({"technician": [MARKUP, "Bo"], "x": [8, -8], "y": 0, "break": "12-13"})
    result = day(workforce(pairs, jobs=[5, 5, 5, 0]), jobs, team=team, speed=30)
    result.write_report(tmp_path / "day.html")
    (tmp_path / "probe.html").write_text(PROBE)
    dump = chromium("--dump-dom", (tmp_path / "probe.html").as_uri())
    expected = {
        "title": "Day sheet",
        "overflow": 0,
        "outside": 0,
        "names": [MARKUP, "Bo"],
        "jobs": ["0", "1", "2"],
        "left": ["3"],
        "bars": 3,
        "breaks": 2,
        "stops": 3,
        "cover": [MARKUP],
        "trainees": [MARKUP],
    }
    assert json.loads(html.unescape(re.search('data-found="(.*?)"', dump)[1])) == [expected] * 2


def write_full_sheet(path, jobs=30, **options):
    """Writes the sheet of a day with breaks, a crew and tasks that wait, and returns its text."""
    given = tasks(jobs, crew=[2] + [1] * (jobs - 1), due=[""] + ["2025-03-28"] * (jobs - 1))
    options = {"team": team_of(["Ana", "Bo"], lunch="12:00-12:30"), "date": "2025-03-10"} | options
    day(PAIR, given.assign(Address="14 Long Lane, Little Snoring"), **options).write_report(path)
    return path.read_text(encoding="utf-8")


def test_the_sheet_has_the_date_the_breaks_the_crew_and_what_waits(tmp_path):
    page = write_full_sheet(tmp_path / "day.html")
    assert page.count("Monday 2025-03-10") == 3  # at the top, and on each person's printed page
    assert page.count("Break 12:00 to 12:30") == 2
    assert re.findall(r'data-title="With">(\w+)', page) == ["Bo", "Ana"]
    waiting = re.search(r'id="can-wait".*?</section>', page)[0]
    assert (waiting.count("2025-03-28"), "Unassigned" in page) == (19, False)


def test_a_person_has_the_same_colour_whoever_else_works(tmp_path):
    def colours(**options):
        page = write_full_sheet(tmp_path / "day.html", 3, **options)
        return {name: own for own, name in re.findall(r'--own:(#\w{6})"><table>.*?<h3>(\w+)', page)}

    usual, other = colours(), colours(new=["Aaron"], team=team_of(["Aaron", "Bo"]))
    assert other["Bo"] == usual["Bo"]
    assert len({*usual.values(), *other.values()}) == 3


@pytest.fixture
def printed(tmp_path, chromium):
    """Prints a sheet, and returns the text of each page."""
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")

    def pages(path):
        chromium("--no-pdf-header-footer", f"--print-to-pdf={tmp_path / 'day.pdf'}", path.as_uri())
        text = subprocess.check_output(["pdftotext", tmp_path / "day.pdf", "-"], text=True)
        return text.split("\f")[:-1]

    return pages


def test_the_sheet_prints_a_page_for_each_person(tmp_path, printed):
    write_full_sheet(tmp_path / "day.html")
    *overview, ana, bo = printed(tmp_path / "day.html")
    assert "Can wait" in overview[0]
    assert [page.split()[:3] for page in (ana, bo)] == [
        [name, "Monday", "2025-03-10"] for name in ("Ana", "Bo")
    ]


def test_fifteen_real_jobs_fit_a_page_and_a_second_page_has_the_name(tmp_path, printed):
    jobs = pd.read_csv(PLANS / "long_details.csv").loc[[1] * 45, "Priority":]
    jobs["Notes"] += ". The key is with the neighbour. Park in the yard, and mind the dog."
    jobs = tasks(45, technician=["Ana"] * 15 + ["Bo"] * 30).join(jobs.reset_index(drop=True))
    result = day(TWINS, jobs, 30)
    result.write_report(tmp_path / "day.html")
    _, *pages = printed(tmp_path / "day.html")
    assert [page.split()[0] for page in pages] == ["Ana", "Bo", "Bo"]
    assert [page.count("Milne") for page in (pages[0], pages[1] + pages[2])] == [15, 30]
    (own,) = printed(result.write_report_each(tmp_path / "each")["Ana"])
    assert (own.split()[0], own.count("Milne")) == ("Ana", 15)
