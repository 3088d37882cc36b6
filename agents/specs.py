"""Builds an agent from its spec: a name, a policy file, `module:name`, an agent or a function."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np

from techsched_gym.agents import registry
from techsched_gym.agents.base import Agent
from techsched_gym.agents.own_curve import ASSUMES_CURVE, assumes_curve
from techsched_gym.agents.registry import ADP_VARIANTS, LEARNED, PLANNER_TOLD, ROUTING, SCHEDULING
from techsched_gym.agents.sb3 import Sb3Agent
from techsched_gym.envs.base import AnyProblem
from techsched_gym.envs.registered import import_users_module, loading
from techsched_gym.files.atomic import PathLike
from techsched_gym.model.checks import Ints
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Problem
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State

PolicyFunction = Callable[[Any], Any]  # Wrappers can give observations and actions any type.
Spec = str | Agent | PolicyFunction
Shown = TypeVar("Shown", bound=AnyProblem)
FILE_SUFFIXES = (".npz", ".zip")
ADP_BUDGET = 20_000_000  # The limit on training runs times days times pairs, for one workforce.


def problem_kind(setting: AnyProblem | State | RouteState) -> str:
    """Returns whether a problem, or a state, is one of `SCHEDULING` or of `ROUTING`."""
    return SCHEDULING if isinstance(setting, Problem | State) else ROUTING


class AgentMaker:
    """Gives the agent of a spec for each problem.

    Files and modules are read at once, so a bad spec is refused before any episode is run.

    Args:
        spec: What stands for the agent.
        kind: The kind of problem, or None if it is not known.
        options: The options of a named agent. A user's own agent refuses them.
        search: The environment's `solver`, or its `effort` and `method`. They are the defaults of
            those options, and a user's own agent ignores them.
        adp_iterations: The training runs of the thesis's ADP.
        seed: The seed of any training.

    Attributes:
        agent: The agent as it is before any problem is known.
        is_users: Whether it is the user's own code.
    """

    def __init__(
        self,
        spec: Spec | PathLike,
        kind: str | None,
        options: Mapping[str, object] = {},
        search: Mapping[str, object] = {},
        adp_iterations: int = ADP_ITERATIONS,
        seed: int = 0,
    ) -> None:
        spec = os.fspath(spec) if isinstance(spec, os.PathLike) else spec
        self._spec, self._options = spec, {**search, **options}
        self._training: dict[str, int] | None = None
        self._make: Callable[..., Any]
        self.is_users = False
        if isinstance(spec, str) and spec.endswith(FILE_SUFFIXES):
            self._make = partial(registry.entry_for_file(spec, kind).make, path=spec)
        elif isinstance(spec, str) and ":" not in spec:
            self._make = (entry := registry.entry_named(spec, kind)).make
            if entry.trains_on_problem and "path" not in options:
                runs = {"iterations": adp_iterations} if spec in ADP_VARIANTS else {}
                self._training = {"seed": seed, **runs}
        elif options:
            raise ValueError("options can be used only with an agent that is given by its name")
        else:
            self._make, self._options, self.is_users = _users_maker(spec), {}, True
        self.agent: Agent = self._make(**self._options)

    @property
    def trains(self) -> bool:
        """Whether each call trains the agent."""
        return self._training is not None

    def __call__(self, problem: AnyProblem) -> Agent:
        """Returns the agent for a problem, after training it there if it needs that."""
        if self._spec == LEARNED:
            return _learned_agent(problem, self._options)
        if self._training is not None:
            return self._make(**self._options).train(problem, **self._training)
        return self._make() if self.is_users else self.agent

    def shown(self, problem: Shown) -> Shown:
        """Returns the problem that this agent is run on. Only `planner-told` sees hidden curves."""
        is_told = self._spec == PLANNER_TOLD
        return problem.revealed() if is_told and isinstance(problem, Problem) else problem

    def reason_to_leave_out(self, problem: AnyProblem, is_plain: bool) -> str | None:
        """Returns why the agent cannot follow a user's own curve or id, or None if it can."""
        if self._spec == PLANNER_TOLD and problem.effects.hidden and not is_plain:
            return "it cannot be shown the true curves behind this id's wrappers"
        if problem.workforce is None or not problem.workforce.has_own_curve:
            return None
        if self._training is None:
            return ASSUMES_CURVE if assumes_curve(self(problem)) else None
        # Hidden curves are drawn from the package's prior for training.
        return ASSUMES_CURVE if assumes_curve(self.agent) or problem.effects.hidden else None


