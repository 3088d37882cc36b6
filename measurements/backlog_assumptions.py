"""Plots the savings on the backlog id as its assumptions go from mild values to the id's own.

Usage: `python measurements/backlog_assumptions.py [IMAGE]`
"""

import sys
from functools import cache

import numpy as np

from techsched_gym.benchmark import compare
from techsched_gym.presentation.style import add_legend, line_style, panels, save_figure

AGENTS, WORKFORCES = ("planner", "imitation", "adp-network"), 30
VALUES = {
    "fatigue": (0.03, 0.1, 0.2, 0.3),
    "course_gain": (0.5, 3.0, 7.5, 15.0),
    "learning_scale": (1.0, 2.0, 3.5, 6.0),
}


@cache
def savings(**changes):
    """Capacity falls with `learning_scale`, to the field id's, so that the team stays busy."""
    scale = changes.get("learning_scale", 6.0)
    result = compare(
        AGENTS,
        "TechSchedBacklog-v0",
        workforces=WORKFORCES,
        episodes=1,
        bound_iterations=None,
        capacity=np.interp(scale**0.5, (1, 6**0.5), (1.75, 2.4)),
        **changes,
    )
    found = [result.score(agent).saving for agent in AGENTS]
    print(changes or "The id", *(f"{one:.1f}" for one in found), sep="  ", flush=True)
    return found


def main(image="docs/images/assumptions.png"):
    figure, grid = panels(4, sharey=True)
    for axes, names in zip(grid, [*zip(VALUES), tuple(VALUES)], strict=True):
        steps = [{name: VALUES[name][i] for name in names} for i in range(3)]
        rows = np.array([savings(**changes) for changes in (*steps, {})])
        places = VALUES[names[0]] if len(names) == 1 else range(4)
        for i, agent in enumerate(AGENTS):
            mean, low, high = rows[:, i].T
            axes.plot(places, mean, marker="o", markersize=4, label=agent, **line_style(i))
            axes.fill_between(places, low, high, color=line_style(i)["color"], alpha=0.13, lw=0)
        ticks = ["\n".join(f"{VALUES[name][i]:g}" for name in names) for i in range(4)]
        axes.set_xticks(places, ticks)
        axes.set(xlabel=names[0] if len(names) == 1 else "All three together")
        axes.axhline(0, color="0.4", linewidth=0.8)
    for axes in grid[::2]:
        axes.set(ylabel="Saving over myopic (%)")
    save_figure(add_legend(figure), image)


if __name__ == "__main__":
    main(*sys.argv[1:])
