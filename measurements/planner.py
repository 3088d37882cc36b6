"""Measures how far the planner's cost is above the lower bound on the default problem.

Usage: `python measurements/planner.py`
"""

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.evaluation import episode_bound, episode_seeds, make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.defaults import BOUND_ITERATIONS, TEST_SEED

WORKFORCES = 30


def main() -> None:
    above = []
    for i in range(WORKFORCES):
        problem = make_problem("TechSched-v0", workforce=TEST_SEED + i)
        episodes = draw_episodes(problem, episode_seeds(TEST_SEED, i, 1))
        trace = run_episodes(make_agent("planner"), problem, episodes)
        bounds = [episode_bound(problem, episodes[0], effort) for effort in (BOUND_ITERATIONS, 0)]
        above.append(100 * (trace.cost(problem.overtime_penalty).sum() / np.array(bounds) - 1))
    tight, simple = map(estimate, np.transpose(above))
    print(f"The planner is {tight}% above the tight bound, and {simple}% above the simple one.")


if __name__ == "__main__":
    main()
