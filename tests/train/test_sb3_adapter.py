"""`Sb3VecEnv` and SB3's `DummyVecEnv`, side by side."""

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("stable_baselines3")

from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from techsched_gym import DeJongWorkforce
from techsched_gym.model.routing import thesis_workforce
from techsched_gym.train.vec_env import Sb3VecEnv, make_vector_env

SMALL = {"num_technicians": 3, "num_task_types": 2, "horizon": 3}
OPTIONS = {
    "TechSched-v0": SMALL,
    "TechSchedBacklog-v0": SMALL | {"tasks_per_day": 12, "max_episode_steps": 2},
    "TechRoute-v0": SMALL | {"customers": (6, 9), "effort": 5, "observation_mode": "flat"},
}
every_id = pytest.mark.parametrize("env_id", OPTIONS)


class Notes(gym.Wrapper):
    """Gives a reset a key that no step has, and a step a nested entry."""

    def reset(self, **arguments):
        observation, info = self.env.reset(**arguments)
        return observation, info | {"fresh": True}

    def step(self, action):
        *rest, info = self.env.step(action)
        return *rest, info | {"_own": 1, "notes": {"name": "day", "cost": {"all": -rest[1]}}}


def twins(env_id, wrapper=None, mode="sync", **options):
    """Ours and theirs, with the same seeds. Ours is a native batch unless there is a wrapper."""
    options = OPTIONS[env_id] | options
    if wrapper:
        same_step = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
        batch = gym.make_vec(env_id, 3, mode, same_step, [wrapper], **options)
    else:
        batch = make_vector_env(env_id, 3, **options)
    wrapper = wrapper or (lambda env: env)
    both = Sb3VecEnv(batch), DummyVecEnv(3 * [lambda: wrapper(gym.make(env_id, **options))])
    for envs in both:
        envs.seed(2)
    return both


def team(env_id, seed):
    if env_id == "TechRoute-v0":
        *traits, experience = thesis_workforce(2, 3).traits
        return DeJongWorkforce(*traits, experience + seed)
    return seed


def comparable(value):
    """The value without the time that an episode took, and with the kind of each number."""
    if isinstance(value, dict):
        return {key: comparable(item) for key, item in value.items() if key != "t"}
    if isinstance(value, list | tuple):
        return [comparable(item) for item in value]
    return value, np.asarray(value).dtype.kind


def assert_same(both, ask):
    ours, theirs = map(ask, both)
    np.testing.assert_equal(comparable(ours), comparable(theirs))
    return ours


def assert_same_episodes(both, steps=4):
    """Resets and steps both, and returns the last `infos` in which an episode ended."""
    assert_same(both, lambda envs: (envs.reset(), envs.reset_infos))
    for actions in np.random.default_rng(0).uniform(-1, 1, (steps, 3, *both[0].action_space.shape)):
        (*_, dones, infos), _ = assert_same(
            both, lambda envs, actions=actions: (envs.step(actions), envs.reset_infos)
        )
        if dones.any():
            ended = infos
    return ended


@every_id
@pytest.mark.parametrize("wrapper", [None, Notes, Monitor])
def test_steps_infos_and_reset_infos(env_id, wrapper):
    both = twins(env_id, wrapper)
    assert "terminal_observation" in assert_same_episodes(both)[0]
    assert assert_same(both, lambda envs: envs.env_is_wrapped(Monitor, 1)) == [wrapper is Monitor]


@every_id
def test_episode_statistics(env_id):
    ours, theirs = twins(env_id)
    episode = assert_same_episodes([VecMonitor(ours), VecMonitor(theirs)], 3)[2]["episode"]

    ours = Sb3VecEnv(gym.wrappers.vector.RecordEpisodeStatistics(twins(env_id)[0].env))
    ours.seed(2)
    theirs = twins(env_id, gym.wrappers.RecordEpisodeStatistics)[1]
    recorded = assert_same_episodes([ours, theirs], 3)[2]["episode"]
    assert (recorded["r"], recorded["l"]) == pytest.approx((episode["r"], episode["l"]))


