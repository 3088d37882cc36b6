"""A step of the environments against a day in PuLP, over whole episodes with their resets."""

import time
from unittest.mock import patch

import gymnasium as gym
import numpy as np
from peer import sample_days, seconds_per_day

from techsched_gym.solvers.mip import DayModel

ROUNDS, EPISODES, BATCH = 5, 200, 256


def single(actions: np.ndarray, seed: int) -> float:
    env, started = gym.make("TechSched-v0"), time.perf_counter()
    for i in range(EPISODES):
        env.reset(seed=seed + i)
        for action in actions[:120, i]:
            env.step(action)
    return (time.perf_counter() - started) / (120 * EPISODES)


def batched(actions: np.ndarray, seed: int, threads: int) -> float:
    envs = gym.make_vec("TechSched-v0", BATCH, num_threads=threads)
    envs.reset(seed=seed)
    started = time.perf_counter()
    for action in [*actions] * 4:  # every 121st step only resets
        envs.step(action)
    return (time.perf_counter() - started) / (4 * 120 * BATCH)


def main() -> None:
    for random in (False, True):
        days, rows = sample_days(random), []  # this also compiles
        with patch.object(DayModel, "solve", autospec=True, side_effect=DayModel.solve) as handed:
            for i in range(ROUNDS):  # the peer takes turns with ours, so both meet the same machine
                actions = (
                    random * np.random.default_rng(i).uniform(-1, 1, (121, BATCH, 25))
                ).astype(np.float32)
                ours = {
                    "gym.make": single(actions, 1000 * i),
                    "256 on 1 thread": batched(actions, 1000 * i, 1),
                    "256 on 2 threads": batched(actions, 1000 * i, 2),
                }
                rows.append(seconds_per_day(days) | ours)
        mean = {name: np.mean([row[name] for row in rows]) for name in rows[0]}
        peer = min(seconds for name, seconds in mean.items() if name not in ours)
        steps = ROUNDS * 120 * (EPISODES + 8 * BATCH)
        print(
            f"{'Random' if random else 'Zero'} actions; "
            f"{handed.call_count} of {steps:,} days reached PuLP"
        )
        for name, seconds in mean.items():
            print(
                f"  {name:18} {1e6 * seconds:9.1f} us {peer / seconds:8.1f} times the faster peer"
            )


if __name__ == "__main__":
    main()
