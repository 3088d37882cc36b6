"""PPO over the rule's coefficients, and what every PPO run shows and keeps."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from techsched_gym.agents import make_agent
from techsched_gym.intervals import estimate

sb3 = pytest.importorskip("stable_baselines3")

SIZES = {"num_technicians": 3, "num_task_types": 4, "horizon": 5, "tasks_per_day": 12}
BACKLOG = ["--env", "TechSchedBacklog-v0"]
BACKLOG += [word for name, size in SIZES.items() for word in (f"--{name.replace('_', '-')}", size)]


def test_paired_rewards_hold_no_luck_even_after_a_reset():
    from techsched_gym.train.rule_policy import PairedRewards
    from techsched_gym.train.vec_env import make_vector_env

    envs = PairedRewards(make_vector_env("TechSchedHidden-v0", 9, horizon=3, turnover=0.3))
    envs.reset(seed=list(range(9)))
    actions = np.zeros(envs.action_space.shape)
    for _ in range(7):
        observation, rewards, *_ = envs.step(actions)
        assert rewards == pytest.approx(0, abs=1e-9)
        assert len(np.unique(observation["expected_demand"], axis=0)) == 2
    actions[0] = np.random.default_rng(0).uniform(-1, 1, actions.shape[1])
    rewards = envs.step(actions)[1]
    assert rewards[0] != pytest.approx(0)
    assert rewards[2::2] == pytest.approx(-rewards[0] / 4)
    assert rewards[1::2] == pytest.approx(0, abs=1e-9)


def test_it_learns_to_book_a_course_that_pays(cli):
    # Without a course the job stays slow, as its experience is forgotten at once.
    Path("team.csv").write_text(
        "technician,task_type,max_rate,learning,experience\nA,job,1,1,1\nB,job,1,1,1\n"
    )
    options = ["--workforce", "team.csv", "--tasks-per-day", 2, "--horizon", 25, "--capacity", 5]
    options += ["--course-gain", 30, "--forgetting", 0.3, "--json"]
    cli("train", "ppo", "--steps", 12_000, "--num-envs", 8, *options)
    scored = cli("benchmark", "--agent", "runs/ppo/policy.npz", "--bound", "none", *options)
    myopic, trained = (agent["cost"] for agent in json.loads(scored.stdout)["agents"])
    # The best plan: B does the first day's two tasks while A studies, and A does the other 48.
    best = 2 * 2 + 5 + 48 * (1 + 1 / 31)
    assert trained == pytest.approx(best, rel=0.005)
    assert myopic > 1.1 * best


def test_the_model_and_its_file_act_alike_in_the_plain_environment(cli):
    cli("train", "ppo", "--steps", 1000, "--num-envs", 2, *BACKLOG)
    model, agent = sb3.PPO.load("runs/ppo/model.zip"), make_agent("ppo", path="runs/ppo/policy.npz")
    env = gym.make("TechSchedBacklog-v0", **SIZES)
    observation, _ = env.reset(seed=0)
    action = model.predict(observation, deterministic=True)[0]
    assert action in env.action_space
    assert action.any()
    assert agent.predict(observation) == pytest.approx(action, abs=1e-5)
    both = ["--agent", "runs/ppo/model.zip", "--agent", "runs/ppo/policy.npz", "--bound", "none"]
    _, zipped, exported = json.loads(cli("benchmark", *BACKLOG, *both, "--json").stdout)["agents"]
    assert zipped["cost"] == pytest.approx(exported["cost"])


def test_a_run_resumes_with_the_policy_that_it_began_with(cli):
    command = ["train", "ppo", "--steps", 120, "--num-envs", 1, *BACKLOG]
    cli(*command, "--policy", "cell")
    cli(*command)
    assert make_agent("ppo", path="runs/ppo/policy.npz").details["trained"]["policy"] == "cell"
    assert "policy was" in cli(*command, "--policy", "rule", status=2).stderr
    routing = ["--env", "TechRoute-v0", "--policy", "rule", "--out", "other"]
    assert "cell, mlp" in cli("train", "ppo", *routing, status=2).stderr.replace("'", "")


@pytest.mark.parametrize(
    ("savings", "warning"),
    [
        ([0, 3, 1, 2], None),
        ([0, 3, 1, -2], "at 2.00% more cost. The better policy from step 250 was kept"),
        ([0, -1, -3, -2], "The policy that was kept costs 1.00% more"),
    ],
)
def test_it_shows_each_saving_keeps_the_best_and_warns(cli, monkeypatch, savings, warning):
    from techsched_gym.train.validation import Validation

    validated, kept = [], 1

    def scripted(validation, agent):
        validated.append(agent.model.policy.action_net.weight.detach().numpy().copy())
        return estimate(np.full(3, float(savings[len(validated) - 1])))

    monkeypatch.setattr(Validation, "saving", scripted)
    for attempt in range(2):  # The second command finds the run finished.
        done = cli("train", "ppo", "--steps", 750, "--num-envs", 1, *BACKLOG, "--json")
        summary = json.loads(done.stdout)
        assert summary["kept_from_step"] == 250 * kept
        assert summary["saving_percent"]["mean"] == savings[kept]
        assert ("ended below the myopic policy" in done.stderr) == bool(warning)
        assert (warning or "") in done.stderr
        shown = f"Step 500: the saving over the myopic policy is {savings[2]:.2f}"
        assert (shown in done.stderr) == (attempt == 0)
        stored = sb3.PPO.load("runs/ppo/model.zip").policy.action_net.weight.detach().numpy()
        assert np.array_equal(stored, validated[kept])
        assert np.array_equal(np.load("runs/ppo/policy.npz")["weights"], validated[kept])
    assert not np.array_equal(validated[kept], validated[-1])
    assert pd.read_csv("runs/ppo/curve.csv").saving_percent.tolist() == savings
