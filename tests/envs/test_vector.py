import gc
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from techsched_gym import NewHire, NewTaskType, Replacement, sample_workforce
from techsched_gym.agents import make_agent
from techsched_gym.envs.shaping import ShapeReward, ShapeVectorReward, potential
from techsched_gym.envs.vector import TechSchedVectorEnv
from techsched_gym.ids import SCHEDULING_IDS


def pair(env_id="TechSched-v0", n=3, mode=AutoresetMode.NEXT_STEP, **options):
    native = gym.make_vec(env_id, n, autoreset_mode=mode, **options)
    assert isinstance(native, TechSchedVectorEnv)
    native.action_space.seed(0)
    return native, gym.make_vec(env_id, n, "sync", {"autoreset_mode": mode}, **options)


def agree(envs, method, *args, **kwargs):
    results = [
        getattr(env, method)(
            *args, **{k: v.copy() if k == "options" else v for k, v in kwargs.items()}
        )
        for env in envs
    ]
    assert data_equivalence(*results, exact=True)
    return results[0]


@pytest.mark.parametrize("env_id", SCHEDULING_IDS)
@pytest.mark.parametrize("action_mode", ["preference", "counts"])
def test_it_agrees_with_sync_vector_env_across_episode_ends(env_id, action_mode):
    envs = pair(env_id, action_mode=action_mode, horizon=70)
    assert (envs[0].observation_space, envs[0].action_space) == (
        envs[1].observation_space,
        envs[1].action_space,
    )
    agree(envs, "reset", seed=4)
    for _ in range(150):
        agree(envs, "step", envs[0].action_space.sample())


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("solver", ["auto", "pulp"])
@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechSchedHidden-v0"])
def test_every_autoreset_mode_agrees_when_episodes_are_out_of_step(env_id, mode, solver):
    events = [Replacement(2), NewHire(2, 1), NewTaskType(3)]
    envs = pair(env_id, mode=mode, horizon=3, capacity=5, solver=solver, events=events)
    agree(envs, "reset", seed=[5, 1, 9])
    for step in range(8):
        ended = agree(envs, "step", envs[0].action_space.sample())[2]
        mask = np.array([step == 0, False, False]) | (ended & (mode is AutoresetMode.DISABLED))
        if mask.any():
            agree(envs, "reset", options={"reset_mask": mask})


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechSchedHidden-v0"])
def test_threads_change_nothing(env_id):
    envs = [gym.make_vec(env_id, 100, num_threads=n, horizon=3) for n in (1, 3)]
    agree(envs, "reset", seed=0)
    for _ in range(6):
        agree(envs, "step", envs[0].action_space.sample())


def test_one_bad_action_stops_the_whole_step():
    envs = pair()
    actions = envs[0].action_space.sample()
    with pytest.raises(ResetNeeded):
        envs[0].step(actions)
    agree(envs, "reset", seed=0)
    with pytest.raises(ValueError, match="NaN"):
        envs[0].step(actions * [[1], [1], [np.nan]])
    agree(envs, "step", actions)


def test_memory_does_not_grow_with_episodes():
    envs = gym.make_vec("TechSched-v0", 4, horizon=2)
    envs.reset(seed=0)
    tracemalloc.start()
    used = []
    for _ in range(3):
        for _ in range(300):
            envs.step(envs.action_space.sample())
        gc.collect()
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[2] - used[1] < 20_000


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_shaping_adds_a_constant_to_each_episodes_return(mode):
    native = ShapeVectorReward(gym.make_vec("TechSched-v0", 2, horizon=5, autoreset_mode=mode))
    sync = gym.make_vec(
        "TechSched-v0", 2, "sync", {"autoreset_mode": mode}, [ShapeReward], horizon=5
    )
    first, _ = native.reset(seed=0)
    sync.reset(seed=0)
    added = []
    for _ in range(12):
        actions = native.action_space.sample()
        _, shaped, _, _, info = native.step(actions)
        assert shaped == pytest.approx(sync.step(actions)[1])
        added.append(shaped - info["true_reward"])
    assert sum(added[:5]) == pytest.approx(-potential(first))


def test_the_sb3_adapter_agrees_with_dummy_vec_env():
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    from techsched_gym.train.vec_env import Sb3VecEnv, make_vector_env

    ours = Sb3VecEnv(make_vector_env("TechSched-v0", 3, horizon=3))
    theirs = vec_env.DummyVecEnv(3 * [lambda: gym.make("TechSched-v0", horizon=3)])
    ours.seed(2)
    theirs.seed(2)
    np.testing.assert_equal(ours.reset(), dict(theirs.reset()))
    for actions in np.random.default_rng(0).uniform(-1, 1, (8, 3, 25)):
        np.testing.assert_equal(ours.step(actions), theirs.step(actions))
    with pytest.raises(ValueError, match="autoreset_mode"):
        Sb3VecEnv(gym.make_vec("TechSched-v0", 2))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("observation_mode", "limit"), [("dict", 2), ("flat", 2), ("cells", 4), ("flat", 9)]
)
def test_time_limits_modes_and_options_agree_with_sync(mode, observation_mode, limit):
    envs = pair(mode=mode, horizon=4, max_episode_steps=limit, observation_mode=observation_mode)
    agree(envs, "reset", seed=3, options={"workforce": 1})
    for step in range(7):
        _, _, terminated, truncated, _ = agree(envs, "step", envs[0].action_space.sample())
        due = (terminated | truncated) & (mode is AutoresetMode.DISABLED)
        if (mask := due | [step == 0, False, False]).any():
            agree(envs, "reset", options={"reset_mask": mask, "capacity": 5 + step})


