"""The weights of the agent "ars-backlog", as a policy that `PairedSearch` can train.

Saved models refer to the class here by module and name.
"""

from collections.abc import Sequence

import numpy as np
import torch
from gymnasium import Space
from torch import Tensor, nn

from techsched_gym.agents.frozen.backlog_features import NUM_FEATURES
from techsched_gym.agents.frozen.backlog_residual import BacklogResidualAgent
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.model.checks import Floats
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.train.paired_search import SearchPolicy


class BacklogPolicy(SearchPolicy):
    """Corrections to the planner's estimates. The features' scales already suit the search."""

    def __init__(self, observation_space: Space, action_space: Space) -> None:
        super().__init__(observation_space, action_space)
        self.position = nn.Parameter(torch.zeros(sum(NUM_FEATURES.values())))

    def agent(self, positions: Tensor | None = None) -> BacklogResidualAgent:
        """Returns the current agent, or the one at another position."""
        position = self.position.detach() if positions is None else positions
        parts = position.double().split(list(NUM_FEATURES.values()))
        return BacklogResidualAgent(dict(zip(NUM_FEATURES, map(Tensor.numpy, parts), strict=True)))

    def costs(self, positions: Tensor, problem: Problem, episodes: Sequence[Episode]) -> Floats:
        traces = (
            run_episodes(self.agent(position), problem, [episode])
            for position, episode in zip(positions, episodes, strict=True)
        )
        return np.array([trace.cost(problem.overtime_penalty).sum() for trace in traces])
