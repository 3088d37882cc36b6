"""Hidden curves: the estimates are calibrated, and are all that a policy is given."""

from dataclasses import fields, replace

import gymnasium as gym
import numpy as np
import pytest

from techsched_gym import Workforce, sample_workforce
from techsched_gym.agents import make_agent
from techsched_gym.model.problem import Problem

HIDDEN = "TechSchedHidden-v0"


def twins(seed=0, **options):
    """A hidden episode, and the same one in the open."""
    envs = [gym.make(HIDDEN, action_mode="counts", hidden=h, **options) for h in (True, False)]
    for env in envs:
        env.reset(seed=seed)
    return envs


def coverage(seeds, **options):
    """Of the 90% intervals: for all pairs, and for those at work."""
    agent, inside, at_work = make_agent("myopic"), [], []
    for seed in seeds:
        hidden, told = twins(seed, horizon=80, **options)
        for _ in range(80):
            counts = agent.act(hidden.unwrapped.state)
            assert hidden.step(counts)[1] == told.step(counts)[1]  # the reward is the true one
            believed, truth = hidden.unwrapped.state, told.unwrapped.state
            error = np.log(believed.service_time / truth.service_time)
            inside.append(np.abs(error) < 1.645 * believed.uncertainty)
            at_work.append(counts > 0)
    return np.mean(inside), np.mean(inside, where=at_work)


@pytest.mark.parametrize("options", [{}, {"turnover": 0.02, "transfer": 0.05, "noise": 0.6}])
def test_the_intervals_cover_the_truth(options):
    assert coverage(range(8), **options) == pytest.approx((0.9, 0.9), abs=0.04)


@pytest.mark.parametrize("workforce", [None, sample_workforce(2, 2, seed=1)])
def test_the_curve_covariance_is_that_of_the_curves_which_forks_draw(workforce):
    size = {"num_technicians": 2, "num_task_types": 2, "tasks_per_day": 6, "horizon": 5}
    hidden, told = twins(workforce=workforce, **size)
    for _ in range(3):
        hidden.step(make_agent("myopic").act(hidden.unwrapped.state))
    logs = np.log([team.traits for team in hidden.unwrapped.fork(0, copies=1500).workforce])
    logs -= logs.mean(axis=0)
    covariance = hidden.unwrapped.state.curve_covariance
    spread = np.sqrt(np.einsum("kraa->kra", covariance))
    error = np.einsum("nakr,nbkr->krab", logs, logs) / len(logs) - covariance
    assert (np.abs(error) < 0.12 * spread[..., None] * spread[..., None, :]).all()
    assert np.array_equal(told.unwrapped.state.curve_covariance, np.zeros((2, 2, 3, 3)))


def test_a_given_workforce_is_learned_in_its_own_unit():
    drawn = sample_workforce(10, 20, seed=1)
    minutes = replace(drawn, max_rate=drawn.max_rate / np.geomspace(20, 900, 20))
    assert min(coverage(range(2), workforce=minutes, capacity=480)) > 0.85


def test_the_estimate_is_the_posterior_that_sampling_finds():
    sizes = {"num_technicians": 1, "num_task_types": 1, "demand": [[3]] * 12, "capacity": 9}
    env, _ = twins(absence=0, turnover=0, forgetting=None, **sizes)
    many = sample_workforce(500, 400, seed=5)
    weight = np.ones((500, 400))
    for day in range(12):
        seen = env.step([3])[0]["observed_time"].item()
        variance = np.log1p(np.expm1(0.09) / 3)
        miss = np.log(seen / many.service_time(many.experience + 3 * day)) + variance / 2
        weight *= np.exp(-(miss**2) / variance / 2)
    times = many.service_time(many.experience + 36)
    mean = np.average(times, weights=weight)
    spread = np.average((times / mean - 1) ** 2, weights=weight) ** 0.5
    assert env.unwrapped.state.service_time.item() == pytest.approx(mean, rel=0.015)
    assert env.unwrapped.state.uncertainty.item() == pytest.approx(spread, rel=0.15)


def test_nothing_given_to_a_policy_depends_on_curves_that_were_never_timed():
    first = sample_workforce(3, 4, seed=0)
    second = Workforce(*first.traits * np.array([[1], [1], [50]]))  # the third person differs
    options = {"absence": 0, "turnover": 0, "peer_learning": 0.1}
    envs = [twins(workforce=team, **options)[0] for team in (first, second)]
    assert envs[0].observation_space == envs[1].observation_space
    for day in range(10):
        states = [env.unwrapped.state for env in envs]
        for field in fields(states[0]):
            assert np.array_equal(*(getattr(state, field.name) for state in states)), field.name
        counts = np.zeros((3, 4))
        counts[day % 2] = states[0].demand
        np.testing.assert_equal(*(env.step(counts) for env in envs))


def test_the_adp_is_not_trained_on_the_hidden_curves():
    problems = [Problem(workforce=sample_workforce(seed=s), hidden=True, horizon=3) for s in (0, 1)]
    assert np.array_equal(*(make_agent("adp").train(problem, 2).slopes for problem in problems))
