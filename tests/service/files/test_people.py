"""What the people of a log are called, and which of its names list several people."""

import io

import pandas as pd
import pytest

from techsched_gym.files.tables.names import name_key
from techsched_gym.service import fit
from techsched_gym.service.files.job_log import read_jobs
from techsched_gym.service.files.shared_jobs import split_people
from techsched_gym.service.files.team import open_team, read_team
from techsched_gym.service.replay import read_replay


def table(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str)


def log_of(text):
    return table(text).assign(task_type="repair", date="2026-03-02", hours=1)


BOTH = "first_name,last_name,user_id|Ana,Lee,101|Bo,Kim,102"
NAMES, TWINS = ["Ana Lee", "Bo Kim"], ["Ana Lee (101)", "Ana Lee (103)", "Bo Kim"]


@pytest.mark.parametrize(
    ("text", "people"),
    [
        (BOTH, NAMES),
        ("Employee ID,Full Name|101,Ana Lee|102,Bo Kim", NAMES),
        ("TechID,Name|101,Ana Lee|102,Bo Kim", NAMES),
        ("user_id,username|101,Ana Lee|102,Bo Kim", NAMES),
        ("Resource,Employee First Name,Employee Surname|E1,Ana,Lee|E2,Bo,Kim", NAMES),
        ("technician,technician_name|101,Ana Lee|102,Bo Kim", NAMES),
        (f"{BOTH}|,,101|Ana,Lee,|ANA,LEE,0101|Ana,Lee,101|Ana,Roe,101", NAMES),
        (f"{BOTH}|,,104", ["104", *NAMES]),
        (f"{BOTH}|Ana,Lee,103", TWINS),
        ("Engineer,Staff No|Ana Lee,101|Bo Kim,102|Ana Lee,103", TWINS),
        ("Engineer,User ID|Ana Lee,1|Ana Lee,2", ["Ana Lee"]),  # who entered the row
        ("tech_id,first_name,last_name|7,Cy,Ng|7,Di,Ho|8,Ed,Wu|8,Cy,Ng", ["7", "8"]),  # customers
    ],
)
def test_people_are_called_by_their_names(text, people):
    assert read_jobs(log_of(text)).technicians == people


@pytest.mark.parametrize(
    ("earlier", "options", "people"),
    [
        (BOTH, {"columns": {"technician": "user_id"}}, ["101", "102", "103"]),
        (BOTH, {}, ["Ana Lee", "Ana Lee (103)", "Bo Kim"]),
        (f"{BOTH}|Ana,Lee,103", {}, TWINS),
    ],
)
def test_a_workforce_keeps_what_it_calls_people(earlier, options, people):
    first = fit(log_of(earlier), **options).table
    log = log_of(f"{BOTH}|Ana,Lee,103")
    refitted = fit(log, previous=first.assign(van=first.technician))
    assert refitted.table.technician.tolist() == people
    assert set(refitted.table.van) - {""} == set(first.technician)
    assert read_replay(refitted.table, log).as_assigned == pytest.approx(3, rel=0.01)
    for team in ("user_id,first_name,last_name|103,Ana,Lee", "Technician,Tech No|Ana Lee,103"):
        listed = read_team(open_team(table(team), refitted.workforce), refitted.workforce).listed
        assert listed.tolist() == ["103" in name for name in people]


def test_crews_are_told_from_surnames():
    people = ["Ana", "Bo", "Roe, Di", "Li, Ed", "Smith", "Smith, Jr.", "Sandy"]
    shared = ["ana & Cy", "Ana and Bo", "Bo/Ana", "Roe, Di; Li, Ed"]
    known = set(map(name_key, people + shared))
    assert [split_people(name, known) for name in people] == [[name] for name in people]
    assert [split_people(name, known) for name in shared] == [
        ["ana", "Cy"],
        ["Ana", "Bo"],
        ["Bo", "Ana"],
        ["Roe, Di", "Li, Ed"],
    ]
