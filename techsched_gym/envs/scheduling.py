"""The environment behind every scheduling id."""

import warnings
from collections.abc import Mapping
from typing import Unpack

from techsched_gym.envs import spaces
from techsched_gym.envs.base import DailyEnv
from techsched_gym.envs.drawing import Scene
from techsched_gym.envs.inputs import ProblemArguments, load_inputs
from techsched_gym.envs.specs import Setting
from techsched_gym.keywords import show_keywords
from techsched_gym.model import footprint, memory
from techsched_gym.model.checks import Bools, Floats, frozen
from techsched_gym.model.defaults import BOUND_ITERATIONS
from techsched_gym.model.demand import GeneratedDemand, GivenDemand
from techsched_gym.model.effects import Effects
from techsched_gym.model.measures import coverage
from techsched_gym.model.problem import CHANGEABLE, Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce
from techsched_gym.simulation.scheduling import Simulator


class TechSchedEnv(DailyEnv):
    """Each day, divide the tasks among technicians who get faster at what they do.

    There are K technicians and R task types. The reward is minus the day's cost: service time, the
    penalty on overtime, and any waiting and courses. With `due_days` or `course_gain`, the action
    has [further parts][techsched_gym.model.action_parts.Preference]. The defaults are those of
    `TechSched-v0`; the other ids change some.

    Args:
        action_mode: With `"preference"`, a solver plans the day after multiplying each service time
            by `exp(-action)`, so zeros are the myopic policy. With `"counts"`, the action is the
            number of tasks for each technician and type, and is repaired if it is not feasible.
        observation_mode: `"dict"` in the model's units; `"flat"` or `"cells"` for one scaled box.
        solver: `"auto"` for the compiled search, or `"pulp"` to solve every day by the PuLP model.
        render_mode: `"ansi"`, `"rgb_array"`, `"human"` or None.

    Keyword Args:
        num_technicians: K. A given workforce sets it.
        num_task_types: R, before any new types; 5 by default. A workforce or a log sets it.
        tasks_per_day: The number of new tasks on a day, or their mean.
        horizon: The days in an episode. Replayed demand sets it.
        capacity: A technician's regular working time in a day: one number, or one for each.
        workforce: A `Workforce`, a workforce file or a seed. None draws a new one at each reset.
        demand: A `DemandModel`, or a dict of the settings in which it differs from the id's own.
            Or a job log or a (days, R) array, to replay. Or a function of `(rng, days)` that
            returns such an array, which is called at each reset.
        demand_defaults: The id's own demand settings, which a `demand` dict changes.
        events: `NewHire`, `Replacement` and `NewTaskType` events, besides those of the `variant`.
        overtime_penalty: The cost of a unit of overtime, on top of its service time.
        variant: Adds the thesis's event of day 61: `"new_hire"`, `"attrition"` or `"new_task"`.
        interface: `"thesis"` or `"field"`: which keys the observation and `info` have.
        forgetting: The half-life of gained experience, in days. None or 0 turns it off.
        transfer: The experience that a task adds to each other type: a number, or an (R, R) table.
        peer_learning: The experience that a colleague's task adds, for each technician present.
        absence: The share of days on which a technician is away.
        absence_days: The mean length of a spell of absence.
        turnover: The chance, each night, that a technician leaves and a new person is hired.
        overtime: `"least"` minimises overtime before cost. `"priced"` weighs it by the penalty.
        noise: The standard deviation of the log of a job's duration.
        hidden: Shows policies estimates in place of the true curves.
        due_days: The chance that a new task may wait 0, 1, 2, ... days. With None, none may wait.
        waiting_cost: The cost of one task waiting for one night.
        course_gain: The lasting experience that a day's course adds. With 0 there are no courses.
        fatigue: How much overtime slows people down: by a factor of up to `exp(fatigue)`.
        learning_scale: How many times longer than in the thesis a drawn curve takes to master.
        table_options: How to read the files, such as `{"date_order": "dmy"}`.

    Attributes:
        problem: What episodes are drawn from, when a reset has no options. It is not for policies.
        workforce: The episode's, as on its first day. A new value holds from the next reset.
        demand: The episode's demand model, replayed days or function. It can be set likewise.
        capacity: The episode's (K,) capacities on a day at work. It can be set in the same way.

    Raises:
        ValueError: If an argument is out of range, or a file cannot be read.

    Examples:
        >>> import gymnasium as gym
        >>> import numpy as np
        >>> import techsched_gym
        >>> env = gym.make("TechSched-v0", num_technicians=3, tasks_per_day=10)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(np.zeros(15))
        >>> int(info["assignment"].sum())
        10
    """

    problem: Problem
    simulator: Simulator
    reset_options = CHANGEABLE
    vector_entry_point = "techsched_gym.envs.vector:TechSchedVectorEnv"
    workforce = Setting[Workforce]()
    demand = Setting[GivenDemand]()
    capacity = Setting[Floats]()

    @show_keywords(Problem, Effects)
    @memory.naming_sizes(footprint.SIZES)
    def __init__(
        self,
        *,
        action_mode: str = "preference",
        observation_mode: str = "dict",
        solver: str = "auto",
        render_mode: str | None = None,
        **arguments: Unpack[ProblemArguments],
    ) -> None:
        problem = Problem(**load_inputs(arguments))
        self.observation_space = spaces.in_mode(spaces.observation_space(problem), observation_mode)
        self.action_space = spaces.action_space(problem, action_mode)
        super().__init__(
            Simulator(problem, solver=solver), action_mode, observation_mode, render_mode
        )
        self.solver, self._table_options = solver, arguments.get("table_options")
        self._max_count = problem.max_open_tasks  # of the counts action
        self._fit_to_counts_action(problem)

    @property
    def state(self) -> State:
        """Today, as agents see it. It reveals neither later demand nor hidden curves."""
        return self.simulator.state(self._begun_index())

    def action_masks(self) -> Bools:
        """Returns whether each pair may be given each number of tasks today, for MaskablePPO.

        Raises:
            ValueError: Unless the action mode is `"counts"`.
        """
        if self.action_mode != "counts":
            raise ValueError('only action_mode="counts" has action masks')
        whole_batch = self.simulator.staff.assignment.size * self._max_count
        memory.require(
            "masking the actions", whole_batch, f"num_envs or {self.problem.open_task_sizes}"
        )
        return self.state.action_masks(self._max_count + 1)

    def lower_bound(self, iterations: int = BOUND_ITERATIONS) -> float:
        """Returns a cost that no policy can beat over this whole episode. It sees the future.

        Args:
            iterations: The effort. Any number gives a valid bound, and more give a tighter one.

        Raises:
            ResetNeeded: Before the first reset.
            ValueError: If the workforce has a curve of its own.
        """
        from techsched_gym.solvers.bounds.bound import hindsight_bound

        episode, problem = self.simulator.episodes[self._begun_index()], self.problem
        return hindsight_bound(episode, problem.effects, problem.overtime_penalty, iterations)

    def problem_with(self, changes: Mapping[str, object]) -> Problem:
        given = {**changes, "table_options": self._table_options}
        loaded = load_inputs(given, self.problem.task_types)
        if "forgetting" in loaded and not self.problem.effects.forgetting:
            warnings.warn(
                f"this workforce was fitted with forgetting={loaded['forgetting']:g}, which the "
                "environment was made without",
                stacklevel=2,
            )
        problem = self.problem.changed(loaded)
        self._fit_to_counts_action(problem)
        return problem

    def _fit_to_counts_action(self, problem: Problem) -> None:
        """Refuses more tasks than a counts action holds. A function's are checked at each draw."""
        if self.action_mode != "counts":
            return
        if isinstance(problem.demand, GeneratedDemand):
            max_tasks = self._max_count // problem.effects.num_due_days
            problem.demand = problem.demand.limited_to(max_tasks)
        if problem.max_open_tasks > self._max_count:
            raise ValueError(
                f"demand has up to {problem.max_open_tasks} tasks of a type, given "
                f"{problem.open_task_sizes}, but the counts action ends at {self._max_count}; make "
                "the environment with this demand, or with a larger tasks_per_day"
            )

    def _setting(self, name: str) -> object:
        problem = self.simulator.problem_of(self.index) if self.episode_count else self.problem
        drawn = self.simulator.episodes[self.index] if self.episode_count else problem
        if name == "demand":
            return problem.demand.given
        return frozen(drawn.capacity) if name == "capacity" else drawn.workforce

    def _scene(self) -> Scene:
        state, counts = self.state, self.simulator.staff.assignment[0]
        return Scene(
            workforce=self.workforce,
            state=state,
            loads=(state.observed_time * counts).sum(axis=1),
            costs=self._costs,
            horizon=self.horizon,
            capacity=state.usual_capacity,
            coverage=coverage(state.service_time, state.qualified & state.present[:, None]),
            backlog=None if state.effects.due_days is None else state.backlog,
            courses=self.simulator.info(0).get("courses"),
        )
