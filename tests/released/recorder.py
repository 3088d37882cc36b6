"""What a release gives its users: seeded episodes, imports, defaults, flags and JSON keys.

`python tests/released/recorder.py FILE` writes the record of the installed package. Each record in
the fixtures was written by its own release, and is never written again: `release-1.json` by commit
150b7d2, `release-2.json` by 5b6067d, and `release-3.json` by 2bdfb5a. The lists here are those of
the latest record. It has what the manual names, without the episodes of earlier records.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
import zlib
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import pandas as pd
import typer
from typer.testing import CliRunner

from techsched_gym import solve_assignment, solve_routes
from techsched_gym.agents import make_agent
from techsched_gym.benchmark import compare, run_suite
from techsched_gym.cli import app
from techsched_gym.service import fit, plan

DOCS = Path(__file__).parents[2] / "docs"
RANDOM_ACTIONS = ["preference", "counts", "assignment", "price"]
BACKLOG = "TechSchedBacklog-v0"
BACKLOG_ACTORS = ["myopic", "at-once", "when-due", "lookahead", "planner", "preference", "counts"]
BACKLOG_ACTORS += ["random", "ppo-effects", "ars-backlog", "adp-marginal"]
FIELD_IDS = ["TechSchedField-v0", "TechSchedHidden-v0"]
EFFECTS = [
    {"due_days": [0.5, 0.3, 0.2], "waiting_cost": 0.01},
    {"course_gain": 10, "learning_scale": 6},
    {"fatigue": 0.3, "overtime": "priced", "capacity": 4},
    {"demand": {"surge": 0.3, "surge_days": 2}},
]
MODES = [{"observation_mode": "flat"}, {"observation_mode": "cells"}]
SHORT = {"horizon": 20}
ROUTING = {"horizon": 3, "effort": 200, "customers": [20, 30]}
ROUTING_OPTIONS = [{"effort": "quick"}, {"forgetting": 30}, {"absence": 0.2}, {"turnover": 0.1}]
# The id, its options, and an agent's name or the kind of random action.
EPISODES = [
    *([BACKLOG, SHORT, actor] for actor in BACKLOG_ACTORS),
    *([BACKLOG, SHORT | mode, "preference"] for mode in MODES),
    *([i, SHORT, actor] for i in FIELD_IDS for actor in ["ppo-effects", "adp-marginal", "learned"]),
    *(["TechSched-v0", SHORT, actor] for actor in ["adp-marginal", "learned"]),
    *(["TechSched-v0", SHORT | e, a] for e in EFFECTS for a in ["planner", "preference"]),
    *(["TechRoute-v0", ROUTING, a] for a in ["route-planner", "route-adp", "route-ppo", "price"]),
    *(["TechRoute-v0", ROUTING | options, "price"] for options in ROUTING_OPTIONS),
]
LOG = "date,technician,task_type,duration\n" + "".join(
    f"2024-03-{day:02},{name},pump,{pace * (1 + 2 / day):.3f}\n"
    for day in range(1, 21)
    for name, pace in [("Ana", 1.0), ("Bo", 1.1)]
)
COMMANDS = [
    "example week --week",
    "fit jobs.csv -o team.csv",
    "plan team.csv tasks.csv --capacity 8 --depot 0,0 --new Cy --futures 0 -o plan.csv",
    "plan team.csv tasks.csv --capacity 8 --depot 0,0 --new Cy --keep plan.csv --now 0.5",
    "benchmark --env TechSchedBacklog-v0 --agent planner --horizon 3 --workforces 2",
    "benchmark --agent lookahead --against planner --horizon 3 --workforces 2",
    "train adp-marginal --iterations 1 --horizon 3",
]


def sums(observation):
    arrays = observation if isinstance(observation, dict) else {"": observation}
    return {key: float(value.sum(dtype=float)) for key, value in arrays.items()}


def episode(env_id, options, actor):
    """The spaces, and digests of all that the steps return."""
    explicit = "assignment" if "Route" in env_id else "counts"
    fixed = {"workforce": 2} if actor == "adp" else {}
    mode = actor if actor in ("preference", "price") else explicit
    env = gym.make(env_id, action_mode=mode, **options, **fixed)
    observation, reset_info = env.reset(seed=7)
    rng, agent = np.random.default_rng(7), None
    if actor not in RANDOM_ACTIONS:
        agent = make_agent(actor, **({"effort": 200} if actor.startswith("route-") else {}))
        if actor in ("adp", "adp-marginal"):
            agent.train(env.unwrapped.problem, 20)
        agent.reset(env.unwrapped.state)
    observed = sums(observation)
    reward, plans, proved = 0.0, 0, True
    for _ in range(env.unwrapped.horizon):
        if agent:
            action = agent.act(env.unwrapped.state)
        elif actor == mode != explicit:
            action = rng.uniform(-1, 1, env.action_space.shape)
        else:
            action = rng.integers(0, 5, env.action_space.shape)
        observation, earned, _, _, info = env.step(action)
        reward, proved = reward + earned, proved and info.get("optimal", True)
        plans = zlib.crc32(info["assignment"].astype("<i8").tobytes(), plans)
        for key, value in sums(observation).items():
            observed[key] += value
    return {
        "spaces": zlib.crc32(f"{env.observation_space} {env.action_space}".encode()),
        "info": [list(reset_info), sorted(info)],
        "plans": plans,
        "proved": proved,
        "reward": reward,
        "observed": observed,
    }


def documented_names():
    """The classes and functions of the API reference, as `module:name`."""
    text = "".join(page.read_text() for page in sorted(DOCS.glob("api/*.md")))
    return [":".join(name.rsplit(".", 1)) for name in re.findall(r"^::: (\S+)", text, re.M)]


def parameters(names):
    """For each `module:name`, its parameters in order, as `name:kind`."""
    signatures = {name: inspect.signature(resolve_name(name)) for name in names}
    return {
        name: [f"{p.name}:{p.kind.name}" for p in signature.parameters.values()]
        for name, signature in signatures.items()
    }


def is_plain(value):
    return value is None or isinstance(value, str | int | float | tuple)


def defaults(names):
    """For each `module:name`, the defaults that are plain values."""
    signatures = {name: inspect.signature(resolve_name(name)) for name in names}
    return {
        name: {p.name: repr(p.default) for p in s.parameters.values() if is_plain(p.default)}
        for name, s in signatures.items()
    }


def id_arguments():
    specs = [spec for name, spec in gym.registry.items() if name.startswith("Tech")]
    return {s.id: [s.entry_point, s.vector_entry_point, repr(s.kwargs)] for s in specs}


def attributes():
    """The public attributes of the objects that the manual's calls return."""
    env = gym.make("TechSchedField-v0", horizon=3).unwrapped
    routing = gym.make("TechRoute-v0", **ROUTING).unwrapped
    batch = gym.make_vec("TechSched-v0", 2).unwrapped
    for each in (env, routing, batch):
        each.reset(seed=0)
    fitted = fit(pd.read_csv(io.StringIO(LOG)))
    tasks = pd.DataFrame({"task_id": [1], "task_type": ["pump"]})
    comparison = compare(["myopic"], workforces=2, horizon=3)
    objects = {
        "env": env,
        "env.state": env.state,
        "env.problem": env.problem,
        "env.workforce": env.workforce,
        "routing env": routing,
        "routing env.state": routing.state,
        "routing env.workforce": routing.workforce,
        "vector env": batch,
        "routing vector env": gym.make_vec("TechRoute-v0", 2).unwrapped,
        "run_suite": run_suite(),
        "adp-marginal": make_agent("adp-marginal"),
        "route-adp": make_agent("route-adp"),
        "adp": make_agent("adp"),
        "planner": make_agent("planner"),
        "route-planner": make_agent("route-planner"),
        "compare": comparison,
        "compare.score": comparison.score("myopic"),
        "fit": fitted,
        "fit.held_out": fitted.held_out,
        "plan": plan(fitted.table, tasks, 8, futures=0),
        "solve_assignment": solve_assignment([[1.0]], [[1.0]], [1], 2),
        "solve_routes": solve_routes(np.ones((2, 2)), np.ones((1, 2))),
    }
    return {
        name: [attribute for attribute in dir(value) if not attribute.startswith("_")]
        for name, value in objects.items()
    }


