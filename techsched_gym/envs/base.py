"""What the scheduling and routing environments share: the order of calls, and rendering."""

from typing import TYPE_CHECKING, Any

import gymnasium
from gymnasium.error import ResetNeeded

from techsched_gym.envs.spaces import check_reset_options
from techsched_gym.model import checks

if TYPE_CHECKING:
    from techsched_gym.envs.drawing import Canvas, Scene

Observation = dict[str, Any]


class DailyEnv(gymnasium.Env[Observation, Any]):
    """An environment whose step is a day, and whose episode is `horizon` days."""

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(self, horizon: int, render_mode: str | None) -> None:
        checks.option("render_mode", render_mode, [None, *self.metadata["render_modes"]])
        self.horizon, self.render_mode = horizon, render_mode
        self._costs: list[float] | None = None  # of the days so far; None before the first reset
        self._canvas: Canvas | None = None

    def _begin(self) -> None:
        """Draws an episode from `np_random`."""
        raise NotImplementedError

    def _serve(self, action: Any) -> tuple[float, dict[str, Any]]:
        """Checks the action, then carries out a day. Returns the reward and the info."""
        raise NotImplementedError

    def _observe(self) -> Observation:
        raise NotImplementedError

    def _reset_info(self) -> dict[str, Any]:
        return {}

    def _scene(self) -> "Scene":
        raise NotImplementedError

    def _history(self) -> list[float]:
        if self._costs is None:
            raise ResetNeeded("there is no episode yet; call reset() first")
        return self._costs

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        check_reset_options(options)
        super().reset(seed=seed)
        self._begin()
        self._costs = []
        if self.render_mode == "human":
            self.render()
        return self._observe(), self._reset_info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        costs = self._history()
        if len(costs) == self.horizon:
            raise ResetNeeded(f"the episode ended with its last day, {self.horizon}; call reset()")
        reward, info = self._serve(action)
        costs.append(-reward)
        if self.render_mode == "human":
            self.render()
        return self._observe(), reward, len(costs) == self.horizon, False, info

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("nothing is drawn unless gym.make is given a render_mode")
            return None
        from techsched_gym.envs import drawing

        scene = self._scene()
        if self.render_mode == "ansi":
            return drawing.as_text(scene)
        self._canvas = self._canvas or drawing.Canvas(window=self.render_mode == "human")
        return self._canvas.draw(scene, 1 / self.metadata["render_fps"])

    def close(self) -> None:
        if self._canvas is not None:
            self._canvas.close()
            self._canvas = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_canvas": None}
