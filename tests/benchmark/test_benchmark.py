import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from techsched_gym import DemandModel, NewHire, Workforce
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import episode_seeds
from techsched_gym.console.options import env_arguments

SMALL = ["--horizon", 6, "--workforces", 3, "--adp-iterations", 3]
MINE = """
import numpy as np

class Hoarder:
    def reset(self, state): pass
    def act(self, state):
        counts = np.zeros(state.experience.shape)
        counts[0] = state.demand
        return counts

class Broken(Hoarder):
    def act(self, state): return 1 / 0
"""


@pytest.mark.parametrize(
    ("options", "unit"), [({"workforces": 4}, "workforce"), ({"workforce": 5}, "episode")]
)
def test_the_interval_is_paired_and_has_the_right_unit(options, unit):
    result = compare(["random"], episodes=3, horizon=5, bound_iterations=None, **options)
    totals = result.days().groupby(["agent", "workforce", "episode"])["service_time"].sum()
    totals = totals.groupby(["agent", unit]).mean()
    savings = 100 * (1 - totals["random"] / totals["myopic"])
    expected = stats.ttest_1samp(savings, 0).confidence_interval()
    assert result.unit == unit
    assert result.score("random").saving == pytest.approx((savings.mean(), *expected))


def test_an_episode_can_be_had_again_from_gym_make():
    result = compare([], workforces=2, horizon=4, seed=9, bound_iterations=None)
    env = gym.make("TechSched-v0", workforce=10, horizon=4)
    env.reset(seed=episode_seeds(9, 1, 2)[1])
    assert [-env.step(np.zeros(25))[1] for _ in range(4)] == result.traces["myopic"].time[
        3
    ].tolist()


def test_the_table_and_the_files(cli):
    table = cli("benchmark", *SMALL, "--out", "out").stdout
    summary = json.loads(Path("out/summary.json").read_text())
    days = pd.read_csv("out/days.csv")
    assert [row["agent"] for row in summary["agents"]] == [
        "random",
        "myopic",
        "lookahead",
        "adp",
        "adp-marginal",
        "adp-network",
        "imitation",
        "planner",
        "ppo",
    ]
    for row in summary["agents"]:
        assert f"{row['service_time']:,.1f}" in table
        assert days[days.agent == row["agent"]].service_time.sum() / 6 == pytest.approx(
            row["service_time"]
        )
        assert row["gap_to_bound_percent"]["mean"] >= 0
    assert Path("out/daily_gap.png").read_bytes().startswith(b"\x89PNG")


def test_environment_options_and_json(cli):
    options = [
        "--env",
        "TechSchedNewTask-v0",
        "--num-technicians",
        2,
        "--capacity",
        "3,4",
        "--mix",
        "1,2",
    ]
    options += [
        "--num-task-types",
        2,
        "--poisson",
        "--replace",
        "2:1",
        "--new-type",
        3,
        "--workforce",
        1,
    ]
    result = json.loads(
        cli(
            "benchmark", "--agent", "planner", "--horizon", 4, "--episodes", 1, "--json", *options
        ).stdout
    )
    assert result["agents"][1]["overtime"] > 0
    assert result["agents"][1]["saving_percent"]["low"] is None


def test_the_field_ids_compare_cost_and_report_spread_cover_and_unproved_days(cli):
    options = ["--env", "TechSchedHidden-v0", *SMALL, "--bound", "simple", "--capacity", 1.6]
    options += ["--forgetting", 0, "--drift", 1, "--transfer", 0.1, "--new-hire", "3:1"]
    options += ["--adp-iterations", 400]  # after only a few, its plans turn on rounding
    printed = cli("benchmark", *options, "--out", "out").stdout
    summary, days = json.loads(Path("out/summary.json").read_text()), pd.read_csv("out/days.csv")
    rows = {row["agent"]: row for row in summary["agents"]}
    assert {"adp", "ppo", "planner", "planner-told"} < rows.keys()
    cost = (
        days.assign(cost=days.service_time + days.overtime)
        .groupby(["agent", "workforce"])
        .cost.sum()
    )
    for name, row in rows.items():
        saved = 100 * (1 - cost[name] / cost["myopic"])
        assert row["saving_percent"]["mean"] == pytest.approx(saved.mean())
        assert len(row["cover"]) == 20
        assert 0 < row["unevenness"] < 0.3
    assert f"myopic {rows['myopic']['unproved_days']}" in printed
    assert "Saving is of cost" in printed


def test_spread_and_cover_on_paper():
    team = Workforce([[1, 1], [0.9, 0.5], [0.5, 0.5]], np.zeros((3, 2)), np.ones((3, 2)))
    score = compare([], workforce=team, demand=[[1, 1]], capacity=9).score("myopic")
    assert (score.unevenness, score.cover, score.unproved_days) == (pytest.approx(2 / 3), [2, 1], 0)


def test_options_change_the_ids_own_demand_and_can_give_a_table():
    given = {"drift": 0.0, "transfer": "0,0.5;0.1,0", "hidden": False, "new_hire": ["4"]}
    assert env_arguments("TechSchedHidden-v0", given) == {
        "demand": DemandModel(poisson=True, skew=0.7),
        "transfer": [[0, 0.5], [0.1, 0]],
        "hidden": False,
        "events": [NewHire(4)],
    }


def test_a_users_agent(cli):
    Path("my_agents.py").write_text(MINE)
    result = cli("benchmark", *SMALL, "--agent", "my_agents:Hoarder", "--json")
    assert json.loads(result.stdout)["agents"][1]["repaired_days"] == 36
    message = cli("benchmark", *SMALL, "--agent", "my_agents:Broken", status=2).stderr
    assert "my_agents.py:12: ZeroDivisionError" in message


def test_routing_planners_are_scored_with_the_true_times(cli):
    options = ["--env", "TechRoute-v0", "--horizon", 2, "--episodes", 2, "--effort", 1000, "--json"]
    rows = {row["agent"]: row for row in json.loads(cli("benchmark", *options).stdout)["agents"]}
    assert rows["myopic"]["makespan"] < 0.8 * min(
        rows[name]["makespan"] for name in ("no-learning", "no-traits")
    )


def test_training_the_adp_and_scoring_its_file(cli):
    trained = json.loads(cli("train", "adp", "--iterations", 5, "--horizon", 6, "--json").stdout)
    scored = cli(
        "benchmark",
        "--agent",
        "adp.npz",
        "--workforce",
        0,
        "--horizon",
        6,
        "--episodes",
        100,
        "--bound",
        "none",
        "--json",
    )
    assert json.loads(scored.stdout)["agents"][1]["saving_percent"] == trained["saving_percent"]
    assert trained["saving_percent"]["mean"] != 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--agent", "best"], "unknown agent 'best'"),
        (["--agent", "nowhere:make"], "No module named 'nowhere'"),
        (["--agent", "os:getcwd"], "reset(state) and act(state)"),
        (["--agent", "gone.npz"], "gone.npz"),
        (["--env", "CartPole-v1"], "unknown environment"),
        (["--capacity", "lots"], "--capacity takes numbers"),
        (["--capacity", "nan"], "NaN"),
        (["--episodes", 0], "episodes must be at least 1"),
        (["--workforce", 1, "--workforces", 3], "one fixed workforce"),
        (["--workforce", "gone.csv"], "no such file"),
        (["--instances", "."], "not an option of TechSched-v0"),
        (["--env", "TechRoute-v0", "--instances", "."], "no routing files"),
        (["--out", Path(__file__)], "not a writable folder"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, cause):
    result = cli("benchmark", *arguments, status=2)
    assert cause in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
