"""Draws a suite's normalised scores, at the width of a paper's page."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from techsched_gym.benchmark.comparison import BASELINE
from techsched_gym.benchmark.suite.definition import BOUND, PLANNER, Suite
from techsched_gym.benchmark.suite.method import Method
from techsched_gym.files.text import plot_label
from techsched_gym.intervals import Estimate
from techsched_gym.presentation.style import COLOURS, panels

WIDTH, COLUMNS = 7.0, 3  # inches, and panels
LOWEST = -0.5  # A lower score is written at the edge, or it would squeeze all the others together.


def scores_figure(
    suite: Suite, references: Mapping[str, Method], agent: Method | None, against: Method | None
) -> Figure:
    """Returns a figure with a panel for each id and one for the mean, and a row for each method."""
    stored = [one for name, one in references.items() if name not in (BASELINE, PLANNER, BOUND)]
    is_new = against and against not in references.values()
    own = [one for one in (agent, against if is_new else None) if one]
    methods = [one.normalised_by(references[PLANNER]) for one in (*own, *stored)]
    ids = list(agent.costs) if agent else suite.ids
    scores = {i: [one.mean(i) if one.covers([i]) else None for one in methods] for i in ids}
    if len(ids) > 1:
        means = [one.overall_mean(ids) if one.covers(ids) else None for one in methods]
        scores[f"Mean of {len(ids)} ids"] = means
    figure, grid = panels(len(scores), COLUMNS, sharey=True)
    figure.set_size_inches(WIDTH, -(-len(scores) // COLUMNS) * (0.6 + 0.2 * len(methods)) + 0.3)
    drawn = [one for row in scores.values() for one in row if one and one.mean >= LOWEST]
    low = min(0, *(one.low for one in drawn), 0) - 0.1
    high = max(1, *(one.high for one in drawn), 1) + 0.1
    for axes, (title, row) in zip(grid, scores.items(), strict=True):
        axes.set(xlim=(low, high), ylim=(len(row) - 0.5, -0.5))
        axes.set_title(title, fontsize=9, fontweight="normal" if title in ids else "bold")
        axes.set_yticks(range(len(row)), [plot_label(one.label[-30:]) for one in methods])
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=8)
        for line in (0, 1):
            axes.axvline(line, color="0.4", linewidth=0.8, linestyle="--")
        for y, score in enumerate(row):
            _draw_score(axes, y, score, is_own=y < len(own))
    figure.supxlabel(
        "Normalised score with its 95% interval (0 is the myopic policy, and 1 the planner)",
        fontsize=9,
    )
    return figure


def _draw_score(axes: Axes, y: int, score: Estimate | None, is_own: bool) -> None:
    colour, marker = (COLOURS[3], "D") if is_own else (COLOURS[0], "o")
    if score is None or score.mean < LOWEST:
        text, colour = ("n/a", "0.4") if score is None else (f"← {score.mean:.1f}", colour)
        where = axes.get_yaxis_transform()
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        axes.text(0.02, y, text, transform=where, va="center", fontsize=8, color=colour, bbox=box)
        return
    axes.hlines(y, score.low, score.high, color=colour, linewidth=1.4)
    axes.plot(score.mean, y, marker, color=colour, markersize=3.5)
