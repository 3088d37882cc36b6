"""Measures what MaskablePPO learns on TechSched-v0 through `OneTaskAtATime`, in a fixed time.

Usage: `python measurements/maskable_ppo.py [plain|shaped [MINUTES [SEED [FIRST_TEST_SEED]]]]`
"""

import sys
import time

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env

from techsched_gym.benchmark import compare
from techsched_gym.envs.sequential import OneTaskAtATime
from techsched_gym.envs.shaping import potential
from techsched_gym.model.defaults import ENV_ID, TEST_SEED


def as_choices(env):
    """Shows the policy only the candidates for the task, and their loads."""
    env = gym.wrappers.FilterObservation(OneTaskAtATime(env), ["candidates", "load"])
    return gym.wrappers.FlattenObservation(env)


class CreditExperience(gym.Wrapper):
    """Adds the later time that each task's experience saves, by `ShapeReward`'s potential."""

    def step(self, action):
        today = self.get_wrapper_attr("open_day")
        seen = vars(today.state)

        def worth():
            return potential(seen | {"experience": seen["experience"] + today.counts})

        before = worth()
        observation, reward, *rest = self.env.step(action)
        return observation, reward + worth() - before, *rest


def main(reward="plain", minutes="10", seed="0", first_test_seed=TEST_SEED):
    torch.set_num_threads(1)
    seconds, started = 60 * float(minutes), time.process_time()

    def time_left(*_):
        return max(0.0, 1 - (time.process_time() - started) / seconds)

    def make():
        # Most is decided in the first days, so the shaped episodes end after ten.
        if reward == "plain":
            return as_choices(gym.make(ENV_ID))
        return CreditExperience(as_choices(gym.make(ENV_ID, max_episode_steps=10)))

    model = MaskablePPO(
        "MlpPolicy",
        make_vec_env(make, 32, seed=1000 * int(seed)),
        learning_rate=lambda _: 1e-3 * time_left(),
        gamma=0.0,
        n_steps=256,
        batch_size=512,
        n_epochs=4,
        seed=1000 * int(seed),
        device="cpu",
    )
    model.learn(10**9, callback=lambda *_: time_left() > 0)
    result = compare(
        {"model": model, "planner": "planner"},
        wrapper=as_choices,
        workforces=60,
        episodes=1,
        seed=int(first_test_seed),
        bound_iterations=None,
    )
    savings = [result.score(name).saving for name in ("model", "planner")]
    print(
        f"{reward}: {model.num_timesteps:,} steps save {savings[0]}%, and the planner {savings[1]}%"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
