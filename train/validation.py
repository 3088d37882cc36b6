"""Scores a policy during training, with the true reward, on episodes that training never sees."""

from collections.abc import Mapping
from typing import Any

from techsched_gym.agents.base import Agent
from techsched_gym.agents.network import Network, NetworkAgent, NetworkRouter
from techsched_gym.agents.sb3 import Sb3Agent
from techsched_gym.agents.specs import AgentMaker, problem_kind
from techsched_gym.benchmark.runner import Runner
from techsched_gym.benchmark.statistics import Estimate, estimate, saving
from techsched_gym.envs.registered import find_env
from techsched_gym.model.checks import Floats
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Problem

VALIDATION_SEED = 500_000  # It is above the seeds of training, and below those of the benchmark.
EPISODES, ROUTING_EPISODES = 100, 10


class Validation:
    """A fixed set of validation episodes, with the myopic policy's costs on them as the baseline.

    Attributes:
        problem: What the episodes are drawn from.
        search: The environment's `solver`, or its `effort` and `method`.
        daily_cost: The myopic policy's mean cost of a day.
    """

    def __init__(
        self, env_id: str, env_kwargs: Mapping[str, Any], episodes: int | None = None
    ) -> None:
        registered = find_env(env_id)
        fixed = {"action_mode": "assignment"} if registered.has_routes else {"solver": "auto"}
        self._runner = runner = Runner(registered, {**env_kwargs, **fixed})
        self.problem = problem = runner.problem
        self.search: dict[str, Any] = runner.search
        episodes = episodes or (ROUTING_EPISODES if registered.has_routes else EPISODES)
        # A log is scored in its true order, which training never sees. If the workforce is fixed
        # too, there is only one episode.
        if isinstance(problem, Problem) and isinstance(problem.demand, ReplayedDemand):
            episodes = 1 if problem.workforce else episodes
        runner.choose_episodes(None, range(VALIDATION_SEED, VALIDATION_SEED + episodes))
        myopic = AgentMaker("myopic", problem_kind(problem), search=runner.search).agent
        self._baseline = self._daily_costs(myopic)
        self.daily_cost = float(self._baseline.mean())

    def _daily_costs(self, agent: Agent) -> Floats:
        """Returns the agent's (episodes, days) costs, as the benchmark counts them."""
        problem = self._runner.problem
        trace = self._runner.run("validated", agent, problem)
        if isinstance(problem, Problem) and problem.effects != Effects():
            return trace.cost(problem.overtime_penalty)
        return trace.time  # The thesis counts service time, or the makespan, alone.

    def saving(self, agent: Agent | Network) -> Estimate:
        """Returns the agent's saving over the myopic policy in percent, with its 95% interval."""
        has_routes = self._runner.registered.has_routes
        if isinstance(agent, Network):
            agent = NetworkRouter(agent, **self.search) if has_routes else NetworkAgent(agent)
        if has_routes and isinstance(agent, Sb3Agent):
            agent = agent.for_routing(**self._runner.search)
        return estimate(saving(self._baseline.sum(axis=1), self._daily_costs(agent).sum(axis=1)))
