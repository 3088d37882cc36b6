"""Measures the routing agents' savings over the myopic policy, on episodes that none has seen.

Usage: `python measurements/route_policies.py [PART...]`. The parts are `quick`, `standard` and
`action`. The thesis's days are included if `TECHSCHED_DATA` is set.
"""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from techsched_gym.agents import make_policy
from techsched_gym.benchmark.evaluation import episode_seeds
from techsched_gym.benchmark.statistics import estimate, saving
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.model.defaults import TEST_SEED

AGENTS = ["planner", "adp", "ppo"]
DAYS: dict[str, dict[str, Any]] = {"generated days": {}}
if "TECHSCHED_DATA" in os.environ:
    DAYS["the thesis's days"] = {"instances": Path(os.environ["TECHSCHED_DATA"], "vrplib")}


def makespans(name: str, episodes: int, **options: Any) -> np.ndarray:
    """Returns the agent's (episodes, days) makespans."""
    env = TechRouteEnv(**{"action_mode": "price", "effort": "quick"} | options)
    policy, days = make_policy(name, env), np.zeros((episodes, env.horizon))
    for i, seed in enumerate(episode_seeds(TEST_SEED, 0, episodes)):
        env.reset(seed=seed)
        for day in range(env.horizon):
            days[i, day] = -env.step(policy())[1]
    return days


def print_savings(label: object, episodes: int, **options: Any) -> None:
    myopic, *others = (makespans(n, episodes, **options).sum(axis=1) for n in ["myopic", *AGENTS])
    savings = " | ".join(f"{estimate(saving(myopic, totals))}" for totals in others)
    print(f"{label}: myopic {myopic.mean():,.0f}; {', '.join(AGENTS)}: {savings}", flush=True)


def quick() -> None:
    for label, days in DAYS.items():
        print_savings(f"quick, {label}", 80, **days)


def standard() -> None:
    for label, days in DAYS.items():
        print_savings(f"standard, {label}", 14, effort="standard", **days)


def action() -> None:
    """Measures how much of the planner's saving each kind of action keeps."""
    warnings.filterwarnings("ignore", "a preference only approximates")
    savings = {}
    for mode in ("assignment", "price", "preference"):
        totals = (makespans(n, 40, action_mode=mode).sum(axis=1) for n in ("myopic", "planner"))
        savings[mode] = saving(*totals)
        change = estimate(savings[mode] - savings["assignment"])
        print(f"{mode}: {estimate(savings[mode])}, against assignment {change}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quick, standard, action)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
