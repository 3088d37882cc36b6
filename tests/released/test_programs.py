"""A program that was written against a release keeps working, with the same results."""

import json
from importlib import import_module

import gymnasium as gym
import pytest
import recorder
from oracles import FIXTURES

from techsched_gym.agents.routing import AssignmentRouter
from techsched_gym.moved import MOVED

RECORDS = [json.loads(path.read_text()) for path in sorted(FIXTURES.glob("release-*.json"))]
EPISODES = [episode for record in RECORDS for episode in record["episodes"]]
INTERNAL = {"slot", "showing"}  # attributes that no manual has named
# The plans of these released episodes were decided by rounding errors, which differ between
# processors. This file has their results with near ties settled by a fixed order.
SETTLED = json.loads((FIXTURES / "settled-episodes.json").read_text())
# The routes of the first release's `route-planner`, which the third release replaced.
FIRST_PLANNERS_DAYS = [
    "7 11 17 8 1 11 13 10 13 5 11 10 2 14 2 4 10 17 16 14 4 0 2 2 11 1",
    "11 2 0 11 10 7 14 10 8 2 1 13 14 1 5 4 17 11 2 5",
    "10 13 11 2 14 1 10 17 14 11 1 14 4 8 2 5 2 10 5 13 11 8",
]
(FIRST_PLANNERS,) = [e for e in RECORDS[0]["episodes"] if e["case"][-1] == "route-planner"]
each_release = pytest.mark.parametrize("record", RECORDS, ids=range(1, len(RECORDS) + 1))


def assert_same_episode(now, was):
    for key in ("spaces", "info", "plans", "proved"):
        assert now[key] == was[key]
    assert now["reward"] == pytest.approx(was["reward"], rel=1e-12)
    assert now["observed"] == pytest.approx(was["observed"], rel=1e-7)


@pytest.mark.parametrize(
    "was", [e for e in EPISODES if e != FIRST_PLANNERS], ids=lambda was: str(was["case"])
)
def test_seeded_episodes(was):
    settled = next((e for e in SETTLED if e["case"] == was["case"]), {})
    env_id, arguments, actor = was["case"]
    if (env_id, actor) == ("TechSched-v0", "learned"):  # That name follows the best trained agent.
        actor = "ppo"
    assert_same_episode(recorder.episode(env_id, arguments, actor), was | settled)


def test_the_environment_scores_stored_routes_as_it_did(monkeypatch):
    days = (list(map(int, day.split())) for day in FIRST_PLANNERS_DAYS)
    replay = AssignmentRouter(lambda _: next(days))
    monkeypatch.setattr(recorder, "make_agent", lambda name, **options: replay)
    assert_same_episode(recorder.episode(*FIRST_PLANNERS["case"]), FIRST_PLANNERS)


def assert_same_calls_work(was):
    now = recorder.parameters(was)
    for name, parameters in was.items():
        positional = [p for p in parameters if p.endswith(":POSITIONAL_OR_KEYWORD")]
        assert now[name][: len(positional)] == positional, name
        assert {p for p in parameters if p.endswith(":KEYWORD_ONLY")} <= set(now[name]), name


def assert_nothing_is_lost(was, now):
    for owner, names in was.items():
        assert set(names) <= set(now[owner]), owner


@each_release
def test_imports_and_their_parameters(record):
    assert_same_calls_work(record["parameters"])


@each_release
def test_training_imports_and_their_parameters(record):
    pytest.importorskip("sb3_contrib")
    assert_same_calls_work(record["training_parameters"])


def assert_same_defaults(was, now):
    for owner, defaults in was.items():
        assert {name: now[owner].get(name) for name in defaults} == defaults, owner


@pytest.mark.parametrize("record", RECORDS[2:], ids=range(3, len(RECORDS) + 1))
def test_arguments_flags_and_ids_keep_their_defaults(record):
    assert_same_defaults(record["defaults"], recorder.defaults(record["defaults"]))
    assert_same_defaults(record["flag_defaults"], recorder.flag_defaults())
    assert record["ids"].items() <= recorder.id_arguments().items()
    pytest.importorskip("stable_baselines3")
    was = record["training_defaults"]
    assert_same_defaults(was, recorder.defaults(was))


@each_release
def test_commands_keep_their_flags(record):
    assert_nothing_is_lost(record["flags"], recorder.flags())


@each_release
def test_commands_keep_their_json_keys(record):
    assert_nothing_is_lost(record["json_keys"], recorder.json_keys(record["json_keys"]))


def test_objects_keep_their_attributes():
    now = recorder.attributes()
    for record in RECORDS[1:]:  # the first release recorded none
        was = {name: set(names) - INTERNAL for name, names in record["attributes"].items()}
        assert_nothing_is_lost(was, now)


def test_every_released_module_can_be_imported():
    pytest.importorskip("sb3_contrib")
    for name in RECORDS[1]["modules"]:  # the only record that lists internal modules
        assert import_module(f"techsched_gym.{name}")


def test_a_module_that_has_moved_is_the_same_one_under_its_old_name():
    from techsched_gym.benchmark.studies.base import Claim
    from techsched_gym.studies import base

    assert Claim is base.Claim


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_every_old_module_name_leads_somewhere(old, new):
    assert import_module(f"techsched_gym.{old}") is import_module(f"techsched_gym.{new}")


def test_a_function_of_the_observation_can_assign_customers():
    env = gym.make("TechRoute-v0", action_mode="assignment")
    observation, _ = env.reset(seed=0)
    agent = AssignmentRouter(lambda seen: seen["task_type"].astype(int) % 3)
    assert (agent.act(env.unwrapped.state) == observation["task_type"] % 3).all()
