"""TechSched-v0 and its two variants: the scheduling problem of chapter 3."""

from typing import TYPE_CHECKING, Any

from techsched_gym.envs import spaces
from techsched_gym.envs.base import DailyEnv, Observation
from techsched_gym.envs.inputs import load_inputs
from techsched_gym.envs.simulator import Simulator
from techsched_gym.model.problem import Problem
from techsched_gym.model.state import State
from techsched_gym.model.workforce import Workforce

if TYPE_CHECKING:
    from techsched_gym.envs.drawing import Scene


class TechSchedEnv(DailyEnv):
    """Each day, share the tasks among technicians who get faster at what they do.

    The keywords not named here are those of `Problem`; docs/environments.md has them all.
    """

    workforce: Workforce  # of the current episode, as it was on the first day

    def __init__(
        self,
        *,
        action_mode: str = "preference",
        solver: str = "auto",
        render_mode: str | None = None,
        **problem: Any,
    ) -> None:
        self.problem = Problem(**load_inputs(problem))
        super().__init__(self.problem.horizon, render_mode)
        self.observation_space = spaces.observation_space(self.problem)
        self.action_space = spaces.action_space(self.problem, action_mode)
        self.action_mode, self.solver = action_mode, solver
        self._simulator = Simulator(self.problem, solver=solver)

    @property
    def state(self) -> State:
        """Today, as agents see it."""
        self._history()
        return self._simulator.state(0)

    def _begin(self) -> None:
        self.workforce, demand = self.problem.draw(self.np_random)
        self._simulator.start(0, self.workforce, demand)

    def _serve(self, action: Any) -> tuple[float, dict[str, Any]]:
        simulator, mode = self._simulator, spaces.ACTION_MODES[self.action_mode]
        action = spaces.checked_action(action, self.problem.shape, mode)
        self._morning_times = simulator.episodes.service_time[0].copy()  # for drawing the loads
        simulator.step(action[None], mode)
        return float(simulator.reward(0)), simulator.outcome(0)

    def _observe(self) -> Observation:
        return self._simulator.observe(0)

    def _scene(self) -> "Scene":
        from techsched_gym.envs.drawing import Scene

        state, costs = self.state, self._history()
        loads = 0 * state.capacity
        if costs:
            loads = (self._morning_times * self._simulator.episodes.assignment[0]).sum(axis=1)
        return Scene(
            self.workforce.technicians,
            self.workforce.task_types,
            state.experience,
            loads,
            costs,
            self.horizon,
            capacity=state.capacity,
        )
