"""An editor can complete and check a user's program."""

import re
import shutil
import subprocess
import sys

import pytest
from oracles import ROOT

PROGRAM = """
import techsched_gym as ts
from techsched_gym.agents import Agent, make_agent
from techsched_gym.benchmark import compare
from techsched_gym.envs.scheduling import TechSchedEnv
from techsched_gym.model.state import State

env = TechSchedEnv()
planner: Agent[State] = make_agent("planner")
reveal_type(ts.solve_assignment([[1]], [[1]], [1], 1).cost)  # float
reveal_type(ts.solve_routes([[0]], [[0]]).routes)  # list[list[int]]
reveal_type(ts.lower_bound(ts.sample_workforce(), [[1]], 1))  # float
reveal_type(ts.read_workforce("team.csv").num_technicians)  # int
reveal_type(make_agent("myopic").act(env.state))  # ndarray
reveal_type(make_agent("adp").train(env.problem))  # AdpAgent
reveal_type(compare().score("planner").saving.mean)  # float
ts.solve_assignment([[1]], [[1]], [1])  # Missing positional argument
ts.solve_everything  # has no attribute
make_agent("route-myopic").act(env.state)  # expected "RouteState"
"""
LIBRARIES = "distributed matplotlib numba pandas rich scipy stable_baselines3 torch typer"


def test_mypy_knows_the_public_interface(tmp_path):
    pytest.importorskip("mypy")
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "techsched_gym", tmp_path / "techsched_gym", ignore=skipped)
    for folder in ("agents", "train"):  # as the wheel lays them out
        shutil.copytree(ROOT / folder, tmp_path / "techsched_gym" / folder, ignore=skipped)
    (tmp_path / "user.py").write_text(PROGRAM)
    sections = ",".join(f"{name}.*" for name in LIBRARIES.split())
    (tmp_path / "mypy.ini").write_text(f"[mypy]\n[mypy-{sections}]\nfollow_imports = skip\n")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "user.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    said = dict(re.findall(r"user\.py:(\d+): (.*)", output.replace("builtins.", ""))[::-1])
    expected = {
        str(number): line.partition("  # ")[2]
        for number, line in enumerate(PROGRAM.split("\n"), 1)
        if "  # " in line
    }
    assert said.keys() == expected.keys(), output
    for number, words in expected.items():
        assert words in said[number]
