"""Routing's price action, and the agents that look beyond today."""

import dataclasses
import json
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog
from test_policies import rewards

from techsched_gym import DeJongWorkforce
from techsched_gym.agents import make_agent, make_policy
from techsched_gym.agents.frozen.route_adp import RouteAdpTraining
from techsched_gym.agents.routing import PreferenceRouter
from techsched_gym.agents.routing.route_loads import balance_loads
from techsched_gym.benchmark import compare
from techsched_gym.model.routing import thesis_workforce

ID = "TechRoute-v0"
AGENTS = ["route-planner", "route-adp", "route-ppo"]
SMALL = {"num_technicians": 5, "customers": (10, 16), "horizon": 5, "effort": 60}
EFFECTS = {"forgetting": 3, "transfer": 0.2, "peer_learning": 0.1, "absence": 0.5, "turnover": 0.3}
TRIP = 1 - np.eye(2)


def started(**options):
    env = gym.make(ID, **options)
    env.reset(seed=0)
    return env


def test_a_price_decides_between_equals_and_zeros_are_myopic():
    twins = DeJongWorkforce([[5], [5]], [[100], [100]], [[0.3], [0.3]], [[1], [1]])
    for cheaper in (0, 1):
        env = started(action_mode="price", workforce=twins, instances=TRIP)
        _, reward, _, _, info = env.step(-0.01 * np.eye(2)[cheaper, :, None])
        assert (info["technician"].tolist(), reward) == ([cheaper], -107)
    priced, steered = (gym.make(ID, action_mode=m, **SMALL) for m in ("price", "preference"))
    myopic = rewards(steered, lambda _: np.zeros(25, np.float32))
    assert rewards(priced, make_policy("myopic", priced)) == myopic


@pytest.mark.parametrize("name", AGENTS)
def test_the_price_action_asks_for_the_agents_own_routes(name):
    env = started(action_mode="price", **SMALL, **EFFECTS)
    policy, agent = make_policy(name, env), make_agent(name, effort=SMALL["effort"])
    for _ in range(SMALL["horizon"]):
        expected = agent.routes(env.unwrapped.state).makespan
        assert env.step(policy())[4]["makespan"] == pytest.approx(expected)


def test_agents_that_give_no_prices_are_refused():
    env = started(action_mode="price", **SMALL)
    for agent, cause in [
        ("no-traits", "assignment"),
        (PreferenceRouter(lambda _: np.ones(25)), "preference"),
        (SimpleNamespace(reset=print, act=print), "assignment"),
    ]:
        with pytest.raises(ValueError, match=f'action_mode="{cause}"'):
            make_policy(agent, env)()


def test_the_smooth_model_is_close_to_the_linear_program():
    rng, (K, R) = np.random.default_rng(0), (6, 4)
    time, demand = rng.uniform(20, 60, (K, R)), rng.uniform(5, 20, (1, R))
    allowed = np.ones((K, R), bool)
    allowed[0, :2] = False
    exact = linprog(
        np.append(np.zeros(K * R), 1),
        np.column_stack([np.kron(np.eye(K), np.ones(R)) * time.ravel(), -np.ones(K)]),
        np.zeros(K),
        np.column_stack([np.tile(np.eye(R), K), np.zeros(R)]),
        demand[0],
        [(0, None if able else 0) for able in (*allowed.flat, True)],
    )
    loads = balance_loads(time, demand, allowed, rounds=60)
    assert loads.tasks.sum(axis=0) == pytest.approx(demand[0])
    assert not loads.tasks[~allowed].any()
    assert loads.makespan == pytest.approx(exact.fun, rel=0.03)
    assert loads.shadow_prices[:, 0] == pytest.approx(-K * exact.ineqlin.marginals, rel=0.15)


def test_the_agents_beat_the_myopic_policy():
    result = compare(AGENTS, ID, episodes=3, seed=500_000, effort="quick", bound_iterations=None)
    assert all(result.score(name).saving.mean > 1 for name in AGENTS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AGENTS)
