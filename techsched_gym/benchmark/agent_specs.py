"""Builds an agent from its spec: a name, a policy file, `module:name`, an agent or a function."""

import inspect
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from techsched_gym.agents import (
    FORMER_NAMES,
    ROUTING,
    SCHEDULING,
    SPECIALISTS,
    WAITING_RULES,
    Agent,
    make_agent,
)
from techsched_gym.agents.function import FunctionAgent, PolicyFunction
from techsched_gym.agents.learned import learned_name
from techsched_gym.agents.own_curve import ASSUMES_CURVE, assumes_curve
from techsched_gym.agents.routing import PreferenceRouter
from techsched_gym.agents.sb3 import Sb3Agent, load_policy
from techsched_gym.agents.thesis.adp import AdpAgent
from techsched_gym.agents.thesis.adp_marginal import TRAINING_EPISODES, MarginalAdpAgent
from techsched_gym.envs.base import AnyProblem
from techsched_gym.envs.registered import import_users_module
from techsched_gym.files.arrays import load_arrays
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Problem

Spec = str | Agent | PolicyFunction
ADP_BUDGET = 20_000_000  # The limit on training runs times days times pairs, for one workforce.
ADP_MARGINAL = "adp-marginal"
PLANNER_TOLD = "planner-told"  # The planner, given the true curves although they are hidden.
AgentMaker = Callable[[Any], Agent]  # It is given a scheduling problem or a routing problem.
# The training options of each variant of the ADP, by its name in a comparison.
ADP_VARIANTS: dict[str, dict[str, Any]] = {
    "adp": {},
    "adp-zero": {"start": "zero"},
    "adp-centred": {"centred": True},
    "adp-cells": {"basis": "cell"},
    "adp-explore": {"basis": "cell", "centred": True, "exploration": 0.1},
    "adp-settled": {"aggregated": True},
}
_NAMED = SCHEDULING | WAITING_RULES | SPECIALISTS
ROUTERS = [name.removeprefix("route-") for name in ROUTING]
_SCHEDULING_FILES = {
    "techsched-adp": "adp",
    "techsched-adp-marginal": ADP_MARGINAL,
    "techsched-rule-policy": "ppo",
    "techsched-backlog-policy": "ars-backlog",
}
_ROUTING_FILES = {"techsched-route-adp": "route-adp", "techsched-route-policy": "route-ppo"}


def default_agents(problem: Problem, adp_iterations: int = 0) -> list[str]:
    """Returns the names of the package's agents that suit the problem.

    Under an effect or replayed demand, an ADP is left out, with a warning, if its training would
    take long.
    """
    names, effects = list(SCHEDULING), problem.effects
    may_be_slow = effects != Effects() or isinstance(problem.demand, ReplayedDemand)
    for name, title, runs in (
        ("adp", "the ADP", adp_iterations),
        (ADP_MARGINAL, ADP_MARGINAL, TRAINING_EPISODES),
    ):
        if may_be_slow and runs * problem.horizon * math.prod(problem.shape) > ADP_BUDGET:
            warnings.warn(
                f"{title} is left out, as it would train for long on a problem of this size; "
                f"--agent {name} asks for it",
                stacklevel=2,
            )
            names.remove(name)
    if effects.due_days is not None:
        names[2:2] = WAITING_RULES  # They are shown beside the myopic policy.
    if (learned := learned_name(problem)) not in names:
        names += ["ppo-effects", learned]
    return [*names, PLANNER_TOLD] if effects.hidden else names


def reason_to_leave_out(
    spec: Spec, make: AgentMaker, problem: AnyProblem, is_plain: bool
) -> str | None:
    """Returns why the agent cannot follow a user's own curve or id, or None if it can."""
    if spec == PLANNER_TOLD and problem.effects.hidden and not is_plain:
        return "it cannot be shown the true curves behind this id's wrappers"
    if problem.workforce is None or not problem.workforce.has_own_curve:
        return None
    if isinstance(spec, str) and spec in ADP_VARIANTS:  # It learns from simulated days.
        return ASSUMES_CURVE if problem.effects.hidden else None
    return ASSUMES_CURVE if spec == ADP_MARGINAL or assumes_curve(make(problem)) else None


