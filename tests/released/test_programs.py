"""A program that was written against a release keeps working, with the same results."""

import json
from importlib import import_module

import gymnasium as gym
import pytest
import recorder
from oracles import FIXTURES

from techsched_gym.agents.routing import AssignmentRouter
from techsched_gym.moved import MOVED

RECORD = json.loads((FIXTURES / "release-1.json").read_text())


@pytest.mark.parametrize("was", RECORD["episodes"], ids=lambda was: str(was["case"]))
def test_seeded_episodes(was):
    now = recorder.episode(*was["case"])
    for key in ("spaces", "info", "plans", "proved"):
        assert now[key] == was[key]
    assert now["reward"] == pytest.approx(was["reward"], rel=1e-12)
    assert now["observed"] == pytest.approx(was["observed"], rel=1e-7)


def assert_same_calls_work(was, now):
    for name, parameters in was.items():
        positional = [p for p in parameters if p.endswith(":POSITIONAL_OR_KEYWORD")]
        assert now[name][: len(positional)] == positional, name
        assert {p for p in parameters if p.endswith(":KEYWORD_ONLY")} <= set(now[name]), name


def test_imports_and_their_parameters():
    assert_same_calls_work(RECORD["parameters"], recorder.parameters(recorder.IMPORTS))


def test_training_imports_and_their_parameters():
    pytest.importorskip("stable_baselines3")
    now = recorder.parameters(recorder.TRAINING_IMPORTS)
    assert_same_calls_work(RECORD["training_parameters"], now)


@pytest.mark.parametrize("what", ["flags", "json_keys"])
def test_commands_keep_their(what):
    now = getattr(recorder, what)()
    for command, names in RECORD[what].items():
        assert set(names) <= set(now[command]), command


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
