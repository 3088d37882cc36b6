"""The network's inputs, its symmetry, its file, and the agents that run it."""

import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from oracles import FIXTURES, ROOT

from techsched_gym.agents import make_agent, make_policy
from techsched_gym.agents.network import Network, NetworkAgent, NetworkRouter
from techsched_gym.agents.network.inputs import network_inputs, practice, team_of
from techsched_gym.agents.network.layers import weight_shapes
from techsched_gym.agents.planner import PlannerAgent
from techsched_gym.benchmark import compare
from techsched_gym.files.arrays import load_arrays, save_arrays
from techsched_gym.model.observation import FIELDS
from techsched_gym.model.workforce import Workforce

BACKLOG = "TechSchedBacklog-v0"
SHIPPED = ("adp-network", "imitation")


def random_network(observed):
    rng = np.random.default_rng(0)
    shapes = weight_shapes(6, 2)
    return Network({name: rng.normal(0, 0.2, shape) for name, shape in shapes.items()}, observed)


def state_after(env_id, days, **arguments):
    env = gym.make(env_id, **arguments)
    env.reset(seed=1)
    for _ in range(days):
        env.step(np.zeros(env.action_space.shape))
    return env.unwrapped.state


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechSchedHidden-v0", BACKLOG])
def test_reordering_technicians_or_types_only_reorders_the_estimates(env_id):
    state, rng = state_after(env_id, 8), np.random.default_rng(0)
    people, types = map(rng.permutation, state.experience.shape)
    orders = {"K": people, "R": types}

    def reordered(array, axes):
        for axis, letter in enumerate(axes):
            array = array.take(orders[letter], axis) if letter in orders else array
        return array

    fields = {n: reordered(getattr(state, n), f.axes) for n, f in FIELDS.items() if f.axes != "1"}
    agent = NetworkAgent(random_network(state.observed))
    usual, moved = agent.estimates(state), agent.estimates(replace(state, **fields))
    assert np.ptp(usual.task_value, axis=0).min() > 0
    for one, other, axes in zip(usual, moved, ["KR", "KR", "RD", ""], strict=True):
        assert other == pytest.approx(reordered(one, axes), rel=1e-7)


def test_the_inputs_have_no_unit():
    state = state_after(BACKLOG, 8)
    times = {n: 60 * getattr(state, n) for n in ("service_time", "capacity", "usual_capacity")}
    in_minutes = replace(state, max_rate=state.max_rate / 60, **times)
    expected = network_inputs(team_of(state)).cells
    assert network_inputs(team_of(in_minutes)).cells == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("forgetting", [None, 60])
def test_the_value_of_a_task_is_what_it_saves_day_by_day(forgetting):
    state = state_after(BACKLOG, 30, forgetting=forgetting, turnover=0)

    def later_time(extra):
        experience, total = state.experience + extra, 0
        for _ in range(10 * (state.days_left - 1)):  # Two tasks a day, in tenths of a day.
            total += 0.2 * (1 + state.learning / (experience + 0.1)) / state.max_rate
            experience = experience + 0.2
            experience -= state.effects.fade / 10 * (experience - state.initial_experience)
        return total

    value = practice(team_of(state), np.array(2.0)).task_value[0]
    # The slope falls with each task, so the value lies between today's slope and the next task's.
    assert (value < (later_time(-0.05) - later_time(0.05)) * 10).all()
    assert (value > later_time(1) - later_time(2)).all()


@pytest.mark.parametrize("name", SHIPPED)
def test_the_shipped_agents_come_near_the_planner_without_calling_it(name, monkeypatch):
    sizes = {"workforces": 2, "episodes": 1, "bound_iterations": None}
    planner = compare(["planner"], BACKLOG, **sizes).score("planner").saving.mean
    monkeypatch.setattr(PlannerAgent, "__init__", None)
    assert compare([name], BACKLOG, **sizes).score(name).saving.mean > 0.7 * planner


@pytest.mark.parametrize(
    "arguments",
    [
        {"num_technicians": 1, "num_task_types": 1},
        {"tasks_per_day": 0},
        {"capacity": [0.0] + 9 * [2.4]},
        {"overtime_penalty": 0},
        {"absence": 0.8},
        {"due_days": None},
        {"course_gain": 0, "hidden": True, "noise": 0.3},
        {"due_days": None, "course_gain": 0, "transfer": 0.1, "peer_learning": 0.1},
        {"workforce": Workforce(*np.ones((3, 3, 3)), qualified=np.tri(3, dtype=bool))},
    ],
    ids=lambda arguments: " ".join(arguments),
)
@pytest.mark.parametrize("name", SHIPPED)
def test_its_plans_need_no_repair_on_odd_problems(name, arguments):
    env = gym.make(BACKLOG, horizon=6, action_mode="counts", **arguments)
    policy, _ = make_policy(name, env), env.reset(seed=0)
    with np.errstate(all="raise", under="ignore"):
        assert not any(env.step(policy())[4]["repaired"] for _ in range(6))


def test_one_agent_picks_the_weights_for_each_problem():
    agent = make_agent("imitation")
    for env_id, arguments in [(BACKLOG, {}), ("TechRoute-v0", {"customers": (8, 8)})]:
        state = state_after(env_id, 0, **arguments)
        family = "backlog" if env_id == BACKLOG else "routing"
        path = ROOT / "agents" / "network" / f"imitation-{family}.npz"
        details = Network.load(path).details
        assert (details["method"], details["env"], details["seed"]) == ("imitation", env_id, 0)
        agent.reset(state)
        assert np.array_equal(agent.act(state), make_agent(path).act(state))
    assert isinstance(make_agent("imitation", effort="quick"), NetworkRouter)


def test_a_trained_network_runs_without_torch():
    program = (
        "import sys; sys.modules['torch'] = None; from techsched_gym.benchmark import compare; "
        "compare(['imitation'], horizon=2, workforces=1, episodes=1, bound_iterations=None)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arrays", "header"),
    [
        ({"bias": np.zeros(3)}, {}),
        ({"head": np.zeros((2, 2))}, {}),
        ({"contest": np.array([np.nan])}, {}),
        ({}, {"observed": ["weather"]}),
        ({}, {"observed": None}),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, arrays, header):
    weights, details = load_arrays(FIXTURES / "network-1.npz", None)
    details = {"observed": details["observed"]} | header
    save_arrays(tmp_path / "policy.npz", "network", 1, weights | arrays, **details)
    with pytest.raises(ValueError, match="damaged"):
        make_agent(tmp_path / "policy.npz")


@pytest.mark.parametrize("name", ["cell-policy-1.npz", "network-1.npz"])
def test_learned_takes_a_file_of_any_of_the_agents_that_it_has_stood_for(name):
    state = state_after("TechSched-v0", 0)
    agent = make_agent("learned", path=FIXTURES / name)
    agent.reset(state)
    assert np.array_equal(agent.act(state), make_agent(FIXTURES / name).act(state))
