"""What goes wrong between processes: imports, workers and forks."""

import multiprocessing
import os
import tomllib

import gymnasium as gym
import numpy as np
import pytest
from oracles import ROOT, python

from techsched_gym import extras


def test_highs_waits_until_a_day_needs_it_and_fitting_loads_no_benchmark():
    code = """
import sys
from techsched_gym.service import fit
print("techsched_gym.benchmark" in sys.modules)
from techsched_gym import lower_bound, solve_assignment, solve_routes, studies
from techsched_gym.benchmark import compare
from techsched_gym.service import plan
compare(["planner"], workforces=1, horizon=3)
print("highspy" in sys.modules)
"""
    assert python(code).split() == ["False", "False"]


def test_imports_stay_light():
    code = """
import sys, gymnasium, techsched_gym
heavy = lambda: sorted({"highspy", "numba", "torch", "pandas", "matplotlib"} & set(sys.modules))
print(heavy())
import techsched_gym.cli
print(heavy())
from techsched_gym.agents import make_agent
env = gymnasium.make("TechSched-v0", render_mode="rgb_array")
env.step(make_agent("ppo").predict(env.reset()[0]))
print(heavy())
"""
    assert python(code).splitlines() == ["[]", "[]", "['numba']"]


@pytest.mark.parametrize("context", multiprocessing.get_all_start_methods())
@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechRoute-v0"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_worker_processes_give_the_same_steps(context, env_id):
    options = {"solver": "pulp"} if "Sched" in env_id else {"effort": 10}
    rewards = []
    for mode, extra in [
        ("sync", {}),
        ("async", {"context": context}),
    ]:  # so HiGHS has run before a fork
        envs = gym.make_vec(env_id, 2, mode, extra, **options)
        envs.reset(seed=0)
        rewards.append(envs.step(np.zeros(envs.action_space.shape))[1].tolist())
        envs.close()
    assert rewards[0] == rewards[1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_threads_work_after_a_fork_and_a_fresh_worker_can_name_the_id():
    code = """
import multiprocessing, gymnasium
envs = gymnasium.make_vec("techsched_gym:TechSched-v0", 400, num_threads=2)
envs.reset(seed=0)
step = lambda: envs.step(envs.action_space.sample())
step()
child = multiprocessing.get_context("fork").Process(target=step, daemon=True)
child.start()
child.join(120)
print(child.exitcode)
"""
    assert python(code) == "0"


@pytest.mark.parametrize(
    "arguments", [["train", "ppo"], ["train", "td3"], ["benchmark", "--agent", "model.zip"]]
)
def test_without_the_extra_the_message_says_what_to_install(cli, monkeypatch, arguments):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    assert 'pip install "techsched-gym[train]"' in cli(*arguments, status=2).stderr


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        f for top in ("techsched_gym", "agents", "train") for f in (ROOT / top).rglob("__init__.py")
    ]
    names = {".".join(file.parent.relative_to(ROOT).parts) for file in found}
    assert {name.removeprefix("techsched_gym.") for name in listed} == {
        name.removeprefix("techsched_gym.") for name in names
    }
