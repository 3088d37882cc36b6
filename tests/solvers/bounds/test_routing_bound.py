"""The lower bound on a routing episode, against brute force and cases that are solved on paper."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from routing_oracle import best_total, play, tiny_episode

from techsched_gym import DeJongWorkforce
from techsched_gym.benchmark import compare
from techsched_gym.benchmark.evaluation import episode_seeds
from techsched_gym.solvers.bounds.experience_limit import ExperienceLimit

ID = "TechRoute-v0"
SMALL = {"num_technicians": 3, "customers": (4, 8), "horizon": 4, "effort": 100}
EFFECTS = {"forgetting": 3, "transfer": 0.2, "peer_learning": 0.1, "absence": 0.3, "turnover": 0.3}


def started(**options):
    env = gym.make(ID, action_mode="assignment", **options).unwrapped
    env.reset(seed=0)
    return env


def test_the_bound_is_below_the_optimum_and_usually_near_it():
    shares = []
    for seed in range(120):
        env, effects = tiny_episode(seed)
        simple, full = env.lower_bound(0), env.lower_bound()
        best = best_total(play(env), **effects)
        assert max(simple, full) <= best, seed
        shares.append(full / best)
    assert np.median(shares) > 0.8


@pytest.mark.parametrize("seed", range(30))
def test_nobody_is_quicker_than_their_limit(seed):
    env, _ = tiny_episode(seed)
    limit, total = ExperienceLimit(env.problem), 0.0
    for day in env.simulator.episodes[0].all_days():
        for k, traits in day.hires.items():
            limit.hire(k, traits, total)
        state = env.state
        assert (limit.service_times(np.array([total])) <= state.service_time * (1 + 1e-9)).all()
        limit.add_day(state.demand, 0.0, total)
        total -= env.step(np.zeros(len(day.task_type), int))[1]


@pytest.mark.parametrize(
    ("options", "best"),
    [
        ({}, 3 * 7 + 12 + 6 + 4),
        ({"return_to_depot": False}, 3 * 3 + 12 + 6 + 4),
        ({"objective": "travel"}, 3 * 7),
        ({"objective": "service"}, 12 + 6 + 4),
        ({"forgetting": 1}, 3 * 7 + 12 + 6 + 12 / 2.5),
    ],
)
def test_one_customer_a_day_is_bounded_exactly(options, best):
    team, day = DeJongWorkforce([[0]], [[12]], [[1]], [[1]]), np.array([[0, 3], [4, 0]])
    bound = started(workforce=team, instances=[day] * 3, **options).lower_bound()
    assert best * (1 - 1e-5) < bound <= best


def test_a_policy_that_loses_time_in_order_to_learn_does_not_beat_the_bound():
    team = DeJongWorkforce([[10], [0]], [[0], [30]], [[0], [8]], [[1], [1]])
    env = started(workforce=team, customers=(1, 1), horizon=8, objective="service")
    bound, best = env.lower_bound(), best_total(play(env))
    assert best == pytest.approx(30, abs=0.2)  # The myopic policy pays 80.
    assert 0.6 * best < bound <= best


@pytest.mark.parametrize("scale", [0, 1e-9, 1e9])
def test_the_bound_scales_with_the_unit_of_time_and_allows_empty_days(scale):
    def bound(unit):
        ones, travel = np.ones((2, 2)), np.random.default_rng(0).random((6, 6))
        team = DeJongWorkforce(unit * ones, unit * ones, ones, ones)
        days = [unit * travel, np.zeros((1, 1))] * 2
        return started(workforce=team, instances=days, transfer=0.2).lower_bound()

    assert bound(scale) == pytest.approx(scale * bound(1), rel=1e-4, abs=0)


def test_the_bound_sees_the_days_of_its_own_episode_even_in_a_fork_of_a_fork():
    days = [np.random.default_rng(n).random((n, n)) for n in range(3, 7)]
    env, states = started(instances=days, horizon=7, **EFFECTS), []
    for forks in ([], [1, 2], [], [3]):
        for seed in forks:
            env = env.fork(seed)
        states.append(env.state)
        env.step(np.zeros(len(env.state.task_type), int))
    bound, known = env.lower_bound(), list(env.simulator.episodes[0].all_days())
    for t, (day, state) in enumerate(zip(known, states + play(env), strict=True)):
        np.testing.assert_equal(day[:3], (state.travel, state.task_type, state.present))
        assert list(day.hires) == (np.flatnonzero(state.tenure == 0).tolist() if t else [])
    assert env.lower_bound() == bound


def test_a_vector_environment_bounds_each_episode():
    envs = gym.make_vec(ID, num_envs=2, **SMALL)
    envs.reset(seed=[1, 0])
    first, second = envs.call("lower_bound")
    assert first != second == started(**SMALL).lower_bound()


def test_bad_calls_are_refused():
    with pytest.raises(ResetNeeded):
        gym.make(ID).unwrapped.lower_bound()
    with pytest.raises(ValueError, match="iterations"):
        started(**SMALL).lower_bound(-1)


def test_a_comparison_has_each_episodes_bound():
    result = compare(["planner"], ID, episodes=2, seed=0, **SMALL, **EFFECTS)
    env = started(**SMALL, **EFFECTS)
    for seed, bound in zip(episode_seeds(0, 0, 2), result.bounds, strict=True):
        env.reset(seed=seed)
        assert bound == env.lower_bound()
    above = 100 * (result.traces["planner"].time.sum(axis=1) / result.bounds - 1)
    assert result.score("planner").gap.mean == pytest.approx(above.mean())
    assert above.min() > 0


def test_a_workforce_with_its_own_curve_is_compared_without_a_bound():
    class Quicker(DeJongWorkforce):
        def service_time(self, experience=None):
            return super().service_time(experience) / 2

    with pytest.warns(UserWarning, match="De Jong's curve"):
        result = compare(["myopic"], ID, workforce=Quicker(*np.ones((4, 3, 2))), **SMALL)
    assert "De Jong's curve" in result.bound_left_out
    assert result.bounds is None


def test_the_command_honours_its_bound_option(cli):
    command = ["benchmark", "--env", ID, "--agent", "myopic", "--horizon", 3, "--episodes", 1]
    command += ["--effort", 100]
    none, simple, quick = (
        json.loads(cli(*command, "--json", "--bound", name).stdout)["lower_bound"]
        for name in ("none", "simple", "quick")
    )
    assert none is None
    assert 0 < simple < quick
    assert "above bound %" in cli(*command).stdout
