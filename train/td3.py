"""Trains a policy with TD3. Run it as `techsched train td3` or `python train/td3.py`."""

from pathlib import Path

import numpy as np

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.train.scripts import Folder, NumEnvs, Seed, Shaping, Steps, stoppable_training

BUFFER_SIZE = 100_000


@stoppable_training
def train(
    out: Folder = Path("runs/td3"),
    steps: Steps = 300_000,
    seed: Seed = 0,
    shaping: Shaping = True,
    num_envs: NumEnvs = 32,
    env: Env = "TechSched-v0",
    **env_kwargs: object,
) -> dict[str, object]:
    """Train a policy with TD3, and score it against the myopic policy on other seeds."""
    require("train", "training")
    from stable_baselines3 import TD3
    from stable_baselines3.common.noise import NormalActionNoise

    from techsched_gym.train.policy import CellTD3Policy
    from techsched_gym.train.run import Run

    labels = {"algorithm": "td3"}
    buffered = 2 * min(steps, BUFFER_SIZE)  # Each step stores the observations before and after it.
    run = Run[TD3](out, steps, seed, shaping, num_envs, env, env_kwargs, labels, buffered)
    zeros = np.zeros(run.env.action_space.shape or ())
    with run.locked():
        model = run.resume(TD3) or TD3(
            CellTD3Policy,
            run.env,
            learning_rate=1e-3,
            buffer_size=BUFFER_SIZE,
            learning_starts=0,
            batch_size=128,
            gamma=0.9,
            action_noise=NormalActionNoise(zeros, zeros + 0.15),
            target_policy_noise=0.02,
            seed=seed,
            device="cpu",
        )
        return run.learn(model)


if __name__ == "__main__":
    run_script(train)
