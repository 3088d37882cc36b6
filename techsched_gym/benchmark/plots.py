"""Draws lines and bars with their 95% intervals, and the plots of a comparison."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from techsched_gym.benchmark.comparison import BASELINE, Comparison
from techsched_gym.files.text import plot_label
from techsched_gym.intervals import half_width
from techsched_gym.model.checks import Floats
from techsched_gym.presentation.style import COLOURS, HATCHES, add_legend, line_style, panels

GAP = "Daily gap over myopic (%)"


def draw_daily(axes: Axes, series: Mapping[str, Floats], ylabel: str, title: str = "") -> None:
    """Draws the mean and its 95% band for each series, an array of (independent samples, days)."""
    for i, (label, samples) in enumerate(series.items()):
        mean, half = samples.mean(axis=0), half_width(samples)
        days = np.arange(len(mean)) + 1
        axes.plot(days, mean, label=plot_label(label), **line_style(i))
        colour = line_style(i)["color"]
        axes.fill_between(days, mean - half, mean + half, color=colour, alpha=0.13, linewidth=0)
    axes.axhline(0, color="0.4", linewidth=0.8)
    axes.set(xlabel="Day", ylabel=ylabel, title=title)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def draw_bars(axes: Axes, groups: list[str], series: Mapping[str, Floats], **labels: str) -> None:
    """Draws bars with 95% intervals for each series, an array of (independent samples, groups)."""
    width, places = 0.8 / len(series), np.arange(len(groups))
    for i, (label, samples) in enumerate(series.items()):
        axes.bar(
            places + (i + 0.5) * width - 0.4,
            samples.mean(axis=0),
            width,
            yerr=np.nan_to_num(half_width(samples)),
            label=plot_label(label),
            color=COLOURS[i % len(COLOURS)],
            hatch=HATCHES[i % len(HATCHES)],
            edgecolor="white",
            error_kw={"linewidth": 0.8},
        )
    axes.set_xticks(places, groups, fontsize=8 if len(groups) > 6 else 10)
    axes.grid(False, axis="x")
    axes.set(**labels)


def gap_lines(series: Mapping[str, Floats]) -> Figure:
    """Returns a figure of one panel, with a line of daily gaps for each series."""
    figure, (axes,) = panels()
    draw_daily(axes, series, GAP)
    return add_legend(figure)


def daily_gap_figure(comparison: Comparison) -> Figure:
    """Returns a figure of each agent's daily gap over the myopic policy.

    The random agent gets a panel of its own, because its scale would flatten the other lines.
    """
    gaps = {name: comparison.daily_gaps(name) for name in comparison.traces if name != BASELINE}
    random_gaps = gaps.pop("random") if "random" in gaps and len(gaps) > 1 else None
    figure, axes = panels(1 + (random_gaps is not None))
    draw_daily(axes[0], gaps, GAP, f"{comparison.env_id}: above zero beats myopic")
    if random_gaps is not None:
        draw_daily(axes[1], {"random": random_gaps}, GAP, "The random agent")
        axes[1].lines[0].set_color("0.2")
        axes[1].collections[0].set_facecolor("0.2")
    return add_legend(figure)


def decisions_figure(comparison: Comparison, agent: str, workforce: int, episode: int) -> Figure:
    """Returns a figure of each technician's tasks in one episode, by day and by type."""
    rows = comparison.decisions(agent)
    courses = rows[(rows.workforce == workforce) & (rows.episode == episode) & rows.course]
    tasks = comparison.traces[agent].tasks
    assert tasks is not None
    tasks = tasks[workforce * comparison.episodes + episode]
    figure, (by_day, by_type) = panels(2, sharey=True)
    sides = (by_day, tasks.sum(axis=2).T, "Day", 1), (by_type, tasks.sum(axis=0), "Task type", 0)
    for axes, counts, label, first in sides:
        extent = (first - 0.5, first + counts.shape[1] - 0.5, len(counts) - 0.5, -0.5)
        shades = PowerNorm(0.5, 0, max(counts.max(), 1))  # Or a few large counts hide the rest.
        image = axes.imshow(
            counts, "Blues", shades, aspect="auto", interpolation="none", extent=extent
        )
        figure.colorbar(image, label="Tasks", ticks=MaxNLocator(5, integer=True))
        axes.set(xlabel=label)
        axes.grid(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True))
    by_day.set(ylabel="Technician", title=f"{plot_label(agent)}: who works when")
    by_type.set(title="Who does what")
    if len(courses):
        days, people = courses.day, courses.technician
        by_day.scatter(days, people, 22, COLOURS[1], edgecolors="black", lw=0.5, label="Courses")
        for (k, r), count in courses.groupby(["technician", "task_type"]).size().items():
            box = {"boxstyle": "circle,pad=0.15", "facecolor": COLOURS[1], "linewidth": 0.5}
            by_type.text(r, k, str(count), ha="center", va="center", fontsize=7, bbox=box)
    return add_legend(figure)
