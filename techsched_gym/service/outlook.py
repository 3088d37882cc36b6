"""What a policy is expected to save from tomorrow on, by simulation."""

from dataclasses import replace

import numpy as np

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.rollout import run_episodes
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.demand import DemandModel
from techsched_gym.model.problem import Problem
from techsched_gym.model.workforce import Workforce


def sample_futures(today: Ints, history: Ints | None, days: int, count: int, seed: int) -> Ints:
    """(count, days, R): days drawn from the history, or else today's volume and mix."""
    rng = np.random.default_rng(seed)
    if history is not None:
        return rng.choice(history, (count, days))
    return rng.multinomial(today.sum(), today / max(today.sum(), 1), (count, days))


def future_costs(
    agent: str, workforce: Workforce, today: Ints, hours: Floats, expected: Floats, futures: Ints
) -> Floats:
    """The service time of each future under the agent, once `today` (K, R) has been done."""
    if not futures.any():
        return np.zeros(len(futures))
    tomorrow = replace(workforce, experience=workforce.experience + today)
    problem = Problem(
        workforce=tomorrow,
        capacity=hours,
        horizon=futures.shape[1],
        tasks_per_day=max(1, round(expected.sum())),
        demand=DemandModel(expected.tolist()),
    )
    return run_episodes(
        make_agent(agent), problem, [(tomorrow, days) for days in futures]
    ).time.sum(axis=1)
