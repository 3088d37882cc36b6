"""Augmented random search (ARS) from sb3-contrib, adapted to long episodes with small gains.

One day's random action has almost no effect on the return, and workforces differ far more than
policies do. The search therefore perturbs the weights for a whole episode, and runs each
perturbation and its opposite on the same episode (common random numbers).

Saved models refer to the classes here by module and name.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from gymnasium import Space
from sb3_contrib import ARS
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs
from torch import Tensor, nn

from techsched_gym.agents.frozen.backlog_residual import BacklogResidualAgent
from techsched_gym.agents.frozen.residual import Network, ResidualAgent
from techsched_gym.agents.frozen.residual_inputs import Inputs
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Floats
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.state import State
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.scheduling import Simulator
from techsched_gym.train.network.search import whitening

WIDTH = 8
# The next four say how much a unit step along one axis of the search changes the policy.
PRICE_STEP = 0.005  # The change in the prices of a task's candidates, as a share of its time.
HIDDEN_STEP, CAUTION_STEP, THRIFT_STEP = 0.03, 0.1, 0.08  # The changes in those `Network` fields.
# A candidate's weight falls by a factor of e as their price rises by this share of the task's time.
PRICE_TEMPERATURE = 0.1
SAMPLED_EPISODES, SAMPLED_DAYS = 8, 25  # The sample from which the axes are chosen.
PRIOR_JOBS = 30.0  # The prior on a technician's long-run speed is worth about this many jobs.


class SearchPolicy(BasePolicy):
    """An agent's weights, as a position that `PairedSearch` can move."""

    @abstractmethod
    def agent(self, positions: Tensor | None = None) -> ResidualAgent | BacklogResidualAgent:
        """Returns the agent at the current position, or at the given ones."""

    @abstractmethod
    def costs(self, positions: Tensor, problem: Problem, episodes: Sequence[Episode]) -> Floats:
        """Returns the cost of each of n episodes, under the agent at its one of n positions."""

    def choose_axes(self, problem: Problem, rng: np.random.Generator) -> None:
        """Prepares a new policy for this problem. By default there is nothing to do."""

    def export(self, path: PathLike, **details: object) -> None:
        """Writes the current agent's weights as plain arrays, with the `details` in the header."""
        self.agent().save(path, **details)

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        raise ValueError(
            "a model from `train ars` acts on states, not observations: use its run's policy.npz"
        )


class ResidualPolicy(SearchPolicy):
    """The weights of a `ResidualAgent`, as a policy that `PairedSearch` can train.

    The weights are `origin + axes @ position`, and the search changes only `position`.

    Args:
        observation_space: The environment's observation space.
        action_space: The environment's action space.
        inputs: `"advice"` to correct the planner's prices, or `"raw"` to correct the myopic ones.

    Examples:
        >>> import gymnasium as gym
        >>> env = gym.make("TechSchedField-v0")
        >>> ResidualPolicy(env.observation_space, env.action_space, "raw").agent().inputs
        'raw'
    """

    origin: Tensor
    axes: Tensor

    def __init__(self, observation_space: Space, action_space: Space, inputs: str) -> None:
        super().__init__(observation_space, action_space)
        self.inputs, self.shapes = inputs, Network.shapes(inputs, WIDTH)
        ends = np.cumsum([np.prod(shape) for shape in self.shapes.values()]).tolist()
        self._spans = dict(zip(self.shapes, map(slice, [0, *ends], ends), strict=True))
        self.position = nn.Parameter(torch.zeros(ends[-1]))
        self.register_buffer("origin", torch.zeros(ends[-1]))
        self.register_buffer("axes", torch.eye(ends[-1]))

    def agent(self, positions: Tensor | None = None) -> ResidualAgent:
        """Returns the current agent, or one that uses each of n `positions` in its own episode."""
        positions = self.position.detach() if positions is None else positions
        weights = (self.origin + positions @ self.axes.T).numpy()
        arrays = {
            name: weights[..., self._spans[name]].reshape(*weights.shape[:-1], *shape)
            for name, shape in self.shapes.items()
        }
        return ResidualAgent(Network(**arrays), self.inputs)

    def choose_axes(self, problem: Problem, rng: np.random.Generator) -> None:
        """Draws the hidden layer, and chooses axes with equal, uncorrelated effects on prices."""
        width, features = self.shapes["hidden"]
        hidden = rng.normal(0, features**-0.5, width * features)
        self.origin[self._spans["hidden"]] = torch.as_tensor(hidden)
        episodes = [problem.draw(rng) for _ in range(SAMPLED_EPISODES)]
        steps = {
            "hidden": HIDDEN_STEP * np.eye(hidden.size),
            "head": PRICE_STEP * whitening(_price_covariance(self.agent(), problem, episodes)),
            "caution": np.array([[CAUTION_STEP]]),
            "thrift": np.array([[THRIFT_STEP]]),
        }
        for name, span in self._spans.items():
            self.axes[span, span] = torch.as_tensor(steps[name])

    def costs(self, positions: Tensor, problem: Problem, episodes: Sequence[Episode]) -> Floats:
        days = play(self.agent(positions), problem, episodes)
        return np.sum([day.cost - day.control_variate for day in days], axis=0)


