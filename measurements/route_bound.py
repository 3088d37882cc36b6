"""Measures how loose the lower bound on a routing episode is.

`tiny` checks it against exact optima in hindsight, on random problems under random effects. `full`
compares it with the myopic policy's cost, and its time with that of the policy's episode.

Usage: `python measurements/route_bound.py [tiny] [full]`
"""

import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np

from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.defaults import TEST_SEED
from techsched_gym.model.routing import OBJECTIVES, RouteState
from techsched_gym.solvers.bounds.makespan_bound import MakespanBound, best_weights, travel_bounds

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from routing_oracle import best_total, play, tiny_episode

TINY_PROBLEMS, EPISODES = 2000, 5
CASES = [
    {},
    {"num_task_types": 25},
    {"objective": "service"},
    {"objective": "travel"},
    {"forgetting": 60, "transfer": 0.05, "peer_learning": 0.05, "absence": 0.08, "turnover": 0.01},
]


def tiny() -> None:
    gaps = []
    for seed in range(TEST_SEED, TEST_SEED + TINY_PROBLEMS):
        env, effects = tiny_episode(seed)
        best = best_total(play(env), **effects)
        gaps.append([100 * (1 - env.lower_bound(iterations) / best) for iterations in (1, 0)])
    print("Percent below the optimum: least, median, ninth decile and most")
    for name, own in zip(("full", "simple"), np.transpose(gaps), strict=True):
        print(name, *(f"{gap:.3g}" for gap in np.quantile(own, [0, 0.5, 0.9, 1])))


def day_bound(state: RouteState) -> float:
    """Returns the bound on today's cost at the true service times."""
    travel_weight, service_weight = OBJECTIVES[state.objective]
    travel = _, long = travel_bounds(travel_weight * state.travel, state.return_to_depot)
    times = service_weight * state.service_time
    weights = best_weights(times + long.legs.mean(), state.allowed, state.demand)
    return MakespanBound(state.task_type, state.allowed, travel, weights).least(times)


def myopic_episode(env: gym.Env, seed: int) -> dict[str, float]:
    """Returns each bound's distance below the myopic cost, and its relative time, in percent."""
    env.reset(seed=seed)
    states, cost, start = [], 0.0, time.process_time()
    while (state := env.state).days_left:
        states.append(state)
        cost -= env.step(np.zeros(env.action_space.shape))[1]
    seconds = time.process_time() - start
    row = {"myopic cost": cost, "days alone": 100 * (1 - sum(map(day_bound, states)) / cost)}
    for name, iterations in {"full": 1, "simple": 0}.items():
        start = time.process_time()
        row[name] = 100 * (1 - env.lower_bound(iterations) / cost)
        row[f"time of {name}"] = 100 * (time.process_time() - start) / seconds
    return row


def full() -> None:
    myopic_episode(gym.make("TechRoute-v0", horizon=1).unwrapped, 0)  # This loads the kernels.
    for options in CASES:
        env = gym.make("TechRoute-v0", **options).unwrapped
        rows = [myopic_episode(env, TEST_SEED + i) for i in range(EPISODES)]
        print(options)
        for name in rows[0]:
            print(f"  {name}: {estimate(np.array([row[name] for row in rows]))}", flush=True)


if __name__ == "__main__":
    parts = {"tiny": tiny, "full": full}
    for name in sys.argv[1:] or parts:
        parts[name]()
