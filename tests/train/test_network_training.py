"""The three ways to train the network: each learns, and each keeps its run."""

import json
import shutil
from dataclasses import fields
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from oracles import FIXTURES

pytest.importorskip("stable_baselines3")

from stable_baselines3 import PPO
from stable_baselines3.common.save_util import load_from_zip_file

from techsched_gym.agents import make_agent, make_policy
from techsched_gym.agents.network import Network
from techsched_gym.agents.network.file import shipped_file
from techsched_gym.agents.planner import PlannerAgent
from techsched_gym.benchmark import compare
from techsched_gym.console.signals import Stopped
from techsched_gym.files.arrays import load_arrays
from techsched_gym.model.action_parts import Preference
from techsched_gym.train import adp_network, imitation, ppo
from techsched_gym.train.network import run, search
from techsched_gym.train.network.recipe import ImitationRecipe
from techsched_gym.train.network_policy import NetworkPolicy
from techsched_gym.train.network_shaping import CreditLaterDays
from techsched_gym.train.results import best_point
from techsched_gym.train.vec_env import make_vector_env

BACKLOG = "TechSchedBacklog-v0"
SMALL = {"num_technicians": 3, "num_task_types": 3, "tasks_per_day": 24, "horizon": 40}
SMALL_BACKLOG = {"env": BACKLOG, **SMALL, "tasks_per_day": 12, "horizon": 10}
TINY = ["width=4", "depth=1", "episodes=2", "rounds=2", "updates=3", "validation_episodes=2"]


def share_of_the_planners_saving(policy):
    result = compare([policy, "planner"], workforces=12, episodes=1, bound_iterations=None, **SMALL)
    return result.score(policy).saving.mean / result.score("planner").saving.mean


def test_adp_network_learns_without_the_planner(tmp_path, monkeypatch):
    changes = [
        "width=8",
        "depth=1",
        "rounds=4",
        "updates=60",
        "searches=0",
        "validation_episodes=8",
    ]
    with monkeypatch.context() as patch:
        patch.setattr(PlannerAgent, "__init__", None)
        summary = adp_network.train(tmp_path, changes=changes, **SMALL)
    assert share_of_the_planners_saving(summary["policy"]) > 0.7


@pytest.mark.parametrize(("teacher", "low", "high"), [("planner", 0.8, 1.1), ("myopic", -0.1, 0.1)])
def test_imitation_learns_from_its_teacher(tmp_path, teacher, low, high):
    changes = ["width=8", "depth=1", "episodes=24", "rounds=1", "updates=200", "varied=0"]
    summary = imitation.train(
        tmp_path, teacher, changes=[*changes, "validation_episodes=2"], **SMALL
    )
    assert low < share_of_the_planners_saving(summary["policy"]) < high


def test_ppo_learns_on_the_network(tmp_path):
    changes = ["n_steps=10", "n_epochs=2", "learning_rate=0.002", "checkpoints=2"]
    summary = ppo.train(tmp_path, 25_600, policy="network", changes=changes, **SMALL)
    assert share_of_the_planners_saving(summary["policy"]) > 0.4


def test_the_search_finds_the_bottom_of_a_bowl():
    rng, bottom, position = np.random.default_rng(0), np.array([3.0, -2.0, 1.0]), np.zeros(3)
    for step in range(40):
        moves, luck = rng.normal(size=(16, 3)), np.tile(rng.uniform(100, 200, 16), 2)
        costs = luck + ((position + np.concatenate([moves, -moves]) - bottom) ** 2).sum(axis=1)
        position += (1 - step / 40) * search.step_downhill(moves, costs)
    assert position == pytest.approx(bottom, abs=0.1)


@pytest.mark.parametrize("script", [adp_network, imitation])
def test_a_stopped_run_ends_as_an_unbroken_one_does(tmp_path, monkeypatch, script):
    options = {"changes": [*TINY, "searches=2", "pairs=2"], **SMALL_BACKLOG}
    script.train(tmp_path / "whole", **options)
    save = run.Run._save

    def save_and_stop(self, now):
        save(self, now)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(run.Run, "_save", save_and_stop)
        for _ in range(4):
            with pytest.raises(Stopped, match="Run the same command to resume"):
                script.train(tmp_path / "parts", **options)
    script.train(tmp_path / "parts", **options)
    whole, parts = (tmp_path / name for name in ("whole", "parts"))
    assert Network.load(parts / "policy.npz").digest == Network.load(whole / "policy.npz").digest
    assert (parts / "curve.csv").read_text() == (whole / "curve.csv").read_text()
    with pytest.raises(ValueError, match="seed was 0, and is now 1"):
        script.train(parts, seed=1, **options)
    with pytest.raises(ValueError, match="another method's run"):
        ppo.train(parts, 64, **SMALL_BACKLOG)


