"""`ars-field` and `ars-hidden`: the network on NumPy, and its file."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from oracles import FIXTURES

from techsched_gym.agents import make_agent
from techsched_gym.agents.frozen.residual import Network, ResidualAgent
from techsched_gym.agents.specs import default_agents
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.files.arrays import save_arrays
from techsched_gym.model.events import NewHire, NewTaskType
from techsched_gym.model.workforce import Workforce

STORED = FIXTURES / "cell-policy-2.npz"


def random_agent(inputs, spread=0.05):
    rng = np.random.default_rng(0)
    shapes = Network.shapes(inputs, width=4).items()
    weights = {name: rng.normal(0, spread, shape).astype(np.float32) for name, shape in shapes}
    return ResidualAgent(Network(**weights), inputs)


def mornings(days):
    """Of the hidden id, under plans that depend on no solver."""
    env = gym.make("TechSchedHidden-v0", action_mode="counts", events=[NewHire(3)])
    env.reset(seed=0)
    for _ in range(days):
        yield (state := env.unwrapped.state)
        counts, present = np.zeros((10, 20), int), np.flatnonzero(state.present)
        counts[present[np.arange(20) % len(present)], np.arange(20)] = state.demand
        env.step(counts)


@pytest.mark.parametrize(("inputs", "same"), [("advice", "planner"), ("raw", "myopic")])
def test_an_untrained_network_changes_no_price(inputs, same):
    untrained, other = random_agent(inputs, spread=0), make_agent(same)
    for state in mornings(5):
        assert untrained.prices(state) == pytest.approx(other.prices(state))


@pytest.mark.parametrize("inputs", ["advice", "raw"])
def test_prices_follow_a_reordering_and_a_change_of_unit(inputs):
    *_, state = mornings(6)
    rows, columns = np.roll(np.arange(10), 3), np.arange(20)[::-1]
    index = {(10, 20): np.ix_(rows, columns), (10,): rows, (20,): columns, (20, 1): columns}
    index[10, 20, 3, 3] = index[10, 20]
    moved = {k: v[index[v.shape]] for k, v in vars(state).items() if isinstance(v, np.ndarray)}
    for name in ("service_time", "observed_time", "capacity", "usual_capacity"):
        moved[name] = 60 * moved[name]
    moved["max_rate"] = moved["max_rate"] / 60
    expected = 60 * random_agent(inputs).prices(state)[index[10, 20]]
    assert random_agent(inputs).prices(replace(state, **moved)) == pytest.approx(expected, abs=0.01)


ONE_EXPERT = Workforce(*np.ones((3, 2, 2)), qualified=[[True, True], [True, False]])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["ars-field", "ars-hidden", "ppo-effects"])
@pytest.mark.parametrize(
    ("env_id", "options"),
    [
        ("TechSched-v0", {}),
        ("TechSchedField-v0", {"num_technicians": 1, "num_task_types": 1, "absence": 0.5}),
        ("TechSchedField-v0", {"tasks_per_day": 0}),
        ("TechSchedField-v0", {"capacity": 0, "transfer": 0.1}),
        ("TechSchedHidden-v0", {"events": [NewTaskType(3), NewHire(2)]}),
        ("TechSchedHidden-v0", {"workforce": ONE_EXPERT, "absence": 0.5}),
    ],
)
def test_odd_teams_get_plans_that_need_no_repair(name, env_id, options):
    problem = make_problem(env_id, horizon=6, **options)
    episodes, agent = draw_episodes(problem, range(2)), make_agent(name)
    together = run_episodes(agent, problem, episodes)
    agent.batched = False
    assert not together.repaired.any()
    assert together.time == pytest.approx(run_episodes(agent, problem, episodes).time, rel=0.02)


def test_a_stored_policy_still_sets_the_same_prices():
    """This pins the planner's advice too. If that changes, retrain the shipped weights."""
    agent = make_agent(STORED)
    *_, prices = (agent.prices(state) for state in mornings(8))
    pinned = [0.23815, 0.40058, 0.29118, 0.22919, 0.35759, 0.43668]
    assert prices[:3, :2].ravel() == pytest.approx(pinned, rel=1e-3)


def test_each_version_of_the_file_names_the_agent_that_opens_it():
    with pytest.raises(ValueError, match='use the agent "ars-field"'):
        make_agent("ppo", path=STORED)
    with pytest.raises(ValueError, match='use the agent "ppo"'):
        make_agent("ars-field", path=FIXTURES / "cell-policy-1.npz")


@pytest.mark.parametrize(
    ("version", "inputs", "change", "message"),
    [
        (3, "advice", {}, "upgrade"),
        (2, "raw", {}, "damaged"),
        (2, "other", {}, "damaged"),
        (2, "advice", {"hidden": 1.0}, "damaged"),
        (2, "advice", {"caution": [np.nan]}, "damaged"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, version, inputs, change, message):
    weights = random_agent("advice").network._asdict() | change
    save_arrays(tmp_path / "a.npz", "cell-policy", version, weights, inputs=inputs)
    with pytest.raises(ValueError, match=message):
        make_agent("ars-hidden", path=tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("variant", "expected"),
    [
        ("", set()),
        ("Field", {"ppo-effects", "ars-field"}),
        ("Hidden", {"ppo-effects", "ars-hidden"}),
        ("Backlog", {"ppo-effects", "ars-backlog"}),
    ],
)
def test_each_is_compared_by_default_only_on_its_own_id(variant, expected):
    names = default_agents(make_problem(f"TechSched{variant}-v0"))
    assert {name for name in names if name.startswith(("ppo-", "ars-"))} == expected
