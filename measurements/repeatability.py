"""Counts the episodes whose cost repeats to one part in a billion when the arithmetic changes.

Each id's agents run three times, in a process each: as they are, with a third of the curves'
parameters moved by one bit, and with the vector instructions of numba and NumPy switched off.

Usage: `python measurements/repeatability.py [EPISODES]`
"""

import json
import os
import subprocess
import sys

import gymnasium as gym
import numpy as np

from techsched_gym.agents import make_policy
from techsched_gym.ids import ROUTING_ID
from techsched_gym.model import problem
from techsched_gym.model.checks import Floats
from techsched_gym.model.routing import thesis_workforce
from techsched_gym.model.workforce import draw_curve_parameters

AGENTS = {
    "TechSched-v0": ["myopic", "lookahead", "planner", "ppo"],
    "TechSchedField-v0": ["myopic", "planner", "ppo-effects", "learned"],
    "TechSchedHidden-v0": ["myopic", "lookahead", "planner", "ppo-effects", "learned"],
    "TechSchedBacklog-v0": ["myopic", "planner", "ppo-effects", "learned"],
    ROUTING_ID: ["route-myopic", "route-planner", "route-adp", "route-ppo"],
}
VECTORS = np.show_config("dicts")["SIMD Extensions"].get("found", [])
NO_VECTORS = {"NUMBA_CPU_NAME": "generic", "NPY_DISABLE_CPU_FEATURES": " ".join(VECTORS)}


def nudged(traits: Floats) -> Floats:
    some = np.random.default_rng(0).random(traits.shape) < 1 / 3
    return np.where(some, np.nextafter(traits, np.inf), traits)


def costs(env_id: str, agent: str, episodes: int, nudge: bool) -> list[float]:
    """Returns the cost of each episode."""
    options: dict[str, object] = {"action_mode": "counts"}
    if env_id == ROUTING_ID:
        team = thesis_workforce()
        team = team.redrawn(nudged(team.traits)) if nudge else team
        options = {"action_mode": "assignment", "effort": "quick", "workforce": team}
    elif nudge:
        problem.draw_curve_parameters = lambda *size: nudged(draw_curve_parameters(*size))
    env = gym.make(env_id, **options)
    policy, found = make_policy(agent, env), []
    for seed in range(episodes):
        env.reset(seed=seed)
        found.append(-sum(env.step(policy())[1] for _ in range(env.unwrapped.horizon)))
    return found


def run(episodes: int, nudge: bool, variables: dict[str, str]) -> Floats:
    """Returns the (cases, episodes) costs from a new process."""
    command = [sys.executable, __file__, str(episodes), "nudged" if nudge else "plain"]
    return np.array(json.loads(subprocess.check_output(command, env=os.environ | variables)))


if __name__ == "__main__":
    episodes = int(sys.argv[1]) if sys.argv[1:] else 20
    cases = [(env_id, agent) for env_id, agents in AGENTS.items() for agent in agents]
    if sys.argv[2:]:
        print(json.dumps([costs(*case, episodes, sys.argv[2] == "nudged") for case in cases]))
        sys.exit()
    plain = run(episodes, False, {})
    for change, *how in [("Last bits", True, {}), ("No vector instructions", False, NO_VECTORS)]:
        repeats = np.isclose(run(episodes, *how), plain, rtol=1e-9, atol=0)
        print(f"{change}: {repeats.sum()} of {repeats.size} episodes repeat.", flush=True)
        for case, row in zip(cases, repeats, strict=True):
            if not row.all():
                print(f"  {', '.join(case)}: {row.sum()} of {episodes}")
