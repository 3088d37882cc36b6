"""Made-up job logs whose true curves are known, for trying `fit` out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.model.problem import Problem
from techsched_gym.model.workforce import Workforce


def simulate_log(
    problem: Problem, agent: str = "random", noise: float = 0.2, seed: int = 0
) -> tuple[pd.DataFrame, Workforce]:
    """One episode without events as a log, and the true workforce at its end.

    Durations are lognormal around the curve, with `noise` as the standard deviation of their logs.
    """
    episodes = draw_episodes(problem, [seed])
    workforce = episodes[0].workforce
    tasks = run_episodes(make_agent(agent), problem, episodes, keep_tasks=True).tasks
    assert tasks is not None
    counts = tasks[0].astype(np.int64)
    times = workforce.service_time(workforce.experience + counts.cumsum(axis=0) - counts)
    day, k, r = np.unravel_index(np.arange(counts.size).repeat(counts.ravel()), counts.shape)
    scatter = np.random.default_rng([seed, 1]).lognormal(-(noise**2) / 2, noise, len(day))
    log = pd.DataFrame(
        {
            "date": np.busday_offset(np.datetime64("2024-01-01"), day).astype(str),
            "technician": np.array(workforce.technicians)[k],
            "task_type": np.array(workforce.task_types)[r],
            "duration": times[day, k, r] * scatter,
        }
    )
    return log, replace(workforce, experience=workforce.experience + counts.sum(axis=0))