class PairedSearch(ARS):
    """ARS in which each return is measured relative to the mean of its pair.

    It takes the arguments of `sb3_contrib.ARS`, with a `SearchPolicy` as the policy. Call
    `set_problem` before `learn`.

    Examples:
        >>> import gymnasium as gym
        >>> env = gym.make("TechSched-v0", horizon=2)
        >>> model = PairedSearch(ResidualPolicy, env, n_delta=2, policy_kwargs={"inputs": "raw"})
        >>> model.set_problem(env.unwrapped.problem)
        >>> model.learn(8).num_timesteps
        8
    """

    policy: SearchPolicy  # type: ignore[assignment]
    problem: Problem

    def set_problem(self, problem: Problem) -> None:
        """Sets the problem to draw episodes from. A new model also chooses its search axes."""
        self.problem = problem
        if not self.num_timesteps:
            self.policy.choose_axes(problem, np.random.default_rng([self.seed or 0, 0, 2]))

    pose = set_problem  # The name in version 0.2.

    def skip_used_perturbations(self) -> None:
        """Advances torch's random numbers past those that the earlier updates used.

        Loading a model seeds torch again. After this call, the run goes on exactly as if it had
        never stopped.
        """
        for _ in range(self._n_updates):
            torch.normal(mean=0.0, std=1.0, size=(self.n_delta, self.n_params))

    def evaluate_candidates(
        self, candidate_weights: Tensor, callback: BaseCallback, async_eval: object
    ) -> Tensor:
        """Returns each candidate's saving over the mean cost of its pair, in percent."""
        callback.on_rollout_start()
        rng = np.random.default_rng([self.seed or 0, self.num_timesteps, 1])
        episodes = [self.problem.draw(rng) for _ in range(self.n_delta)]
        costs = self.policy.costs(candidate_weights, self.problem, 2 * episodes).reshape(2, -1)
        self.num_timesteps += costs.size * self.problem.horizon
        callback.on_step()
        callback.on_rollout_end()
        mean = costs.mean(axis=0)
        percent = 100 * (mean - costs) / np.where(mean > 0, mean, 1.0)
        return torch.as_tensor(percent.ravel(), dtype=torch.float32)

    def _update_current_progress_remaining(self, num_timesteps: int, total_timesteps: int) -> None:
        """Uses the whole run's length, because ARS's would make a resumed run's rate negative."""
        super()._update_current_progress_remaining(num_timesteps, self._total_timesteps)

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "problem"]


class PlayedDay(NamedTuple):
    """One day of n episodes that run side by side."""

    state: State  # The state on that morning.
    cost: Floats  # (n,)
    control_variate: Floats  # (n,): the part of the cost that is due to chance.


def play(
    agent: ResidualAgent, problem: Problem, episodes: Sequence[Episode]
) -> Iterator[PlayedDay]:
    """Runs the agent on the episodes side by side, and yields each day."""
    simulator = Simulator.started(problem, episodes)
    agent.reset(simulator.state())
    for _ in range(problem.horizon):
        state = simulator.state()
        counts = agent.act(state).astype(np.float64)
        simulator.step(counts, ActionKind.EXPLICIT)
        chance = np.zeros(len(episodes))
        if problem.effects.hidden:
            chance = _control_variate(state, counts, simulator.batch.observed_time)
        yield PlayedDay(state=state, cost=-simulator.reward(), control_variate=chance)


def _control_variate(state: State, counts: Floats, durations: Floats) -> Floats:
    """Returns the (n,) time by which today's jobs overran, plus the overrun that this predicts.

    Its mean is zero under any policy, as far as the estimates are unbiased. Subtracting it from the
    cost removes much of the variance that comes from choosing someone who turns out to be slow.
    """
    overrun = counts * (durations - state.service_time)
    jobs_ahead = state.recent_tasks * (state.days_left - 1)
    jobs_seen = PRIOR_JOBS + state.experience - state.initial_experience
    return (overrun * (1 + jobs_ahead / jobs_seen)).sum(axis=(1, 2))


def _price_covariance(agent: ResidualAgent, problem: Problem, episodes: list[Episode]) -> Floats:
    """Returns the covariance of the output weights' effects on a task's competing prices."""
    observer, covariances = ResidualAgent(agent.network, agent.inputs), []
    for state, _, _ in play(agent, problem, episodes):
        inputs = observer.network_inputs(state)
        if (state.day - 1) % max(1, problem.horizon // SAMPLED_DAYS) == 0:
            covariances.append(_daily_covariance(agent.network, inputs, state))
    return np.mean(covariances, axis=0)


def _daily_covariance(network: Network, inputs: Inputs, state: State) -> Floats:
    """Returns that covariance for one day. Candidates are weighted by a softmin of their prices."""
    n, K, R = inputs.prices.shape
    time = state.service_time.min(axis=1, keepdims=True)
    prices = np.where(state.allowed, inputs.prices / time, 1e9)
    shares = np.exp((prices.min(axis=1, keepdims=True) - prices) / PRICE_TEMPERATURE)
    shares /= shares.sum(axis=1, keepdims=True)
    units = network.units(inputs).reshape(n, 1, -1, K, R)
    effects = (inputs.output_scales[:, :, None] * units).reshape(n, -1, K, R) / time[:, None]
    effects -= (effects * shares[:, None]).sum(axis=2, keepdims=True)
    tasks = shares * state.demand[:, None, :] / max(state.demand.sum(), 1)
    weighted = (effects * np.sqrt(tasks)[:, None]).swapaxes(0, 1).reshape(effects.shape[1], -1)
    return weighted @ weighted.T
