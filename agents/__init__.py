"""Policies. docs/agents.md describes each."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, overload

from techsched_gym.agents.base import Agent
from techsched_gym.lazy import lazy_exports
from techsched_gym.model import checks

if TYPE_CHECKING:
    from techsched_gym.agents.adp import AdpAgent
    from techsched_gym.agents.base import PricedAgent
    from techsched_gym.agents.policy import make_policy
    from techsched_gym.agents.ppo import PpoAgent
    from techsched_gym.agents.routing import MyopicRouter
else:
    __getattr__ = lazy_exports(__name__, {"make_policy": "policy"})

__all__ = ["Agent", "make_agent", "make_policy"]

SCHEDULING = {
    "random": "random.RandomAgent",
    "myopic": "myopic.MyopicAgent",
    "lookahead": "lookahead.LookaheadAgent",
    "adp": "adp.AdpAgent",
    "planner": "planner.PlannerAgent",
    "ppo": "ppo.PpoAgent",
}
# Trained for one id each, so a comparison has them by default only on problems like it.
SPECIALISTS = {"ppo-field": "residual.field_agent", "ppo-hidden": "residual.hidden_agent"}
ROUTING = {
    "route-myopic": "routing.MyopicRouter",
    "route-no-learning": "routing.NoLearningRouter",
    "route-no-traits": "routing.NoTraitsRouter",
    "route-planner": "route_planner.RoutePlanner",
}


@overload
def make_agent(name: Literal["adp"], **options: object) -> AdpAgent: ...
@overload
def make_agent(name: Literal["ppo"], **options: object) -> PpoAgent: ...
@overload
def make_agent(
    name: Literal["random", "myopic", "lookahead", "planner", "ppo-field", "ppo-hidden"],
    **options: object,
) -> PricedAgent: ...
@overload
def make_agent(
    name: Literal["route-myopic", "route-no-learning", "route-no-traits", "route-planner"],
    **options: object,
) -> MyopicRouter: ...
@overload
def make_agent(name: str, **options: object) -> Agent[Any]: ...
def make_agent(name: str, **options: object) -> Agent[Any]:
    """A shipped agent by name. The options go to its class."""
    known = SCHEDULING | SPECIALISTS | ROUTING
    checks.option("agent", name, known)
    module, _, factory = known[name].partition(".")
    return getattr(import_module(f"{__name__}.{module}"), factory)(**options)
