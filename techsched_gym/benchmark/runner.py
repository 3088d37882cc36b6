"""Gives each agent of a comparison the same episodes, by the quickest path that is right for it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium

from techsched_gym.agents.base import Agent
from techsched_gym.agents.specs import FunctionAgent
from techsched_gym.benchmark.env_rollout import EnvRollout, search_of
from techsched_gym.benchmark.rollout import Trace, draw_episodes, run_episodes
from techsched_gym.envs.base import AnyProblem
from techsched_gym.envs.inputs import load_inputs
from techsched_gym.envs.registered import MODES, RegisteredEnv
from techsched_gym.ids import ENV_IDS
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.routing_problem import RoutingEpisode

Bound = Callable[[Problem, Episode, int], float]


def problem_of(arguments: Mapping[str, object]) -> Problem:
    """Returns the problem of a `TechSchedEnv` with these arguments."""
    others = ("solver", *MODES)
    return Problem(**load_inputs({k: v for k, v in arguments.items() if k not in others}))


class Runner:
    """Runs agents on the episodes of one id, for one workforce after another.

    On a plain scheduling id, an agent with `act(state)` steps the simulator, in batches if it can.
    Functions, routing, and ids with wrappers or code of their own go through `gym.make`.

    Attributes:
        problem: What the current episodes are drawn from.
        search: The environment's `solver`, or its `effort` and `method`.
        drawn: The current episodes, if agents can step the simulator.
    """

    problem: AnyProblem

    def __init__(self, registered: RegisteredEnv, env_kwargs: Mapping[str, object]) -> None:
        self.registered = registered
        self._arguments: dict[str, Any] = dict(env_kwargs)
        self._wrappers_change_cost = False
        self._rollouts: dict[str | None, EnvRollout] = {}  # by agent; None is for no agent
        self.drawn: list[Episode] = []
        self._workforce: int | None = None
        self._steps_simulator = registered.is_plain and not registered.has_routes
        spec = registered.spec
        if self._steps_simulator:
            # A user's id may name files, which are read together with those of the call.
            own = {} if spec.id in ENV_IDS else spec.kwargs
            self._arguments = {**spec.kwargs, "table_options": None}
            self._arguments |= load_inputs({**own, **env_kwargs})
            self.problem = problem_of(self._arguments)
            self.search = {"solver": str(self._arguments.get("solver", "auto"))}
        else:
            inner = self._rollout(None).inner
            self.problem, self.search = inner.problem, search_of(inner)

    def choose_episodes(self, workforce: int | None, seeds: Sequence[int]) -> None:
        """Moves on to the episodes of these reset seeds, and to this workforce if one is given."""
        self._workforce, self._seeds = workforce, seeds
        if workforce is not None:
            self.problem = self.problem.changed({"workforce": workforce})
        if self._steps_simulator and isinstance(self.problem, Problem):
            self.drawn = draw_episodes(self.problem, seeds)
        self._digests: dict[int, bytes] = {}

    def run(
        self,
        name: str,
        agent: Agent,
        problem: AnyProblem,
        advance: Callable[[int], None] = lambda episodes: None,
    ) -> Trace:
        """Returns the agent's trace. It calls `advance` with each number of episodes finished."""
        if self.drawn and isinstance(problem, Problem) and not isinstance(agent, FunctionAgent):
            trace = run_episodes(agent, problem, self.drawn, self.search["solver"])
            advance(len(self.drawn))
            return trace
        rollout, traces = self._rollout(name), []
        for i in range(len(self._seeds)):
            self._start(rollout, i)
            traces.append(rollout.run(agent))
            advance(1)
        trace = Trace.join(traces)
        self._wrappers_change_cost |= rollout.ended_early or trace.has_wrapper_cost
        return trace

    def bounds(self, iterations: int, bound: Bound) -> list[float]:
        """Returns each current episode's lower bound, or none if the environment has no bound.

        Call it after the agents have run, which shows what the wrappers do.
        """
        if self.drawn and isinstance(self.problem, Problem):
            return [bound(self.problem, episode, iterations) for episode in self.drawn]
        rollout, bounds = self._rollout(None), []
        if lower_bound := getattr(rollout.inner, "lower_bound", None):
            if self._wrappers_change_cost:
                raise ValueError("it cannot follow wrappers that change the reward or the last day")
            for i in range(len(self._seeds)):
                self._start(rollout, i)
                bounds.append(lower_bound(iterations))
        return bounds

    def _rollout(self, name: str | None) -> EnvRollout:
        """Returns the agent's own environment, with the current workforce."""
        if name not in self._rollouts:
            env = gymnasium.make(self.registered.spec, disable_env_checker=True, **self._arguments)
            env.unwrapped.render_mode = None
            self._rollouts[name] = EnvRollout(env)
        if self._workforce is not None:
            self._rollouts[name].inner.workforce = self._workforce
        return self._rollouts[name]

    def _start(self, rollout: EnvRollout, i: int) -> None:
        """Starts episode i, and checks that it is the one that the other agents get."""
        rollout.reset(self._seeds[i])
        episode = rollout.inner.simulator.episodes[0]
        first = self._digests.setdefault(i, _digest(self.drawn[i] if self.drawn else episode))
        if first != _digest(episode):
            raise ValueError(
                "the same seed gave two different episodes, so agents cannot be compared; a demand "
                "function must draw only from its rng, and a wrapper only from its np_random"
            )


def _digest(episode: Episode | RoutingEpisode) -> bytes:
    """Returns a hash of an episode's tasks and workforce. For routing, it is of the first day."""
    if isinstance(episode, Episode):
        arrays = [episode.demand, episode.workforce.traits, episode.capacity]
    else:
        arrays = [episode.task_type, episode.today.travel, episode.problem.workforce.traits]
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
