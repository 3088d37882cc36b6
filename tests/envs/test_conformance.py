"""One suite for every id and every kind of action."""

import copy
import dataclasses
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

import techsched_gym

IDS = [
    name for name, spec in gym.registry.items() if techsched_gym.__name__ in str(spec.entry_point)
]
HORIZON = 4
ROUTING = {"id": "TechRoute-v0", "effort": 50, "customers": (8, 14)}
PROBLEMS = {name: {"id": name} for name in IDS} | {
    "TechRoute-v0": ROUTING,
    "TechRoute-v0 with effects": ROUTING
    | {"interface": "field", "num_technicians": 4, "absence": 0.3, "turnover": 0.2}
    | {"forgetting": 5, "transfer": 0.2, "peer_learning": 0.1},
}
CASES = [*itertools.product(PROBLEMS, ["preference", "counts"])]
CASES += [(name, "price") for name in PROBLEMS if "Route" in name]


@pytest.fixture(params=CASES, ids="-".join)
def settings(request):
    problem, mode = request.param
    return {"action_mode": mode, "horizon": HORIZON, **PROBLEMS[problem]}


@pytest.fixture
def env(settings):
    env = gym.make(**settings)
    env.reset(seed=0)
    env.action_space.seed(0)
    return env


def is_field(env):
    return env.spec.kwargs.get("interface") == "field"


def same(a, b):
    return data_equivalence(a, b, exact=True)


def new_tasks(env, action):
    """The tasks that arrive after a step with this action."""
    open_tasks = env.unwrapped.state.demand
    observation, *_, info = env.step(action)
    return observation["demand"] - (open_tasks - info["assignment"].sum(axis=0))


def test_the_ids():
    variants = ["", "Attrition", "NewTask", "NewHire", "Field", "Hidden", "Backlog"]
    assert {*(f"TechSched{name}-v0" for name in variants), "TechRoute-v0"} <= set(IDS)


def test_gymnasiums_checker_has_no_warning(env):
    with warnings.catch_warnings(action="error"):
        if is_field(env):  # its quantities have no true upper limit
            warnings.filterwarnings("ignore", ".*maximum value is infinity")
        check_env(env.unwrapped, skip_render_check=env.unwrapped.action_mode != "preference")
    assert gym.envs.registration.EnvSpec.from_json(env.spec.to_json()).id == env.spec.id


def test_sb3s_checker_only_notes_the_2d_observations(env):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with pytest.warns(UserWarning, match="unconventional shape") as notes:
        checker.check_env(env)
    assert all("unconventional shape" in str(note.message) for note in notes)


def test_an_episode_keeps_its_spaces_and_types(env):
    kinds = []
    for day in range(1, HORIZON + 1):
        before = env.unwrapped.state
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        assert observation in env.observation_space
        assert same(observation, env.unwrapped.state.observation())
        assert (type(reward), terminated, truncated) == (float, day == HORIZON, False)
        served = info["assignment"].sum(axis=0)
        assert ((getattr(before, "due", before.demand) <= served) & (served <= before.demand)).all()
        assert served.sum() + info.get("waiting", 0) == before.demand.sum()
        if not is_field(env):  # The tests of the effects follow those day by day.
            after = env.unwrapped.state
            assert np.array_equal(after.experience, before.experience + info["assignment"])
        kinds.append({key: (type(value), np.asarray(value).dtype) for key, value in info.items()})
    assert kinds == HORIZON * kinds[:1]
    with pytest.raises(ResetNeeded, match="last day"):
        env.step(env.action_space.sample())
    assert same(observation, env.unwrapped.state.observation())


def test_seeded_twins_and_copies_agree(env, settings):
    twin = gym.make(**settings)
    twin.reset(seed=0)
    others = [twin, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for _ in range(HORIZON):
        action = env.action_space.sample()
        step = env.step(action)
        assert all(same(step, other.step(action)) for other in others)
    start = env.reset()
    assert all(same(start, other.reset()) for other in others)


def test_the_seed_fixes_demand_whatever_the_actions(env, settings):
    twin = gym.make(**settings)
    twin.reset(seed=0)
    for _ in range(HORIZON - 1):
        assert same(*(new_tasks(e, env.action_space.sample()) for e in (env, twin)))
    assert same(env.reset()[0], twin.reset()[0])
    assert not same(env.reset(seed=0)[0]["demand"], twin.reset(seed=1)[0]["demand"])


def test_bad_calls_name_the_cause_and_change_nothing(env):
    twin, good = copy.deepcopy(env), env.action_space.sample()
    bad = [
        (good[:3], "shape"),
        (good * np.nan, "NaN"),
        (good + np.inf, "infinity"),
        ("go", "numbers"),
        (None, "numbers"),
    ]
    if isinstance(env.action_space, gym.spaces.MultiDiscrete):
        bad += [(0 * good - 1, "negative"), (0 * good + 0.5, "whole")]
    env.step(good)
    twin.step(good)
    for action, cause in bad:
        with pytest.raises(ValueError, match=cause):
            env.step(action)
    with pytest.raises(ValueError, match="unknown reset option 'day'"):
        env.reset(seed=5, options={"day": 3})
    assert same(env.step(good), twin.step(good))


@pytest.mark.parametrize("name", ["action_mode", "solver", "nonsense"])
def test_unknown_options_are_refused(settings, name):
    with pytest.raises((ValueError, TypeError), match=name):
        gym.make(**settings | {name: "other"})


def test_what_it_hands_out_cannot_change_it(env):
    twin, action = copy.deepcopy(env), env.action_space.sample()
    state = env.unwrapped.state
    with pytest.raises(ValueError, match="read-only"):
        state.experience[0, 0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.day = 9
    observation, *_, info = env.step(action)
    twin.step(action)
    for array in (*observation.values(), info["assignment"]):
        array[...] = 0
    assert same(env.step(action), twin.step(action))
    assert state.experience.dtype == np.float64
    assert not np.array_equal(state.experience, env.unwrapped.state.experience)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_drawing(problem):
    """The picture does not depend on the kind of action, and a window shows the same picture."""
    window = ["human"] if problem in ("TechSched-v0", "TechRoute-v0") else []
    for mode in ("ansi", "rgb_array", *window):
        env = gym.make(**PROBLEMS[problem], horizon=1, render_mode=mode)
        env.reset(seed=0)
        before = env.render()
        env.step(env.action_space.sample())
        after = pickle.loads(pickle.dumps(env)).render()
        if mode == "ansi":
            assert "Day 1 of 1" in after
            assert "cost by day" in after
        elif mode == "rgb_array":
            assert (after.shape, after.dtype) == (before.shape, np.uint8)
            assert (after != before).any()
        else:
            assert after is None
        env.close()


def test_vector_info_keeps_its_floats_across_resets(env, settings):
    envs = gym.make_vec(num_envs=2, vectorization_mode="sync", **settings)
    first = envs.reset(seed=0)[1]
    infos = [envs.step(envs.action_space.sample())[4] for _ in range(HORIZON + 2)]
    if is_field(env):
        assert first.keys() == infos[HORIZON].keys() == infos[0].keys()
        assert not first.keys() & env.observation_space.keys()
        for key in ("total_service_time", "makespan" if env.unwrapped.has_routes else "overtime"):
            assert first[key].dtype == np.float64
    else:
        assert first == infos[HORIZON] == {}
        assert infos[-1]["service_time"].dtype == np.float64
