"""The network as a Stable-Baselines3 (SB3) policy, for PPO and A2C.

The policy's Gaussian is over the network's outputs, of which there are as many as an action has
entries. SB3 keeps that sample for learning, and calls `unscale_action` for what the environment is
to get. There the day is planned from the sample as `NetworkAgent` would plan it, and the plan is
written as a preference. So exploration varies values and prices, and never breaks a good plan.

Saved models refer to the classes here by module and name.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import torch
from gymnasium import Env, spaces
from gymnasium.vector import VectorEnv
from stable_baselines3.common.policies import MultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor, nn

from techsched_gym.agents.day_plan import decide
from techsched_gym.agents.network.file import Network
from techsched_gym.agents.network.inputs import (
    NAMES,
    Inputs,
    network_inputs,
    routing_team,
    scheduling_team,
)
from techsched_gym.agents.network.layers import initial_weights, network_outputs
from techsched_gym.agents.network.outputs import Outputs, as_estimates
from techsched_gym.agents.preferences import preference_for
from techsched_gym.agents.routing.route_loads import LoadModel
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.action_parts import preference_size
from techsched_gym.model.defaults import OVERTIME_PENALTY
from techsched_gym.model.effects import Effects
from techsched_gym.model.observation import observed_fields
from techsched_gym.model.state import State
from techsched_gym.simulation.route_search import PRICE_RANGE

WIDTH, DEPTH, CRITIC_WIDTH = 32, 3, 64
LOG_STD = -1.0  # A novice must at times look cheaper than a veteran, or nothing is learned of them.


class _ActorAndCritic(nn.Module):
    """Holds the network and a small critic, under the names that SB3 expects."""

    def __init__(self, width: int, depth: int, action_size: int) -> None:
        super().__init__()
        weights = initial_weights(width, depth, seed=int(torch.randint(2**31, ())))
        self.weights = nn.ParameterDict({k: torch.as_tensor(v) for k, v in weights.items()})
        self.critic = nn.Sequential(
            nn.Linear(2 * len(NAMES), CRITIC_WIDTH), nn.Tanh(), nn.Linear(CRITIC_WIDTH, 1)
        )
        for weight in self.critic[-1].parameters():
            nn.init.zeros_(weight)
        self._action_size = action_size

    def forward(self, inputs: Inputs) -> tuple[Tensor, Tensor]:
        return self.forward_actor(inputs), self.forward_critic(inputs)

    def forward_actor(self, inputs: Inputs) -> Tensor:
        return network_outputs(dict(self.weights), inputs, torch)[:, : self._action_size]

    def forward_critic(self, inputs: Inputs) -> Tensor:
        """Returns the days left times a daily reward, from means over all and the quickest."""
        cells = inputs.cells
        quickest = torch.softmax(5 * cells[..., NAMES.index("rival today")], 1)[..., None]
        pooled = torch.cat([cells.mean((1, 2)), (quickest * cells).sum(1).mean(1)], 1)
        days_left = (pooled[:, NAMES.index("days left"), None] + 4).exp()
        return days_left * self.critic(pooled) / 10


class NetworkPolicy(MultiInputActorCriticPolicy):
    """The network as a policy that gives the whole preference action, or routing's prices.

    Args:
        observation_space: The environment's dictionary observation space.
        action_space: Its action space, with `action_mode="preference"` or, for routing, `"price"`.
        lr_schedule: The learning rate schedule, which the algorithm passes.
        *args: Further arguments of SB3's `MultiInputActorCriticPolicy`.
        effects: The environment's effects, which its observation does not show. `arguments_for`
            gives these and the next argument.
        overtime_penalty: The environment's penalty on overtime.
        width: The units in each layer.
        depth: The layers that exchange information along rows and columns.
        **kwargs: Further keyword arguments of that class.

    Raises:
        ValueError: If the spaces are of another kind, or do not suit the effects.

    Examples:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> env = gym.make("TechSchedBacklog-v0")
        >>> model = PPO(NetworkPolicy, env, policy_kwargs=NetworkPolicy.arguments_for(env))
        >>> model.predict(env.reset(seed=0)[0])[0] in env.action_space
        True
    """

    mlp_extractor: _ActorAndCritic  # type: ignore[assignment]

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Space[np.ndarray],
        lr_schedule: Schedule,
        *args: Any,
        effects: Mapping[str, Any] = {},
        overtime_penalty: float = OVERTIME_PENALTY,
        width: int = WIDTH,
        depth: int = DEPTH,
        **kwargs: Any,
    ) -> None:
        self._own = {"effects": effects, "overtime_penalty": overtime_penalty}
        self._own |= {"width": width, "depth": depth}
        self._effects, self._penalty = Effects(**effects), overtime_penalty
        if not (
            isinstance(observation_space, spaces.Dict) and isinstance(action_space, spaces.Box)
        ):
            raise ValueError("the network needs the dict observation, and preferences or prices")
        self._shape = K, R = observation_space["experience"].shape or ()
        self._has_routes = "min_time" in observation_space.spaces
        size = preference_size(K, R) if self._effects.extends_action else K * R
        if self._has_routes and action_space.shape != (K, R):
            raise ValueError('on routing, the network needs action_mode="price"')
        if spaces.flatdim(action_space) != size:
            raise ValueError("give the policy_kwargs from NetworkPolicy.arguments_for(env)")
        kwargs.setdefault("log_std_init", LOG_STD)
        super().__init__(observation_space, action_space, lr_schedule, *args, **kwargs)

    @staticmethod
    def arguments_for(env: Env | VectorEnv) -> dict[str, Any]:
        """Returns the `policy_kwargs` that tell the policy the environment's settings.

        Args:
            env: One of the package's environments, or its native vector environment.
        """
        problem = env.unwrapped.problem  # type: ignore[union-attr]
        penalty = getattr(problem, "overtime_penalty", 0.0)
        return {"effects": asdict(problem.effects), "overtime_penalty": penalty}

    def _build(self, lr_schedule: Schedule) -> None:
        size = spaces.flatdim(self.action_space)
        networks = _ActorAndCritic(self._own["width"], self._own["depth"], size)  # type: ignore[arg-type]
        self.add_module("mlp_extractor", networks)
        self.add_module("action_net", nn.Identity())
        self.add_module("value_net", nn.Identity())
        self.log_std = nn.Parameter(torch.full((size,), float(self.log_std_init)))
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, object]:
        return super()._get_constructor_parameters() | self._own

    def extract_features(self, obs: PyTorchObs, features_extractor: Any = None) -> Any:
        """Returns the network's inputs, and remembers the observation for `unscale_action`."""
        assert isinstance(obs, dict)
        self._seen = seen = {name: value.double().cpu().numpy() for name, value in obs.items()}
        if self._has_routes:
            team = routing_team(LoadModel(seen), self._effects)
        else:
            team = scheduling_team(seen, self._effects, self._penalty)
        *arrays, self._unit = network_inputs(team, np.float32)
        return Inputs._make([*(torch.as_tensor(a, device=self.device) for a in arrays), None])

    def get_distribution(self, obs: PyTorchObs) -> Any:
        outputs = self.mlp_extractor.forward_actor(self.extract_features(obs))
        return self._get_action_dist_from_latent(outputs)

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        return self.mlp_extractor.forward_critic(self.extract_features(obs))

    @property
    def squash_output(self) -> bool:
        """It is true, so that SB3 passes each sample through `unscale_action`."""
        return True

    def unscale_action(self, scaled_action: np.ndarray) -> np.ndarray:
        """Returns the environment's actions for these outputs, on the latest observations."""
        flat, seen = scaled_action.reshape(len(self._unit), -1).astype(np.float64), self._seen
        flat = np.pad(flat, [(0, 0), (0, preference_size(*self._shape) - flat.shape[1])])
        outputs = Outputs.of(flat, *self._shape)
        if self._has_routes:
            usual = seen["service_time"].mean(1, keepdims=True, where=LoadModel(seen).qualified)
            action = np.clip(-outputs.task * self._unit / (PRICE_RANGE * usual + 1e-12), -1, 1)
            return action.astype(np.float32)
        qualified = seen.get("qualified", np.ones_like(seen["experience"])) > 0
        fields: dict[str, Any] = seen | {"qualified": qualified, "day": 1, "days_left": 1}
        state = State(**fields, effects=self._effects, overtime_penalty=self._penalty)
        estimates = as_estimates(outputs, self._unit, state)
        if not self._effects.extends_action:
            action = preference_for(state, state.service_time - estimates.task_value)
        else:
            today = decide(state, estimates)
            action = preference_for(state, today.prices, (today.served, -1.0), today.courses)
        return action.reshape(scaled_action.shape).astype(np.float32)

    def network(self) -> Network:
        """Returns the current weights as a network that runs on NumPy."""
        weights = self.mlp_extractor.weights.items()
        fields = observed_fields() if self._has_routes else tuple(self.observation_space)  # type: ignore[arg-type]
        return Network({name: w.detach().cpu().numpy().copy() for name, w in weights}, fields)

    def start_from(self, network: Network) -> None:
        """Takes over the weights of a network with the same width and depth.

        Args:
            network: The result of `Network.load`.
        """
        weights = {name: torch.as_tensor(array) for name, array in network.weights.items()}
        self.mlp_extractor.weights.load_state_dict(weights)

    def export(self, path: PathLike, trained: Mapping[str, object] = {"algorithm": "ppo"}) -> None:
        """Writes the weights to a file that every command takes as an agent.

        Args:
            path: The `.npz` file to write.
            trained: The settings to record, such as `env` and `seed`.
        """
        self.network().save(path, trained)
