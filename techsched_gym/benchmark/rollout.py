"""Running an agent through given episodes, on the environment's own dynamics."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from gymnasium.utils import seeding

from techsched_gym.agents.base import Agent
from techsched_gym.envs.dynamics import COUNTS
from techsched_gym.envs.routing import TechRouteEnv
from techsched_gym.envs.simulator import Simulator
from techsched_gym.envs.spaces import checked_action
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.problem import Problem
from techsched_gym.model.workforce import Workforce
from techsched_gym.solvers.jit import working_clock

Episode = tuple[Workforce, Ints]  # as `Problem.draw` gives it
CELLS_PER_BATCH = 20_000


@dataclass(frozen=True, eq=False)
class Trace:
    """What happened in n episodes of T days."""

    time: Floats  # (n, T): total service time, or for routing the makespan
    overtime: Floats  # (n, T)
    repaired: Floats  # (n, T), 1 where the environment had to change the agent's plan
    seconds: Floats  # (n,), spent in the agent
    tasks: Floats | None = None  # (n, T, K, R), if asked for

    @classmethod
    def join(cls, traces: Sequence[Self]) -> Self:
        columns = ([getattr(trace, f.name) for trace in traces] for f in fields(cls))
        return cls(*(None if parts[0] is None else np.concatenate(parts) for parts in columns))  # type: ignore[arg-type]


def draw_episodes(problem: Problem, seeds: Sequence[int]) -> list[Episode]:
    """The episodes that `env.reset(seed=...)` starts."""
    return [problem.draw(seeding.np_random(int(seed))[0]) for seed in seeds]


def run_episodes(
    agent: Agent,
    problem: Problem,
    episodes: Sequence[Episode],
    solver: str = "auto",
    keep_tasks: bool = False,
) -> Trace:
    """Runs the episodes side by side if the agent is `batched`, and otherwise in turn."""
    cells = problem.shape[0] * problem.shape[1]
    size = max(1, CELLS_PER_BATCH // max(cells, problem.horizon // 4)) if _is_batched(agent) else 1
    batches = (episodes[i : i + size] for i in range(0, len(episodes), size))
    return Trace.join([_run(agent, problem, batch, solver, keep_tasks) for batch in batches])


def _is_batched(agent: Agent) -> bool:
    return getattr(agent, "batched", False)


def _run(
    agent: Agent, problem: Problem, episodes: Sequence[Episode], solver: str, keep_tasks: bool
) -> Trace:
    n, T = len(episodes), problem.horizon
    simulator = Simulator(problem, n, solver)
    for i, episode in enumerate(episodes):
        simulator.start(i, *episode)
    view, e = slice(None) if _is_batched(agent) else 0, simulator.episodes
    time, overtime, repaired = np.zeros((3, n, T))
    tasks = np.zeros((n, T, *problem.shape)) if keep_tasks else None
    seconds = 0.0
    for t in range(T):
        state, started = simulator.state(view), working_clock()
        if t == 0:
            agent.reset(state)
        counts = agent.act(state)
        seconds += working_clock() - started
        action = checked_action(counts, state.experience.shape, COUNTS)
        simulator.step(action.reshape(n, *problem.shape), COUNTS)
        time[:, t], overtime[:, t], repaired[:, t] = e.worked, e.overtime, e.repaired
        if tasks is not None:
            tasks[:, t] = e.assignment
    return Trace(time, overtime, repaired, np.full(n, seconds / n), tasks)


def run_routes(agent: Agent, env: TechRouteEnv, seed: int) -> Trace:
    """One episode of a routing environment whose action is an assignment. Keeps the tasks."""
    env.reset(seed=seed)
    agent.reset(env.state)
    seconds, costs, tasks = 0.0, [], []
    for _ in range(env.horizon):
        state, started = env.state, working_clock()
        action = agent.act(state)
        seconds += working_clock() - started
        _, reward, _, _, info = env.step(action)
        costs.append(-reward)
        tasks.append(info["assignment"])
    none = np.zeros((1, env.horizon))
    return Trace(np.array([costs]), none, none, np.array([seconds]), np.array([tasks], np.float64))
