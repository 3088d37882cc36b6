"""The interface of an agent, and the base class of the agents that decide by pricing tasks."""

from typing import Protocol, TypeVar

import numpy as np

from techsched_gym.agents.own_curve import check_curve
from techsched_gym.model.action_parts import NO_COURSE, explicit_action
from techsched_gym.model.checks import Bools, Floats, Ints
from techsched_gym.model.state import State
from techsched_gym.simulation.waiting import plan_with_waiting
from techsched_gym.solvers.assignment.day import Day
from techsched_gym.solvers.assignment.solve import hedge_days, node_budget, solve_days

StateT = TypeVar("StateT", contravariant=True)


class Agent(Protocol[StateT]):
    """The interface of an agent for scheduling (`State`) or for routing (`RouteState`).

    An object with these two methods is an agent, without inheriting from this class. `StateT` is
    the kind of state that it takes, as in `Agent[State]`. The class is a protocol and makes no
    instances, so the `*args` and `**kwargs` in its signature stand for nothing.

    An agent that sets `batched = True` is given several episodes in one `State`. It says what `act`
    returns by setting `returns` to `"plan"` or `"preference"`. Otherwise that is guessed.

    If it has a method `attach(fork)`, that is called before each episode. `fork(seed=, copies=)` is
    then that of the environment, for a search. If it sets `remembers_episodes = True`, one worker
    runs all its episodes in order.

    Examples:
        >>> import numpy as np
        >>> from techsched_gym.envs.scheduling import TechSchedEnv
        >>> class QuickestTakesAll:
        ...     def reset(self, state):
        ...         pass
        ...
        ...     def act(self, state):
        ...         quickest = state.service_time.argmin(axis=0)
        ...         rows = np.arange(len(state.capacity))[:, None]
        ...         return (rows == quickest) * state.demand.astype(int)
        >>> env = TechSchedEnv(action_mode="counts")
        >>> _ = env.reset(seed=0)
        >>> int(QuickestTakesAll().act(env.state).sum())
        50
    """

    def reset(self, state: StateT, /) -> None:
        """Prepares the agent for a new episode.

        Args:
            state: The state on the episode's first morning.
        """

    def act(self, state: StateT, /) -> Ints:
        """Decides today's plan.

        Args:
            state: This morning's state.

        Returns:
            For scheduling, the (K, R) number of tasks of each type for each technician. To
                book courses too, return `explicit_action(counts, courses)`. For routing, the
                technician of each customer. In a comparison, it may also be a preference action.
        """


