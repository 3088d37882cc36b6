"""Trains a policy with TD3. Run it as `techsched train td3` or `python train/td3.py`."""

from pathlib import Path

import numpy as np

from techsched_gym.console.commands import run_script
from techsched_gym.console.options import Env
from techsched_gym.extras import require
from techsched_gym.train.scripts import (
    Changes,
    Folder,
    NumEnvs,
    Seed,
    Shaping,
    Steps,
    sb3_settings,
    stoppable_training,
)

# `--set` changes these, and TD3's other settings.
RECIPE = {
    "learning_rate": 1e-3,
    "buffer_size": 100_000,
    "learning_starts": 0,
    "batch_size": 128,
    "gamma": 0.9,
    "action_noise": 0.15,  # its standard deviation
    "target_policy_noise": 0.02,
}


@stoppable_training
def train(
    out: Folder = Path("runs/td3"),
    steps: Steps = 300_000,
    seed: Seed = 0,
    shaping: Shaping = True,
    num_envs: NumEnvs = 32,
    env: Env = "TechSched-v0",
    changes: Changes = None,
    **env_kwargs: object,
) -> dict[str, object]:
    """Train a policy with TD3, and score it against the myopic policy on other seeds."""
    require("train", "training")
    # These are imported here, so that `--help` is quick and works without torch.
    from stable_baselines3 import TD3
    from stable_baselines3.common.noise import NormalActionNoise

    from techsched_gym.agents.sb3 import Sb3Agent
    from techsched_gym.envs.shaping import ShapeVectorReward
    from techsched_gym.train import checkpoint, environment, loop
    from techsched_gym.train.policy import CellTD3Policy, export_policy
    from techsched_gym.train.settings import Settings
    from techsched_gym.train.validation import Validation
    from techsched_gym.train.vec_env import Sb3VecEnv

    # The settings.
    recipe, labels = sb3_settings(TD3, RECIPE, changes)
    labels["algorithm"] = "td3"
    settings = Settings(out, steps, seed, env, env_kwargs, num_envs, shaping, labels)

    # The environment. Each step in the buffer has the observations before and after it.
    envs = environment.make(settings, buffered_observations=2 * min(steps, recipe["buffer_size"]))
    validation = Validation(*settings.package_env())
    if settings.shaping:
        envs = ShapeVectorReward(envs)
    vec_env = Sb3VecEnv(environment.scale_rewards(envs, validation.daily_cost))

    # The model.
    zeros = np.zeros(vec_env.action_space.shape or ())
    with checkpoint.locked(settings):
        model = checkpoint.load(TD3, settings, vec_env) or TD3(
            CellTD3Policy,
            vec_env,
            action_noise=NormalActionNoise(zeros, zeros + recipe.pop("action_noise")),
            seed=seed,
            device="cpu",
            **recipe,
        )

        # The loop.
        return loop.learn(
            model,
            settings,
            validate=lambda: validation.saving(Sb3Agent(model)),
            export=export_policy,
        )


if __name__ == "__main__":
    run_script(train)