@pytest.mark.filterwarnings("error")
def test_evaluate_policy_takes_a_monitors_rewards_and_not_a_later_wrappers():
    class Myopic:
        def predict(self, observation, **_):
            return np.zeros((3, 6)), None

    def returns(envs):
        return evaluate_policy(Myopic(), envs, 4, return_episode_rewards=True)[0]

    scaled = twins("TechSched-v0", lambda env: gym.wrappers.ClipReward(Monitor(env), -0.1, 0))
    native = VecMonitor(twins("TechSched-v0")[0])
    assert assert_same(scaled, returns) == pytest.approx(returns(native))


@every_id
def test_options_for_all_and_for_each_with_and_without_seeds(env_id):
    both = twins(env_id)
    first, second = ({"workforce": team(env_id, seed)} for seed in (1, 2))
    for options in ([first, {}, second], second) * 2:
        for envs in both:
            envs.set_options(options)
        assert_same_episodes(both)
    assert_same_episodes(both)


@every_id
@pytest.mark.parametrize("wrapper", [None, Notes])
@pytest.mark.parametrize("indices", [None, 1, [2, 0], [-1], []])
def test_indices(env_id, wrapper, indices):
    both = ours, theirs = twins(env_id, wrapper)
    for envs in both:
        assert not envs.has_attr("label")
        assert envs.has_attr("action_masks")
        envs.env_method("set_wrapper_attr", "workforce", team(env_id, 4), indices=indices)
        envs.set_attr("label", "old")
        envs.set_attr("label", ["new"], indices)
    assert_same_episodes(both)
    assert_same(both, lambda envs: envs.get_attr("label"))
    assert_same(both, lambda envs: envs.get_attr("np_random_seed", indices))
    assert_same(
        both, lambda envs: [ask() for ask in envs.get_attr("unscaled_observation", indices)]
    )
    assert_same(both, lambda envs: envs.env_method("reset", seed=8, indices=indices))
    assert_same(both, lambda envs: envs.step(np.zeros((3, *ours.action_space.shape))))
    ours.set_attr("workforce", team(env_id, 5), indices)
    theirs.env_method("set_wrapper_attr", "workforce", team(env_id, 5), indices=indices)
    assert_same_episodes(both)


def test_what_a_native_batch_cannot_do_is_refused_and_changes_nothing():
    both = ours, _ = twins("TechSched-v0", horizon=None, demand=np.full((3, 2), 4))
    with pytest.raises(ValueError, match="the batch's 3 days, got 9"):
        ours.set_attr("demand", np.full((9, 2), 4), [1, 2])
    with pytest.raises(ValueError, match="horizon cannot be set"):
        ours.set_attr("horizon", 9)
    with pytest.raises(AttributeError, match="step together"):
        ours.env_method("step", np.zeros(6), indices=1)
    assert_same_episodes(both)


def test_options_for_each_after_an_interrupted_step(monkeypatch):
    both = ours, _ = twins("TechSched-v0")
    assert_same_episodes(both)
    with monkeypatch.context() as patch:
        patch.setattr(ours.env, "_observe", lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ours.step(np.zeros((3, 6)))
    for envs in both:
        envs.seed(5)
        envs.set_options([{}, {"capacity": 2}, {}])
    assert_same_episodes(both)


def test_environments_in_other_processes():
    ours, _ = twins("TechSched-v0", Monitor, "async")
    try:
        assert not ours.has_attr("label")
        assert ours.env_is_wrapped(Monitor) == [True] * 3
        ours.set_attr("label", 1)
        assert ours.get_attr("label", [2]) == [1]
        with pytest.raises(ValueError, match="all environments or none"):
            ours.set_attr("label", 2, [0])
    finally:
        ours.close()


def test_pictures():
    both = twins("TechRoute-v0", render_mode="rgb_array")
    assert_same_episodes(both)
    assert assert_same(both, lambda envs: envs.render()).std() > 0
    assert_same(both, lambda envs: (envs.render_mode, envs.metadata["render_fps"]))


def test_text_in_place_of_pictures():
    both = twins("TechSched-v0", render_mode="ansi")
    assert_same_episodes(both)
    assert_same(both, lambda envs: (envs.render(), envs.env_method("render", indices=1)))
    with pytest.warns(UserWarning, match="rgb_array"):
        assert both[0].get_images() == [None] * 3
