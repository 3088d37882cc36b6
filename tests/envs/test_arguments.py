"""An environment's arguments after it is made: reset options, attributes and the spec."""

import dataclasses
import warnings
from dataclasses import fields
from inspect import signature

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from techsched_gym import DemandModel, NewHire, NewTaskType, Replacement, sample_workforce
from techsched_gym.agents import make_agent
from techsched_gym.console.options import ENV_OPTIONS
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.model.effects import Effects
from techsched_gym.model.routing import RoutingDay, thesis_workforce

TEAM = sample_workforce(5, 5, 9)
LOG = np.arange(15).reshape(3, 5)
JOBS = pd.DataFrame({"date": ["2024-03-04", "2024-03-05", "2024-03-05"], "task_type": list("aab")})
MATRIX = 1 - np.eye(4)
ROUTE = {"id": "TechRoute-v0", "effort": 20, "customers": (6, 9)}
ROUTERS = dataclasses.replace(thesis_workforce(), experience=np.full((18, 5), 9.0))
SMALL = {"num_technicians": 5, "num_task_types": 5}


def episode(env, **options):
    steps = [env.reset(seed=3, options=options)]
    while len(steps) == 1 or not steps[-1][2]:
        steps.append(env.step(np.zeros(env.action_space.shape)))
    return steps


def same(a, b):
    return data_equivalence(a, b, exact=True)


CHANGES = [
    ({"id": "TechSched-v0"}, {"workforce": TEAM}),
    ({"id": "TechSched-v0"}, {"workforce": 4, "capacity": [9, 8, 7, 6, 5]}),
    ({"id": "TechSched-v0", "workforce": TEAM}, {"workforce": None}),
    ({"id": "TechSched-v0"}, {"demand": LOG}),
    ({"id": "TechSched-v0"}, {"demand": DemandModel(mix=[5, 4, 3, 2, 1])}),
    ({"id": "TechSched-v0", "events": [NewTaskType(2)]}, {"workforce": TEAM}),
    ({"id": "TechSchedHidden-v0", **SMALL}, {"workforce": TEAM, "demand": LOG, "capacity": 3}),
    (ROUTE, {"workforce": ROUTERS}),
]


@pytest.mark.parametrize(("base", "changes"), CHANGES)
def test_a_reset_option_is_that_argument_for_one_episode(base, changes):
    env = gym.make(**base, horizon=4)
    usual, changed = episode(env), episode(env, **changes)
    assert same(changed, episode(gym.make(**base | changes, horizon=4)))
    assert not same(changed, usual)
    assert same(episode(env), usual)


@pytest.mark.parametrize(("base", "changes"), CHANGES)
def test_an_attribute_is_that_argument_from_the_next_reset(base, changes):
    env, wanted = gym.make(**base, horizon=4), episode(gym.make(**base | changes, horizon=4))
    for name, value in changes.items():
        env.set_wrapper_attr(name, value)
    assert same(episode(env), wanted)
    assert same(episode(env), wanted)
    assert same(episode(gym.make(env.unwrapped.spec)), wanted)


@pytest.mark.parametrize(
    ("base", "changes", "cause"),
    [
        ({"id": "TechSched-v0"}, {"workforce": sample_workforce(4, 5)}, r"\(5, 5\), got \(4, 5\)"),
        ({"id": "TechSched-v0"}, {"demand": LOG[:, :2]}, "shape"),
        ({"id": "TechSched-v0"}, {"capacity": -1}, "negative"),
        ({"id": "TechSched-v0", "action_mode": "counts"}, {"demand": 9 * LOG}, "ends at 50"),
        (
            {"id": "TechSched-v0", "workforce": TEAM},
            {"workforce": dataclasses.replace(TEAM, task_types="43210")},
            "order",
        ),
        (ROUTE, {"workforce": thesis_workforce(2)}, "another size"),
        (ROUTE, {"capacity": 3}, "choose from workforce"),
    ],
)
def test_a_bad_option_changes_nothing(base, changes, cause):
    env, twin = gym.make(**base), gym.make(**base)
    for one in (env, twin):
        one.reset(seed=0)
    with pytest.raises(ValueError, match=cause):
        env.reset(seed=1, options=changes)
    action = env.action_space.sample()
    assert same(env.step(action), twin.step(action))
    assert same(env.reset(), twin.reset())


