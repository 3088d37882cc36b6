"""Made-up job logs whose true curves are known, for trying `fit` out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from techsched_gym.agents import make_agent
from techsched_gym.benchmark.rollout import draw_episodes, run_episodes
from techsched_gym.model.problem import Problem
from techsched_gym.model.workforce import Workforce, sample_workforce

FIRST_DAY = np.datetime64("2024-01-01")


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
            "date": np.busday_offset(FIRST_DAY, day).astype(str),
            "technician": np.array(workforce.technicians)[k],
            "task_type": np.array(workforce.task_types)[r],
            "duration": times[day, k, r] * scatter,
        }
    )
    return log, replace(workforce, experience=workforce.experience + counts.sum(axis=0))


def log_without_learning(rows: int, noise: float, seed: int = 0) -> pd.DataFrame:
    """Ten jobs a day for five people and four types, whose mean times differ and never change."""
    rng = np.random.default_rng([seed, 2])
    means = np.outer(rng.lognormal(0, 0.15, 5), rng.lognormal(0, 0.5, 4))
    technician, task_type = rng.integers(5, size=rows), rng.integers(4, size=rows)
    scatter = rng.lognormal(-(noise**2) / 2, noise, rows)
    return pd.DataFrame(
        {
            "date": np.busday_offset(FIRST_DAY, np.arange(rows) // 10).astype(str),
            "technician": technician,
            "task_type": task_type,
            "duration": means[technician, task_type] * scatter,
        }
    )


def log_with_forgetting(
    half_life: float | None, days: int = 250, noise: float = 0.3, seed: int = 0
) -> pd.DataFrame:
    """Five people each do three jobs a day of one of four types, and change type now and then."""
    rng = np.random.default_rng([seed, 3])
    team, people = sample_workforce(5, 4, rng), np.arange(5)
    practice, task_type = np.zeros((5, 4)), rng.integers(4, size=5)
    types, times = [], []
    for _ in range(days):
        task_type = np.where(rng.random(5) < 0.1, rng.integers(4, size=5), task_type)
        types.append(task_type)
        times.append(team.service_time(team.experience + practice)[people, task_type])
        practice *= 0.5 ** (1 / (half_life or np.inf))
        practice[people, task_type] += 3
    return pd.DataFrame(
        {
            "date": np.busday_offset(FIRST_DAY, np.arange(days).repeat(15)).astype(str),
            "technician": np.tile(people.repeat(3), days),
            "task_type": np.repeat(types, 3),
            "duration": np.repeat(times, 3) * rng.lognormal(-(noise**2) / 2, noise, 15 * days),
        }
    )
