import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from techsched_gym.model.problem import Problem
from techsched_gym.service import plan
from techsched_gym.service.synthetic import simulate_log

# B is slower at pumps today (1.25 against 1) and far quicker later. Only A can do valves.
TEAM = pd.DataFrame(
    [("A", "pump", 1, 0, 1), ("B", "pump", 2, 3, 2), ("A", "valve", 0.5, 0, 1)],
    columns=["technician", "task_type", "max_rate", "learning", "experience"],
)
TASKS = pd.DataFrame({"task_id": ["01", "02", "03"], "task_type": ["pump", "valve", "pump"]})


def owners(result):
    return "".join(result.assignments.technician)


def test_the_planner_invests_and_says_what_that_saves():
    result = plan(TEAM, TASKS, 8, horizon=30, demand=TASKS.assign(date="2024-01-01"))
    assert owners(result) == "BAB"
    assert result.assignments.expected_duration.tolist() == [1.25, 2, 1.25]
    assert (result.service_time, result.myopic_service_time) == (4.5, 4)
    assert result.assignments.note.str.startswith("to learn").tolist() == [True, False, True]
    assert result.saving.mean == pytest.approx(
        60 - 2 * sum((q + 3) / (2 * q) for q in range(2, 62, 2))
    )
    assert (
        owners(plan(TEAM, TASKS, 8, horizon=1))
        == owners(plan(TEAM, TASKS, 8, agent="myopic"))
        == "AAA"
    )


def test_absence_and_hours():
    result = plan(TEAM, TASKS, 3, absent=["B"], futures=0)
    assert (owners(result), result.overtime) == ("AAA", 1)
    assert sorted(owners(plan(TEAM, TASKS, 8, hours={"B": 1.5}, futures=0))) == ["A", "A", "B"]


@pytest.mark.parametrize(
    "options", [{}, {"agent": "ppo"}, {"agent": "lookahead"}, {"depot": (0, 0)}]
)
def test_nobody_gets_a_type_without_a_row(options):
    result = plan(
        TEAM, TASKS.assign(task_type="valve", x=0, y=0), 8, hours={"A": 0}, horizon=3, **options
    )
    assert (owners(result), result.overtime) == ("AAA", 6)


def test_routes():
    result = plan(TEAM, TASKS.assign(x=[3, -30, 6], y=[4, 0, 8]), 8, depot=(0, 0), speed=10)
    assert owners(result) == "BAB"
    assert result.loads.load.tolist() == [8, 4.5]
    assert sorted(result.assignments.arrival) in ([0.5, 2.25, 3], [1, 2.75, 3])


def test_great_circles():
    paris = TASKS[:1].assign(latitude=48.8566, longitude=2.3522)
    result = plan(TEAM, paris, 99, depot=(51.5074, -0.1278), speed=1)
    assert result.assignments.travel[0] == pytest.approx(343.6, abs=0.5)  # from London


@pytest.mark.parametrize("options", [{}, {"depot": (0, 0)}])
def test_a_day_without_tasks(options):
    result = plan(TEAM, TASKS.assign(x=0, y=0)[:0], 8, horizon=3, **options)
    assert (len(result.assignments), result.service_time) == (0, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"tasks": TASKS.assign(task_id=["1", "2", "1"])},
            "row 3: task_id '1' is a duplicate: row 1",
        ),
        ({"tasks": TASKS.replace("valve", "vent")}, "row 2: task_type 'vent' is unknown"),
        ({"workforce": TEAM.replace("valve", "pump")}, "row 3: .* duplicate"),
        ({"workforce": TEAM.assign(max_rate=[1, 0, 1])}, "row 2: max_rate"),
        ({"absent": ["A"]}, "row 2: task_type 'valve' can be done by nobody"),
        ({"absent": ["C"]}, "unknown technician 'C'"),
        ({"hours": {"A": -1}}, "negative"),
        ({"depot": (0, 0)}, "needs either x and y"),
        ({"depot": (0, 0), "tasks": TASKS.assign(lat=1, lon=1)}, "--speed"),
        ({"depot": (0, 0), "speed": 1, "tasks": TASKS.assign(lat=91, lon=1)}, "row 1: lat"),
        ({"agent": "adp"}, "unknown agent"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        plan(**{"workforce": TEAM, "tasks": TASKS, "capacity": 8} | change)


def test_the_command(cli):
    TEAM.to_csv("team.csv", index=False)
    TASKS.to_excel("tasks.xlsx", index=False)
    arguments = [
        "plan",
        "team.csv",
        "tasks.xlsx",
        "--capacity",
        8,
        "--hours",
        "A=7.5",
        "--futures",
        2,
    ]
    summary = json.loads(cli(*arguments, "-o", "plan.csv", "--json").stdout)
    assert Path("plan.csv").read_text().splitlines()[:2] == [
        "task_id,task_type,technician,expected_duration,note,reason",
        '01,pump,B,1.25,"to learn: slower today, quicker later",',
    ]
    assert [load["capacity"] for load in summary["loads"]] == [7.5, 8]
    assert "is an input" in cli(*arguments, "-o", "team.csv", status=2).stderr


def test_a_history_replays_in_the_benchmark_and_in_gym_make(cli):
    log, _ = simulate_log(Problem(num_technicians=4, horizon=60, tasks_per_day=16), "myopic")
    log.to_csv("jobs.csv", index=False)
    cli("fit", "jobs.csv", "-o", "team.csv")
    env = gym.make("TechSched-v0", workforce="team.csv", demand="jobs.csv", capacity=8)
    env.reset()
    infos = [env.step(np.zeros(env.action_space.shape))[4] for _ in range(60)]
    days = pd.crosstab(log.date, log.task_type).to_numpy().tolist()
    assert [info["assignment"].sum(axis=0).tolist() for info in infos] == days

    def total(*options):
        files = ["--workforce", "team.csv", "--demand", "jobs.csv", "--capacity", 8]
        printed = cli("benchmark", *files, "--agent", "myopic", "--json", *options).stdout
        return json.loads(printed)["agents"][0]["service_time"]

    assert total() == pytest.approx(sum(info["service_time"] for info in infos))
    assert total("--rewind") == pytest.approx(log.duration.sum(), rel=1e-3)


def test_de_jong_curves_drive_the_routing_environment(cli):
    cli("example")
    cli("fit", "jobs.csv", "-o", "workforce.csv", "--curve", "de-jong")
    assert gym.make("TechRoute-v0", workforce="workforce.csv").action_space.shape == (30,)
    command = ["plan", "workforce.csv", "tasks.csv", "--capacity", 8, "--effort", 50]
    assert "today alone" in cli(*command).stderr
