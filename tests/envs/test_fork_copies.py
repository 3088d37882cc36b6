"""`fork(copies=n)` has the law of n single forks, although it draws its days in stretches."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import ks_2samp

from techsched_gym import NewHire, NewTaskType, Replacement
from techsched_gym.ids import ENV_IDS

BACKLOG = "TechSchedBacklog-v0"
SMALL = {"num_technicians": 3, "num_task_types": 3}


def started(env_id, days, seed=0, **options):
    routing = {"effort": 20, "customers": (6, 9)} if "Route" in env_id else {}
    env = gym.make(env_id, **{"horizon": 14} | SMALL | routing | options).unwrapped
    env.reset(seed=seed)
    play(env, days)
    return env


def play(env, days):
    return [env.step(np.zeros(env.action_space.shape)) for _ in range(days)]


def rewards(env, days):
    return np.array([step[1] for step in play(env, days)])


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_copies_share_today_and_nothing_of_the_future(env_id):
    env = started(env_id, 2)
    undisturbed, envs = copy.deepcopy(env), env.fork(1, copies=3)
    assert isinstance(envs, type(gym.make_vec(env_id).unwrapped))
    for name, today in env.unscaled_observation().items():
        assert (envs.unscaled_observation()[name] == today).all()
    futures, truth = rewards(envs, 12), rewards(env, 12)
    assert np.array_equal(truth, rewards(undisturbed, 12))
    assert len({*futures.sum(axis=0), truth.sum()}) == 4
    assert env_id == "TechSchedHidden-v0" or (futures[0] == truth[0]).all()
    again = started(env_id, 2).fork(1, copies=3)
    assert np.array_equal(rewards(again, 12), futures)
    assert np.array_equal(rewards(again, 3), rewards(envs, 3))  # after the autoreset


def test_the_copies_do_not_depend_on_the_true_future():
    env, other = (started(BACKLOG, 2, turnover=0.2, noise=0.2) for _ in range(2))
    other.simulator.batch.demand[0, 3:] = other.simulator.backlog.new_tasks[0, 3:] = 1
    other.simulator.staff.away[0, 3:] = other.simulator.batch.has_arrivals[0, 3:] = True
    other.simulator.batch.noise_state[:] = 7
    assert np.array_equal(*(rewards(one.fork(5, copies=4), 12) for one in (env, other)))


def test_every_day_has_the_law_of_a_single_fork():
    events = [NewTaskType(6), NewHire(9, 0), Replacement(11, 1)]
    env = started(BACKLOG, 2, tasks_per_day=9, turnover=0.05, absence=0.3, events=events)
    together = play(env.fork(0, copies=300), 12)
    singles = [play(env.fork(seed), 12) for seed in range(300)]
    for day in (0, 3, 4, 9, 10):  # Stretches end after days 3 and 9.
        for name in ("expected_demand", "backlog", "capacity", "tenure", "max_rate"):
            batch = together[day][0][name].reshape(300, -1)
            single = np.array([steps[day][0][name].ravel() for steps in singles])
            for ours, theirs in ((batch.sum(1), single.sum(1)), (batch[:, -1], single[:, -1])):
                assert ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4, (day, name)
    assert together[-1][2].all()
    assert not together[-1][4]["waiting"].any()


def test_asking_for_a_whole_episode_changes_no_future():
    env = started(BACKLOG, 2, turnover=0.1)
    asked, left = env.fork(0, copies=3), env.fork(0, copies=3)
    first = rewards(asked, 1)
    bounds = asked.call("lower_bound", 0)
    assert asked.fork(0).num_envs == 3
    asked.reset(options={"reset_mask": np.array([False, False, True])})
    later = np.vstack([first, rewards(asked, 11)])
    assert np.array_equal(later[:, :2], rewards(left, 12)[:, :2])
    assert bounds == left.call("lower_bound", 0)
    assert len(set(bounds)) == 3


@pytest.mark.parametrize("days", [0, 13, 14])
@pytest.mark.parametrize("options", [{}, {"demand": np.arange(42).reshape(14, 3) % 5}])
def test_copies_at_either_end_stop_on_the_last_day(days, options):
    envs = started(BACKLOG, days, **options).fork(0, copies=2)
    ends = [step[2].all() for step in play(envs, 15 - days)]
    assert ends == [day == 13 for day in range(days, 15)]


@pytest.mark.parametrize("copies", [0, 2.0, True])
def test_a_wrong_number_of_copies_is_refused(copies):
    with pytest.raises(ValueError, match="copies"):
        started("TechSched-v0", 0).fork(copies=copies)
