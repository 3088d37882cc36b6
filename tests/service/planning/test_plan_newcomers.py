"""New hires, new task types, and names that are nearly known ones."""

import pytest
from planning_cases import PAIR, day, notes, owners, planned, tasks, team_of, workforce

from techsched_gym import DeJongWorkforce
from techsched_gym.service.files.slips import near_miss

# Each takes 1 with unlimited practice. Ana began the log with 4 jobs of experience, and Bo with 16.
LEARNERS = workforce(
    {("Ana", "pump"): 1, ("Bo", "pump"): 1}, learning=4, experience=[54, 66], jobs=50
)
ROUTES = pytest.mark.parametrize("columns", [{}, {"latest": "17:00"}], ids=["plain", "routes"])


def test_an_unknown_name_stops_the_plan_and_names_the_option():
    with pytest.raises(ValueError, match=r"team_new_hire.csv, row 3: .*'Dee'.*--new Dee"):
        planned("tasks.csv", team="team_new_hire.csv", allow_untried=True)
    assert "--new Dee" in notes(planned("tasks.csv", team="team_new_hire.csv", skip_bad_rows=True))
    result = planned("tasks.csv", team="team_new_hire.csv", new=["Dee"])
    assert sorted(owners(result)) == ["Ana", "Ana", "Dee", "Dee"]
    untried = result.assignments.note.str.startswith("untried")
    assert untried.tolist() == [name == "Dee" for name in owners(result)]


@ROUTES
def test_a_hire_takes_as_long_as_a_slow_starter_took_for_their_first_job(columns):
    result = day(LEARNERS, tasks(17, **columns), new="Dee")
    hers = result.assignments[result.assignments.technician == "Dee"]
    assert len(hers) >= 3
    assert hers.expected_duration.tolist() == pytest.approx([(4 + 4) / 4] * len(hers))
    assert (hers.note.str.contains("new hire").all(), result.overtime) == (True, 0)


@pytest.mark.parametrize(
    ("people", "time"),
    [
        (LEARNERS.drop(columns="jobs"), 2),
        (LEARNERS.assign(jobs=500), 4),  # After forgetting, the jobs can exceed the experience.
        (PAIR, 1.04),
        (DeJongWorkforce([[1.0]], [[2.0]], [[0.5]], [[100.0]], task_types=["pump"]), 3),
    ],
)
def test_a_beginners_time_where_the_file_says_less(people, time):
    result = day(people, tasks(1, technician="Dee"), new=["Dee"])
    assert result.assignments.expected_duration[0] == pytest.approx(time)


def test_what_is_said_about_hires():
    assert "'Anna' may be a typing slip for 'Ana'" in notes(day(PAIR, tasks(1), new=["Anna"]))
    known = day(PAIR, tasks(1), new=["ana"])
    assert (len(known.loads), "--new is not needed" in notes(known)) == (2, True)
    assert "does not work today" in notes(day(PAIR, tasks(1), new=["Dee"], team=team_of()))


@ROUTES
def test_a_new_type_is_planned_at_its_estimate(columns):
    jobs = tasks(4, ["pump", "Survey", "survey", "Survey"], estimate=["", 1.5, 2.5, ""], **columns)
    rows = day(LEARNERS, jobs, new=["Dee"]).assignments
    assert rows.expected_duration[1:].tolist() == pytest.approx([1.5, 2.5, 2])
    assert rows.note[1:].str.startswith("untried: new type").all()
    assert planned("new_type.csv").assignments.expected_duration[1] == pytest.approx(1.5)


def test_a_new_type_needs_an_estimate_in_the_right_unit():
    with pytest.raises(ValueError, match=r"row 1: task_type 'Survey' is unknown.*an estimate"):
        day(PAIR, tasks(1, "Survey"))
    assert "'Survey' has an estimate of 90" in notes(day(PAIR, tasks(1, "Survey", estimate=90)))


@pytest.mark.parametrize(
    ("jobs", "options", "message"),
    [
        (tasks(1, "pmup", estimate=1), {}, "row 1: .* slip for 'pump'.*--new-type pmup"),
        (tasks(1, technician="Anna"), {}, "row 1: .* slip for 'Ana'.*--new Anna"),
        (tasks(1), {"team": team_of(["Bob"])}, "row 1: .* slip for 'Bo'"),
        (tasks(1), {"absent": ["Aan"]}, "slip for 'Ana'"),
    ],
)
def test_a_near_miss_is_called_a_slip(jobs, options, message):
    with pytest.raises(ValueError, match=message):
        day(PAIR, jobs, **options)


def test_a_near_miss_can_be_confirmed_as_new():
    result = day(PAIR, tasks(1, "pumps", estimate=3), new_type=["pumps"])
    assert result.assignments.expected_duration[0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("Boiler-Service", "boiler service"),
        ("boilr servise", "boiler service"),
        ("boiler swap", None),
        ("Type 2", None),
        ("Jo", None),
    ],
)
def test_near_misses(name, meant):
    assert near_miss(name, ["boiler service", "boiler repair", "Type 1", "Bo"]) == meant
