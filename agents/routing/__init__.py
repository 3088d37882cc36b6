"""The routing agents of chapter 2, and adapters that turn a trained policy into such an agent.

Each agent returns a technician for every customer.
"""

from collections.abc import Callable, Mapping

import numpy as np

from techsched_gym.agents.own_curve import check_curve
from techsched_gym.model import checks
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.curves import de_jong
from techsched_gym.model.routing import INITIAL_EXPERIENCE, LEARNING_RATES, RouteState
from techsched_gym.simulation.route_search import RouteSearch, SearchInputs
from techsched_gym.solvers.routes import Routes

FIXED_EXPERIENCE = {5: 43, 10: 33, 25: 28, 50: 27}  # Table 2.3, by number of task types
# The route search acts on only a part of each price, so values are multiplied by this.
VALUE_SCALE = 1.5

Predict = Callable[[Mapping[str, np.ndarray]], np.ndarray]  # From an observation to an action.


def fixed_experience(num_task_types: int) -> float:
    """Returns the constant experience that Table 2.3 gives, interpolated between its columns."""
    return float(np.interp(num_task_types, list(FIXED_EXPERIENCE), list(FIXED_EXPERIENCE.values())))


class MyopicRouter:
    """Minimises today's makespan at everyone's true service times (Algorithm 2.1).

    The other routing agents derive from this class, and override `believed_times`,
    `search_inputs` or `routes`.

    Args:
        effort: `"quick"`, `"cheap"`, `"standard"`, `"thorough"`, or a number of iterations of the
            route search.
        method: `"ruin"` for ruin and recreate, or `"rtr"` for record-to-record travel.

    Raises:
        ValueError: If the effort or the method is unknown.

    Examples:
        >>> from techsched_gym.agents import make_agent
        >>> from techsched_gym.envs.routing import TechRouteEnv
        >>> env = TechRouteEnv(action_mode="assignment", customers=[10, 10])
        >>> _ = env.reset(seed=0)
        >>> make_agent("route-myopic", effort=100).act(env.state).shape
        (10,)
    """

    _latest_inputs: SearchInputs | None = None

    def __init__(self, effort: int | str = "standard", method: str = "ruin") -> None:
        self._search = RouteSearch(effort, method)

    def reset(self, state: RouteState) -> None:
        """Prepares for an episode that begins in `state`. This agent has nothing to prepare."""

    def believed_times(self, state: RouteState) -> Floats:
        """Returns the (K, R) service times that the agent plans with in `state`."""
        return state.service_time

    def search_inputs(self, state: RouteState) -> SearchInputs:
        """Returns the service times, and any bias, that the agent searches with in `state`."""
        return SearchInputs(self.believed_times(state))

    def routes(self, state: RouteState) -> Routes:
        """Returns the routes that the agent chooses for the day in `state`."""
        self._latest_inputs = inputs = self.search_inputs(state)
        return self._search.plan(state, *inputs)

    def search_bias(self, state: RouteState) -> tuple[Floats, float] | None:
        """Returns the (K, R) bias and its weight that lead a search to today's routes in `state`.

        It is None if the agent plans with other times than the true ones, or in a way of its own.
        """
        if (type(self).act, type(self).routes) == (MyopicRouter.act, MyopicRouter.routes):
            self._latest_inputs = self.search_inputs(state)
        else:  # Only acting shows whether the subclass still uses the search.
            self._latest_inputs = None
            self.act(state)
        inputs = self._latest_inputs
        if inputs is None or not np.array_equal(inputs.service_time, state.service_time):
            return None
        return (0 * state.service_time if inputs.bias is None else inputs.bias), inputs.bias_weight

    def act(self, state: RouteState) -> Ints:
        """Returns each customer's technician in `state`, padded with zeros to `max_customers`."""
        technician = self.routes(state).technician
        return np.pad(technician, (0, state.max_customers - len(technician)))


