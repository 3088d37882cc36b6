"""What a release gives its users: seeded episodes, imports, flags and JSON keys.

`python tests/released/recorder.py FILE` writes the record of the installed package. Each record in
the fixtures was written by its own release, and is never written again.
"""

import contextlib
import inspect
import json
import sys
import tempfile
import zlib
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import typer
from typer.testing import CliRunner

from techsched_gym.agents import make_agent
from techsched_gym.cli import app

SCHEDULING_IDS = ["TechSched-v0", "TechSchedAttrition-v0", "TechSchedNewTask-v0"]
AGENTS = ["random", "myopic", "lookahead", "adp", "planner", "ppo"]
ROUTERS = ["route-myopic", "route-no-learning", "route-no-traits", "route-planner"]
TIGHT = [{"capacity": 5}, {"capacity": 4}, {"num_task_types": 13, "capacity": 5}]
TIGHT += [{"num_task_types": 20}]
ROUTING = {"horizon": 3, "effort": 200, "customers": [20, 30]}
# The id, its options, and an agent's name or the kind of random action.
EPISODES = [
    *([i, {}, actor] for i in SCHEDULING_IDS for actor in [*AGENTS, "preference", "counts"]),
    *(["TechSched-v0", options, a] for options in TIGHT for a in ["myopic", "lookahead"]),
    *(["TechSched-v0", options | {"horizon": 40}, "preference"] for options in TIGHT),
    *(["TechRoute-v0", ROUTING, actor] for actor in [*ROUTERS, "preference", "assignment"]),
]
IMPORTS = {
    "": "DeJongWorkforce DemandModel NewTaskType Replacement Workforce sample_workforce "
    "lower_bound solve_assignment solve_routes read_routing_file read_workforce read_demand",
    ".agents": "Agent make_agent",
    ".benchmark": "Comparison compare",
    ".benchmark.studies": "make_study reproduce",
    ".envs.routing": "TechRouteEnv",
    ".envs.scheduling": "TechSchedEnv",
    ".envs.shaping": "ShapeReward ShapeVectorReward",
    ".envs.vector": "TechSchedVectorEnv",
    ".service": "DayPlan Fit fit plan",
    ".service.synthetic": "simulate_log",
    ".solvers.mip": "DayModel",
}
TRAINING_IMPORTS = {
    ".train.policy": "CellFeatures CellPolicy CellTD3Policy export_policy",
    ".train.vec_env": "Sb3VecEnv make_vector_env",
}
LOG = "date,technician,task_type,duration\n" + "".join(
    f"2024-03-{day:02},{name},pump,{pace * (1 + 2 / day):.3f}\n"
    for day in range(1, 21)
    for name, pace in [("Ana", 1.0), ("Bo", 1.1)]
)
COMMANDS = [
    "example out",
    "fit jobs.csv -o team.csv",
    "plan team.csv tasks.csv --capacity 8 --horizon 5",
    "plan team.csv tasks.csv --capacity 8 --depot 0,0",
    "benchmark --agent lookahead --horizon 3 --workforces 2",
    "benchmark --env TechRoute-v0 --agent planner --horizon 1 --effort 10 --episodes 2",
    "train adp --iterations 1 --horizon 3",
]


def episode(env_id, options, actor):
    """The spaces, and digests of all that the steps return."""
    explicit = "assignment" if "Route" in env_id else "counts"
    fixed = {"workforce": 2} if actor == "adp" else {}
    mode = "preference" if actor == "preference" else explicit
    env = gym.make(env_id, action_mode=mode, **options, **fixed)
    observation, reset_info = env.reset(seed=7)
    rng, agent = np.random.default_rng(7), None
    if actor in AGENTS + ROUTERS:
        agent = make_agent(actor, **({"effort": 200} if actor in ROUTERS else {}))
        if actor == "adp":
            agent.train(env.unwrapped.problem, 20)
        agent.reset(env.unwrapped.state)
    observed = {key: float(value.sum(dtype=float)) for key, value in observation.items()}
    reward, plans, proved = 0.0, 0, True
    for _ in range(env.unwrapped.horizon):
        if agent:
            action = agent.act(env.unwrapped.state)
        elif actor == "preference":
            action = rng.uniform(-1, 1, env.action_space.shape)
        else:
            action = rng.integers(0, 5, env.action_space.shape)
        observation, earned, _, _, info = env.step(action)
        reward, proved = reward + earned, proved and info.get("optimal", True)
        plans = zlib.crc32(info["assignment"].astype("<i8").tobytes(), plans)
        for key, value in observation.items():
            observed[key] += float(value.sum(dtype=float))
    return {
        "spaces": zlib.crc32(f"{env.observation_space} {env.action_space}".encode()),
        "info": [list(reset_info), sorted(info)],
        "plans": plans,
        "proved": proved,
        "reward": reward,
        "observed": observed,
    }


def parameters(imports):
    """For each name, its parameters in order, as `name:kind`."""
    return {
        f"techsched_gym{module}:{name}": [
            f"{p.name}:{p.kind.name}"
            for p in inspect.signature(
                resolve_name(f"techsched_gym{module}:{name}")
            ).parameters.values()
        ]
        for module, names in imports.items()
        for name in names.split()
    }


def flags(command=None, path=""):
    command = command or typer.main.get_command(app)
    found = {path: sorted(flag for p in command.params for flag in p.opts + p.secondary_opts)}
    for name, below in getattr(command, "commands", {}).items():
        found |= flags(below, f"{path} {name}".strip())
    return found


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def json_keys():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("jobs.csv").write_text(LOG)
        Path("tasks.csv").write_text("task_id,task_type,x,y\n1,pump,1,0\n2,pump,0,1\n")
        for command in COMMANDS:
            result = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
            found[command] = sorted(key_paths(json.loads(result.stdout)))
    return found


if __name__ == "__main__":
    record = {
        "episodes": [{"case": case, **episode(*case)} for case in EPISODES],
        "parameters": parameters(IMPORTS),
        "training_parameters": parameters(TRAINING_IMPORTS),
        "flags": flags(),
        "json_keys": json_keys(),
    }
    Path(sys.argv[1]).write_text(json.dumps(record, indent=1) + "\n")
