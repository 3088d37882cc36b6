"""Jobs for several people: in a plan, and in a log."""

import numpy as np
import pandas as pd
import pytest
from planning_cases import PAIR, TWINS, day, notes, owners, planned, tasks, team_of, workforce

from techsched_gym.service import fit
from techsched_gym.service.fitting.history import History
from techsched_gym.service.replay import read_replay


@pytest.mark.parametrize("name", ["crew.csv", "technicians_needed.csv"])
def test_a_crew_has_a_row_for_each_person_and_one_start(name):
    rows = planned(name).assignments
    assert rows.task_id.tolist() == ["J1", "J1", "J2"]
    assert (rows.technician[:2].nunique(), rows.start[:2].nunique()) == (2, 1)


def test_a_crew_waits_for_the_later_and_takes_as_long_as_the_slower():
    team = team_of(
        ["Ana", "Bo"], start=["8:00", "11:00"], x=[0, 30], y=0, lunch=["12:00-13:00", ""]
    )
    result = day(PAIR, tasks(1, crew="2 people", x=0, y=0), team=team, speed=60)
    assert result.assignments.start.tolist() == ["13:00", "13:00"]
    assert result.assignments.expected_duration.tolist() == pytest.approx([1.04, 1.04])
    assert result.loads.load.tolist() == pytest.approx([1.04, 2.04])


def test_a_crew_job_is_done_by_all_or_has_one_unassigned_row():
    jobs = tasks(2, crew=[2, 1], priority=["low", "high"], estimate=[2, 7])
    result = day(TWINS, jobs, max_overtime=0)
    assert result.assignments.task_id.tolist() == ["0", "1"]
    assert "a crew of 2" in result.left_over.reason[0]
    short = day(TWINS, jobs, max_overtime=0, absent=["Bo"])
    assert short.left_over.reason[0] == "needs 2 people, and only 1 today may do it"


def test_someone_untried_makes_up_a_crew_only_if_needed():
    people = workforce({(name, "pump"): 1 for name in ("Ana", "Bo", "Cy")}, jobs=[0, 9, 9])
    assert sorted(owners(day(people, tasks(1, crew=2)))) == ["Bo", "Cy"]
    rows = day(people, tasks(1, crew=2), absent=["Cy"]).assignments
    assert (rows.technician.tolist(), rows.note[1][:7]) == (["Bo", "Ana"], "untried")


def test_a_crew_can_be_pinned_and_its_plan_read_as_tasks(tmp_path):
    result = day(PAIR, tasks(2, crew=2, technician=["Cy & Bo", "Cy"]), new=["Cy"])
    assert owners(result)[:3] == ["Cy", "Bo", "Cy"]
    result.write(tmp_path / "plan.csv")
    assert owners(day(PAIR, tmp_path / "plan.csv", new=["Cy"])) == owners(result)


def test_a_column_of_team_names_is_not_a_number_of_people():
    assert "not used: 'Crew'" in notes(day(PAIR, tasks(1, Crew="North")))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"crew": [2, 0]}, "row 2: crew '0' is not a number of people"),
        ({"crew": [1.5, 1]}, "row 1: crew .* is not a number of people"),
        ({"crew": [2, "many"]}, "row 2: crew 'many'"),
        ({"crew": [1, 3]}, "row 2: crew '3' is more than the people present"),
        ({"crew": 2, "technician": ["", "Ana, ana"]}, "row 2: .* named twice"),
        ({"crew": 2, "technician": ["Ana, Bo, Cy", ""]}, "row 1: .* more people than"),
        ({"crew": 3, "task_id": "same"}, "row 2: task_id 'same' is a duplicate"),
    ],
)
def test_bad_crews(columns, message):
    with pytest.raises(ValueError, match=message):
        day(PAIR, tasks(2).assign(**columns))


def log_with_shared_jobs():
    """Ana and Bo work alone on every fourth day, and together on the others. Cy only helps Bo."""
    rows = []
    for number, date in enumerate(pd.bdate_range("2025-01-06", periods=40)):
        time = 1 + 8 / (4 + 2 * number)
        names = ["Ana", "Bo"] if number % 4 == 0 else ["Ana, Bo"]
        rows += [(date, name, "pump", time if len(names) > 1 else 0.1) for name in names * 2]
        rows.append((date, "Bo & Cy", "lift", 3))
    log = pd.DataFrame(rows, columns=["date", "technician", "task_type", "duration"])
    return log.assign(duration=log.duration * np.random.default_rng(0).lognormal(0, 0.1, len(log)))


@pytest.fixture(scope="module")
def fitted():
    return fit(log_with_shared_jobs())


def test_shared_jobs_are_experience_and_their_durations_are_not_one_persons(fitted):
    ana = fitted.table.set_index(["technician", "task_type"]).loc["Ana", "pump"]
    assert (ana.jobs, ana.last_worked) == (80, "2025-02-28")
    assert ana.expected_duration == pytest.approx(1 + 8 / 84, rel=0.03)
    history = History.of(fitted.log)
    anas = history.pair == fitted.log.task_types.index("pump")
    assert history.practice()[anas].tolist() == np.arange(0, 80, 8).repeat(2).tolist()


def test_a_type_that_is_always_shared_has_its_crews_time(fitted):
    lifts = fitted.table[fitted.table.task_type == "lift"]
    assert lifts.jobs.tolist() == [0, 40, 40]
    assert lifts.expected_duration[1:].tolist() == pytest.approx([3, 3], rel=0.03)
    assert "nobody did 'lift' alone" in " ".join(fitted.notes)


def test_a_replay_rewinds_the_shared_jobs_too(fitted):
    replay = read_replay(fitted.table, log_with_shared_jobs(), rewind=True, capacity=8)
    gained = fitted.workforce.experience - replay.arguments["workforce"].experience
    assert np.allclose(gained, [[0, 80], [40, 80], [40, 0]])
    assert "lacks" not in " ".join(replay.notes)
