"""Converts an agent's decision to the preferences or prices that lead the environment to it."""

import math
import warnings
from typing import TypeGuard

import numpy as np

from techsched_gym.agents.action_agent import ActionAgent
from techsched_gym.agents.base import Agent, PricedAgent
from techsched_gym.agents.network import NetworkAgent
from techsched_gym.agents.returned import is_preference
from techsched_gym.agents.routing import MyopicRouter
from techsched_gym.model.action_parts import Preference, preference_size, split_explicit_action
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.simulation.route_search import PRICE_WEIGHT, prices_as_action

Timing = tuple[Floats, float | Floats]  # the result of `PricedAgent.timing`
# Prices apply in full during a route search, but only a little of them counts when it picks the
# best plan. A preference has a single weight for both, and this value did best in trials.
DAMPING = 0.3
_APPROXIMATION_WARNING = (
    "a preference only approximates this agent's prices, and loses its lead over the myopic "
    'policy; make the environment with action_mode="price" or "assignment"'
)


def scheduling_preference(agent: Agent[State], state: State) -> Floats:
    """Returns the preference action that comes closest to the agent's decision for today.

    Prices per task are converted directly. For any other agent, the preference only says which
    technicians should get which task types. The tasks to serve and the courses carry over exactly.
    """
    shape = state.service_time.shape
    if isinstance(agent, ActionAgent) and agent.gives_preferences:
        action = agent.action(state).ravel()
        missing = preference_size(*shape) - action.size if state.effects.extends_action else 0
        return np.pad(action, (0, missing))
    if _plans_by_price(agent) and (prices := agent.prices(state)).shape == shape:
        return preference_for(state, prices, agent.timing(state), agent.courses(state))
    if is_preference(agent, returned := agent.act(state), state):
        return np.asarray(returned, np.float64)
    counts, courses = split_explicit_action(returned, shape)
    return _whole_action(state, _preference_for_counts(counts), (counts.sum(axis=0), -1), courses)


def _plans_by_price(agent: object) -> TypeGuard[PricedAgent]:
    """Returns whether the agent's plan is sure to follow from its prices."""
    return getattr(type(agent), "act", None) in (PricedAgent.act, NetworkAgent.act)


def preference_for(
    state: State, prices: Floats, timing: Timing | None = None, courses: Ints | None = None
) -> Floats:
    """Returns the preference for what a `PricedAgent`'s methods return, for one episode or many."""
    who = _preference_for_prices(prices, state)
    return _whole_action(state, who, timing or (state.due, 0.0), courses)


def _whole_action(state: State, who: Floats, timing: Timing, courses: Ints | None) -> Floats:
    """Adds the parts for waiting and courses, if the action has them."""
    if not state.effects.extends_action:
        return who
    (served, fill), course_type = timing, np.zeros(who.shape)
    if courses is not None:
        course_type += courses[..., None] == np.arange(who.shape[-1])
    early, can_wait = served - state.due, np.maximum(state.demand - state.due, 1)
    serve = np.where(early > 0, np.minimum((early + 0.5) / can_wait, 1), 0)
    parts = Preference(who, serve, np.full(serve.shape, fill), course_type.max(-1), course_type)
    return np.concatenate([part.reshape(*who.shape[:-2], -1) for part in parts], axis=-1)


def routing_action(agent: Agent[RouteState], state: RouteState, as_prices: bool) -> Floats:
    """Returns the price or preference action that stands for the agent's bias on the route search.

    A bias cannot dictate routes, so an agent that gives routes in any other way is refused.
    """
    said = None
    if isinstance(agent, MyopicRouter):
        said = agent.search_bias(state)
    elif not as_prices and is_preference(agent, action := agent.act(state), state):
        return np.asarray(action, np.float64)
    if said is None:
        raise ValueError(
            "this agent's routes cannot be asked for with preferences or prices; make the "
            'environment with action_mode="assignment"'
        )
    (bias, weight), time = said, state.service_time
    if as_prices:
        if weight != PRICE_WEIGHT and bias.any():
            raise ValueError(
                'this agent gives preferences; make the environment with action_mode="preference"'
            )
        return prices_as_action(state, bias)
    if weight != 1:
        warnings.warn(_APPROXIMATION_WARNING, stacklevel=2)
        bias = DAMPING * bias
    return _preference_for_factor(1 + np.divide(bias, time, out=0 * time, where=time > 0))


def _preference_for_factor(factor: Floats) -> Floats:
    """Returns the preference that multiplies a service time by `factor`, inverting `preferred`."""
    return -np.log(np.clip(factor, 1 / math.e, math.e))


def _preference_for_prices(prices: Floats, state: State) -> Floats:
    """Returns the preference that expresses these prices as closely as possible.

    A preference can only express a price within a factor of e of the service time. However, a
    type's demand is fixed, so adding a constant to all its prices changes no plan. Each type's
    prices are shifted just enough to bring them into that range. If they cannot all fit, the lowest
    ones do.
    """
    time = state.service_time
    min_shift = np.where(state.allowed, time / math.e - prices, -np.inf).max(axis=-2, keepdims=True)
    max_shift = np.where(state.allowed, time * math.e - prices, np.inf).min(axis=-2, keepdims=True)
    shift = np.maximum(min_shift, np.minimum(max_shift, 0.0))
    return _preference_for_factor((prices + shift) / time)


def _preference_for_counts(counts: Ints) -> Floats:
    """Returns 1 for a pair with tasks, -1 for the rest of its type, and 0 for a type with none."""
    return np.where(counts > 0, 1.0, -1.0) * counts.any(axis=0)