def test_attributes_agree_with_sync():
    envs = pair(action_mode="counts", horizon=3)
    for env in envs:
        env.set_attr("capacity", [5, 6, 7])
        env.set_attr("workforce", 2)
    agree(envs, "reset", seed=[4, 9, 2])
    assert envs[0].np_random_seed == envs[1].np_random_seed == (4, 9, 2)
    for name in ("capacity", "horizon", "action_masks", "episode_count"):
        agree(envs, "get_attr", name)
    agree(envs, "call", "lower_bound", iterations=0)
    assert envs[0].workforce == envs[1].get_attr("workforce")
    with pytest.raises(AttributeError, match="no 'colour'"):
        envs[0].get_attr("colour")
    with pytest.raises(ValueError, match="3 days"):
        envs[0].reset(options={"demand": np.ones((2, 5))})

    agent = make_agent("myopic")
    plans = agent.act(envs[0].state)
    assert np.array_equal(plans, [agent.act(state) for state in envs[1].get_attr("state")])
    assert not envs[0].step(plans)[4]["repaired"].any()
    envs[0].reset(options={"reset_mask": np.array([True, False, False])})
    assert [state.day for state in envs[0].get_attr("state")] == [1, 2, 2]
    with pytest.raises(ValueError, match="different days"):
        _ = envs[0].state


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("vectorization", "observation_mode"),
    [("sync", "dict"), ("vector_entry_point", "dict"), ("vector_entry_point", "flat")],
)
def test_shaping_under_a_time_limit_pays_what_the_single_wrapper_does(
    mode, vectorization, observation_mode
):
    options = {"max_episode_steps": 3, "observation_mode": observation_mode}
    autoreset = {"autoreset_mode": mode}
    how = {"vector_kwargs": autoreset} if vectorization == "sync" else autoreset
    whole = ShapeVectorReward(gym.make_vec("TechSched-v0", 2, vectorization, **how, **options))
    each = gym.make_vec("TechSched-v0", 2, "sync", autoreset, [ShapeReward], **options)
    for envs in (whole, each):
        envs.reset(seed=0)
    for step in range(9):
        actions = whole.action_space.sample()
        _, shaped, _, truncated, _ = whole.step(actions)
        assert shaped == pytest.approx(each.step(actions)[1])
        mask = (truncated & (mode is AutoresetMode.DISABLED)) | [step == 2, False]
        for envs in (whole, each) if mask.any() else ():
            envs.reset(options={"reset_mask": mask})


def test_the_sb3_adapter_passes_on_options_attributes_and_masks():
    contrib = pytest.importorskip("sb3_contrib")
    from techsched_gym.train.vec_env import Sb3VecEnv, make_vector_env

    options = {"action_mode": "counts", "observation_mode": "flat", "tasks_per_day": 4}
    envs = Sb3VecEnv(make_vector_env("TechSched-v0", 2, **options))
    model = contrib.MaskablePPO("MlpPolicy", envs, n_steps=2, batch_size=4, n_epochs=1).learn(4)
    assert model.num_timesteps == 4
    envs.set_attr("workforce", 3)
    envs.set_options([{"capacity": 1}, {"capacity": 2}])
    envs.reset()
    assert [capacity[0] for capacity in envs.get_attr("capacity")] == [1, 2]
    assert envs.get_attr("workforce", 1) == [sample_workforce(5, 5, 3)]


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechRoute-v0"])
def test_no_batch_reports_the_autoreset_mode_of_another(env_id):
    drawn = {"render_mode": "ansi"} if "Route" in env_id else {}
    batches = [gym.make_vec(env_id, 2, "sync", {"autoreset_mode": mode}) for mode in AutoresetMode]
    single = gym.make(env_id).unwrapped
    single.reset(seed=0)
    for written_to in (gym.make(env_id), single.fork()):  # as Gymnasium before 1.4 does
        written_to.metadata["autoreset_mode"] = AutoresetMode.DISABLED
    batches += [gym.make_vec(env_id, 2, autoreset_mode=mode, **drawn) for mode in AutoresetMode]
    assert [batch.metadata["autoreset_mode"] for batch in batches] == [*AutoresetMode] * 2
    assert "autoreset_mode" not in single.metadata | type(single).metadata
