"""Measures how a batch's speed and memory grow with its size and threads, and the time of forks.

Whole episodes are timed, with their resets, under random actions from -0.1 to 0.1. The serial share
is the part of one thread's time that is outside the work which threads divide.

Usage: `python measurements/batch_scaling.py`. It needs two idle cores.
"""

import time
import tracemalloc
from unittest.mock import patch

import gymnasium as gym
import numpy as np

from techsched_gym.simulation.scheduling import Simulator

BACKLOG = "TechSchedBacklog-v0"
SIZES = {
    "TechSched-v0": (16, 256, 4096),
    "TechSchedField-v0": (4, 64, 256),
    "TechSchedHidden-v0": (4, 64, 256),
    BACKLOG: (4, 64, 256),
}


def seconds(work, repeats=2):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def episodes(env_id, size, threads):
    """Returns a function that runs one episode in each environment, and the days that makes."""
    envs = gym.make_vec(env_id, size, num_threads=threads)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-0.1, 0.1, (8, *envs.action_space.shape))
    actions, days = actions.astype(np.float32), envs.unwrapped.problem.horizon
    return lambda: any(envs.step(actions[t % 8]) is None for t in range(days + 1)), size * days


def serial_share(run):
    step_part, divided = Simulator._step_part, []

    def timed(*arguments):
        started, pending = time.perf_counter(), step_part(*arguments)
        divided.append(time.perf_counter() - started)
        return pending

    with patch.object(Simulator, "_step_part", timed):
        whole = seconds(run, 1)
    return 1 - sum(divided) / whole


def megabytes(env_id, size):
    tracemalloc.start()
    envs = gym.make_vec(env_id, size)
    envs.reset(seed=0)
    envs.step(np.zeros(envs.action_space.shape))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    for env_id, sizes in SIZES.items():
        for size in sizes:
            (one, days), (two, _) = (episodes(env_id, size, threads) for threads in (1, 2))
            alone, together = seconds(one), seconds(two)
            print(
                f"{env_id:20} {size:5}: {1e6 * alone / days:5.1f} us a step, and "
                f"{alone / together:.2f} times as fast on two threads; "
                f"{serial_share(one):.0%} serial",
                flush=True,
            )
        usual, large = (megabytes(env_id, factor * sizes[1]) for factor in (1, 10))
        print(f"{usual:.1f} MB for {sizes[1]}, and {large / usual:.1f} times that for 10 times")
    env, zeros = gym.make(BACKLOG).unwrapped, np.zeros(450)
    env.reset(seed=0)
    step = seconds(lambda: [env.step(zeros) for _ in range(100)]) / 100
    env.reset(seed=0)
    for copies in (None, 1, 64):
        each = seconds(lambda copies=copies: env.fork(0, copies), 50) / (copies or 1)
        print(f"fork(copies={copies}) takes {1e6 * each:.0f} us a copy, or {each / step:.2f} steps")


if __name__ == "__main__":
    main()