class PricedAgent:
    """The base class of agents that price today's tasks and then take the cheapest plan.

    A price is the cost that the agent assigns to one technician doing one task. It can differ from
    the service time, for example by the value of the experience gained. A subclass only has to
    write `prices`, and `act` then finds a plan that meets the demand within the capacities. If
    tasks can wait, it serves those that are due and then as many more as fit in regular time.

    Args:
        solver: `"auto"` uses the compiled search first, and `"pulp"` solves every day as a
            mixed-integer program.

    Attributes:
        batched: Whether the agent accepts several episodes in one state. Set it to `False` in a
            subclass whose `prices` handles only one.
        assumes_curve: Whether the agent relies on the package's learning curve. If it does, it
            refuses a workforce that has its own `service_time`.
        optimal: Whether the latest plan was proved to be the cheapest, for each episode of a batch.

    Raises:
        ValueError: If the solver is unknown.

    Examples:
        >>> from techsched_gym.agents.base import PricedAgent
        >>> from techsched_gym.envs.scheduling import TechSchedEnv
        >>> class LongRunAgent(PricedAgent):
        ...     def prices(self, state):
        ...         return 1 / state.max_rate
        >>> env = TechSchedEnv(action_mode="counts")
        >>> _ = env.reset(seed=0)
        >>> int(LongRunAgent().act(env.state).sum())
        50
    """

    batched = True
    assumes_curve = False

    def __init__(self, solver: str = "auto") -> None:
        self._nodes = node_budget(solver)
        self.optimal: Bools = np.ones((), bool)

    def reset(self, state: State) -> None:
        """Prepares for a new episode. A subclass that remembers earlier days overrides this.

        Args:
            state: The state on the episode's first morning.
        """

    def prices(self, state: State) -> Floats:
        """Returns today's prices. Every subclass must write this method.

        With the package's agents, reading a morning's prices does not change what the agent does.

        Args:
            state: This morning's state.

        Returns:
            The (K, R) price of one task, or a (K, R, J) table of the total price of 0 to J - 1
                tasks.
        """
        raise NotImplementedError

    def scatter(self, state: State) -> float | Floats:
        """Returns the noise in job durations that the plan should allow for, by default none.

        It has an effect only if overtime is priced, and it needs prices per task.

        Args:
            state: This morning's state.

        Returns:
            The standard deviation of a job's duration divided by its mean. It is one number, or one
                for each episode of a batch.
        """
        return 0.0

    def timing(self, state: State) -> tuple[Floats, float | Floats]:
        """Returns which tasks to serve today, if some can wait. By default it is the myopic rule.

        Args:
            state: This morning's state.

        Returns:
            The (R,) number of tasks to serve whatever it takes, from those due up to all that are
                open; and the `fill` of a preference action, which says how keenly others are added.
        """
        return state.due, 0.0

    def courses(self, state: State) -> Ints | None:
        """Returns who goes on a course today, if there are courses. By default nobody ever does.

        Args:
            state: This morning's state.

        Returns:
            The (K,) type that each technician studies, with -1 for none; or None if the agent books
                no courses. Each task that must be served needs someone left who may do it.
        """
        return None

    def act(self, state: State) -> Ints:
        """Finds the cheapest plan for today at the agent's prices.

        Args:
            state: This morning's state.

        Returns:
            The (K, R) number of tasks of each type for each technician. If the agent books
                courses, it is the flat `explicit_action(counts, courses)` instead.

        Raises:
            ValueError: If the episode has ended.
        """
        if state.days_left < 1:
            raise ValueError("the episode has ended; reset the environment and the agent")
        check_curve(self, state)
        required, fill = self.timing(state)
        days = stacked_days(state, self.prices(state), required)
        if (courses := self.courses(state)) is None:
            return self._solve(state, days, fill)
        days.allowed[courses.reshape(days.capacity.shape) != NO_COURSE] = False
        return explicit_action(self._solve(state, days, fill), courses)

    def _solve(self, state: State, days: Day, fill: float | Floats) -> Ints:
        """Returns the cheapest counts for the days' demand, and for further tasks by `fill`."""
        penalty = state.overtime_penalty if state.effects.priced else None
        scatter = np.full(len(days.time), self.scatter(state) if penalty else 0.0, np.float64)
        if state.backlog.shape[-1] == 1 or np.all(fill == -1):
            counts, proved = solve_days(days, self._nodes, penalty)
            if penalty and scatter.any():
                hedge_days(days, counts, proved, penalty, scatter)
        elif days.cost.shape[-1] > 1:  # A table of prices cannot be split by due day.
            myopic = self._solve(state, days._replace(cost=days.time[..., None].copy()), fill)
            served = myopic.sum(axis=-2).reshape(days.demand.shape)
            return self._solve(state, days._replace(demand=served), -1.0)
        else:
            backlog = state.backlog.reshape(*days.demand.shape, -1).astype(np.int64)
            fills = np.full(days.demand.shape, fill, np.float64)
            plans = [
                plan_with_waiting(
                    Day._make(day), backlog[i], fills[i], self._nodes, penalty, scatter[i]
                )
                for i, day in enumerate(zip(*days, strict=True))
            ]
            counts, proved = map(np.array, zip(*plans, strict=True))
        self.optimal = proved.reshape(state.service_time.shape[:-2])
        return counts.reshape(state.service_time.shape)


def stacked_days(state: State, prices: Floats, demand: Floats) -> Day:
    """Returns the state's assignment problems, with a first axis over episodes even for one."""
    K, R = state.service_time.shape[-2:]
    time = state.service_time.reshape(-1, K, R).copy()
    return Day(
        cost=np.array(prices, np.float64, order="C").reshape(*time.shape, -1),
        time=time,
        allowed=np.full(time.shape, state.allowed),
        demand=demand.reshape(-1, R).astype(np.int64),
        capacity=np.full(time.shape[:2], state.capacity),
    )
