"""The Stable-Baselines3 (SB3) policy over the rule of `agents/frozen/rule.py`, and its wrappers.

Saved models refer to the classes here by module and name.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor

from techsched_gym.agents.frozen import rule
from techsched_gym.agents.frozen.outlook import Rates
from techsched_gym.agents.frozen.rule_agent import save_rule
from techsched_gym.envs.base import Observation, Options
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Bools, Floats
from techsched_gym.simulation.interface import Info

GROUP_SIZE = 4  # This many environments get the same episodes.
# Specialists take weeks to make, so one day's random action says almost nothing. Exploration noise
# is therefore held for a block of this many days.
BLOCK_DAYS = 50
Step = tuple[Observation, Floats, Bools, Bools, Info]


class SummaryFeatures(BaseFeaturesExtractor):
    """An SB3 features extractor that gives the rule's `summary` of a dictionary observation."""

    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, rule.SUMMARY_SIZE)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        arrays = {name: value.cpu().numpy() for name, value in observation.items()}
        return torch.as_tensor(rule.summary(arrays), device=observation["days_left"].device)


class RulePolicy(MultiInputActorCriticPolicy):
    """A linear policy whose actions are the rule's coefficients. Train it on `CoefficientActions`.

    Its `predict` applies the rule, so a trained model acts in the unwrapped environment. It takes
    the arguments of SB3's `MultiInputActorCriticPolicy`, and the environment's `rates`.
    """

    def __init__(self, *args: Any, rates: Sequence[Any], **kwargs: Any) -> None:
        self.rates = Rates(*rates)
        kwargs.setdefault("features_extractor_class", SummaryFeatures)
        kwargs.setdefault("net_arch", {"pi": [], "vf": [16]})
        super().__init__(*args, **kwargs)

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[np.ndarray, Any]:
        coefficients, memory = super().predict(observation, *args, **kwargs)
        return rule.rule_action(observation, self.rates, coefficients), memory

    def export(self, path: PathLike, **details: object) -> None:
        """Writes the policy as plain arrays, which `make_agent("ppo", path=...)` loads."""
        weights, bias = (array.detach().cpu().numpy() for array in self.action_net.parameters())
        save_rule(path, weights, bias, self.rates, **details)

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | {"rates": tuple(self.rates)}


class CoefficientActions(VectorWrapper):
    """Takes the rule's coefficients as actions, for scheduling with the dictionary observation."""

    def __init__(self, env: VectorEnv[Observation, ArrayLike, np.ndarray], rates: Rates) -> None:
        super().__init__(env)
        self._rates, limit = rates, rule.MAX_COEFFICIENT
        self.single_action_space = spaces.Box(-limit, limit, (rule.NUM_COEFFICIENTS,))
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: Any = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        self._observation, info = self.env.reset(seed=seed, options=options)
        return self._observation, info

    def step(self, actions: ArrayLike) -> Step:
        step = self.env.step(rule.rule_action(self._observation, self._rates, actions))
        self._observation = step[0]
        return step


class PairedRewards(VectorWrapper):
    """Gives groups of environments the same episodes, and subtracts each group's mean reward.

    An episode holds all of its luck, so what remains is the effect of the different actions. It
    needs at least two environments, and a seed for each at the first reset.
    """

    def __init__(self, env: VectorEnv[Observation, ArrayLike, np.ndarray]) -> None:
        super().__init__(env)
        self._group = np.arange(self.num_envs) % max(1, self.num_envs // GROUP_SIZE)

    def reset(
        self, *, seed: Any = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        shared: Any = [seed[group] for group in self._group]
        return self.env.reset(seed=shared, options=options)

    def step(self, actions: ArrayLike) -> Step:
        observation, rewards, terminated, truncated, info = self.env.step(actions)
        means = np.bincount(self._group, rewards) / np.bincount(self._group)
        return observation, rewards - means[self._group], terminated, truncated, info


class BlockRewards(VectorWrapper):
    """Pays the rewards of each block of `BLOCK_DAYS` steps at its end, or at the episode's.

    All days of a block share their exploration noise, so all must get credit for the whole block.
    Otherwise a course's cost would count for less than its later benefit.
    """

    def reset(
        self, *, seed: Any = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        self._steps, self._owed = 0, np.zeros(self.num_envs)
        return self.env.reset(seed=seed, options=options)

    def step(self, actions: ArrayLike) -> Step:
        observation, rewards, terminated, truncated, info = self.env.step(actions)
        self._steps, owed = self._steps + 1, self._owed + rewards
        paid = owed * (terminated | truncated | (self._steps % BLOCK_DAYS == 0))
        self._owed = owed - paid
        return observation, paid, terminated, truncated, info
