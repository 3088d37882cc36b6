"""Measures how loose the lower bound on a routing episode is.

It is checked against exact optima in hindsight, on random problems under random effects.

Usage: `python measurements/route_bound.py`
"""

import sys
from pathlib import Path

import numpy as np

from techsched_gym.model.defaults import TEST_SEED

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from routing_oracle import best_total, play, tiny_episode

TINY_PROBLEMS = 2000


def main() -> None:
    gaps = []
    for seed in range(TEST_SEED, TEST_SEED + TINY_PROBLEMS):
        env, effects = tiny_episode(seed)
        best = best_total(play(env), **effects)
        gaps.append([100 * (1 - env.lower_bound(iterations) / best) for iterations in (1, 0)])
    print("Percent below the optimum: least, median, ninth decile and most")
    for name, own in zip(("full", "simple"), np.transpose(gaps), strict=True):
        print(name, *(f"{gap:.3g}" for gap in np.quantile(own, [0, 0.5, 0.9, 1])))


if __name__ == "__main__":
    main()
