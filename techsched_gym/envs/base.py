"""The Gymnasium interface of one environment: `reset`, `step`, `fork` and `render`.

The scheduling and routing environments add only their arguments, spaces and pictures to this.
"""

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, Self

import gymnasium
import numpy as np
from gymnasium.envs.registration import load_env_creator
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from numpy.typing import ArrayLike

from techsched_gym.envs.drawing import Canvas, Scene, as_text
from techsched_gym.envs.spaces import CountsWarning, check_reset_options
from techsched_gym.envs.specs import HasPortableSpec
from techsched_gym.model import checks, memory
from techsched_gym.model.problem import Problem
from techsched_gym.model.routing_problem import RoutingProblem
from techsched_gym.model.scaling import scaled
from techsched_gym.simulation.actions import ACTION_KINDS, ActionKind
from techsched_gym.simulation.interface import Arrays, Info, Simulator

Observation = Any  # It is a dict of arrays or, in the other observation modes, one array.
Options = dict[str, Any]
AnyProblem = Problem | RoutingProblem
NO_EPISODE = "there is no episode yet; call reset() first"
UNFINISHED = "an error or an interrupt stopped the last step or reset part way; call reset()"
_FORK_STREAM = 5  # Keeps the future of `fork(seed)` apart from the episode of `reset(seed=seed)`.


def fork_rng(seed: int | None) -> np.random.Generator:
    """Returns the generator from which a fork's future is drawn."""
    entropy = seeding.np_random(None if seed is None else checks.integer("seed", seed, 0))[1]
    return np.random.default_rng([entropy, _FORK_STREAM])


@dataclass(frozen=True)
class Decision:
    """An agent's plan or preference, which `step` takes in any action mode.

    A comparison hands it down through a user's wrappers. It is no array, so a wrapper that would
    take it for an action of its own space fails instead.
    """

    action: ArrayLike
    kind: ActionKind

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a Decision is not an array")


