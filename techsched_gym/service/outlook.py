"""The days after today: what an agent makes of them, and what it is expected to save."""

from dataclasses import replace

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.agents.base import PricedAgent
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.demand import DemandModel
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce


class Outlook:
    """Days to come are like those in `history` (days, R), or else have today's volume and mix."""

    def __init__(
        self, workforce: Workforce, hours: Floats, today: Ints, history: Ints | None, horizon: int
    ) -> None:
        self._workforce, self._hours, self._horizon = workforce, hours, horizon
        self._today, self._history = today, history
        self._expected = today.astype(np.float64) if history is None else history.mean(axis=0)

    def prices(self, agent: str) -> Floats:
        w = self._workforce
        state = State(
            experience=w.experience,
            service_time=w.service_time(),
            max_rate=w.max_rate,
            learning=w.learning,
            demand=self._today.astype(np.float64),
            expected_demand=self._expected,
            capacity=self._hours,
            qualified=w.qualified,
            day=1,
            days_left=self._horizon,
        )
        policy = make_agent(agent)
        assert isinstance(policy, PricedAgent)
        return policy.prices(state)

    def totals(self, agent: str, counts: Ints, futures: int, seed: int) -> Floats:
        """Each future's service time, if today's plan is `counts` and the agent makes the rest."""
        w, volume = self._workforce, int(self._today.sum())
        rng, shape = np.random.default_rng(seed), (futures, self._horizon - 1)
        if self._history is None:
            demand = rng.multinomial(volume, self._today / max(volume, 1), shape)
        else:
            demand = rng.choice(self._history, shape)
        today = np.full(futures, (counts * w.service_time()).sum())
        if not demand.any():
            return today
        tomorrow = replace(w, experience=w.experience + counts)
        problem = Problem(
            workforce=tomorrow,
            capacity=self._hours,
            horizon=self._horizon - 1,
            tasks_per_day=max(1, round(self._expected.sum())),
            demand=DemandModel(self._expected.tolist()),
        )
        episodes = [
            Episode(tomorrow, self._hours, days, problem.demand.expected) for days in demand
        ]
        trace = run_episodes(make_agent(agent), problem, episodes)
        return today + trace.time.sum(axis=1)
