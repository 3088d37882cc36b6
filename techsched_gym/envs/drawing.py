"""Drawing an episode as text, as an image or in a window."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from techsched_gym.files.text import plot_label, printable
from techsched_gym.model.checks import Floats, Ints
from techsched_gym.model.routing import RouteState
from techsched_gym.model.state import State
from techsched_gym.model.workforce import DeJongWorkforce, Workforce

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

BLUE, VERMILION = "#0072B2", "#D55E00"
DAYS_SHOWN_AS_NEW = 20  # after hiring
SHADES, SPARKS = "·░▒▓█", "▁▂▃▄▅▆▇█"
BAR_WIDTH, SPARK_WIDTH = 20, 60


@dataclass(frozen=True)
class Scene:
    """All that is drawn of an episode. What one kind of environment lacks is None or empty."""

    workforce: Workforce | DeJongWorkforce  # for its names
    state: State | RouteState  # of the coming day
    loads: Floats  # (K,), on the latest day
    costs: Sequence[float]  # of each day so far
    horizon: int
    capacity: Floats | None = None  # (K,)
    places: Floats | None = None  # (n, 2), the depot first
    routes: Sequence[Sequence[int]] = ()
    coverage: Ints | None = None  # (R,): how many of those present are quick at the type
    backlog: Floats | None = None  # (R, D): the open tasks, by days until they are due
    courses: Ints | None = None  # (K,): the type studied on the latest day, or -1

    @property
    def labels(self) -> list[str]:
        """The technicians' names, with a word for those who are away or new."""
        state, labels = self.state, list(self.workforce.technicians)
        is_new = state.tenure < min(DAYS_SHOWN_AS_NEW, state.day - 1)
        for word, marked in {"away": ~state.present, "new": is_new}.items():
            for k in np.flatnonzero(marked):
                labels[k] += f" ({word})"
        return labels

    @property
    def students(self) -> dict[int, str]:
        """For each technician who spent the latest day on a course, a text that says so."""
        courses = [] if self.courses is None else self.courses.tolist()
        names = self.workforce.task_types
        return {k: f"course in {names[r]}" for k, r in enumerate(courses) if r >= 0}

    @property
    def title(self) -> str:
        return f"Day {len(self.costs)} of {self.horizon}, total cost {sum(self.costs):,.1f}"


def _glyphs(values: Floats, glyphs: str) -> NDArray[np.str_]:
    """Returns a character for each value, from the first glyph for the least to the last."""
    scaled = (values - values.min()) / (np.ptp(values) or 1.0)
    return np.array(list(glyphs))[np.rint(scaled * (len(glyphs) - 1)).astype(int)]


def as_text(scene: Scene) -> str:
    """Returns the scene as lines of text, with a row for each technician."""
    names = [printable(name) for name in scene.labels]
    width = max(map(len, names))
    shades = _glyphs(np.log(scene.state.experience), SHADES)
    lines = [scene.title, "technician, experience by task type, load"]
    for k, load in enumerate(scene.loads):
        full = scene.loads.max() if scene.capacity is None else scene.capacity[k]
        bar = "#" * round(BAR_WIDTH * min(load / full, 1) if full else BAR_WIDTH * (load > 0))
        limit = "" if scene.capacity is None else f" of capacity {full:.2f}"
        route = "".join(f" > {node}" for node in scene.routes[k]) if scene.routes else ""
        heat = "".join(2 * shade for shade in shades[k])
        course = printable(f", {scene.students[k]}") if k in scene.students else ""
        worked = f"{load:.2f}{limit}{route}{course}"
        lines.append(f"{names[k]:>{width}} {heat} [{bar:<{BAR_WIDTH}}] {worked}")
    if scene.backlog is not None:
        tasks = " ".join(f"{count:.0f}" for count in scene.backlog.sum(axis=0))
        lines.append(f"backlog by days until due, from today: {tasks}")
    if scene.coverage is not None:
        lines.append("people who can cover each type today: " + " ".join(map(str, scene.coverage)))
    if scene.costs:
        sparks = "".join(_glyphs(np.array(scene.costs[-SPARK_WIDTH:]), SPARKS))
        lines.append(f"cost by day {sparks} {scene.costs[-1]:.2f}")
    return "\n".join(lines) + "\n"


