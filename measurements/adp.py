"""Measures `adp-marginal`'s training time, and why the thesis's ADP fails on the field id.

Usage: `python measurements/adp.py [times] [noise]`
"""

import sys
import time

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.evaluation import episode_seeds, make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.benchmark.statistics import estimate
from techsched_gym.model.defaults import TEST_SEED

FIELD, HIDDEN, BACKLOG = "TechSchedField-v0", "TechSchedHidden-v0", "TechSchedBacklog-v0"
WORKFORCES = 8


def times() -> None:
    """Prints the training time on each id."""
    for env_id in ("TechSched-v0", FIELD, HIDDEN, BACKLOG):
        problem, agent = make_problem(env_id, workforce=TEST_SEED), make_agent("adp-marginal")
        agent.train(problem, 1)  # This loads the kernels.
        started = time.process_time()
        agent.train(problem)
        print(f"{env_id}: trains in {time.process_time() - started:.1f} s", flush=True)


def noise() -> None:
    """Trains the thesis's ADP twice for each workforce, to tell its signal from its noise.

    A constant added to all of a day's slopes changes no plan, so each day's mean is taken off.
    """
    rows = []
    for i in range(WORKFORCES):
        problem = make_problem(FIELD, workforce=TEST_SEED + i)
        episodes = draw_episodes(problem, episode_seeds(TEST_SEED, i, 1))
        first, second = (make_agent("adp").train(problem, 200, seed) for seed in (0, 1))
        slopes = [
            a.slopes[..., 0] - a.slopes[..., 0].mean(axis=1)[:, None] for a in (first, second)
        ]
        myopic, adp = (run_episodes(a, problem, episodes) for a in (make_agent("myopic"), first))
        base, own = (t.cost(problem.overtime_penalty).sum() for t in (myopic, adp))
        overtime = problem.overtime_penalty * (adp.overtime.sum() - myopic.overtime.sum())
        rows.append(
            {
                "correlation of two trainings": np.corrcoef(*np.reshape(slopes, (2, -1)))[0, 1],
                "overtime's share of the loss": overtime / (own - base),
            }
        )
    for name in rows[0]:
        print(f"{name}: {estimate(np.array([row[name] for row in rows]))}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("times", "noise"):
        {"times": times, "noise": noise}[part]()