def test_the_command_shows_its_saving_and_keeps_the_best_weights(cli):
    options = [word for change in TINY for word in ("--set", change)]
    printed = cli(
        "train", "imitation", "--horizon", 10, "--seed", 3, *options, "-o", "run", "--json"
    )
    assert "Round 1 of 2: the saving over the myopic policy is" in printed.stderr
    summary = json.loads(printed.stdout)
    curve = np.genfromtxt("run/curve.csv", delimiter=",", names=True)
    assert summary["saving_percent"]["mean"] == pytest.approx(curve["saving_percent"].max())
    details = Network.load(summary["policy"]).details
    assert (details["method"], details["env"], details["seed"]) == ("imitation", "TechSched-v0", 3)
    assert details["trained"]["width"] == 4


@pytest.mark.parametrize("teacher", ["when-due", "lookahead", "random", "ppo-effects", "imitation"])
def test_any_agent_can_teach(tmp_path, teacher):
    summary = imitation.train(tmp_path, teacher, changes=TINY, **SMALL_BACKLOG)
    assert Network.load(summary["policy"]).details["trained"]["teacher"] == teacher


def test_routing_is_trained_by_imitation_and_then_by_ppo(tmp_path):
    problem = {"env": "TechRoute-v0", "customers": (8, 9), "horizon": 3, "effort": 5}
    start = imitation.train(tmp_path / "first", changes=TINY, **problem)["policy"]
    ppo.train(
        tmp_path / "then",
        4,
        num_envs=2,
        start=start,
        changes=["n_steps=2", "batch_days=2"],
        **problem,
    )
    env = gym.make(problem.pop("env"), action_mode="price", **problem)
    model, (observation, _) = PPO.load(tmp_path / "then/model.zip", env), env.reset(seed=0)
    expected = make_policy(tmp_path / "then/policy.npz", env)()
    assert expected.any()
    assert model.predict(observation, deterministic=True)[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["adp-network", "--set", "speed=1"], "updates"),
        (["adp-network", "--set", "rounds=1.5"], "takes a whole number"),
        (["adp-network", "--env", "TechRoute-v0"], "use imitation"),
        (["imitation", "--set", "rounds=0"], "rounds must be"),
        (["imitation", "--set", "learning_rate=nan"], "learning_rate"),
        (["imitation", "--device", "abacus"], "use --device cpu"),
        (["imitation", "--horizon", 2, "--teacher", "nobody"], "unknown agent"),
        (["ppo", "--set", "n_steps=0"], "n_steps must be"),
        (["ppo", "--set", "gamma=2"], "gamma must be at most 1"),
        (["td3", "--set", "batch_size=1"], "batch_size must be"),
        (["adp", "--set", "centred=maybe"], "takes true or false"),
        (["ppo", "--start", "missing.npz"], "missing.npz"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(cli, tmp_path, arguments, message):
    assert message in cli("train", *arguments, status=2).stderr
    assert not any(tmp_path.iterdir())


def test_the_sb3_policy_gives_the_agents_whole_action_in_the_plain_environment(tmp_path):
    env = gym.make(BACKLOG)
    start = shipped_file("imitation", env.unwrapped.problem.effects)
    network = Network.load(start)
    arguments = NetworkPolicy.arguments_for(env) | network.size
    model = PPO(NetworkPolicy, env, policy_kwargs=arguments, n_steps=8, batch_size=8, n_epochs=1)
    model.policy.start_from(network)
    model.save(tmp_path / "model.zip")
    model, agent = PPO.load(tmp_path / "model.zip", env), make_policy(start, env)
    (observation, _), courses, waited = env.reset(seed=0), 0, 0
    for _ in range(5):
        action = model.predict(observation, deterministic=True)[0]
        assert action == pytest.approx(agent(), abs=1e-3)
        observation, *_, info = env.step(action)
        courses, waited = courses + (info["courses"] >= 0).sum(), waited + info["waiting"]
    assert min(courses, waited) > 0
    assert model.learn(8).policy.network().digest != network.digest
    with pytest.raises(ValueError, match="arguments_for"):
        PPO(NetworkPolicy, env)


def test_ppo_that_spoils_its_start_ends_with_the_start(tmp_path):
    start = shipped_file("imitation", gym.make("TechSched-v0").unwrapped.problem.effects)
    changes = ["n_steps=10", "learning_rate=0.3", "checkpoints=1"]
    summary = ppo.train(tmp_path, 80, num_envs=4, start=start, changes=changes, **SMALL)
    curve = np.genfromtxt(tmp_path / "curve.csv", delimiter=",", names=True)["saving_percent"]
    assert curve[-1] < curve[0] == pytest.approx(summary["saving_percent"]["mean"])
    assert make_agent(summary["policy"]).network.digest == Network.load(start).digest
    kept = PPO.load(summary["model"]).policy.network().weights
    assert np.array_equal(kept["head"], Network.load(start).weights["head"])


def test_a_trained_start_gives_way_only_to_a_clear_lead():
    start = {"steps": 0, "mean": 10.0, "high": 11.0}
    lucky, better = {"steps": 1, "mean": 10.2}, {"steps": 2, "mean": 10.6}
    assert best_point([start, lucky], started_trained=True) is start
    assert best_point([start, better, lucky], started_trained=True) is better


def test_a_stored_checkpoint_gives_its_stored_policy(tmp_path):
    shutil.copy(FIXTURES / "network-checkpoint-1.npz", tmp_path / "checkpoint.npz")
    stored = Network.load(FIXTURES / "network-1.npz")
    names = [field.name for field in fields(ImitationRecipe)]
    changes = [f"{name}={stored.details['trained'][name]}" for name in names]
    summary = imitation.train(tmp_path, changes=changes, horizon=5)
    assert Network.load(summary["policy"]).digest == stored.digest


def test_the_shaped_reward_charges_for_waiting_and_credits_an_early_course():
    def first_reward(wrap, **parts):
        envs, action = wrap(make_vector_env(BACKLOG, 1, absence=0)), Preference.zeros(10, 20)
        seen = envs.reset(seed=0)[0]
        for name, value in parts.items():
            getattr(action, name)[:] = value
        action.course[np.arange(10) != seen["service_time"][0, :, 0].argmin()] = 0
        return envs.step(action.as_action()[None])[1][0]  # Any course is in the commonest type.

    for wrap, sign in ((lambda envs: envs, 1), (CreditLaterDays, -1)):
        usual = first_reward(wrap)
        assert sign * first_reward(wrap, fill=-1) > sign * usual
        assert sign * first_reward(wrap, course=1) < sign * usual


@pytest.mark.parametrize(
    ("command", "changes", "stored"),
    [
        (
            "ppo --steps 8 --num-envs 2",
            "n_steps=4 batch_size=4 target_kl=0.1",
            "policy.npz",
        ),
        ("td3 --steps 8 --num-envs 2", "learning_rate=0.01 tau=0.5 action_noise=0.3", "policy.npz"),
        ("ars --steps 8 --pairs 2 --raw", "delta_std=0.5 n_top=1", "policy.npz"),
        ("adp --iterations 2", "exploration=0.1 centred=true basis=cell", ""),
        ("adp-marginal --iterations 1", "episodes=2 ridge=0.5", ""),
    ],
)
def test_every_command_takes_its_algorithms_settings_and_stores_them(cli, command, changes, stored):
    pytest.importorskip("sb3_contrib")
    run, out = ["train", *command.split(), "--horizon", 2], "run" if stored else "run.npz"
    assert "unknown setting" in cli(*run, "--set", "speed=1", status=2).stderr
    cli(*run, "--out", out, *(word for one in changes.split() for word in ("--set", one)))
    header = load_arrays(Path(out, stored), None)[1]
    settings = header["trained" if stored else "settings"]
    model = load_from_zip_file("run/model.zip")[0] if stored else {}
    for name, value in (one.split("=") for one in changes.split()):
        assert str(settings[name]).lower().strip("'") == value
        assert name == "action_noise" or str(model.get(name, value)).lower() == value
