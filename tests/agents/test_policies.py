"""Agents as policies of an environment, SB3 models as agents, and recordings of either."""

import json
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from techsched_gym import extras
from techsched_gym.agents import make_agent, make_policy
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import episode_seeds

ROUTE = {"id": "TechRoute-v0", "effort": 30, "customers": (6, 9), "horizon": 4}
SMALL = {"num_technicians": 3, "num_task_types": 4, "tasks_per_day": 12, "horizon": 6}


def rewards(env, act, seed=0):
    observation, earned, ended = env.reset(seed=seed)[0], [], False
    while not ended:
        action = act(observation)
        assert action in env.action_space
        observation, reward, ended, _, _ = env.step(action)
        earned.append(reward)
    return earned


@pytest.mark.parametrize("action_mode", ["preference", "counts"])
@pytest.mark.parametrize("name", ["random", "myopic", "lookahead", "planner", "ppo"])
def test_a_policy_earns_what_its_agent_does(name, action_mode):
    own, agent = gym.make("TechSched-v0", action_mode="counts", horizon=12), make_agent(name)

    def act(_):
        if (state := own.unwrapped.state).day == 1:
            agent.reset(state)
        return agent.act(state).ravel()

    env = gym.make("TechSched-v0", action_mode=action_mode, horizon=12, observation_mode="flat")
    expert = make_policy(name, env)
    for seed in (0, 1):
        asked_twice = rewards(env, lambda _: [expert(), expert()][1], seed)
        assert asked_twice == pytest.approx(rewards(own, act, seed))


def test_routing_policies():
    assigned, steered = (gym.make(**ROUTE, action_mode=m) for m in ("assignment", "preference"))
    planned = compare(["planner"], "TechRoute-v0", episodes=1, seed=0, **without_id(ROUTE))
    earned = rewards(assigned, make_policy("planner", assigned), episode_seeds(0, 0, 1)[0])
    assert -sum(earned) == pytest.approx(planned.score("planner").total)
    myopic = rewards(steered, make_policy("myopic", steered))
    assert myopic == rewards(steered, lambda _: np.zeros(90, np.float32))
    with pytest.warns(UserWarning, match="only approximates"):
        assert rewards(steered, make_policy("route-planner", steered)) != myopic
    with pytest.raises(ValueError, match='action_mode="assignment"'):
        rewards(steered, make_policy("no-traits", steered))


def without_id(options):
    return {name: value for name, value in options.items() if name != "id"}


@pytest.mark.parametrize("vectorization", ["sync", "vector_entry_point"])
def test_a_policy_drives_a_batch_across_episode_ends(vectorization):
    envs = gym.make_vec("TechSched-v0", 2, vectorization, horizon=4)
    expert = make_policy("planner", envs)
    envs.reset(seed=5)
    earned = np.array([envs.step(expert())[1] for _ in range(9)])
    env = gym.make("TechSched-v0", horizon=4)
    single = make_policy("planner", env)
    assert earned[:, 1].tolist() == [*rewards(env, single, 6), 0, *rewards(env, single, None)]


def test_what_cannot_be_a_policy():
    env = gym.make("TechSched-v0")
    for agent, where, cause in [
        ("best", env, "unknown agent"),
        ("route-planner", env, "routing"),
        ("adp", env, "give the problem a workforce"),
        (SimpleNamespace(), env, "reset"),
        ("myopic", gym.make("CartPole-v1"), "TechSched"),
        ("myopic", gym.wrappers.RescaleAction(env, np.float32(0), np.float32(1)), "wrapper"),
    ]:
        with pytest.raises(ValueError, match=cause):
            make_policy(agent, where)


FIELD = {"id": "TechSchedField-v0", **SMALL}
MODELS = [  # the algorithm and its policy; how it is trained; where it is scored
    ("PPO", "MlpPolicy", {"observation_mode": "flat"}, {"id": "TechSched-v0", **SMALL}),
    ("SAC", "MlpPolicy", {"observation_mode": "cells"}, {"id": "TechSchedHidden-v0", **SMALL}),
    ("PPO", "MlpPolicy", {"observation_mode": "flat", "interface": "thesis"}, FIELD),
    ("PPO", "MultiInputPolicy", {"interface": "thesis"}, FIELD),
    ("RecurrentPPO", "MlpLstmPolicy", {"observation_mode": "flat"}, FIELD),
    ("RecurrentPPO", "MlpLstmPolicy", {"observation_mode": "cells"}, ROUTE),
    ("MaskablePPO", "MlpPolicy", {"observation_mode": "flat", "action_mode": "counts"}, FIELD),
    ("MaskablePPO", "MultiInputPolicy", {"interface": "field", "action_mode": "counts"}, ROUTE),
    ("ARS", "MlpPolicy", {"observation_mode": "flat"}, FIELD),
]


