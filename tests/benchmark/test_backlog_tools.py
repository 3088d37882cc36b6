"""The benchmark, the commands and the recorder on the backlog id."""

import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from techsched_gym.agents import make_agent
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import episode_seeds
from techsched_gym.model.action_parts import explicit_action

BACKLOG = "TechSchedBacklog-v0"
QUICK = ["--workforces", 1, "--episodes", 1, "--horizon", 12, "--bound", "none"]


class SendsTheFirstOnACourse:
    """Asks for the myopic counts, and for a course for technician 0 on every third day."""

    def __init__(self):
        self.myopic = make_agent("myopic")

    def reset(self, state):
        self.myopic.reset(state)

    def act(self, state):
        courses = np.full(len(state.capacity), -1)
        courses[0] = 1 if state.day % 3 == 0 else -1
        return explicit_action(self.myopic.act(state), courses)


@pytest.mark.parametrize("options", [{}, {"noise": 0.3, "hidden": True}, {"due_days": None}])
def test_the_benchmarks_cost_and_its_parts_are_the_environments(options):
    options |= {"workforce": 3, "horizon": 20}
    agent = SendsTheFirstOnACourse()
    result = compare({"mine": agent}, BACKLOG, episodes=1, bound_iterations=None, **options)

    env = gym.make(BACKLOG, action_mode="counts", **options)
    env.reset(seed=episode_seeds(result.seed, 0, 1)[0])
    agent.reset(env.unwrapped.state)
    steps = [env.step(agent.act(env.unwrapped.state)) for _ in range(20)]
    infos = pd.DataFrame([step[4] for step in steps])
    score = result.score("mine")
    assert score.cost == pytest.approx(-sum(step[1] for step in steps))
    assert score.cost_parts == pytest.approx(
        {
            "service": infos.total_service_time.sum(),
            "overtime": 3 * infos.overtime.sum(),
            "waiting": 0.005 * infos.waiting.sum(),
            "courses": 2.4 * (np.stack(infos.courses) >= 0).sum(),
        }
    )
    assert score.cost_parts["courses"] > 0
    assert score.saving.mean == pytest.approx(100 - 100 * score.cost / result.score("myopic").cost)
    days = result.days().query("agent == 'mine'")
    assert days.cost.tolist() == pytest.approx([-step[1] for step in steps])
    assert days.course_cost.sum() == pytest.approx(score.cost_parts["courses"])


def test_the_default_benchmark_has_the_rules_for_waiting_and_the_parts_of_the_cost(cli):
    printed = cli("benchmark", "--env", BACKLOG, *QUICK, "--adp-iterations", 2).stdout
    parts = [line.split() for line in printed.split("parts of the cost")[1].splitlines()]
    assert ["agent", "service", "overtime", "waiting", "courses", "cost"] in parts
    waiting = {row[0]: float(row[3]) for row in parts if len(row) == 6 and row[0] != "agent"}
    assert waiting["at-once"] == 0 < waiting["myopic"] < waiting["when-due"]


def test_the_options_turn_the_field_id_into_the_backlog_id(cli):
    options = (
        "--due-days 0.25,0.15,0.15,0.15,0.15,0.15 --waiting-cost 0.005 --surge 0.25 --surge-days 3 "
        "--course-gain 15 --fatigue 0.3 --learning-scale 6 --capacity 2.4 --overtime-penalty 3"
    )

    def cost_parts(*arguments):
        printed = cli("benchmark", "--agent", "planner", "--json", *QUICK, *arguments).stdout
        return [row["cost_parts"] for row in json.loads(printed)["agents"]]

    changed_field = cost_parts("--env", "TechSchedField-v0", *options.split())
    assert changed_field == cost_parts("--env", BACKLOG)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--due-days", "1,2"], "add up to 1"),
        (["--due-days", "soon"], "--due-days takes numbers"),
        (["--surge", "-1"], "surge"),
        (["--env", "TechRoute-v0", "--course-gain", "5"], "--course-gain is not an option"),
    ],
)
def test_bad_options_are_named(cli, options, message):
    assert message in cli("benchmark", *options, status=2).stderr


@pytest.mark.filterwarnings("ignore:`.*` is set to None")
@pytest.mark.parametrize("action_mode", ["preference", "counts"])
def test_a_recorded_episode_replays(cli, monkeypatch, tmp_path, action_mode):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    options = ["--env", BACKLOG, "--horizon", 30, "--episodes", 1, "--action-mode", action_mode]
    cli("record", "backlog/planner-v0", *options)
    dataset = minari.load_dataset("backlog/planner-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    env.reset(seed=0)
    assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
    assert episode.infos["waiting"].max() > 0