class DailyEnv(HasPortableSpec, gymnasium.Env[Observation, ArrayLike]):
    """An environment whose step is a day, and whose episode lasts `horizon` days.

    It shows episode `index` of its `simulator`. That is the only episode there, unless this object
    stands for one member of a native vector environment, which then does all the stepping.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012
    has_routes: ClassVar[bool] = False
    reset_options: ClassVar[tuple[str, ...]]
    vector_entry_point: ClassVar[str]

    def __init__(
        self,
        simulator: Simulator[Any],
        action_mode: str,
        observation_mode: str,
        render_mode: str | None,
    ) -> None:
        checks.option("render_mode", render_mode, [None, *self.metadata["render_modes"]])
        self.metadata = copy.deepcopy(self.metadata)  # Gymnasium before 1.4 writes into it.
        self.simulator, self.index = simulator, 0
        self.problem: AnyProblem = simulator.problem  # for a reset without options
        self.horizon, self.render_mode = self.problem.horizon, render_mode
        self.action_mode, self.observation_mode = action_mode, observation_mode
        self.action_kind = ACTION_KINDS[action_mode]
        self.has_reset_info = self.problem.interface != "thesis" or observation_mode != "dict"
        self.episode_count = 0
        self._unfinished = False  # True during a step or reset, and so after one that failed
        self._counts_warning = CountsWarning(action_mode)
        self._costs: list[float] = []  # of the episode's days so far
        self._canvas: Canvas | None = None

    @memory.naming_sizes("horizon, or the numbers of technicians, task types or customers")
    def reset(
        self, *, seed: int | None = None, options: Options | None = None
    ) -> tuple[Observation, Info]:
        """Starts an episode.

        Args:
            seed: Fixes every random draw of the episode, whatever the actions are.
            options: Values for this episode only, of the arguments named in `reset_options`.

        Returns:
            The first observation, and an `info`. With the thesis's interface and the dict
            observation `info` is empty. Otherwise it has a step's keys, for a day of no work.

        Raises:
            ValueError: If an option is unknown, or does not fit the environment's spaces.
        """
        check_reset_options(options, self.reset_options)
        problem = self.problem_with(options) if options else self.problem
        super().reset(seed=seed)
        self._unfinished, simulator = True, self.simulator
        if problem.horizon != self.horizon:
            simulator = simulator.resized(problem)
        simulator.reset(0, problem, self.np_random)
        self.simulator, self.horizon, self._costs = simulator, problem.horizon, []
        self.episode_count += 1
        result = self._observe(), simulator.info(0) if self.has_reset_info else {}
        self._unfinished = False
        return result

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Plans and works one day.

        Args:
            action: A member of `action_space`.

        Returns:
            The next morning's observation, the reward (minus the day's cost), whether that was the
            last day, `False` (an episode is never truncated), and the day's `info`.

        Raises:
            ValueError: If the action has the wrong shape or values. The state is then unchanged.
            ResetNeeded: Before the first reset, after the last day, or after a step or reset that
                an error or Ctrl-C stopped part way.
        """
        simulator, costs = self.simulator, self._costs
        if self._unfinished or not self.episode_count:
            raise ResetNeeded(UNFINISHED if self._unfinished else NO_EPISODE)
        if len(costs) == self.horizon:
            raise ResetNeeded(f"the episode ended with its last day, {self.horizon}; call reset()")
        if isinstance(action, Decision):
            checked, kind = simulator.checked(action.action, action.kind, 0), action.kind
        else:
            checked, kind = simulator.checked(action, self.action_kind, 0), self.action_kind
            self._counts_warning.check(action, first_day=not costs)
        self._unfinished = True
        simulator.step(checked, kind)
        costs.append(-(reward := simulator.reward(0)))
        result = self._observe(), reward, len(costs) == self.horizon, False, simulator.info(0)
        self._unfinished = False
        return result

    def _observe(self) -> Observation:
        """Returns the observation in its mode. In the "human" render mode it draws the day too."""
        if self.render_mode == "human":
            self.render()
        observation, mode = self.simulator.observe(0), self.observation_mode
        if mode == "dict":
            return observation
        return scaled(observation, self.simulator.staff.qualified[0], self.horizon, mode)

    def unscaled_observation(self) -> Arrays:
        """Returns today's dict observation, whatever the observation mode is."""
        return self.simulator.observe(self._begun_index())

    def _begun_index(self) -> int:
        """Returns `index`, after checking that an episode has begun and is not half changed."""
        if not self.episode_count:
            raise ResetNeeded(NO_EPISODE)
        if not self.simulator.progress.is_whole(self.index):
            raise ResetNeeded(UNFINISHED)
        return self.index

    def problem_with(self, changes: Mapping[str, object]) -> AnyProblem:
        """Returns `problem` with other values for some of the `reset_options`, which it checks."""
        raise NotImplementedError

    def _change(self, name: str, value: object) -> None:
        self.problem = self.problem_with({name: value})

    def fork(self, seed: int | None = None, copies: int | None = None) -> Any:
        """Returns a copy of today in which the future, and all that is hidden, is drawn afresh.

        This is the fair copy for a search. `copy.deepcopy` would replay the true future.

        Args:
            seed: Fixes the copy's future.
            copies: Asks for this many copies, each with a future of its own.

        Returns:
            An environment without wrappers or `spec`, or with `copies` a native vector environment,
                which needs no reset. This one is left as it was.

        Raises:
            ResetNeeded: Before the first reset.
        """
        if self._unfinished:
            raise ResetNeeded(UNFINISHED)
        indices, rng = [self._begun_index()], fork_rng(seed)
        if copies is not None:
            vector: Any = load_env_creator(self.vector_entry_point)
            return vector.of_copies(self, copies, rng)
        twin = self.forked_in(self.simulator.fork(indices, [rng]), 0, rng)
        twin._counts_warning = copy.copy(self._counts_warning)
        twin.action_space = copy.copy(self.action_space)
        twin.action_space.seed(seed)
        return twin

    def forked_in(self, simulator: Simulator[Any], index: int, rng: np.random.Generator) -> Self:
        """Returns a copy of this environment that shows an episode of a forked simulator."""
        twin = copy.copy(self)
        twin.spec = None  # Its arguments may hold the future.
        twin.simulator, twin.index, twin.problem = simulator, index, simulator.problem_of(index)
        twin.np_random, twin.metadata = rng, dict(self.metadata)
        twin._costs = self._costs.copy() or [math.nan] * simulator.staff.day[index]  # of a batch
        if self.render_mode == "human":
            twin.render_mode = None  # A search should not open a window for each branch.
        return twin

    def render(self) -> Any:
        """Draws the episode so far, as text, as an image array or in a window, by `render_mode`."""
        if self.render_mode is None:
            gymnasium.logger.warn("nothing is drawn unless gym.make is given a render_mode")
            return None
        scene = self._scene()
        if self.render_mode == "ansi":
            return as_text(scene)
        self._canvas = self._canvas or Canvas(window=self.render_mode == "human")
        return self._canvas.draw(scene, 1 / self.metadata["render_fps"])

    def _scene(self) -> Scene:
        """Returns what there is to draw."""
        raise NotImplementedError

    def close(self) -> None:
        """Closes the window, if there is one."""
        if self._canvas is not None:
            self._canvas.close()
            self._canvas = None

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_canvas": None}
