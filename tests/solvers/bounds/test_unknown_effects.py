"""A bound refuses an effect that its proof does not cover, and is not just computed without it."""

from dataclasses import asdict, dataclass

import gymnasium as gym
import pytest

from techsched_gym.model.effects import Effects


@dataclass(frozen=True)
class MoreEffects(Effects):
    daily_reading: float = 0.0


@pytest.mark.parametrize("env_id", ["TechSched-v0", "TechSchedBacklog-v0", "TechRoute-v0"])
def test_a_new_effect_is_refused_only_while_it_is_on(env_id):
    env = gym.make(env_id, horizon=2).unwrapped
    env.reset(seed=0)
    usual, settings = env.lower_bound(0), asdict(env.problem.effects)
    env.problem.effects = MoreEffects(**settings)
    assert env.lower_bound(0) == usual
    env.problem.effects = MoreEffects(**settings, daily_reading=1.0)
    with pytest.raises(ValueError, match="does not allow for the effect daily_reading"):
        env.lower_bound(0)