def test_prices_are_finite_on_odd_problems_and_follow_the_unit_of_time(name):
    team, agent = thesis_workforce(3, 4), make_agent(name, effort=5)
    idle = dataclasses.replace(team, qualified=np.eye(4, 3, dtype=bool))
    instant = dataclasses.replace(team, min_time=0 * team.min_time, novice_time=0 * team.min_time)
    for options in [
        {"workforce": idle, "absence": 0.6, "forgetting": 0.01},
        {"workforce": instant, "instances": np.zeros((3, 3))},
        {"instances": [np.zeros((1, 1)), TRIP], "turnover": 1.0},
        {"num_technicians": 1, "num_task_types": 1, "objective": "service"},
    ]:
        env = started(action_mode="assignment", horizon=4, customers=(1, 5), **options)
        agent.reset(env.unwrapped.state)
        for _ in range(4):
            assert not env.step(agent.act(env.unwrapped.state))[4]["repaired"]

    def prices(unit):
        times = {"min_time": unit * team.min_time, "novice_time": unit * team.novice_time}
        slower = dataclasses.replace(team, **times)
        state = started(workforce=slower, instances=unit * (1 - np.eye(9)), horizon=9)
        agent.reset(state.unwrapped.state)
        return agent.prices(state.unwrapped.state) / unit

    assert prices(1024) == pytest.approx(prices(1), rel=1e-3, abs=1e-3)


def test_a_marginal_value_is_what_one_more_task_saves_on_the_later_days():
    def alone(experience):
        team = DeJongWorkforce([[5]], [[100]], [[0.5]], [[experience]])
        return gym.make(ID, workforce=team, instances=1 - np.eye(4), horizon=6, effort=5)

    later = [sum(rewards(alone(q), lambda _: np.zeros(1, np.float32))[1:]) for q in (4, 5)]
    run = RouteAdpTraining(alone(4).unwrapped.problem).forward_pass()
    assert run.marginal_values[0] * (5 + 100 / 2) == pytest.approx(later[1] - later[0])


def test_the_adp_trains_and_its_file_is_scored(cli, small_day):
    options = ["--env", ID, "--horizon", 2, "--num-technicians", 2, "--effort", 5]
    options += ["--instances", small_day]
    cli("train", "adp", "--iterations", 3, *options)
    problem = gym.make(ID, horizon=2, num_technicians=2, instances=small_day).unwrapped.problem
    trained = make_agent("route-adp").train(problem, 3, effort=5)
    assert make_agent("route-adp", path="adp.npz").weights.tolist() == trained.weights.tolist()
    scored = cli("benchmark", *options, "--agent", "adp.npz", "--bound", "none", "--json")
    assert [row["agent"] for row in json.loads(scored.stdout)["agents"]] == ["myopic", "adp.npz"]
    assert "--env TechRoute-v0" in cli("benchmark", "--agent", "adp.npz", status=2).stderr
    with pytest.raises(ValueError, match="not 'techsched-route-policy'"):
        make_agent("route-ppo", path="adp.npz")


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        (ID, "imitation"),
        ("TechSched-v0", "imitation"),
        ("TechSchedField-v0", "ppo-field"),
        ("TechSchedHidden-v0", "ppo-hidden"),
        ("TechSchedBacklog-v0", "ars-backlog"),
    ],
)
def test_learned_is_the_ids_own_network(env_id, name):
    options = SMALL if env_id == ID else {"horizon": 4}
    env = gym.make(env_id, action_mode="counts", **options)
    expected = rewards(env, make_policy(name, env))
    agent = make_agent("learned", **({"effort": SMALL["effort"]} if env_id == ID else {}))
    assert rewards(env, make_policy("learned", env)) == expected
    assert rewards(env, make_policy(agent, env)) == expected
    sizes = {"workforces": 1, "episodes": 1, "bound_iterations": None}
    result = compare([name, "learned"], env_id, **sizes, **options)
    assert result.score("learned").total == result.score(name).total


def test_record_takes_prices(cli, monkeypatch, tmp_path):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    options = ["--env", ID, "--horizon", 3, "--effort", 20, "--episodes", 1]
    cli("record", "team/prices-v0", *options, "--action-mode", "price", "--agent", "learned")
    dataset = minari.load_dataset("team/prices-v0")
    env = dataset.recover_environment()
    env.reset(seed=0)
    assert dataset[0].actions.shape == (3, 18, 5)
    assert dataset[0].actions.any()
    assert [env.step(a)[1] for a in dataset[0].actions] == dataset[0].rewards.tolist()