class Canvas:
    """One figure that is redrawn for each frame."""

    def __init__(self, window: bool) -> None:
        from matplotlib.figure import Figure

        self._window = window
        if window:
            from matplotlib import pyplot

            self._figure = pyplot.figure("TechSched", (12, 3.6), 100, layout="constrained")
        else:
            self._figure = Figure((12, 3.6), 100, layout="constrained")

    def draw(self, scene: Scene, pause: float) -> NDArray[np.uint8] | None:
        """Returns the (height, width, 3) image, or shows it in the window."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        figure = self._figure
        figure.clear()
        figure.suptitle(scene.title)
        last = (
            _map if scene.places is not None else _coverage if scene.backlog is None else _backlog
        )
        panels = [_heat_map, _loads, _costs, last]
        for axes, panel in zip(figure.subplots(1, len(panels)), panels, strict=True):
            panel(axes, scene)
        if not self._window:
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            return np.asarray(canvas.buffer_rgba())[..., :3].copy()
        figure.canvas.draw_idle()
        if figure.canvas.required_interactive_framework:  # there is none without a screen
            figure.show()
            figure.canvas.flush_events()
            figure.canvas.start_event_loop(pause)
            figure.canvas.flush_events()
        return None

    def close(self) -> None:
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._figure)


def _name_ticks(axis: "Axis", names: Sequence[str], max_ticks: int) -> None:
    shown = range(0, len(names), -(-len(names) // max_ticks))
    axis.set_ticks(shown, [plot_label(names[i]) for i in shown])


def _heat_map(axes: "Axes", scene: Scene) -> None:
    image = axes.imshow(scene.state.experience, cmap="viridis", aspect="auto", vmin=0)
    axes.figure.colorbar(image, ax=axes)
    axes.set(title="Experience (tasks done)", xlabel="Task type", ylabel="Technician")
    _name_ticks(axes.xaxis, scene.workforce.task_types, 7)
    _name_ticks(axes.yaxis, scene.labels, 12)


def _loads(axes: "Axes", scene: Scene) -> None:
    rows = np.arange(len(scene.loads))
    axes.barh(rows, scene.loads, color=BLUE)
    axes.set(title="Load", xlabel="Time worked", ylabel="Technician", xlim=(0, None))
    if scene.capacity is not None:
        axes.vlines(scene.capacity, rows - 0.45, rows + 0.45, color=VERMILION, linewidth=2.5)
        top = 1.08 * max(scene.capacity.max(), scene.loads.max())
        axes.set(title="Last day's load, and capacity", xlim=(0, top or 1))
    for k, text in scene.students.items():
        axes.annotate(plot_label(text), (0, k), (3, 0), textcoords="offset points", va="center")
    axes.invert_yaxis()
    _name_ticks(axes.yaxis, scene.workforce.technicians, 12)


def _costs(axes: "Axes", scene: Scene) -> None:
    axes.plot(np.arange(len(scene.costs)) + 1, scene.costs, ".-", color=BLUE, markersize=3)
    axes.set(title="Cost by day", xlabel="Day", ylabel="Cost", xlim=(0, scene.horizon + 1))


def _coverage(axes: "Axes", scene: Scene) -> None:
    assert scene.coverage is not None
    axes.bar(
        range(len(scene.coverage)),
        scene.coverage,
        color=np.where(scene.coverage > 1, BLUE, VERMILION),
    )
    axes.set(
        title="Coverage today", xlabel="Task type", ylabel="People nearly as quick as the best"
    )
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _name_ticks(axes.xaxis, scene.workforce.task_types, 7)


def _backlog(axes: "Axes", scene: Scene) -> None:
    assert scene.backlog is not None
    types, due, can_wait = range(len(scene.backlog)), scene.backlog[:, 0], scene.backlog[:, 1:]
    axes.bar(types, due, color=VERMILION, label="Due today")
    axes.bar(types, can_wait.sum(axis=1), bottom=due, color=BLUE, label="Can wait")
    top = 1.3 * max(scene.backlog.sum(axis=1).max(), 1)  # This leaves room for the legend.
    axes.set(title="Backlog today", xlabel="Task type", ylabel="Open tasks", ylim=(0, top))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend()
    _name_ticks(axes.xaxis, scene.workforce.task_types, 7)


def _map(axes: "Axes", scene: Scene) -> None:
    assert scene.places is not None
    for route in scene.routes:
        axes.plot(*scene.places[[0, *route, 0]].T, linewidth=1)
    x, y = scene.places.T
    axes.scatter(x[1:], y[1:], s=6, color="black", zorder=3)
    axes.scatter(x[0], y[0], s=50, marker="s", color=VERMILION, zorder=4)
    axes.set(title="Routes (square: depot)", xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")