def default_agents(problem: AnyProblem, adp_iterations: int = 0) -> list[str]:
    """Returns the names of the package's agents that suit the problem.

    Under an effect or replayed demand, an agent is left out, with a warning, if its training would
    take long.
    """
    kind, names = problem_kind(problem), []
    is_replayed = isinstance(problem, Problem) and isinstance(problem.demand, ReplayedDemand)
    for entry in registry.entries(kind):
        if not entry.is_default(problem.effects):
            continue
        if entry.trains_on_problem and (is_replayed or problem.effects != Effects()):
            is_thesis = entry.name in ADP_VARIANTS
            runs = adp_iterations if is_thesis else entry.make().training_episodes
            if runs * problem.horizon * math.prod(problem.shape) > ADP_BUDGET:
                warnings.warn(
                    f"{'the ADP' if is_thesis else entry.name} is left out, as it would train for "
                    f"long on a problem of this size; --agent {entry.name} asks for it",
                    stacklevel=2,
                )
                continue
        names.append(entry.name_on(kind))
    return names


def _learned_agent(setting: AnyProblem | State | RouteState, options: Mapping[str, Any]) -> Any:
    """Returns the agent that `"learned"` stands for, or else that of the option `path`."""
    kind = problem_kind(setting)
    entry = registry.entry_named(registry.learned_name(kind, setting.effects))
    if "path" in options:
        reader = registry.entry_for_file(os.fspath(options["path"]), kind)
        entry = entry if reader.formats == entry.formats else reader
    return entry.make(**options)


class LearnedAgent:
    """The agent `"learned"`. It chooses its policy at each reset, and passes its options on."""

    def __init__(self, **options: object) -> None:
        self._options = options
        self._agent: Agent | None = None

    def reset(self, state: State | RouteState) -> None:
        self._agent = agent = _learned_agent(state, self._options)
        agent.reset(state)

    def act(self, state: State | RouteState) -> Ints:
        if self._agent is None:
            raise ValueError("call reset(state) before act(state)")
        return self._agent.act(state)


class FunctionAgent:
    """Holds a function from observation to action. If that has a `reset()`, each episode calls it.

    Where there is an environment, `function` is given its observation. Where there is only a
    simulator, `act` gives it the dict observation, and takes its action for a preference.
    """

    returns = "preference"

    def __init__(self, function: PolicyFunction) -> None:
        self.function = function
        self.attach = getattr(function, "attach", None)
        self.remembers_episodes = getattr(function, "remembers_episodes", False)

    def reset(self, state: State | RouteState) -> None:
        if callable(reset := getattr(self.function, "reset", None)):
            reset()

    def act(self, state: State | RouteState) -> np.ndarray:
        return self.function(state.observation())


def _as_agent(given: object) -> Agent:
    """Returns an agent as it is, and a function from observation to action as an agent."""
    if isinstance(given, type):
        raise ValueError(f"{given.__name__} is a class; give an instance of it as the agent")
    if all(callable(getattr(given, method, None)) for method in ("reset", "act")):
        return cast(Agent, given)
    if callable(given):
        return FunctionAgent(given)
    if hasattr(given, "predict") and hasattr(given, "action_space"):
        return Sb3Agent(given)
    raise ValueError(
        "an agent must be an object with reset(state) and act(state), or a function from "
        f"observation to action; got {given!r:.40}"
    )


def _is_factory(found: object) -> bool:
    """Returns whether this is a class, or a function that needs no argument."""
    if not (inspect.isroutine(found) or isinstance(found, partial)):
        return isinstance(found, type)
    try:
        inspect.signature(found).bind()
    except TypeError:
        return False
    return True


def _users_maker(spec: object) -> Callable[[], Agent]:
    """Returns what gives the agent of an object or of `module:name`. A factory makes new ones."""
    if not isinstance(spec, str):
        return partial(_as_agent, spec)
    module, _, name = spec.partition(":")
    with loading(f"agent {spec}"):
        found = getattr(import_users_module(module), name)

    def make() -> Agent:
        with loading(f"agent {spec}"):
            return _as_agent(found() if _is_factory(found) else found)

    return make


def can_attach(agent: object) -> bool:
    """Returns whether the agent asks for forks."""
    return callable(getattr(agent, "attach", None))


def attach(agent: Any, fork: Callable[..., Any]) -> None:
    """Gives `fork` to an agent that asks for it. A bound method would expose the environment."""
    if can_attach(agent):
        agent.attach(lambda seed=None, copies=None: fork(seed, copies=copies))
