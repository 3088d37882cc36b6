"""The environment behind every scheduling id."""

from typing import TYPE_CHECKING, Any

from techsched_gym.envs import spaces
from techsched_gym.envs.base import DailyEnv, Observation
from techsched_gym.envs.inputs import load_inputs
from techsched_gym.envs.simulator import Simulator
from techsched_gym.model.defaults import BOUND_ITERATIONS
from techsched_gym.model.measures import cover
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

    def lower_bound(self, iterations: int = BOUND_ITERATIONS) -> float:
        """A cost that no policy can beat in the whole of this episode. It looks into the future."""
        from techsched_gym.solvers.horizon.bound import hindsight_bound

        self._history()
        effects, penalty = self.problem.effects, self.problem.overtime_penalty
        return hindsight_bound(self._episode, effects, penalty, iterations)

    def _begin(self) -> None:
        self._episode = self.problem.draw(self.np_random)
        self.workforce = self._episode.workforce
        self._simulator.start(0, self._episode)

    def _serve(self, action: Any) -> tuple[float, dict[str, Any]]:
        simulator, meaning = self._simulator, spaces.ACTION_MODES[self.action_mode]
        simulator.step(spaces.checked_action(action, self.problem.shape, meaning)[None], meaning)
        return simulator.reward(0), simulator.outcome(0)

    def _observe(self) -> Observation:
        return self._simulator.observe(0)

    def _reset_info(self) -> dict[str, Any]:
        return {} if self.problem.interface == "thesis" else self._simulator.outcome(0)

    def _scene(self) -> "Scene":
        from techsched_gym.envs.drawing import NEW_FOR, Scene

        state, costs = self.state, self._history()
        counts = self._simulator.episodes.assignment[0]
        hired_lately = (state.tenure < NEW_FOR) & (state.tenure < state.day - 1)
        return Scene(
            technicians=self.workforce.technicians,
            task_types=self.workforce.task_types,
            experience=state.experience,
            loads=(state.observed_time * counts).sum(axis=1),
            costs=costs,
            horizon=self.horizon,
            capacity=state.usual_capacity,
            away=~state.present,
            new=hired_lately,
            cover=cover(state.service_time, state.qualified & state.present[:, None]),
        )
