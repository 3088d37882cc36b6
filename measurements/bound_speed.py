"""Measures the time of the quick bound on each id.

Usage: `python measurements/bound_speed.py`
"""

import time

from techsched_gym.benchmark import compare
from techsched_gym.model.defaults import QUICK_BOUND_ITERATIONS

IDS = ("TechSched-v0", "TechSchedField-v0", "TechSchedHidden-v0", "TechSchedBacklog-v0")
EPISODES = 2  # for one workforce, as in a default benchmark


def seconds(env_id: str, bound: bool, **arguments: object) -> float:
    start, iterations = time.process_time(), QUICK_BOUND_ITERATIONS if bound else None
    compare([], env_id, workforces=1, episodes=EPISODES, bound_iterations=iterations, **arguments)
    return time.process_time() - start


if __name__ == "__main__":
    cases = {env_id: {} for env_id in IDS} | {"TechRoute-v0": {"effort": "quick"}}
    for env_id, arguments in cases.items():
        seconds(env_id, True, **arguments)  # loads the kernels
        bound = seconds(env_id, True, **arguments) - seconds(env_id, False, **arguments)
        print(f"{env_id}: {bound / EPISODES:.2f} s an episode")
