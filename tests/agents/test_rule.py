"""The rule over which PPO learns when effects are on, and its agent. None of this needs torch."""

import gymnasium as gym
import numpy as np
import pytest
from oracles import FIXTURES

from techsched_gym.agents import make_agent, make_policy
from techsched_gym.agents.frozen.outlook import Outlook, Rates
from techsched_gym.agents.frozen.rule import NUM_COEFFICIENTS, rule_action, summary
from techsched_gym.agents.frozen.rule_agent import KIND, SHAPES, shipped_weights
from techsched_gym.benchmark import compare
from techsched_gym.files.arrays import save_arrays
from techsched_gym.ids import SCHEDULING_IDS
from techsched_gym.model.effects import Effects

BACKLOG = "TechSchedBacklog-v0"


def some_morning(env_id, days=8, **arguments):
    env = gym.make(env_id, **arguments)
    observation, _ = env.reset(seed=3)
    for _ in range(days):
        observation = env.step(np.zeros(env.action_space.shape))[0]
    return env, observation, Rates.of(env.unwrapped.state.effects)


@pytest.mark.parametrize("env_id", SCHEDULING_IDS)
def test_coefficients_of_zero_are_the_myopic_action(env_id):
    env, observation, rates = some_morning(env_id)
    action = rule_action(observation, rates, np.zeros(NUM_COEFFICIENTS))
    assert action.shape == env.action_space.shape
    assert not action.any()


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        ("TechSchedNewTask-v0", {}),
        ("TechSchedHidden-v0", {"noise": 2.0, "absence": 0.7, "horizon": 30}),
        (BACKLOG, {"tasks_per_day": 0, "horizon": 5}),
        (BACKLOG, {"capacity": 1e-3, "horizon": 5}),
        (BACKLOG, {"capacity": 1e6, "horizon": 5}),
        (BACKLOG, {"capacity": [0, 2], "num_technicians": 2, "horizon": 5}),
        (BACKLOG, {"num_technicians": 1, "num_task_types": 1, "turnover": 1.0, "horizon": 5}),
        ("TechSched-v0", {"course_gain": 5.0, "horizon": 5}),
    ],
)
def test_any_coefficients_give_an_action_of_the_space(env_id, arguments):
    env, observation, rates = some_morning(env_id, 0, **arguments)
    rng, done = np.random.default_rng(0), False
    while not done:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            action = rule_action(observation, rates, rng.normal(0, 4, NUM_COEFFICIENTS))
            assert np.abs(summary(observation)).max() <= 1
        assert action in env.action_space
        observation, _, done, _, _ = env.step(action)


def test_the_action_does_not_depend_on_the_unit_of_time():
    _, observation, rates = some_morning(BACKLOG)
    factors = {"capacity": 64, "usual_capacity": 64, "service_time": 64, "max_rate": 1 / 64}
    scaled = {name: value * factors.get(name, 1) for name, value in observation.items()}
    coefficients = np.ones(NUM_COEFFICIENTS)
    expected = rule_action(observation, rates, coefficients)
    assert rule_action(scaled, rates, coefficients) == pytest.approx(expected, abs=1e-3)
    assert summary(scaled) == pytest.approx(summary(observation), abs=1e-5)


def test_the_value_of_experience_is_what_the_later_tasks_save():
    _, observation, rates = some_morning("TechSched-v0", 0, horizon=101, learning_scale=400)
    rate, learning, start = (observation[key] for key in ("max_rate", "learning", "experience"))

    def later_time(experience):  # Two tasks a day for 100 days, added up one by one.
        return sum((1 + learning / (experience.astype(float) + n)) / rate for n in range(200))

    outlook = Outlook(observation, rates._replace(course_gain=5.0))
    daily = np.full(rate.shape, 2.0)
    saved = later_time(start) - later_time(start + 1)
    assert outlook.value_of_task(daily) == pytest.approx(saved, rel=0.01)
    saved = later_time(start) - later_time(start + 5)
    # The estimate is an integral, which is a little less than this sum.
    assert outlook.value_of_course(daily) == pytest.approx(saved, rel=0.02)


@pytest.mark.parametrize("name", ["Field", "Hidden", "Backlog"])
def test_each_id_gets_the_weights_that_were_trained_on_it(name):
    agent, env = make_agent("ppo-effects"), some_morning(env_id := f"TechSched{name}-v0", 0)[0]
    agent.reset(env.unwrapped.state)
    assert agent.details["trained"]["env"] == env_id
    assert agent.details["trained"]["algorithm"] == "ppo"


def test_the_agent_plans_as_the_environment_does_for_its_preferences():
    totals = []
    for mode in ("preference", "counts"):
        env = gym.make(BACKLOG, action_mode=mode, horizon=120)
        policy, _ = make_policy("ppo-effects", env), env.reset(seed=0)
        steps = [env.step(policy()) for _ in range(20)]
        totals.append(sum(step[1] for step in steps))
        assert any(step[4]["courses"].max() >= 0 for step in steps)
    assert totals[0] == pytest.approx(totals[1])


def test_a_policy_that_never_met_a_backlog_books_no_course():
    env = gym.make(BACKLOG)
    policy = make_policy("ppo", env, path=shipped_weights(Effects()))
    env.reset(seed=0)
    who, rest = np.split(policy(), [200])
    assert who.any()
    assert not rest.any()


@pytest.mark.parametrize(
    ("name", "cost"),
    [("rule-policy-1.npz", 1745.814206489), ("backlog-policy-1.npz", 1612.548269646)],
)
def test_a_file_of_format_1_still_acts_the_same(name, cost):
    path = str(FIXTURES / name)
    result = compare([path], BACKLOG, workforces=2, episodes=1, horizon=80, bound_iterations=None)
    assert result.score(path).cost == pytest.approx(cost, rel=1e-9)


def test_bad_files_and_routing_are_refused(tmp_path):
    arrays = {name: np.zeros(shape) for name, shape in SHAPES.items()}
    for change in ({"bias": np.full(NUM_COEFFICIENTS, np.nan)}, {"weights": np.zeros(3)}):
        save_arrays(tmp_path / "bad.npz", KIND, 1, arrays | change)
        with pytest.raises(ValueError, match="damaged"):
            make_agent("ppo", path=tmp_path / "bad.npz")
    with pytest.raises(ValueError, match="holds 'techsched-cell-policy'"):
        make_agent("ppo-effects", path=FIXTURES / "cell-policy-1.npz")
    with pytest.raises(ValueError, match="for scheduling"):
        compare([str(FIXTURES / "rule-policy-1.npz")], "TechRoute-v0", horizon=1, episodes=1)