class NoTraitsRouter(MyopicRouter):
    """Plans as if technicians had no individual traits (section 2.5.1.1).

    It takes everyone for a medium learner whose experience stays at the value in Table 2.3.
    """

    assumes_curve = True

    def believed_times(self, state: RouteState) -> Floats:
        check_curve(self, state)
        workforce = state.workforce
        experience = fixed_experience(workforce.num_task_types)
        min_time, novice_time = workforce.min_time.mean(axis=0), workforce.novice_time.mean(axis=0)
        time = de_jong(min_time, novice_time, LEARNING_RATES["Medium"], experience)
        return np.broadcast_to(time, workforce.experience.shape)


class NoLearningRouter(MyopicRouter):
    """Plans with each technician's own curve, but as if nobody learned (section 2.5.1.2).

    The thesis does not say at which level it held experience fixed. Here it is the initial
    experience plus `forecast` times the amount by which Table 2.3 exceeds a medium initial
    experience.

    Args:
        effort: As for `MyopicRouter`.
        method: As for `MyopicRouter`.
        forecast: The multiple of that amount to add. With 0, it plans at the initial experience.
    """

    def __init__(
        self, effort: int | str = "standard", method: str = "ruin", forecast: float = 1.0
    ) -> None:
        super().__init__(effort, method)
        self._forecast = checks.number("forecast", forecast)

    def believed_times(self, state: RouteState) -> Floats:
        workforce = state.workforce
        gained = fixed_experience(workforce.num_task_types) - INITIAL_EXPERIENCE["Medium"]
        return workforce.service_time(workforce.experience + self._forecast * gained)


class PricedRouter(MyopicRouter):
    """The base class of routing agents that put a price on each visit. A subclass writes `prices`.

    The search plans with the true service times, and prefers visits with low prices. This is what
    the environment does with `action_mode="price"`.

    Args:
        effort: As for `MyopicRouter`.
        method: As for `MyopicRouter`.

    Examples:
        >>> from techsched_gym.agents.routing import PricedRouter
        >>> from techsched_gym.envs.routing import TechRouteEnv
        >>> class SameWorkAgain(PricedRouter):
        ...     def prices(self, state):
        ...         return -0.1 * state.service_time * (state.recent_tasks > 0)
        >>> env = TechRouteEnv(action_mode="assignment", customers=[10, 10])
        >>> _ = env.reset(seed=0)
        >>> SameWorkAgain(effort=100).act(env.state).shape
        (10,)
    """

    def prices(self, state: RouteState) -> Floats:
        """Returns the (K, R) price of a visit in `state`, in units of time. Zeros are myopic."""
        raise NotImplementedError

    def search_inputs(self, state: RouteState) -> SearchInputs:
        return SearchInputs.of_prices(state, self.prices(state))


class LookaheadRouter(PricedRouter):
    """The base class of the agents that price a visit by the later time that it saves."""

    def values(self, state: RouteState) -> Floats:
        """Returns the (K, R) later time that a visit's experience saves, at shadow prices."""
        raise NotImplementedError

    def prices(self, state: RouteState) -> Floats:
        if not experience_matters(state):
            return np.zeros_like(state.service_time)
        return -VALUE_SCALE * self.values(state)


def experience_matters(state: RouteState) -> bool:
    """Returns whether today's plan can shorten a later day."""
    return state.days_left > 1 and state.objective != "travel" and len(state.task_type) > 0


class PreferenceRouter(MyopicRouter):
    """Turns a function from an observation to a preference action into a routing agent."""

    def __init__(
        self, predict: Predict, effort: int | str = "standard", method: str = "ruin"
    ) -> None:
        super().__init__(effort, method)
        self._predict = predict

    def search_inputs(self, state: RouteState) -> SearchInputs:
        return SearchInputs.of_preference(state, self._predict(state.observation()))


class AssignmentRouter:
    """Turns a function from an observation to an assignment action into a routing agent."""

    def __init__(self, predict: Predict) -> None:
        self._predict = predict

    def reset(self, state: RouteState) -> None:
        pass

    def act(self, state: RouteState) -> Ints:
        return self._predict(state.observation())
