"""Policies. docs/agents.md describes each."""

from importlib import import_module
from typing import Any

from techsched_gym.agents.base import Agent
from techsched_gym.model import checks

__all__ = ["Agent", "make_agent"]

SCHEDULING = {
    "random": "random.RandomAgent",
    "myopic": "myopic.MyopicAgent",
    "lookahead": "lookahead.LookaheadAgent",
    "adp": "adp.AdpAgent",
    "planner": "planner.PlannerAgent",
    "ppo": "ppo.PpoAgent",
}
ROUTING = {
    "route-myopic": "routing.MyopicRouter",
    "route-no-learning": "routing.NoLearningRouter",
    "route-no-traits": "routing.NoTraitsRouter",
    "route-planner": "route_planner.RoutePlanner",
}


def make_agent(name: str, **options: Any) -> Any:
    """A shipped agent by name. The options go to its class."""
    known = SCHEDULING | ROUTING
    checks.option("agent", name, known)
    module, _, factory = known[name].partition(".")
    return getattr(import_module(f"{__name__}.{module}"), factory)(**options)
