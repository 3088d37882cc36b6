"""Training on the field ids."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from techsched_gym.agents import make_agent
from techsched_gym.agents.frozen.residual import Network, ResidualAgent
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes

pytest.importorskip("sb3_contrib")

SMALL = ["--num-technicians", 3, "--num-task-types", 2, "--tasks-per-day", 12, "--horizon", 5]


def test_it_learns_where_myopic_is_wrong(cli):
    # Myopic never tries B and pays 40; using B throughout costs 28.8, which saves 28%.
    Path("team.csv").write_text(
        "technician,task_type,max_rate,learning,experience\nA,job,1,0,1\nB,job,2,3,2\n"
    )
    team = ["--env", "TechSched-v0", "--workforce", "team.csv", "--tasks-per-day", 2]
    team += ["--horizon", 20, "--json"]
    cli("train", "ars", "--raw", "--steps", 20_000, *team)
    assert pd.read_csv("runs/ars/curve.csv").saving_percent[0] == 0
    scored = cli("benchmark", "--agent", "runs/ars/policy.npz", "--bound", "none", *team)
    assert json.loads(scored.stdout)["agents"][1]["saving_percent"]["mean"] > 20


def test_an_interrupted_run_resumes_and_refuses_other_settings(cli, monkeypatch):
    from techsched_gym.train import checkpoint
    from techsched_gym.train.paired_search import PairedSearch

    save, command = checkpoint.save, ["train", "ars", "--steps", 200, "--pairs", 4, *SMALL]

    def save_then_stop(model, settings):
        save(model, settings)
        if model.num_timesteps == 120:
            raise OSError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "save", save_then_stop)
        cli(*command, status=2)
    before = PairedSearch.load("runs/ars/model.zip")
    cli(*command)
    after = PairedSearch.load("runs/ars/model.zip")
    assert after.curve[:4] == before.curve
    assert [point["steps"] for point in after.curve] == [0, 40, 80, 120, 160, 200]
    assert after.policy.axes.equal(before.policy.axes)
    assert after._current_progress_remaining == pytest.approx(0.2)  # at the last update
    exported = make_agent("ars-field", path="runs/ars/policy.npz").network
    assert exported.head.any()
    assert exported.head == pytest.approx(after.policy.agent().network.head)
    assert "inputs was" in cli(*command, "--raw", status=2).stderr
    zipped = ["--agent", "runs/ars/model.zip", "--bound", "none", *SMALL]
    assert "policy.npz" in cli("benchmark", *zipped, status=2).stderr


def test_luck_has_a_mean_of_zero_and_explains_much_of_the_cost():
    from techsched_gym.train.paired_search import play

    problem = make_problem("TechSchedHidden-v0", num_technicians=3, num_task_types=2, horizon=30,
                           tasks_per_day=12, turnover=0, absence=0, capacity=9)  # fmt: skip
    days = list(play(make_agent("ars-hidden"), problem, draw_episodes(problem, range(400))))
    tasks = sum(day.state.demand.sum(axis=1) for day in days)
    cost, luck = (
        sum(day.cost for day in days) / tasks,
        sum(day.control_variate for day in days) / tasks,
    )
    assert abs(luck.mean()) < 3 * luck.std() / np.sqrt(400)
    assert (cost - luck).std() < 0.8 * cost.std()


@pytest.mark.parametrize(("name", "episodes"), [("field", 40), ("hidden", 200)])
def test_the_shipped_weights_beat_the_planner_that_they_start_from(name, episodes):
    from techsched_gym.train.paired_search import play

    problem = make_problem(f"TechSched{name.title()}-v0")
    drawn = draw_episodes(problem, range(600_000, 600_000 + episodes))
    shipped = make_agent(f"ppo-{name}")
    untrained = ResidualAgent(Network(*(np.zeros_like(array) for array in shipped.network)))
    learned, planner = (
        sum((day.cost - day.control_variate).sum() for day in play(agent, problem, drawn))
        for agent in (shipped, untrained)
    )
    assert learned < planner


def test_ppo_trains_on_the_field_id_and_is_scored_with_overtime(cli):
    options = ["--env", "TechSchedField-v0", *SMALL, "--json"]
    summary = json.loads(cli("train", "ppo", "--steps", 1000, "--num-envs", 2, *options).stdout)
    sizes = {"num_technicians": 3, "num_task_types": 2, "tasks_per_day": 12, "horizon": 5}
    problem = make_problem("TechSchedField-v0", **sizes)
    episodes = draw_episodes(problem, range(500_000, 500_100))
    myopic, learned = (
        run_episodes(agent, problem, episodes).cost(1).sum(axis=1)
        for agent in (make_agent("myopic"), make_agent("ppo", path=summary["policy"]))
    )
    expected = 100 * (1 - learned / myopic).mean()
    assert summary["saving_percent"]["mean"] == pytest.approx(expected)
    assert expected != 0
