"""Gives each agent of a comparison the same episodes, by the quickest path that is right for it."""

import copy
import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import gymnasium

from techsched_gym.agents.base import Agent
from techsched_gym.agents.sb3 import model_of, takes_single_steps
from techsched_gym.agents.specs import FunctionAgent, can_attach
from techsched_gym.benchmark.env_rollout import EnvRollout, search_of
from techsched_gym.benchmark.rollout import Trace, draw_episodes, run_episodes
from techsched_gym.benchmark.stepwise_rollout import StepwiseRollout, Wrap, rollout_in
from techsched_gym.envs.base import AnyProblem
from techsched_gym.envs.inputs import load_inputs
from techsched_gym.envs.registered import MODES, RegisteredEnv
from techsched_gym.envs.sequential import OneTaskAtATime
from techsched_gym.ids import ENV_IDS
from techsched_gym.model.problem import Episode, Problem
from techsched_gym.model.routing_problem import RoutingEpisode

Bound = tuple[Callable[[Problem, Episode, int], float], int]  # a function, and its iterations
Digests = dict[tuple[int | None, int], bytes]  # by the seeds of the workforce and of the reset


class Episodes(NamedTuple):
    """Some episodes of one workforce."""

    workforce: int | None  # its seed, or None if it is fixed
    seeds: tuple[int, ...]


def problem_of(arguments: Mapping[str, object]) -> Problem:
    """Returns the problem of a `TechSchedEnv` with these arguments."""
    others = ("solver", *MODES)
    return Problem(**load_inputs({k: v for k, v in arguments.items() if k not in others}))


