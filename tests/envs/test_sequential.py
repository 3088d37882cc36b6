"""One task at a time: the masks against brute force, and the rewards against the wrapped id's."""

import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

from techsched_gym import sample_workforce
from techsched_gym.agents import make_policy
from techsched_gym.envs.sequential import OneTaskAtATime
from techsched_gym.envs.wrapped import fork
from techsched_gym.ids import SCHEDULING_IDS

BACKLOG = "TechSchedBacklog-v0"
SMALL = {"num_technicians": 3, "num_task_types": 3, "tasks_per_day": 6, "horizon": 6}
UNEVEN = sample_workforce(3, 3).changed(qualified=np.array([[1, 1, 0], [0, 1, 1], [1, 0, 0]]))
CASES = [
    *((env_id, {"horizon": 2}) for env_id in SCHEDULING_IDS),
    ("TechSched-v0", SMALL | {"capacity": 1.0}),
    ("TechSchedHidden-v0", SMALL | {"overtime": "least", "capacity": 1.0, "absence": 0.3}),
    (BACKLOG, SMALL | {"workforce": UNEVEN, "absence": 0.3, "action_mode": "counts"}),
    (BACKLOG, SMALL | {"overtime": "least", "capacity": 1.5, "observation_mode": "flat"}),
    (BACKLOG, SMALL | {"due_days": None, "observation_mode": "cells"}),
    (BACKLOG, SMALL | {"course_gain": 0, "tasks_per_day": 0}),
    ("TechSched-v0", {"demand": [[0, 0], [2, 1], [0, 0]]}),
]


def play(env, choose, seed=0):
    """Returns each day's total reward and its info."""
    observation, _ = env.reset(seed=seed)
    days, total, terminated = [], 0.0, False
    while not terminated:
        assert observation in env.observation_space
        observation, reward, terminated, _, info = env.step(choose())
        total += reward
        if info:
            days.append((total, info))
            total = 0.0
    return days


@pytest.mark.parametrize(("env_id", "options"), CASES)
def test_masked_actions_need_no_repair_and_cost_what_the_id_says(env_id, options):
    env, rng = OneTaskAtATime(gym.make(env_id, **options)), np.random.default_rng(0)
    days = play(env, lambda: rng.choice(np.flatnonzero(env.action_masks())))
    plain = gym.make(env_id, **options | {"action_mode": "counts"})
    plain.reset(seed=0)
    assert len(days) == plain.unwrapped.horizon
    for total, info in days:
        action = np.append(info["assignment"], info.get("courses", np.zeros(0, int)) + 1)
        assert total == pytest.approx(plain.step(action)[1], abs=1e-9)
        assert not info["repaired"]


@pytest.mark.parametrize(("env_id", "options"), CASES[-7:])
def test_actions_that_ignore_the_mask_still_finish_every_day(env_id, options):
    env = OneTaskAtATime(gym.make(env_id, **options))
    env.action_space.seed(0)
    assert len(play(env, env.action_space.sample)) == env.unwrapped.horizon


def test_an_impossible_action_is_reported_as_a_repair():
    env = OneTaskAtATime(gym.make("TechSched-v0", workforce=UNEVEN, demand=[[0, 0, 1]]))
    ((_, info),) = play(env, lambda: 0)
    assert (info["repaired"], info["assignment"][1, 2]) == (True, 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_mask_is_exactly_the_choices_that_keep_the_least_overtime(seed):
    rng = np.random.default_rng(seed)
    env = OneTaskAtATime(gym.make("TechSched-v0", **SMALL, capacity=rng.uniform(0.7, 1.4)))
    env.reset(seed=seed)
    state = env.unwrapped.state
    types = np.repeat(np.arange(3), state.demand.astype(int))
    plans = np.array(list(itertools.product(range(3), repeat=6)))
    loads = [(state.service_time[k, types] * (plans == k)).sum(axis=1) for k in range(3)]
    overtime = (np.transpose(loads) - state.capacity).clip(0).sum(axis=1)
    best = plans[overtime <= overtime.min() + 1e-9]
    for task in range(6):
        assert set(np.flatnonzero(env.action_masks())) == set(best[:, task])
        env.step(chosen := rng.choice(best[:, task]))
        best = best[best[:, task] == chosen]


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechSchedHidden-v0", BACKLOG])
def test_make_policy_gives_the_planners_plan_step_by_step(env_id):
    options = SMALL | {"horizon": 40}
    env = OneTaskAtATime(gym.make(env_id, **options))
    plain = gym.make(env_id, action_mode="counts", **options)
    policy, whole_day = make_policy("planner", env), make_policy("planner", plain)

    def choose():
        action = policy()
        assert env.action_masks()[action]
        assert action in env.action_space
        return action

    plain.reset(seed=0)
    days = play(env, choose)
    for total, info in days:
        _, reward, _, _, expected = plain.step(whole_day())
        assert total == pytest.approx(reward)
        assert np.array_equal(info["assignment"], expected["assignment"])
    assert env_id != BACKLOG or any((info["courses"] >= 0).any() for _, info in days)


def test_make_policy_serves_a_vector_of_wrapped_environments():
    envs = gym.make_vec(BACKLOG, 2, "sync", wrappers=[OneTaskAtATime], **SMALL)
    policy, single = make_policy("myopic", envs), OneTaskAtATime(gym.make(BACKLOG, **SMALL))
    alone = make_policy("myopic", single)
    envs.reset(seed=0), single.reset(seed=1)
    for _ in range(30):
        assert envs.step(policy())[1][1] == single.step(alone())[1]


def test_it_passes_gymnasiums_check_and_can_be_copied_in_the_middle_of_a_day():
    env = OneTaskAtATime(gym.make(BACKLOG, **SMALL, observation_mode="flat"))
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(env, skip_render_check=True)
    env.reset(seed=0)
    env.step(3)
    copies = [env, pickle.loads(pickle.dumps(env)), fork(env, seed=1)]
    assert len({copy.step(5)[1] for copy in copies}) == 1


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="scheduling environment"):
        OneTaskAtATime(gym.make("TechRoute-v0"))
    env = OneTaskAtATime(gym.make("TechSched-v0", horizon=1, tasks_per_day=1))
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    for action in (5, -1, 0.5, [0, 1], None):
        with pytest.raises(ValueError, match="integer from 0 to 4"):
            env.step(action)
    assert env.step(0)[2]
    with pytest.raises(ResetNeeded):
        env.step(0)
