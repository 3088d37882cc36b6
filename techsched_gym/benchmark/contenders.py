"""From the name or file that a user gives for a policy to an agent for one instance."""

import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from techsched_gym.agents import ROUTING, SCHEDULING, SPECIALISTS, Agent, make_agent
from techsched_gym.agents.adp import AdpAgent
from techsched_gym.agents.routing import PreferenceRouter
from techsched_gym.agents.sb3 import Sb3Agent, load_policy
from techsched_gym.files.arrays import load_arrays
from techsched_gym.model.defaults import ADP_ITERATIONS
from techsched_gym.model.demand import ReplayedDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.problem import Problem

ADP_BUDGET = 20_000_000  # training runs times days times pairs, for one workforce
TOLD = "planner-told"  # the planner, shown the true curves of a problem that hides them
# Readings of chapter 4, by the name that they have in a comparison.
ADP_READINGS: dict[str, dict[str, Any]] = {
    "adp": {},
    "adp-zero": {"start": "zero"},
    "adp-centred": {"centred": True},
    "adp-cells": {"basis": "cell"},
    "adp-explore": {"basis": "cell", "centred": True, "exploration": 0.1},
    "adp-settled": {"aggregated": True},
}


def default_routers() -> list[str]:
    return [name.removeprefix("route-") for name in ROUTING]


def default_agents(problem: Problem, adp_iterations: int = 0) -> list[str]:
    """The shipped agents that suit the problem. Off the thesis's, the ADP only if it is quick."""
    names, effects = list(SCHEDULING), problem.effects
    work = adp_iterations * problem.horizon * problem.shape[0] * problem.shape[1]
    if work > ADP_BUDGET and (effects != Effects() or isinstance(problem.demand, ReplayedDemand)):
        warnings.warn(
            "the ADP is left out, as it would train for long on a problem of this size; "
            "--agent adp asks for it",
            stacklevel=2,
        )
        names.remove("adp")
    if effects.hidden:
        return [*names, *["ppo-hidden"] * effects.priced, TOLD]
    return [*names, *["ppo-field"] * (effects.priced and effects.forgetting is not None)]


def problem_for(spec: object, problem: Problem) -> Problem:
    """The problem as it is posed to this contender."""
    return problem.revealed() if spec == TOLD else problem


def scheduling_agent(
    spec: str, solver: str = "auto", adp_iterations: int = ADP_ITERATIONS, seed: int = 0
) -> Callable[[Problem], Agent]:
    """What makes the agent for each instance. Files are read, and faults found, at once."""
    if spec in ADP_READINGS:
        return lambda problem: AdpAgent(solver=solver).train(
            problem, adp_iterations, seed, **ADP_READINGS[spec]
        )
    if spec == TOLD:
        agent: Agent = make_agent("planner", solver=solver)
    elif spec in SCHEDULING | SPECIALISTS:
        agent = make_agent(spec, solver=solver)
    elif spec.endswith(".npz"):
        agent = make_agent(_reader_of(spec), path=spec, solver=solver)
    elif spec.endswith(".zip"):
        agent = Sb3Agent(load_policy(spec), solver)
    else:
        factory = _user_factory(spec, [*(SCHEDULING | SPECIALISTS | ADP_READINGS), TOLD])
        return lambda _: factory()
    return lambda _: agent


def _reader_of(path: str) -> str:
    """The agent that opens this file."""
    _, header = load_arrays(path, None)
    if header["format"] == "techsched-adp":
        return "adp"
    return "ppo" if int(header["version"]) == 1 else "ppo-field"


def routing_agent(spec: str, effort: int | str, method: str) -> Agent:
    search: dict[str, Any] = {"effort": effort, "method": method}
    if (name := "route-" + spec.removeprefix("route-")) in ROUTING:
        return make_agent(name, **search)
    if spec.endswith(".npz"):
        return PreferenceRouter(make_agent("ppo", path=spec).predict, **search)
    if spec.endswith(".zip"):
        return Sb3Agent(load_policy(spec)).for_routing(**search)
    return _user_factory(spec, default_routers())()


def _user_factory(spec: str, known: list[str]) -> Callable[[], Agent]:
    module, _, name = spec.partition(":")
    if not name:
        raise ValueError(
            f"unknown agent {spec!r}; choose from {', '.join(known)}, "
            "or give module:factory, an .npz file or a .zip file"
        )
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))

    def build() -> Agent:
        try:
            agent = getattr(import_module(module), name)()
        except Exception as error:
            raise ValueError(
                f"cannot load agent {spec}: {type(error).__name__}: {error}"
            ) from error
        if not all(callable(getattr(agent, method, None)) for method in ("reset", "act")):
            raise ValueError(f"{spec} must return an object with reset(state) and act(state)")
        return agent

    build()
    return build
