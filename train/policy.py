"""The shared-cell network as Stable-Baselines3 (SB3) policies, and its export to plain arrays.

Saved models refer to the classes here by module and name, and to their weights by attribute name.
"""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ContinuousCritic, MultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from stable_baselines3.td3.policies import Actor, TD3Policy
from torch import Tensor, nn

from techsched_gym.agents.frozen import route_ppo
from techsched_gym.agents.frozen.features import NUM_FEATURES, cell_features
from techsched_gym.agents.frozen.network import cell_outputs, preferences, weight_shapes
from techsched_gym.agents.frozen.ppo import save_weights
from techsched_gym.agents.frozen.route_features import route_features
from techsched_gym.agents.routing.route_loads import LoadModel
from techsched_gym.files.arrays import save_arrays
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats

WIDTH = 32
LOG_STD = -2.0  # Technicians differ by a few percent, and more noise would hide that.
# Most useful price actions are below 0.1, so the network's outputs and its noise are scaled down.
PRICE_SCALE, PRICE_LOG_STD = 0.05, -3.5


class CellFeatures(BaseFeaturesExtractor):
    """An SB3 features extractor that gives a (B, K, R, 1 + NUM_FEATURES) tensor for B observations.

    The first entry is the number of days left, which only critics use. The cell's features follow.

    Args:
        observation_space: The environment's dictionary observation space.

    Examples:
        >>> import gymnasium as gym
        >>> CellFeatures(gym.make("TechSched-v0").observation_space).features_dim == NUM_FEATURES
        True
    """

    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, NUM_FEATURES)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        days = observation["days_left"]
        arrays = {name: value.cpu().numpy() for name, value in observation.items()}
        features = torch.as_tensor(self._features(arrays), dtype=days.dtype, device=days.device)
        return torch.cat([days[:, None, None].expand(*features.shape[:-1], 1), features], -1)

    def _features(self, observation: dict[str, np.ndarray]) -> Floats:
        return cell_features(observation)


class _PriceFeatures(CellFeatures):
    """The features for routing's price action."""

    def _features(self, observation: dict[str, np.ndarray]) -> Floats:
        return route_features(LoadModel(observation))


def _initial_weights(width: int, inputs: int = NUM_FEATURES) -> nn.ParameterDict:
    """Returns random hidden layers and a zero output layer, so that a new policy is myopic."""
    weights = {
        name: torch.randn(shape) / (2 * shape[0]) ** 0.5 if len(shape) == 2 else torch.zeros(shape)
        for name, shape in weight_shapes(width, inputs).items()
    }
    return nn.ParameterDict(weights)


class CellActor(nn.Module):
    """Maps the cells' features to B preference actions of length `action_size`.

    The network decides only who does a task. Any parts for waiting and courses are zero, which is
    the myopic rule.
    """

    def __init__(self, width: int, action_size: int) -> None:
        super().__init__()
        self.weights, self._action_size = _initial_weights(width), action_size

    def forward(self, features: Tensor) -> Tensor:
        who = preferences(dict(self.weights), features[..., 1:], torch.tanh).flatten(1)
        return nn.functional.pad(who, (0, self._action_size - who.shape[1]))


class _PriceActor(CellActor):
    """Maps the cells' features to a (B, K R) price action."""

    def scaled_weights(self) -> dict[str, Tensor]:
        output_layer = {name: PRICE_SCALE * self.weights[name] for name in ("head", "skip")}
        return dict(self.weights) | output_layer

    def forward(self, features: Tensor) -> Tensor:
        return cell_outputs(self.scaled_weights(), features[..., 1:], torch.tanh).flatten(1)


class CellCritic(nn.Module):
    """Estimates the value as the days left times a daily reward that is pooled over the cells.

    With `with_action`, a second network adds the action's effect, which makes the value a Q-value.
    """

    def __init__(self, width: int, with_action: bool = False) -> None:
        super().__init__()
        self.weights = _initial_weights(width, NUM_FEATURES + 1)
        self.action_weights = _initial_weights(width, NUM_FEATURES + 1) if with_action else None

    def forward(self, features: Tensor, action: Tensor | None = None) -> Tensor:
        days, cells = features[..., :1], features[..., 1:]

        def pooled(weights: nn.ParameterDict, extra: Tensor) -> Tensor:
            outputs = cell_outputs(dict(weights), torch.cat([extra, cells], -1), torch.tanh)
            return (outputs * cells[..., -1]).sum(-1).mean(-1, keepdim=True)

        value = days[:, 0, 0] * pooled(self.weights, days.log1p() / 3)
        if action is None or self.action_weights is None:
            return value
        action = action[:, : days[0].numel()].view_as(days)
        return value + pooled(self.action_weights, 4 * (action - action.mean(1, keepdim=True)))


class _ActorAndCritic(nn.Module):
    """Holds the actor and the critic under the names that SB3 expects of its `MlpExtractor`."""

    def __init__(self, actor: CellActor, critic: CellCritic) -> None:
        super().__init__()
        self.forward_actor, self.forward_critic = actor, critic

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)


def _action_size(action_space: spaces.Space[np.ndarray]) -> int:
    if not isinstance(action_space, spaces.Box):
        raise ValueError('the shared-cell policy needs action_mode="preference"')
    return spaces.flatdim(action_space)


def _takes_prices(action_space: spaces.Space[np.ndarray]) -> bool:
    """Returns whether the actions are routing's prices, which alone come as a table."""
    return len(action_space.shape or ()) == 2


