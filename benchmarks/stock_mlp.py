"""What Stable-Baselines3's own MlpPolicy learns from the flat observation of TechSched-v0.

`python benchmarks/stock_mlp.py [SEED] [STEPS]` takes about five minutes of one core.
"""

import sys
import tempfile
import time
from pathlib import Path

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

from techsched_gym.benchmark import compare
from techsched_gym.envs.shaping import ShapeVectorReward
from techsched_gym.train.vec_env import Sb3VecEnv, make_vector_env

STEPS, WORKFORCES = 4_000_000, 300


def train(seed: int, steps: int) -> PPO:
    """The first recipe of docs/recipes.md."""
    envs = ShapeVectorReward(make_vector_env("TechSched-v0", 128, observation_mode="flat"))
    model = PPO(
        "MlpPolicy",
        VecNormalize(Sb3VecEnv(envs), norm_obs=False, gamma=0.0),
        gamma=0.0,
        learning_rate=LinearSchedule(1e-3, 0.0, 1.0),
        n_steps=120,
        batch_size=1024,
        n_epochs=3,
        policy_kwargs={"log_std_init": -1.5},
        seed=1000 * seed,  # environment i is reset with this plus i
        device="cpu",
    )
    return model.learn(steps)


def main(seed: int = 0, steps: int = STEPS) -> None:
    torch.set_num_threads(1)
    started = time.process_time()
    model = train(seed, steps)
    print(f"{model.num_timesteps:,} steps in {time.process_time() - started:.0f} processor seconds")
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "mlp.zip"))
        result = compare(
            {"mlp": str(path)}, workforces=WORKFORCES, episodes=1, bound_iterations=None
        )
    print(f"It saves {result.score('mlp').saving}% on {WORKFORCES} unseen workforces")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
