"""Plans with windows, homes and travel times."""

from pathlib import Path

import pandas as pd
import pytest
from planning_cases import PAIR, day, notes, owners, tasks, workforce

HOMES = pd.DataFrame({"technician": ["Ana", "Bo"], "x": [-50, 50], "y": 0})
DEPOT = {"depot": (0, 0), "speed": 40}


@pytest.mark.parametrize(
    ("window", "start", "options"),
    [
        (("14:00", "16:00"), "14:00", {}),
        (("2024-03-04 2:00 pm", "2024-03-05 9:00"), "14:00", {}),
        (("", "16:00"), "09:00", {}),
        ((3.3333333, 3.3333333), pytest.approx(3.3333333), {}),
        (("14:00", ""), "14:00", {"time_unit": "minutes", "capacity": 480}),
        (
            ("0:30", "1:00"),
            "24:30",
            {"team": pd.DataFrame({"technician": ["Bo"], "start": "22:00"})},
        ),
    ],
)
def test_a_job_starts_in_its_window_in_the_form_given(window, start, options):
    jobs = tasks(1, x=40, y=0, earliest=window[0], latest=window[1])
    assert day(PAIR, jobs, **DEPOT | options).assignments.start.tolist() == [start]


def test_windows_alone_set_the_order_and_waiting_can_be_overtime():
    jobs = tasks(3, earliest=["16:00", "", "9:30"], latest=["", "8:00", "10:00"])
    result = day(PAIR, jobs, absent=["Bo"])
    assert result.assignments.start.tolist() == ["16:00", "08:00", "09:30"]
    assert result.overtime == pytest.approx(1.01)


def test_what_cannot_be_reached_is_left_over():
    jobs = tasks(4, x=[80, 200, 1, 1], y=0, latest=["9:00", "", "8:30", "8:30"])
    result = day(PAIR, jobs.assign(priority=[0, 0, 0, 1]), absent=["Bo"], max_overtime=0, **DEPOT)
    assert owners(result) == ["-", "-", "-", "Ana"]
    assert [why.partition(" Ana")[0] for why in result.left_over.reason] == [
        "its window cannot be met by",
        "too long or too far for the day of",
        "no time left in its window for",
    ]


def test_homes_and_the_team_file():
    assert owners(day(PAIR, tasks(2, x=[50, -50], y=0), team=HOMES, speed=40)) == ["Bo", "Ana"]
    only_ana = day(PAIR, tasks(1, x=50, y=0), team=HOMES[:1].assign(hours="5:30"), speed=40)
    assert only_ana.overtime == pytest.approx(5 + 1.01 - 5.5)
    homeless = HOMES.assign(x=[-50, None], y=[0, None])
    assert owners(day(PAIR, tasks(1, x=0, y=0), team=homeless, **DEPOT)) == ["Bo"]
    with pytest.raises(ValueError, match="no home for 'Bo'"):
        day(PAIR, tasks(1, x=0, y=0), team=homeless)


def test_routes_are_evened_out_and_keep_job_limits():
    jobs, together = tasks(6, x=0, y=0), HOMES.assign(x=0)
    assert day(PAIR, jobs, team=together, balance=0).loads.tasks.tolist() == [6, 0]
    assert day(PAIR, jobs, team=together).loads.tasks.tolist() == [3, 3]
    limited = PAIR.assign(most_jobs_in_a_day=[2, 4])
    assert day(limited, jobs, team=together, balance=0).loads.tasks.tolist() == [2, 4]
    forced = day(limited, tasks(8, x=0, y=0), team=together, balance=0)
    assert forced.loads.tasks.tolist() == [3, 5]


def test_routes_look_ahead():
    people = workforce({("Ana", "pump"): 1, ("Bo", "pump"): 0.5}, learning=[0, 3], experience=2)
    jobs = tasks(2, x=1, y=0)
    assert owners(day(people, jobs, agent="myopic", max_overtime=0, **DEPOT)) == ["Ana", "Ana"]
    result = day(people, jobs, agent="planner", **DEPOT)
    assert (owners(result), result.training_cost) == (["Bo", "Bo"], pytest.approx(0.5))
    assert result.assignments.note.str.startswith("to learn").all()
    assert "today alone" in notes(day(people, jobs, **DEPOT))


MATRIX = ";depot;Bo;1;0\n0;2;9;0,5;\n1;0,25;9;0;3\ndepot;0;9;2;0,25\nBo;9;0;9;9\n"


def test_a_travel_table_is_read_from_row_to_column(cli):
    Path("travel.csv").write_text(MATRIX)
    result = day(PAIR, tasks(2), travel="travel.csv")
    assert owners(result) == ["Ana", "Ana"]
    assert result.assignments.travel.tolist() == [0.25, 0.5]
    assert result.loads.travel.tolist() == [1, 0]
    frame = pd.DataFrame([[0, "0:15"], ["30 min", 0]], ["Depot", "0"], ["Depot", "0"])
    assert day(PAIR, tasks(1), travel=frame).loads.travel.sum() == 0.75


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0,5", "", "row 2: the time to '1', '', must be a number"),
        ("0,5", "-1", "must be a number from 0"),
        ("Bo;9;0;9;9\n", "", "a column, but no row, for 'Bo'"),
        (";Bo;", ";1;", "names '1' more than once"),
        ("depot", "yard", "neither a place 'depot' nor one for 'Ana'"),
        ("1;0", "7;0", "task_id '1' is not in travel.csv"),
        (MATRIX, "a,b\n", "has no header of places"),
    ],
)
def test_a_bad_travel_table(cli, old, new, message):
    Path("travel.csv").write_text(MATRIX.replace(old, new))
    with pytest.raises(ValueError, match=message):
        day(PAIR, tasks(2), travel="travel.csv")
