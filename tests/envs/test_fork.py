"""A fork is today as it is, with a future that has the right law and none of the true one."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

from techsched_gym import DemandModel, NewHire, NewTaskType, sample_workforce
from techsched_gym.ids import ENV_IDS

SMALL = {"num_technicians": 3, "num_task_types": 3}


def same(a, b):
    return data_equivalence(a, b, exact=True)


def started(env_id, days=0, seed=0, **options):
    routing = {"effort": 20, "customers": (6, 9)} if "Route" in env_id else {}
    env = gym.make(env_id, **{"horizon": 8} | routing | options).unwrapped
    env.reset(seed=seed)
    play(env, days)
    return env


def play(env, days=None):
    """The steps of the myopic policy, by default to the end."""
    days = env.state.days_left if days is None else days
    return [env.step(np.zeros(env.action_space.shape)) for _ in range(days)]


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_today_is_kept_and_the_future_is_new(env_id):
    env = started(env_id, 3)
    undisturbed = copy.deepcopy(env)
    twin, again, other = (env.fork(seed) for seed in (0, 0, 1))
    assert same(twin.state.observation(), env.state.observation())
    future = play(twin)
    assert len(future) == 5
    assert same(future, play(pickle.loads(pickle.dumps(again))))
    truth = play(env)
    assert same(truth, play(undisturbed))
    assert same(env.reset(), undisturbed.reset())
    assert same(future[0][4]["assignment"], truth[0][4]["assignment"])
    for steps in (truth, play(other)):
        assert not same([s[0]["demand"] for s in steps], [s[0]["demand"] for s in future])


def test_a_fork_before_the_first_day_and_after_the_last():
    with pytest.raises(ResetNeeded):
        gym.make("TechSched-v0").unwrapped.fork()
    env = started("TechSchedHidden-v0", 8)
    assert same(env.fork().state.observation(), env.state.observation())
    with pytest.raises(ResetNeeded):
        play(env.fork(), 1)
    with pytest.raises(ValueError, match="seed"):
        env.fork(-1)


def test_a_replayed_log_goes_on_with_the_days_seen():
    log = np.array([[1, 5], [4, 2], *6 * [[9, 9]]])
    other_log = np.vstack([log[:2], 6 * [[9, 0]]])
    twins = [started("TechSched-v0", 1, demand=days).fork(3) for days in (log, other_log)]
    futures = [play(twin) for twin in twins]
    assert same(*futures)
    assert {tuple(step[0]["demand"]) for step in futures[0][:-1]} == {(1, 5), (4, 2)}
    twins[0].reset()
    assert max(step[0]["demand"].max() for step in play(twins[0])) == 5


def test_hidden_curves_leave_no_trace():
    teams = [sample_workforce(3, 3, seed) for seed in (1, 2)]
    log = {"demand": np.full((8, 3), 2), "absence": 0, "turnover": 0.2}
    envs = [started("TechSchedHidden-v0", 0, i, workforce=w, **log) for i, w in enumerate(teams)]
    twins = [env.fork(7) for env in envs]
    assert teams[0].max_rate.tobytes() in pickle.dumps(envs[0])
    assert teams[0].max_rate.tobytes() not in pickle.dumps(twins[0])
    assert twins[0].workforce == twins[1].workforce
    assert same(play(twins[0]), play(twins[1]))


@pytest.mark.parametrize("workforce", [None, sample_workforce(3, 3, 5)])
def test_hidden_curves_are_drawn_from_the_beliefs(workforce):
    env = started("TechSchedHidden-v0", 20, horizon=22, workforce=workforce, turnover=0, **SMALL)
    state = env.state
    gained = state.experience - state.initial_experience
    drawn = [env.fork(seed).workforce for seed in range(300)]
    logs = np.log([w.service_time(w.experience + gained) for w in drawn])
    assert logs.std(axis=0) == pytest.approx(state.uncertainty, rel=0.2)
    assert (abs(logs.mean(axis=0) - np.log(state.service_time)) < state.uncertainty / 2).all()


def test_drift_absence_and_turnover_go_on_from_today():
    demand = DemandModel(drift=1.0, drift_days=2)
    effects = {"absence": 0.4, "absence_days": 5, "turnover": 0.0}
    env = started("TechSchedField-v0", 2, demand=demand, num_task_types=3, **effects)
    today = env.state
    away = ~today.present
    assert 0 < away.sum() < 10
    tomorrow = [play(env.fork(seed), 1)[0][0] for seed in range(300)]

    def contrast(expected):
        return np.log(expected[..., 0] / expected[..., 1])

    moved = contrast(np.array([day["expected_demand"] for day in tomorrow]))
    assert moved.mean() == pytest.approx(0.5**0.5 * contrast(today.expected_demand), abs=0.2)
    assert moved.std() == pytest.approx(1.0, rel=0.15)  # two types, each with a variance of 1/2
    gone = np.array([day["capacity"] == 0 for day in tomorrow])
    assert gone[:, away].mean() == pytest.approx(0.8, abs=0.05)
    assert gone[:, ~away].mean() == pytest.approx(0.2 * 0.4 / 0.6, abs=0.04)

    env = started("TechSchedField-v0", 2, turnover=0.3, num_task_types=2)
    tenure = np.array([play(env.fork(seed), 1)[0][0]["tenure"] for seed in range(100)])
    assert (tenure == 0).mean(axis=0) == pytest.approx(np.full(10, 0.3), abs=0.16)
    assert ((tenure == 0) | (tenure == env.state.tenure + 1)).all()


def test_set_events_keep_their_days_and_a_hire_is_drawn_afresh():
    env = started("TechSched-v0", 1, events=[NewHire(3), NewTaskType(3)])
    mornings = [play(e, 1)[0][0] for e in (env.fork(0), env.fork(1), env)]
    assert len({morning["max_rate"][0, 0] for morning in mornings}) == 3
    assert all(morning["expected_demand"][-1] > 0 for morning in mornings)


def test_given_routing_days_come_once_each_in_a_new_order():
    days = [size * (1 - np.eye(3)) for size in range(1, 9)]
    env = started("TechRoute-v0", 2, instances=days)
    orders = [[step[0]["depot_time"][0] for step in play(e)] for e in (env.fork(0), env)]
    assert orders[0] != orders[1]
    assert sorted(orders[0]) == sorted(orders[1])


def test_a_batch_forks_as_its_environments_do():
    envs = gym.make_vec("TechSchedHidden-v0", 2, horizon=4, **SMALL)
    envs.reset(seed=0)
    envs.step(np.zeros((2, 9)))
    batch, singles = envs.fork(5), [envs.call("fork", 5)[0], envs.call("fork", 6)[1]]
    rewards = np.transpose([batch.step(np.zeros((2, 9)))[1] for _ in range(3)])
    assert rewards.tolist() == [[step[1] for step in play(single)] for single in singles]
    assert envs.state.day == 2