@pytest.mark.parametrize(("algorithm", "policy", "trained", "scored"), MODELS)
def test_the_benchmark_scores_a_model_as_it_plays(tmp_path, algorithm, policy, trained, scored):
    sb3, contrib = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
    scored = scored if scored is ROUTE else scored | {"workforce": 1}
    env = gym.make(**scored | trained)
    small = {"buffer_size": 10} if algorithm == "SAC" else {}
    model = (vars(sb3) | vars(contrib))[algorithm](policy, env, seed=0, device="cpu", **small)
    for weights in model.policy.parameters():  # large enough for memory and masks to matter
        weights.data.normal_(0, 0.15)
    model.save(path := str(tmp_path / "model.zip"))

    def cost(seed):
        memory = [None]

        def act(observation):
            masks = {"action_masks": env.unwrapped.action_masks()} if "Mask" in algorithm else {}
            action, memory[0] = model.predict(observation, memory[0], deterministic=True, **masks)
            return action

        return -sum(rewards(env, act, seed))

    costs = [cost(seed) for seed in episode_seeds(0, 0, 2)]
    options = without_id(scored) | {"episodes": 2, "seed": 0, "bound_iterations": None}
    trace = compare([path], scored["id"], **options).traces[path]
    assert trace.cost(1.0).sum(axis=1) == pytest.approx(costs)
    played = rewards(env, make_policy(path, env), episode_seeds(0, 0, 1)[0])
    assert -sum(played) == pytest.approx(costs[0])
    with pytest.raises(ValueError, match="trained with"):
        compare([path], scored["id"], **options | {"num_task_types": 2})


@pytest.fixture
def minari(monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "sets"))
    return pytest.importorskip("minari")


@pytest.mark.parametrize(
    "options",
    [
        "--new-hire 2 --mix 1,2,3,4,5 --agent lookahead --action-mode counts",
        "--env TechSchedHidden-v0 --agent myopic",
        "--env TechRoute-v0 --effort 5 --instances day.txt --observation-mode flat",
    ],
)
def test_a_recording_replays_in_the_recovered_environment(cli, minari, tmp_path, options):
    (tmp_path / "day.txt").write_text("0 2 3\n2 0 4\n3 4 0\n")
    arguments = ["record", "team/expert-v0", "--horizon", 3, "--episodes", 2, *options.split()]
    summary = json.loads(cli(*arguments, "--seed", 4, "--json").stdout)
    (tmp_path / "day.txt").unlink()
    dataset = minari.load_dataset("team/expert-v0")
    assert summary["steps"] == dataset.total_steps == 6
    env, episode = dataset.recover_environment(), dataset[1]
    assert episode.actions.any() == ("myopic" not in options)  # whose preferences are zero
    actions = iter(episode.actions)
    assert rewards(env, lambda _: next(actions), 5) == episode.rewards.tolist()
    assert episode.infos["assignment"].any(axis=(1, 2)).tolist() == [False, True, True, True]


def test_a_recording_neither_overwrites_nor_leaves_half(cli, minari, tmp_path, monkeypatch):
    quick = ["--horizon", 2, "--episodes", 1, "--agent", "myopic"]
    cli("record", "one-v0", *quick, "--out", "elsewhere")
    assert "never overwritten" in cli("record", "one-v0", "-o", "elsewhere", status=2).stderr
    assert (tmp_path / "elsewhere/one-v0/data/metadata.json").exists()
    assert "name-v0" in cli("record", "../one", status=2).stderr
    assert "unknown agent" in cli("record", "two-v0", "--agent", "best", status=2).stderr
    assert not list((tmp_path / "sets").iterdir())
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    assert "techsched-gym[record]" in cli("record", "two-v0", status=2).stderr