class Runner:
    """Runs agents on the episodes of one id, for one workforce after another.

    On a plain scheduling id, an agent with `act(state)` steps the simulator, in batches if it can.
    Functions, search agents, routing, and ids with wrappers or code of their own go through
    `gym.make`. Functions and SB3 models also go through the `wrapper`.

    Attributes:
        problem: What the current episodes are drawn from.
        search: The environment's `solver`, or its `effort` and `method`.
        steps_simulator: Whether the id is a plain scheduling id.
        drawn: The current episodes, if agents can step the simulator.
        digests: Hashes of those that have gone through `gym.make`.
        changed_cost: Whether a wrapper has changed a reward, or ended an episode early.
    """

    problem: AnyProblem

    def __init__(
        self,
        registered: RegisteredEnv,
        env_kwargs: Mapping[str, object],
        wrapper: Wrap | None = None,
        keep_tasks: bool = False,
    ) -> None:
        self.registered, self._wrapper, self._keep_tasks = registered, wrapper, keep_tasks
        self._arguments: dict[str, Any] = dict(env_kwargs)
        self.changed_cost = False
        self._rollouts: dict[str | None, EnvRollout] = {}  # by agent; None is for no agent
        self.drawn: list[Episode] = []
        self._workforce: int | None = None
        self._seeds: Sequence[int] = ()
        self.steps_simulator = registered.is_plain and not registered.has_routes
        spec = registered.spec
        if self.steps_simulator:
            # A user's id may name files, which are read together with those of the call.
            own = {} if spec.id in ENV_IDS else spec.kwargs
            self._arguments = {**spec.kwargs, "table_options": None}
            self._arguments |= load_inputs({**own, **env_kwargs})
            self.problem = problem_of(self._arguments)
            self.search = {"solver": str(self._arguments.get("solver", "auto"))}
        else:
            inner = self._rollout(None).inner
            self.problem, self.search = inner.problem, search_of(inner)

    def unused(self) -> Self:
        """Returns a copy that holds no environment, and so can be sent to a worker."""
        other = copy.copy(self)
        other._rollouts = {}
        return other

    def choose_episodes(self, workforce: int | None, seeds: Sequence[int]) -> None:
        """Moves on to the episodes of these reset seeds, and to this workforce if one is given."""
        self._workforce, self._seeds = workforce, seeds
        if workforce is not None:
            self.problem = self.problem.changed({"workforce": workforce})
        if self.steps_simulator and isinstance(self.problem, Problem):
            self.drawn = draw_episodes(self.problem, seeds)
        self.digests: Digests = {}

    def choose_several(self, parts: Sequence[Episodes]) -> None:
        """Moves on to all these episodes. Several parts are only for stepping the simulator."""
        drawn = []
        for part in parts:
            self.choose_episodes(*part)
            drawn += self.drawn
        self.drawn = drawn

    def run(
        self,
        name: str,
        agent: Agent,
        problem: AnyProblem,
        advance: Callable[[int], None] = lambda episodes: None,
    ) -> Trace:
        """Returns the agent's trace. It calls `advance` with each number of episodes finished."""
        needs_env = (
            self._wrapper_for(agent) or isinstance(agent, FunctionAgent) or can_attach(agent)
        )
        if self.drawn and isinstance(problem, Problem) and not needs_env:
            solver = self.search["solver"]
            trace = run_episodes(agent, problem, self.drawn, solver, self._keep_tasks)
            advance(len(self.drawn))
            return trace
        rollout, traces = self._rollout(name, agent), []
        for i in range(len(self._seeds)):
            self._start(rollout, i)
            traces.append(rollout.run(agent, self._keep_tasks))
            advance(1)
        trace = Trace.join(traces)
        self.changed_cost |= rollout.ended_early or trace.has_wrapper_cost
        return trace

    def bounds(self, bound: Bound) -> list[float]:
        """Returns each current episode's lower bound, or none if the environment has no bound."""
        function, iterations = bound
        if self.drawn and isinstance(self.problem, Problem):
            return [function(self.problem, episode, iterations) for episode in self.drawn]
        rollout, bounds = self._rollout(None), []
        if lower_bound := getattr(rollout.inner, "lower_bound", None):
            for i in range(len(self._seeds)):
                self._start(rollout, i)
                bounds.append(lower_bound(iterations))
        return bounds

    def _wrapper_for(self, agent: Agent | None) -> Wrap | None:
        """Returns the given wrapper for a policy. A `Discrete` action needs one in any case."""
        if isinstance(agent, FunctionAgent) or model_of(agent) is not None:
            return self._wrapper or (OneTaskAtATime if takes_single_steps(agent) else None)
        return None

    def _make(self, **modes: Any) -> gymnasium.Env[Any, Any]:
        spec = self.registered.spec
        env = gymnasium.make(spec, disable_env_checker=True, **modes | self._arguments)
        env.unwrapped.render_mode = None
        return env

    def _rollout(self, name: str | None, agent: Agent | None = None) -> EnvRollout:
        """Returns the agent's own environment, with the current workforce."""
        if name not in self._rollouts:
            rollout, wrapper = rollout_in(self._make()), self._wrapper_for(agent)
            if wrapper and (self._wrapper or not isinstance(rollout, StepwiseRollout)):
                is_flat = wrapper is OneTaskAtATime and isinstance(
                    getattr(model_of(agent), "observation_space", None), gymnasium.spaces.Box
                )
                modes = {"observation_mode": "flat"} if is_flat else {}
                rollout = rollout_in(self._make(**modes), wrapper)
            self._rollouts[name] = rollout
        if self._workforce is not None:
            self._rollouts[name].inner.workforce = self._workforce
        return self._rollouts[name]

    def _start(self, rollout: EnvRollout, i: int) -> None:
        """Starts episode i, and checks that it is the one that the other agents get."""
        rollout.reset(self._seeds[i])
        episode = rollout.inner.simulator.episodes[0]
        for one in (*self.drawn[i : i + 1], episode):
            check_same_episodes(self.digests, {(self._workforce, self._seeds[i]): _digest(one)})


def check_same_episodes(known: Digests, more: Digests) -> None:
    """Adds `more` to the `known` digests, which it must not contradict."""
    if any(known.setdefault(seeds, digest) != digest for seeds, digest in more.items()):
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
