"""Scoring a model during training, with the true reward, on episodes that training never sees."""

from typing import Any

import gymnasium
import numpy as np

from techsched_gym.agents import Agent, make_agent
from techsched_gym.agents.sb3 import Sb3Agent
from techsched_gym.benchmark.evaluation import make_problem
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes, run_routes
from techsched_gym.benchmark.statistics import Estimate, estimate, saving
from techsched_gym.ids import ROUTING_ID
from techsched_gym.model.checks import Floats
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects

VALIDATION_SEED = 500_000  # above training's seeds, and below the benchmark's
EPISODES, ROUTING_EPISODES = 100, 4


class Validation:
    def __init__(self, env_id: str, env_kwargs: dict[str, Any]) -> None:
        self._routes: Any = None
        if env_id == ROUTING_ID:
            self._routes = gymnasium.make(env_id, action_mode="assignment", **env_kwargs).unwrapped
            self._search = {"effort": self._routes.effort, "method": self._routes.method}
            myopic: Agent = make_agent("route-myopic", **self._search)
        else:
            self._problem = make_problem(
                env_id, **{k: v for k, v in env_kwargs.items() if k != "solver"}
            )
            # A log is scored in its true order, which training never sees: one episode, if the
            # workforce is fixed too.
            replayed = isinstance(self._problem.demand, ReplayedDemand)
            episodes = 1 if replayed and self._problem.workforce else EPISODES
            self._episodes = draw_episodes(
                self._problem, range(VALIDATION_SEED, VALIDATION_SEED + episodes)
            )
            myopic = make_agent("myopic")
        self._baseline = self._run(myopic)
        self.daily_cost = float(self._baseline.mean())

    def _run(self, agent: Agent) -> Floats:
        if self._routes is None:
            trace = run_episodes(agent, self._problem, self._episodes)
            thesis = self._problem.effects == Effects()  # which counts service time alone
            return trace.time if thesis else trace.cost(self._problem.overtime_penalty)
        seeds = range(VALIDATION_SEED, VALIDATION_SEED + ROUTING_EPISODES)
        return np.vstack([run_routes(agent, self._routes, seed).time for seed in seeds])

    def saving(self, agent: Agent) -> Estimate:
        """Of what the benchmark would count."""
        if self._routes is not None and isinstance(agent, Sb3Agent):
            agent = agent.for_routing(**self._search)
        return estimate(saving(self._baseline.sum(axis=1), self._run(agent).sum(axis=1)))
