"""The shared-cell network as Stable-Baselines3 policies, and its export to plain arrays."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ContinuousCritic, MultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.td3.policies import Actor, TD3Policy
from torch import Tensor, nn

from techsched_gym.agents.features import NUM_FEATURES, cell_features
from techsched_gym.agents.network import cell_outputs, preferences, weight_shapes
from techsched_gym.agents.ppo import save_weights
from techsched_gym.files.atomic import PathLike

WIDTH = 32
LOG_STD = -2.0  # technicians differ by a few percent, so wide noise would drown the signal


class CellFeatures(BaseFeaturesExtractor):
    """(B, K, R, 1 + NUM_FEATURES): the days left, for critics only, then the cell's features."""

    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, NUM_FEATURES)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        days = observation["days_left"]
        arrays = {name: value.cpu().numpy() for name, value in observation.items()}
        features = torch.as_tensor(cell_features(arrays), dtype=days.dtype, device=days.device)
        return torch.cat([days[:, None, None].expand(*features.shape[:-1], 1), features], -1)


def _weights(width: int, inputs: int = NUM_FEATURES) -> nn.ParameterDict:
    """Random layers under a head of zeros, so that an untrained policy is the myopic one."""
    return nn.ParameterDict(
        {
            name: torch.randn(shape) / (2 * shape[0]) ** 0.5
            if len(shape) == 2
            else torch.zeros(shape)
            for name, shape in weight_shapes(width, inputs).items()
        }
    )


class CellActor(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.weights: Any = _weights(width)

    def forward(self, features: Tensor) -> Tensor:
        return preferences(self.weights, features[..., 1:], torch.tanh).flatten(1)


class CellCritic(nn.Module):
    """A mean cost per day, pooled over the cells, times the days left; and the action's effect."""

    def __init__(self, width: int, with_action: bool = False) -> None:
        super().__init__()
        self.weights: Any = _weights(width, NUM_FEATURES + 1)
        self.action_weights: Any = _weights(width, NUM_FEATURES + 1) if with_action else None

    def forward(self, features: Tensor, action: Tensor | None = None) -> Tensor:
        days, cells = features[..., :1], features[..., 1:]

        def pooled(weights: Any, extra: Tensor) -> Tensor:
            outputs = cell_outputs(weights, torch.cat([extra, cells], -1), torch.tanh)
            return (outputs * cells[..., -1]).sum(-1).mean(-1, keepdim=True)

        value = days[:, 0, 0] * pooled(self.weights, days.log1p() / 3)
        if action is None:
            return value
        action = action.view_as(days)
        return value + pooled(self.action_weights, 4 * (action - action.mean(1, keepdim=True)))


class _Heads(nn.Module):
    """Stands where SB3 expects its `MlpExtractor`."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.forward_actor, self.forward_critic = CellActor(width), CellCritic(width)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)


def _check_action_space(action_space: spaces.Space[Any]) -> None:
    if not isinstance(action_space, spaces.Box):
        raise ValueError('the shared-cell policy needs action_mode="preference"')


class CellPolicy(MultiInputActorCriticPolicy):
    """For PPO and A2C. Its `state_dict` loads into a policy for any other size."""

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        *args: Any,
        width: int = WIDTH,
        **kwargs: Any,
    ) -> None:
        self._width = width
        defaults: dict[str, Any] = {
            "features_extractor_class": CellFeatures,
            "log_std_init": LOG_STD,
        }
        super().__init__(observation_space, action_space, lr_schedule, *args, **(defaults | kwargs))

    def _build(self, lr_schedule: Schedule) -> None:
        _check_action_space(self.action_space)
        self.mlp_extractor: Any = _Heads(self._width)
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        self.log_std = nn.Parameter(torch.tensor([float(self.log_std_init)]))  # shared by all cells
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self._width}


class _TwinCritic(ContinuousCritic):
    def forward(self, obs: Any, actions: Tensor) -> tuple[Tensor, ...]:
        features = self.extract_features(obs, self.features_extractor)
        return tuple(critic(features, actions) for critic in self.q_networks)

    def q1_forward(self, obs: Any, actions: Tensor) -> Tensor:
        return self.q_networks[0](self.extract_features(obs, self.features_extractor), actions)


class CellTD3Policy(TD3Policy):
    """The same network for TD3."""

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
        _check_action_space(self.action_space)
        actor = super().make_actor(features_extractor)
        actor.mu = nn.Sequential(CellActor(WIDTH), nn.Hardtanh()).to(self.device)
        return actor

    def make_critic(
        self, features_extractor: BaseFeaturesExtractor | None = None
    ) -> ContinuousCritic:
        critic = _TwinCritic(
            **self._update_features_extractor(self.critic_kwargs, features_extractor)
        )
        for i in range(len(critic.q_networks)):
            critic.q_networks[i] = CellCritic(WIDTH, with_action=True)
            critic.add_module(f"qf{i}", critic.q_networks[i])
        return critic.to(self.device)


def export_policy(model: Any, path: PathLike, **details: Any) -> None:
    """Writes a shared-cell model's actor as the file that `make_agent("ppo", path=...)` loads."""
    policy = getattr(model, "policy", model)
    actor = next((module for module in policy.modules() if isinstance(module, CellActor)), None)
    if actor is None:
        raise ValueError(f"only shared-cell policies can be exported, not {type(policy).__name__}")
    weights = {name: value.detach().cpu().numpy() for name, value in actor.weights.items()}
    save_weights(path, weights, **details)