class CellPolicy(MultiInputActorCriticPolicy):
    """The shared-cell policy for PPO and A2C.

    Its `state_dict` loads into a policy for any other number of technicians and task types.

    Args:
        observation_space: The environment's dictionary observation space.
        action_space: The environment's action space, with `action_mode="preference"` or, for
            routing, `"price"`. The network has other input features for prices.
        lr_schedule: The learning rate schedule, which the algorithm passes.
        *args: Further arguments of SB3's `MultiInputActorCriticPolicy`.
        width: The number of units in each hidden layer.
        **kwargs: Further keyword arguments of that class.

    Raises:
        ValueError: If the actions are neither preferences nor prices.

    Examples:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> env = gym.make("TechSched-v0")
        >>> model = PPO(CellPolicy, env, device="cpu")
        >>> model.predict(env.reset(seed=0)[0])[0].shape
        (25,)
    """

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[np.ndarray],
        lr_schedule: Schedule,
        *args: Any,
        width: int = WIDTH,
        **kwargs: Any,
    ) -> None:
        self._width, prices = width, _takes_prices(action_space)
        kwargs.setdefault("features_extractor_class", _PriceFeatures if prices else CellFeatures)
        kwargs.setdefault("log_std_init", PRICE_LOG_STD if prices else LOG_STD)
        super().__init__(observation_space, action_space, lr_schedule, *args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        size = _action_size(self.action_space)
        actor = (_PriceActor if _takes_prices(self.action_space) else CellActor)(self._width, size)
        self.add_module("mlp_extractor", _ActorAndCritic(actor, CellCritic(self._width)))
        self.add_module("action_net", nn.Identity())
        self.add_module("value_net", nn.Identity())
        self.log_std = nn.Parameter(torch.tensor([float(self.log_std_init)]))  # All cells share it.
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | {"width": self._width}


class _TwinCritic(ContinuousCritic):
    """TD3's two critics, which here get the features and the action as separate arguments."""

    def forward(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, ...]:
        features = self.extract_features(obs, self.features_extractor)
        return tuple(critic(features, actions) for critic in self.q_networks)

    def q1_forward(self, obs: PyTorchObs, actions: Tensor) -> Tensor:
        return self.q_networks[0](self.extract_features(obs, self.features_extractor), actions)


class CellTD3Policy(TD3Policy):
    """The shared-cell policy for TD3.

    Args:
        observation_space: The environment's dictionary observation space.
        action_space: The environment's action space, with `action_mode="preference"`.
        lr_schedule: The learning rate schedule, which the algorithm passes.
        *args: Further arguments of SB3's `TD3Policy`.
        **kwargs: Further keyword arguments of that class.

    Raises:
        ValueError: If the actions are not preferences.

    Examples:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import TD3
        >>> env = gym.make("TechSched-v0")
        >>> model = TD3(CellTD3Policy, env, buffer_size=100)
        >>> model.predict(env.reset(seed=0)[0])[0].shape
        (25,)
    """

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Box,
        lr_schedule: Schedule,
        *args: Any,
        **kwargs: Any,
    ) -> None:
        kwargs.setdefault("features_extractor_class", CellFeatures)
        super().__init__(observation_space, action_space, lr_schedule, *args, **kwargs)

    def make_actor(self, features_extractor: BaseFeaturesExtractor | None = None) -> Actor:
        size = _action_size(self.action_space)
        if _takes_prices(self.action_space):
            raise ValueError('for action_mode="price", use CellPolicy with PPO or A2C')
        actor = super().make_actor(features_extractor)
        actor.mu = nn.Sequential(CellActor(WIDTH, size), nn.Hardtanh()).to(self.device)
        return actor

    def make_critic(
        self, features_extractor: BaseFeaturesExtractor | None = None
    ) -> ContinuousCritic:
        options = self._update_features_extractor(self.critic_kwargs, features_extractor)
        critic = _TwinCritic(**options)
        for i in range(len(critic.q_networks)):
            critic.q_networks[i] = CellCritic(WIDTH, with_action=True)
            critic.add_module(f"qf{i}", critic.q_networks[i])
        return critic.to(self.device)


def export_policy(model: BaseAlgorithm | nn.Module, path: PathLike, **details: object) -> None:
    """Writes a shared-cell model's actor to a file that `make_agent("ppo", path=...)` loads.

    The file holds plain arrays, so the agent runs without torch. If the model gives routing's
    prices, the agent is `"route-ppo"`.

    Args:
        model: An SB3 model whose policy is `CellPolicy` or `CellTD3Policy`, or that policy.
        path: The `.npz` file to write.
        **details: Values for the file's header, which must be serialisable as JSON.

    Raises:
        ValueError: If the policy is of another kind.

    Examples:
        >>> import tempfile
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> from techsched_gym.agents import make_agent
        >>> model = PPO(CellPolicy, gym.make("TechSched-v0"), device="cpu")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     export_policy(model, f"{folder}/policy.npz", note="untrained")
        ...     make_agent("ppo", path=f"{folder}/policy.npz").details["note"]
        'untrained'
    """
    policy = model if isinstance(model, nn.Module) else model.policy
    actor = next((module for module in policy.modules() if isinstance(module, CellActor)), None)
    if actor is None:
        raise ValueError(f"only shared-cell policies can be exported, not {type(policy).__name__}")
    tensors = actor.scaled_weights() if isinstance(actor, _PriceActor) else dict(actor.weights)
    weights = {name: value.detach().cpu().numpy() for name, value in tensors.items()}
    if isinstance(actor, _PriceActor):
        save_arrays(path, route_ppo.KIND, route_ppo.FORMAT_VERSION, weights, **details)
    else:
        save_weights(path, weights, **details)