def named_in_manual(names):
    """Those of the names that the manual, or a docstring in its API reference, gives as code."""
    pages = [page.read_text() for page in DOCS.glob("*.md")]
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", "".join(pages)))))
    for value in map(resolve_name, documented_names()):
        words |= set(re.findall(r"(?:`|^ +)(\w+)[`:(]", value.__doc__, re.M))
        words |= {name for name, member in vars(value).items() if inspect.isfunction(member)}
    return [name for name in names if name in words]


def commands(command=None, path=""):
    command = command or typer.main.get_command(app)
    found = {path: command}
    for name, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{path} {name}".strip())
    return found


def flags():
    return {
        path: sorted(flag for p in command.params for flag in p.opts + p.secondary_opts)
        for path, command in commands().items()
    }


def flag_defaults():
    return {
        path: {p.opts[0]: repr(p.default) for p in command.params if is_plain(p.default)}
        for path, command in commands().items()
    }


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, path)}
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def json_keys(lines):
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("jobs.csv").write_text(LOG)
        Path("tasks.csv").write_text("task_id,task_type,x,y\n1,pump,1,0\n2,pump,0,1\n")
        for command in lines:
            result = CliRunner().invoke(app, [*command.split(), "--json"], catch_exceptions=False)
            found[command] = sorted(key_paths(json.loads(result.stdout)))
    return found


if __name__ == "__main__":
    names = documented_names()
    training = [name for name in names if ".train." in name]
    names = [name for name in names if name not in training]
    record = {
        "episodes": [{"case": case, **episode(*case)} for case in EPISODES],
        "parameters": parameters(names),
        "training_parameters": parameters(training),
        "defaults": defaults(names),
        "training_defaults": defaults(training),
        "ids": id_arguments(),
        "attributes": {owner: named_in_manual(found) for owner, found in attributes().items()},
        "flags": flags(),
        "flag_defaults": flag_defaults(),
        "json_keys": json_keys(COMMANDS),
    }
    Path(sys.argv[1]).write_text(json.dumps(record, indent=1) + "\n")