def problem_for(spec: object, problem: Problem) -> Problem:
    """Returns the problem that this agent is given. Only `planner-told` sees hidden curves."""
    return problem.revealed() if spec == PLANNER_TOLD else problem


def scheduling_agent(
    spec: Spec, solver: str = "auto", adp_iterations: int = ADP_ITERATIONS, seed: int = 0
) -> Callable[[Problem], Agent]:
    """Returns a function that gives the agent for a problem.

    Files are read at once, so a bad spec raises its `ValueError` before any episode is run.
    """
    if not isinstance(spec, str):
        given = _as_agent(spec)
        return lambda _: given
    if spec == ADP_MARGINAL:
        return lambda problem: MarginalAdpAgent(solver=solver).train(problem, seed=seed)
    if spec in ADP_VARIANTS:
        return lambda problem: AdpAgent(solver=solver).train(
            problem, adp_iterations, seed, **ADP_VARIANTS[spec]
        )
    if spec == "learned":
        return lambda problem: make_agent(learned_name(problem), solver=solver)
    if spec == PLANNER_TOLD:
        agent: Agent = make_agent("planner", solver=solver)
    elif FORMER_NAMES.get(spec, spec) in _NAMED:
        agent = make_agent(spec, solver=solver)
    elif spec.endswith(".npz"):
        agent = make_agent(_agent_name_for_file(spec), path=spec, solver=solver)
    elif spec.endswith(".zip"):
        agent = Sb3Agent(load_policy(spec), solver)
    else:
        factory = _user_factory(spec, [*(_NAMED | ADP_VARIANTS), PLANNER_TOLD, "learned"])
        return lambda _: factory()
    return lambda _: agent


def _agent_name_for_file(path: str) -> str:
    """Returns the name of the agent that can load this `.npz` file."""
    _, header = load_arrays(path, None)
    if header["format"] in _ROUTING_FILES:
        raise ValueError(f"{path} holds a policy for TechRoute-v0; add --env TechRoute-v0")
    if header["format"] in _SCHEDULING_FILES:
        return _SCHEDULING_FILES[header["format"]]
    return "ppo" if int(header["version"]) == 1 else "ars-field"


def routing_agent(spec: Spec, effort: int | str, method: str) -> Agent:
    """Returns the routing agent for a spec. `effort` and `method` set its route search."""
    if not isinstance(spec, str):
        return _as_agent(spec)
    spec = "route-ppo" if spec == "learned" else spec
    if (name := "route-" + spec.removeprefix("route-")) in ROUTING:
        return make_agent(name, effort=effort, method=method)
    if spec.endswith(".npz"):
        if (kind := load_arrays(spec, None)[1]["format"]) in _ROUTING_FILES:
            return make_agent(_ROUTING_FILES[kind], effort=effort, method=method, path=spec)
        if kind in _SCHEDULING_FILES:
            raise ValueError(f"{spec} holds {kind!r}, which is for scheduling only")
        return PreferenceRouter(make_agent("ppo", path=spec).predict, effort, method)
    if spec.endswith(".zip"):
        return Sb3Agent(load_policy(spec)).for_routing(effort, method)
    return _user_factory(spec, [*ROUTERS, "learned"])()


def _has_agent_methods(given: object) -> bool:
    return all(callable(getattr(given, method, None)) for method in ("reset", "act"))


def _as_agent(given: object) -> Agent:
    """Returns an agent as it is, and a function from observation to action as an agent."""
    if isinstance(given, type):
        raise ValueError(f"{given.__name__} is a class; give an instance of it as the agent")
    if _has_agent_methods(given):
        return cast(Agent, given)
    if callable(given):
        return FunctionAgent(given)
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


def _user_factory(spec: str, known: list[str]) -> Callable[[], Agent]:
    """Returns a function that gives the agent of `module:name`, after checking that it can."""
    module, _, name = spec.partition(":")
    if not name:
        raise ValueError(
            f"unknown agent {spec!r}; choose from {', '.join(known)}, "
            "or give module:factory, module:function, an .npz file or a .zip file"
        )

    def build() -> Agent:
        try:
            found = getattr(import_users_module(module), name)
            return _as_agent(found() if _is_factory(found) else found)
        except Exception as error:
            raise ValueError(
                f"cannot load agent {spec}: {type(error).__name__}: {error}"
            ) from error

    build()
    return build
