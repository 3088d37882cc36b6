"""Measures how loose the lower bound is with waiting, courses and fatigue.

It is checked against exact optima in hindsight, on random problems under random effects.

Usage: `python measurements/backlog_bound.py`
"""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

from techsched_gym import Workforce

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from backlog_oracle import PlainBacklog

TINY_PROBLEMS = 500
SHAPES = [(1, 1, 6), (1, 2, 4), (2, 1, 4), (2, 2, 2), (3, 1, 3)]  # technicians, types and days


def random_options(rng: np.random.Generator) -> dict[str, object]:
    """Returns a penalty, waiting or courses or both, and each other effect with chance 0.3."""
    waiting = {"due_days": rng.dirichlet([1, 1, 1]), "waiting_cost": rng.choice([0, 0.02, 0.3])}
    courses = {"course_gain": rng.choice([0.5, 4, 30])}
    effects = {
        "fatigue": 0.3,
        "forgetting": rng.choice([0.3, 2, 20]),
        "transfer": rng.choice([0.2, 1.5]),
        "peer_learning": rng.choice([0.3, 1.5]),
        "absence": 0.3,
        "turnover": 0.3,
    }
    chosen = {name: value for name, value in effects.items() if rng.random() < 0.3}
    chosen["overtime_penalty"] = rng.choice([0, 1, 3])
    return chosen | [waiting, courses, waiting | courses][rng.integers(3)]


def main() -> None:
    rng, gaps = np.random.default_rng(0), []
    for seed in range(TINY_PROBLEMS):
        K, R, T = SHAPES[seed % len(SHAPES)]
        team = Workforce(*rng.uniform([[[2]], [[1]], [[0.5]]], [[[5]], [[12]], [[4]]], (3, K, R)))
        demand, options = rng.integers(0, 4 - R, (T, R)), random_options(rng)
        demand[0, 0] += 1
        capacity = rng.uniform(0.5, 4, K)
        env = gym.make("TechSched-v0", workforce=team, demand=demand, capacity=capacity, **options)
        env.reset(seed=seed)
        best, _ = PlainBacklog(env.unwrapped.simulator.episodes[0], **options).optimum()
        gaps.append(100 * (1 - env.unwrapped.lower_bound() / best))
    print("Percent below the optimum: least, median, ninth decile and most")
    print(*(f"{gap:.3g}" for gap in np.quantile(gaps, [0, 0.5, 0.9, 1])))


if __name__ == "__main__":
    main()