def test_an_episodes_workforce_can_be_given_back():
    env = gym.make("TechSchedNewTask-v0")
    first, _ = env.reset(seed=0)
    again, _ = env.reset(seed=1, options={"workforce": env.unwrapped.workforce})
    assert same(first["service_time"], again["service_time"])


@pytest.mark.parametrize(
    "arguments",
    [
        {"events": [Replacement(2, 1), NewHire(2, 1), NewTaskType(3, 2.0)]},
        {"demand": DemandModel(mix=[5, 4, 3, 2, 1], poisson=True, drift=0.3)},
        {"workforce": dataclasses.replace(TEAM, qualified=1 - np.eye(5), technicians="abcde")},
        {"demand": LOG, "capacity": np.arange(5.0), "transfer": np.full((5, 5), 1.0)},
        {"demand": JOBS, "workforce": np.int64(3)},
        ROUTE | {"workforce": ROUTERS, "instances": MATRIX},
        ROUTE | {"instances": [MATRIX, RoutingDay(2 * MATRIX, np.ones((4, 2)))]},
        ROUTE | {"instances": RoutingDay(MATRIX)},
    ],
)
def test_the_spec_comes_back_from_json(arguments):
    env = gym.make(**{"id": "TechSched-v0", "horizon": 4} | arguments)
    spec = EnvSpec.from_json(env.spec.to_json())
    assert same(episode(gym.make(spec)), episode(env))
    assert gym.make(spec).spec.to_json() == env.spec.to_json()
    for name in arguments.keys() - {"id"}:
        assert type(env.spec.kwargs[name]) is type(arguments[name])


def test_a_batchs_spec_and_a_path_come_back(tmp_path):
    JOBS.to_csv(log := tmp_path / "jobs.csv", index=False)
    mode = gym.vector.AutoresetMode.SAME_STEP
    envs = gym.make_vec("TechSched-v0", 2, demand=log, events=[NewHire(2)], autoreset_mode=mode)
    spec = EnvSpec.from_json(envs.spec.to_json())
    assert spec == envs.spec
    assert same(gym.make_vec(spec).reset(seed=0), envs.reset(seed=0))


@pytest.mark.parametrize("kind", [np.int64, np.float32])
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_counts_in_place_of_preferences_are_warned_of_once(make, kind):
    env, agent = make("TechSched-v0"), make_agent("myopic")
    with warnings.catch_warnings(record=True, action="always") as notes:
        env.reset(seed=0)
        env.step(3.3 * env.action_space.sample())
        assert not notes
        for _ in range(2):
            env.reset(seed=0)
            env.step(agent.act(env.unwrapped.state).astype(kind))
    assert ['action_mode="counts"' in str(note.message) for note in notes] == [True]


def test_action_masks_allow_just_what_needs_no_other_technician():
    able = np.random.default_rng(0).random((18, 5)) < 0.4
    team = dataclasses.replace(ROUTERS, qualified=able)
    env = gym.make(**ROUTE, workforce=team, action_mode="assignment").unwrapped
    env.reset(seed=1)
    masks = env.action_masks().reshape(9, 18)
    allowed = masks.argmax(axis=1)
    assert masks.any(axis=1).all()
    for k in range(18):
        assert env.fork(0).step([k, *allowed[1:]])[4]["repaired"] != masks[0, k]

    team = dataclasses.replace(TEAM, qualified=1 - np.eye(5))
    env = gym.make("TechSched-v0", workforce=team, action_mode="counts").unwrapped
    demand = env.reset(seed=0)[0]["demand"]
    assert np.array_equal(
        env.action_masks().reshape(5, 5, 51).sum(axis=2), 1 + demand * team.qualified
    )


def test_every_effect_is_a_keyword_and_an_option():
    effects = {field.name for field in fields(Effects)}
    assert effects <= signature(TechSchedEnv).parameters.keys()
    assert effects <= ENV_OPTIONS.keys()
