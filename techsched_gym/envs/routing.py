"""The environment behind `TechRoute-v0`: the routing problem of the thesis's chapter 2."""

from collections.abc import Mapping, Sequence
from typing import Unpack

from techsched_gym.envs import spaces
from techsched_gym.envs.base import DailyEnv
from techsched_gym.envs.drawing import Scene
from techsched_gym.envs.inputs import RoutingEffects, Table, load_inputs
from techsched_gym.envs.specs import Setting
from techsched_gym.files.routing import Instances, read_instances
from techsched_gym.keywords import show_keywords
from techsched_gym.model import memory, routing
from techsched_gym.model.checks import Bools
from techsched_gym.model.defaults import BOUND_ITERATIONS, NUM_TASK_TYPES
from techsched_gym.model.demand import DemandFunction
from techsched_gym.model.effects import Effects
from techsched_gym.model.routing import RouteState
from techsched_gym.model.routing_problem import RoutingProblem
from techsched_gym.model.workforce import DeJongWorkforce
from techsched_gym.simulation.actions import ActionKind
from techsched_gym.simulation.route_search import RouteSearch
from techsched_gym.simulation.routing import RoutingSimulator


class TechRouteEnv(DailyEnv):
    """Each day, route technicians who learn on the job so that the last of them is home soonest.

    The reward is minus the makespan: the duration of the longest route.

    Args:
        num_technicians: The size of the default workforce, which takes the nine kinds of technician
            of Table 2.2 in turn. A given workforce sets it.
        num_task_types: The number of task types. Each customer's type is uniform over them.
        horizon: The days in an episode: by default 29, or the number of instances.
        workforce: A `DeJongWorkforce` or its file. The default is the thesis's Table 2.2.
        instances: A routing file, a folder of them, a travel-time matrix, or a list of these. Each
            episode takes them in a new random order. Without any, days are generated.
        demand: A function of `(rng, days)` that returns (days, R) numbers of customers by task
            type. It is called at each reset. No day may have more than `customers` allows.
        rounded: Rounds the files' distances, as TSPLIB does.
        customers: The fewest and the most customers on a generated day.
        action_mode: With `"preference"`, the action biases a route search, and zeros are the myopic
            policy. `"price"` does so too, but gives up far less of today's makespan for the bias,
            so train with it. With `"assignment"` (or `"counts"`), the action gives each customer's
            technician.
        observation_mode: `"dict"` in the model's units; `"flat"` or `"cells"` for one scaled box.
        interface: `"field"` also observes `qualified` and `travel`, and has an `info` at a reset.
            With any effect on, it adds `present`, `tenure`, `recent_tasks`, `initial_experience`.
        objective: `"makespan"`; or `"travel"` or `"service"`, to count only that part of a route.
        return_to_depot: Whether the trip home counts.
        effort: Of the route search: `"quick"`, which is for training; `"cheap"`, `"standard"` or
            `"thorough"`; or a number of iterations.
        solver: `"auto"` for ruin and recreate, `"rtr"` for the thesis's record-to-record travel, or
            `"pulp"` for the exact model, on tiny days.
        table_options: How to read a workforce file, such as `{"decimal": ","}`.
        render_mode: `"ansi"`, `"rgb_array"`, `"human"` or None.

    Keyword Args:
        forgetting: The half-life of gained experience, in days. None or 0 turns it off.
        transfer: The experience that a task adds to each other type: a number, or an (R, R) table.
        peer_learning: The experience that a colleague's task adds, for each technician present.
        absence: The share of days on which a technician is away. They then get no customers, except
            those of a task type that nobody who is present may do.
        absence_days: The mean length of a spell of absence.
        turnover: The chance, each night, that a technician leaves. The person who is hired starts
            with the curves and experience that a random member of the workforce started with.

    Attributes:
        workforce: The episode's, as on its first day. A new value holds from the next reset.

    Raises:
        ValueError: If an argument is out of range or only for scheduling, or a file is unreadable.

    Examples:
        >>> import gymnasium as gym
        >>> import numpy as np
        >>> import techsched_gym
        >>> env = gym.make("TechRoute-v0", customers=(10, 10), effort="quick")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, _, _, info = env.step(np.zeros(env.action_space.shape))
        >>> reward == -info["makespan"]
        True
    """

    problem: RoutingProblem
    simulator: RoutingSimulator
    has_routes = True
    reset_options = ("workforce",)
    vector_entry_point = "techsched_gym.envs.routing_vector:TechRouteVectorEnv"
    workforce = Setting[DeJongWorkforce]()

    @show_keywords(Effects)
    @memory.naming_sizes("customers, or the number of instances")
    def __init__(
        self,
        *,
        num_technicians: int = routing.TEAM_SIZE,
        num_task_types: int = NUM_TASK_TYPES,
        horizon: int | None = None,
        workforce: "DeJongWorkforce | Table | None" = None,
        instances: Instances | None = None,
        demand: DemandFunction | None = None,
        rounded: bool = False,
        customers: Sequence[int] = routing.CUSTOMERS,
        action_mode: str = "preference",
        observation_mode: str = "dict",
        interface: str = "thesis",
        objective: str = "makespan",
        return_to_depot: bool = True,
        effort: int | str = "standard",
        solver: str = "auto",
        table_options: Mapping[str, object] | None = None,
        render_mode: str | None = None,
        **effects: Unpack[RoutingEffects],
    ) -> None:
        self.objective, self.return_to_depot = objective, return_to_depot
        self.effort, self.method = effort, "ruin" if solver == "auto" else solver
        self._for_files = {"table_options": table_options, "forgetting": effects.get("forgetting")}
        loaded = load_inputs({"workforce": workforce, "instances": instances, **self._for_files})
        days = None if instances is None else read_instances(loaded["instances"], rounded=rounded)
        problem = RoutingProblem(
            num_technicians=num_technicians,
            num_task_types=num_task_types,
            horizon=horizon,
            workforce=loaded["workforce"],
            instances=days,
            demand=demand,
            customers=customers,
            interface=interface,
            objective=objective,
            return_to_depot=return_to_depot,
            effects=effects,
        )
        if observation_mode == "flat" and any(day.places is None for day in days or ()):
            # Only the travel matrix describes such a day.
            problem.observed = tuple(sorted({*problem.observed, *routing.ALL_FIELDS}))
        self.observation_space = spaces.in_mode(
            spaces.routing_observation_space(problem), observation_mode
        )
        self.action_space = spaces.routing_action_space(problem, action_mode)
        simulator = RoutingSimulator(problem, RouteSearch(effort, self.method))
        super().__init__(simulator, action_mode, observation_mode, render_mode)

    @property
    def state(self) -> RouteState:
        """Today, as agents see it. It reveals nothing of later days."""
        return self.simulator.state(self._begun_index())

    def action_masks(self) -> Bools:
        """Returns whether each customer may be given to each technician, for MaskablePPO.

        Raises:
            ValueError: If actions are preferences or prices.
        """
        if self.action_kind is not ActionKind.EXPLICIT:
            raise ValueError('only action_mode="assignment" has action masks')
        return self.state.action_masks()

    def lower_bound(self, iterations: int = BOUND_ITERATIONS) -> float:
        """Returns a cost that no policy can beat over this whole episode. It sees the future.

        Args:
            iterations: 0 gives the simple bound. All other numbers give the same, tighter one.

        Raises:
            ResetNeeded: Before the first reset.
            ValueError: If the workforce's class has its own `service_time`.
        """
        from techsched_gym.solvers.bounds.routing_bound import routing_bound

        return routing_bound(self.simulator.episodes[self._begun_index()], iterations)

    def problem_with(self, changes: Mapping[str, object]) -> RoutingProblem:
        return self.problem.changed(load_inputs({**changes, **self._for_files}))

    def _setting(self, name: str) -> object:
        problem = self.simulator.problem_of(self.index) if self.episode_count else self.problem
        return problem.workforce

    def _scene(self) -> Scene:
        state, latest = self.state, self.simulator.latest[self.index]
        return Scene(
            workforce=self.workforce,
            state=state,
            loads=latest.travel_time + latest.service_time,
            costs=self._costs,
            horizon=self.horizon,
            places=latest.day.places,
            routes=latest.routes,
        )
