"""Makes the environment of a Stable-Baselines3 run. A script puts its own wrappers around it."""

import torch
from gymnasium.spaces import flatdim
from gymnasium.vector import VectorEnv
from gymnasium.wrappers.vector import TransformReward

from techsched_gym.envs.vector import TechSchedVectorEnv
from techsched_gym.model import memory
from techsched_gym.model.hindsight import resample_history_in_place
from techsched_gym.train.settings import Settings
from techsched_gym.train.vec_env import make_vector_env

SIZES = "--num-technicians, --num-task-types or (for ppo) --num-envs"


def make(settings: Settings, buffered_observations: int = 0) -> VectorEnv:
    """Returns the run's vector environment, in which a replayed log is resampled.

    A run is refused at once if the algorithm's `buffered_observations` would not fit in memory.
    """
    torch.set_num_threads(1)  # The networks are too small to gain from more.
    env_id, env_kwargs = settings.package_env()
    envs = make_vector_env(env_id, settings.num_envs, **env_kwargs)
    buffer_bytes = 4 * buffered_observations * flatdim(envs.single_observation_space)
    memory.require("the training buffer", buffer_bytes, SIZES)
    if isinstance(envs.unwrapped, TechSchedVectorEnv):
        resample_history_in_place(envs.unwrapped.problem)
    return envs


def scale_rewards(envs: VectorEnv, daily_cost: float) -> VectorEnv:
    """Divides rewards by a usual day's cost. Running statistics would have to be saved too."""
    return TransformReward(envs, lambda reward: reward / (daily_cost or 1.0))
